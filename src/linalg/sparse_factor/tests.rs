use nalgebra::{DMatrix, DVector};

use super::tree::Tree;
use super::triangle::Triangle;
use super::{Inertia, SAFE_THRESHOLD, SparseFactor};
use crate::linalg::memory::OutOfMemory;
use crate::linalg::random::Random;
use crate::linalg::sparse::{Pattern, SparseMatrix};

/// A symmetric matrix with about `per_row` entries in a row, and no diagonal in its last `hollow` rows.
fn random_symmetric(random: &mut Random, n: usize, per_row: f64, hollow: usize) -> (SparseMatrix, DMatrix<f64>) {
    let (mut triplets, mut dense) = (Vec::new(), DMatrix::zeros(n, n));
    for column in 0..n - hollow {
        for row in column..n {
            if row == column || row == column + n - hollow || random.unit() * (n as f64) < per_row {
                let value = random.signed();
                (dense[(row, column)], dense[(column, row)]) = (value, value);
                triplets.push((row, column, value));
                triplets.extend((row != column).then_some((column, row, value)));
            }
        }
    }
    (SparseMatrix::from_triplets(n, n, &triplets).unwrap(), dense)
}

fn assert_solves(factor: &mut SparseFactor, dense: &DMatrix<f64>) {
    let right_side = DVector::from_fn(dense.nrows(), |row, _| (1.0 + row as f64).sin());
    let mut x = right_side.clone();
    assert!(factor.solve_refined(x.as_mut_slice(), 1e-13).unwrap() < 1e-12);
    assert!((dense * &x - right_side).amax() < 1e-10 * (1.0 + x.amax()));
}

const SHAPES: [(usize, f64); 6] = [(1, 1.0), (5, 0.0), (9, 3.0), (60, 2.0), (60, 60.0), (240, 40.0)];

#[test]
fn cholesky_tells_definite_from_indefinite() {
    let mut random = Random::new(1);
    for (n, per_row) in SHAPES {
        let (sparse, dense) = random_symmetric(&mut random, n, per_row, 0);
        let least = dense.symmetric_eigenvalues().min();

        let mut factor = SparseFactor::analyse(&sparse.pattern).unwrap();

        assert!(!factor.cholesky(&sparse.values, &|_| -0.1 - least).unwrap());
        assert!(factor.cholesky(&sparse.values, &|_| 0.1 - least).unwrap());
        assert_solves(&mut factor, &(dense + DMatrix::identity(n, n) * (0.1 - least)));
    }
}

#[test]
fn pivoting_finds_the_inertia_of_saddle_point_matrices() {
    let mut random = Random::new(2);
    for (n, per_row) in SHAPES.into_iter().cycle().take(24) {
        let (sparse, dense) = random_symmetric(&mut random, n, per_row, n / 3);
        let mut expected = Inertia::default();
        dense.symmetric_eigenvalues().iter().for_each(|&eigenvalue| expected.count(eigenvalue));
        let mut factor = SparseFactor::analyse(&sparse.pattern).unwrap();
        for threshold in [SAFE_THRESHOLD, 1e-6] {
            assert_eq!(factor.pivot(&sparse.values, &|_| 0.0, threshold).unwrap(), expected);
            assert_solves(&mut factor, &dense);
        }
    }
}

#[test]
fn refinement_removes_the_stabiliser() {
    let (n, hollow) = (90, 30);
    let (sparse, mut dense) = random_symmetric(&mut Random::new(3), n, 3.0, hollow);
    let shift = |index| if index < n - hollow { 8.0 } else { 0.0 };
    (0..n).for_each(|index| dense[(index, index)] += shift(index));
    let mut factor = SparseFactor::analyse(&sparse.pattern).unwrap();
    let inertia = factor.factor(&sparse.values, &shift, &|index| if index < n - hollow { 0.0 } else { -1e-6 });
    assert_eq!(inertia.unwrap(), Inertia { positive: n - hollow, negative: hollow, zero: 0 });
    assert_solves(&mut factor, &dense);
}

#[test]
fn singular_and_undefined_matrices_are_reported() {
    let ones = SparseMatrix::from_triplets(2, 2, &[(0, 0, 1.0), (1, 0, 1.0), (1, 1, 1.0)]).unwrap();
    let mut factor = SparseFactor::analyse(&ones.pattern).unwrap();
    assert!(!factor.cholesky(&ones.values, &|_| 0.0).unwrap());
    assert_eq!(
        factor.pivot(&ones.values, &|_| 0.0, SAFE_THRESHOLD).unwrap(),
        Inertia { positive: 1, negative: 0, zero: 1 }
    );
    assert!(factor.pivot(&[f64::NAN; 3], &|_| 0.0, SAFE_THRESHOLD).unwrap().zero > 0);
    assert_eq!(factor.solve_refined(&mut [1.0, 2.0], 1e-12).unwrap(), f64::INFINITY);
}

/// With its full column first, an arrow of this order fills in to 2.2e9 entries.
#[test]
fn a_factor_beyond_the_indices_names_the_limit() {
    let n = 66_000;
    let (pattern, _) = Pattern::from_positions(n, n, &(0..n).map(|row| (row, 0)).collect::<Vec<_>>()).unwrap();
    let matrix = Triangle::new(&pattern, (0..n as u32).collect(), faer::Side::Lower).unwrap();
    assert_eq!(Tree::new(&matrix).err(), Some(OutOfMemory::FACTOR_LIMIT));
}
