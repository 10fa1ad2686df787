/* Fits a decay a exp(-k t) + b to measurements of which a few are wild, first by plain least squares and then with
 * a robust loss, and prints each parameter with its standard error. */
#include <math.h>
#include <stdio.h>

#include "thalweg.h"

enum { PARAMETERS = 3, POINTS = 60 };
static const char *const names[PARAMETERS] = {"a", "k", "b"};
static const double truth[PARAMETERS] = {5, 0.7, 1}, interval = 0.125, scatter = 0.05;

static int misfit(int64_t n, const double *x, int64_t m, double *residuals, double *jacobian, void *user) {
    const double *observed = user;
    for (int64_t i = 0; i < m; i++) {
        const double t = interval * (double)i, decay = exp(-x[1] * t);
        residuals[i] = x[0] * decay + x[2] - observed[i];
        if (jacobian) {
            jacobian[i * n] = decay;
            jacobian[i * n + 1] = -t * x[0] * decay;
            jacobian[i * n + 2] = 1;
        }
    }
    return THALWEG_OK;
}

/* Returns the largest relative miss of a parameter, or infinity if the fit fails. */
static double fit(thalweg_solver *solver, const char *loss) {
    double x[PARAMETERS] = {1, 1, 0}, errors[PARAMETERS], miss = 0;
    if (thalweg_set_string(solver, "loss", loss) != THALWEG_OK || thalweg_minimize(solver, x) != THALWEG_OK ||
        thalweg_get_array(solver, "standard_errors", PARAMETERS, errors) != THALWEG_OK) {
        fprintf(stderr, "%s\n", thalweg_message(solver));
        return INFINITY;
    }
    printf("loss = %s\n", loss);
    for (int j = 0; j < PARAMETERS; j++) {
        printf("  %s = %.4f +- %.4f   (truly %g)\n", names[j], x[j], errors[j], truth[j]);
        miss = fmax(miss, fabs(x[j] / truth[j] - 1));
    }
    return miss;
}

int main(void) {
    double observed[POINTS];
    for (int i = 0; i < POINTS; i++) {
        const double noise = scatter * sin(1.7 * i * i), outlier = i % 10 == 7 ? 3 : 0;
        observed[i] = truth[0] * exp(-truth[1] * interval * i) + truth[2] + noise + outlier;
    }

    thalweg_solver *solver = thalweg_create(PARAMETERS);
    thalweg_set_residuals(solver, POINTS, misfit, THALWEG_DERIVATIVES, observed);
    /* Residuals well beyond the scatter of a sound measurement count for little. */
    thalweg_set_real(solver, "loss_scale", 2 * scatter);
    const double plain_miss = fit(solver, "squared"), robust_miss = fit(solver, "cauchy");
    thalweg_destroy(solver);
    return isfinite(plain_miss) && robust_miss < 0.03 ? 0 : 1;
}
