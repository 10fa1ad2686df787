//! Problems with known points and multipliers, and those that must be refused or found infeasible.

use thalweg::{Entries, Error, Solver, Status};

use super::{INFINITY, METHODS, squares};
use crate::support::{assert_converged_to, distance, solver};

/// The point of the disc of radius 5 that is nearest to (6, 8), with the functions in these units.
fn projection(method: &str, of_objective: f64, of_constraint: f64) -> Solver<'static> {
    let mut solver = solver(2, method);
    let hessian = [2.0, 0.0, 0.0, 2.0].map(|entry| entry * of_objective);
    solver.set_quadratic(0.0, &[-12.0 * of_objective, -16.0 * of_objective], Entries::Dense(&hessian)).unwrap();
    solver.set_bounds(&[-10.0; 2], &[10.0; 2]).unwrap();
    let disc = move |x: &[f64], values: &mut [f64], mut jacobian: Option<&mut [f64]>| {
        squares(x, values, jacobian.as_deref_mut());
        values.iter_mut().chain(jacobian.into_iter().flatten()).for_each(|value| *value *= of_constraint);
    };
    solver.set_constraints_with_jacobian(&[-INFINITY], &[25.0 * of_constraint], disc).unwrap();
    solver
}

#[test]
fn the_multiplier_is_right_in_any_units_and_from_either_side() {
    for method in METHODS.into_iter().chain(["mma"]) {
        for (of_objective, of_constraint, start) in
            [(1.0, 1.0, [0.0, 0.0]), (1e-9, 1e3, [1.0, -2.0]), (1e6, 1e-9, [-9.0, 7.0])]
        {
            let solution = projection(method, of_objective, of_constraint).minimize(&start).unwrap();
            assert_converged_to(&solution, &[3.0, 4.0], 1e-3);
            let multiplier = solution.array("multipliers").unwrap()[0];
            assert!((multiplier * of_constraint / of_objective - 1.0).abs() < 1e-4, "{multiplier}: {solution:?}");
        }
    }
}

/// Hock and Schittkowski's problem 71, with no derivatives.
#[test]
fn a_nonconvex_problem_with_an_equality_and_an_active_bound_is_solved_from_values() {
    for method in ["newton-kkt", "augmented-lagrangian", "penalty"] {
        let mut solver = solver(4, method);
        solver.set_objective(|x| x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]).unwrap();
        solver.set_bounds(&[1.0; 4], &[5.0; 4]).unwrap();
        let constraints =
            |x: &[f64], c: &mut [f64]| c.copy_from_slice(&[x.iter().product(), x.iter().map(|x| x * x).sum()]);
        solver.set_constraints(&[25.0, 40.0], &[INFINITY, 40.0], constraints).unwrap();
        let solution = solver.minimize(&[1.0, 5.0, 5.0, 1.0]).unwrap();
        assert_converged_to(&solution, &[1.0, 4.7429994, 3.8211503, 1.3794082], 1e-4);
        assert!(distance(&solution.array("multipliers").unwrap(), &[-0.5522937, 0.1614686]) < 1e-4, "{solution:?}");
    }
}

#[test]
fn the_inner_method_may_be_any_that_takes_the_subproblem() {
    let with = |inner: &str| {
        let mut solver = projection("augmented-lagrangian", 1.0, 1.0);
        solver.set("inner_method", inner).unwrap();
        solver.minimize(&[1.0, 1.0])
    };
    for inner in ["lbfgs", "trust-exact", "projected-newton", "nelder-mead", "augmented-lagrangian"] {
        assert_converged_to(&with(inner).unwrap(), &[3.0, 4.0], 1e-4);
    }
    assert_ne!(with("lbfgs").unwrap().evaluations(), with("nelder-mead").unwrap().evaluations());
    assert!(matches!(with("gauss-newton"), Err(Error::Unsupported(text)) if text.contains("inner_method")));
}

#[test]
fn a_linear_equality_is_honoured_or_refused() {
    for method in METHODS.into_iter().chain(["mma"]) {
        let mut solver = projection(method, 1.0, 1.0);
        solver.set_linear_constraints(&[0.0], &[0.0], Entries::Dense(&[1.0, -1.0])).unwrap();
        match solver.minimize(&[1.0, 0.0]) {
            Ok(solution) => assert_converged_to(&solution, &[12.5f64.sqrt(); 2], 1e-6),
            Err(error) => assert!(
                ["barrier", "mma"].contains(&method) && error.to_string().contains("linear constraint 0"),
                "{error}"
            ),
        }
    }
}

#[test]
fn a_nonlinear_equality_is_refused_where_it_cannot_be_honoured() {
    for method in ["barrier", "zoutendijk", "cutting-plane", "mma"] {
        let mut solver = projection(method, 1.0, 1.0);
        solver.set_constraints_with_jacobian(&[25.0], &[25.0], squares).unwrap();
        assert!(matches!(solver.minimize(&[5.0, 0.0]), Err(Error::Unsupported(text)) if text.contains("sqp")));
    }
}

#[test]
fn a_disc_and_a_half_plane_that_do_not_meet_are_infeasible() {
    for method in METHODS.into_iter().chain(["mma"]) {
        let mut solver = projection(method, 1.0, 1.0);
        solver.set_linear_constraints(&[9.0], &[INFINITY], Entries::Dense(&[1.0, 1.0])).unwrap();
        let solution = solver.minimize(&[1.0, 0.0]).unwrap();
        assert_eq!(solution.status, Status::Infeasible, "{solution:?}");
    }
}

#[test]
fn a_feasible_ray_of_descent_is_unbounded() {
    for method in METHODS.into_iter().chain(["mma"]).filter(|&method| method != "cutting-plane") {
        let mut solver = solver(2, method);
        solver.set_quadratic(0.0, &[-1.0, 0.0], Entries::Dense(&[0.0, 0.0, 0.0, 2.0])).unwrap();
        solver.set_linear_constraints(&[0.0], &[INFINITY], Entries::Dense(&[1.0, -1.0])).unwrap();
        let solution = solver.minimize(&[2.0, 1.0]).unwrap();
        assert_eq!(solution.status, Status::Unbounded, "{solution:?}");
    }
}
