// The method of moving asymptotes beside NLopt's: the time for an iteration, less that in the functions.
//
// Each variable is the section of a bar. The compliance is the sum of load / section, and each of three resources
// limits a weighted mean of the sections.
#include <nlopt.h>

#include <cmath>
#include <vector>

#include "harness.hpp"

namespace {

constexpr int ROWS = 3, EVALUATIONS = 15;
constexpr double THINNEST = 0.01, FIRST = 0.3, LIMIT = 0.4;

struct Bars {
    explicit Bars(int count) : n(count), loads(n), weights(ROWS * n) {
        for (int j = 0; j < n; ++j) {
            loads[j] = std::exp(3 * std::sin(0.7 * j)) / n;
            for (int i = 0; i < ROWS; ++i) weights[i * n + j] = (1 + 0.8 * std::sin((1.3 + i) * j)) / n;
        }
    }

    double compliance(const double* x, double* gradient) {
        const double began = bench::cpu_seconds();
        double sum = 0;
        for (int j = 0; j < n; ++j) {
            sum += loads[j] / x[j];
            if (gradient) gradient[j] = -loads[j] / (x[j] * x[j]);
        }
        seconds += bench::cpu_seconds() - began;
        return sum;
    }
    void excess(const double* x, double* c, double* jacobian) {
        const double began = bench::cpu_seconds();
        for (int i = 0; i < ROWS; ++i) {
            c[i] = -LIMIT;
            for (int j = 0; j < n; ++j) c[i] += weights[i * n + j] * x[j];
        }
        if (jacobian) std::copy(weights.begin(), weights.end(), jacobian);
        seconds += bench::cpu_seconds() - began;
    }

    int n;
    std::vector<double> loads, weights;
    double seconds = 0;
};

struct Result {
    double seconds_each, compliance;
};

Bars& bars_of(void* user) { return *static_cast<Bars*>(user); }

Result run_thalweg(int n) {
    Bars bars(n);
    std::vector<double> x(n, FIRST), zeros(ROWS);
    const auto objective = [](int64_t, const double* x, double* f, double* gradient, void* user) {
        *f = bars_of(user).compliance(x, gradient);
        return THALWEG_OK;
    };
    const auto constraints = [](int64_t, const double* x, int64_t, double* c, double* jacobian, void* user) {
        bars_of(user).excess(x, c, jacobian);
        return THALWEG_OK;
    };
    const double began = bench::cpu_seconds();
    const bench::Solver solver(n);
    solver.check(thalweg_set_bounds(solver, std::vector<double>(n, THINNEST).data(), std::vector<double>(n, 1).data()));
    solver.check(thalweg_set_objective(solver, objective, THALWEG_DERIVATIVES, &bars));
    solver.check(thalweg_set_constraints(solver, ROWS, constraints, THALWEG_DERIVATIVES, nullptr, zeros.data(), &bars));
    solver.set("method", "mma");
    solver.set("max_evaluations", std::to_string(EVALUATIONS));
    solver.check(thalweg_minimize(solver, x.data()));
    bench::require(solver.result("violation") <= 1e-8, "an infeasible answer");
    return {(bench::cpu_seconds() - began - bars.seconds) / solver.result("evaluations"), solver.result("objective")};
}

Result run_nlopt(int n) {
    Bars bars(n);
    std::vector<double> x(n, FIRST);
    const auto objective = [](unsigned, const double* x, double* gradient, void* user) {
        return bars_of(user).compliance(x, gradient);
    };
    const auto constraints = [](unsigned, double* c, unsigned, const double* x, double* jacobian, void* user) {
        bars_of(user).excess(x, c, jacobian);
    };
    const double began = bench::cpu_seconds();
    const nlopt_opt solver = nlopt_create(NLOPT_LD_MMA, n);
    nlopt_set_lower_bounds1(solver, THINNEST);
    nlopt_set_upper_bounds1(solver, 1);
    nlopt_set_min_objective(solver, objective, &bars);
    nlopt_add_inequality_mconstraint(solver, ROWS, constraints, &bars, std::vector<double>(ROWS, 1e-8).data());
    nlopt_set_maxeval(solver, EVALUATIONS);
    double value = 0;
    bench::require(nlopt_optimize(solver, x.data(), &value) > 0, "NLopt failed");
    const Result result{(bench::cpu_seconds() - began - bars.seconds) / nlopt_get_numevals(solver), value};
    nlopt_destroy(solver);
    return result;
}

}  // namespace

int main() {
    for (const int n : {100'000, 1'000'000}) {
        bench::heading("Moving asymptotes, " + std::to_string(n) + " variables and 3 constraints");
        const auto ours = bench::isolated([=] { return run_thalweg(n); });
        const auto peer = bench::isolated([=] { return run_nlopt(n); });
        bench::compare("own time for an iteration", "ms", 1e3 * ours.result.seconds_each, "NLopt MMA",
                       1e3 * peer.result.seconds_each);
        bench::compare("peak memory", "MB", ours.peak_bytes / 1e6, "NLopt MMA", peer.peak_bytes / 1e6);
        bench::compare("compliance after 15 evaluations", "", ours.result.compliance, "NLopt MMA", peer.result.compliance);
    }
}
