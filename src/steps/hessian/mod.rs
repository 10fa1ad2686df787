//! Dense models of the Hessian, learnt from steps and the changes of the gradient over them.

mod bounded;
mod factored;
mod inverse;
mod secant;

pub use bounded::BoundedStep;
pub use factored::FactoredBfgs;
pub use secant::{Formula, SecantHessian};

use crate::linalg::kernels::dot;
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::oracle::{Oracle, Point};

/// How much of the cubic term is believed, and the range of the factor that it may put on the curvature.
const CUBIC_TRUST: f64 = 0.75;
const LEAST_CUBIC_FACTOR: f64 = 0.3;
const GREATEST_CUBIC_FACTOR: f64 = 4.0;
/// Over a step whose curvature is a smaller share of the objective's fall, cancellation may hide the cubic term.
const FAINTEST: f64 = 1e-13;

/// The change of the gradient gives the mean curvature over a step. With the two values, a cubic gives the curvature
/// at its end, where the model is to be used (Zhang, Deng and Chen). Returns the ratio of the two.
pub fn final_curvature_factor(oracle: &Oracle, from: &Point, to: &Point, first_slope: f64, curvature: f64) -> f64 {
    const AUDIBLE: f64 = 1e3;
    let cubic = 6.0 * (from.objective() - to.objective() + first_slope) + 3.0 * curvature;
    let is_audible = cubic.abs() > AUDIBLE * oracle.precision(from.objective())
        && curvature > FAINTEST * (oracle.first_objective() - to.objective());
    if is_audible {
        (1.0 + CUBIC_TRUST * cubic / curvature).clamp(LEAST_CUBIC_FACTOR, GREATEST_CUBIC_FACTOR)
    } else {
        1.0
    }
}

/// A step, and the change of the gradient over it.
struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
}

impl Pair {
    fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { step: try_zeros(n)?, change: try_zeros(n)? })
    }

    fn measure(&mut self, from: &Point, to: &Point) {
        for index in 0..self.step.len() {
            self.step[index] = to.x()[index] - from.x()[index];
            self.change[index] = to.gradient()[index] - from.gradient()[index];
        }
    }

    fn curvature(&self) -> f64 {
        dot(&self.step, &self.change)
    }
}
