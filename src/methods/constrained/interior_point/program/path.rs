//! One predictor-corrector step along the central path.

use super::ScaledProgram;
use crate::linalg::kernels::axpy;
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::methods::constrained::interior_point::iterate::{Iterate, Lengths, Residuals};
use crate::methods::constrained::interior_point::newton::{Newton, Regularisation};
use crate::oracle::{Multipliers, Oracle};

/// Small enough not to slow the iteration, and enough for dependent rows and for free variables without curvature.
const REGULARISATION: f64 = 1e-13;
/// The range of the fraction-to-the-boundary parameter, which is 1 - sqrt(σ) within it. Our own rule.
const BOUNDARY_FRACTIONS: (f64, f64) = (0.995, 0.9999);
const MOST_CORRECTORS: usize = 3;
/// A centrality corrector aims to lengthen the step by this much, and is kept if it gains a tenth of that.
const ASPIRATION: f64 = 0.2;
/// It targets the products w z that lie outside [μ / CENTRAL_BAND, μ CENTRAL_BAND].
const CENTRAL_BAND: f64 = 10.0;

pub struct Path<'a> {
    pub(super) program: &'a ScaledProgram,
    pub(super) iterate: Iterate,
    pub(super) residuals: Residuals,
    pub(super) gradient: Vec<f64>,
    pub(super) newton: Newton,
    pub(super) step: Iterate,
    corrected: Iterate,
}

impl<'a> Path<'a> {
    /// Call `start_cold` or `start_warm` next.
    pub fn new(oracle: &Oracle, program: &'a ScaledProgram) -> Result<Self, OutOfMemory> {
        let domain = &program.domain;
        Ok(Self {
            program,
            iterate: Iterate::zeros(domain)?,
            residuals: Residuals::zeros(domain)?,
            gradient: try_zeros(domain.variables)?,
            newton: Newton::new(oracle, domain, &program.curvature, &program.matrix)?,
            step: Iterate::zeros(domain)?,
            corrected: Iterate::zeros(domain)?,
        })
    }

    /// Writes the unscaled iterate. It may violate the bounds by its residual.
    pub fn read(&self, x: &mut [f64], multipliers: &mut Multipliers) -> Result<(), OutOfMemory> {
        self.program.scaling.unscale_x(&self.iterate, x);
        self.program.scaling.unscale_multipliers(&self.program.domain, &self.iterate, multipliers)
    }

    /// Switches to numerical pivoting for good. Returns false if it was already on.
    pub fn insist_on_pivoting(&mut self) -> bool {
        self.newton.kkt.insist_on_pivoting()
    }

    pub(super) fn measure(&mut self) {
        let Self { program, iterate, residuals, gradient, .. } = self;
        let (x, slacks) = iterate.v.split_at(gradient.len());
        program.curvature.matrix.multiply(x, gradient);
        axpy(1.0, &program.linear, gradient);
        residuals.measure_dual(&program.domain, iterate, gradient, &program.matrix);
        program.matrix.multiply(x, &mut residuals.rows);
        axpy(-1.0, slacks, &mut residuals.rows);
        if program.is_elastic {
            axpy(-1.0, &iterate.y, &mut residuals.rows);
        }
        for (k, bound) in program.domain.bounds.iter().enumerate() {
            residuals.bounds[k] = bound.slack(&iterate.v) - iterate.bound_slacks[k];
        }
    }

    pub(super) fn factor(&mut self, primal: f64, dual: f64) -> Result<(), OutOfMemory> {
        let shifts = Regularisation { primal, dual: if self.program.is_elastic { 1.0 } else { dual } };
        // The program is convex, so only rounding can make the inertia wrong.
        if !self.newton.factor(&self.program.domain, &self.iterate, shifts)? && self.insist_on_pivoting() {
            self.newton.kkt.factor()?;
        }
        Ok(())
    }

    pub(super) fn solve(&mut self) -> Result<bool, OutOfMemory> {
        self.newton.solve(&self.program.domain, &self.iterate, &self.residuals, &mut self.step)
    }

    /// Takes one step, if there is a finite one.
    pub fn advance(&mut self) -> Result<bool, OutOfMemory> {
        self.factor(REGULARISATION, REGULARISATION)?;
        self.newton.aim(&self.iterate, 0.0);
        if !self.solve()? {
            return Ok(false);
        }
        let (mean, mut fraction) = (self.iterate.complementarity(), 1.0);
        if mean > 0.0 {
            let lengths = self.lengths(&self.step, 1.0);
            // μ = σ mean(w z), with σ = (mean(w z) after the predictor / mean(w z))³.
            let barrier = mean * (self.iterate.complementarity_after(&self.step, lengths) / mean).powi(3).min(1.0);
            self.newton.aim(&self.iterate, barrier);
            // After a very short predictor step the second-order term is unreliable, so it is scaled down.
            self.newton.add_corrector(&self.step, if lengths.shorter() < 0.1 { lengths.shorter() } else { 1.0 });
            if !self.solve()? {
                return Ok(false);
            }
            self.correct_centrality(barrier)?;
            fraction = (1.0 - (barrier / mean).abs().sqrt()).clamp(BOUNDARY_FRACTIONS.0, BOUNDARY_FRACTIONS.1);
        }
        self.iterate.advance(&self.step, self.lengths(&self.step, fraction));
        self.measure();
        Ok(true)
    }

    /// In a QP the dual residual depends on x, so only an LP may take different primal and dual lengths.
    fn lengths(&self, step: &Iterate, fraction: f64) -> Lengths {
        let lengths = self.iterate.room(step, fraction);
        let is_separable = self.program.is_linear() && !self.program.is_elastic;
        if is_separable { lengths } else { Lengths { primal: lengths.shorter(), dual: lengths.shorter() } }
    }

    /// Gondzio's multiple centrality correctors.
    fn correct_centrality(&mut self, barrier: f64) -> Result<(), OutOfMemory> {
        let (low, high) = (barrier / CENTRAL_BAND, barrier * CENTRAL_BAND);
        for _ in 0..MOST_CORRECTORS {
            let lengths = self.lengths(&self.step, 1.0);
            if lengths.shorter() > 1.0 - 0.5 * ASPIRATION {
                break;
            }
            let hoped =
                Lengths { primal: (lengths.primal + ASPIRATION).min(1.0), dual: (lengths.dual + ASPIRATION).min(1.0) };
            for (change, product) in self.newton.changes.iter_mut().zip(self.iterate.products_after(&self.step, hoped))
            {
                *change += (product.max(low).min(high) - product).max(-high);
            }
            let is_finite =
                self.newton.solve(&self.program.domain, &self.iterate, &self.residuals, &mut self.corrected)?;
            let gained = self.lengths(&self.corrected, 1.0);
            if !(is_finite && gained.primal + gained.dual > lengths.primal + lengths.dual + 0.1 * ASPIRATION) {
                break;
            }
            std::mem::swap(&mut self.step, &mut self.corrected);
        }
        Ok(())
    }
}
