//! Single cases of the ways in which a verdict can be wrong.

use std::sync::Mutex;

use thalweg::{Entries, Solver, Status};

use crate::dual::Dual;
use crate::model::Model;
use crate::support::{assert_converged_to, lennard_jones, trace};

#[test]
fn scale_sets_the_first_step_below_the_magnitude() {
    let model = Model::objective(&[250.0], |x| ((x[0] - 250.003) * 1e3).powi(2));
    for is_exact in [true, false] {
        let mut solver = model.solver(is_exact);
        solver.set("scale", &[1e-3][..]).unwrap();
        let (solution, reports) = trace(&mut solver, &model.start);
        assert_converged_to(&solution, &[250.003], 1e-7);
        assert!(reports.iter().all(|report| (report.x()[0] - 250.0).abs() < 0.02));
    }
}

#[test]
fn a_size_is_measured_whether_or_not_noise_is_declared() {
    for noise in [0.0, 1e-5] {
        let farthest = Mutex::new(0.0_f64);
        let mut solver = Solver::new(1).unwrap();
        let objective = |x: &[f64]| {
            let mut farthest = farthest.lock().unwrap();
            *farthest = farthest.max((x[0] - 900.0).abs());
            1.0 + (x[0] - 901.0).powi(2)
        };
        solver.set_objective(objective).unwrap();
        solver.set("noise", noise).unwrap();
        assert_converged_to(&solver.minimize(&[900.0]).unwrap(), &[901.0], 0.02);
        assert!(*farthest.lock().unwrap() < 50.0, "{noise}: {farthest:?}");
    }
}

#[test]
fn named_methods_finish_on_a_kink() {
    let model = Model::objective(&[2.0, -1.0], |x| (x[0] - x[1]).abs() * 5.0 + (x[0] + x[1] - 3.0).abs() + 1.0);
    for (method, is_exact) in
        [("bfgs", true), ("lbfgs", true), ("sqp", true), ("nelder-mead", false), ("surrogate", false)]
    {
        assert_converged_to(&model.solve(is_exact, &[("method", method)]), &[1.5, 1.5], 1e-4);
    }
}

#[test]
fn a_likelihood_that_plunges_at_a_bound_is_unbounded() {
    let mut model = Model::objective(&[1.0, 2.0], |x| x[1].ln() * 4.0 + ((x[0] - 5.0) / x[1]).powi(2) * 2.0);
    model.lower = Some(vec![f64::NEG_INFINITY, 0.0]);
    for is_exact in [true, false] {
        let solution = model.solve(is_exact, &[]);
        assert!(matches!(solution.status, Status::Unbounded | Status::Stalled), "{solution:?}");
    }
    let mut pole = Model::objective(&[2.0], |x| x[0].ln() + x[0]);
    pole.lower = Some(vec![0.0]);
    assert_eq!(pole.solve(true, &[]).status, Status::Unbounded);
}

/// From values the mean ends a rounding or two from the data, and the deviation at its best for that gap.
#[test]
fn a_likelihood_that_collapses_between_adjacent_numbers_has_no_minimum() {
    for k in 0..12 {
        let start = [0.02 * f64::from(k), 1.0 - 0.01 * f64::from(k)];
        let mut model = Model::objective(&start, |x| x[1].ln() * 3.0 + ((x[0] - 2.0) / x[1]).powi(2) * 1.5);
        model.lower = Some(vec![f64::NEG_INFINITY, 0.0]);
        let solution = model.solve(false, &[]);
        assert_ne!(solution.status, Status::Converged, "{start:?}: {solution:?}");
    }
}

#[test]
fn a_parameter_that_was_always_redundant_is_no_fault_but_one_that_runs_off_is() {
    let data = |k: i32| (f64::from(k), 1.0 + 0.5 * f64::from(k) + 0.01 * f64::from(k * k));
    let redundant = Model::fit(&[1.0; 3], move |x| (0..9).map(data).map(|(t, y)| x[0] + x[1] + x[2] * t - y).collect());
    assert_eq!(redundant.solve(true, &[]).status, Status::Converged);
    // The data are convex and the curve is concave, so a straight line is the limit that it tends to.
    let residual = |x: &[Dual], (t, y): (f64, f64)| x[0] - x[1] * (x[2] * x[2] * -t).exp() - y;
    let bent = Model::fit(&[9.0, 8.0, 0.3], move |x| (0..9).map(data).map(|datum| residual(x, datum)).collect());
    let solution = bent.solve(true, &[]);
    assert!(matches!(solution.status, Status::Stalled | Status::MaxEvaluations), "{solution:?}");
}

#[test]
fn a_rate_that_starts_too_high_to_matter_is_no_answer() {
    let residual = |x: &[Dual], t: f64| x[0] + x[1] * (x[2] * -t).exp() - (1.0 + 2.0 * (-0.5 * t).exp());
    let model = Model::fit(&[1.5, 1.5, 60.0], move |x| (0..9).map(|t| residual(x, f64::from(t))).collect());
    for method in ["auto", "levenberg-marquardt"] {
        assert_converged_to(&model.solve(true, &[("method", method)]), &[1.0, 2.0, 0.5], 1e-6);
    }
}

#[test]
fn a_singular_convex_quadratic_is_least_where_it_vanishes() {
    for (rank, n) in [(1, 4), (3, 9), (8, 25), (12, 40)] {
        let factor = |i: usize, j: usize| 0.02 * ((i * n + j).pow(2) as f64).sin();
        let hessian: Vec<f64> =
            (0..n * n).map(|k| (0..rank).map(|i| factor(i, k / n) * factor(i, k % n)).sum()).collect();
        let mut solver = Solver::new(n).unwrap();
        solver.set_quadratic(0.0, &vec![0.0; n], Entries::Dense(&hessian)).unwrap();
        solver.set_linear_constraints(&[1.0], &[1.0], Entries::Dense(&vec![1.0; n])).unwrap();
        let solution = solver.minimize(&vec![0.0; n]).unwrap();
        assert!(solution.status == Status::Converged && solution.objective().abs() < 1e-12, "{solution:?}");
    }
}

#[test]
fn ripples_in_an_energy_with_smooth_forces_do_not_hide_its_minimum() {
    let mut solver = Solver::new(9).unwrap();
    let ripples = |x: &[f64]| 3e-7 * x.iter().map(|x| (50.0 * x).cos()).sum::<f64>();
    solver.set_objective_with_gradient(move |x, gradient| lennard_jones(x, gradient) + ripples(x)).unwrap();
    let solution = solver.minimize(&[0.1, 0.0, 0.2, 1.2, 0.1, 0.0, 0.5, 1.0, 0.1]).unwrap();
    assert!(solution.status == Status::Converged && solution.evaluations() < 200, "{solution:?}");
    assert!((solution.objective() + 3.0).abs() < 1e-5);
}

#[test]
fn sqp_converges_quickly_with_each_loss() {
    // The outliers are symmetric about the answer, and the constraint holds it at 2.
    let residuals = |x: &[Dual]| {
        [2.9, 3.1, 3.0, 43.0, -37.0].map(|y| x[0] + x[1] - y - 2.0).into_iter().chain([x[0] - x[1]]).collect()
    };
    let model = Model::fit(&[1.0, 0.5], residuals)
        .subject_to(&[f64::NEG_INFINITY], &[8.0], |x| vec![x[0] * x[0] + x[1] * x[1]]);
    for loss in ["squared", "huber", "soft-l1", "cauchy"] {
        let solution = model.solve(true, &[("method", "sqp"), ("loss", loss)]);
        assert_converged_to(&solution, &[2.0, 2.0], 1e-5);
        assert!(solution.evaluations() < 40, "{loss}: {solution:?}");
    }
}
