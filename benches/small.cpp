// Create, solve and destroy, on Rosenbrock's function in two variables.
#include <nlopt.h>

#include <cmath>

#include "harness.hpp"

namespace {

double rosenbrock(unsigned, const double* x, double* gradient, void*) {
    const double valley = x[1] - x[0] * x[0], gap = 1 - x[0];
    if (gradient) gradient[0] = -400 * x[0] * valley - 2 * gap, gradient[1] = 200 * valley;
    return 100 * valley * valley + gap * gap;
}

void require_minimum(const double* x, const char* who) {
    if (!(std::abs(x[0] - 1) < 1e-6 && std::abs(x[1] - 1) < 1e-6)) bench::require(false, who);
}

void run_thalweg(const char* method) {
    double x[2] = {-1.2, 1};
    const auto objective = [](int64_t, const double* at, double* f, double* gradient, void*) {
        return *f = rosenbrock(2, at, gradient, nullptr), 0;
    };
    thalweg_solver* solver = thalweg_create(2);
    thalweg_set_objective(solver, objective, THALWEG_DERIVATIVES, nullptr);
    thalweg_set_string(solver, "method", method);
    thalweg_minimize(solver, x);
    thalweg_destroy(solver);
    require_minimum(x, method);
}

// NLopt's default history is very long; 10 pairs is its quickest setting here.
void run_nlopt(nlopt_algorithm algorithm, unsigned memory) {
    double x[2] = {-1.2, 1}, f = 0;
    nlopt_opt solver = nlopt_create(algorithm, 2);
    nlopt_set_min_objective(solver, rosenbrock, nullptr);
    nlopt_set_xtol_rel(solver, 1e-8);
    nlopt_set_vector_storage(solver, memory);
    nlopt_optimize(solver, x, &f);
    nlopt_destroy(solver);
    require_minimum(x, "NLopt");
}

template <class Work>
double microseconds(Work work) {
    return 1e6 * bench::best_seconds(15, 300, work);
}

}  // namespace

int main() {
    bench::heading("Create, solve and destroy: Rosenbrock's function in 2 variables");
    const double ours = microseconds([] { run_thalweg("auto"); });
    bench::compare("auto, against NLopt's default memory", "us", ours, "NLopt L-BFGS",
                   microseconds([] { run_nlopt(NLOPT_LD_LBFGS, 0); }));
    const double short_memory = microseconds([] { run_nlopt(NLOPT_LD_LBFGS, 10); });
    bench::compare("auto, against memory 10", "us", ours, "NLopt L-BFGS", short_memory);
    bench::compare("lbfgs, against memory 10", "us", microseconds([] { run_thalweg("lbfgs"); }), "NLopt L-BFGS",
                   short_memory);
    bench::compare("auto", "us", ours, "NLopt SLSQP", microseconds([] { run_nlopt(NLOPT_LD_SLSQP, 0); }));
}
