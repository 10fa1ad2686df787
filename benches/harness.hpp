// What the benchmarks share: clocks, a solver that checks its calls, isolation, and the lines of the table.
#ifndef THALWEG_BENCH_HARNESS_HPP
#define THALWEG_BENCH_HARNESS_HPP

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <string>
#include <type_traits>

#include "thalweg.h"

namespace bench {

inline double seconds_on(clockid_t clock) {
    timespec now{};
    clock_gettime(clock, &now);
    return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

// Processor time, which other work on the machine disturbs least.
inline double cpu_seconds() { return seconds_on(CLOCK_PROCESS_CPUTIME_ID); }
inline double wall_seconds() { return seconds_on(CLOCK_MONOTONIC); }

// The least processor time of one call, over `rounds` rounds of `calls` calls.
template <class Work>
double best_seconds(int rounds, int calls, Work work) {
    double best = 1e300;
    for (int round = 0; round < rounds; ++round) {
        const double start = cpu_seconds();
        for (int call = 0; call < calls; ++call) work();
        best = std::min(best, (cpu_seconds() - start) / calls);
    }
    return best;
}

// The same for several works, which take turns, so that a change in the machine's speed meets them all.
template <class... Works>
std::array<double, sizeof...(Works)> best_seconds_in_turn(int rounds, int calls, Works... works) {
    std::array<double, sizeof...(Works)> best;
    best.fill(1e300);
    for (int round = 0; round < rounds; ++round) {
        const double seconds[] = {best_seconds(1, calls, works)...};
        for (size_t k = 0; k < best.size(); ++k) best[k] = std::min(best[k], seconds[k]);
    }
    return best;
}

// A figure from a wrong answer is worthless, so the benchmark ends instead.
inline void require(bool holds, const std::string& what) {
    if (holds) return;
    std::fprintf(stderr, "benchmark failed: %s\n", what.c_str());
    std::exit(1);
}

// The same, unless x is within 1e-6 of the problem's solution.
template <class Problem, class Vector>
void require_solution(const Problem& problem, const Vector& x, const char* who) {
    for (unsigned i = 0; i < problem.n; ++i) {
        if (!(std::abs(x[i] - problem.solution[i]) < 1e-6)) require(false, who);
    }
}

class Solver {
public:
    explicit Solver(int64_t n) : solver_(thalweg_create(n)) { require(solver_ != nullptr, "thalweg_create"); }
    Solver(const Solver&) = delete;
    Solver& operator=(const Solver&) = delete;
    ~Solver() { thalweg_destroy(solver_); }

    operator thalweg_solver*() const { return solver_; }

    // Ends the benchmark on an error, and passes any other status on.
    int check(int status) const {
        if (status < 0) require(false, thalweg_message(solver_));
        return status;
    }
    void set(const char* name, const std::string& value) const {
        check(thalweg_set_string(solver_, name, value.c_str()));
    }
    double result(const char* name) const {
        double value = 0;
        check(thalweg_get_real(solver_, name, &value));
        return value;
    }

private:
    thalweg_solver* solver_;
};

template <class Result>
struct Isolated {
    Result result;
    double peak_bytes;
};

// Runs `work` in a child process, so that its peak memory is its own.
template <class Work>
auto isolated(Work work) {
    Isolated<decltype(work())> outcome{};
    static_assert(std::is_trivially_copyable_v<decltype(work())>);
    constexpr auto size = static_cast<ssize_t>(sizeof outcome.result);
    int ends[2];
    require(pipe(ends) == 0, "pipe");
    std::fflush(nullptr);
    const pid_t child = fork();
    require(child >= 0, "fork");
    if (child == 0) {
        outcome.result = work();
        _exit(write(ends[1], &outcome.result, size) == size ? 0 : 1);
    }
    close(ends[1]);
    const bool is_whole = read(ends[0], &outcome.result, size) == size;
    close(ends[0]);
    rusage usage{};
    wait4(child, nullptr, 0, &usage);
    require(is_whole, "a child process gave no result");
    outcome.peak_bytes = 1024.0 * static_cast<double>(usage.ru_maxrss);
    return outcome;
}

inline void heading(const std::string& title) { std::printf("\n%s\n", title.c_str()); }

// One line of the table. The ratio is the peer's cost over ours, so above 1 we are ahead.
inline void compare(const std::string& work, const char* unit, double ours, const std::string& peer, double theirs) {
    std::printf("  %-44s %10.4g %-5s %-14s %10.4g  ratio %6.2f\n", work.c_str(), ours, unit, peer.c_str(), theirs,
                theirs / ours);
    std::fflush(stdout);
}

// A line with no peer.
inline void figure(const std::string& work, const char* unit, double ours) {
    std::printf("  %-44s %10.4g %s\n", work.c_str(), ours, unit);
    std::fflush(stdout);
}

}  // namespace bench

#endif
