//! The Newton step on the perturbed KKT conditions. With the slacks and the bounds' multipliers eliminated, it is
//!
//! ```text
//! [ H + D_x   J'            ] [Δx]   [ b_x                    ]
//! [ J         -δ_d - 1/D_s  ] [Δy] = [ b_s / D_s - (c(x) - s) ]
//! ```
//!
//! where D = Σ z / w over the bounds of each entry of v, plus δ_p for x. An equality has D_s = ∞.

use super::iterate::{Domain, Iterate, Residuals};
use super::kkt::{Curvature, Kkt};
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_resize, try_zeros};
use crate::oracle::Oracle;

/// The least D_s. It makes the multiplier of a row without limits vanish.
const LEAST_WEIGHT: f64 = 1e-100;

/// Proximal regularisation δ_p and δ_d. It shortens Δx and Δy, and does not move the solution.
#[derive(Clone, Copy)]
pub struct Regularisation {
    pub primal: f64,
    pub dual: f64,
}

pub struct Newton {
    pub kkt: Kkt,
    /// The right-hand side of linearised complementarity: z Δw + w Δz = change.
    pub changes: Vec<f64>,
    /// The diagonal D.
    weights: Vec<f64>,
    reduced: Vec<f64>,
}

impl Newton {
    pub fn new(
        oracle: &Oracle,
        domain: &Domain,
        curvature: &Curvature,
        jacobian: &Matrix,
    ) -> Result<Self, OutOfMemory> {
        let (changes, weights) = (try_zeros(domain.bounds.len())?, try_zeros(domain.limits.len())?);
        Ok(Self { kkt: Kkt::new(oracle.lease(), curvature, jacobian)?, changes, weights, reduced: Vec::new() })
    }

    /// Factors, and says whether the inertia is correct.
    pub fn factor(&mut self, domain: &Domain, iterate: &Iterate, shifts: Regularisation) -> Result<bool, OutOfMemory> {
        let n = domain.variables;
        self.weights[..n].fill(shifts.primal);
        self.weights[n..].fill(LEAST_WEIGHT);
        for (k, bound) in domain.bounds.iter().enumerate() {
            self.weights[bound.index] += iterate.z[k] / iterate.bound_slacks[k];
        }
        self.kkt.diagonal[..n].copy_from_slice(&self.weights[..n]);
        for row in 0..domain.rows() {
            if domain.is_equality(row) {
                self.weights[n + row] = f64::INFINITY;
            }
            self.kkt.diagonal[n + row] = -shifts.dual - self.weights[n + row].recip();
        }
        self.kkt.factor()
    }

    /// change = μ - w z.
    pub fn aim(&mut self, iterate: &Iterate, barrier: f64) {
        for (k, change) in self.changes.iter_mut().enumerate() {
            *change = barrier - iterate.bound_slacks[k] * iterate.z[k];
        }
    }

    /// Mehrotra's corrector: change -= share Δw Δz, with Δw and Δz from the predictor.
    pub fn add_corrector(&mut self, predictor: &Iterate, share: f64) {
        for (k, change) in self.changes.iter_mut().enumerate() {
            *change -= share * predictor.bound_slacks[k] * predictor.z[k];
        }
    }

    /// Writes the step, and says whether it is finite.
    pub fn solve(
        &mut self,
        domain: &Domain,
        iterate: &Iterate,
        residuals: &Residuals,
        step: &mut Iterate,
    ) -> Result<bool, OutOfMemory> {
        let n = domain.variables;
        // b = -r_dual + Σ sign (change - z r_bound) / w, held in `step.v` until the system is solved.
        step.v.iter_mut().zip(&residuals.dual).for_each(|(right_side, slope)| *right_side = -slope);
        for (k, bound) in domain.bounds.iter().enumerate() {
            step.v[bound.index] +=
                bound.sign * (self.changes[k] - iterate.z[k] * residuals.bounds[k]) / iterate.bound_slacks[k];
        }
        try_resize(&mut self.reduced, self.kkt.diagonal.len())?;
        self.reduced[..n].copy_from_slice(&step.v[..n]);
        self.reduced[step.v.len()..].fill(0.0);
        for (index, residual) in (n..).zip(&residuals.rows) {
            self.reduced[index] = step.v[index] / self.weights[index] - residual;
        }
        let is_finite = self.kkt.solve(&mut self.reduced)?;

        step.v[..n].copy_from_slice(&self.reduced[..n]);
        // Δs = (b_s + Δy) / D_s.
        for (index, change) in (n..).zip(&mut step.y) {
            *change = self.reduced[index];
            step.v[index] = (step.v[index] + *change) / self.weights[index];
        }
        for (k, bound) in domain.bounds.iter().enumerate() {
            step.bound_slacks[k] = bound.sign * step.v[bound.index] + residuals.bounds[k];
            step.z[k] = (self.changes[k] - iterate.z[k] * step.bound_slacks[k]) / iterate.bound_slacks[k];
        }
        Ok(is_finite)
    }
}
