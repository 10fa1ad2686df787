//! Differenced derivatives, against closed forms, on the functions that break fixed steps.

use std::sync::atomic::{AtomicUsize, Ordering};

use proptest::prelude::*;
use thalweg::{Solution, Solver, Sparse, Status};

fn lbfgs<'a>(n: usize, objective: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> Solver<'a> {
    let mut solver = Solver::new(n).unwrap();
    solver.set_objective(objective).unwrap();
    solver.set("method", "lbfgs").unwrap();
    solver
}

fn bowl(a: f64, b: f64) -> f64 {
    (a - 3.0).powi(2) + (a - 3.0) * (b + 1.0) + 5.0 * (b + 1.0).powi(2)
}

#[track_caller]
fn assert_solved(solution: &Solution, expected: [f64; 2], tolerance: f64) {
    let is_near = solution.x().iter().zip(expected).all(|(x, expected)| (x - expected).abs() <= tolerance);
    assert!(solution.status == Status::Converged && is_near, "{solution:?}");
}

#[test]
fn single_precision_is_found_out() {
    let single = |x: &[f64]| 0.3 * f64::from((1.0 + bowl((x[0] as f32).into(), (x[1] as f32).into())) as f32);
    let solution = lbfgs(2, single).minimize(&[1.0, 1.0]).unwrap();
    assert_solved(&solution, [3.0, -1.0], 3e-3);
    assert!(solution.message.contains("noise"), "{}", solution.message);
}

#[test]
fn noise_is_followed_whether_declared_or_not() {
    for declared in [0.0, 1e-6] {
        let mut solver = lbfgs(2, |x| bowl(x[0], x[1]) + 1e-6 * (3e10 * x[0] + 7e10 * x[1]).sin());
        solver.set("absolute_noise", declared).unwrap();
        assert_solved(&solver.minimize(&[1.0, 1.0]).unwrap(), [3.0, -1.0], 1e-2);
    }
}

#[test]
fn an_offset_or_a_start_near_zero_does_not_hide_the_slope() {
    assert_solved(&lbfgs(2, |x| 1e9 + bowl(x[0], x[1])).minimize(&[1.0, 1.0]).unwrap(), [3.0, -1.0], 3e-3);
    assert_solved(&lbfgs(2, |x| bowl(x[0], x[1])).minimize(&[1e-14, -1e-30]).unwrap(), [3.0, -1.0], 1e-5);
}

#[test]
fn a_variable_far_from_its_origin_gets_a_short_step() {
    let solution = lbfgs(2, |x| bowl(x[0] - 1e8, x[1]).ln_1p()).minimize(&[1e8 + 1.0, 1.0]).unwrap();
    assert_solved(&solution, [1e8 + 3.0, -1.0], 1e-3);
}

#[test]
fn a_failing_side_is_avoided() {
    let edged = |x: &[f64]| if x[0] > 5.0 { f64::NAN } else { bowl(x[0], x[1]) };
    assert_solved(&lbfgs(2, edged).minimize(&[5.0, 1.0]).unwrap(), [3.0, -1.0], 1e-5);
}

#[test]
fn a_banded_jacobian_costs_its_bandwidth() {
    const N: usize = 300;
    let calls = AtomicUsize::new(0);
    let mut solver = Solver::new(N).unwrap();
    let residuals = |x: &[f64], r: &mut [f64]| {
        calls.fetch_add(1, Ordering::Relaxed);
        (0..N).for_each(|i| r[i] = x[i].powi(3) + x[i.saturating_sub(1)] + x[(i + 1).min(N - 1)] - 3.0);
    };
    solver.set_residuals(N, residuals).unwrap();
    let (rows, columns): (Vec<_>, Vec<_>) =
        (0..N).flat_map(|i| [i.saturating_sub(1), i, (i + 1).min(N - 1)].map(|j| (i, j))).unzip();
    solver.set_sparsity(Sparse::ResidualJacobian, &rows, &columns).unwrap();
    solver.set("method", "levenberg-marquardt").unwrap();
    solver.set("max_iterations", 0).unwrap();
    solver.minimize(&[0.5; N]).unwrap();
    assert_eq!(calls.load(Ordering::Relaxed), 1 + 3);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// The start is on the upper bound, from which every sample is worse, so the gradient there is what is reported.
    #[test]
    fn the_gradient_is_right_in_any_units(x_power in -12..12, y_power in -12..12, f_power in -20..20, is_maximised: bool) {
        let ([u, v], size) = ([x_power, y_power].map(|power| 10f64.powi(power)), 10f64.powi(f_power));
        let size = if is_maximised { -size } else { size };
        let mut solver = lbfgs(2, |x| size * ((-x[0] / u).exp() - (x[1] / v).ln()));
        solver.set_bounds(&[0.1 * u, 0.1 * v], &[u, 2.0 * v]).unwrap();
        solver.set("maximize", is_maximised).unwrap();
        let solution = solver.minimize(&[u, 2.0 * v]).unwrap();
        let (gradient, multipliers) = (solution.array("gradient").unwrap(), solution.array("bound_multipliers").unwrap());
        for (j, expected) in [-size * (-1f64).exp() / u, -size * 0.5 / v].into_iter().enumerate() {
            prop_assert!((gradient[j] / expected - 1.0).abs() < 1e-6, "{gradient:?}");
            prop_assert_eq!(multipliers[j], gradient[j].abs());
        }
    }
}
