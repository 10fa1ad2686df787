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
use crate::oracle::Point;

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
