// Thalweg for C++17. Each member stands for the C function of its name, which thalweg.h describes.
#ifndef THALWEG_HPP
#define THALWEG_HPP

#include <thalweg.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <initializer_list>
#include <iterator>
#include <limits>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace thalweg {

enum class Status : int {
    ok = THALWEG_OK, target_reached = THALWEG_TARGET_REACHED, max_evaluations = THALWEG_MAX_EVALUATIONS,
    max_iterations = THALWEG_MAX_ITERATIONS, max_time = THALWEG_MAX_TIME, stopped = THALWEG_STOPPED,
    stalled = THALWEG_STALLED, infeasible = THALWEG_INFEASIBLE, unbounded = THALWEG_UNBOUNDED,
    evaluate = THALWEG_EVALUATE, wait = THALWEG_WAIT, invalid_argument = THALWEG_INVALID_ARGUMENT,
    unsupported = THALWEG_UNSUPPORTED, wrong_state = THALWEG_WRONG_STATE, bad_start = THALWEG_BAD_START,
    bad_derivative = THALWEG_BAD_DERIVATIVE, out_of_memory = THALWEG_OUT_OF_MEMORY, io_error = THALWEG_IO_ERROR,
    internal_error = THALWEG_INTERNAL_ERROR,
};

enum class Outcome : int { ok = THALWEG_OK, cannot_evaluate = THALWEG_CANNOT_EVALUATE, abort = THALWEG_ABORT };

enum class Derivatives : int {
    values_only = THALWEG_VALUES_ONLY, supplied = THALWEG_DERIVATIVES, column_major = THALWEG_COLUMN_MAJOR,
};

enum class Quantity : int {
    x = THALWEG_X, vector = THALWEG_VECTOR, weight = THALWEG_WEIGHT, multipliers = THALWEG_MULTIPLIERS,
    objective = THALWEG_OBJECTIVE, gradient = THALWEG_GRADIENT, residuals = THALWEG_RESIDUALS,
    residual_jacobian = THALWEG_RESIDUAL_JACOBIAN, constraints = THALWEG_CONSTRAINTS,
    constraint_jacobian = THALWEG_CONSTRAINT_JACOBIAN, hessian = THALWEG_HESSIAN,
    hessian_product = THALWEG_HESSIAN_PRODUCT, preconditioned = THALWEG_PRECONDITIONED,
};

enum class Operation : int { sum = THALWEG_SUM, max = THALWEG_MAX };

inline std::string_view version() { return thalweg_version(); }
inline std::string_view status_name(Status status) { return thalweg_status_name(static_cast<int>(status)); }

/// A refused call, or a solve that ended with a negative status.
class Error : public std::runtime_error {
public:
    Error(Status status, const std::string &message) : std::runtime_error(message), status_(status) {}
    Status status() const noexcept { return status_; }

private:
    Status status_;
};

/// A view of any contiguous range. It is empty where the C interface has NULL.
template <class T> class Span {
public:
    Span() = default;
    Span(T *data, std::size_t size) : data_(data), size_(data ? size : 0) {}
    template <class Range, class Data = decltype(std::data(std::declval<Range &>())),
              class = std::enable_if_t<std::is_convertible_v<Data, T *>>>
    Span(Range &&range) : Span(std::data(range), static_cast<std::size_t>(std::size(range))) {}
    /// A braced list lives only until the end of the call that it is passed to.
    Span(std::initializer_list<std::remove_const_t<T>> list) : Span(list.begin(), list.size()) {}

    T *data() const { return data_; }
    std::size_t size() const { return size_; }
    bool empty() const { return size_ == 0; }
    T *begin() const { return data_; }
    T *end() const { return data_ + size_; }
    T &operator[](std::size_t index) const { return data_[index]; }

private:
    T *data_ = nullptr;
    std::size_t size_ = 0;
};

using Input = Span<const double>;
using Output = Span<double>;
using Indices = Span<const std::int64_t>;

/// How a solve ended. The solver's getters have the other results.
struct Result {
    Status status;
    std::string message;
    std::vector<double> x;
    double objective; ///< NaN if no point could be evaluated.
    std::int64_t evaluations;
    std::int64_t iterations;

    bool converged() const { return status == Status::ok; }
};

struct JournalSizes {
    std::int64_t records, n, residuals, constraints;
};

/// What may be done to a solver while it runs. A monitor is given one.
class Progress {
public:
    explicit Progress(thalweg_solver *handle) : handle_(handle) {}

    /// For the C interface. The solver keeps ownership.
    thalweg_solver *handle() const { return handle_; }
    void stop() const { thalweg_stop(handle_); }
    std::string message() const { return thalweg_message(handle_); }

    std::int64_t get_int(const std::string &name) const { return get(thalweg_get_int, name); }
    double get_real(const std::string &name) const { return get(thalweg_get_real, name); }
    std::string get_string(const std::string &name) const { return get(thalweg_get_string, name); }
    std::vector<double> get_array(const std::string &name, std::size_t count) const {
        std::vector<double> values(count);
        check(thalweg_get_array(handle_, name.c_str(), std::int64_t(count), values.data()));
        return values;
    }

    std::size_t length(Quantity quantity) const {
        const std::int64_t count = thalweg_length(handle_, static_cast<int>(quantity));
        if (count < 0) check(static_cast<int>(count));
        return std::size_t(count);
    }

protected:
    Status check(int status) const {
        if (status < 0) throw Error(Status(status), message());
        return Status(status);
    }

    thalweg_solver *handle_;

private:
    template <class T> T get(int (*getter)(thalweg_solver *, const char *, T *), const std::string &name) const {
        T value{};
        check(getter(handle_, name.c_str(), &value));
        return value;
    }
};

namespace detail {

enum Slot { goal, constraints, hessian, product, preconditioner, monitor, logger, reduction, slots };

// On the heap, so that closures can point to it while the Solver moves.
struct State {
    thalweg_solver *handle = nullptr;
    std::shared_ptr<void> closures[slots];
    std::size_t entries[slots] = {};
    std::atomic<bool> failed{false};
    std::exception_ptr exception;

    ~State() { thalweg_destroy(handle); }
};

template <class F> struct Closure {
    F function;
    State *state;
};

template <class F, class... Values>
constexpr Derivatives offered =
    std::is_invocable_v<F &, Values &..., Output &> ? Derivatives::supplied : Derivatives::values_only;

// Keeps the first exception, on whichever thread, from crossing into C.
template <class F, class Body> int guard(void *user, Body body, bool after_failure = false) noexcept {
    auto &[function, state] = *static_cast<Closure<F> *>(user);
    if (state->failed && !after_failure) return THALWEG_ABORT;
    try {
        if constexpr (std::is_void_v<decltype(body(function))>) {
            body(function);
            return THALWEG_OK;
        } else {
            static_assert(std::is_same_v<decltype(body(function)), Outcome>, "return void or a thalweg::Outcome");
            return static_cast<int>(body(function));
        }
    } catch (...) {
        if (!state->failed.exchange(true)) state->exception = std::current_exception();
        return THALWEG_ABORT;
    }
}

// Arguments are passed as lvalues, from which a std::span can be made.
template <class F, class... Arguments> int forward(void *user, Arguments... arguments) noexcept {
    return guard<F>(user, [&](F &function) { return function(arguments...); });
}

template <class F> State &state_of(void *user) { return *static_cast<Closure<F> *>(user)->state; }
template <class T> Span<T> view(T *data, std::int64_t count) { return Span<T>(data, std::size_t(count)); }

template <class F> int objective(std::int64_t n, const double *x, double *f, double *gradient, void *user) {
    Input point = view(x, n);
    Output derivatives = view(gradient, n);
    return guard<F>(user, [&](F &function) {
        if constexpr (offered<F, Input> == Derivatives::supplied) {
            *f = function(point, derivatives);
        } else {
            *f = function(point);
        }
    });
}

template <class F>
int vector(Slot slot, std::int64_t n, const double *x, std::int64_t m, double *values, double *jacobian, void *user) {
    if constexpr (offered<F, Input, Output> == Derivatives::supplied) {
        return forward<F>(user, view(x, n), view(values, m), Output(jacobian, state_of<F>(user).entries[slot]));
    } else {
        return forward<F>(user, view(x, n), view(values, m));
    }
}

} // namespace detail

/// Owns a solver and its callbacks. Wherever a function is taken, `nullptr` means what NULL does in C.
///
/// A callback that returns no value of its own may return an Outcome. One that throws stops the solve,
/// and minimize, ask or tell then throws the same object.
class Solver : public Progress {
public:
    explicit Solver(std::size_t n) : Progress(nullptr), state_(std::make_unique<detail::State>()) {
        handle_ = state_->handle = thalweg_create(std::int64_t(n));
        if (!handle_) throw Error(Status::invalid_argument, "the number of variables is negative or too large");
    }
    Solver(Solver &&other) noexcept
        : Progress(std::exchange(other.handle_, nullptr)), state_(std::move(other.state_)) {}
    Solver &operator=(Solver &&other) noexcept {
        handle_ = std::exchange(other.handle_, nullptr);
        state_ = std::move(other.state_);
        return *this;
    }

    /// `double(Input x)` or `double(Input x, Output gradient)`. The gradient is empty when it is not wanted.
    template <class F> void set_objective(F function, Derivatives derivatives = detail::offered<F, Input>) {
        auto adapter = [](auto... arguments) { return detail::objective<F>(arguments...); };
        bind(detail::goal, function, adapter, [&](auto, thalweg_objective_fn callback, void *user) {
            return thalweg_set_objective(handle_, callback, static_cast<int>(derivatives), user);
        });
    }

    /// `void(Input x, Output values)` or `void(Input x, Output values, Output jacobian)`.
    template <class F>
    void set_residuals(std::size_t m, F function, Derivatives derivatives = detail::offered<F, Input, Output>) {
        auto adapter = [](auto... arguments) { return detail::vector<F>(detail::goal, arguments...); };
        bind(detail::goal, function, adapter, [&](auto, thalweg_vector_fn callback, void *user) {
            return thalweg_set_residuals(handle_, std::int64_t(m), callback, static_cast<int>(derivatives), user);
        });
    }

    /// With empty `rows` and `columns`, `values` is a dense matrix, or empty for a linear objective.
    void set_quadratic(double constant, Input linear, Input values = {}, Indices rows = {}, Indices columns = {}) {
        check(thalweg_set_quadratic(handle_, constant, optional(linear, length(Quantity::x), "linear"), count(values),
                                    optional(rows, values.size(), "rows"), optional(columns, values.size(), "columns"),
                                    values.data()));
    }

    /// Here and below, an empty `lower` or `upper` is no limit on that side.
    void set_bounds(Input lower, Input upper) {
        const std::size_t n = length(Quantity::x);
        check(thalweg_set_bounds(handle_, optional(lower, n, "lower"), optional(upper, n, "upper")));
    }

    /// The function is as for set_residuals.
    template <class F>
    void set_constraints(std::size_t m, F function, Input lower, Input upper,
                         Derivatives derivatives = detail::offered<F, Input, Output>) {
        auto adapter = [](auto... arguments) { return detail::vector<F>(detail::constraints, arguments...); };
        bind(detail::constraints, function, adapter, [&](auto, thalweg_vector_fn callback, void *user) {
            return thalweg_set_constraints(handle_, std::int64_t(m), callback, static_cast<int>(derivatives),
                                           optional(lower, m, "lower"), optional(upper, m, "upper"), user);
        });
    }

    /// With empty `rows` and `columns`, `values` is a dense matrix by rows.
    void set_linear_constraints(std::size_t m, Input values, Input lower, Input upper, Indices rows = {},
                                Indices columns = {}) {
        check(thalweg_set_linear_constraints(handle_, std::int64_t(m), count(values),
                                             optional(rows, values.size(), "rows"),
                                             optional(columns, values.size(), "columns"), values.data(),
                                             optional(lower, m, "lower"), optional(upper, m, "upper")));
    }

    /// `void(Input x, double weight, Input multipliers, Output values)`.
    template <class F> void set_hessian(F function) {
        auto adapter = [](auto n, auto x, auto weight, auto m, auto multipliers, auto values, auto user) {
            Output matrix(values, detail::state_of<F>(user).entries[detail::hessian]);
            return detail::forward<F>(user, detail::view(x, n), weight, detail::view(multipliers, m), matrix);
        };
        bind(detail::hessian, function, adapter, thalweg_set_hessian);
    }

    /// `void(Input x, double weight, Input multipliers, Input vector, Output product)`.
    template <class F> void set_hessian_product(F function) {
        auto adapter = [](auto n, auto x, auto weight, auto m, auto multipliers, auto vector, auto product, auto user) {
            using detail::view;
            return detail::forward<F>(user, view(x, n), weight, view(multipliers, m), view(vector, n),
                                      view(product, n));
        };
        bind(detail::product, function, adapter, thalweg_set_hessian_product);
    }

    /// `void(Input x, Input vector, Output result)`.
    template <class F> void set_preconditioner(F function) {
        auto adapter = [](auto n, auto x, auto vector, auto result, auto user) {
            return detail::forward<F>(user, detail::view(x, n), detail::view(vector, n), detail::view(result, n));
        };
        bind(detail::preconditioner, function, adapter, thalweg_set_preconditioner);
    }

    void set_sparsity(Quantity quantity, Indices rows, Indices columns) {
        check(thalweg_set_sparsity(handle_, static_cast<int>(quantity), count(rows), rows.data(),
                                   exact(columns, rows.size(), "columns")));
    }

    /// `void(const Progress &)`.
    template <class F> void set_monitor(F function) {
        auto adapter = [](auto solver, auto user) { return detail::forward<F>(user, Progress(solver)); };
        bind(detail::monitor, function, adapter, thalweg_set_monitor);
    }

    /// `void(std::string_view line)`.
    template <class F> void set_logger(F function) {
        auto adapter = [](auto line, auto user) {
            const bool carry_on = detail::forward<F>(user, std::string_view(line)) == THALWEG_OK;
            if (!carry_on) thalweg_stop(detail::state_of<F>(user).handle);
        };
        bind(detail::logger, function, adapter, thalweg_set_logger);
    }

    /// `void(Output values, Operation)`.
    template <class F> void set_reduction(F function) {
        auto adapter = [](auto values, auto length, auto operation, auto user) {
            // The other processes wait for this one, so it takes part even after another callback has thrown.
            auto combined = detail::view(values, length);
            return detail::guard<F>(user, [&](auto &reduce) { return reduce(combined, Operation(operation)); }, true);
        };
        bind(detail::reduction, function, adapter, thalweg_set_reduction);
    }

    /// Sets an option to a number, a text or a range of doubles.
    template <class T, class = std::enable_if_t<std::is_arithmetic_v<T>>> void set(const std::string &name, T value) {
        if constexpr (std::is_integral_v<T>) {
            check(thalweg_set_int(handle_, name.c_str(), std::int64_t(value)));
        } else {
            check(thalweg_set_real(handle_, name.c_str(), double(value)));
        }
    }
    void set(const std::string &name, std::string_view value) {
        check(thalweg_set_string(handle_, name.c_str(), std::string(value).c_str()));
    }
    void set(const std::string &name, Input values) {
        check(thalweg_set_array(handle_, name.c_str(), count(values), values.data()));
    }
    void set(const std::string &name, std::initializer_list<double> values) { set(name, Input(values)); }

    Result minimize(Input start) {
        prepare(start);
        std::vector<double> x(start.begin(), start.end());
        const Status status = after_callbacks(thalweg_minimize(handle_, x.data()));
        Result result{status, message(), std::move(x), std::numeric_limits<double>::quiet_NaN(), 0, 0};
        result.evaluations = get_int("evaluations");
        result.iterations = get_int("iterations");
        thalweg_get_real(handle_, "objective", &result.objective);
        return result;
    }

    void start(Input x) {
        prepare(x);
        after_callbacks(thalweg_start(handle_, x.data()));
    }
    Status ask(std::int64_t &ticket) { return after_callbacks(thalweg_ask(handle_, &ticket)); }
    Input input(std::int64_t ticket, Quantity quantity) {
        return Input(thalweg_input(handle_, ticket, static_cast<int>(quantity)), length(quantity));
    }
    Output output(std::int64_t ticket, Quantity quantity) {
        return Output(thalweg_output(handle_, ticket, static_cast<int>(quantity)), length(quantity));
    }
    void tell(std::int64_t ticket, Outcome outcome = Outcome::ok) {
        after_callbacks(thalweg_tell(handle_, ticket, static_cast<int>(outcome)));
    }

    JournalSizes read_journal(const std::string &path) {
        JournalSizes s{};
        check(thalweg_read_journal(handle_, path.c_str(), &s.records, &s.n, &s.residuals, &s.constraints));
        return s;
    }
    Outcome journal_record(std::int64_t index, Quantity quantity, Output values) {
        const Status status =
            check(thalweg_journal_record(handle_, index, static_cast<int>(quantity), count(values), values.data()));
        return static_cast<Outcome>(status);
    }

private:
    template <class T> static std::int64_t count(Span<T> span) { return std::int64_t(span.size()); }

    // C takes these arrays without a length, so only we can check it.
    template <class T> static T *exact(Span<T> span, std::size_t expected, const char *name) {
        if (span.size() != expected) {
            throw Error(Status::invalid_argument, std::string(name) + " has " + std::to_string(span.size()) +
                                                      " entries, but " + std::to_string(expected) + " are needed");
        }
        return span.data();
    }
    template <class T> static T *optional(Span<T> span, std::size_t expected, const char *name) {
        return span.empty() ? nullptr : exact(span, expected, name);
    }

    // The old closure is dropped only once the library has let go of it.
    template <class F, class Adapter, class Setter>
    void bind(detail::Slot slot, F &function, [[maybe_unused]] Adapter adapter, Setter setter) {
        std::shared_ptr<void> closure;
        if constexpr (std::is_null_pointer_v<F>) {
            check(setter(handle_, nullptr, nullptr));
        } else {
            closure.reset(new detail::Closure<F>{std::move(function), state_.get()});
            check(setter(handle_, adapter, closure.get()));
        }
        state_->closures[slot] = std::move(closure);
    }

    // A callback on another thread may not ask for the length of its matrix.
    void prepare(Input start) {
        exact(start, length(Quantity::x), "the start");
        state_->entries[detail::goal] = length(Quantity::residual_jacobian);
        state_->entries[detail::constraints] = length(Quantity::constraint_jacobian);
        state_->entries[detail::hessian] = length(Quantity::hessian);
    }

    Status after_callbacks(int status) {
        if (state_ && state_->failed.exchange(false)) std::rethrow_exception(std::exchange(state_->exception, {}));
        return check(status);
    }

    std::unique_ptr<detail::State> state_;
};

} // namespace thalweg

#endif
