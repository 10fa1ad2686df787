/* The tuned paths allocate nothing in an iteration, a reused solver keeps its workspace, and a tiny solve allocates
 * little in all.
 * NO_VALGRIND: this program replaces malloc, to count. */
#include "check.h"

extern void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
static size_t allocations, bytes;

void *malloc(size_t size) { return allocations++, bytes += size, __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return allocations++, bytes += count * size, __libc_calloc(count, size); }
void *realloc(void *old, size_t size) { return allocations++, bytes += size, __libc_realloc(old, size); }

enum { N = 20000, M = 30000, ITERATIONS = 6 };
static double x[N], upper[N];
static size_t allocations_at[ITERATIONS + 1];

static int count(thalweg_solver *s, void *user) {
    int64_t iteration = 0;
    (void)user;
    thalweg_get_int(s, "iterations", &iteration);
    allocations_at[iteration] = allocations;
    return THALWEG_OK;
}

/* Rosenbrock's two residuals, again and again. */
static int valley(int64_t n, const double *at, int64_t m, double *residuals, double *jacobian, void *user) {
    (void)n, (void)user;
    for (int64_t i = 0; i < m; i += 2) {
        residuals[i] = 1000 * (at[1] - at[0] * at[0]), residuals[i + 1] = 1 - at[0];
        if (jacobian) memcpy(jacobian + 2 * i, (double[]){-2000 * at[0], 1000, -1, 0}, 4 * sizeof(double));
    }
    return THALWEG_OK;
}

/* `largest` is the length of the problem's longest vector. */
static void solve_twice(thalweg_solver *s, const char *method, size_t largest) {
    CHECK_OK(s, thalweg_set_string(s, "method", method));
    CHECK_OK(s, thalweg_set_int(s, "max_iterations", ITERATIONS));
    CHECK_OK(s, thalweg_set_monitor(s, count, NULL));
    for (int solve = 0; solve < 2; solve++) {
        for (int j = 0; j < N; j++) x[j] = j % 2 ? 1 : -1.2;
        bytes = 0;
        CHECK_STATUS(s, thalweg_minimize(s, x), THALWEG_MAX_ITERATIONS);
    }
    CHECK(allocations_at[1] > 0 && allocations_at[ITERATIONS] == allocations_at[1]);
    CHECK(bytes < 3 * largest * sizeof(double));
    thalweg_destroy(s);
}

static int ball(int64_t n, const double *at, int64_t m, double *values, double *jacobian, void *user) {
    (void)m, (void)user;
    values[0] = 0;
    for (int64_t j = 0; j < n; j++) {
        values[0] += at[j] * at[j];
        if (jacobian) jacobian[j] = 2 * at[j];
    }
    return THALWEG_OK;
}

/* From creation to destruction. */
static size_t allocations_of_a_tiny_solve(int is_constrained) {
    const size_t before = allocations;
    thalweg_solver *s = rosenbrock_solver(4, THALWEG_DERIVATIVES);
    if (is_constrained) CHECK_OK(s, thalweg_set_constraints(s, 1, ball, THALWEG_DERIVATIVES, NULL, (double[]){3}, NULL));
    CHECK_OK(s, thalweg_minimize(s, (double[]){-1.2, 1, -1.2, 1}));
    CHECK(int_result(s, "iterations") > 15);
    thalweg_destroy(s);
    return allocations - before;
}

int main(void) {
    CHECK(allocations_of_a_tiny_solve(0) <= 65);
    CHECK(allocations_of_a_tiny_solve(1) <= 175);

    solve_twice(rosenbrock_solver(N, THALWEG_DERIVATIVES), "lbfgs", N);

    thalweg_solver *s = rosenbrock_solver(N, THALWEG_DERIVATIVES);
    for (int j = 0; j < N; j++) upper[j] = j % 4 == 1 ? 0.5 : 2;
    CHECK_OK(s, thalweg_set_bounds(s, NULL, upper));
    solve_twice(s, "lbfgs", N);

    s = thalweg_create(2);
    CHECK_OK(s, thalweg_set_residuals(s, M, valley, THALWEG_DERIVATIVES, NULL));
    solve_twice(s, "levenberg-marquardt", M);
    return 0;
}
