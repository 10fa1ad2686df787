//! What `auto` chooses, and problems too large for a dense model.

use std::sync::atomic::{AtomicUsize, Ordering};

use thalweg::{Solver, Status};

use crate::support::{self, assert_converged_to};
use crate::{rosenbrock_product, set_banded_pattern, set_rosenbrock_hessian};

#[test]
fn auto_chooses_by_what_is_given_and_by_size() {
    type Give = fn(&mut Solver, usize);
    let nothing: Give = |_, _| {};
    let product: Give = |solver, _| {
        solver.set_hessian_product(|x, _, _, vector, product| rosenbrock_product(x, vector, product)).unwrap()
    };
    let choices: [(usize, Give, &str); 7] = [
        (10, nothing, "bfgs"),
        (10, set_rosenbrock_hessian, "trust-exact"),
        (10, product, "trust-exact"),
        (3000, nothing, "lbfgs"),
        (3000, set_rosenbrock_hessian, "trust-exact"),
        (3000, set_banded_pattern, "trust-exact"),
        (3000, product, "trust-cg"),
    ];
    for (n, give, method) in choices {
        let mut solver = support::solver(n, "auto");
        solver.set_objective_with_gradient(support::rosenbrock).unwrap();
        give(&mut solver, n);
        let solution = solver.minimize(&vec![1.2; n]).unwrap();
        assert_converged_to(&solution, &vec![1.0; n], 1e-6);
        assert_eq!(solution.method_used(), method, "n = {n}");
    }
}

#[test]
fn auto_gets_past_a_hessian_that_always_fails() {
    let mut solver = support::solver(2, "auto");
    solver.set_objective_with_gradient(support::rosenbrock).unwrap();
    solver.set_hessian(|_, _, _, hessian| hessian.fill(f64::NAN)).unwrap();
    let solution = solver.minimize(&[-1.2, 1.0]).unwrap();
    assert_converged_to(&solution, &[1.0, 1.0], 1e-6);
    assert!(solution.evaluations() < 300);
}

/// A string under a unit load, with unit spacing and both ends fixed at zero.
fn string(u: &[f64], mut gradient: Option<&mut [f64]>) -> f64 {
    let at = |i: usize| u.get(i).copied().unwrap_or(0.0);
    let energy = |i: usize| {
        let tension = 2.0 * u[i] - at(i + 1) - at(i.wrapping_sub(1));
        gradient.iter_mut().for_each(|gradient| gradient[i] = tension + 1.0);
        u[i] * (0.5 * tension + 1.0)
    };
    (0..u.len()).map(energy).sum()
}

#[test]
fn a_string_on_a_floor_has_its_closed_form() {
    // It meets the floor after k cells, level with it, so the floor lies k (k + 1) / 2 down.
    let (n, k) = (499, 100);
    let depth = |cells: usize| (cells * (cells + 1) / 2) as f64;
    let exact: Vec<f64> = (1..=n).map(|i| depth(k - i.min(n + 1 - i).min(k)) - depth(k)).collect();
    for method in ["trust-exact", "trust-cg", "lbfgs"] {
        let mut solver = support::solver(n, method);
        solver.set_objective_with_gradient(string).unwrap();
        solver
            .set_hessian(|u, _, _, bands| {
                (0..bands.len()).for_each(|slot| bands[slot] = if slot < u.len() { 2.0 } else { -1.0 })
            })
            .unwrap();
        set_banded_pattern(&mut solver, n);
        solver.set_bounds(&vec![-depth(k); n], &vec![0.0; n]).unwrap();
        assert_converged_to(&solver.minimize(&vec![0.0; n]).unwrap(), &exact, 1e-4 * depth(k));
    }
}

#[test]
fn a_preconditioner_cuts_the_products() {
    let n = 2000;
    let stiffness = |i: usize| (1 + i * i) as f64;
    let [plain, preconditioned] = [false, true].map(|has_preconditioner| {
        let products = AtomicUsize::new(0);
        let mut solver = support::solver(n, "trust-cg");
        let objective = move |x: &[f64], gradient: Option<&mut [f64]>| {
            gradient.into_iter().for_each(|gradient| (0..n).for_each(|i| gradient[i] = stiffness(i) * (x[i] - 1.0)));
            (0..n).map(|i| 0.5 * stiffness(i) * (x[i] - 1.0).powi(2)).sum()
        };
        solver.set_objective_with_gradient(objective).unwrap();
        let multiply = |_: &[f64], _, _: &[f64], vector: &[f64], product: &mut [f64]| {
            products.fetch_add(1, Ordering::Relaxed);
            (0..n).for_each(|i| product[i] = stiffness(i) * vector[i]);
        };
        solver.set_hessian_product(multiply).unwrap();
        if has_preconditioner {
            solver
                .set_preconditioner(|_, vector, result| (0..n).for_each(|i| result[i] = vector[i] / stiffness(i)))
                .unwrap();
        }
        assert_converged_to(&solver.minimize(&vec![3.0; n]).unwrap(), &vec![1.0; n], 1e-4);
        products.load(Ordering::Relaxed)
    });
    assert!(preconditioned < 10 && plain > 1000, "{preconditioned} against {plain}");
}

#[test]
fn a_plane_of_symmetry_is_left_without_a_hessian() {
    let n = 1000;
    let objective = |x: &[f64], gradient: Option<&mut [f64]>| {
        gradient.into_iter().for_each(|gradient| (0..n).for_each(|i| gradient[i] = 4.0 * x[i] * (x[i] * x[i] - 1.0)));
        x.iter().map(|x| (x * x - 1.0).powi(2)).sum()
    };
    let start: Vec<f64> = (0..n).map(|i| if i == 700 { 0.0 } else { 1.0 + (i % 7) as f64 / 10.0 }).collect();
    for method in ["lbfgs", "trust-cg"] {
        let mut solver = support::solver(n, method);
        solver.set_objective_with_gradient(objective).unwrap();
        let solution = solver.minimize(&start).unwrap();
        assert!(
            solution.status == Status::Converged && solution.objective() < 1e-12,
            "{method}: {}",
            solution.objective()
        );
    }
}

#[test]
fn lbfgs_learns_units_that_the_start_does_not_show() {
    let n = 500;
    let stiffness = move |i: usize| 1e6f64.powf(i as f64 / n as f64);
    let objective = |x: &[f64], gradient: Option<&mut [f64]>| {
        gradient.into_iter().for_each(|gradient| (0..n).for_each(|i| gradient[i] = stiffness(i) * (x[i] - 1.0)));
        (0..n).map(|i| 0.5 * stiffness(i) * (x[i] - 1.0).powi(2)).sum()
    };
    let mut solver = support::solver(n, "lbfgs");
    solver.set_objective_with_gradient(objective).unwrap();
    let solution = solver.minimize(&vec![0.0; n]).unwrap();
    assert_converged_to(&solution, &vec![1.0; n], 1e-5);
    // In fixed units each digit would take about the root of the condition number: a thousand steps.
    assert!(solution.evaluations() < 2000, "{}", solution.evaluations());
}
