//! The BFGS update, with three refinements that save evaluations.
//!
//! y is scaled to the curvature at the end of the step (Zhang, Deng and Chen), the diagonal initial matrix H₀ is chosen
//! anew from all pairs, and each pair is made conjugate to the one before (Vlček and Lukšan).

use super::inverse::Inverse;
use crate::linalg::kernels::{axpby, axpy, copy, dot, larger, scale};
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::linalg::tiny::with_constant;
use crate::oracle::{Oracle, Point};
use crate::problem::options::CurvatureFailure;
use crate::steps::line_search::descent::write_pair;
use crate::steps::quasi_newton::{SecantPair, final_curvature_factor};
use crate::steps::scaling;

/// Damping makes s'y this fraction of y'H y (Powell's value).
const DAMPED_SHARE: f64 = 0.2;
/// Pairs are made conjugate only if s'y₋ ≈ y's₋, as on a quadratic, and this fraction of s'y remains. Empirical.
const MOST_ASYMMETRY: f64 = 0.1;
const LEAST_REMAINDER: f64 = 1e-3;
/// The weight that pulls H₀ towards a multiple of diag(size²). It decays as 1 / updates². Empirical.
const PRIOR: f64 = 1.0;
/// The same where `max_step` has put the variables in common units, as it does the positions of atoms.
const FIRM_PRIOR: f64 = 1e3;

pub struct FactoredBfgs {
    pub(super) inverse: Inverse,
    on_failure: CurvatureFailure,
    sizes: Vec<f64>,
    updates: usize,
    /// For each variable, Σ (sᵢ / sizeᵢ)² / s'y and Σ (yᵢ sizeᵢ)² / s'y over all pairs.
    s_squares: Vec<f64>,
    y_squares: Vec<f64>,
    pair: SecantPair,
    previous: SecantPair,
    /// Workspace for y on the variables that no bound holds.
    free_change: Vec<f64>,
    /// The length of the last step.
    last_length: f64,
}

impl FactoredBfgs {
    pub fn new(oracle: &Oracle, here: &Point, on_failure: CurvatureFailure) -> Result<Self, OutOfMemory> {
        let n = oracle.dimension();
        let mut model = Self {
            inverse: Inverse::new(n)?,
            on_failure,
            sizes: try_zeros(n)?,
            updates: 0,
            s_squares: try_zeros(n)?,
            y_squares: try_zeros(n)?,
            pair: SecantPair::new(n)?,
            previous: SecantPair::new(n)?,
            free_change: try_zeros(n)?,
            last_length: 0.0,
        };
        model.reset(oracle, here)?;
        Ok(model)
    }

    pub fn reset(&mut self, oracle: &Oracle, here: &Point) -> Result<(), OutOfMemory> {
        self.updates = 0;
        self.inverse.clear();
        self.s_squares.fill(0.0);
        self.y_squares.fill(0.0);
        scaling::from_slopes(oracle, here, &mut self.sizes)
    }

    /// Whether H has been updated since the last reset.
    pub fn is_informed(&self) -> bool {
        self.updates > 0
    }

    pub fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    /// How many times as long as the last step this one is.
    pub fn stretch(&self, step: &[f64]) -> f64 {
        length(step, &self.sizes) / self.last_length
    }

    pub fn update(&mut self, oracle: &Oracle, from: &Point, to: &Point) -> Result<(), OutOfMemory> {
        with_constant(
            self.sizes.len(),
            #[inline(always)]
            |n| self.update_in(n, oracle, from, to),
        )
    }

    #[inline(always)]
    fn update_in(&mut self, n: usize, oracle: &Oracle, from: &Point, to: &Point) -> Result<(), OutOfMemory> {
        let (s, y) = (&mut self.pair.step[..n], &mut self.pair.change[..n]);
        write_pair(from, to, s, y);
        self.last_length = length(s, &self.sizes[..n]);
        let s_dot_y = dot(s, y);
        if s_dot_y > 0.0 {
            scale(final_curvature_factor(oracle, from, to, dot(from.gradient(), s), s_dot_y), y);
            self.choose_initial_matrix(n, oracle, to);
            self.conjugate(n);
        } else if self.on_failure == CurvatureFailure::Reset || !self.is_informed() {
            return self.reset(oracle, to);
        } else if self.on_failure == CurvatureFailure::Damp {
            self.damp();
        }
        let (s, y) = (&self.pair.step[..n], &self.pair.change[..n]);
        if dot(s, y) > 0.0 {
            self.inverse.update(s, y);
            self.updates += 1;
        }
        std::mem::swap(&mut self.pair, &mut self.previous);
        Ok(())
    }

    /// Our own rule: H₀ᵢᵢ = √(Σ sᵢ² / Σ yᵢ²), summed over all pairs with weights 1 / s'y and regularised by `PRIOR`. H₀
    /// is then scaled so that s'H₀⁻¹s = y'H₀y for the latest pair.
    #[inline(always)]
    fn choose_initial_matrix(&mut self, n: usize, oracle: &Oracle, here: &Point) {
        let (s, y, sizes) = (&self.pair.step[..n], &self.pair.change[..n], &self.sizes[..n]);
        let (s_squares, y_squares) = (&mut self.s_squares[..n], &mut self.y_squares[..n]);
        let (s_dot_y, diagonal) = (dot(s, y), &mut self.inverse.diagonal[..n]);
        // yᵢ is ignored for a variable that stayed on an active bound.
        let free_y = &mut self.free_change[..n];
        copy(y, free_y);
        for i in (0..n).filter(|&i| s[i] == 0.0 && oracle.bounds().blocks(i, here.x()[i], here.gradient()[i])) {
            free_y[i] = 0.0;
        }
        for i in 0..n {
            s_squares[i] += s[i] / sizes[i] / s_dot_y * (s[i] / sizes[i]);
            y_squares[i] += free_y[i] * sizes[i] / s_dot_y * (free_y[i] * sizes[i]);
        }
        let weight = if oracle.options().max_step.is_some() { FIRM_PRIOR } else { PRIOR };
        let prior = weight / (n * (self.updates + 1).pow(2)) as f64;
        let (step_prior, change_prior) = (prior * s_squares.iter().sum::<f64>(), prior * y_squares.iter().sum::<f64>());
        let (mut along_step, mut along_change) = (0.0, 0.0);
        for i in 0..n {
            let ratio = (s_squares[i] + step_prior).sqrt() / (y_squares[i] + change_prior).sqrt();
            diagonal[i] = larger(f64::MIN_POSITIVE, ratio * sizes[i] * sizes[i]);
            along_step += s[i] / diagonal[i] * s[i];
            along_change += free_y[i] * diagonal[i] * free_y[i];
        }
        scale((along_step / along_change).sqrt(), diagonal);
    }

    /// s ← s - (s'y₋ / s₋'y₋) s₋ and y ← y - (y's₋ / s₋'y₋) y₋. The update then preserves the previous secant equation,
    /// as it does on a quadratic with exact searches (Vlček and Lukšan).
    #[inline(always)]
    fn conjugate(&mut self, n: usize) {
        let (s, y) = (&mut self.pair.step[..n], &mut self.pair.change[..n]);
        let (last_s, last_y) = (&self.previous.step[..n], &self.previous.change[..n]);
        let (s_dot_y, last_s_dot_y) = (dot(s, y), dot(last_s, last_y));
        let (step_share, change_share) = (dot(s, last_y) / last_s_dot_y, dot(y, last_s) / last_s_dot_y);
        let remainder = 1.0 - step_share * change_share * last_s_dot_y / s_dot_y;
        let asymmetry = (step_share - change_share).abs() * (last_s_dot_y / s_dot_y).sqrt();
        if self.updates > 0 && remainder > LEAST_REMAINDER && asymmetry < MOST_ASYMMETRY * remainder {
            axpy(-step_share, last_s, s);
            axpy(-change_share, last_y, y);
        }
    }

    /// Powell's damping for the inverse: s ← θ s + (1 - θ) H y, with θ = 0.8 y'H y / (y'H y - s'y).
    fn damp(&mut self) {
        let expected = &mut self.previous.step;
        self.inverse.multiply(&self.pair.change, expected);
        let predicted = dot(expected, &self.pair.change);
        let share = (1.0 - DAMPED_SHARE) * predicted / (predicted - self.pair.curvature());
        axpby(1.0 - share, expected, share, &mut self.pair.step);
    }
}

#[inline(always)]
fn length(step: &[f64], sizes: &[f64]) -> f64 {
    step.iter().zip(sizes).map(|(entry, size)| (entry / size).powi(2)).sum::<f64>().sqrt()
}
