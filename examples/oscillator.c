/* Fits the damping c and the stiffness k of u'' + c u' + k u = 0 to 100 observations. The callback is the
 * simulation: it integrates the equation and gives no derivatives. */
#include <math.h>
#include <stdio.h>

#include "thalweg.h"

enum { OBSERVATIONS = 100, STEPS_BETWEEN = 20 };
static const double duration = 10, first_height = 10;

/* One Runge-Kutta step of the height and the speed. */
static void advance(double c, double k, double dt, double *height, double *speed) {
    static const double lead[4] = {0, 0.5, 0.5, 1}, weight[4] = {1, 2, 2, 1};
    double rise = 0, acceleration = 0, total_rise = 0, total_acceleration = 0;
    for (int stage = 0; stage < 4; stage++) {
        const double u = *height + lead[stage] * dt * rise, v = *speed + lead[stage] * dt * acceleration;
        rise = v;
        acceleration = -c * v - k * u;
        total_rise += weight[stage] * rise;
        total_acceleration += weight[stage] * acceleration;
    }
    *height += dt * total_rise / 6;
    *speed += dt * total_acceleration / 6;
}

static int misfit(int64_t n, const double *x, int64_t m, double *residuals, double *jacobian, void *user) {
    const double *observed = user, dt = duration / (OBSERVATIONS - 1) / STEPS_BETWEEN;
    double height = first_height, speed = 0;
    (void)n, (void)jacobian;
    for (int64_t i = 0; i < m; i++) {
        residuals[i] = height - observed[i];
        for (int step = 0; step < STEPS_BETWEEN; step++) advance(x[0], x[1], dt, &height, &speed);
    }
    return THALWEG_OK;
}

static void print_line(const char *line, void *user) { fprintf(user, "%s\n", line); }

int main(void) {
    /* The exact motion for c = k = 1. */
    double observed[OBSERVATIONS];
    const double frequency = sqrt(0.75);
    for (int i = 0; i < OBSERVATIONS; i++) {
        const double t = duration * i / (OBSERVATIONS - 1);
        observed[i] = first_height * exp(-t / 2) * (cos(frequency * t) + sin(frequency * t) / (2 * frequency));
    }

    double x[2] = {5, 5};
    const double lower[2] = {0, 0};
    thalweg_solver *solver = thalweg_create(2);
    thalweg_set_residuals(solver, OBSERVATIONS, misfit, THALWEG_VALUES_ONLY, observed);
    thalweg_set_bounds(solver, lower, NULL);
    thalweg_set_logger(solver, print_line, stdout);
    thalweg_set_int(solver, "verbosity", 1);
    const int status = thalweg_minimize(solver, x);
    printf("\n%s: c = %.6f, k = %.6f\n", thalweg_status_name(status), x[0], x[1]);
    thalweg_destroy(solver);
    return status == THALWEG_OK && fabs(x[0] - 1) < 1e-6 && fabs(x[1] - 1) < 1e-6 ? 0 : 1;
}
