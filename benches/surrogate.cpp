// What `surrogate` spends of its own on each evaluation, and how many it needs, beside NLopt's BOBYQA.
#include <nlopt.h>

#include <cmath>
#include <vector>

#include "harness.hpp"

namespace {

// A convex function that is neither quadratic nor separable, whose least value is 0.
double misfit(int64_t n, const double* x) {
    double sum = 0, running = 0;
    for (int64_t i = 0; i < n; ++i) {
        running = 0.7 * running + x[i] - std::sin(static_cast<double>(i + 1));
        sum += std::log(std::cosh((0.3 + 0.3 * static_cast<double>(i % 5)) * running));
    }
    return sum;
}

// Both solvers run from zero until they have removed all but this share of the misfit.
constexpr double share_left = 1e-5;

struct Run {
    double evaluations = 0, seconds = 0;

    double evaluate(int64_t n, const double* x) {
        const double start = bench::cpu_seconds(), value = misfit(n, x);
        seconds -= bench::cpu_seconds() - start;
        ++evaluations;
        return value;
    }
    double milliseconds_each() const { return 1e3 * seconds / evaluations; }
};

Run run_thalweg(int n) {
    Run run;
    std::vector<double> x(n);
    const bench::Solver solver(n);
    const auto objective = [](int64_t count, const double* at, double* f, double*, void* user) {
        *f = static_cast<Run*>(user)->evaluate(count, at);
        return THALWEG_OK;
    };
    solver.check(thalweg_set_objective(solver, objective, THALWEG_VALUES_ONLY, &run));
    solver.set("method", "surrogate");
    solver.check(thalweg_set_real(solver, "target", share_left * misfit(n, x.data())));
    const double start = bench::cpu_seconds();
    bench::require(thalweg_minimize(solver, x.data()) == THALWEG_TARGET_REACHED, thalweg_message(solver));
    run.seconds += bench::cpu_seconds() - start;
    return run;
}

Run run_bobyqa(int n) {
    Run run;
    std::vector<double> x(n);
    nlopt_opt solver = nlopt_create(NLOPT_LN_BOBYQA, n);
    const auto objective = [](unsigned count, const double* at, double*, void* user) {
        return static_cast<Run*>(user)->evaluate(count, at);
    };
    nlopt_set_min_objective(solver, objective, &run);
    nlopt_set_stopval(solver, share_left * misfit(n, x.data()));
    double value = 0;
    const double start = bench::cpu_seconds();
    bench::require(nlopt_optimize(solver, x.data(), &value) == NLOPT_STOPVAL_REACHED, "BOBYQA missed the target");
    run.seconds += bench::cpu_seconds() - start;
    nlopt_destroy(solver);
    return run;
}

}  // namespace

int main() {
    bench::heading("Values only, to 1e-5 of the first value");
    for (const int n : {20, 50, 100}) {
        const Run ours = run_thalweg(n), theirs = run_bobyqa(n);
        const std::string size = ", n = " + std::to_string(n);
        bench::compare("evaluations" + size, "", ours.evaluations, "NLopt BOBYQA", theirs.evaluations);
        bench::compare("own time per evaluation" + size, "ms", ours.milliseconds_each(), "NLopt BOBYQA",
                       theirs.milliseconds_each());
    }
}
