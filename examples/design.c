/* Designs the lightest coil spring that carries a load: Arora's tension and compression spring. The variables are the
 * wire's diameter, the coil's diameter and the number of coils. The model gives values only, so its derivatives are
 * differenced. The multipliers then say what each requirement costs. */
#include <math.h>
#include <stdio.h>

#include "thalweg.h"

enum { WIRE, COIL, TURNS, VARIABLES };
enum { DEFLECTION, STRESS, SURGE, REQUIREMENTS };

static int weight(int64_t n, const double *x, double *f, double *gradient, void *user) {
    (void)n, (void)gradient, (void)user;
    *f = (x[TURNS] + 2) * x[COIL] * x[WIRE] * x[WIRE];
    return THALWEG_OK;
}

/* Each is a share of its limit. */
static int performance(int64_t n, const double *x, int64_t m, double *values, double *jacobian, void *user) {
    const double wire = x[WIRE], coil = x[COIL], turns = x[TURNS];
    (void)n, (void)m, (void)jacobian, (void)user;
    if (coil <= wire) return THALWEG_CANNOT_EVALUATE;
    values[DEFLECTION] = pow(coil, 3) * turns / (71785 * pow(wire, 4));
    values[STRESS] = coil * (4 * coil - wire) / (12566 * pow(wire, 3) * (coil - wire)) + 1 / (5108 * wire * wire);
    values[SURGE] = 140.45 * wire / (coil * coil * turns);
    return THALWEG_OK;
}

int main(void) {
    const char *names[REQUIREMENTS] = {"deflection", "shear stress", "surge frequency"};
    const double least[REQUIREMENTS] = {1, -INFINITY, 1}, most[REQUIREMENTS] = {INFINITY, 1, INFINITY};
    const double lower[VARIABLES] = {0.05, 0.25, 2}, upper[VARIABLES] = {2, 1.3, 15};
    const double outer_diameter[VARIABLES] = {1, 1, 0}, room = 1.5;
    double x[VARIABLES] = {0.1, 0.5, 10}, lightest = 0, values[REQUIREMENTS], multipliers[REQUIREMENTS];

    thalweg_solver *solver = thalweg_create(VARIABLES);
    thalweg_set_objective(solver, weight, THALWEG_VALUES_ONLY, NULL);
    thalweg_set_bounds(solver, lower, upper);
    thalweg_set_constraints(solver, REQUIREMENTS, performance, THALWEG_VALUES_ONLY, least, most, NULL);
    thalweg_set_linear_constraints(solver, 1, VARIABLES, NULL, NULL, outer_diameter, NULL, &room);
    thalweg_set_string(solver, "method", "sqp");

    const int status = thalweg_minimize(solver, x);
    printf("%s\n", thalweg_message(solver));
    if (status == THALWEG_OK) {
        thalweg_get_real(solver, "objective", &lightest);
        thalweg_get_array(solver, "constraints", REQUIREMENTS, values);
        thalweg_get_array(solver, "multipliers", REQUIREMENTS, multipliers);
        printf("wire %.5f, coil %.5f, %.3f turns: weight %.7f\n", x[WIRE], x[COIL], x[TURNS], lightest);
        for (int i = 0; i < REQUIREMENTS; i++) {
            printf("%-16s at %.3f of its limit; easing that by 1%% saves %.2f%%\n", names[i], values[i],
                   fabs(multipliers[i]) / lightest);
        }
    }
    thalweg_destroy(solver);
    return status == THALWEG_OK && fabs(lightest - 0.0126652) < 1e-7 ? 0 : 1;
}
