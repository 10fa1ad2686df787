// Create, solve and destroy, on problem 71 of Hock and Schittkowski with first derivatives.
#include <nlopt.h>

#include <cmath>

#include "harness.hpp"

namespace {

constexpr int n = 4;
constexpr double lower[n] = {1, 1, 1, 1}, upper[n] = {5, 5, 5, 5};
constexpr double solution[n] = {1, 4.74299964, 3.82114998, 1.37940829};

double objective(unsigned, const double* x, double* gradient, void*) {
    const double sum = x[0] + x[1] + x[2];
    if (gradient) {
        gradient[0] = x[3] * (x[0] + sum), gradient[1] = x[0] * x[3];
        gradient[2] = x[0] * x[3] + 1, gradient[3] = x[0] * sum;
    }
    return x[0] * x[3] * sum + x[2];
}

// At most zero.
double shortfall(unsigned, const double* x, double* gradient, void*) {
    const double product = x[0] * x[1] * x[2] * x[3];
    for (int i = 0; gradient && i < n; ++i) gradient[i] = -product / x[i];
    return 25 - product;
}

// Zero.
double sphere(unsigned, const double* x, double* gradient, void*) {
    for (int i = 0; gradient && i < n; ++i) gradient[i] = 2 * x[i];
    return x[0] * x[0] + x[1] * x[1] + x[2] * x[2] + x[3] * x[3] - 40;
}

void require_solution(const double* x, const char* who) {
    for (int i = 0; i < n; ++i) {
        if (!(std::abs(x[i] - solution[i]) < 1e-6)) bench::require(false, who);
    }
}

// Each gives its number of evaluations.
double run_thalweg() {
    double x[n] = {1, 5, 5, 1};
    const double least[2] = {-HUGE_VAL, 0}, most[2] = {0, 0};
    const auto value = [](int64_t, const double* at, double* f, double* gradient, void*) {
        return *f = objective(n, at, gradient, nullptr), 0;
    };
    const auto constraints = [](int64_t, const double* at, int64_t, double* values, double* jacobian, void*) {
        values[0] = shortfall(n, at, jacobian, nullptr);
        values[1] = sphere(n, at, jacobian ? jacobian + n : nullptr, nullptr);
        return 0;
    };
    const bench::Solver solver(n);
    thalweg_set_objective(solver, value, THALWEG_DERIVATIVES, nullptr);
    thalweg_set_constraints(solver, 2, constraints, THALWEG_DERIVATIVES, least, most, nullptr);
    thalweg_set_bounds(solver, lower, upper);
    thalweg_minimize(solver, x);
    require_solution(x, "Thalweg");
    return solver.result("evaluations");
}

double run_nlopt() {
    double x[n] = {1, 5, 5, 1}, f = 0;
    nlopt_opt solver = nlopt_create(NLOPT_LD_SLSQP, n);
    nlopt_set_min_objective(solver, objective, nullptr);
    nlopt_add_inequality_constraint(solver, shortfall, nullptr, 1e-8);
    nlopt_add_equality_constraint(solver, sphere, nullptr, 1e-8);
    nlopt_set_lower_bounds(solver, lower);
    nlopt_set_upper_bounds(solver, upper);
    nlopt_set_xtol_rel(solver, 1e-6);
    nlopt_optimize(solver, x, &f);
    const int evaluations = nlopt_get_numevals(solver);
    nlopt_destroy(solver);
    require_solution(x, "NLopt");
    return evaluations;
}

}  // namespace

int main() {
    bench::heading("Hock-Schittkowski 71, with x right to 1e-6");
    const double ours = 1e6 * bench::best_seconds(25, 300, run_thalweg);
    const double theirs = 1e6 * bench::best_seconds(25, 300, run_nlopt);
    bench::compare("create, solve and destroy", "us", ours, "NLopt SLSQP", theirs);
    bench::compare("evaluations", "", run_thalweg(), "NLopt SLSQP", run_nlopt());
}
