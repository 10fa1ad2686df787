// Large problems with second derivatives: a membrane over an obstacle with its sparse Hessian, against Ipopt, and
// trust-cg on products alone. Each is run again at ten times the size.
#include <IpStdCInterface.h>

#include <cmath>
#include <vector>

#include "harness.hpp"

namespace {

struct Outcome {
    double seconds, objective;
};

// The energy of a loaded membrane on the unit square, fixed at the edge, that lies above sin(3.2 s) sin(3.3 t).
struct Membrane {
    int side, n;
    double load;
    std::vector<double> lower, start, entries;
    std::vector<int64_t> rows, columns;

    explicit Membrane(int points) : side(points), n(points * points), load(1.0 / ((points + 1.0) * (points + 1.0))) {
        for (int k = 0; k < n; ++k) {
            const int i = k / side, j = k % side;
            lower.push_back(std::sin(3.2 * (i + 1) / (side + 1)) * std::sin(3.3 * (j + 1) / (side + 1)));
            start.push_back(1);
            add(k, k, 4);
            if (i > 0) add(k, k - side, -1);
            if (j > 0) add(k, k - 1, -1);
        }
    }

    void add(int row, int column, double entry) {
        rows.push_back(row), columns.push_back(column), entries.push_back(entry);
    }

    double energy(const double* u, double* gradient) const {
        double sum = 0;
        for (int i = 0, k = 0; i < side; ++i) {
            for (int j = 0; j < side; ++j, ++k) {
                const double across = (i > 0 ? u[k - side] : 0) + (i + 1 < side ? u[k + side] : 0);
                const double along = (j > 0 ? u[k - 1] : 0) + (j + 1 < side ? u[k + 1] : 0);
                const double tension = 4 * u[k] - across - along;
                sum += u[k] * (tension / 2 - load);
                if (gradient) gradient[k] = tension - load;
            }
        }
        return sum;
    }
};

const Membrane& membrane_of(void* user) { return *static_cast<const Membrane*>(user); }

Outcome obstacle_by_thalweg(int side) {
    Membrane membrane(side);
    const auto objective = [](int64_t, const double* u, double* f, double* gradient, void* user) {
        return *f = membrane_of(user).energy(u, gradient), 0;
    };
    const auto hessian = [](int64_t, const double*, double, int64_t, const double*, double* values, void* user) {
        return std::copy(membrane_of(user).entries.begin(), membrane_of(user).entries.end(), values), 0;
    };
    const double begun = bench::cpu_seconds();
    const bench::Solver solver(membrane.n);
    solver.check(thalweg_set_objective(solver, objective, THALWEG_DERIVATIVES, &membrane));
    solver.check(thalweg_set_bounds(solver, membrane.lower.data(), nullptr));
    solver.check(thalweg_set_hessian(solver, hessian, &membrane));
    const auto count = static_cast<int64_t>(membrane.entries.size());
    solver.check(thalweg_set_sparsity(solver, THALWEG_HESSIAN, count, membrane.rows.data(), membrane.columns.data()));
    const int status = thalweg_minimize(solver, membrane.start.data());
    bench::require(status == THALWEG_OK, thalweg_message(solver));
    return {bench::cpu_seconds() - begun, solver.result("objective")};
}

Bool ipopt_hessian(Index, Number*, Bool, Number weight, Index, Number*, Bool, Index count, Index* rows, Index* columns,
                   Number* values, UserDataPtr user) {
    const Membrane& membrane = membrane_of(user);
    for (Index k = 0; k < count; ++k) {
        if (values) values[k] = weight * membrane.entries[k];
        else rows[k] = static_cast<Index>(membrane.rows[k]), columns[k] = static_cast<Index>(membrane.columns[k]);
    }
    return TRUE;
}

Outcome obstacle_by_ipopt(int side) {
    Membrane membrane(side);
    std::vector<double> upper(membrane.n, 1e20);
    const auto value = [](Index, Number* u, Bool, Number* f, UserDataPtr user) -> Bool {
        return *f = membrane_of(user).energy(u, nullptr), TRUE;
    };
    const auto slopes = [](Index, Number* u, Bool, Number* gradient, UserDataPtr user) -> Bool {
        return membrane_of(user).energy(u, gradient), TRUE;
    };
    const auto no_rows = [](Index, Number*, Bool, Index, Number*, UserDataPtr) -> Bool { return TRUE; };
    const auto no_jacobian = [](Index, Number*, Bool, Index, Index, Index*, Index*, Number*, UserDataPtr) -> Bool {
        return TRUE;
    };
    const double begun = bench::cpu_seconds();
    IpoptProblem problem = CreateIpoptProblem(membrane.n, membrane.lower.data(), upper.data(), 0, nullptr, nullptr, 0,
                                              static_cast<Index>(membrane.entries.size()), 0, value, no_rows, slopes,
                                              no_jacobian, ipopt_hessian);
    using Text = std::string;
    AddIpoptIntOption(problem, Text("print_level").data(), 0);
    AddIpoptStrOption(problem, Text("sb").data(), Text("yes").data());
    AddIpoptStrOption(problem, Text("mu_strategy").data(), Text("adaptive").data());
    // Ipopt's tolerance applies to each bound, so its error in the objective is that times their number.
    AddIpoptNumOption(problem, Text("tol").data(), 1e-10);
    double f = 0;
    const int status = IpoptSolve(problem, membrane.start.data(), nullptr, &f, nullptr, nullptr, nullptr, &membrane);
    FreeIpoptProblem(problem);
    bench::require(status == Solve_Succeeded, "Ipopt");
    return {bench::cpu_seconds() - begun, membrane.energy(membrane.start.data(), nullptr)};
}

// A chain of stiffening springs, each also drawn toward 1, where the minimum is.
int chain(int64_t n, const double* x, double* f, double* gradient, void*) {
    double sum = 0, from_left = 0;
    for (int64_t i = 0; i < n; ++i) {
        const double gap = x[i] - 1, stretch = i + 1 < n ? x[i + 1] - x[i] : 0, square = stretch * stretch;
        const double force = stretch * (10 + 4 * square);
        sum += gap * gap / 2 + square * (5 + square);
        if (gradient) gradient[i] = gap + from_left - force;
        from_left = force;
    }
    return *f = sum, 0;
}

int chain_product(int64_t n, const double* x, double, int64_t, const double*, const double* v, double* product, void*) {
    double from_left = 0;
    for (int64_t i = 0; i < n; ++i) {
        const double force = i + 1 < n ? (10 + 12 * (x[i + 1] - x[i]) * (x[i + 1] - x[i])) * (v[i + 1] - v[i]) : 0;
        product[i] = v[i] + from_left - force;
        from_left = force;
    }
    return 0;
}

Outcome chain_by_trust_cg(int64_t n) {
    std::vector<double> x(n);
    for (int64_t i = 0; i < n; ++i) x[i] = 3 + std::sin(1e-3 * static_cast<double>(i) * static_cast<double>(i % 1000));
    const double begun = bench::cpu_seconds();
    const bench::Solver solver(n);
    solver.set("method", "trust-cg");
    solver.check(thalweg_set_objective(solver, chain, THALWEG_DERIVATIVES, nullptr));
    solver.check(thalweg_set_hessian_product(solver, chain_product, nullptr));
    const int status = thalweg_minimize(solver, x.data());
    bench::require(status == THALWEG_OK && std::abs(x[n / 2] - 1) < 1e-6, thalweg_message(solver));
    return {bench::cpu_seconds() - begun, solver.result("objective")};
}

}  // namespace

int main() {
    bench::heading("An obstacle problem with its sparse Hessian");
    const auto ours = bench::isolated([] { return obstacle_by_thalweg(300); });
    const auto theirs = bench::isolated([] { return obstacle_by_ipopt(300); });
    bench::require(ours.result.objective <= theirs.result.objective + 1e-7, "an objective as low as Ipopt's");
    bench::require(theirs.result.objective <= ours.result.objective + 1e-5, "the same minimum as Ipopt's");
    bench::compare("300 by 300", "s", ours.result.seconds, "Ipopt", theirs.result.seconds);
    bench::compare("300 by 300, peak memory", "MB", ours.peak_bytes / 1e6, "Ipopt", theirs.peak_bytes / 1e6);
    const auto larger = bench::isolated([] { return obstacle_by_thalweg(949); });
    bench::figure("ten times the size: time (a factor: 32)", "times", larger.result.seconds / ours.result.seconds);
    bench::figure("ten times the size: memory (a factor: 12)", "times", larger.peak_bytes / ours.peak_bytes);

    bench::heading("trust-cg on Hessian products");
    const double idle = bench::isolated([] { return chain_by_trust_cg(10); }).peak_bytes;
    for (const auto& [n, name] : {std::pair{1000000, "n = 1e6"}, std::pair{10000000, "n = 1e7"}}) {
        const auto run = bench::isolated([n = n] { return chain_by_trust_cg(n); });
        bench::figure(name, "s", run.result.seconds);
        bench::figure(std::string(name) + ", peak memory with the caller's x", "vectors",
                      (run.peak_bytes - idle) / (8.0 * n));
    }
}
