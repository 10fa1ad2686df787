/* Derivatives that are wrong, unwritten or laid out otherwise than declared. */
#include "check.h"

enum Fault { NONE, ONE_ENTRY, NEGATED, UNWRITTEN, ZERO };

static int faulty(int64_t n, const double *x, double *f, double *gradient, void *user) {
    const enum Fault fault = *(enum Fault *)user;
    rosenbrock(n, x, f, fault == UNWRITTEN ? NULL : gradient, NULL);
    if (gradient && fault == ONE_ENTRY) gradient[n - 2] *= 1.05;
    for (int64_t j = 0; gradient && j < n && (fault == NEGATED || fault == ZERO); j++) {
        gradient[j] *= fault == NEGATED ? -1 : 0;
    }
    return THALWEG_OK;
}

static void expect(int64_t n, enum Fault fault, int is_checked, int status, const char *words) {
    thalweg_solver *s = thalweg_create(n);
    double *x = malloc((size_t)n * sizeof *x);
    for (int64_t j = 0; j < n; j++) x[j] = 0.8;
    CHECK_OK(s, thalweg_set_objective(s, faulty, THALWEG_DERIVATIVES, &fault));
    CHECK_OK(s, thalweg_set_int(s, "check_derivatives", is_checked));
    CHECK_REFUSED(s, thalweg_minimize(s, x), status, words);
    thalweg_destroy(s);
    free(x);
}

/* Residuals a exp(-b t) - 2 exp(-t), with the Jacobian by columns. */
static int decay(int64_t n, const double *x, int64_t m, double *residuals, double *jacobian, void *user) {
    (void)n, (void)user;
    for (int64_t t = 0; t < m; t++) {
        const double share = exp(-x[1] * (double)t);
        residuals[t] = x[0] * share - 2 * exp(-(double)t);
        if (jacobian) jacobian[t] = share, jacobian[m + t] = -(double)t * x[0] * share;
    }
    return THALWEG_OK;
}

static void a_transposed_jacobian_is_spotted(void) {
    thalweg_solver *s = thalweg_create(2);
    double x[2] = {1, 0.5};
    CHECK_OK(s, thalweg_set_int(s, "check_derivatives", 1));
    CHECK_OK(s, thalweg_set_residuals(s, 5, decay, THALWEG_DERIVATIVES, NULL));
    CHECK_REFUSED(s, thalweg_minimize(s, (double[]){1, 0.5}), THALWEG_BAD_DERIVATIVE, "transposed");
    CHECK_OK(s, thalweg_set_residuals(s, 5, decay, THALWEG_COLUMN_MAJOR, NULL));
    CHECK_OK(s, thalweg_minimize(s, x));
    CHECK(fabs(x[0] - 2) < 1e-7 && fabs(x[1] - 1) < 1e-7);
    thalweg_destroy(s);
}

int main(void) {
    expect(4, NONE, 1, THALWEG_OK, "converged");
    expect(4, ONE_ENTRY, 1, THALWEG_BAD_DERIVATIVE, "in 1 of the entries tested: entry 2 ");
    expect(2500, ONE_ENTRY, 1, THALWEG_BAD_DERIVATIVE, "entry 2498 ");
    expect(4, NEGATED, 0, THALWEG_BAD_DERIVATIVE, "uphill");
    expect(4, UNWRITTEN, 0, THALWEG_BAD_DERIVATIVE, "never written");
    expect(50000, UNWRITTEN, 0, THALWEG_BAD_DERIVATIVE, "never written");
    expect(4, ZERO, 0, THALWEG_BAD_DERIVATIVE, "is zero");
    a_transposed_jacobian_is_spotted();
    return 0;
}
