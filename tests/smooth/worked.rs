//! The worked examples of Kelley and of Branda.

use thalweg::{Solver, Status};

use crate::FLAGSHIPS;
use crate::support::{self, assert_converged_to, control, norm, oscillator};

fn with_gradient(n: usize, method: &str, function: fn(&[f64], Option<&mut [f64]>) -> f64) -> Solver<'static> {
    let mut solver = support::solver(n, method);
    solver.set_objective_with_gradient(function).unwrap();
    solver
}

fn all() -> impl Iterator<Item = &'static str> {
    FLAGSHIPS.into_iter().chain(["trust-cauchy", "dogleg", "sr1", "psb"])
}

#[test]
fn the_oscillator_from_afar_costs_no_more_than_published() {
    for (method, budget) in [("bfgs", 50), ("lbfgs", 50), ("dogleg", 110)] {
        let (solution, reports) = support::trace(&mut with_gradient(2, method, oscillator::objective), &[5.0, 5.0]);
        assert_converged_to(&solution, &[1.0, 1.0], 1e-7);
        let first = reports.iter().find(|report| norm(&report.array("gradient").unwrap()) < 1e-4).unwrap();
        assert!(first.evaluations() <= budget, "{method} took {}", first.evaluations());
    }
}

#[test]
fn the_bounded_oscillator_ends_on_its_bound() {
    for method in all().filter(|&method| method != "dogleg") {
        let mut solver = with_gradient(2, method, oscillator::objective);
        solver.set_bounds(&oscillator::LOWER, &oscillator::UPPER).unwrap();
        let solution = solver.minimize(&[5.0, 5.0]).unwrap();
        assert_converged_to(&solution, &oscillator::BOUNDED_X, 1e-5);
        assert!(solution.x()[0] == 2.0 && (solution.objective() - oscillator::BOUNDED_VALUE).abs() < 1e-7, "{method}");
    }
}

fn control_problem(n: usize, weight: f64, method: &str) -> Solver<'static> {
    let mut solver = support::solver(n, method);
    solver.set_objective_with_gradient(move |u, gradient| control::objective(weight, u, gradient)).unwrap();
    solver
}

#[test]
fn the_free_control_problem_is_solved_from_both_starts() {
    for method in ["auto", "bfgs", "lbfgs", "trust-cg"] {
        for start in control::free_starts() {
            let solution = control_problem(start.len(), control::FREE_WEIGHT, method).minimize(&start).unwrap();
            assert_eq!(solution.status, Status::Converged, "{method}");
            assert!((solution.objective() - control::FREE_VALUE).abs() < 1e-6, "{method}: {}", solution.objective());
        }
    }
}

#[test]
fn the_bounded_control_problem_has_its_published_active_set() {
    let n = control::BOUNDED_SIZE;
    for method in ["auto", "lbfgs", "trust-cg"] {
        let mut solver = control_problem(n, control::BOUNDED_WEIGHT, method);
        solver.set_bounds(&vec![0.5; n], &vec![2.0; n]).unwrap();
        let solution = solver.minimize(&vec![2.0; n]).unwrap();
        assert_eq!(solution.status, Status::Converged, "{method}");
        assert!((solution.objective() - control::BOUNDED_VALUE).abs() < 1e-5, "{method}");
        assert_eq!(solution.x().iter().filter(|&&u| u == 0.5).count(), control::ON_LOWER_BOUND, "{method}");
    }
}

#[test]
fn small_clusters_reach_their_least_energy_even_from_a_line_or_a_plane() {
    let square = [0.0, 0.0, 0.0, 1.2, 0.0, 0.0, 0.0, 1.2, 0.0, 1.2, 1.2, 0.0];
    let line = [0.0, 0.0, 0.0, 1.2, 0.0, 0.0, 2.3, 0.0, 0.0];
    for method in ["auto", "bfgs", "lbfgs", "trust-exact", "trust-cg", "dogleg", "sr1", "psb"] {
        for (start, energy) in [(&line[..6], -1.0), (&line, -3.0), (&square, -6.0)] {
            let solution = with_gradient(start.len(), method, support::lennard_jones).minimize(start).unwrap();
            assert!(
                solution.status == Status::Converged && (solution.objective() - energy).abs() < 1e-8,
                "{method}: {solution:?}"
            );
        }
    }
}

#[test]
fn brandas_example_is_solved_with_or_without_a_gradient() {
    for method in all() {
        let mut solver = with_gradient(2, method, support::branda);
        assert_converged_to(&solver.minimize(&[1.0, 1.0]).unwrap(), &support::BRANDA_X, 1e-5);
        solver.set_objective(|x| support::branda(x, None)).unwrap();
        assert_converged_to(&solver.minimize(&[1.0, 1.0]).unwrap(), &support::BRANDA_X, 1e-5);
    }
}

#[test]
fn bfgs_takes_every_search_and_every_answer_to_negative_curvature() {
    for search in ["wolfe", "armijo", "exact"] {
        for failure in ["damp", "skip", "reset"] {
            let mut solver = with_gradient(4, "bfgs", support::rosenbrock);
            solver.set("line_search", search).unwrap();
            solver.set("curvature_failure", failure).unwrap();
            assert_converged_to(&solver.minimize(&[0.0, 2.0, -1.0, 1.0]).unwrap(), &[1.0; 4], 1e-6);
        }
    }
}
