// Whole fits to the same accuracy, beside MINPACK and Ceres. Each solver's model does the same arithmetic, and writes
// the Jacobian in the layout that the solver prefers.
#include <ceres/ceres.h>
#include <cminpack.h>

#include <cmath>
#include <vector>

#include "harness.hpp"

namespace {

using Vector = std::vector<double>;

// The peers' tolerance, to which their sums of squares must agree with ours. Our options are the defaults.
constexpr double accuracy = 1e-10;

double scatter(int i) { return std::sin(1.7 * i * i); }

struct Timing {
    double seconds, objective;
};

void require_same_answer(const Timing& ours, const Timing& theirs, const std::string& peer) {
    bench::require(std::fabs(ours.objective / theirs.objective - 1) <= accuracy, peer + " found another answer");
}

// A sum of terms with `Width` parameters each, fitted to its own values plus scatter.
template <class Term, int Width>
struct Curve {
    int m;
    Vector start, observed;

    Curve(int points, const Vector& truth, const Vector& first) : m(points), start(first), observed(points) {
        Vector exact(m);
        evaluate(truth.data(), exact.data(), nullptr, 0, 0);
        for (int i = 0; i < m; ++i) observed[i] = exact[i] + 0.01 * scatter(i);
    }
    int n() const { return static_cast<int>(start.size()); }

    // Either output may be null. Entry (i, j) goes to jacobian[i * row_stride + j * column_stride].
    void evaluate(const double* x, double* residuals, double* jacobian, int row_stride, int column_stride) const {
        const int terms = n() / Width;
        for (int i = 0; i < m; ++i) {
            double sum = -observed[i], slopes[Width];
            for (int k = 0; k < terms; ++k) {
                sum += Term::value(x + k * Width, i * (10.0 / m), slopes);
                if (!jacobian) continue;
                for (int j = 0; j < Width; ++j) jacobian[i * row_stride + (k * Width + j) * column_stride] = slopes[j];
            }
            if (residuals) residuals[i] = sum;
        }
    }
};

struct Decay {
    static double value(const double* p, double t, double* slopes) {
        slopes[0] = std::exp(-p[1] * t);
        slopes[1] = -t * p[0] * slopes[0];
        return p[0] * slopes[0];
    }
};

// A skewed Lorentzian line: height, skew, centre and sharpness.
struct Peak {
    static double value(const double* p, double t, double* slopes) {
        const double u = (t - p[2]) * p[3], shape = 1 / (1 + u * u), value = (p[0] + p[1] * u) * shape;
        const double by_u = (p[1] - 2 * u * value) * shape;
        slopes[0] = shape, slopes[1] = u * shape, slopes[2] = -by_u * p[3], slopes[3] = by_u * (t - p[2]);
        return value;
    }
};

template <class Model>
Timing with_thalweg(const Model& model, int calls) {
    const auto residuals = [](int64_t, const double* x, int64_t m, double* values, double* jacobian, void* user) {
        static_cast<const Model*>(user)->evaluate(x, values, jacobian, 1, static_cast<int>(m));
        return THALWEG_OK;
    };
    bench::Solver solver(model.n());
    solver.check(thalweg_set_residuals(solver, model.m, residuals, THALWEG_COLUMN_MAJOR, const_cast<Model*>(&model)));
    Vector x;
    const double seconds = bench::best_seconds(15, calls, [&] {
        x = model.start;
        if (thalweg_minimize(solver, x.data()) != THALWEG_OK) bench::require(false, thalweg_message(solver));
    });
    return {seconds, solver.result("objective")};
}

template <class Model>
Timing with_minpack(const Model& model, int calls) {
    const auto residuals = [](void* user, int, int, const double* x, double* values, double* jacobian, int stride,
                              int flag) {
        static_cast<const Model*>(user)->evaluate(x, flag == 1 ? values : nullptr, flag == 2 ? jacobian : nullptr, 1,
                                                  stride);
        return 0;
    };
    const int m = model.m, n = model.n();
    Vector x, values(m), jacobian(m * n), work(5 * n + m);
    std::vector<int> pivots(n);
    const double seconds = bench::best_seconds(15, calls, [&] {
        x = model.start;
        lmder1(residuals, const_cast<Model*>(&model), m, n, x.data(), values.data(), jacobian.data(), m, accuracy,
               pivots.data(), work.data(), 5 * n + m);
    });
    return {seconds, 0.5 * std::pow(enorm(m, values.data()), 2)};
}

ceres::Solver::Options ceres_options(ceres::LinearSolverType solver) {
    ceres::Solver::Options options;
    options.linear_solver_type = solver;
    options.function_tolerance = accuracy;
    options.logging_type = ceres::SILENT;
    return options;
}

template <class Model>
struct CurveCost : ceres::CostFunction {
    const Model& model;
    explicit CurveCost(const Model& curve) : model(curve) {
        set_num_residuals(model.m);
        mutable_parameter_block_sizes()->push_back(model.n());
    }
    bool Evaluate(const double* const* x, double* residuals, double** jacobians) const override {
        model.evaluate(x[0], residuals, jacobians ? jacobians[0] : nullptr, model.n(), 1);
        return true;
    }
};

// With the faster of its two dense solvers.
template <class Model>
Timing with_ceres(const Model& model) {
    Vector x = model.start;
    ceres::Problem problem;
    problem.AddResidualBlock(new CurveCost<Model>(model), nullptr, x.data());
    ceres::Solver::Summary summary;
    double best = INFINITY;
    for (const auto solver : {ceres::DENSE_QR, ceres::DENSE_NORMAL_CHOLESKY}) {
        best = std::min(best, bench::best_seconds(15, 1, [&] {
                            std::copy(model.start.begin(), model.start.end(), x.begin());
                            ceres::Solve(ceres_options(solver), &problem, &summary);
                        }));
    }
    return {best, summary.final_cost};
}

// A field on a square grid, from a cubic response at each node and the sine of each difference between neighbours.
namespace field {

constexpr int side = 317, n = side * side;

double truth(int node) { return std::sin(0.05 * (node % side)) * std::cos(0.03 * (node / side)); }

struct Node : ceres::SizedCostFunction<1, 1> {
    double observed;
    explicit Node(int node) : observed(truth(node) + std::pow(truth(node), 3) + 0.05 * scatter(node)) {}
    static double misfit(double u, double observed, double* slope) {
        if (slope) *slope = 1 + 3 * u * u;
        return u + u * u * u - observed;
    }
    bool Evaluate(const double* const* x, double* residual, double** slopes) const override {
        *residual = misfit(*x[0], observed, slopes ? slopes[0] : nullptr);
        return true;
    }
};

struct Edge : ceres::SizedCostFunction<1, 1, 1> {
    static double misfit(double from, double to, double* by_from, double* by_to) {
        if (by_from) *by_from = -(*by_to = 3 * std::cos(to - from));
        return 3 * std::sin(to - from);
    }
    bool Evaluate(const double* const* x, double* residual, double** slopes) const override {
        *residual = misfit(*x[0], *x[1], slopes ? slopes[0] : nullptr, slopes ? slopes[1] : nullptr);
        return true;
    }
};

template <class Visit>
void for_each_edge(Visit visit) {
    for (int node = 0; node < n; ++node) {
        if (node % side + 1 < side) visit(node, node + 1);
        if (node + side < n) visit(node, node + side);
    }
}

int residuals(int64_t, const double* x, int64_t, double* values, double* slopes, void* user) {
    const Vector& observed = *static_cast<const Vector*>(user);
    for (int node = 0; node < n; ++node) *values++ = Node::misfit(x[node], observed[node], slopes ? slopes++ : nullptr);
    for_each_edge([&](int from, int to) {
        *values++ = Edge::misfit(x[from], x[to], slopes, slopes ? slopes + 1 : nullptr);
        if (slopes) slopes += 2;
    });
    return THALWEG_OK;
}

Timing with_thalweg() {
    const double start = bench::cpu_seconds();
    Vector x(n), observed;
    std::vector<int64_t> rows, columns;
    int64_t m = 0;
    for (int node = 0; node < n; ++node)
        observed.push_back(Node(node).observed), rows.push_back(m++), columns.push_back(node);
    for_each_edge([&](int from, int to) {
        rows.insert(rows.end(), 2, m++);
        columns.insert(columns.end(), {from, to});
    });
    bench::Solver solver(n);
    solver.check(thalweg_set_residuals(solver, m, residuals, THALWEG_DERIVATIVES, &observed));
    solver.check(thalweg_set_sparsity(solver, THALWEG_RESIDUAL_JACOBIAN, static_cast<int64_t>(rows.size()), rows.data(),
                                      columns.data()));
    bench::require(thalweg_minimize(solver, x.data()) == THALWEG_OK, "the sparse fit did not converge");
    return {bench::cpu_seconds() - start, solver.result("objective")};
}

Timing with_ceres() {
    const double start = bench::cpu_seconds();
    Vector x(n);
    ceres::Problem problem;
    for (int node = 0; node < n; ++node) problem.AddResidualBlock(new Node(node), nullptr, &x[node]);
    Edge* const edge = new Edge;
    for_each_edge([&](int from, int to) { problem.AddResidualBlock(edge, nullptr, &x[from], &x[to]); });
    ceres::Solver::Summary summary;
    ceres::Solve(ceres_options(ceres::SPARSE_NORMAL_CHOLESKY), &problem, &summary);
    return {bench::cpu_seconds() - start, summary.final_cost};
}

}  // namespace field

void small_fit() {
    const Curve<Decay, 2> model(40, {3, 1.5, 1, 0.2}, {2, 1, 2, 0.1});
    const Timing ours = with_thalweg(model, 500), minpack = with_minpack(model, 500);
    require_same_answer(ours, minpack, "MINPACK");
    bench::compare("4 parameters, 40 points, solver reused", "us", 1e6 * ours.seconds, "MINPACK",
                   1e6 * minpack.seconds);
}

void tall_fit() {
    Vector truth, start;
    for (int k = 0; k < 5; ++k) {
        truth.insert(truth.end(), {2 + std::sin(k), 0.3 * std::cos(k), 1 + 2 * k + 0.2 * std::cos(3 * k), 3 + 0.5 * k});
        start.insert(start.end(), {1, 0, 1.0 + 2 * k, 3});
    }
    const Curve<Peak, 4> model(10000, truth, start);
    const Timing ours = with_thalweg(model, 1);
    for (const auto& [peer, theirs] :
         {std::pair{"MINPACK", with_minpack(model, 1)}, std::pair{"Ceres", with_ceres(model)}}) {
        require_same_answer(ours, theirs, peer);
        bench::compare("20 parameters, 10,000 points", "ms", 1e3 * ours.seconds, peer, 1e3 * theirs.seconds);
    }
}

void sparse_fit() {
    const auto ours = bench::isolated(field::with_thalweg), theirs = bench::isolated(field::with_ceres);
    require_same_answer(ours.result, theirs.result, "Ceres");
    bench::compare("100,489 parameters, sparse", "s", ours.result.seconds, "Ceres", theirs.result.seconds);
    bench::compare("  peak memory", "MB", ours.peak_bytes / 1e6, "Ceres", theirs.peak_bytes / 1e6);
}

}  // namespace

int main() {
    bench::heading("Whole fits");
    small_fit();
    tall_fit();
    sparse_fit();
}
