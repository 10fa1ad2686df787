//! Robust losses. With scale c, a residual r adds c² ρ(r²/c²) / 2 to the objective.

use super::options::{LossKind, Options};
use crate::linalg::kernels::dot;

#[derive(Clone, Copy, Debug)]
pub struct Loss {
    kind: LossKind,
    scale: f64,
}

impl Loss {
    pub fn new(options: &Options) -> Self {
        Self { kind: options.loss, scale: options.loss_scale }
    }

    pub fn is_squared(self) -> bool {
        self.kind == LossKind::Squared
    }

    pub fn objective(self, residuals: &[f64]) -> f64 {
        if self.is_squared() { 0.5 * dot(residuals, residuals) } else { residuals.iter().map(|&r| self.value(r)).sum() }
    }

    /// What one residual adds to the objective.
    pub fn value(self, residual: f64) -> f64 {
        let (size, scale) = (residual.abs(), self.scale);
        let ratio = size / scale;
        match self.kind {
            LossKind::Huber if ratio > 1.0 => scale * (size - 0.5 * scale),
            LossKind::Squared | LossKind::Huber => 0.5 * size * size,
            LossKind::SoftL1 => size * (size / (1.0 + ratio.hypot(1.0))),
            LossKind::Cauchy => 0.5 * scale * scale * (ratio * ratio).ln_1p(),
        }
    }

    /// The derivative of `value`, divided by the residual: its weight in a reweighted fit.
    pub fn weight(self, residual: f64) -> f64 {
        let ratio = residual.abs() / self.scale;
        match self.kind {
            LossKind::Squared => 1.0,
            LossKind::Huber => 1.0 / ratio.max(1.0),
            LossKind::SoftL1 => 1.0 / ratio.hypot(1.0),
            LossKind::Cauchy => 1.0 / (1.0 + ratio * ratio),
        }
    }

    /// The second derivative of `value`.
    pub fn curvature(self, residual: f64) -> f64 {
        let weight = self.weight(residual);
        match self.kind {
            LossKind::Squared | LossKind::Huber => f64::from(weight == 1.0),
            LossKind::SoftL1 => weight.powi(3),
            LossKind::Cauchy => weight * (2.0 * weight - 1.0),
        }
    }
}
