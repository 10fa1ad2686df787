//! Dense matrix products and factorisations, and a few statistics.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::DMatrix;

use super::columns::{add_combination, dots};
use super::kernels::{axpy, norm, scale};
use super::memory::OutOfMemory;
use super::random::Random;
use super::symmetric::Eigen;

/// Up to this order, a full eigendecomposition is cheap enough to replace the power method.
const SMALL: usize = 12;
/// Enough to find a direction whose eigenvalue is near the largest, which serves as well.
const POWER_ITERATIONS: usize = 12;

fn view(matrix: &DMatrix<f64>) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

fn view_mut(matrix: &mut DMatrix<f64>) -> MatMut<'_, f64> {
    let (rows, columns) = matrix.shape();
    MatMut::from_column_major_slice_mut(matrix.as_mut_slice(), rows, columns)
}

fn multiply(a: MatRef<f64>, b: MatRef<f64>) -> DMatrix<f64> {
    let mut result = DMatrix::zeros(a.nrows(), b.ncols());
    matmul(view_mut(&mut result), Accum::Replace, a, b, 1.0, Par::Seq);
    result
}

/// A B.
pub fn product(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    multiply(view(a), view(b))
}

/// A' B.
pub fn inner(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    multiply(view(a).transpose(), view(b))
}

/// A B'.
pub fn outer(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    multiply(view(a), view(b).transpose())
}

/// A diag(weights) A'.
pub fn weighted_outer(a: &DMatrix<f64>, weight: impl Fn(usize) -> f64) -> DMatrix<f64> {
    let mut weighted = a.clone();
    (0..a.ncols()).for_each(|k| scale(weight(k), column_mut(&mut weighted, k)));
    outer(&weighted, a)
}

/// The lower triangle of A'A.
pub fn gram(a: &DMatrix<f64>) -> DMatrix<f64> {
    lower_product(view(a).transpose(), BlockStructure::Rectangular)
}

/// The lower triangle of (L L')⁻¹.
pub fn invert_factored(lower: &DMatrix<f64>) -> DMatrix<f64> {
    let mut inverse = DMatrix::zeros(lower.nrows(), lower.ncols());
    invert_lower_triangular(view_mut(&mut inverse), view(lower), Par::Seq);
    lower_product(view(&inverse).transpose(), BlockStructure::TriangularUpper)
}

/// The lower triangle of A A', for an A of this shape.
fn lower_product(a: MatRef<f64>, shape: BlockStructure) -> DMatrix<f64> {
    let (mut result, lower) = (DMatrix::zeros(a.nrows(), a.nrows()), BlockStructure::TriangularLower);
    let (target, mirrored) = (view_mut(&mut result), shape.transpose());
    triangular::matmul(target, lower, Accum::Replace, a, shape, a.transpose(), mirrored, 1.0, Par::Seq);
    result
}

/// L⁻¹ B.
pub fn solve_lower(lower: &DMatrix<f64>, mut b: DMatrix<f64>) -> DMatrix<f64> {
    solve_lower_triangular_in_place(view(lower), view_mut(&mut b), Par::Seq);
    b
}

/// L⁻ᵀ B.
pub fn solve_lower_transposed(lower: &DMatrix<f64>, mut b: DMatrix<f64>) -> DMatrix<f64> {
    solve_upper_triangular_in_place(view(lower).transpose(), view_mut(&mut b), Par::Seq);
    b
}

/// Adds a last column.
pub fn push_column(matrix: &mut DMatrix<f64>, entries: &[f64]) {
    // A `Vec` grows ahead of need, where resizing the matrix would copy it each time.
    let ((rows, columns), mut stored) = (matrix.shape(), Vec::from(std::mem::take(matrix).data));
    stored.extend_from_slice(entries);
    *matrix = DMatrix::from_vec(rows, columns + 1, stored);
}

#[inline]
pub fn column(matrix: &DMatrix<f64>, k: usize) -> &[f64] {
    &matrix.as_slice()[k * matrix.nrows()..(k + 1) * matrix.nrows()]
}

#[inline]
pub fn column_mut(matrix: &mut DMatrix<f64>, k: usize) -> &mut [f64] {
    let rows = matrix.nrows();
    &mut matrix.as_mut_slice()[k * rows..(k + 1) * rows]
}

/// A x.
pub fn apply(matrix: &DMatrix<f64>, x: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; matrix.nrows()];
    add_combination(matrix.as_slice(), x, &mut result);
    result
}

/// A' x.
pub fn apply_transposed(matrix: &DMatrix<f64>, x: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; matrix.ncols()];
    dots(matrix.as_slice(), x, &mut result);
    result
}

/// Classical Gram-Schmidt with reorthogonalisation: overwrites A, of full rank, with the Q of A = Q R, and returns R'. The second
/// pass keeps Q orthogonal to rounding, which matters because it is used to project.
pub fn orthonormalise(matrix: &mut DMatrix<f64>) -> DMatrix<f64> {
    let (rows, columns) = matrix.shape();
    let (mut upper, mut overlaps) = (DMatrix::zeros(columns, columns), vec![0.0; columns]);
    for k in 0..columns {
        let (done, rest) = matrix.as_mut_slice().split_at_mut(k * rows);
        let (next, overlaps) = (&mut rest[..rows], &mut overlaps[..k]);
        for _ in 0..2 {
            dots(done, next, overlaps);
            axpy(1.0, overlaps, &mut column_mut(&mut upper, k)[..k]);
            scale(-1.0, overlaps);
            add_combination(done, overlaps, next);
        }
        upper[(k, k)] = norm(next);
        scale(upper[(k, k)].recip(), next);
    }
    upper.transpose()
}

/// A random orthonormal basis in columns, the first of them along `first` if that is given.
pub fn random_basis(n: usize, first: Option<&[f64]>, random: &mut Random) -> DMatrix<f64> {
    let mut basis = DMatrix::from_fn(n, n, |_, _| random.normal());
    if let Some(first) = first.filter(|first| norm(first).is_normal()) {
        column_mut(&mut basis, 0).copy_from_slice(first);
    }
    orthonormalise(&mut basis);
    basis
}

/// The leading eigenvector and eigenvalue of a positive definite matrix. The value is infinite if any entry is.
pub fn leading_eigenpair(matrix: &DMatrix<f64>) -> Result<(Vec<f64>, f64), OutOfMemory> {
    let n = matrix.nrows();
    if n <= SMALL {
        let mut eigen = Eigen::new(n)?;
        if eigen.decompose(matrix)? {
            return Ok((eigen.vector(n - 1).to_vec(), eigen.values()[n - 1]));
        }
    }
    let (mut vector, mut value) = (vec![0.0; n], 0.0);
    vector[matrix.diagonal().imax()] = 1.0;
    for _ in 0..POWER_ITERATIONS {
        let image = apply(matrix, &vector);
        value = norm(&image);
        if !(value > 0.0 && value.is_finite()) {
            return Ok((vector, f64::INFINITY));
        }
        vector = image.iter().map(|entry| entry / value).collect();
    }
    Ok((vector, value))
}

/// The middle value, or zero if there is none.
pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

pub fn root_mean_square(values: impl Iterator<Item = f64>) -> f64 {
    let (count, largest, squares) = values.fold((0.0, f64::MIN_POSITIVE, 0.0), |(count, largest, squares), value| {
        let size = value.abs();
        // The squares are kept in units of the largest so far, so that they neither overflow nor vanish.
        if size > largest {
            (count + 1.0, size, 1.0 + squares * (largest / size).powi(2))
        } else {
            (count + 1.0, largest, squares + (size / largest).powi(2))
        }
    });
    largest * (squares / f64::max(count, 1.0)).sqrt()
}
