/* Every refusal names its cause and leaves the solver usable. */
#include "check.h"

#define INVALID(call, words) CHECK_REFUSED(s, call, THALWEG_INVALID_ARGUMENT, words)

static void a_null_solver_never_crashes(void) {
    double x = 0;
    int64_t ticket = 0;
    CHECK(thalweg_create(-1) == NULL && thalweg_create(INT64_MAX) == NULL && thalweg_create(1LL << 58) == NULL);
    CHECK(thalweg_set_bounds(NULL, NULL, NULL) == THALWEG_INVALID_ARGUMENT);
    CHECK(thalweg_minimize(NULL, &x) == THALWEG_INVALID_ARGUMENT);
    CHECK(thalweg_ask(NULL, &ticket) == THALWEG_INVALID_ARGUMENT);
    CHECK(thalweg_length(NULL, THALWEG_X) == THALWEG_INVALID_ARGUMENT);
    CHECK(thalweg_input(NULL, 1, THALWEG_X) == NULL);
    CHECK(strstr(thalweg_message(NULL), "NULL") != NULL);
    thalweg_stop(NULL);
    thalweg_destroy(NULL);
    CHECK(strcmp(thalweg_status_name(THALWEG_STALLED), "THALWEG_STALLED") == 0 && thalweg_status_name(55) != NULL);
    CHECK(strcmp(thalweg_version(), "1.0.0") == 0);
}

static void refuse_limits(thalweg_solver* s) {
    INVALID(thalweg_set_bounds(s, (double[]){0, 3}, (double[]){1, 2}), "variable 1 are crossed");
    INVALID(thalweg_set_bounds(s, (double[]){NAN, 0}, NULL), "lower bound of variable 0 is NaN");
    INVALID(thalweg_set_bounds(s, NULL, (double[]){0, -INFINITY}), "upper bound of variable 1");
    INVALID(thalweg_set_constraints(s, 1, NULL, 0, (double[]){2}, (double[]){1}, NULL), "constraint 0 are crossed");
    INVALID(thalweg_set_constraints(s, -1, NULL, 0, NULL, NULL, NULL), "negative");
    INVALID(thalweg_set_objective(s, rosenbrock, 7, NULL), "derivatives is 7");
    INVALID(thalweg_set_residuals(s, 0, NULL, 0, NULL), "at least 1");
    CHECK_REFUSED(s, thalweg_set_residuals(s, 1LL << 55, NULL, 0, NULL), THALWEG_OUT_OF_MEMORY, "out of memory");
}

static void refuse_matrices(thalweg_solver* s) {
    const int64_t rows[] = {0, 0}, columns[] = {1, 2}, negative[] = {0, -1};
    const double values[] = {1, 2, 3, 4};
    INVALID(thalweg_set_linear_constraints(s, 1, 2, rows, columns, values, NULL, NULL), "entry 1 ");
    INVALID(thalweg_set_linear_constraints(s, 1, 2, rows, negative, values, NULL, NULL), "column -1");
    INVALID(thalweg_set_linear_constraints(s, 1, 2, rows, NULL, values, NULL, NULL), "columns is NULL");
    INVALID(thalweg_set_linear_constraints(s, 1, 3, NULL, NULL, values, NULL, NULL), "has 2 entries");
    INVALID(thalweg_set_linear_constraints(s, 2, 4, NULL, NULL, (double[]){1, 2, NAN, 4}, NULL, NULL),
            "row 1, column 0");
    INVALID(thalweg_set_quadratic(s, 0, NULL, 4, NULL, NULL, values), "not symmetric");
    INVALID(thalweg_set_quadratic(s, 0, (double[]){0, INFINITY}, 0, NULL, NULL, NULL), "entry 1 of the linear term");
    INVALID(thalweg_set_sparsity(s, THALWEG_HESSIAN, 2, rows, columns), "out of range");
    INVALID(thalweg_set_sparsity(s, THALWEG_GRADIENT, 0, NULL, NULL), "only a Jacobian or the Hessian");
    CHECK_REFUSED(s, thalweg_set_sparsity(s, THALWEG_RESIDUAL_JACOBIAN, 0, NULL, NULL), THALWEG_WRONG_STATE, "before");
}

static void refuse_options(thalweg_solver* s) {
    INVALID(thalweg_set_real(s, "tolerence", 1e-6), "\"tolerance\"");
    INVALID(thalweg_set_int(s, "max_evals", 10), "\"max_evaluations\"");
    INVALID(thalweg_set_string(s, "method", "l-bfgs"), "\"lbfgs\"");
    INVALID(thalweg_set_string(s, "loss", "hubber"), "\"huber\"");
    INVALID(thalweg_set_string(s, "tolerance", "1e-6 or so"), "not a number");
    INVALID(thalweg_set_real(s, "tolerance", NAN), "tolerance");
    INVALID(thalweg_set_real(s, "max_iterations", 2.5), "whole number");
    INVALID(thalweg_set_int(s, "threads", -1), "at least 0");
    INVALID(thalweg_set_int(s, "method", 1), "string");
    INVALID(thalweg_set_int(s, "evaluations", 1), "is a result");
    INVALID(thalweg_set_int(s, NULL, 1), "NULL");
    INVALID(thalweg_set_string(s, "method", NULL), "NULL");
    INVALID(thalweg_set_array(s, "scale", 1, (double[]){1}), "has 2 entries");
    INVALID(thalweg_set_array(s, "scale", 2, (double[]){1, 0}), "entry 1 must be positive");
    INVALID(thalweg_set_array(s, "scales", 2, (double[]){1, 1}), "must fall");
}

static void refuse_calls(thalweg_solver* s) {
    double x[3] = {0, NAN, 0};
    int64_t integer = 0;
    INVALID(thalweg_minimize(s, x), "entry 1 of the start");
    INVALID(thalweg_minimize(s, NULL), "x is NULL");
    INVALID(thalweg_get_array(s, "x", 3, x), "has 2 entries");
    INVALID(thalweg_get_int(s, "objective", &integer), "is a real");
    INVALID(thalweg_get_real(s, "objectiv", x), "\"objective\"");
    INVALID(thalweg_get_real(s, "objective", NULL), "NULL");
    INVALID(thalweg_tell(s, 5, THALWEG_OK), "never issued");
    CHECK_REFUSED(s, thalweg_get_array(s, "covariance", 4, (double[4]){0}), THALWEG_WRONG_STATE, "no residuals");
}

static void names_are_forgiving(thalweg_solver* s) {
    const char* text = NULL;
    CHECK_OK(s, thalweg_set_string(s, "  Max-Evaluations ", " 1e3 "));
    CHECK_OK(s, thalweg_set_string(s, "TOLERANCE", "1.0D-9"));
    CHECK_OK(s, thalweg_set_string(s, "loss", " Soft_L1  "));
    CHECK_OK(s, thalweg_set_int(s, "max_time", 600));
    CHECK(int_result(s, "max_evaluations") == 1000 && real_result(s, "tolerance") == 1e-9);
    CHECK_OK(s, thalweg_get_string(s, "loss", &text));
    CHECK(strcmp(text, "soft-l1") == 0);
}

int main(void) {
    a_null_solver_never_crashes();

    thalweg_solver* s = rosenbrock_solver(2, THALWEG_DERIVATIVES);
    double first[2] = {-1.2, 1}, second[2] = {-1.2, 1}, kept[2];
    int64_t ticket = 0;
    CHECK_REFUSED(s, thalweg_get_real(s, "objective", kept), THALWEG_WRONG_STATE, "no solve");
    CHECK_REFUSED(s, thalweg_ask(s, &ticket), THALWEG_WRONG_STATE, "no solve");
    names_are_forgiving(s);
    CHECK_OK(s, thalweg_set_bounds(s, (double[]){-1e20, -1e30}, (double[]){0.5, 1e20}));
    CHECK_OK(s, thalweg_minimize(s, first));

    refuse_limits(s);
    refuse_matrices(s);
    refuse_options(s);
    refuse_calls(s);

    /* Neither the results nor the problem have changed. */
    CHECK_OK(s, thalweg_get_array(s, "x", 2, kept));
    CHECK_OK(s, thalweg_minimize(s, second));
    CHECK(memcmp(first, kept, sizeof first) == 0 && memcmp(first, second, sizeof first) == 0);
    CHECK(first[0] == 0.5 && fabs(first[1] - 0.25) < 1e-7);

    CHECK_OK(s, thalweg_set_string(s, "method", "levenberg-marquardt"));
    CHECK_REFUSED(s, thalweg_minimize(s, second), THALWEG_UNSUPPORTED, "use lbfgs");
    CHECK_OK(s, thalweg_set_objective(s, NULL, THALWEG_DERIVATIVES, NULL));
    CHECK_REFUSED(s, thalweg_minimize(s, second), THALWEG_WRONG_STATE, "ask and tell");
    CHECK_STATUS(s, thalweg_get_array(s, "x", 2, kept), THALWEG_WRONG_STATE);
    thalweg_destroy(s);
    return 0;
}
