// What threads gain on a simulation that sleeps, and what the journal costs.
#include <cmath>
#include <vector>

#include "harness.hpp"

namespace {

int bowl(int64_t n, const double* x, double* f, double*, void* sleep_microseconds) {
    if (sleep_microseconds) usleep(*static_cast<useconds_t*>(sleep_microseconds));
    *f = 0;
    for (int64_t i = 0; i < n; ++i) {
        const double gap = x[i] - std::sin(static_cast<double>(i + 1)) + (i > 0 ? 0.999 * x[i - 1] : 0);
        *f += gap * gap * static_cast<double>(1 + 100 * i);
    }
    return THALWEG_OK;
}

// The wall-clock time of a solve that uses its whole budget.
double seconds(const char* method, int budget, const char* option, const std::string& value, useconds_t* sleep) {
    constexpr int n = 32;
    std::vector<double> x(n, 0.5);
    bench::Solver solver(n);
    solver.check(thalweg_set_objective(solver, bowl, THALWEG_VALUES_ONLY, sleep));
    solver.set("method", method);
    solver.set("max_evaluations", std::to_string(budget));
    solver.set(option, value);
    const double start = bench::wall_seconds();
    bench::require(thalweg_minimize(solver, x.data()) == THALWEG_MAX_EVALUATIONS, thalweg_message(solver));
    return bench::wall_seconds() - start;
}

}  // namespace

int main() {
    bench::heading("Threads: implicit-filtering, n = 32, 1,000 runs of a simulation that sleeps 5 ms");
    useconds_t sleep = 5000;
    bench::compare("8 threads", "s", seconds("implicit-filtering", 1000, "threads", "8", &sleep), "1 thread",
                   seconds("implicit-filtering", 1000, "threads", "1", &sleep));

    bench::heading("The journal: n = 32, a million evaluations");
    constexpr int records = 1000000;
    const std::string path = "build/bench-" + std::to_string(getpid()) + ".journal";
    const double without = seconds("steepest-descent", records, "journal", "", nullptr);
    const double writing = seconds("steepest-descent", records, "journal", path, nullptr);
    const double replaying = seconds("steepest-descent", records, "journal", path, nullptr);
    std::remove(path.c_str());
    bench::figure("added to an evaluation", "us", 1e6 * (writing - without) / records);
    bench::figure("to check and replay them all", "s", replaying);
}
