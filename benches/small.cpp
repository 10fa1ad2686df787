// Create, solve and destroy, on functions of 2 to 5 variables with their gradients.
#include <nlopt.h>

#include <array>
#include <cmath>

#include "harness.hpp"

namespace {

using Vector = std::array<double, 5>;

struct Problem {
    const char* name;
    unsigned n;
    nlopt_func objective;
    Vector start, solution;
};

double rosenbrock(unsigned n, const double* x, double* gradient, void*) {
    double f = 0;
    if (gradient) gradient[0] = 0;
    for (unsigned i = 0; i + 1 < n; ++i) {
        const double valley = x[i + 1] - x[i] * x[i], gap = 1 - x[i];
        if (gradient) gradient[i] += -400 * x[i] * valley - 2 * gap, gradient[i + 1] = 200 * valley;
        f += 100 * valley * valley + gap * gap;
    }
    return f;
}

// A chain of springs that stiffen as they stretch, at rest where x[i] = i + 1.
double springs(unsigned n, const double* x, double* gradient, void*) {
    double f = 0;
    for (unsigned i = 0; i < n; ++i) {
        const double stretch = x[i] - (i > 0 ? x[i - 1] : 0) - 1, square = stretch * stretch, stiffness = 1 + 3 * i;
        f += stiffness * square * (1 + square);
        if (!gradient) continue;
        gradient[i] = stiffness * stretch * (2 + 4 * square);
        if (i > 0) gradient[i - 1] -= gradient[i];
    }
    return f;
}

double wood(unsigned, const double* x, double* gradient, void*) {
    const double first = x[1] - x[0] * x[0], second = x[3] - x[2] * x[2];
    const double a = x[0] - 1, b = x[1] - 1, c = x[2] - 1, d = x[3] - 1;
    if (gradient) {
        gradient[0] = -400 * x[0] * first + 2 * a, gradient[1] = 200 * first + 20.2 * b + 19.8 * d;
        gradient[2] = -360 * x[2] * second + 2 * c, gradient[3] = 180 * second + 20.2 * d + 19.8 * b;
    }
    return 100 * first * first + 90 * second * second + a * a + c * c + 10.1 * (b * b + d * d) + 19.8 * b * d;
}

constexpr Problem problems[] = {
    {"Rosenbrock, n = 2", 2, rosenbrock, {-1.2, 1}, {1, 1}},
    {"springs, n = 3", 3, springs, {}, {1, 2, 3}},
    {"Wood, n = 4", 4, wood, {-3, -1, -3, -1}, {1, 1, 1, 1}},
    {"Rosenbrock, n = 5", 5, rosenbrock, {}, {1, 1, 1, 1, 1}},
};

void run_thalweg(const Problem& problem, const char* method) {
    Vector x = problem.start;
    const auto objective = [](int64_t n, const double* at, double* f, double* gradient, void* user) {
        return *f = static_cast<const Problem*>(user)->objective(static_cast<unsigned>(n), at, gradient, nullptr), 0;
    };
    thalweg_solver* solver = thalweg_create(problem.n);
    thalweg_set_objective(solver, objective, THALWEG_DERIVATIVES, const_cast<Problem*>(&problem));
    if (method) thalweg_set_string(solver, "method", method);
    thalweg_minimize(solver, x.data());
    thalweg_destroy(solver);
    bench::require_solution(problem, x, "Thalweg");
}

// NLopt's default history is very long; 10 pairs is its quickest setting here.
void run_nlopt(const Problem& problem, nlopt_algorithm algorithm) {
    Vector x = problem.start;
    double f = 0;
    nlopt_opt solver = nlopt_create(algorithm, problem.n);
    nlopt_set_min_objective(solver, problem.objective, nullptr);
    nlopt_set_xtol_rel(solver, 1e-8);
    nlopt_set_vector_storage(solver, 10);
    nlopt_optimize(solver, x.data(), &f);
    nlopt_destroy(solver);
    bench::require_solution(problem, x, "NLopt");
}

}  // namespace

int main() {
    bench::heading("Create, solve and destroy, with x right to 1e-6, against the faster of NLopt's two");
    for (const Problem& problem : problems) {
        const auto [by_default, lbfgs, their_lbfgs, slsqp] = bench::best_seconds_in_turn(
            40, 100, [&] { run_thalweg(problem, nullptr); }, [&] { run_thalweg(problem, "lbfgs"); },
            [&] { run_nlopt(problem, NLOPT_LD_LBFGS); }, [&] { run_nlopt(problem, NLOPT_LD_SLSQP); });
        const char* peer = slsqp < their_lbfgs ? "NLopt SLSQP" : "NLopt L-BFGS";
        const double theirs = 1e6 * std::min(slsqp, their_lbfgs);
        bench::compare(problem.name + std::string(", auto"), "us", 1e6 * by_default, peer, theirs);
        bench::compare(problem.name + std::string(", lbfgs"), "us", 1e6 * lbfgs, peer, theirs);
    }
}
