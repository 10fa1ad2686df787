//! Hidden constraints: points at which the functions cannot be evaluated.

use crate::support::{assert_converged_to, solver};
use crate::{bowl, minimize, rosenbrock, scatter_at};

fn only_if(is_defined: bool, value: f64) -> f64 {
    if is_defined { value } else { f64::NAN }
}

#[test]
fn failures_may_lie_beside_the_start_or_the_solution() {
    let regions: [fn(&[f64]) -> bool; 2] = [|x| x[0] > -1.2001 && x[1] < 1.0001, |x| x[0] < 1.001];
    for is_defined in regions {
        assert_converged_to(&minimize(&[-1.2, 1.0], |x| only_if(is_defined(x), rosenbrock(x))), &[1.0, 1.0], 1e-4);
    }
}

#[test]
fn an_island_of_failures_is_passed() {
    let solution = minimize(&[-3.0, -1.0], |x| only_if(x[0].hypot(x[1] + 0.9) > 2.0, bowl(x)));
    assert_converged_to(&solution, &[3.0, -1.0], 1e-5);
}

#[test]
fn a_minimum_on_an_oblique_or_curved_edge_is_found() {
    // The projections of (1, 1, 1) on a plane, and of (6, 8) on a disc.
    let squares = |x: &[f64]| x.iter().map(|x| (x - 1.0).powi(2)).sum();
    let solution = minimize(&[0.0; 3], |x| only_if(x[0] + 2.0 * x[1] + 3.0 * x[2] < 3.2, squares(x)));
    assert_converged_to(&solution, &[0.8, 0.6, 0.4], 1e-2);
    let solution = minimize(&[0.0; 2], |x| only_if(x[0].hypot(x[1]) < 5.0, (x[0] - 6.0).hypot(x[1] - 8.0)));
    assert_converged_to(&solution, &[3.0, 4.0], 1e-2);
}

#[test]
fn scattered_failures_only_cost_evaluations() {
    let solution = minimize(&[0.0; 4], |x| only_if(scatter_at(x) > -0.6, rosenbrock(x)));
    assert_converged_to(&solution, &[1.0; 4], 1e-4);
}

#[test]
fn a_huge_value_in_place_of_a_failure_does_not_poison_the_model() {
    let solution = minimize(&[0.0; 2], |x| if x[0] < 3.1 && x[1] < 0.5 { bowl(x) } else { 1e200 });
    assert_converged_to(&solution, &[3.0, -1.0], 1e-5);
}

#[test]
fn the_verdict_does_not_take_one_failure_for_a_wall() {
    for seed in 0..40 {
        let mut solver = solver(1, "coordinate-search");
        let shift = f64::from(seed);
        solver.set_objective(move |x| only_if(scatter_at(&[x[0], shift]) > -0.8, (x[0] - 0.3).cosh())).unwrap();
        assert_converged_to(&solver.minimize(&[4.0]).unwrap(), &[0.3], 1e-4);
    }
}
