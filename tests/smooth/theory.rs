//! Rates and finite termination, which a method that merely ends in the right place would miss.

use thalweg::{Solver, Status};

use crate::support::{self, assert_converged_to, distance, trace};
use crate::{posed, set_rosenbrock_hessian};

const N: usize = 8;

/// A tridiagonal quadratic with distinct eigenvalues, and its minimum at (1, ..., 1).
fn quadratic(x: [f64; N]) -> (f64, [f64; N]) {
    let gap = |i: usize| x.get(i).map_or(0.0, |x| x - 1.0);
    let gradient = std::array::from_fn(|i| (2 + i * i) as f64 * gap(i) - gap(i + 1) - gap(i.wrapping_sub(1)));
    ((0..N).map(|i| 0.5 * gap(i) * gradient[i]).sum(), gradient)
}

fn errors(solver: &mut Solver, start: &[f64]) -> Vec<f64> {
    let (solution, reports) = trace(solver, start);
    assert_converged_to(&solution, &vec![1.0; start.len()], 1e-7);
    reports.iter().map(|report| distance(report.x(), &vec![1.0; start.len()])).collect()
}

#[test]
fn exact_searches_finish_a_quadratic_in_n_steps() {
    for method in ["bfgs", "lbfgs"] {
        let mut solver = posed(method, quadratic);
        solver.set("line_search", "exact").unwrap();
        let errors = errors(&mut solver, &[3.0; N]);
        assert!(errors[N - 3] > 1e-4 && errors[N - 1] < 1e-6, "{method}: {errors:?}");
    }
}

#[test]
fn sr1_learns_a_quadratic_in_n_steps_with_no_search() {
    let errors = errors(&mut posed("sr1", quadratic), &[3.0; N]);
    assert!(errors.iter().take(N + 3).any(|&error| error < 1e-8), "{errors:?}");
}

#[test]
fn secant_methods_converge_superlinearly() {
    // Steepest descent would take thousands of steps for these six digits.
    for (method, most) in [("bfgs", 6), ("sr1", 6), ("psb", 10)] {
        let mut solver = posed(method, crate::valley);
        solver.set("tolerance", 1e-12).unwrap();
        let errors = errors(&mut solver, &[1.2, 1.3]);
        let steps_to = |error: f64| errors.iter().position(|&it| it < error).unwrap();
        assert!(steps_to(1e-11) - steps_to(1e-5) <= most, "{method}: {errors:?}");
    }
}

#[test]
fn newton_in_a_trust_region_converges_quadratically() {
    for method in ["trust-exact", "dogleg"] {
        let mut solver = support::solver(3, method);
        solver.set_objective_with_gradient(support::rosenbrock).unwrap();
        set_rosenbrock_hessian(&mut solver, 3);
        solver.set("tolerance", 1e-13).unwrap();
        let errors = errors(&mut solver, &[0.5, 0.5, 0.5]);
        let near: Vec<_> = errors.windows(2).filter(|pair| (1e-7..1e-2).contains(&pair[0])).collect();
        assert!(
            !near.is_empty() && near.iter().all(|pair| pair[1] < 100.0 * pair[0] * pair[0]),
            "{method}: {errors:?}"
        );
    }
}

#[test]
fn the_cauchy_point_lies_along_the_gradient_at_the_minimum_of_the_model() {
    let (_, reports) = trace(&mut posed("trust-cauchy", quadratic), &[1.5; N]);
    let (first, second) = (quadratic([1.5; N]).1, reports[0].array("gradient").unwrap());
    let length = (1.5 - reports[0].x()[0]) / first[0];
    assert!(distance(reports[0].x(), &first.map(|slope| 1.5 - length * slope)) < 1e-12);
    assert!((0..N).map(|i| first[i] * second[i]).sum::<f64>().abs() < 1e-6 * support::norm(&first).powi(2));
}

#[test]
fn trust_exact_solves_the_hard_case() {
    // On the axis y = 0 the gradient has no part along the negative curvature, and a step without one stays there.
    let mut solver = posed("trust-exact", |[x, y]| {
        ((x - 1.0).powi(2) + (y * y - 1.0).powi(2), [2.0 * (x - 1.0), 4.0 * y * (y * y - 1.0)])
    });
    solver.set_hessian(|x, _, _, hessian| hessian.copy_from_slice(&[2.0, 0.0, 0.0, 12.0 * x[1] * x[1] - 4.0])).unwrap();
    let (solution, reports) = trace(&mut solver, &[1.001, 0.0]);
    assert!(reports[0].x()[1].abs() > 0.1, "{:?}", reports[0]);
    assert!(solution.status == Status::Converged && solution.objective() < 1e-15);
}

#[test]
fn trust_exact_solves_a_quadratic_within_bounds_in_one_step() {
    let mut solver = posed("trust-exact", quadratic);
    let entry = |i: usize, j: usize| if i == j { (2 + i * i) as f64 } else { -f64::from(i.abs_diff(j) == 1) };
    solver.set_hessian(move |_, _, _, hessian| (0..N * N).for_each(|k| hessian[k] = entry(k / N, k % N))).unwrap();
    let lower: [f64; N] = std::array::from_fn(|i| if i % 3 == 0 { 2.0 } else { 0.0 });
    solver.set_bounds(&lower, &[5.0; N]).unwrap();
    let solution = solver.minimize(&[5.0; N]).unwrap();
    assert_eq!((solution.status, solution.evaluations()), (Status::Converged, 2));
    for (i, slope) in quadratic(solution.x().try_into().unwrap()).1.into_iter().enumerate() {
        assert!(if i % 3 == 0 { solution.x()[i] == 2.0 && slope > 0.0 } else { slope.abs() < 1e-12 });
    }
}
