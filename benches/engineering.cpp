// Optimal control by collocation, and optimal power flow, beside Ipopt: evaluations, and the time outside the functions.
#include <random>

#include "sparse_model.hpp"

namespace {

using bench::Jet;
using bench::SparseModel;

// A crane moves its load 12 m in 10 s with the least squared acceleration, and leaves it at rest. The states are the
// trolley's position and speed, and the rope's angle and its rate. Two-stage Radau collocation.
SparseModel crane(int intervals) {
    constexpr double GRAVITY = 9.81, ROPE = 6, DURATION = 10, GOAL = 12;
    constexpr double RADAU[2][2] = {{5.0 / 12, -1.0 / 12}, {0.75, 0.25}}, LIMITS[] = {20, 1.8, 0.11, 1};
    using State = std::vector<int>;
    SparseModel model;
    const auto state = [&](double position, bool is_fixed) {
        State indices;
        for (int i = 0; i < 4; ++i) {
            const double value = i == 0 ? position : 0;
            indices.push_back(model.variable(value, is_fixed ? value : -LIMITS[i], is_fixed ? value : LIMITS[i]));
        }
        return indices;
    };
    const double step = DURATION / intervals;
    State before = state(0, true);
    for (int k = 1; k <= intervals; ++k) {
        const State stages[] = {state(GOAL * k / intervals, false), state(GOAL * k / intervals, k == intervals)};
        const int push = model.variable(0, -1.5, 1.5);
        model.add(bench::OBJECTIVE, {push}, [=](const Jet* u) { return step * u[0] * u[0]; });
        for (int stage = 0; stage < 2; ++stage) {
            const int first = model.m();
            for (int i = 0; i < 4; ++i) {
                model.add_linear(model.row(0, 0), before[i], 1);
                model.add_linear(first + i, stages[stage][i], -1);
            }
            for (int other = 0; other < 2; ++other) {
                const double weight = step * RADAU[stage][other];
                model.add_linear(first, stages[other][1], weight);
                model.add_linear(first + 1, push, weight);
                model.add_linear(first + 2, stages[other][3], weight);
                model.add(first + 3, {stages[other][2], push},
                          [=](const Jet* v) { return -weight / ROPE * (GRAVITY * sin(v[0]) + v[1] * cos(v[0])); });
            }
        }
        before = stages[1];
    }
    return model;
}

// The power that leaves a bus by a line, from the voltages and the angles of its near and far ends.
struct Line {
    Jet real(const Jet* v) const {
        return conductance * v[0] * v[0] - v[0] * v[1] * (conductance * cos(v[2] - v[3]) + susceptance * sin(v[2] - v[3]));
    }
    Jet reactive(const Jet* v) const {
        return v[0] * v[1] * (susceptance * cos(v[2] - v[3]) - conductance * sin(v[2] - v[3])) - susceptance * v[0] * v[0];
    }

    double conductance, susceptance;
};

// The cheapest generation for random loads on a square mesh of buses, in which three in five lines across are missing.
SparseModel power_network(int side) {
    std::mt19937 engine(1);
    const auto uniform = [&](double low, double high) { return low + (high - low) * engine() / 4294967296.0; };
    struct Bus {
        int voltage, angle, real, reactive;
    };
    SparseModel model;
    std::vector<Bus> buses;
    const auto connect = [&](const Bus& a, const Bus& b) {
        const double reactance = uniform(0.01, 0.06), rating = uniform(1, 2.5);
        const Line line{0.15 / reactance, -1 / reactance};
        for (const auto& [near, far] : {std::pair(a, b), std::pair(b, a)}) {
            const std::vector<int> ends{near.voltage, far.voltage, near.angle, far.angle};
            model.add(near.real, ends, [=](const Jet* v) { return line.real(v); });
            model.add(near.reactive, ends, [=](const Jet* v) { return line.reactive(v); });
            model.add(model.row(-bench::ABSENT, rating * rating), ends, [=](const Jet* v) {
                const Jet real = line.real(v), reactive = line.reactive(v);
                return real * real + reactive * reactive;
            });
        }
    };
    for (int index = 0; index < side * side; ++index) {
        const double load = uniform(0, 0.5), swing = index == 0 ? 0 : bench::ABSENT;
        const Bus bus{model.variable(1, 0.94, 1.06), model.variable(0, -swing, swing), model.row(-load, -load),
                      model.row(-0.3 * load, -0.3 * load)};
        if (index % 7 == 0) {
            const int output = model.variable(0, 0, uniform(2.5, 5));
            const double price = uniform(10, 40), rise = uniform(0.5, 3);
            model.add(bench::OBJECTIVE, {output}, [=](const Jet* p) { return (price + rise * p[0]) * p[0]; });
            model.add_linear(bus.real, output, -1);
            model.add_linear(bus.reactive, model.variable(0, -1.5, 2), -1);
        }
        if (index % side > 0) connect(bus, buses[index - 1]);
        if (index >= side && (index % side == 0 || uniform(0, 1) < 0.4)) connect(bus, buses[index - side]);
        buses.push_back(bus);
    }
    return model;
}

void report(const std::string& name, const SparseModel& model) {
    bench::heading(name + ", " + std::to_string(model.n()) + " variables and " + std::to_string(model.m()) + " constraints");
    for (const bool has_hessian : {true, false}) {
        const std::string given = has_hessian ? "with the Hessian: " : "with gradients: ";
        const auto ours = bench::solve_with_thalweg(model, has_hessian);
        const auto peer = bench::solve_with_ipopt(model, has_hessian);
        bench::require(ours.has_converged && ours.objective <= peer.objective * (1 + 1e-5), given + "a worse answer");
        const std::string peer_name = peer.has_converged ? "Ipopt" : "Ipopt, failed";
        bench::compare(given + "own time", "s", ours.own_seconds, peer_name, peer.own_seconds);
        bench::compare(given + "evaluations", "", ours.evaluations, peer_name, peer.evaluations);
    }
}

}  // namespace

int main() {
    report("A crane, by collocation", crane(1500));
    report("A power network", power_network(40));
}
