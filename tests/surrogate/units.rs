//! Units, origins and boxes change neither the status nor the answer.

use crate::support::{assert_converged_to, distance, solver};
use crate::{bowl, minimize, rosenbrock, with_objective};
use thalweg::Status;

#[test]
fn the_objectives_unit_changes_nothing() {
    let reference = minimize(&[-1.2, 1.0], rosenbrock);
    for unit in [2f64.powi(-200), 2f64.powi(200)] {
        let solution = minimize(&[-1.2, 1.0], |x| unit * rosenbrock(x));
        assert_converged_to(&solution, &[1.0, 1.0], 1e-5);
        assert!(solution.evaluations().abs_diff(reference.evaluations()) <= 10, "{solution:?}");
    }
    assert_converged_to(&minimize(&[-1.2, 1.0], |x| 1e9 + rosenbrock(x)), &[1.0, 1.0], 1e-2);
}

#[test]
fn variables_may_have_any_unit_and_origin() {
    let frames = [([1e-12, 1e-12], [0.0; 2]), ([1e-8, 1e7], [0.0; 2]), ([1.0; 2], [1e8; 2]), ([1e-9, 1.0], [0.0, 1e6])];
    for ((units, origins), start) in frames.into_iter().flat_map(|frame| [(frame, [-1.2, 1.0]), (frame, [0.0; 2])]) {
        let natural = move |x: &[f64]| [0, 1].map(|i| (x[i] - origins[i]) / units[i]);
        let start = [0, 1].map(|i| origins[i] + units[i] * start[i]);
        let mut fit = solver(2, "surrogate");
        let residuals = |[a, b]: [f64; 2]| [10.0 * (b - a * a), 1.0 - a];
        fit.set_residuals(2, move |x, values| values.copy_from_slice(&residuals(natural(x)))).unwrap();
        for solution in [minimize(&start, |x| rosenbrock(&natural(x))), fit.minimize(&start).unwrap()] {
            let is_right = distance(&natural(solution.x()), &[1.0, 1.0]) < 1e-3;
            assert!(solution.status == Status::Converged && is_right, "{units:?}, {origins:?}: {solution:?}");
        }
    }
}

#[test]
fn a_start_near_zero_or_far_away_says_nothing_of_the_scale() {
    for start in [1e-300, 1e-40, 1e-9, 1e8] {
        assert_converged_to(&minimize(&[start, -start], |x| (1.0 + bowl(x)).sqrt()), &[3.0, -1.0], 1e-4);
    }
}

#[test]
fn corners_and_boxes_of_any_width_need_no_settings() {
    for width in [4.0 * f64::EPSILON, 1e-9, 1e-3, 1e15] {
        let mut solver = with_objective(2, bowl);
        solver.set_bounds(&[1.0, -5.0], &[1.0 + width, 5.0]).unwrap();
        let first = f64::min(1.0 + width, 3.0);
        assert_converged_to(&solver.minimize(&[1.0, 5.0]).unwrap(), &[first, -1.0 + (3.0 - first) / 10.0], 1e-5);
    }
}

#[test]
fn no_method_claims_success_at_the_scale_of_a_far_start() {
    for method in ["nelder-mead", "hooke-jeeves", "coordinate-search", "multidirectional", "implicit-filtering"] {
        let mut solver = solver(2, method);
        solver.set_objective(bowl).unwrap();
        assert_converged_to(&solver.minimize(&[1e9, -1e9]).unwrap(), &[3.0, -1.0], 1e-3);

        // The start is a saddle, from which every axis rises.
        solver.set_objective(|x| (x[0] * x[1] - 2.0).powi(2) + (x[0] - x[1]).powi(2)).unwrap();
        let solution = solver.minimize(&[0.0; 2]).unwrap();
        assert!(solution.status != Status::Converged || solution.objective() < 1e-6, "{method}: {solution:?}");
    }
}
