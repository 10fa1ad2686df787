/* Under a cap on memory, every method either works or says THALWEG_OUT_OF_MEMORY, and `auto` works wherever a few
 * dozen vectors fit. NO_VALGRIND: the cap would be its own. */
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"
#include "methods.h"

enum Kind { GRADIENT, BOX, VALUES, FIT, CONSTRAINED, PROGRAM, KINDS };

static int residuals(int64_t n, const double* x, int64_t m, double* values, double* jacobian, void* user) {
    (void)n, (void)user;
    for (int64_t i = 0; i < m; i++) {
        values[i] = x[i] * x[i] - 0.25;
        if (jacobian) jacobian[i] = 2 * x[i];
    }
    return THALWEG_OK;
}

static thalweg_solver* pose(enum Kind kind, int64_t n, double* ones) {
    thalweg_solver* s = rosenbrock_solver(n, kind == VALUES ? THALWEG_VALUES_ONLY : THALWEG_DERIVATIVES);
    int64_t* diagonal = malloc((size_t)n * sizeof *diagonal);
    double* zeros = calloc((size_t)n, sizeof *zeros);
    for (int64_t j = 0; j < n; j++) diagonal[j] = j, ones[j] = 1;
    if (kind != GRADIENT) CHECK_OK(s, thalweg_set_bounds(s, zeros, ones));
    if (kind == FIT) {
        CHECK_OK(s, thalweg_set_residuals(s, n, residuals, THALWEG_DERIVATIVES, NULL));
        CHECK_OK(s, thalweg_set_sparsity(s, THALWEG_RESIDUAL_JACOBIAN, n, diagonal, diagonal));
    } else if (kind == CONSTRAINED) {
        CHECK_OK(s, thalweg_set_constraints(s, n / 2, residuals, THALWEG_DERIVATIVES, NULL, zeros, NULL));
        CHECK_OK(s, thalweg_set_sparsity(s, THALWEG_CONSTRAINT_JACOBIAN, n / 2, diagonal, diagonal));
    } else if (kind == PROGRAM) {
        CHECK_OK(s, thalweg_set_quadratic(s, 0, ones, n, diagonal, diagonal, ones));
        CHECK_OK(s, thalweg_set_linear_constraints(s, n / 2, n / 2, diagonal, diagonal, ones, zeros, ones));
    }
    free(diagonal), free(zeros);
    return s;
}

/* Lets the process grow by no more than this. */
static void cap_growth(size_t bytes) {
    FILE* file = fopen("/proc/self/statm", "r");
    size_t pages = 0;
    CHECK(file != NULL && fscanf(file, "%zu", &pages) == 1 && fclose(file) == 0);
    const size_t limit = pages * (size_t)sysconf(_SC_PAGESIZE) + bytes;
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){limit, limit}) == 0);
}

static int solve(const char* method, enum Kind kind, int64_t n, size_t vectors) {
    double* x = malloc((size_t)n * sizeof *x);
    thalweg_solver* s = pose(kind, n, x);
    for (int64_t j = 0; j < n; j++) x[j] = 0.4;
    CHECK_OK(s, thalweg_set_string(s, "method", method));
    CHECK_OK(s, thalweg_set_int(s, "max_evaluations", 4));
    CHECK_OK(s, thalweg_set_int(s, "max_iterations", 2));
    cap_growth(vectors * (size_t)n * sizeof(double));
    alarm(60);
    const int status = thalweg_minimize(s, x);
    const int must_work = strcmp(method, "auto") == 0 && vectors >= 500;
    return status >= 0 || status == THALWEG_UNSUPPORTED || (status == THALWEG_OUT_OF_MEMORY && !must_work);
}

int main(void) {
    static const size_t caps[] = {3, 9, 20, 45, 100, 500};
    int failures = 0;
    for (size_t k = 0; k < sizeof methods / sizeof *methods; k++) {
        for (enum Kind kind = 0; kind < KINDS; kind++) {
            for (size_t cap = 0; cap < sizeof caps / sizeof *caps; cap++) {
                int status = 1;
                const pid_t child = fork();
                if (child == 0) _exit(!solve(methods[k], kind, 40000, caps[cap]));
                CHECK(waitpid(child, &status, 0) == child);
                if (status != 0)
                    fprintf(stderr, "%s, kind %d, %zu vectors: %#x\n", methods[k], kind, caps[cap], status);
                failures += status != 0;
            }
        }
    }
    return failures != 0;
}
