/* The monitor, the logger, stopping, and what a callback may do with its own solver. */
#include "check.h"

static int monitor_calls, log_lines;

static int monitor(thalweg_solver *s, void *last_iteration) {
    double x[2], f = 0;
    CHECK(int_result(s, "iterations") == ++monitor_calls);
    CHECK_OK(s, thalweg_get_array(s, "x", 2, x));
    rosenbrock(2, x, &f, NULL, NULL);
    CHECK(real_result(s, "objective") == f && real_result(s, "optimality") >= 0);
    CHECK_REFUSED(s, thalweg_set_int(s, "verbosity", 1), THALWEG_WRONG_STATE, "callback");
    CHECK_STATUS(s, thalweg_minimize(s, x), THALWEG_WRONG_STATE);
    return monitor_calls == *(int *)last_iteration;
}

static void logger(const char *line, void *last_line) {
    CHECK(strchr(line, '\n') == NULL);
    snprintf(last_line, 256, "%s", line);
    log_lines++;
}

static void the_monitor_sees_each_iteration_and_can_stop(void) {
    thalweg_solver *s = rosenbrock_solver(2, THALWEG_DERIVATIVES);
    int last_iteration = 0;
    char last_line[256] = "";
    CHECK_OK(s, thalweg_set_monitor(s, monitor, &last_iteration));
    CHECK_OK(s, thalweg_set_logger(s, logger, last_line));
    CHECK_OK(s, thalweg_minimize(s, (double[]){-1.2, 1}));
    CHECK(monitor_calls == int_result(s, "iterations") && log_lines == 0);

    monitor_calls = 0, last_iteration = 3;
    CHECK_OK(s, thalweg_set_int(s, "verbosity", 1));
    CHECK_REFUSED(s, thalweg_minimize(s, (double[]){-1.2, 1}), THALWEG_STOPPED, "monitor");
    CHECK(monitor_calls == 3 && log_lines > 5 && strstr(last_line, "3 iterations") != NULL);
    thalweg_destroy(s);
}

static void an_early_stop_ends_only_the_next_solve(void) {
    thalweg_solver *s = rosenbrock_solver(2, THALWEG_DERIVATIVES);
    double x[2] = {-1.2, 1};
    CHECK_OK(s, thalweg_set_bounds(s, (double[]){0, 0}, NULL));
    thalweg_stop(s);
    CHECK_STATUS(s, thalweg_minimize(s, x), THALWEG_STOPPED);
    CHECK(int_result(s, "evaluations") == 0 && x[0] == -1.2);
    CHECK_STATUS(s, thalweg_get_array(s, "x", 2, x), THALWEG_WRONG_STATE);
    CHECK_OK(s, thalweg_minimize(s, x));
    thalweg_destroy(s);
}

/* The least of Rosenbrock's function over y is (1 - x)^2, and another solver finds it. */
static int inner_minimum(int64_t n, const double *x, double *f, double *gradient, void *user) {
    thalweg_solver *inner = rosenbrock_solver(2, THALWEG_DERIVATIVES);
    (void)n, (void)user;
    CHECK_OK(inner, thalweg_set_bounds(inner, (double[]){x[0], -INFINITY}, (double[]){x[0], INFINITY}));
    CHECK_OK(inner, thalweg_minimize(inner, (double[]){0, 0}));
    *f = real_result(inner, "objective");
    if (gradient) *gradient = 2 * (x[0] - 1);
    thalweg_destroy(inner);
    return THALWEG_OK;
}

static void a_callback_may_run_another_solver(void) {
    thalweg_solver *s = thalweg_create(1);
    double x = 3;
    CHECK_OK(s, thalweg_set_objective(s, inner_minimum, THALWEG_DERIVATIVES, NULL));
    CHECK_OK(s, thalweg_minimize(s, &x));
    CHECK_NEAR(x, 1, 1e-6);
    thalweg_destroy(s);
}

int main(void) {
    the_monitor_sees_each_iteration_and_can_stop();
    an_early_stop_ends_only_the_next_solve();
    a_callback_may_run_another_solver();
    return 0;
}
