// Designs the lightest coil spring that carries a load: Arora's tension and compression spring, as in design.c.
// The multipliers then say what each requirement costs.
#include <cmath>
#include <cstdio>
#include <thalweg.hpp>

namespace {

struct Spring {
    double wire, coil, turns;

    explicit Spring(thalweg::Input x) : wire(x[0]), coil(x[1]), turns(x[2]) {}
    double weight() const { return (turns + 2) * coil * wire * wire; }

    // Each is a share of its limit.
    double deflection() const { return std::pow(coil, 3) * turns / (71785 * std::pow(wire, 4)); }
    double stress() const {
        return coil * (4 * coil - wire) / (12566 * std::pow(wire, 3) * (coil - wire)) + 1 / (5108 * wire * wire);
    }
    double surge() const { return 140.45 * wire / (coil * coil * turns); }
};

thalweg::Outcome performance(thalweg::Input x, thalweg::Output values) {
    const Spring spring(x);
    if (spring.coil <= spring.wire) return thalweg::Outcome::cannot_evaluate;
    values[0] = spring.deflection();
    values[1] = spring.stress();
    values[2] = spring.surge();
    return thalweg::Outcome::ok;
}

} // namespace

int main() {
    const double room = 1.5; // for the outer diameter
    thalweg::Solver solver(3);
    solver.set_objective([](thalweg::Input x) { return Spring(x).weight(); });
    solver.set_bounds({0.05, 0.25, 2}, {2, 1.3, 15});
    solver.set_constraints(3, performance, {1, -INFINITY, 1}, {INFINITY, 1, INFINITY});
    solver.set_linear_constraints(1, {1, 1, 0}, {}, {room});
    solver.set("method", "sqp");

    const thalweg::Result result = solver.minimize({0.1, 0.5, 10});
    std::puts(result.message.c_str());
    if (!result.converged()) return 1;

    const Spring best(result.x);
    std::printf("wire %.5f, coil %.5f, %.3f turns: weight %.7f\n", best.wire, best.coil, best.turns, best.weight());
    const char *names[] = {"deflection", "shear stress", "surge frequency"};
    const auto values = solver.get_array("constraints", 3), multipliers = solver.get_array("multipliers", 3);
    for (std::size_t i = 0; i < values.size(); i++) {
        std::printf("%-16s at %.3f of its limit; easing that by 1%% saves %.2f%%\n", names[i], values[i],
                    std::abs(multipliers[i]) / result.objective);
    }
    return std::abs(result.objective - 0.0126652) < 1e-7 ? 0 : 1;
}
