//! The BFGS update, with three refinements that save evaluations.
//!
//! y is scaled to the curvature at the end of the step (Zhang, Deng and Chen), the diagonal initial matrix H₀ is chosen
//! anew from all pairs, and each pair is made conjugate to the one before (Vlček and Lukšan).

use super::inverse::Inverse;
use crate::linalg::kernels::{axpby, axpy, copy, dot, larger, scale};
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::linalg::tiny::{split, with_constant};
use crate::oracle::point::write_pair;
use crate::oracle::{Oracle, Point};
use crate::problem::options::CurvatureFailure;
use crate::steps::quasi_newton::final_curvature_factor;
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
    dimension: usize,
    /// The variables' sizes, and then the rest of `Vectors`.
    vectors: Vec<f64>,
    updates: usize,
    /// The length of the last step.
    last_length: f64,
}

struct Vectors<'a> {
    sizes: &'a mut [f64],
    /// For each variable, Σ (sᵢ / sizeᵢ)² / s'y and Σ (yᵢ sizeᵢ)² / s'y over all pairs.
    s_squares: &'a mut [f64],
    y_squares: &'a mut [f64],
    s: &'a mut [f64],
    y: &'a mut [f64],
    last_s: &'a mut [f64],
    last_y: &'a mut [f64],
    /// y on the variables that no bound holds.
    free_y: &'a mut [f64],
}

impl FactoredBfgs {
    pub fn new(oracle: &Oracle, here: &Point, on_failure: CurvatureFailure) -> Result<Self, OutOfMemory> {
        let dimension = oracle.dimension();
        let (inverse, vectors) = (Inverse::new(dimension)?, try_zeros(Vectors::COUNT * dimension)?);
        let mut model = Self { inverse, on_failure, dimension, vectors, updates: 0, last_length: 0.0 };
        model.reset(oracle, here)?;
        Ok(model)
    }

    pub fn reset(&mut self, oracle: &Oracle, here: &Point) -> Result<(), OutOfMemory> {
        let vectors = Vectors::new(&mut self.vectors, self.dimension);
        self.updates = 0;
        self.inverse.clear(self.dimension);
        vectors.s_squares.fill(0.0);
        vectors.y_squares.fill(0.0);
        scaling::from_slopes(oracle, here, vectors.sizes)
    }

    /// Whether H has been updated since the last reset.
    pub fn is_informed(&self) -> bool {
        self.updates > 0
    }

    pub fn sizes(&self) -> &[f64] {
        &self.vectors[..self.dimension]
    }

    /// How many times as long as the last step this one is.
    pub fn stretch(&self, step: &[f64]) -> f64 {
        length(step, self.sizes()) / self.last_length
    }

    pub fn update(&mut self, oracle: &Oracle, from: &Point, to: &Point) -> Result<(), OutOfMemory> {
        with_constant(
            self.dimension,
            #[inline(always)]
            |n| self.update_in(n, oracle, from, to),
        )
    }

    #[inline(always)]
    fn update_in(&mut self, n: usize, oracle: &Oracle, from: &Point, to: &Point) -> Result<(), OutOfMemory> {
        let mut vectors = Vectors::new(&mut self.vectors, n);
        write_pair(from, to, vectors.s, vectors.y);
        self.last_length = length(vectors.s, vectors.sizes);
        let s_dot_y = dot(vectors.s, vectors.y);
        if s_dot_y > 0.0 {
            scale(final_curvature_factor(oracle, from, to, dot(&from.gradient()[..n], vectors.s), s_dot_y), vectors.y);
            vectors.choose_initial_matrix(oracle, to, self.updates, self.inverse.diagonal_mut(n));
            if self.updates > 0 {
                vectors.conjugate();
            }
        } else if self.on_failure == CurvatureFailure::Reset || self.updates == 0 {
            return self.reset(oracle, to);
        } else if self.on_failure == CurvatureFailure::Damp {
            damp(&self.inverse, vectors.s, vectors.y, vectors.last_s);
        }
        if dot(vectors.s, vectors.y) > 0.0 {
            self.inverse.update(vectors.s, vectors.y);
            self.updates += 1;
        }
        copy(vectors.s, vectors.last_s);
        copy(vectors.y, vectors.last_y);
        Ok(())
    }
}

impl<'a> Vectors<'a> {
    const COUNT: usize = 8;

    #[inline(always)]
    fn new(storage: &'a mut [f64], n: usize) -> Self {
        let [sizes, s_squares, y_squares, s, y, last_s, last_y, free_y]: [_; Vectors::COUNT] = split(storage, n);
        Self { sizes, s_squares, y_squares, s, y, last_s, last_y, free_y }
    }

    /// Our own rule: H₀ᵢᵢ = √(Σ sᵢ² / Σ yᵢ²), summed over all pairs with weights 1 / s'y and regularised by `PRIOR`. H₀
    /// is then scaled so that s'H₀⁻¹s = y'H₀y for the latest pair.
    #[inline(always)]
    fn choose_initial_matrix(&mut self, oracle: &Oracle, here: &Point, updates: usize, diagonal: &mut [f64]) {
        let Self { sizes, s_squares, y_squares, s, y, free_y, .. } = self;
        let (n, s_dot_y) = (diagonal.len(), dot(s, y));
        copy(y, free_y);
        if oracle.bounds().any() {
            ignore_held(oracle, here, s, free_y);
        }
        for i in 0..n {
            s_squares[i] += s[i] / sizes[i] / s_dot_y * (s[i] / sizes[i]);
            y_squares[i] += free_y[i] * sizes[i] / s_dot_y * (free_y[i] * sizes[i]);
        }
        let weight = if oracle.options().max_step.is_some() { FIRM_PRIOR } else { PRIOR };
        let prior = weight / (n * (updates + 1).pow(2)) as f64;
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
    fn conjugate(&mut self) {
        let Self { s, y, last_s, last_y, .. } = self;
        let (s_dot_y, last_s_dot_y) = (dot(s, y), dot(last_s, last_y));
        let (step_share, change_share) = (dot(s, last_y) / last_s_dot_y, dot(y, last_s) / last_s_dot_y);
        let remainder = 1.0 - step_share * change_share * last_s_dot_y / s_dot_y;
        let asymmetry = (step_share - change_share).abs() * (last_s_dot_y / s_dot_y).sqrt();
        if remainder > LEAST_REMAINDER && asymmetry < MOST_ASYMMETRY * remainder {
            axpy(-step_share, last_s, s);
            axpy(-change_share, last_y, y);
        }
    }
}

/// Sets yᵢ to zero for a variable that stayed on an active bound.
#[inline(never)]
fn ignore_held(oracle: &Oracle, here: &Point, s: &[f64], y: &mut [f64]) {
    for i in (0..s.len()).filter(|&i| s[i] == 0.0 && oracle.bounds().blocks(i, here.x()[i], here.gradient()[i])) {
        y[i] = 0.0;
    }
}

/// Powell's damping for the inverse: s ← θ s + (1 - θ) H y, with θ = 0.8 y'H y / (y'H y - s'y).
#[cold]
fn damp(inverse: &Inverse, s: &mut [f64], y: &[f64], expected: &mut [f64]) {
    inverse.multiply(y, expected);
    let predicted = dot(expected, y);
    let share = (1.0 - DAMPED_SHARE) * predicted / (predicted - dot(s, y));
    axpby(1.0 - share, expected, share, s);
}

#[inline(always)]
fn length(step: &[f64], sizes: &[f64]) -> f64 {
    step.iter().zip(sizes).map(|(entry, size)| (entry / size).powi(2)).sum::<f64>().sqrt()
}
