//! Sorting the null space by curvature, and leaving saddle points.

use super::ratio::Line;
use super::solver::Place;
use super::{Qp, QpSolver};
use crate::linalg::kernels::{axpy, dot, max_norm};

/// Curvature below this fraction of its terms is rounding error.
const FLAT: f64 = 8.0 * f64::EPSILON;
/// Negative curvature must be this many times the rounding error to be followed for its own sake.
const CLEARLY_NEGATIVE: f64 = 1e4;
/// The error in each entry of a computed direction of length one.
const DIRECTION_ERROR: f64 = 3e-14;

/// A direction, left in `rates`, along which the Hessian is not positive.
pub(super) struct NotCurved {
    pub curvature: f64,
    error: f64,
}

impl QpSolver {
    /// Takes every idle column that it can into the curved ones.
    pub(super) fn find_curved_columns(&mut self, qp: &Qp) {
        for k in self.basis.curved..self.basis.nullity() {
            self.basis.bring_forward(k);
            self.examine_first_idle(qp);
        }
    }

    /// Takes the first idle column into the curved ones, or gives the direction that forbids it.
    pub(super) fn examine_first_idle(&mut self, qp: &Qp) -> Option<NotCurved> {
        let n = self.dimension;
        self.basis.null_vector(self.basis.curved, &mut self.rates[..n]);
        self.multiply_direction(qp);
        let curvature = self.basis.conjugate(&self.product, &mut self.rates[..n]);
        let terms: f64 = self.rates.iter().zip(&self.hessian_roots).map(|(entry, root)| entry.abs() * root).sum();
        let leak = max_norm(&self.product) + DIRECTION_ERROR * max_norm(&self.hessian_roots).powi(2);
        let error = FLAT * terms * terms + DIRECTION_ERROR * leak;
        if curvature > error {
            self.basis.extend(curvature);
            return None;
        }
        Some(NotCurved { curvature, error })
    }

    fn multiply_direction(&mut self, qp: &Qp) {
        self.product.fill(0.0);
        for (column, &entry) in qp.hessian.chunks_exact(self.dimension).zip(&self.rates) {
            if entry != 0.0 {
                axpy(entry, column, &mut self.product);
            }
        }
    }

    /// At a stationary point, looks for a way down by curvature alone. Constraints without a multiplier may hide one.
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
            // A flat column that is coupled to another spans a saddle with it, which their sum and difference show.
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
