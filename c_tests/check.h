/* Checks for the C tests. Each test is one program, which exits with 1 at the first check that fails. */
#ifndef THALWEG_TEST_CHECK_H
#define THALWEG_TEST_CHECK_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "thalweg.h"

#define CHECK(condition) check_at((condition) ? 1 : 0, #condition, "", __FILE__, __LINE__)
#define CHECK_NEAR(value, expected, tolerance) CHECK(fabs((value) - (expected)) <= (tolerance))
/* A call on `solver` gives this status; with CHECK_REFUSED, its message also holds `words`. */
#define CHECK_STATUS(solver, call, status) check_status(solver, call, status, "", #call, __FILE__, __LINE__)
#define CHECK_OK(solver, call) CHECK_STATUS(solver, call, THALWEG_OK)
#define CHECK_REFUSED(solver, call, status, words) check_status(solver, call, status, words, #call, __FILE__, __LINE__)

static inline void check_at(int holds, const char *what, const char *detail, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s %s\n", file, line, what, detail);
    exit(1);
}

static inline void check_status(const thalweg_solver *solver, int status, int expected, const char *words,
                                const char *call, const char *file, int line) {
    char detail[1024];
    snprintf(detail, sizeof detail, "gave %s: %s", thalweg_status_name(status), thalweg_message(solver));
    check_at(status == expected && strstr(thalweg_message(solver), words) != NULL, call, detail, file, line);
}

static inline int64_t int_result(thalweg_solver *solver, const char *name) {
    int64_t value = 0;
    CHECK_OK(solver, thalweg_get_int(solver, name, &value));
    return value;
}

static inline double real_result(thalweg_solver *solver, const char *name) {
    double value = 0;
    CHECK_OK(solver, thalweg_get_real(solver, name, &value));
    return value;
}

/* Rosenbrock's chain, whose minimum is 0 where every variable is 1. */
static inline int rosenbrock(int64_t n, const double *x, double *f, double *gradient, void *user) {
    (void)user;
    *f = 0;
    if (gradient) memset(gradient, 0, (size_t)n * sizeof *gradient);
    for (int64_t i = 0; i + 1 < n; i++) {
        const double valley = x[i + 1] - x[i] * x[i], gap = 1 - x[i];
        *f += 100 * valley * valley + gap * gap;
        if (gradient) {
            gradient[i] -= 400 * x[i] * valley + 2 * gap;
            gradient[i + 1] += 200 * valley;
        }
    }
    return THALWEG_OK;
}

static inline thalweg_solver *rosenbrock_solver(int64_t n, int derivatives) {
    thalweg_solver *solver = thalweg_create(n);
    CHECK(solver != NULL);
    CHECK_OK(solver, thalweg_set_objective(solver, rosenbrock, derivatives, NULL));
    return solver;
}

#endif
