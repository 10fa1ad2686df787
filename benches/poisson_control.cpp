// Optimal control of a Poisson equation with bounded controls, beside Ipopt: time and peak memory.
//
// On the unit square, minimise the integral of (y - target)^2 / 2 + WEIGHT u^2 / 2, where -laplacian(y) = u,
// y = 0 on the boundary and |u| <= LIMIT. Both solvers get the same callbacks, with exact sparse derivatives.
#include <IpStdCInterface.h>

#include <cmath>
#include <vector>

#include "harness.hpp"

namespace {

constexpr double WEIGHT = 1e-4, LIMIT = 20, ABSENT = 1e20;

// The states come first, and then the controls.
struct Grid {
    explicit Grid(int side) : cells(side * side), area(1.0 / ((side + 1.0) * (side + 1.0))) {
        for (int i = 0; i < side; ++i) {
            for (int j = 0; j < side; ++j) {
                const int cell = i * side + j;
                const double s = (i + 1.0) / (side + 1), t = (j + 1.0) / (side + 1);
                target.push_back(std::sin(2 * M_PI * s) * std::sin(M_PI * t) * std::exp(s) / 3);
                add(cell, cell, 4);
                add(cell, cells + cell, -area);
                if (i > 0) add(cell, cell - side, -1);
                if (j > 0) add(cell, cell - 1, -1);
                if (i + 1 < side) add(cell, cell + side, -1);
                if (j + 1 < side) add(cell, cell + 1, -1);
            }
        }
    }

    void add(int row, int column, double value) {
        rows.push_back(row);
        columns.push_back(column);
        values.push_back(value);
    }
    double curvature(int index) const { return index < cells ? 1 : WEIGHT; }
    double offset(const double* x, int index) const { return index < cells ? x[index] - target[index] : x[index]; }

    // The integral over the area of a cell, which keeps Ipopt's absolute tolerances meaningful.
    double objective(const double* x) const {
        double sum = 0;
        for (int i = 0; i < 2 * cells; ++i) sum += 0.5 * curvature(i) * offset(x, i) * offset(x, i);
        return sum;
    }
    void gradient(const double* x, double* slopes) const {
        for (int i = 0; i < 2 * cells; ++i) slopes[i] = curvature(i) * offset(x, i);
    }
    void constraints(const double* x, double* c) const {
        std::fill_n(c, cells, 0.0);
        for (size_t k = 0; k < values.size(); ++k) c[rows[k]] += values[k] * x[columns[k]];
    }
    void hessian(double weight, double* diagonal) const {
        for (int i = 0; i < 2 * cells; ++i) diagonal[i] = weight * curvature(i);
    }
    std::vector<double> bounds(double sign) const {
        std::vector<double> limits(cells, sign * ABSENT);
        limits.resize(2 * cells, sign * LIMIT);
        return limits;
    }

    int cells;
    double area;
    std::vector<double> target, values;
    std::vector<int> rows, columns;
};

struct Result {
    double seconds, objective, violation;
};

Result assess(const Grid& grid, const std::vector<double>& x, double start) {
    Result result{bench::cpu_seconds() - start, grid.objective(x.data()), 0};
    std::vector<double> c(grid.cells);
    grid.constraints(x.data(), c.data());
    for (double value : c) result.violation = std::max(result.violation, std::abs(value));
    return result;
}

const Grid& grid_of(void* user) { return *static_cast<const Grid*>(user); }

void pose_with_callbacks(const bench::Solver& solver, Grid& grid, const std::vector<double>& zeros) {
    const auto objective = [](int64_t, const double* x, double* f, double* gradient, void* user) {
        *f = grid_of(user).objective(x);
        if (gradient) grid_of(user).gradient(x, gradient);
        return THALWEG_OK;
    };
    const auto constraints = [](int64_t, const double* x, int64_t, double* c, double* jacobian, void* user) {
        grid_of(user).constraints(x, c);
        if (jacobian) std::copy(grid_of(user).values.begin(), grid_of(user).values.end(), jacobian);
        return THALWEG_OK;
    };
    const auto hessian = [](int64_t, const double*, double weight, int64_t, const double*, double* values, void* user) {
        grid_of(user).hessian(weight, values);
        return THALWEG_OK;
    };
    solver.check(thalweg_set_objective(solver, objective, THALWEG_DERIVATIVES, &grid));
    solver.check(thalweg_set_constraints(solver, grid.cells, constraints, THALWEG_DERIVATIVES, zeros.data(),
                                         zeros.data(), &grid));
    solver.check(thalweg_set_hessian(solver, hessian, &grid));
    std::vector<int64_t> rows(grid.rows.begin(), grid.rows.end()), columns(grid.columns.begin(), grid.columns.end());
    solver.check(thalweg_set_sparsity(solver, THALWEG_CONSTRAINT_JACOBIAN, rows.size(), rows.data(), columns.data()));
    for (int i = 0; i < 2 * grid.cells; ++i) rows[i] = i;
    solver.check(thalweg_set_sparsity(solver, THALWEG_HESSIAN, 2 * grid.cells, rows.data(), rows.data()));
}

void pose_as_program(const bench::Solver& solver, Grid& grid, const std::vector<double>& zeros) {
    const int n = 2 * grid.cells;
    std::vector<int64_t> rows(grid.rows.begin(), grid.rows.end()), columns(grid.columns.begin(), grid.columns.end());
    solver.check(thalweg_set_linear_constraints(solver, grid.cells, rows.size(), rows.data(), columns.data(),
                                                grid.values.data(), zeros.data(), zeros.data()));
    std::vector<double> linear(n), diagonal(n);
    grid.gradient(zeros.data(), linear.data());
    grid.hessian(1, diagonal.data());
    for (int i = 0; i < n; ++i) rows[i] = i;
    solver.check(thalweg_set_quadratic(solver, grid.objective(zeros.data()), linear.data(), n, rows.data(), rows.data(),
                                       diagonal.data()));
}

template <class Pose>
Result run_thalweg(int side, Pose pose) {
    Grid grid(side);
    std::vector<double> x(2 * grid.cells);
    const double start = bench::cpu_seconds();
    const bench::Solver solver(2 * grid.cells);
    solver.check(thalweg_set_bounds(solver, grid.bounds(-1).data(), grid.bounds(1).data()));
    pose(solver, grid, x);
    const int status = solver.check(thalweg_minimize(solver, x.data()));
    bench::require(status == THALWEG_OK, thalweg_message(solver));
    return assess(grid, x, start);
}

IpoptProblem pose_for_ipopt(const Grid& grid, std::vector<double>& zeros) {
    const auto objective = [](Index, Number* x, Bool, Number* f, void* user) -> Bool {
        *f = grid_of(user).objective(x);
        return TRUE;
    };
    const auto gradient = [](Index, Number* x, Bool, Number* slopes, void* user) -> Bool {
        grid_of(user).gradient(x, slopes);
        return TRUE;
    };
    const auto constraints = [](Index, Number* x, Bool, Index, Number* c, void* user) -> Bool {
        grid_of(user).constraints(x, c);
        return TRUE;
    };
    const auto jacobian = [](Index, Number*, Bool, Index, Index count, Index* rows, Index* columns, Number* values,
                             void* user) -> Bool {
        if (values) {
            std::copy_n(grid_of(user).values.data(), count, values);
        } else {
            std::copy_n(grid_of(user).rows.data(), count, rows);
            std::copy_n(grid_of(user).columns.data(), count, columns);
        }
        return TRUE;
    };
    const auto hessian = [](Index n, Number*, Bool, Number weight, Index, Number*, Bool, Index, Index* rows,
                            Index* columns, Number* values, void* user) -> Bool {
        if (values) grid_of(user).hessian(weight, values);
        for (int i = 0; i < n && !values; ++i) rows[i] = columns[i] = i;
        return TRUE;
    };
    const int n = 2 * grid.cells, entries = static_cast<int>(grid.values.size());
    return CreateIpoptProblem(n, grid.bounds(-1).data(), grid.bounds(1).data(), grid.cells, zeros.data(), zeros.data(),
                              entries, n, 0, objective, constraints, gradient, jacobian, hessian);
}

Result run_ipopt(int side, std::string barrier_strategy) {
    Grid grid(side);
    std::vector<double> x(2 * grid.cells);
    const double start = bench::cpu_seconds();
    const IpoptProblem problem = pose_for_ipopt(grid, x);
    // Ipopt's C interface takes its texts as mutable.
    AddIpoptIntOption(problem, std::string("print_level").data(), 0);
    AddIpoptStrOption(problem, std::string("sb").data(), std::string("yes").data());
    AddIpoptStrOption(problem, std::string("mu_strategy").data(), barrier_strategy.data());
    const auto status = IpoptSolve(problem, x.data(), nullptr, nullptr, nullptr, nullptr, nullptr, &grid);
    bench::require(status == Solve_Succeeded, "Ipopt did not converge");
    const Result result = assess(grid, x, start);
    FreeIpoptProblem(problem);
    return result;
}

}  // namespace

int main(int count, char** arguments) {
    const int side = count > 1 ? std::atoi(arguments[1]) : 300;
    bench::require(side >= 2 && side <= 5000, "the grid's side must be from 2 to 5000");
    bench::heading("Poisson control, " + std::to_string(2 * side * side) + " variables");
    const auto monotone = bench::isolated([&] { return run_ipopt(side, "monotone"); });
    const auto adaptive = bench::isolated([&] { return run_ipopt(side, "adaptive"); });
    const auto& peer = adaptive.result.seconds < monotone.result.seconds ? adaptive : monotone;
    const auto report = [&](const std::string& form, const bench::Isolated<Result>& ours) {
        const bool is_as_accurate = ours.result.objective <= peer.result.objective * (1 + 2e-8);
        bench::require(is_as_accurate && ours.result.violation <= 1e-10, "a less accurate answer than Ipopt's");
        bench::compare(form + ": time", "s", ours.result.seconds, "Ipopt", peer.result.seconds);
        bench::compare(form + ": peak memory", "MB", ours.peak_bytes / 1e6, "Ipopt", peer.peak_bytes / 1e6);
    };
    report("by callbacks", bench::isolated([&] { return run_thalweg(side, pose_with_callbacks); }));
    report("as a QP", bench::isolated([&] { return run_thalweg(side, pose_as_program); }));
}
