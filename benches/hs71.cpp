// Create, solve and destroy, on problems 71, 43 and 63 of Hock and Schittkowski with first derivatives.
#include <nlopt.h>

#include <array>
#include <cmath>
#include <vector>

#include "harness.hpp"

namespace {

using Vector = std::array<double, 4>;

// Each constraint is at most zero, and is zero if that is its lower limit.
struct Problem {
    const char* name;
    unsigned n;
    nlopt_func objective;
    std::vector<nlopt_func> constraints;
    std::vector<double> least, lower, upper;
    Vector start, solution;
};

// constant + the sum of (squares[i] x[i] + slopes[i]) x[i].
double separable(unsigned n, const double* x, double* gradient, Vector squares, Vector slopes, double constant) {
    for (unsigned i = 0; i < n; ++i) {
        constant += (squares[i] * x[i] + slopes[i]) * x[i];
        if (gradient) gradient[i] = 2 * squares[i] * x[i] + slopes[i];
    }
    return constant;
}

Problem hs71() {
    const auto objective = [](unsigned, const double* x, double* gradient, void*) {
        const double sum = x[0] + x[1] + x[2];
        if (gradient) {
            gradient[0] = x[3] * (x[0] + sum), gradient[1] = x[0] * x[3];
            gradient[2] = x[0] * x[3] + 1, gradient[3] = x[0] * sum;
        }
        return x[0] * x[3] * sum + x[2];
    };
    const auto shortfall = [](unsigned n, const double* x, double* gradient, void*) {
        const double product = x[0] * x[1] * x[2] * x[3];
        for (unsigned i = 0; gradient && i < n; ++i) gradient[i] = -product / x[i];
        return 25 - product;
    };
    const auto sphere = [](unsigned n, const double* x, double* gradient, void*) {
        return separable(n, x, gradient, {1, 1, 1, 1}, {}, -40);
    };
    const Vector start = {1, 5, 5, 1}, solution = {1, 4.74299964, 3.82114998, 1.37940829};
    return {"HS71", 4, objective, {shortfall, sphere}, {-HUGE_VAL, 0}, {1, 1, 1, 1}, {5, 5, 5, 5}, start, solution};
}

Problem hs43() {
    const auto objective = [](unsigned n, const double* x, double* gradient, void*) {
        return separable(n, x, gradient, {1, 1, 2, 1}, {-5, -5, -21, 7}, 0);
    };
    const auto first = [](unsigned n, const double* x, double* gradient, void*) {
        return separable(n, x, gradient, {1, 1, 1, 1}, {1, -1, 1, -1}, -8);
    };
    const auto second = [](unsigned n, const double* x, double* gradient, void*) {
        return separable(n, x, gradient, {1, 2, 1, 2}, {-1, 0, 0, -1}, -10);
    };
    const auto third = [](unsigned n, const double* x, double* gradient, void*) {
        return separable(n, x, gradient, {2, 1, 1, 0}, {2, -1, 0, -1}, -5);
    };
    return {"HS43", 4, objective, {first, second, third}, std::vector(3, -HUGE_VAL), {}, {}, {}, {0, 1, 2, -1}};
}

Problem hs63() {
    const auto objective = [](unsigned n, const double* x, double* gradient, void*) {
        const double f = separable(n, x, gradient, {-1, -2, -1}, {}, 1000) - x[0] * (x[1] + x[2]);
        if (gradient) gradient[0] -= x[1] + x[2], gradient[1] -= x[0], gradient[2] -= x[0];
        return f;
    };
    const auto plane = [](unsigned n, const double* x, double* gradient, void*) {
        return separable(n, x, gradient, {}, {8, 14, 7}, -56);
    };
    const auto sphere = [](unsigned n, const double* x, double* gradient, void*) {
        return separable(n, x, gradient, {1, 1, 1}, {}, -25);
    };
    const Vector start = {2, 2, 2}, solution = {3.51212134, 0.21698794, 3.55217115};
    return {"HS63", 3, objective, {plane, sphere}, {0, 0}, {0, 0, 0}, std::vector(3, HUGE_VAL), start, solution};
}

// Each gives its number of evaluations.
double run_thalweg(const Problem& problem) {
    Vector x = problem.start;
    const Vector zeros = {};
    const auto objective = [](int64_t, const double* at, double* f, double* gradient, void* user) {
        const Problem& given = *static_cast<const Problem*>(user);
        return *f = given.objective(given.n, at, gradient, nullptr), 0;
    };
    const auto constraints = [](int64_t n, const double* at, int64_t m, double* values, double* jacobian, void* user) {
        const Problem& given = *static_cast<const Problem*>(user);
        for (int64_t k = 0; k < m; ++k)
            values[k] = given.constraints[k](given.n, at, jacobian ? jacobian + k * n : nullptr, nullptr);
        return 0;
    };
    void* const user = const_cast<Problem*>(&problem);
    const auto m = static_cast<int64_t>(problem.constraints.size());
    const bench::Solver solver(problem.n);
    thalweg_set_objective(solver, objective, THALWEG_DERIVATIVES, user);
    thalweg_set_constraints(solver, m, constraints, THALWEG_DERIVATIVES, problem.least.data(), zeros.data(), user);
    if (!problem.lower.empty()) thalweg_set_bounds(solver, problem.lower.data(), problem.upper.data());
    thalweg_minimize(solver, x.data());
    bench::require_solution(problem, x, "Thalweg");
    return solver.result("evaluations");
}

double run_nlopt(const Problem& problem) {
    Vector x = problem.start;
    double f = 0;
    nlopt_opt solver = nlopt_create(NLOPT_LD_SLSQP, problem.n);
    nlopt_set_min_objective(solver, problem.objective, nullptr);
    for (size_t k = 0; k < problem.constraints.size(); ++k) {
        const auto add = problem.least[k] == 0 ? nlopt_add_equality_constraint : nlopt_add_inequality_constraint;
        add(solver, problem.constraints[k], nullptr, 1e-8);
    }
    if (!problem.lower.empty()) {
        nlopt_set_lower_bounds(solver, problem.lower.data());
        nlopt_set_upper_bounds(solver, problem.upper.data());
    }
    nlopt_set_xtol_rel(solver, 1e-6);
    nlopt_optimize(solver, x.data(), &f);
    const int evaluations = nlopt_get_numevals(solver);
    nlopt_destroy(solver);
    bench::require_solution(problem, x, "NLopt");
    return evaluations;
}

}  // namespace

int main() {
    bench::heading("Create, solve and destroy under constraints, with x right to 1e-6");
    for (const Problem& problem : {hs71(), hs43(), hs63()}) {
        const auto [ours, theirs] =
            bench::best_seconds_in_turn(60, 100, [&] { run_thalweg(problem); }, [&] { run_nlopt(problem); });
        bench::compare(problem.name, "us", 1e6 * ours, "NLopt SLSQP", 1e6 * theirs);
        bench::compare("  evaluations", "", run_thalweg(problem), "NLopt SLSQP", run_nlopt(problem));
    }
}
