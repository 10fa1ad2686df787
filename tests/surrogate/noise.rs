//! Noise, declared or not, that repeats or does not.

use std::sync::atomic::{AtomicUsize, Ordering};

use thalweg::{Solution, Status};

use crate::support::{assert_converged_to, oscillator, perturbed_quadratic, solver};
use crate::{bowl, minimize, rosenbrock, scatter, scatter_at, with_objective};

fn reported_noise(solution: &Solution) -> Option<f64> {
    let (_, rest) = solution.message.split_once("noise is about ")?;
    rest.split([' ', ',']).next()?.trim_end_matches('.').parse().ok()
}

#[test]
fn undeclared_noise_is_measured_and_reported() {
    for (level, repeats) in [(1e-6, true), (1e-6, false), (1e-2, true), (1e-2, false)] {
        let calls = AtomicUsize::new(0);
        let error = |x: &[f64]| if repeats { scatter_at(x) } else { scatter(calls.fetch_add(1, Ordering::Relaxed)) };
        let solution = minimize(&[1.0, 1.0], |x| 1.0 + bowl(x) + level * error(x));
        assert_converged_to(&solution, &[3.0, -1.0], 2.0 * f64::sqrt(level));
        assert!(reported_noise(&solution).is_some_and(|it| (0.2..5.0).contains(&(it / level))), "{solution:?}");
        assert_eq!(solution.message.contains("repeats"), repeats, "{solution:?}");
    }
}

#[test]
fn neither_rounding_nor_a_kink_is_reported_as_noise() {
    let kinked = |x: &[f64]| 1.0 + (x[0] - 0.3).abs() + 2.0 * (x[1] + 0.7).abs();
    for solution in [minimize(&[-1.2, 1.0], rosenbrock), minimize(&[1.0, 2.0], kinked)] {
        assert!(solution.status == Status::Converged && reported_noise(&solution).is_none(), "{solution:?}");
    }
}

#[test]
fn declared_noise_is_smoothed_out() {
    let mut solver = with_objective(4, |x| rosenbrock(x) + 1e-4 * scatter_at(x));
    solver.set("absolute_noise", 1e-4).unwrap();
    let solution = solver.minimize(&[0.0; 4]).unwrap();
    assert!(solution.status == Status::Converged && rosenbrock(solution.x()) < 2e-4, "{solution:?}");

    let mut solver = with_objective(2, |x| (100.0 + bowl(x)) * (1.0 + 1e-3 * scatter_at(x)));
    solver.set("noise", 1e-3).unwrap();
    let solution = solver.minimize(&[10.0, 10.0]).unwrap();
    assert!(solution.status == Status::Converged && bowl(solution.x()) < 0.2, "{solution:?}");
}

#[test]
fn single_precision_is_a_kind_of_noise() {
    assert_converged_to(&minimize(&[-1.2, 1.0], |x| f64::from(1.0 + rosenbrock(x) as f32)), &[1.0, 1.0], 1e-2);
}

#[test]
fn noisy_residuals_are_fitted() {
    let mut solver = solver(2, "surrogate");
    let residuals = |x: &[f64], values: &mut [f64]| {
        oscillator::residuals(x, values, None);
        values.iter_mut().enumerate().for_each(|(i, value)| *value += 1e-3 * scatter_at(&[x[0], x[1], i as f64]));
    };
    solver.set_residuals(oscillator::SAMPLES, residuals).unwrap();
    assert_converged_to(&solver.minimize(&[5.0, 5.0]).unwrap(), &[1.0, 1.0], 1e-3);
}

#[test]
fn the_oscillator_is_fitted_through_a_loose_integrator() {
    let mut solver = with_objective(2, |x| oscillator::integrated(x, 1e-2));
    solver.set_bounds(&[0.0, 0.0], &oscillator::UPPER).unwrap();
    assert_converged_to(&solver.minimize(&[5.0, 5.0]).unwrap(), &[1.0, 1.0], 0.02);
}

#[test]
fn the_perturbed_quadratic_is_followed_under_its_ripples() {
    let mut solver = with_objective(4, perturbed_quadratic::objective);
    solver.set("absolute_noise", 0.01).unwrap();
    let solution = solver.minimize(&perturbed_quadratic::start(4)).unwrap();
    assert!(solution.status == Status::Converged && solution.objective() < 0.02, "{solution:?}");
}
