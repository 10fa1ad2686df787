//! The BFGS inverse Hessian, factored so that its initial matrix can be changed afterwards.
//!
//! An update is H ← V H V' + s s' / s'y, with V = I - s y' / s'y. So H = Q D Q' + L L', where D is the diagonal initial
//! matrix H₀, Q the product of all the V, and L a triangular factor of the accumulated s s' terms. Rounding cannot make
//! this indefinite.

use crate::linalg::kernels::{axpy, dot, fill};
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::linalg::rotation::Rotation;
use crate::linalg::tiny::with_constant;

pub struct Inverse {
    /// Columns of n entries: the diagonal of D, then those of Q, those of L, and a spare one.
    columns: Vec<f64>,
}

impl Inverse {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { columns: try_zeros(n.saturating_mul(2 * n + 2))? })
    }

    /// D, Q and L.
    #[inline(always)]
    fn factors(&self, n: usize) -> [&[f64]; 3] {
        let (diagonal, rest) = self.columns[..n * (2 * n + 2)].split_at(n);
        [diagonal, &rest[..n * n], &rest[n * n..]]
    }

    #[inline(always)]
    pub fn diagonal_mut(&mut self, n: usize) -> &mut [f64] {
        &mut self.columns[..n]
    }

    /// Forgets every update.
    pub fn clear(&mut self, n: usize) {
        self.columns[n..].fill(0.0);
        (0..n).for_each(|j| self.columns[n + j * (n + 1)] = 1.0);
    }

    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        with_constant(
            vector.len(),
            #[inline(always)]
            |n| multiply(self.factors(n), &vector[..n], &mut product[..n]),
        );
    }

    pub fn write_column(&self, index: usize, column: &mut [f64]) {
        let n = column.len();
        let [diagonal, q, lower] = self.factors(n);
        column.fill(0.0);
        for (j, (q, lower)) in q.chunks_exact(n).zip(lower.chunks_exact(n)).enumerate() {
            if q[index] != 0.0 {
                axpy(diagonal[j] * q[index], q, column);
            }
            if lower[index] != 0.0 {
                axpy(lower[index], &lower[j..], &mut column[j..]);
            }
        }
    }

    /// Requires s'y > 0.
    #[inline(always)]
    pub fn update(&mut self, s: &[f64], y: &[f64]) {
        let n = s.len();
        let (q, lower) = self.columns[n..n * (2 * n + 2)].split_at_mut(n * n);
        update(q, lower, s, y);
    }
}

#[inline(always)]
fn multiply([diagonal, q, lower]: [&[f64]; 3], vector: &[f64], product: &mut [f64]) {
    let n = vector.len();
    fill(0.0, product);
    for j in 0..n {
        let (q, lower) = (&q[j * n..][..n], &lower[j * n..][j..n]);
        axpy(diagonal[j] * dot(q, vector), q, product);
        axpy(dot(lower, &vector[j..]), lower, &mut product[j..]);
    }
}

#[inline(always)]
fn update(q: &mut [f64], lower: &mut [f64], s: &[f64], y: &[f64]) {
    let (n, s_dot_y) = (s.len(), dot(s, y));
    for j in 0..n {
        let column = &mut q[j * n..][..n];
        axpy(-dot(column, y) / s_dot_y, s, column);
    }
    // The new factor is [L 0] - s w', with w = (L'y / s'y, 1 / √s'y). Givens rotations reduce w to its first entry,
    // and a second sweep clears the superdiagonal that they filled.
    let mut gathered = s_dot_y.sqrt().recip();
    for j in (0..n).rev() {
        let weight = dot(&lower[j * n + j..(j + 1) * n], &y[j..]) / s_dot_y;
        gathered = rotate(lower, n, j, weight, gathered);
    }
    axpy(-gathered, s, &mut lower[..n]);
    for j in 0..n {
        rotate(lower, n, j, lower[j * n + j], lower[(j + 1) * n + j]);
        lower[(j + 1) * n + j] = 0.0;
    }
}

/// Applies to columns j and j + 1 the rotation that takes (a, b) to (length, 0), and returns that length.
#[inline(always)]
fn rotate(lower: &mut [f64], n: usize, j: usize, a: f64, b: f64) -> f64 {
    let (rotation, length) = Rotation::onto(a, b);
    let (first, second) = lower[j * n..(j + 2) * n].split_at_mut(n);
    rotation.apply_to(&mut first[j..], &mut second[j..]);
    length
}
