//! Secant pairs (s, y), the cubic correction of y, and the dense SR1 and PSB updates.

use crate::linalg::kernels::{axpy, dot};
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_matrix, try_zeros};
use crate::oracle::point::write_pair;
use crate::oracle::{Oracle, Point};

/// The weight on the cubic term, and the range of the resulting factor. These safeguards are our own, and empirical.
const CUBIC_TRUST: f64 = 0.75;
const LEAST_CUBIC_FACTOR: f64 = 0.3;
const GREATEST_CUBIC_FACTOR: f64 = 4.0;
/// If s'y is below this fraction of the total decrease of f, cancellation may hide the cubic term. Empirical.
const LEAST_CURVATURE: f64 = 1e-13;

/// The factor on y that turns s'y, the mean curvature over a step, into the curvature at its end.
///
/// Cubic Hermite interpolation gives s'∇²f₊ s ≈ s'y + θ, with θ = 6 (f - f₊ + g's) + 3 s'y (Zhang, Deng and Chen). The
/// factor is 1 + `CUBIC_TRUST` θ / s'y, clamped, or 1 if θ may be noise.
pub fn final_curvature_factor(oracle: &Oracle, from: &Point, to: &Point, g_dot_s: f64, s_dot_y: f64) -> f64 {
    const ABOVE_NOISE: f64 = 1e3;
    let cubic = 6.0 * (from.objective() - to.objective() + g_dot_s) + 3.0 * s_dot_y;
    let is_above_noise = cubic.abs() > ABOVE_NOISE * oracle.objective_error(from.objective())
        && s_dot_y > LEAST_CURVATURE * (oracle.first_objective() - to.objective());
    if is_above_noise {
        (1.0 + CUBIC_TRUST * cubic / s_dot_y).clamp(LEAST_CUBIC_FACTOR, GREATEST_CUBIC_FACTOR)
    } else {
        1.0
    }
}

/// s = x₊ - x and y = g₊ - g.
pub struct SecantPair {
    pub step: Vec<f64>,
    pub change: Vec<f64>,
}

impl SecantPair {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { step: try_zeros(n)?, change: try_zeros(n)? })
    }

    pub fn measure(&mut self, from: &Point, to: &Point) {
        write_pair(from, to, &mut self.step, &mut self.change);
    }
}

/// SR1 is skipped unless |v's| > LEAST_COSINE |s| |v|, with v = y - B s (Nocedal and Wright).
const LEAST_COSINE: f64 = 1e-8;

#[derive(Clone, Copy)]
pub enum Formula {
    SymmetricRankOne,
    PowellSymmetricBroyden,
}

/// A dense B ≈ ∇²f. It is zero until the first update, which starts from (|y| / |s|) I in the scaled variables.
pub struct SecantHessian {
    formula: Formula,
    matrix: Matrix,
    is_fresh: bool,
    pair: SecantPair,
    v: Vec<f64>,
}

impl SecantHessian {
    pub fn new(formula: Formula, n: usize) -> Result<Self, OutOfMemory> {
        let matrix = Matrix::Dense(try_matrix(n, n)?);
        Ok(Self { formula, matrix, is_fresh: true, pair: SecantPair::new(n)?, v: try_zeros(n)? })
    }

    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    pub fn update(&mut self, from: &Point, to: &Point, sizes: &[f64]) {
        self.pair.measure(from, to);
        let n = sizes.len();
        let squares = |vector: &[f64], power| (0..n).map(|i| (vector[i] * sizes[i].powi(power)).powi(2)).sum::<f64>();
        let s_dot_s = squares(&self.pair.step, -1);
        if !s_dot_s.is_normal() {
            return;
        }
        if std::mem::take(&mut self.is_fresh) {
            let curvature = (squares(&self.pair.change, 1) / s_dot_s).sqrt();
            (0..n).for_each(|i| self.matrix.values_mut()[i * n + i] = curvature / (sizes[i] * sizes[i]));
        }
        let Self { matrix, pair: SecantPair { step: s, change: y }, v, .. } = self;
        matrix.multiply(s, v);
        v.iter_mut().zip(&*y).for_each(|(v, y)| *v = y - *v);
        let v_dot_s = dot(v, s);
        let columns = matrix.values_mut().chunks_exact_mut(n).enumerate();
        match self.formula {
            Formula::SymmetricRankOne if v_dot_s.abs() > LEAST_COSINE * s_dot_s.sqrt() * squares(v, 1).sqrt() => {
                // B ← B + v v' / v's.
                columns.for_each(|(j, column)| axpy(v[j] / v_dot_s, v, column));
            }
            Formula::SymmetricRankOne => {}
            Formula::PowellSymmetricBroyden => {
                // B ← B + v w' + w v' - (v's) w w', with w = s / s's in the scaled variables.
                s.iter_mut().zip(sizes).for_each(|(entry, size)| *entry /= size * size * s_dot_s);
                for (j, column) in columns {
                    axpy(s[j], v, column);
                    axpy(v[j] - v_dot_s * s[j], s, column);
                }
            }
        }
    }
}
