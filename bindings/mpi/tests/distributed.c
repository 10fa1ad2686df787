/* Distributed vectors, on any number of ranks. A rank that took a decision of its own would hang the test. */
#include <math.h>
#include <stdio.h>
#include <thalweg_mpi.h>

#include "check.h"

enum { N = 48 };
static int rank, ranks;

typedef enum { NONE, FAILS, GIVES_NAN, BAD_GRADIENT, ABORTS, STOPS, MONITOR_STOPS, OUT_OF_TIME, FAILS_AT_START } mishap;
typedef enum { EVEN, FIRST_IS_EMPTY, LAST_IS_EMPTY } layout;

typedef struct {
    const char *method;
    enum { FREE, BOUNDED, BOUNDED_AT_THE_END, FIXED_AT_THE_END } box;
    int with_products;
} setup;

typedef struct {
    thalweg_solver *solver;
    int first, calls;
    mishap trouble;
} slice;

static double centre(int i) { return sin(i + 1.0); }
static double weight(int i) { return 1 + i % 7; }

static double sum_over_ranks(double value) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return value;
}

/* With d = x - centre: the sum of weight * cosh(d), plus the square of the sum of d over N, which couples the ranks. */
static int objective(int64_t n, const double *x, double *f, double *gradient, void *user) {
    slice *own = user;
    double separable = 0, shift = 0;
    for (int i = 0; i < n; i++) {
        separable += weight(own->first + i) * cosh(x[i] - centre(own->first + i));
        shift += x[i] - centre(own->first + i);
    }
    shift = sum_over_ranks(shift);
    *f = sum_over_ranks(separable) + shift * shift / N;
    for (int i = 0; gradient && i < n; i++) {
        gradient[i] = weight(own->first + i) * sinh(x[i] - centre(own->first + i)) + 2 * shift / N;
    }
    if (own->trouble == FAILS_AT_START) return THALWEG_CANNOT_EVALUATE;
    if (++own->calls != 3) return THALWEG_OK;
    if (own->trouble == GIVES_NAN) *f = NAN;
    if (own->trouble == BAD_GRADIENT && gradient && n > 0) gradient[0] = INFINITY;
    if (own->trouble == STOPS) thalweg_stop(own->solver);
    return own->trouble == FAILS ? THALWEG_CANNOT_EVALUATE : own->trouble == ABORTS ? THALWEG_ABORT : THALWEG_OK;
}

static int product(int64_t n, const double *x, double w, int64_t m, const double *multipliers, const double *vector,
                   double *result, void *user) {
    (void)w, (void)m, (void)multipliers;
    const slice *own = user;
    double shift = 0;
    for (int i = 0; i < n; i++) shift += vector[i];
    shift = sum_over_ranks(shift);
    for (int i = 0; i < n; i++) {
        result[i] = weight(own->first + i) * cosh(x[i] - centre(own->first + i)) * vector[i] + 2 * shift / N;
    }
    return THALWEG_OK;
}

static int refuse(thalweg_solver *solver, void *user) {
    (void)solver, (void)user;
    return THALWEG_ABORT;
}

static int first_of(int r, layout shape) {
    if (ranks == 1 || shape == EVEN) return r * N / ranks;
    if (shape == FIRST_IS_EMPTY) return r == 0 ? 0 : (r - 1) * N / (ranks - 1);
    return r == ranks ? N : r * N / (ranks - 1);
}

static void limits(setup how, int i, double *lower, double *upper) {
    const int bounded = how.box == BOUNDED || (how.box != FREE && i >= N - 4);
    *lower = !bounded ? -INFINITY : how.box == FIXED_AT_THE_END ? 0.5 : -0.5;
    *upper = bounded ? 0.5 : INFINITY;
}

static int is_same_everywhere(double value) {
    double extremes[] = {value, -value};
    MPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    return extremes[0] == -extremes[1];
}

/* The function is strictly convex, so a small projected gradient proves the answer. */
static int is_stationary(int n, const double *x, const double *lower, const double *upper, int first) {
    double f, gradient[N], worst = 0;
    slice untroubled = {NULL, first, 0, NONE};
    objective(n, x, &f, gradient, &untroubled);
    for (int i = 0; i < n; i++) worst = fmax(worst, fabs(fmin(fmax(x[i] - gradient[i], lower[i]), upper[i]) - x[i]));
    return worst < 1e-4;
}

static void solve(setup how, layout shape, mishap trouble, int expected) {
    const int first = first_of(rank, shape), n = first_of(rank + 1, shape) - first;
    slice own = {thalweg_create(n), first, 0, rank == ranks - 1 ? trouble : NONE};
    double x[N], lower[N], upper[N];
    for (int i = 0; i < n; i++) x[i] = 2, limits(how, first + i, &lower[i], &upper[i]);
    CHECK(thalweg_mpi_distribute(own.solver, MPI_COMM_WORLD) == THALWEG_OK);
    CHECK(thalweg_set_objective(own.solver, objective, THALWEG_DERIVATIVES, &own) == THALWEG_OK);
    CHECK(thalweg_set_bounds(own.solver, lower, upper) == THALWEG_OK);
    CHECK(thalweg_set_string(own.solver, "method", how.method) == THALWEG_OK);
    if (how.with_products) thalweg_set_hessian_product(own.solver, product, &own);
    if (own.trouble == MONITOR_STOPS) thalweg_set_monitor(own.solver, refuse, NULL);
    if (own.trouble == OUT_OF_TIME) CHECK(thalweg_set_real(own.solver, "max_time", 1e-9) == THALWEG_OK);

    const int status = thalweg_minimize(own.solver, x);
    if (status != expected) {
        fprintf(stderr, "rank %d, %s, box %d, layout %d, mishap %d: %s\n", rank, how.method, how.box, shape, trouble,
                thalweg_message(own.solver));
    }
    CHECK(status == expected);
    if (status >= THALWEG_OK) CHECK(is_same_everywhere(own.calls));
    if (status == THALWEG_OK) CHECK(is_stationary(n, x, lower, upper, first));
    thalweg_destroy(own.solver);
}

int main(void) {
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const setup setups[] = {
        {"lbfgs", FREE, 0},
        {"lbfgs", BOUNDED, 0},
        {"lbfgs", BOUNDED_AT_THE_END, 0},
        {"lbfgs", FIXED_AT_THE_END, 0},
        {"auto", BOUNDED, 0},
        {"auto", FREE, 1},
        {"cg", FREE, 0},
        {"newton-cg", FREE, 0},
        {"newton-cg", FREE, 1},
        {"trust-cg", FREE, 0},
        {"trust-cg", BOUNDED_AT_THE_END, 1},
    };
    const int endings[] = {
        [NONE] = THALWEG_OK,
        [FAILS] = THALWEG_OK,
        [GIVES_NAN] = THALWEG_OK,
        [BAD_GRADIENT] = THALWEG_OK,
        [ABORTS] = THALWEG_STOPPED,
        [STOPS] = THALWEG_STOPPED,
        [MONITOR_STOPS] = THALWEG_STOPPED,
        [OUT_OF_TIME] = THALWEG_MAX_TIME,
        [FAILS_AT_START] = THALWEG_BAD_START,
    };
    for (size_t s = 0; s < sizeof setups / sizeof *setups; s++) {
        for (mishap trouble = NONE; trouble <= FAILS_AT_START; trouble++)
            solve(setups[s], EVEN, trouble, endings[trouble]);
        solve(setups[s], FIRST_IS_EMPTY, NONE, THALWEG_OK);
        solve(setups[s], LAST_IS_EMPTY, FAILS, THALWEG_OK);
    }
    solve((setup){"bfgs", FREE, 0}, LAST_IS_EMPTY, NONE, THALWEG_UNSUPPORTED);
    solve((setup){"nelder-mead", FREE, 0}, EVEN, NONE, THALWEG_UNSUPPORTED);
    /* Only one rank has the bounds that this method cannot take. */
    solve((setup){"cg", BOUNDED_AT_THE_END, 0}, EVEN, NONE, THALWEG_UNSUPPORTED);
    if (rank == 0) printf("MPI distributed vectors on %d ranks: passed\n", ranks);
    return MPI_Finalize();
}
