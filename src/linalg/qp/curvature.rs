//! Inertia control: extending the reduced Hessian's Cholesky factor, and finding negative curvature.

use super::ratio::Line;
use super::solver::Place;
use super::{Qp, QpSolver};
use crate::linalg::kernels::{axpy, dot, fill, max_norm};

/// Curvature below this fraction of its terms is rounding error.
const FLAT: f64 = 8.0 * f64::EPSILON;
/// At a stationary point, negative curvature is followed only beyond this multiple of its rounding error.
const CLEARLY_NEGATIVE: f64 = 1e4;
/// The error in each entry of a computed direction of length one.
const DIRECTION_ERROR: f64 = 3e-14;

/// A direction of nonpositive curvature, which is left in `rates`.
pub(super) struct NotCurved {
    pub curvature: f64,
    error: f64,
}

impl QpSolver {
    /// Extends R by every idle column that keeps the reduced Hessian positive definite.
    pub(super) fn find_curved_columns(&mut self, qp: &Qp) {
        for k in self.basis.curved..self.basis.nullity() {
            self.basis.bring_forward(k);
            self.examine_first_idle(qp);
        }
    }

    /// Extends R by the first idle column, or returns a direction of nonpositive curvature.
    pub(super) fn examine_first_idle(&mut self, qp: &Qp) -> Option<NotCurved> {
        let n = self.dimension;
        self.basis.null_vector(self.basis.curved, &mut self.rates[..n]);
        self.multiply_direction(qp);
        let curvature = self.basis.conjugate(&self.product, &mut self.rates[..n]);
        let terms: f64 = self.rates.iter().zip(&self.hessian_roots).map(|(entry, root)| entry.abs() * root).sum();
        let sensitivity = max_norm(&self.product) + DIRECTION_ERROR * max_norm(&self.hessian_roots).powi(2);
        let error = FLAT * terms * terms + DIRECTION_ERROR * sensitivity;
        if curvature > error {
            self.basis.extend(curvature);
            return None;
        }
        Some(NotCurved { curvature, error })
    }

    fn multiply_direction(&mut self, qp: &Qp) {
        fill(0.0, &mut self.product);
        for (column, &entry) in qp.hessian.chunks_exact(self.dimension).zip(&self.rates) {
            if entry != 0.0 {
                axpy(entry, column, &mut self.product);
            }
        }
    }

    /// At a stationary point, releases the constraints with zero multipliers and seeks negative curvature.
    pub(super) fn line_of_negative_curvature(&mut self, qp: &Qp, zero: f64) -> Option<Line> {
        if qp.convex {
            return None;
        }
        for k in 0..self.constraints.len() {
            let constraint = self.constraints[k];
            let is_weak = constraint.lower < constraint.upper && self.multipliers[k].abs() <= zero;
            if constraint.is_working() && is_weak && !constraint.probed {
                self.constraints[k].probed = true;
                self.release(k, Place::Inside);
            }
        }
        let curvature = self.find_negative_curvature(qp)?;
        let line = self.downhill_ray(curvature);
        self.face_the_longer_way();
        Some(Line { slope: 0.0, ..line })
    }

    fn find_negative_curvature(&mut self, qp: &Qp) -> Option<f64> {
        let mut next = self.basis.curved;
        let mut mixes_left = self.basis.nullity();
        while next < self.basis.nullity() {
            self.basis.bring_forward(next);
            next += 1;
            let Some(NotCurved { curvature, error }) = self.examine_first_idle(qp) else { continue };
            if curvature < -CLEARLY_NEGATIVE * error {
                return Some(curvature);
            }
            // If z'Hz = 0 and z'Hu != 0 for another column u, H is indefinite on their span. Try z + u and z - u.
            self.multiply_direction(qp);
            let direction = &self.rates[..self.dimension];
            let noise = CLEARLY_NEGATIVE.powi(2)
                * FLAT
                * max_norm(&self.hessian_roots).powi(2)
                * dot(direction, direction).sqrt();
            let coupled =
                self.basis.idle_components(&self.product).iter().skip(1).position(|entry| entry.abs() > noise);
            if let Some(offset) = coupled.filter(|_| mixes_left > 0) {
                self.basis.mix_with_first(self.basis.curved + 1 + offset);
                (next, mixes_left) = (self.basis.curved, mixes_left - 1);
            }
        }
        None
    }
}
