// Evaluations that `direct` and NLopt's two DIRECTs need to come within 0.01% of the global minimum, on the test
// functions of Jones, Perttunen and Stuckman.
#include <nlopt.h>

#include <cmath>
#include <vector>

#include "harness.hpp"

namespace {

constexpr double pi = 3.14159265358979323846;
constexpr double accuracy = 1e-4;
constexpr int budget = 100000;

double square(double x) { return x * x; }

double branin(const double* x) {
    const double valley = x[1] - 5.1 * square(x[0] / (2 * pi)) + 5 * x[0] / pi - 6;
    return square(valley) + 10 * (1 - 1 / (8 * pi)) * std::cos(x[0]) + 10;
}

double goldstein_price(const double* x) {
    const double sum = x[0] + x[1], difference = 2 * x[0] - 3 * x[1];
    return (1 + square(sum + 1) * (19 - 14 * sum + 3 * square(sum))) *
           (30 + square(difference) * (18 - 16 * difference + 3 * square(difference)));
}

double six_hump_camel(const double* x) {
    const double a = square(x[0]), b = square(x[1]);
    return (4 - 2.1 * a + a * a / 3) * a + x[0] * x[1] + 4 * (b - 1) * b;
}

template <int wells>
double shekel(const double* x) {
    // Each row is a well's centre, then its width.
    static const double rows[10][5] = {{4, 4, 4, 4, 0.1}, {1, 1, 1, 1, 0.2}, {8, 8, 8, 8, 0.2}, {6, 6, 6, 6, 0.4},
                                       {3, 7, 3, 7, 0.4}, {2, 9, 2, 9, 0.6}, {5, 5, 3, 3, 0.3}, {8, 1, 8, 1, 0.7},
                                       {6, 2, 6, 2, 0.5}, {7, 3.6, 7, 3.6, 0.5}};
    double value = 0;
    for (int well = 0; well < wells; ++well) {
        double depth = rows[well][4];
        for (int i = 0; i < 4; ++i) depth += square(x[i] - rows[well][i]);
        value -= 1 / depth;
    }
    return value;
}

template <int n>
double hartmann(const double* x, const double (&steepness)[4][n], const double (&centre)[4][n]) {
    static const double depth[4] = {1, 1.2, 3, 3.2};
    double value = 0;
    for (int well = 0; well < 4; ++well) {
        double exponent = 0;
        for (int i = 0; i < n; ++i) exponent += steepness[well][i] * square(x[i] - 1e-4 * centre[well][i]);
        value -= depth[well] * std::exp(-exponent);
    }
    return value;
}

double hartmann_3(const double* x) {
    return hartmann<3>(x, {{3, 10, 30}, {0.1, 10, 35}, {3, 10, 30}, {0.1, 10, 35}},
                       {{3689, 1170, 2673}, {4699, 4387, 7470}, {1091, 8732, 5547}, {381.5, 5743, 8828}});
}

double hartmann_6(const double* x) {
    return hartmann<6>(
        x, {{10, 3, 17, 3.5, 1.7, 8}, {0.05, 10, 17, 0.1, 8, 14}, {3, 3.5, 1.7, 10, 17, 8}, {17, 8, 0.05, 10, 0.1, 14}},
        {{1312, 1696, 5569, 124, 8283, 5886},
         {2329, 4135, 8307, 3736, 1004, 9991},
         {2348, 1451, 3522, 2883, 3047, 6650},
         {4047, 8828, 8732, 5743, 1091, 381}});
}

double shubert(const double* x) {
    double sums[2] = {0, 0};
    for (int i = 0; i < 2; ++i) {
        for (int k = 1; k <= 5; ++k) sums[i] += k * std::cos((k + 1) * x[i] + k);
    }
    return sums[0] * sums[1];
}

struct Problem {
    const char* name;
    double (*function)(const double*);
    std::vector<double> lower, upper;
    double least;

    double target() const { return least + accuracy * std::fabs(least); }

    // The centre of the box, which tells a method nothing that it would not have sampled.
    std::vector<double> start() const {
        std::vector<double> x(lower.size());
        for (size_t i = 0; i < x.size(); ++i) x[i] = 0.5 * (lower[i] + upper[i]);
        return x;
    }
};

// Counts alike for every solver: up to the first value within the accuracy.
struct Counter {
    const Problem& problem;
    int calls = 0, needed = 0;

    double evaluate(const double* x) {
        const double value = problem.function(x);
        ++calls;
        if (needed == 0 && value <= problem.target()) needed = calls;
        return value;
    }
};

// With its defaults, and not told the target.
int ours(const Problem& problem) {
    Counter counter{problem};
    std::vector<double> x = problem.start();
    const bench::Solver solver(static_cast<int64_t>(x.size()));
    const auto objective = [](int64_t, const double* at, double* f, double*, void* user) {
        *f = static_cast<Counter*>(user)->evaluate(at);
        return THALWEG_OK;
    };
    solver.check(thalweg_set_objective(solver, objective, THALWEG_VALUES_ONLY, &counter));
    solver.check(thalweg_set_bounds(solver, problem.lower.data(), problem.upper.data()));
    solver.set("method", "direct");
    const int status = solver.check(thalweg_minimize(solver, x.data()));
    bench::require(status == THALWEG_OK && counter.needed > 0, std::string("direct on ") + problem.name);
    return counter.needed;
}

int theirs(const Problem& problem, nlopt_algorithm algorithm) {
    Counter counter{problem};
    std::vector<double> x = problem.start();
    const auto objective = [](unsigned, const double* at, double*, void* user) {
        return static_cast<Counter*>(user)->evaluate(at);
    };
    nlopt_opt peer = nlopt_create(algorithm, static_cast<unsigned>(x.size()));
    nlopt_set_min_objective(peer, objective, &counter);
    nlopt_set_lower_bounds(peer, problem.lower.data());
    nlopt_set_upper_bounds(peer, problem.upper.data());
    nlopt_set_stopval(peer, problem.target());
    nlopt_set_maxeval(peer, budget);
    double value = 0;
    nlopt_optimize(peer, x.data(), &value);
    nlopt_destroy(peer);
    return counter.needed > 0 ? counter.needed : budget;
}

}  // namespace

int main() {
    const auto cube = [](size_t n, double side) { return std::vector<double>(n, side); };
    const Problem problems[] = {
        {"Branin", branin, {-5, 0}, {10, 15}, 0.3978873577},
        {"Goldstein-Price", goldstein_price, cube(2, -2), cube(2, 2), 3},
        {"six-hump camel", six_hump_camel, {-3, -2}, {3, 2}, -1.0316284535},
        {"Shekel 5", shekel<5>, cube(4, 0), cube(4, 10), -10.1531996791},
        {"Shekel 7", shekel<7>, cube(4, 0), cube(4, 10), -10.4029405668},
        {"Shekel 10", shekel<10>, cube(4, 0), cube(4, 10), -10.5364098167},
        {"Hartmann 3", hartmann_3, cube(3, 0), cube(3, 1), -3.8627821478},
        {"Hartmann 6", hartmann_6, cube(6, 0), cube(6, 1), -3.3223680114},
        {"Shubert", shubert, cube(2, -10), cube(2, 10), -186.7309088310},
    };
    bench::heading("direct: evaluations to within 0.01% of the global minimum, against the better of NLopt's two");
    double our_logs = 0, their_logs = 0;
    for (const Problem& problem : problems) {
        const int needed = ours(problem), plain = theirs(problem, NLOPT_GN_DIRECT);
        const int biased = theirs(problem, NLOPT_GN_DIRECT_L), better = std::min(plain, biased);
        bench::compare(problem.name, "evals", needed, plain < biased ? "DIRECT" : "DIRECT-L", better);
        our_logs += std::log(needed);
        their_logs += std::log(better);
    }
    const auto mean = [&](double logs) { return std::exp(logs / static_cast<double>(std::size(problems))); };
    bench::compare("geometric mean", "evals", mean(our_logs), "the better", mean(their_logs));
}
