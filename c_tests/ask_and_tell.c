/* Reverse communication: batches, the life of a ticket, and callbacks beside tickets. */
#include "check.h"

enum { N = 4 };
static const double start[N] = {-1.2, 1, -0.5, 0.8};

static void answer(thalweg_solver *s, int64_t ticket) {
    rosenbrock(N, thalweg_input(s, ticket, THALWEG_X), thalweg_output(s, ticket, THALWEG_OBJECTIVE),
               thalweg_output(s, ticket, THALWEG_GRADIENT), NULL);
    CHECK_OK(s, thalweg_tell(s, ticket, THALWEG_OK));
}

/* A solver that has been told its start, and has all the points of its first difference out. */
static thalweg_solver *with_open_batch(int64_t tickets[N]) {
    thalweg_solver *s = thalweg_create(N);
    int64_t ticket = 0;
    CHECK_OK(s, thalweg_set_objective(s, NULL, THALWEG_VALUES_ONLY, NULL));
    CHECK_OK(s, thalweg_set_string(s, "method", "lbfgs"));
    CHECK_OK(s, thalweg_start(s, start));
    CHECK_STATUS(s, thalweg_ask(s, &ticket), THALWEG_EVALUATE);
    CHECK(thalweg_output(s, ticket, THALWEG_GRADIENT) == NULL && thalweg_output(s, ticket, THALWEG_X) == NULL);
    answer(s, ticket);
    CHECK_REFUSED(s, thalweg_tell(s, ticket, THALWEG_OK), THALWEG_INVALID_ARGUMENT, "stale");
    CHECK(thalweg_input(s, ticket, THALWEG_X) == NULL);
    for (int k = 0; k < N; k++) CHECK_STATUS(s, thalweg_ask(s, &tickets[k]), THALWEG_EVALUATE);
    CHECK_STATUS(s, thalweg_ask(s, &ticket), THALWEG_WAIT);
    CHECK_REFUSED(s, thalweg_set_real(s, "tolerance", 1e-3), THALWEG_WRONG_STATE, "running");
    return s;
}

static void both_drivers_give_the_same_bits(void) {
    int64_t tickets[N], ticket = 0;
    thalweg_solver *s = with_open_batch(tickets), *direct = rosenbrock_solver(N, THALWEG_VALUES_ONLY);
    double x[N], expected[N];
    int status;
    for (int k = N - 1; k >= 0; k--) answer(s, tickets[k]);
    while ((status = thalweg_ask(s, &ticket)) == THALWEG_EVALUATE) answer(s, ticket);
    CHECK_OK(s, status);
    CHECK_OK(s, thalweg_ask(s, &ticket));
    CHECK_OK(s, thalweg_get_array(s, "x", N, x));

    memcpy(expected, start, sizeof start);
    CHECK_OK(direct, thalweg_set_string(direct, "method", "lbfgs"));
    CHECK_OK(direct, thalweg_minimize(direct, expected));
    CHECK(memcmp(x, expected, sizeof x) == 0 && int_result(s, "evaluations") == int_result(direct, "evaluations"));
    thalweg_destroy(s);
    thalweg_destroy(direct);
}

static void outcomes_after_an_abort_are_dropped(void) {
    int64_t tickets[N], ticket = 0;
    thalweg_solver *s = with_open_batch(tickets);
    *thalweg_output(s, tickets[2], THALWEG_OBJECTIVE) = -1000;
    CHECK_OK(s, thalweg_tell(s, tickets[2], THALWEG_OK));
    CHECK_OK(s, thalweg_tell(s, tickets[1], THALWEG_ABORT));
    CHECK_STATUS(s, thalweg_ask(s, &ticket), THALWEG_WAIT);
    answer(s, tickets[0]);
    CHECK_STATUS(s, thalweg_ask(s, &ticket), THALWEG_STOPPED);
    CHECK(real_result(s, "objective") > 0 && int_result(s, "evaluations") == 3);
    answer(s, tickets[3]);
    CHECK_STATUS(s, thalweg_ask(s, &ticket), THALWEG_STOPPED);
    thalweg_destroy(s);
}

static void tickets_outlive_a_stop_but_not_a_new_start(void) {
    int64_t tickets[N], ticket = 0;
    thalweg_solver *s = with_open_batch(tickets);
    const double *x = thalweg_input(s, tickets[0], THALWEG_X);
    thalweg_stop(s);
    CHECK_STATUS(s, thalweg_ask(s, &ticket), THALWEG_STOPPED);
    CHECK_OK(s, thalweg_set_objective(s, NULL, THALWEG_DERIVATIVES, NULL));
    CHECK(x[1] == start[1]);
    answer(s, tickets[0]);
    CHECK_OK(s, thalweg_start(s, start));
    CHECK_REFUSED(s, thalweg_tell(s, tickets[1], THALWEG_OK), THALWEG_INVALID_ARGUMENT, "stale");
    CHECK_STATUS(s, thalweg_ask(s, &ticket), THALWEG_EVALUATE);
    thalweg_destroy(s);
}

/* It checks that the objective was just run at the same point. */
static int sphere(int64_t n, const double *x, int64_t m, double *values, double *jacobian, void *last_x) {
    CHECK(m == 1 && memcmp(x, last_x, sizeof start) == 0);
    values[0] = 0;
    for (int64_t j = 0; j < n; j++) {
        values[0] += x[j] * x[j];
        if (jacobian) jacobian[j] = 2 * x[j];
    }
    return THALWEG_OK;
}

static void a_callback_beside_tickets_is_on_none(void) {
    thalweg_solver *s = thalweg_create(N);
    double last_x[N], value = 0;
    int64_t ticket = 0;
    int status;
    CHECK_OK(s, thalweg_set_objective(s, NULL, THALWEG_DERIVATIVES, NULL));
    CHECK_OK(s, thalweg_set_constraints(s, 1, sphere, THALWEG_DERIVATIVES, NULL, (double[]){2}, last_x));
    CHECK(thalweg_length(s, THALWEG_CONSTRAINT_JACOBIAN) == N && thalweg_length(s, THALWEG_RESIDUALS) == 0);
    CHECK_OK(s, thalweg_start(s, (double[N]){0.5, 0.5, 0.5, 0.5}));
    while ((status = thalweg_ask(s, &ticket)) == THALWEG_EVALUATE) {
        CHECK(thalweg_output(s, ticket, THALWEG_CONSTRAINTS) == NULL);
        memcpy(last_x, thalweg_input(s, ticket, THALWEG_X), sizeof last_x);
        answer(s, ticket);
    }
    CHECK_OK(s, status);
    CHECK_OK(s, thalweg_get_array(s, "constraints", 1, &value));
    CHECK_NEAR(value, 2, 1e-6);
    thalweg_destroy(s);
}

int main(void) {
    both_drivers_give_the_same_bits();
    outcomes_after_an_abort_are_dropped();
    tickets_outlive_a_stop_but_not_a_new_start();
    a_callback_beside_tickets_is_on_none();
    return 0;
}
