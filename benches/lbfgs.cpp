// The solver's own time in an iteration of L-BFGS with 10 pairs, once those are filled; that of a whole solve; and its
// peak memory.
#include <ceres/ceres.h>
#include <lbfgs.h>
#include <nlopt.h>

#include <cmath>
#include <cstring>
#include <functional>
#include <vector>

#include "harness.hpp"

extern "C" void setulb_(int* n, int* m, double* x, double* lower, double* upper, int* kinds, double* f, double* g,
                        double* factr, double* pgtol, double* work, int* integer_work, char* task, int* print,
                        char* saved_text, int* saved_flags, int* saved_integers, double* saved_reals, size_t, size_t);

namespace {

constexpr int memory = 10;
constexpr int warm_up = memory + 4;

// A chain of springs of very different stiffness, on which every solver takes its first trial step nearly always and
// none converges in the time. It clocks what passes between its evaluations, so an evaluation stands for an iteration.
class Chain {
public:
    Chain(int n, int measured) : n(n), measured_(measured) {}

    const int n;

    double operator()(const double* x, double* gradient) {
        const double entered_at = bench::wall_seconds();
        if (calls_ >= warm_up && !is_done()) between_ += entered_at - left_at_;
        ++calls_;
        double f = 0, pull_before = 0;
        for (int i = 0; i < n; ++i) {
            const double stiffness = 1 + 30.0 * (i % 331), stretch = (i + 1 < n ? x[i + 1] : 0) - x[i];
            const double load = i % 1000 < 500 ? 1 : -1, pull = stiffness * stretch;
            f += 0.5 * pull * stretch + 5e-4 * x[i] * x[i] - load * x[i];
            if (gradient) gradient[i] = pull_before - pull + 1e-3 * x[i] - load;
            pull_before = pull;
        }
        left_at_ = bench::wall_seconds();
        within_ += left_at_ - entered_at;
        return f;
    }

    int budget() const { return warm_up + measured_; }
    bool is_done() const { return calls_ >= budget(); }
    double seconds_per_iteration() const {
        bench::require(is_done(), "a solver ended early");
        return between_ / measured_;
    }
    int calls() const { return calls_; }
    double seconds_within() const { return within_; }

private:
    int measured_, calls_ = 0;
    double between_ = 0, within_ = 0, left_at_ = 0;
};

using Vector = std::vector<double>;

// With bounds, x >= 0 holds the half of the chain that is loaded downwards.
void run_thalweg(Chain& chain, bool is_bounded) {
    Vector x(chain.n, 0.0);
    bench::Solver solver(chain.n);
    const auto objective = [](int64_t, const double* at, double* f, double* gradient, void* user) {
        *f = (*static_cast<Chain*>(user))(at, gradient);
        return 0;
    };
    solver.check(thalweg_set_objective(solver, objective, THALWEG_DERIVATIVES, &chain));
    solver.check(thalweg_set_bounds(solver, is_bounded ? x.data() : nullptr, nullptr));
    solver.set("method", "lbfgs");
    solver.set("memory", std::to_string(memory));
    solver.set("max_evaluations", std::to_string(chain.budget()));
    solver.check(thalweg_minimize(solver, x.data()));
}

void run_lbfgsb(Chain& chain, bool is_bounded) {
    int n = chain.n, m = memory, print = -1, flags[4], integers[44];
    Vector x(n, 0.0), lower(n, 0.0), upper(n), gradient(n), work(size_t{2 * memory + 5} * n + 11 * m * m + 8 * m);
    std::vector<int> kinds(n, is_bounded), integer_work(3 * size_t(n));
    double f = 0, no_tolerance = 0, reals[29];
    char task[60], text[60];
    std::memset(task, ' ', sizeof task);
    std::memcpy(task, "START", 5);
    while (!chain.is_done()) {
        setulb_(&n, &m, x.data(), lower.data(), upper.data(), kinds.data(), &f, gradient.data(), &no_tolerance,
                &no_tolerance, work.data(), integer_work.data(), task, &print, text, flags, integers, reals, 60, 60);
        if (std::memcmp(task, "FG", 2) == 0) f = chain(x.data(), gradient.data());
        else if (std::memcmp(task, "NEW_X", 5) != 0) return;
    }
}

void run_liblbfgs(Chain& chain, bool) {
    lbfgs_parameter_t parameters;
    lbfgs_parameter_init(&parameters);
    parameters.m = memory, parameters.epsilon = 0, parameters.max_iterations = chain.budget();
    double* x = lbfgs_malloc(chain.n);
    std::fill_n(x, chain.n, 0.0);
    const auto objective = [](void* user, const double* at, double* gradient, int, double) {
        return (*static_cast<Chain*>(user))(at, gradient);
    };
    lbfgs(chain.n, x, nullptr, objective, nullptr, &chain, &parameters);
    lbfgs_free(x);
}

void run_nlopt(Chain& chain, bool) {
    Vector x(chain.n, 0.0);
    double f = 0;
    nlopt_opt solver = nlopt_create(NLOPT_LD_LBFGS, chain.n);
    const auto objective = [](unsigned, const double* at, double* gradient, void* user) {
        return (*static_cast<Chain*>(user))(at, gradient);
    };
    nlopt_set_min_objective(solver, objective, &chain);
    nlopt_set_vector_storage(solver, memory);
    nlopt_set_maxeval(solver, chain.budget());
    nlopt_optimize(solver, x.data(), &f);
    nlopt_destroy(solver);
}

void run_ceres(Chain& chain, bool) {
    struct Function : ceres::FirstOrderFunction {
        explicit Function(Chain& chain) : chain(chain) {}
        bool Evaluate(const double* x, double* f, double* gradient) const override {
            return *f = chain(x, gradient), true;
        }
        int NumParameters() const override { return chain.n; }
        Chain& chain;
    };
    Vector x(chain.n, 0.0);
    ceres::GradientProblemSolver::Options options;
    options.max_lbfgs_rank = memory, options.max_num_iterations = chain.budget(), options.logging_type = ceres::SILENT;
    options.function_tolerance = options.gradient_tolerance = options.parameter_tolerance = 0;
    options.use_approximate_eigenvalue_bfgs_scaling = true;
    ceres::GradientProblemSolver::Summary summary;
    ceres::Solve(options, ceres::GradientProblem(new Function(chain)), x.data(), &summary);
}

struct Entrant {
    const char* name;
    void (*run)(Chain&, bool);
    double microseconds = 1e300;
};

// The solvers take turns, so that a change in the machine's speed meets them all. Each keeps its best round.
void race(std::vector<Entrant>& entrants, int n, bool is_bounded) {
    for (int round = 0; round < (n <= 1000 ? 100 : n <= 100000 ? 6 : 3); ++round) {
        for (Entrant& entrant : entrants) {
            Chain chain(n, n <= 100000 ? 60 : 15);
            entrant.run(chain, is_bounded);
            entrant.microseconds = std::min(entrant.microseconds, 1e6 * chain.seconds_per_iteration());
        }
    }
}

// From creation to destruction, in milliseconds for each evaluation, as one solver may make a few more than another.
double whole_solve(void (*run)(Chain&, bool), int n, int iterations) {
    Chain chain(n, iterations - warm_up);
    const double start = bench::wall_seconds();
    run(chain, false);
    const double seconds = bench::wall_seconds() - start - chain.seconds_within();
    bench::require(chain.is_done(), "a solver ended early");
    return 1e3 * seconds / chain.calls();
}

// The floor of any method that keeps its pairs in memory.
double microseconds_to_read_history_twice(int n) {
    const size_t bytes = size_t{2 * memory} * n * sizeof(double);
    const std::vector<char> history(bytes, 1);
    // The C library's search is as fast a loop over memory as the machine has.
    return 1e6 * bench::best_seconds(9, 1, [&] {
               for (char absent : {2, 3})
                   bench::require(!std::memchr(history.data(), absent, bytes), "reading the history");
           });
}

}  // namespace

int main() {
    bench::heading("lbfgs, memory 10: the solver's own time in an iteration");
    constexpr int large = 10000000;
    for (bool is_bounded : {false, true}) {
        const auto run = bench::isolated([&] {
            Chain chain(large, 2);
            return run_thalweg(chain, is_bounded), 0;
        });
        bench::figure(std::string("n = 1e7") + (is_bounded ? ", bounds" : "") + ": peak memory, of 32 allowed",
                      "vectors", run.peak_bytes / (8.0 * large));
    }
    for (int power : {3, 5, 6}) {
        const int n = static_cast<int>(std::pow(10, power));
        const std::string work = "n = 1e" + std::to_string(power);
        std::vector<Entrant> all = {{"Thalweg", run_thalweg},
                                    {"liblbfgs", run_liblbfgs},
                                    {"L-BFGS-B", run_lbfgsb},
                                    {"NLopt", run_nlopt},
                                    {"Ceres", run_ceres}};
        race(all, n, false);
        const auto is_faster = [](const Entrant& a, const Entrant& b) { return a.microseconds < b.microseconds; };
        const Entrant &ours = all[0], &peer = *std::min_element(all.begin() + 1, all.end(), is_faster);
        bench::compare(work + ", against the fastest peer", "us", ours.microseconds, peer.name, peer.microseconds);
        if (power > 3) {
            const double floor = microseconds_to_read_history_twice(n);
            bench::figure(work + ", over reading the history twice", "times", ours.microseconds / floor);
        }
    }
    double ours = 1e300, theirs = 1e300;
    for (int round = 0; round < 3; ++round) {
        ours = std::min(ours, whole_solve(run_thalweg, 1000000, 60));
        theirs = std::min(theirs, whole_solve(run_liblbfgs, 1000000, 60));
    }
    bench::compare("n = 1e6, over 60 iterations with set-up", "ms", ours, "liblbfgs", theirs);
    std::vector<Entrant> pair = {{"Thalweg", run_thalweg}, {"L-BFGS-B", run_lbfgsb}};
    race(pair, 1000000, true);
    bench::compare("n = 1e6, with active bounds", "us", pair[0].microseconds, pair[1].name, pair[1].microseconds);
}
