//! Differenced Hessians, and the check of supplied ones.

use thalweg::{Error, Solver, Sparse, Status};

use crate::support::{self, assert_converged_to, distance, trace};
use crate::{rosenbrock_bands, rosenbrock_product, set_banded_pattern, set_rosenbrock_hessian};

/// Every variable is tied to its neighbours and to the first. The minimum is at (1, ..., 1).
fn arrow(x: &[f64], mut gradient: Option<&mut [f64]>) -> f64 {
    gradient.iter_mut().for_each(|gradient| gradient.fill(0.0));
    let mut sum = 0.0;
    for (i, j, weight) in (1..x.len()).flat_map(|i| [(i, i - 1, 2.0), (i, 0, -0.5)]) {
        let gap = (x[i] - 1.0) - weight * (x[j] - 1.0);
        sum += gap * gap;
        if let Some(gradient) = &mut gradient {
            gradient[i] += 2.0 * gap;
            gradient[j] -= 2.0 * weight * gap;
        }
    }
    sum
}

fn set_arrow_pattern(solver: &mut Solver, n: usize) {
    let entries = (0..n).map(|i| (i, i)).chain((1..n).map(|i| (i, i - 1))).chain((2..n).map(|i| (i, 0)));
    let (rows, columns): (Vec<_>, Vec<_>) = entries.unzip();
    solver.set_sparsity(Sparse::Hessian, &rows, &columns).unwrap();
}

fn wavy(n: usize) -> Vec<f64> {
    (0..n).map(|i| 1.2 + 0.1 * (i as f64).sin()).collect()
}

#[test]
fn a_band_with_a_full_row_takes_four_gradients() {
    let n = 300;
    let mut solver = support::solver(n, "trust-exact");
    solver.set_objective_with_gradient(arrow).unwrap();
    set_arrow_pattern(&mut solver, n);
    let (_, reports) = trace(&mut solver, &wavy(n));
    // One Newton step solves a quadratic only if the Hessian is right.
    assert!(distance(reports[0].x(), &vec![1.0; n]) < 1e-5);
    assert_eq!(reports[0].evaluations(), 1 + 4 + 1);
}

#[test]
fn values_alone_give_the_hessian_and_a_pattern_cuts_their_number() {
    let n = 40;
    let [dense, sparse] = [false, true].map(|has_pattern| {
        let mut solver = support::solver(n, "trust-exact");
        solver.set_objective(|x| arrow(x, None)).unwrap();
        if has_pattern {
            set_arrow_pattern(&mut solver, n);
        }
        let (solution, reports) = trace(&mut solver, &wavy(n));
        assert!(distance(reports[0].x(), &vec![1.0; n]) < 1e-3);
        assert_converged_to(&solution, &vec![1.0; n], 1e-6);
        reports[0].evaluations()
    });
    assert!(dense > n * n / 2 && sparse < 8 * n, "{dense} and {sparse}");
}

fn checked(n: usize) -> Solver<'static> {
    let mut solver = support::solver(n, "auto");
    solver.set_objective_with_gradient(support::rosenbrock).unwrap();
    solver.set("check_derivatives", true).unwrap();
    solver
}

fn complaint(mut solver: Solver, n: usize) -> String {
    match solver.minimize(&wavy(n)) {
        Err(Error::BadDerivative(text)) => text,
        other => panic!("{other:?}"),
    }
}

#[test]
fn right_hessians_and_products_pass_the_check() {
    for n in [4, 600] {
        let mut solver = checked(n);
        set_rosenbrock_hessian(&mut solver, n);
        solver.set_hessian_product(|x, _, _, vector, product| rosenbrock_product(x, vector, product)).unwrap();
        assert_eq!(solver.minimize(&wavy(n)).unwrap().status, Status::Converged);
    }
}

#[test]
fn a_wrong_entry_is_named() {
    for (n, place) in [(4, "row 2, column 2"), (600, "row 2, along a random direction")] {
        let mut solver = checked(n);
        let hessian = |x: &[f64], _, _: &[f64], bands: &mut [f64]| {
            rosenbrock_bands(x, bands);
            bands[2] *= 1.1;
        };
        solver.set_hessian(hessian).unwrap();
        set_banded_pattern(&mut solver, n);
        let text = complaint(solver, n);
        assert!(text.contains(place) && !text.contains("row 1"), "{text}");
    }
}

#[test]
fn a_wrong_product_and_a_pattern_with_a_gap_are_found() {
    let mut solver = checked(4);
    solver.set_hessian_product(|_, _, _, vector, product| rosenbrock_product(&[1.0; 4], vector, product)).unwrap();
    assert!(complaint(solver, 4).contains("product"));

    let mut solver = checked(2);
    solver
        .set_hessian(|x, _, _, diagonal| diagonal.copy_from_slice(&[1200.0 * x[0] * x[0] - 400.0 * x[1] + 2.0, 200.0]))
        .unwrap();
    solver.set_sparsity(Sparse::Hessian, &[0, 1], &[0, 1]).unwrap();
    assert!(complaint(solver, 2).contains("row 1, column 0 is 0.0"));
}

#[test]
fn a_hessian_that_leaves_out_the_constraints_is_found() {
    let mut solver = checked(2);
    let circle = |x: &[f64], value: &mut [f64], jacobian: Option<&mut [f64]>| {
        value[0] = 10.0 * (x[0] * x[0] + x[1] * x[1]);
        jacobian.into_iter().for_each(|jacobian| jacobian.copy_from_slice(&[20.0 * x[0], 20.0 * x[1]]));
    };
    solver.set_constraints_with_jacobian(&[0.0], &[10.0], circle).unwrap();
    let hessian = |x: &[f64], weight: f64, _: &[f64], bands: &mut [f64]| {
        rosenbrock_bands(x, bands);
        bands.iter_mut().for_each(|entry| *entry *= weight);
    };
    solver.set_hessian(hessian).unwrap();
    set_banded_pattern(&mut solver, 2);
    assert!(complaint(solver, 2).contains("row 1, column 1"));
}
