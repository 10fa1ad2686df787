use std::f64::consts::PI;

use nalgebra::DMatrix;

use super::{Cholesky, Eigen};

/// Orders on both sides of each switch from plain loops.
const ORDERS: [usize; 7] = [0, 1, 2, 8, 9, 24, 70];

/// The second difference, whose k-th eigenvalue is 2 - 2 cos(k pi / (order + 1)), with only its lower triangle set.
fn second_difference(order: usize, unit: f64) -> DMatrix<f64> {
    DMatrix::from_fn(order, order, |i, j| match i.checked_sub(j) {
        Some(0) => 2.0 * unit,
        Some(1) => -unit,
        Some(_) => 0.0,
        None => f64::NAN,
    })
}

#[test]
fn cholesky_solves_the_discrete_poisson_equation() {
    for order in ORDERS {
        let mut factor = Cholesky::new(order).unwrap();
        assert!(factor.factor(&second_difference(order, 1.0)));
        let mut x = vec![2.0; order];
        factor.solve(&mut x);
        for (i, x) in x.iter().enumerate() {
            assert!((x - ((i + 1) * (order - i)) as f64).abs() < 1e-8, "order {order}");
        }
        assert_eq!(factor.factor_shifted(&second_difference(order, 1.0), |_| -2.0), order == 0);
    }
}

#[test]
fn a_factor_grown_row_by_row_is_that_of_the_whole_and_refuses_a_singular_row() {
    let (matrix, mut grown, mut whole) =
        (second_difference(30, 1.0), Cholesky::new(0).unwrap(), Cholesky::new(30).unwrap());
    for i in 0..30 {
        assert!(!grown.extend(&vec![0.0; i + 1]).unwrap());
        assert!(grown.extend(&(0..=i).map(|j| matrix[(i, j)]).collect::<Vec<_>>()).unwrap());
    }
    assert!(whole.factor(&matrix) && (grown.lower() - whole.lower()).amax() < 1e-14);
}

#[test]
fn modified_cholesky_mirrors_the_most_negative_eigenvalue_and_refuses_nan() {
    // The eigenvalue of the modified matrix along (1, -1).
    let modified = |entries: [f64; 4]| {
        let matrix = crate::linalg::matrix::Matrix::Dense(DMatrix::from_column_slice(2, 2, &entries));
        let (mut system, mut x) = (super::ShiftedSystem::new(&matrix).unwrap(), [1.0, -1.0]);
        system.load(&matrix, |_| 1.0);
        system.factor_modified(1e-8, &mut [0.0; 2]).unwrap().then(|| {
            system.solve(&mut x);
            x[0].recip()
        })
    };
    assert!((modified([2.0, 1.0, 1.0, 2.0]).unwrap() - 1.0).abs() < 1e-14);
    assert!((2.0..2.5).contains(&modified([1.0, 3.0, 3.0, 1.0]).unwrap()));
    assert!((1.0..1.25).contains(&modified([0.0, 1.0, 1.0, 0.0]).unwrap()));
    assert!(modified([0.0; 4]).unwrap() > 0.0);
    assert_eq!(modified([1.0, f64::NAN, f64::NAN, 1.0]), None);
}

#[test]
fn eigenpairs_match_their_closed_form_in_any_units() {
    for (order, unit) in ORDERS.into_iter().flat_map(|order| [(order, 1.0), (order, 1e-200), (order, 1e200)]) {
        let mut eigen = Eigen::new(order).unwrap();
        assert!(eigen.decompose(&second_difference(order, unit)).unwrap());
        for k in 0..order {
            let angle = (k + 1) as f64 * PI / (order + 1) as f64;
            assert!((eigen.values()[k] / unit - (2.0 - 2.0 * angle.cos())).abs() < 1e-13);
            let overlap: f64 =
                eigen.vector(k).iter().enumerate().map(|(i, v)| v * ((i + 1) as f64 * angle).sin()).sum();
            assert!((overlap.powi(2) - (order + 1) as f64 / 2.0).abs() < 1e-10);
        }
    }
}
