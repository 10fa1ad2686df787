/* Calibrates a simulation that is noisy and sometimes fails: the rate constant and the heat of reaction of a batch
 * reactor, from 20 temperatures. The integrator's loose tolerance makes the values rough, the reactor runs away for
 * some parameters, and one run in twenty is lost for no reason. None of this, nor the units, needs a setting. */
#include <math.h>
#include <stdio.h>

#include "thalweg.h"

enum { READINGS = 20, LOST_ONE_IN = 20 };
static const double interval = 30, coolant = 300, runaway = 400; /* s, K, K */

struct experiment {
    double measured[READINGS];
    int runs;
};

/* The state is the concentration, in mol/m^3, and the temperature. */
static void rates(const double *parameters, const double *state, double *rate) {
    const double reaction = parameters[0] * exp(6000 * (1 / coolant - 1 / state[1])) * state[0];
    rate[0] = -reaction;
    rate[1] = parameters[1] * reaction / 4e6 - 0.01 * (state[1] - coolant);
}

/* Heun's method, with steps chosen for an error in the temperature. Returns 0 if the reactor runs away. */
static int simulate(const double *parameters, double tolerance, double *temperatures) {
    double state[2] = {2000, coolant}, t = 0, step = 1;
    for (int reading = 0; reading < READINGS; reading++) {
        const double end = (reading + 1) * interval;
        while (t < end) {
            const double h = fmin(step, end - t);
            double first[2], second[2], ahead[2];
            rates(parameters, state, first);
            for (int i = 0; i < 2; i++) ahead[i] = state[i] + h * first[i];
            rates(parameters, ahead, second);
            const double error = fabs(h * (second[1] - first[1]) / 2);
            if (state[1] > runaway || step < 1e-6) return 0;
            if (!(error <= tolerance)) {
                step /= 2;
                continue;
            }
            for (int i = 0; i < 2; i++) state[i] += h * (first[i] + second[i]) / 2;
            t += h;
            if (error < tolerance / 4) step = fmin(2 * step, interval);
        }
        temperatures[reading] = state[1];
    }
    return 1;
}

static int misfit(int64_t n, const double *x, int64_t m, double *residuals, double *jacobian, void *user) {
    struct experiment *experiment = user;
    (void)n, (void)jacobian;
    if (++experiment->runs % LOST_ONE_IN == 0 || !simulate(x, 1e-2, residuals)) return THALWEG_CANNOT_EVALUATE;
    for (int64_t i = 0; i < m; i++) residuals[i] -= experiment->measured[i];
    return THALWEG_OK;
}

int main(void) {
    const double truth[2] = {1.5e-3, 9e4}, lower[2] = {0, 0}; /* 1/s, J/mol */
    struct experiment experiment = {.runs = 0};
    if (!simulate(truth, 1e-7, experiment.measured)) return 1;

    double x[2] = {5e-4, 2e5};
    thalweg_solver *solver = thalweg_create(2);
    thalweg_set_residuals(solver, READINGS, misfit, THALWEG_VALUES_ONLY, &experiment);
    thalweg_set_bounds(solver, lower, NULL);
    const int status = thalweg_minimize(solver, x);
    printf("%s\n", thalweg_message(solver));
    printf("rate constant %.4e 1/s, heat of reaction %.4e J/mol, after %d runs\n", x[0], x[1], experiment.runs);
    thalweg_destroy(solver);
    return status == THALWEG_OK && fabs(x[0] / truth[0] - 1) < 0.01 && fabs(x[1] / truth[1] - 1) < 0.01 ? 0 : 1;
}
