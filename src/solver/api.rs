//! The solver as a Rust user sees it.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::engine::Engine;
use super::functions::{Function, Role};
use super::report::{Report, Solution};
use crate::problem::error::Error;
use crate::problem::matrices::Entries;
use crate::problem::options::Value;
use crate::problem::quantity::{Derivatives, Quantity};

/// A problem, its options and the workspace for solving it.
///
/// A function that cannot evaluate a point gives NaN. Functions are `Fn + Sync`, as the option `threads` may run them
/// at the same time. A setter that refuses its arguments changes nothing.
pub struct Solver<'a> {
    engine: Engine<'a>,
}

/// Ends a solve from a function or from another thread.
#[derive(Clone, Debug)]
pub struct Stopper(Arc<AtomicBool>);

impl Stopper {
    /// Ends the running solve soon, or else the next one before it evaluates.
    pub fn stop(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// A matrix that can be given a sparsity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sparse {
    /// The Jacobian of the residuals.
    ResidualJacobian,
    /// The Jacobian of the nonlinear constraints.
    ConstraintJacobian,
    /// The Hessian of the Lagrangian, with each off-diagonal entry listed once.
    Hessian,
}

fn first_order<'a>(
    values: Quantity,
    derivatives: Quantity,
    function: impl Fn(&[f64], &mut [f64], Option<&mut [f64]>) + Send + Sync + 'a,
) -> Option<Function<'a>> {
    Some(Arc::new(move |request| {
        let (x, values, derivatives) = request.first_order(values, derivatives);
        function(x, values, derivatives);
        Ok(())
    }))
}

fn second_order<'a>(
    output: Quantity,
    function: impl Fn(super::functions::SecondOrder, &mut [f64]) + Send + Sync + 'a,
) -> Option<Function<'a>> {
    Some(Arc::new(move |request| {
        let (inputs, output) = request.second_order(output);
        function(inputs, output);
        Ok(())
    }))
}

impl<'a> Solver<'a> {
    /// A solver for `n` variables.
    pub fn new(n: usize) -> Result<Self, Error> {
        Engine::new(n).map(|engine| Self { engine })
    }

    /// Sets an option, as in `set("method", "lbfgs")` or `set("tolerance", 1e-6)`.
    pub fn set<'v>(&mut self, name: &str, value: impl Into<Value<'v>>) -> Result<(), Error> {
        self.engine.set_option(name, value.into())
    }

    /// An objective that gives its value alone.
    pub fn set_objective(&mut self, value: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> Result<(), Error> {
        let function = first_order(Quantity::Objective, Quantity::Gradient, move |x, f, _| f[0] = value(x));
        self.engine.set_objective(function, Derivatives::ValuesOnly)
    }

    /// An objective that also writes its gradient, when it is given one to write.
    pub fn set_objective_with_gradient(
        &mut self,
        value: impl Fn(&[f64], Option<&mut [f64]>) -> f64 + Send + Sync + 'a,
    ) -> Result<(), Error> {
        let function =
            first_order(Quantity::Objective, Quantity::Gradient, move |x, f, gradient| f[0] = value(x, gradient));
        self.engine.set_objective(function, Derivatives::Supplied)
    }

    /// Makes the objective half the sum of the squares of `m` residuals: `residuals(x, values)`.
    pub fn set_residuals(
        &mut self,
        m: usize,
        residuals: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'a,
    ) -> Result<(), Error> {
        let function =
            first_order(Quantity::Residuals, Quantity::ResidualJacobian, move |x, values, _| residuals(x, values));
        self.engine.set_residuals(m, function, Derivatives::ValuesOnly)
    }

    /// The same with a Jacobian, by rows or in the order of its sparsity: `residuals(x, values, jacobian)`.
    pub fn set_residuals_with_jacobian(
        &mut self,
        m: usize,
        residuals: impl Fn(&[f64], &mut [f64], Option<&mut [f64]>) + Send + Sync + 'a,
    ) -> Result<(), Error> {
        self.engine.set_residuals(
            m,
            first_order(Quantity::Residuals, Quantity::ResidualJacobian, residuals),
            Derivatives::Supplied,
        )
    }

    /// Makes the objective constant + linear . x + x . hessian x / 2.
    pub fn set_quadratic(&mut self, constant: f64, linear: &[f64], hessian: Entries) -> Result<(), Error> {
        self.engine.set_quadratic(constant, Some(linear), hessian)
    }

    /// Bounds that no evaluation crosses. An infinite one is absent, and equal ones fix a variable.
    pub fn set_bounds(&mut self, lower: &[f64], upper: &[f64]) -> Result<(), Error> {
        self.engine.set_bounds((Some(lower), Some(upper)))
    }

    /// Nonlinear constraints, one for each pair of limits: `constraints(x, values)`.
    pub fn set_constraints(
        &mut self,
        lower: &[f64],
        upper: &[f64],
        constraints: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'a,
    ) -> Result<(), Error> {
        let function = first_order(Quantity::Constraints, Quantity::ConstraintJacobian, move |x, values, _| {
            constraints(x, values)
        });
        self.engine.set_constraints(lower.len(), function, Derivatives::ValuesOnly, (Some(lower), Some(upper)))
    }

    /// The same with a Jacobian, by rows or in the order of its sparsity: `constraints(x, values, jacobian)`.
    pub fn set_constraints_with_jacobian(
        &mut self,
        lower: &[f64],
        upper: &[f64],
        constraints: impl Fn(&[f64], &mut [f64], Option<&mut [f64]>) + Send + Sync + 'a,
    ) -> Result<(), Error> {
        let function = first_order(Quantity::Constraints, Quantity::ConstraintJacobian, constraints);
        self.engine.set_constraints(lower.len(), function, Derivatives::Supplied, (Some(lower), Some(upper)))
    }

    /// Linear constraints, lower <= matrix x <= upper.
    pub fn set_linear_constraints(&mut self, lower: &[f64], upper: &[f64], matrix: Entries) -> Result<(), Error> {
        self.engine.set_linear_constraints(lower.len(), matrix, (Some(lower), Some(upper)))
    }

    /// The Hessian of weight * f + multipliers . c, whole or in the order of its sparsity:
    /// `hessian(x, weight, multipliers, values)`. Set it after the objective.
    pub fn set_hessian(
        &mut self,
        hessian: impl Fn(&[f64], f64, &[f64], &mut [f64]) + Send + Sync + 'a,
    ) -> Result<(), Error> {
        let function =
            second_order(Quantity::Hessian, move |at, values| hessian(at.x, at.weight, at.multipliers, values));
        self.engine.set_second_order(Role::Hessian, function)
    }

    /// That Hessian times a vector: `multiply(x, weight, multipliers, vector, product)`.
    pub fn set_hessian_product(
        &mut self,
        multiply: impl Fn(&[f64], f64, &[f64], &[f64], &mut [f64]) + Send + Sync + 'a,
    ) -> Result<(), Error> {
        let function = second_order(Quantity::HessianProduct, move |at, product| {
            multiply(at.x, at.weight, at.multipliers, at.vector, product)
        });
        self.engine.set_second_order(Role::HessianProduct, function)
    }

    /// A positive definite approximation of the Hessian's inverse: `apply(x, vector, result)`.
    pub fn set_preconditioner(
        &mut self,
        apply: impl Fn(&[f64], &[f64], &mut [f64]) + Send + Sync + 'a,
    ) -> Result<(), Error> {
        let function = second_order(Quantity::Preconditioned, move |at, result| apply(at.x, at.vector, result));
        self.engine.set_second_order(Role::Preconditioner, function)
    }

    /// Where a matrix has entries, after its function is set. If it is differenced, this saves evaluations.
    pub fn set_sparsity(&mut self, matrix: Sparse, rows: &[usize], columns: &[usize]) -> Result<(), Error> {
        let quantity = match matrix {
            Sparse::ResidualJacobian => Quantity::ResidualJacobian,
            Sparse::ConstraintJacobian => Quantity::ConstraintJacobian,
            Sparse::Hessian => Quantity::Hessian,
        };
        self.engine.set_sparsity(quantity, rows, columns)
    }

    /// A function to be called after each iteration. `Break` stops the solve.
    pub fn set_monitor(
        &mut self,
        mut monitor: impl FnMut(&Report) -> ControlFlow<()> + Send + 'a,
    ) -> Result<(), Error> {
        self.engine.set_monitor(Some(Box::new(move |exchange| {
            let report = Report(exchange.mailbox().progress.clone());
            monitor(&report).is_continue()
        })))
    }

    /// Takes the lines that `verbosity` asks for, which otherwise go to standard error.
    pub fn set_logger(&mut self, logger: impl FnMut(&str) + Send + 'a) -> Result<(), Error> {
        self.engine.set_logger(Some(Box::new(logger)))
    }

    /// A handle that ends this solver's solves.
    pub fn stopper(&self) -> Stopper {
        Stopper(self.engine.stop.clone())
    }

    /// Solves from a start, which is moved within the bounds.
    pub fn minimize(&mut self, start: &[f64]) -> Result<Solution, Error> {
        /// A function that panics must not leave the solver in the middle of a solve.
        struct Guard<'e, 'a>(&'e Engine<'a>);
        impl Drop for Guard<'_, '_> {
            fn drop(&mut self) {
                if std::thread::panicking() {
                    self.0.abandon();
                }
            }
        }
        let Guard(engine) = &Guard(&self.engine);
        engine.start_with_callbacks(start)?;
        let (status, message) = engine.finish()?;
        engine.with_progress(|progress| Ok(Solution { status, message, report: Report(progress.clone()) }))
    }
}
