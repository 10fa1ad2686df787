//! Starts, domains and degeneracies on which a verdict is easily wrong.

use thalweg::Status;

use crate::support::assert_converged_to;
use crate::{FLAGSHIPS, posed, valley};

type Function<const N: usize> = fn([f64; N]) -> (f64, [f64; N]);
const FREE: f64 = f64::INFINITY;

#[track_caller]
fn assert_least<const N: usize>(function: Function<N>, start: [f64; N], least: f64) {
    for method in FLAGSHIPS {
        let solution = posed(method, function).minimize(&start).unwrap();
        assert!(
            solution.status == Status::Converged && (solution.objective() - least).abs() < 1e-8,
            "{method}: {solution:?}"
        );
    }
}

#[track_caller]
fn assert_minimum<const N: usize>(
    function: Function<N>,
    start: [f64; N],
    lower: [f64; N],
    x: [f64; N],
    tolerance: f64,
) {
    for method in FLAGSHIPS {
        let mut solver = posed(method, function);
        solver.set_bounds(&lower, &[FREE; N]).unwrap();
        assert_converged_to(&solver.minimize(&start).unwrap(), &x, tolerance);
    }
}

#[test]
fn a_start_at_a_saddle_or_a_maximum_is_left() {
    let product: Function<2> = |[x, y]| ((x * y - 1.0).powi(2), [2.0 * (x * y - 1.0) * y, 2.0 * (x * y - 1.0) * x]);
    assert_least(product, [0.0, 0.0], 0.0);
    assert_least(product, [1e-14, -1e-14], 0.0);
    assert_least(|[x]| (x.cos(), [-x.sin()]), [0.0], -1.0);
}

#[test]
fn a_saddle_with_no_curvature_is_left() {
    assert_least(|[x]| (x.powi(3) + x.powi(4), [3.0 * x * x + 4.0 * x.powi(3)]), [0.0], -27.0 / 256.0);
    let triple: Function<3> = |[x, y, z]| {
        let gap = x * y * z - 1.0;
        (gap * gap, [y * z, x * z, x * y].map(|slope| 2.0 * gap * slope))
    };
    assert_least(triple, [0.0; 3], 0.0);
}

#[test]
fn a_line_of_symmetry_is_left() {
    let roots: Function<2> = |[x, y]| {
        let (sum, product) = (x + y - 3.0, x * y - 2.0);
        (sum * sum + product * product, [y, x].map(|other| 2.0 * (sum + product * other)))
    };
    assert_least(roots, [1.0, 1.0], 0.0);
}

#[test]
fn starts_at_the_minimum_near_zero_and_far_away_all_end_at_it() {
    for start in [[1.0, 1.0], [1e-17, 1e-17], [1e-300, 1.0], [-1100.0, 1100.0]] {
        assert_minimum(valley, start, [-FREE; 2], [1.0, 1.0], 1e-6);
    }
    // Next to this start, all of the valley is within any tolerance of zero.
    assert_converged_to(&posed("auto", valley).minimize(&[-1.1e6, 1.1e6]).unwrap(), &[1.0, 1.0], 1e-6);
}

#[test]
fn singular_minima_pass() {
    assert_minimum(
        |[x, y]| (x.powi(4) + y.powi(4), [4.0 * x.powi(3), 4.0 * y.powi(3)]),
        [1.0, 2.0],
        [-FREE; 2],
        [0.0; 2],
        1e-4,
    );
    assert_least(
        |[x, y, _]| ((x + y - 2.0).powi(2) + 1.0, [2.0 * (x + y - 2.0), 2.0 * (x + y - 2.0), 0.0]),
        [5.0, 1.0, 4.0],
        1.0,
    );
    assert_least(|[_]| (3.0, [0.0]), [1.0], 3.0);
}

#[test]
fn failures_and_infinite_slopes_are_survived() {
    let barrier: Function<2> = |[x, y]| (40.0 * x + 5.0 * y - x.ln() - y.ln(), [40.0 - 1.0 / x, 5.0 - 1.0 / y]);
    assert_minimum(barrier, [0.6, 0.5], [-FREE; 2], [0.025, 0.2], 1e-5);
    let root: Function<2> =
        |[x, y]| (x.sqrt() + (y - 1.0 - x).powi(2), [0.5 / x.sqrt() - 2.0 * (y - 1.0 - x), 2.0 * (y - 1.0 - x)]);
    assert_minimum(root, [2.0, 5.0], [0.0, -FREE], [0.0, 1.0], 1e-6);
    let entropy: Function<2> = |[x, y]| (x * x.ln() + y * (y.ln() + 9.0), [x.ln() + 1.0, y.ln() + 10.0]);
    assert_minimum(entropy, [1.0, 1.0], [0.0; 2], [(-1f64).exp(), (-10f64).exp()], 1e-5);
    assert_minimum(|[x]| ((x - 1.0).cosh(), [(x - 1.0).sinh()]), [300.0], [-FREE], [1.0], 1e-5);
}

#[test]
fn single_precision_and_noise_end_as_converged() {
    let single: Function<2> = |x| {
        let (value, gradient) = valley(x.map(|x| f64::from(x as f32)));
        (f64::from(1.0 + value as f32), gradient.map(|slope| f64::from(slope as f32)))
    };
    assert_minimum(single, [-1.2, 1.0], [-FREE; 2], [1.0, 1.0], 1e-2);
    let noisy: Function<2> = |x| (valley(x).0 + 1e-7 * (1e9 * x[0] + 1.7e9 * x[1]).sin(), valley(x).1);
    assert_minimum(noisy, [-1.2, 1.0], [-FREE; 2], [1.0, 1.0], 1e-2);
}

#[test]
fn objectives_that_fall_for_ever_are_unbounded() {
    let functions: [Function<2>; 4] = [
        |[x, y]| (-2.0 * x + (y - 1.0).powi(2), [-2.0, 2.0 * (y - 1.0)]),
        |[x, y]| (-x.ln() + (y - 1.0).powi(2), [-1.0 / x, 2.0 * (y - 1.0)]),
        |[x, y]| (-x + (x - 3.3 * y).powi(2), [-1.0 + 2.0 * (x - 3.3 * y), -6.6 * (x - 3.3 * y)]),
        |[x, y]| (x * x - (y - 3.0).powi(2), [2.0 * x, -2.0 * (y - 3.0)]),
    ];
    for (number, function) in functions.into_iter().enumerate() {
        for method in ["auto", "bfgs", "lbfgs"] {
            assert_eq!(
                posed(method, function).minimize(&[1.0, 3.0]).unwrap().status,
                Status::Unbounded,
                "{method} on {number}"
            );
        }
    }
}

#[test]
fn the_edge_of_a_domain_is_no_minimum() {
    for method in FLAGSHIPS {
        let mut solver = posed(method, |[x, y]| (if x > 0.0 { x + y * y } else { f64::NAN }, [1.0, 2.0 * y]));
        assert_eq!(solver.minimize(&[1.0, 1.0]).unwrap().status, Status::Stalled, "{method}");
    }
}
