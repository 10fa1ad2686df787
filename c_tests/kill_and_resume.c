/* A process that is killed at seeded random moments ends, once resumed, on the bits of one that was not.
 * NO_VALGRIND: a killed child frees nothing. */
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "files.h"

enum { N = 4, BUDGET = 150, KILLS = 5 };

/* Shared with the children. */
static volatile struct Shared {
    int calls;
}* shared;

static int objective(int64_t n, const double* x, double* f, double* gradient, void* user) {
    __atomic_add_fetch(&shared->calls, 1, __ATOMIC_RELAXED);
    usleep(100);
    *f = cosh(x[0] - 0.3);
    return n == 1 ? THALWEG_OK : rosenbrock(n, x, f, gradient, user);
}

static int residuals(int64_t n, const double* x, int64_t m, double* values, double* jacobian, void* user) {
    (void)m, (void)jacobian;
    for (int64_t j = 1; j < n; j++) values[j] = x[j] - x[j - 1];
    return objective(n, x, values, NULL, user);
}

static int radius(int64_t n, const double* x, int64_t m, double* values, double* jacobian, void* user) {
    (void)n, (void)m, (void)jacobian, (void)user;
    values[0] = x[0] * x[0] + x[1] * x[1];
    return x[2] > 1.5 ? THALWEG_CANNOT_EVALUATE : THALWEG_OK;
}

struct Family {
    const char* method;
    int64_t n;
    int derivatives, is_fit, constraints, threads;
};

struct End {
    double x[N];
    int64_t status, evaluations;
};

static struct End solve(const struct Family* family, const char* journal) {
    struct End end = {{-1.2, 1, -0.5, 0.8}, 0, 0};
    thalweg_solver* s = thalweg_create(family->n);
    CHECK_OK(s, family->is_fit ? thalweg_set_residuals(s, N, residuals, THALWEG_VALUES_ONLY, NULL)
                               : thalweg_set_objective(s, objective, family->derivatives, NULL));
    CHECK_OK(s,
             thalweg_set_constraints(s, family->constraints, radius, THALWEG_VALUES_ONLY, NULL, (double[]){1}, NULL));
    CHECK_OK(s, thalweg_set_bounds(s, (double[]){-2, -2, -2, -2}, (double[]){2, 2, 2, 2}));
    CHECK_OK(s, thalweg_set_string(s, "method", family->method));
    CHECK_OK(s, thalweg_set_string(s, "journal", journal));
    CHECK_OK(s, thalweg_set_int(s, "threads", family->threads));
    CHECK_OK(s, thalweg_set_int(s, "max_evaluations", BUDGET));
    end.status = thalweg_minimize(s, end.x);
    CHECK(end.status >= 0);
    end.evaluations = int_result(s, "evaluations");
    thalweg_destroy(s);
    return end;
}

static void kill_and_resume(const struct Family* family) {
    const struct End expected = solve(family, "");
    int killed = 0;
    remove(scratch_path());
    shared->calls = 0;
    for (int round = 0; round < KILLS; round++) {
        const int moment = shared->calls + 2 + rand() % (int)(expected.evaluations / (KILLS + 1));
        int status = 0;
        const pid_t child = fork();
        if (child == 0) _exit(solve(family, scratch_path()).status < 0);
        pid_t ended = 0;
        while (shared->calls < moment && (ended = waitpid(child, &status, WNOHANG)) == 0) usleep(20);
        usleep((useconds_t)rand() % 200);
        if (!ended) CHECK(kill(child, SIGKILL) == 0 && waitpid(child, &status, 0) == child);
        CHECK(status == 0 || WIFSIGNALED(status));
        killed += WIFSIGNALED(status);
    }
    const struct End end = solve(family, scratch_path());
    CHECK(memcmp(&end, &expected, sizeof end) == 0);
    /* Each run checks one point, and each kill loses no more than the points under way. */
    CHECK(shared->calls <= expected.evaluations + KILLS + 1 + killed * family->threads);
}

int main(void) {
    static const struct Family families[] = {
        {"golden-section", 1, THALWEG_VALUES_ONLY, 0, 0, 1},
        {"lbfgs", N, THALWEG_DERIVATIVES, 0, 0, 1},
        {"trust-exact", N, THALWEG_DERIVATIVES, 0, 0, 2},
        {"projected-bfgs", N, THALWEG_VALUES_ONLY, 0, 0, 3},
        {"levenberg-marquardt", N, THALWEG_VALUES_ONLY, 1, 0, 1},
        {"surrogate", N, THALWEG_VALUES_ONLY, 0, 0, 1},
        {"direct", N, THALWEG_VALUES_ONLY, 0, 0, 4},
        {"sqp", N, THALWEG_DERIVATIVES, 0, 1, 1},
        {"augmented-lagrangian", N, THALWEG_DERIVATIVES, 0, 1, 1},
        {"auto", N, THALWEG_VALUES_ONLY, 0, 1, 2},
    };
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(shared != MAP_FAILED);
    srand(20);
    for (size_t k = 0; k < sizeof families / sizeof *families; k++) kill_and_resume(&families[k]);
    return remove(scratch_path());
}
