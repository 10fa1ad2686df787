//! Constraints that give only values.

use thalweg::{Solver, Status};

use crate::support::assert_converged_to;
use crate::{scatter_at, with_objective};

const INFINITY: f64 = f64::INFINITY;

/// On the disc of radius 5, the minimum is at (3, 4).
fn to_target(x: &[f64]) -> f64 {
    (x[0] - 6.0).powi(2) + (x[1] - 8.0).powi(2)
}

#[test]
fn hock_and_schittkowskis_problem_71_ends_as_published() {
    let mut solver = with_objective(4, |x| x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]);
    solver.set_bounds(&[1.0; 4], &[5.0; 4]).unwrap();
    let constraints = |x: &[f64], values: &mut [f64]| {
        values.copy_from_slice(&[x.iter().product(), x.iter().map(|x| x * x).sum()]);
    };
    solver.set_constraints(&[25.0, 40.0], &[INFINITY, 40.0], constraints).unwrap();
    let solution = solver.minimize(&[1.0, 5.0, 5.0, 1.0]).unwrap();
    assert_converged_to(&solution, &[1.0, 4.7429994, 3.8211503, 1.3794082], 1e-5);
    assert!(solution.evaluations() < 60, "{solution:?}");
}

#[test]
fn a_constraints_unit_changes_nothing() {
    for (unit, lower) in [(1e-12, -INFINITY), (1e-12, 0.0), (1e12, -INFINITY), (1e12, 0.0)] {
        let mut solver = with_objective(2, to_target);
        solver.set_constraints(&[lower], &[0.0], move |x, c| c[0] = unit * (x[0] * x[0] + x[1] * x[1] - 25.0)).unwrap();
        assert_converged_to(&solver.minimize(&[0.0, 0.0]).unwrap(), &[3.0, 4.0], 1e-5);
    }
}

#[test]
fn noise_in_the_objective_does_not_cost_feasibility() {
    let mut solver = with_objective(2, |x| to_target(x) + 1e-6 * scatter_at(x));
    solver.set_constraints(&[25.0], &[25.0], |x, c| c[0] = x[0] * x[0] + x[1] * x[1]).unwrap();
    let solution = solver.minimize(&[1.0, 1.0]).unwrap();
    assert_converged_to(&solution, &[3.0, 4.0], 1e-2);
    assert!((solution.x()[0].hypot(solution.x()[1]) - 5.0).abs() < 1e-7, "{solution:?}");
}

#[test]
fn discs_that_do_not_meet_are_infeasible() {
    for method in ["surrogate", "auto"] {
        let mut solver = Solver::new(2).unwrap();
        solver.set("method", method).unwrap();
        solver.set_objective(|x| x[0] + x[1]).unwrap();
        let discs = |x: &[f64], c: &mut [f64]| c.copy_from_slice(&[0.0, 3.0].map(|a| (x[0] - a).powi(2) + x[1] * x[1]));
        solver.set_constraints(&[-INFINITY; 2], &[1.0; 2], discs).unwrap();
        assert_eq!(solver.minimize(&[0.0, 2.0]).unwrap().status, Status::Infeasible);
    }
}
