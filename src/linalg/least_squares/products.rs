//! Products with a Jacobian. A fit's is often dense with a few short columns, and then choosing an instruction set and
//! passing over the result once for each column would cost more than the arithmetic.

use pulp::{Arch, Simd, WithSimd};

use crate::linalg::matrix::Matrix;

/// Up to so many columns, these loops beat a blocked product.
const FEW_COLUMNS: usize = 8;

/// The entries of a dense matrix that has few columns.
pub fn thin(matrix: &Matrix) -> Option<&[f64]> {
    matches!(matrix, Matrix::Dense(dense) if dense.ncols() <= FEW_COLUMNS && dense.nrows() > 0).then(|| matrix.values())
}

/// product = J x.
pub fn multiply(jacobian: &Matrix, x: &[f64], product: &mut [f64]) {
    match thin(jacobian) {
        Some(columns) => Arch::new().dispatch(Combination { columns, x, product }),
        None => jacobian.multiply(x, product),
    }
}

/// product = J' y.
pub fn multiply_transposed(jacobian: &Matrix, y: &[f64], product: &mut [f64]) {
    match thin(jacobian) {
        Some(columns) => Arch::new().dispatch(Projection { columns, y, product }),
        None => jacobian.multiply_transposed(y, product),
    }
}

/// Writes the lower triangle of J'J, for a thin J with so many rows.
pub fn multiply_thin_columns(columns: &[f64], rows: usize, products: &mut [f64]) {
    Arch::new().dispatch(Gram { columns, rows, products });
}

struct Combination<'a> {
    columns: &'a [f64],
    x: &'a [f64],
    product: &'a mut [f64],
}

impl WithSimd for Combination<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let rows = self.product.len();
        let (head, tail) = S::as_mut_simd_f64s(self.product);
        for (j, &x) in self.x.iter().enumerate() {
            let (column, rest) = S::as_simd_f64s(&self.columns[j * rows..][..rows]);
            let (factor, zero) = (simd.splat_f64s(x), simd.splat_f64s(0.0));
            for (sum, &entry) in head.iter_mut().zip(column) {
                *sum = simd.mul_add_e_f64s(factor, entry, if j == 0 { zero } else { *sum });
            }
            for (sum, entry) in tail.iter_mut().zip(rest) {
                *sum = x * entry + if j == 0 { 0.0 } else { *sum };
            }
        }
    }
}

struct Projection<'a> {
    columns: &'a [f64],
    y: &'a [f64],
    product: &'a mut [f64],
}

impl WithSimd for Projection<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (rows, (y, y_tail)) = (self.y.len(), S::as_simd_f64s(self.y));
        for (j, product) in self.product.iter_mut().enumerate() {
            let (column, tail) = S::as_simd_f64s(&self.columns[j * rows..][..rows]);
            let mut sum = simd.splat_f64s(0.0);
            for (&a, &b) in column.iter().zip(y) {
                sum = simd.mul_add_e_f64s(a, b, sum);
            }
            *product = simd.reduce_sum_f64s(sum);
            for (a, b) in tail.iter().zip(y_tail) {
                *product += a * b;
            }
        }
    }
}

struct Gram<'a> {
    columns: &'a [f64],
    rows: usize,
    products: &'a mut [f64],
}

impl WithSimd for Gram<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let n = self.products.len().isqrt();
        for j in 0..n {
            let columns = &self.columns[j * self.rows..];
            let product = &mut self.products[j * n + j..(j + 1) * n];
            Projection { columns, y: &columns[..self.rows], product }.with_simd(simd);
        }
    }
}
