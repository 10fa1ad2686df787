//! The BFGS inverse Hessian, factored so that its initial matrix can be changed afterwards.
//!
//! An update is H ← V H V' + s s' / s'y, with V = I - s y' / s'y. So H = Q D Q' + L L', where D is the diagonal initial
//! matrix H₀, Q the product of all the V, and L a triangular factor of the accumulated s s' terms. Rounding cannot make
//! this indefinite.

use crate::linalg::kernels::{axpy, dot, fill, norm};
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::linalg::rotation::Rotation;
use crate::linalg::tiny::with_constant;

pub struct Inverse {
    /// D.
    pub diagonal: Vec<f64>,
    /// Q, by columns.
    q: Vec<f64>,
    /// L, by columns, and one spare column.
    lower: Vec<f64>,
}

impl Inverse {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            q: try_zeros(n.saturating_mul(n))?,
            lower: try_zeros(n.saturating_mul(n + 1))?,
            diagonal: try_zeros(n)?,
        })
    }

    /// Forgets every update.
    pub fn clear(&mut self) {
        self.lower.fill(0.0);
        self.q.fill(0.0);
        self.q.iter_mut().step_by(self.diagonal.len() + 1).for_each(|entry| *entry = 1.0);
    }

    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        with_constant(
            vector.len(),
            #[inline(always)]
            |n| {
                let (vector, product, diagonal) = (&vector[..n], &mut product[..n], &self.diagonal[..n]);
                let (q, lower) = (&self.q[..n * n], &self.lower[..n * n]);
                fill(0.0, product);
                for j in 0..n {
                    let (q, lower) = (&q[j * n..][..n], &lower[j * n..][j..n]);
                    axpy(diagonal[j] * dot(q, vector), q, product);
                    axpy(dot(lower, &vector[j..]), lower, &mut product[j..]);
                }
            },
        );
    }

    pub fn write_column(&self, index: usize, column: &mut [f64]) {
        let n = column.len();
        column.fill(0.0);
        for (j, (q, lower)) in self.q.chunks_exact(n).zip(self.lower.chunks_exact(n)).enumerate() {
            if q[index] != 0.0 {
                axpy(self.diagonal[j] * q[index], q, column);
            }
            if lower[index] != 0.0 {
                axpy(lower[index], &lower[j..], &mut column[j..]);
            }
        }
    }

    /// Requires s'y > 0.
    #[inline(always)]
    pub fn update(&mut self, s: &[f64], y: &[f64]) {
        let (n, s_dot_y) = (s.len(), dot(s, y));
        let (q, lower) = (&mut self.q[..n * n], &mut self.lower[..n * (n + 1)]);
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
}

/// Applies to columns j and j + 1 the rotation that takes (a, b) to (length, 0), and returns that length.
#[inline(always)]
fn rotate(lower: &mut [f64], n: usize, j: usize, a: f64, b: f64) -> f64 {
    let length = norm(&[a, b]);
    if length > 0.0 {
        let (first, second) = lower[j * n..(j + 2) * n].split_at_mut(n);
        Rotation { cosine: a / length, sine: b / length }.apply_to(&mut first[j..], &mut second[j..]);
    }
    length
}
