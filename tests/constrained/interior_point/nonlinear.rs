//! Small nonlinear problems, and the awkward things that real models bring.

use thalweg::{Entries, Solution, Solver, Status};

use super::random::{Known, dot};
use super::{INF, solver};
use crate::support::{assert_converged_to, distance};

const HS71_X: [f64; 4] = [1.0, 4.742_999_6, 3.821_150_0, 1.379_408_3];
const HS71_START: [f64; 4] = [1.0, 5.0, 5.0, 1.0];

/// Hock and Schittkowski's problem 71 with its product at least `least`, and with differenced derivatives.
fn hs71<'a>(least: f64, objective: f64, rows: [f64; 2], units: [f64; 4]) -> Solver<'a> {
    let plain = move |x: &[f64]| [0, 1, 2, 3].map(|j| x[j] / units[j]);
    let mut solver = solver(4);
    let value = move |[a, b, c, d]: [f64; 4]| objective * (a * d * (a + b + c) + c);
    solver.set_objective(move |x| value(plain(x))).unwrap();
    let constraints = move |x: &[f64], values: &mut [f64]| {
        let x = plain(x);
        values.copy_from_slice(&[rows[0] * x.iter().product::<f64>(), rows[1] * dot(&x, &x)]);
    };
    solver.set_constraints(&[least * rows[0], 40.0 * rows[1]], &[INF, 40.0 * rows[1]], constraints).unwrap();
    solver.set_bounds(&units, &units.map(|unit| 5.0 * unit)).unwrap();
    solver
}

fn plain_hs71<'a>(least: f64) -> Solver<'a> {
    hs71(least, 1.0, [1.0; 2], [1.0; 4])
}

#[test]
fn a_multiplier_is_the_price_of_its_limit() {
    let [low, found, high] = [24.99, 25.0, 25.01].map(|least| plain_hs71(least).minimize(&HS71_START).unwrap());
    assert_converged_to(&found, &HS71_X, 1e-4);
    let price = (high.objective() - low.objective()) / 0.02;
    assert!((found.array("multipliers").unwrap()[0] + price).abs() < 1e-3);
}

#[test]
fn units_do_not_change_the_answer() {
    let cases = [
        (1e-12, [1.0; 2], [1.0; 4]),
        (1e12, [1e-10, 1e7], [1.0; 4]),
        (1.0, [1.0; 2], [1e-9, 1e6, 1.0, 1e-3]),
        (1e-7, [1e6, 1e-9], [1e8, 1e8, 1e-8, 1e-8]),
    ];
    for (objective, rows, units) in cases {
        let start = [0, 1, 2, 3].map(|j| HS71_START[j] * units[j]);
        let found = hs71(25.0, objective, rows, units).minimize(&start).unwrap();
        let x = [0, 1, 2, 3].map(|j| found.x()[j] / units[j]);
        assert!(found.status == Status::Converged && distance(&x, &HS71_X) < 1e-4, "{found:?}");
    }
}

#[test]
fn unbounded_variables_may_be_tiny_or_huge() {
    for units in [[1e-9, 1e6], [1e-8, 1e-8], [1e9, 1e9]] {
        // The point of the unit disc that is nearest to (3, 4).
        let mut solver = solver(2);
        solver.set_objective(move |x| (x[0] / units[0] - 3.0).powi(2) + (x[1] / units[1] - 4.0).powi(2)).unwrap();
        solver
            .set_constraints(&[-INF], &[1.0], move |x, c| c[0] = (x[0] / units[0]).powi(2) + (x[1] / units[1]).powi(2))
            .unwrap();
        let found = solver.minimize(&[2.0 * units[0], -units[1]]).unwrap();
        let x = [0, 1].map(|j| found.x()[j] / units[j]);
        assert!(found.status == Status::Converged && distance(&x, &[0.6, 0.8]) < 1e-4, "{found:?}");
        assert!(found.iterations() < 40, "{found:?}");
    }
}

#[test]
fn a_warm_start_takes_a_few_iterations() {
    let first = plain_hs71(25.0).minimize(&HS71_START).unwrap();
    let mut changed = plain_hs71(25.05);
    let cold = changed.minimize(&HS71_START).unwrap();
    changed.set("initial_multipliers", &first.array("multipliers").unwrap()[..]).unwrap();
    let warm = changed.minimize(first.x()).unwrap();
    assert_converged_to(&warm, cold.x(), 1e-4);
    assert!(warm.iterations() <= 5 && warm.iterations() < cold.iterations(), "{warm:?} {cold:?}");
}

#[test]
fn random_convex_problems_meet_the_optimality_conditions() {
    for seed in 0..400 {
        println!("seed {seed}");
        let n = 2 + seed as usize % 17;
        let known = &Known::new(seed, (n, 3 + seed as usize % 7), 2 * n, true);
        let mut solver = solver(n);
        solver.set_objective_with_gradient(|x, gradient| known.objective(x, gradient)).unwrap();
        let constraints =
            |x: &[f64], values: &mut [f64], jacobian: Option<&mut [f64]>| known.constraints(x, values, jacobian);
        solver.set_constraints_with_jacobian(&known.rows.lower, &known.rows.upper, constraints).unwrap();
        solver.set_bounds(&known.bounds.lower, &known.bounds.upper).unwrap();
        if seed % 2 == 0 {
            solver.set_hessian(|_, weight, y, values| known.lagrangian_hessian(weight, y, values)).unwrap();
        }
        let found = solver.minimize(&vec![0.0; n]).unwrap();
        known.check_conditions(&found, "multipliers", 1e-3);
        known.check_value(found.objective());
    }
}

fn solve(objective: fn(&[f64]) -> f64, limits: &[(f64, f64)], rows: fn(&[f64], &mut [f64]), start: &[f64]) -> Solution {
    let (lower, upper): (Vec<_>, Vec<_>) = limits.iter().copied().unzip();
    let mut solver = solver(start.len());
    solver.set_objective(objective).unwrap();
    solver.set_constraints(&lower, &upper, rows).unwrap();
    solver.minimize(start).unwrap()
}

#[test]
fn more_equalities_than_variables() {
    let rows = |x: &[f64], c: &mut [f64]| c.copy_from_slice(&[x[0] + x[1], x[0] * x[1], x[0] * x[0] - x[1] * x[1]]);
    assert_converged_to(
        &solve(|x| dot(x, x), &[(5.0, 5.0), (6.0, 6.0), (5.0, 5.0)], rows, &[4.0, 1.0]),
        &[3.0, 2.0],
        1e-6,
    );
}

#[test]
fn every_gradient_is_zero_at_the_start() {
    let found = solve(|x| x[0] * x[0] + 2.0 * x[1] * x[1], &[(4.0, 4.0)], |x, c| c[0] = dot(x, x), &[0.0; 2]);
    assert!(found.status == Status::Converged && (found.objective() - 4.0).abs() < 1e-6, "{found:?}");
}

#[test]
fn the_linearisation_points_through_a_bound() {
    // Wächter and Biegler's example, on which steps that meet the linearised rows jam at an infeasible point.
    let rows = |x: &[f64], c: &mut [f64]| c.copy_from_slice(&[x[0] * x[0] - x[1], x[0] - x[2]]);
    let mut solver = solver(3);
    solver.set_objective(|x| x[0]).unwrap();
    solver.set_constraints(&[1.0, 0.5], &[1.0, 0.5], rows).unwrap();
    solver.set_bounds(&[-INF, 0.0, 0.0], &[INF; 3]).unwrap();
    assert_converged_to(&solver.minimize(&[-2.0, 3.0, 1.0]).unwrap(), &[1.0, 0.0, 0.5], 1e-6);
}

#[test]
fn failed_evaluations_shorten_the_step() {
    // Entropy on the simplex, with no bounds to say where the logarithm is defined.
    let entropy = |x: &[f64]| x.iter().map(|x| x * x.ln()).sum();
    let found = solve(entropy, &[(0.03, 0.03)], |x, c| c[0] = x.iter().sum(), &[5.0, 0.1, 1.0]);
    assert_converged_to(&found, &[0.01; 3], 1e-5);
}

#[test]
fn disjoint_discs_are_infeasible() {
    let discs = |x: &[f64], c: &mut [f64]| c.copy_from_slice(&[dot(x, x), (x[0] - 3.0).powi(2) + x[1] * x[1]]);
    let found = solve(|x| x[0] + x[1], &[(-INF, 1.0); 2], discs, &[0.0, 2.0]);
    assert!(found.status == Status::Infeasible && distance(found.x(), &[1.5, 0.0]) < 1e-2, "{found:?}");
}

#[test]
fn an_objective_that_falls_along_a_curve_is_unbounded() {
    let found = solve(|x| -x[1], &[(0.0, INF)], |x, c| c[0] = x[1] - x[0] * x[0], &[1.0, 2.0]);
    assert_eq!(found.status, Status::Unbounded, "{found:?}");
}

#[test]
fn equations_need_no_objective() {
    let mut solver = solver(2);
    solver.set_constraints(&[4.0, 0.0], &[4.0, 0.0], |x, c| c.copy_from_slice(&[dot(x, x), x[0] - x[1]])).unwrap();
    assert_converged_to(&solver.minimize(&[5.0, 0.5]).unwrap(), &[2f64.sqrt(); 2], 1e-6);
}

#[test]
fn residuals_serve_as_the_objective() {
    let mut solver = solver(2);
    solver
        .set_residuals(3, |x, r| r.copy_from_slice(&[x[0] - 3.0, x[1] - 4.0, 1e3 * (4.0 * x[0] - 3.0 * x[1])]))
        .unwrap();
    solver.set_constraints(&[-INF], &[1.0], |x, c| c[0] = dot(x, x)).unwrap();
    assert_converged_to(&solver.minimize(&[-2.0, 1.0]).unwrap(), &[0.6, 0.8], 1e-5);
}

/// The objective rises from the infeasible start, and rises a little more as x nears the bound that holds it.
#[test]
fn a_variable_that_a_constraint_drives_to_its_bound_is_no_pole() {
    for tolerance in [1e-8, 1e-10, 1e-12] {
        let mut solver = solver(2);
        solver.set_quadratic(0.0, &[-0.01, 1.0], Entries::Dense(&[0.0; 4])).unwrap();
        let parabola = |x: &[f64], values: &mut [f64], jacobian: Option<&mut [f64]>| {
            values[0] = x[1] * x[1] - x[0];
            jacobian.into_iter().for_each(|slopes| slopes.copy_from_slice(&[-1.0, 2.0 * x[1]]));
        };
        solver.set_constraints_with_jacobian(&[0.5], &[INF], parabola).unwrap();
        solver.set_bounds(&[0.5, 0.0], &[9.0; 2]).unwrap();
        solver.set("tolerance", tolerance).unwrap();
        assert_converged_to(&solver.minimize(&[0.5, 0.1]).unwrap(), &[0.5, 1.0], 1e-6);
    }
}
