// A sparse nonlinear program as a sum of small terms, with exact derivatives, and its solution by us and by Ipopt.
#ifndef THALWEG_BENCH_SPARSE_MODEL_HPP
#define THALWEG_BENCH_SPARSE_MODEL_HPP

#include <IpStdCInterface.h>

#include <cmath>
#include <functional>
#include <vector>

#include "harness.hpp"

namespace bench {

constexpr int MOST_VARIABLES = 4, OBJECTIVE = -1;
constexpr double ABSENT = 1e20;

// A value with its gradient, and the lower triangle of its Hessian, in a term's variables.
struct Jet {
    Jet(double constant = 0) : value(constant) {}

    double value, slope[MOST_VARIABLES]{}, curvature[MOST_VARIABLES][MOST_VARIABLES]{};
};

// The chain rule for f(a, b), given f and its derivatives.
inline Jet chain(const Jet& a, const Jet& b, double f, double fa, double fb, double faa, double fab) {
    Jet result(f);
    for (int i = 0; i < MOST_VARIABLES; ++i) {
        result.slope[i] = fa * a.slope[i] + fb * b.slope[i];
        for (int j = 0; j <= i; ++j) {
            result.curvature[i][j] = fa * a.curvature[i][j] + fb * b.curvature[i][j] + faa * a.slope[i] * a.slope[j] +
                                     fab * (a.slope[i] * b.slope[j] + a.slope[j] * b.slope[i]);
        }
    }
    return result;
}

inline Jet operator+(const Jet& a, const Jet& b) { return chain(a, b, a.value + b.value, 1, 1, 0, 0); }
inline Jet operator-(const Jet& a, const Jet& b) { return chain(a, b, a.value - b.value, 1, -1, 0, 0); }
inline Jet operator*(const Jet& a, const Jet& b) { return chain(a, b, a.value * b.value, b.value, a.value, 0, 1); }
inline Jet sin(const Jet& a) { return chain(a, 0, std::sin(a.value), std::cos(a.value), 0, -std::sin(a.value), 0); }
inline Jet cos(const Jet& a) { return chain(a, 0, std::cos(a.value), -std::sin(a.value), 0, -std::cos(a.value), 0); }

class SparseModel {
public:
    using Formula = std::function<Jet(const Jet*)>;

    int variable(double first, double least = -ABSENT, double most = ABSENT) {
        start.push_back(first);
        lower.push_back(least);
        upper.push_back(most);
        return n() - 1;
    }
    int row(double least, double most) {
        row_lower.push_back(least);
        row_upper.push_back(most);
        return m() - 1;
    }
    // Adds a function of distinct variables to a row, or to the objective.
    void add(int row, std::vector<int> variables, Formula formula, bool is_linear = false) {
        for (size_t i = 0; i < variables.size(); ++i) {
            if (row != OBJECTIVE) jacobian_pattern.add(row, variables[i]);
            for (size_t j = 0; j <= i && !is_linear; ++j) {
                hessian_pattern.add(std::max(variables[i], variables[j]), std::min(variables[i], variables[j]));
            }
        }
        terms_.push_back({row, std::move(variables), std::move(formula), is_linear, {}});
    }
    void add_linear(int row, int index, double factor) {
        add(row, {index}, [factor](const Jet* x) { return factor * x[0]; }, true);
    }

    int n() const { return static_cast<int>(start.size()); }
    int m() const { return static_cast<int>(row_lower.size()); }

    // Each of these writes the outputs that are not null.
    void objective(const double* x, double* f, double* gradient) {
        if (f) *f = 0;
        if (gradient) std::fill_n(gradient, n(), 0.0);
        visit(x, [&](const Term& term) {
            if (term.row != OBJECTIVE) return;
            if (f) *f += term.jet.value;
            for (size_t i = 0; gradient && i < term.variables.size(); ++i) gradient[term.variables[i]] += term.jet.slope[i];
        });
    }
    void constraints(const double* x, double* c, double* jacobian) {
        if (c) std::fill_n(c, m(), 0.0);
        visit(x, [&](const Term& term) {
            if (term.row == OBJECTIVE) return;
            if (c) c[term.row] += term.jet.value;
            if (jacobian) jacobian = std::copy_n(term.jet.slope, term.variables.size(), jacobian);
        });
    }
    void hessian(const double* x, double weight, const double* multipliers, double* values) {
        visit(x, [&](const Term& term) {
            const double factor = term.row == OBJECTIVE ? weight : multipliers[term.row];
            for (size_t i = 0; i < term.variables.size() && !term.is_linear; ++i) {
                for (size_t j = 0; j <= i; ++j) *values++ = factor * term.jet.curvature[i][j];
            }
        });
    }

    // Positions may repeat, and their values then add.
    struct Pattern {
        void add(int row, int column) {
            rows.push_back(row);
            columns.push_back(column);
        }
        int count() const { return static_cast<int>(rows.size()); }
        void write(Index* its_rows, Index* its_columns) const {
            std::copy(rows.begin(), rows.end(), its_rows);
            std::copy(columns.begin(), columns.end(), its_columns);
        }

        std::vector<int64_t> rows, columns;
    };

    std::vector<double> start, lower, upper, row_lower, row_upper;
    Pattern jacobian_pattern, hessian_pattern;
    // The time in these functions, and how often they were asked at a new point.
    double seconds = 0, evaluations = 0;

private:
    struct Term {
        int row;
        std::vector<int> variables;
        Formula formula;
        bool is_linear;
        Jet jet;
    };

    template <class Visitor>
    void visit(const double* x, Visitor visitor) {
        const double began = cpu_seconds();
        if (last_.empty() || !std::equal(last_.begin(), last_.end(), x)) {
            last_.assign(x, x + n());
            ++evaluations;
            for (Term& term : terms_) {
                Jet inputs[MOST_VARIABLES];
                for (size_t i = 0; i < term.variables.size(); ++i) {
                    inputs[i].value = x[term.variables[i]];
                    inputs[i].slope[i] = 1;
                }
                term.jet = term.formula(inputs);
            }
        }
        for (const Term& term : terms_) visitor(term);
        seconds += cpu_seconds() - began;
    }

    std::vector<Term> terms_;
    std::vector<double> last_;
};

struct Solved {
    bool has_converged;
    double own_seconds, evaluations, objective;
};

inline SparseModel& model_of(void* user) { return *static_cast<SparseModel*>(user); }

inline Solved solve_with_thalweg(SparseModel model, bool has_hessian) {
    const auto objective = [](int64_t, const double* x, double* f, double* gradient, void* user) {
        model_of(user).objective(x, f, gradient);
        return THALWEG_OK;
    };
    const auto constraints = [](int64_t, const double* x, int64_t, double* c, double* jacobian, void* user) {
        model_of(user).constraints(x, c, jacobian);
        return THALWEG_OK;
    };
    const auto hessian = [](int64_t, const double* x, double weight, int64_t, const double* y, double* values,
                            void* user) {
        model_of(user).hessian(x, weight, y, values);
        return THALWEG_OK;
    };
    const double began = cpu_seconds();
    const Solver solver(model.n());
    const auto set_sparsity = [&](int matrix, const SparseModel::Pattern& pattern) {
        solver.check(thalweg_set_sparsity(solver, matrix, pattern.count(), pattern.rows.data(), pattern.columns.data()));
    };
    solver.check(thalweg_set_bounds(solver, model.lower.data(), model.upper.data()));
    solver.check(thalweg_set_objective(solver, objective, THALWEG_DERIVATIVES, &model));
    solver.check(thalweg_set_constraints(solver, model.m(), constraints, THALWEG_DERIVATIVES, model.row_lower.data(),
                                         model.row_upper.data(), &model));
    set_sparsity(THALWEG_CONSTRAINT_JACOBIAN, model.jacobian_pattern);
    if (has_hessian) {
        solver.check(thalweg_set_hessian(solver, hessian, &model));
        set_sparsity(THALWEG_HESSIAN, model.hessian_pattern);
    }
    const int status = solver.check(thalweg_minimize(solver, model.start.data()));
    return {status == THALWEG_OK, cpu_seconds() - began - model.seconds, model.evaluations, solver.result("objective")};
}

inline Solved solve_with_ipopt(SparseModel model, bool has_hessian) {
    const auto objective = [](Index, Number* x, Bool, Number* f, void* user) -> Bool {
        model_of(user).objective(x, f, nullptr);
        return TRUE;
    };
    const auto gradient = [](Index, Number* x, Bool, Number* slopes, void* user) -> Bool {
        model_of(user).objective(x, nullptr, slopes);
        return TRUE;
    };
    const auto constraints = [](Index, Number* x, Bool, Index, Number* c, void* user) -> Bool {
        model_of(user).constraints(x, c, nullptr);
        return TRUE;
    };
    const auto jacobian = [](Index, Number* x, Bool, Index, Index, Index* rows, Index* columns, Number* values,
                             void* user) -> Bool {
        values ? model_of(user).constraints(x, nullptr, values) : model_of(user).jacobian_pattern.write(rows, columns);
        return TRUE;
    };
    const auto hessian = [](Index, Number* x, Bool, Number weight, Index, Number* y, Bool, Index, Index* rows,
                            Index* columns, Number* values, void* user) -> Bool {
        values ? model_of(user).hessian(x, weight, y, values) : model_of(user).hessian_pattern.write(rows, columns);
        return TRUE;
    };
    const double began = cpu_seconds();
    const IpoptProblem problem =
        CreateIpoptProblem(model.n(), model.lower.data(), model.upper.data(), model.m(), model.row_lower.data(),
                           model.row_upper.data(), model.jacobian_pattern.count(), model.hessian_pattern.count(), 0,
                           objective, constraints, gradient, jacobian, hessian);
    // Ipopt's C interface takes its texts as mutable.
    AddIpoptIntOption(problem, std::string("print_level").data(), 0);
    AddIpoptStrOption(problem, std::string("sb").data(), std::string("yes").data());
    AddIpoptStrOption(problem, std::string("hessian_approximation").data(),
                      std::string(has_hessian ? "exact" : "limited-memory").data());
    double value = 0;
    const auto status = IpoptSolve(problem, model.start.data(), nullptr, &value, nullptr, nullptr, nullptr, &model);
    FreeIpoptProblem(problem);
    const bool has_converged = status == Solve_Succeeded || status == Solved_To_Acceptable_Level;
    return {has_converged, cpu_seconds() - began - model.seconds, model.evaluations, value};
}

}  // namespace bench

#endif
