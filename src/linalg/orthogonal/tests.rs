use nalgebra::DMatrix;

use super::Qr;
use crate::linalg::random::Random;

fn factored(matrix: &DMatrix<f64>, negligible: f64) -> Qr {
    let mut qr = Qr::default();
    qr.matrix(matrix.nrows(), matrix.ncols()).unwrap().copy_from_slice(matrix.as_slice());
    qr.factor(negligible);
    qr
}

#[test]
fn the_factors_rebuild_a_matrix_of_any_shape_and_reveal_its_rank() {
    let mut random = Random::new(1);
    for (rows, columns, rank) in [(1, 1, 1), (40, 4, 4), (40, 6, 3), (3, 9, 3), (5, 30, 2), (25, 25, 24), (4, 2, 0)] {
        let left = DMatrix::from_fn(rows, rank, |_, _| random.signed());
        let right = DMatrix::from_fn(rank, columns, |_, _| random.signed());
        let matrix = DMatrix::from_fn(rows, columns, |i, j| (0..rank).map(|k| left[(i, k)] * right[(k, j)]).sum());
        let qr = factored(&matrix, 1e-12);
        assert_eq!(qr.rank(), rank);
        for k in 0..columns {
            let mut column = qr.upper(k).to_vec();
            column.resize(rows, 0.0);
            qr.rotate_back(&mut column);
            assert!((0..rows).all(|i| (column[i] - matrix[(i, qr.origin(k))]).abs() < 1e-12));
        }
    }
}

#[test]
fn a_polynomial_too_ill_conditioned_for_normal_equations_is_recovered() {
    let matrix = DMatrix::from_fn(30, 13, |i, j| (i as f64 / 29.0).powi(j as i32));
    let mut values: Vec<f64> = (0..30).map(|i| (0..13).map(|j| matrix[(i, j)] * (j + 1) as f64).sum()).collect();
    let qr = factored(&matrix, 0.0);
    qr.rotate(&mut values);
    qr.solve_upper(&mut values[..13]);
    assert!((0..13).all(|k| (values[k] - (qr.origin(k) + 1) as f64).abs() < 1e-4));
}
