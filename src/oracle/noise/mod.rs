//! The error of the functions' values: as the user declares it, or as estimated along a line (ECNoise, Moré and Wild).

mod measure;
mod table;

pub(super) use measure::output;
pub use measure::{measure, measure_over, measure_residuals};

use super::setting::Setting;
use crate::linalg::kernels::larger;
use crate::linalg::memory::{OutOfMemory, try_resize};

/// A relative error above this is noise, and not rounding.
const ABOVE_NOISE: f64 = 1e3 * f64::EPSILON;
/// A measurement is out of date once the objective has fallen to this share of its size there.
const STALE: f64 = 0.1;
/// A bound on an error, in standard deviations.
const DEVIATIONS: f64 = 2.0;

pub struct Noise {
    /// The numbers of residuals, and of all the outputs of the user's functions.
    residuals: usize,
    outputs: usize,
    relative: f64,
    absolute: f64,
    /// The measured error of the objective, of each residual and of each constraint. Empty until measured.
    measured: Vec<f64>,
    /// The objective where that was done.
    measured_at: f64,
    /// The most that rounding could explain there.
    rounding: f64,
    precision: Option<f64>,
}

impl Noise {
    pub fn new(setting: &Setting) -> Self {
        let (options, residuals) = (&setting.options, setting.problem.residual_count());
        let relative = options.noise.max(f64::EPSILON);
        Self {
            residuals,
            outputs: 1 + residuals + setting.problem.nonlinear_count(),
            relative,
            absolute: options.absolute_noise,
            measured: Vec::new(),
            measured_at: 0.0,
            rounding: 0.0,
            precision: None,
        }
    }

    /// Drops what was measured, as it was no noise.
    pub fn forget(&mut self) {
        (self.measured, self.precision) = (Vec::new(), None);
    }

    /// Records an error of the objective that has come to light without a measurement.
    pub fn observe(&mut self, objective: f64, error: f64) -> Result<(), OutOfMemory> {
        try_resize(&mut self.measured, self.outputs)?;
        (self.measured[0], self.measured_at) = (error.max(self.found(0, objective)), objective);
        Ok(())
    }

    /// The declared relative error, or that of rounding.
    pub fn relative(&self) -> f64 {
        self.relative
    }

    /// The error of one value. Outputs are numbered: the objective, then the residuals, then the constraints, of which
    /// the linear ones have only the error of rounding.
    #[inline]
    pub fn error(&self, output: usize, value: f64) -> f64 {
        if output >= self.outputs {
            return f64::EPSILON * value.abs();
        }
        self.at_least_found(self.relative * value.abs() + self.absolute, output, value)
    }

    /// The error to expect in the objective where it has this value. For a fit with errors e = relative r + absolute,
    /// it is about r'e + e'e / 2.
    #[inline]
    pub fn objective_error(&self, objective: f64) -> f64 {
        if self.residuals == 0 {
            return self.at_least_found(self.relative * objective.abs() + self.absolute, 0, objective);
        }
        let absolute = self.absolute * ((2.0 * objective).sqrt() + 0.5 * self.residuals as f64 * self.absolute);
        self.at_least_found(2.0 * self.relative * objective + absolute, 0, objective)
    }

    #[inline]
    fn at_least_found(&self, declared: f64, output: usize, value: f64) -> f64 {
        if self.measured.is_empty() { larger(0.0, declared) } else { declared.max(self.found(output, value)) }
    }

    /// Whether the values are known to have errors well above rounding.
    pub fn is_noisy(&self) -> bool {
        self.is_declared() || self.found_level().is_some()
    }

    fn is_declared(&self) -> bool {
        self.relative > ABOVE_NOISE || self.absolute > 0.0
    }

    /// Takes each output's standard deviation over repeats at one point, where the objective has this mean.
    pub(super) fn take_deviations(&mut self, deviations: Vec<f64>, objective: f64) {
        self.measured = deviations.into_iter().map(|deviation| DEVIATIONS * deviation).collect();
        (self.measured_at, self.rounding) = (objective, ABOVE_NOISE * objective.abs());
    }

    /// The relative error for which difference steps should be chosen, if a fit's residuals have shown it.
    pub fn precision(&self) -> Option<f64> {
        self.precision
    }

    /// Whether that is so small that forward differences have three digits.
    pub fn allows_forward_differences(&self) -> bool {
        self.precision.is_some_and(|precision| precision <= 1e-7)
    }

    /// Whether the noise was measured where the objective was so different that it may have changed too.
    pub fn is_stale(&self, objective: f64) -> bool {
        self.found_level().is_some() && objective.abs() < STALE * self.measured_at.abs()
    }

    /// The error that was measured in the objective, if it is well above rounding.
    pub fn found_level(&self) -> Option<f64> {
        self.measured.first().copied().filter(|&level| level > self.rounding)
    }

    #[cold]
    fn found(&self, output: usize, value: f64) -> f64 {
        let level = self.measured.get(output).copied().unwrap_or(0.0);
        // The objective's noise may shrink with it. To assume so costs another measurement at worst, while the
        // opposite could pass a point as converged.
        if output == 0 && value.abs() < self.measured_at.abs() {
            level * (value / self.measured_at).abs()
        } else {
            level
        }
    }
}
