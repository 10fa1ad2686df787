//! The description of a problem and its validation, the options, and the ways in which a call can end.

pub mod bounds;
pub mod error;
pub mod loss;
pub mod matrices;
pub mod names;
pub mod options;
pub mod quantity;
mod synonyms;

use std::sync::Arc;

use crate::linalg::matrix::Matrix;
use crate::linalg::memory::ensure_available;
use crate::linalg::reduction::Combine;
use bounds::{Bounds, Limits};
use error::{Error, invalid};
use matrices::Sparsity;
use quantity::{Derivatives, Quantity};

/// What is to be solved. It says which functions exist; the driver holds the functions themselves.
#[derive(Clone, Default)]
pub struct Problem {
    pub n: usize,
    pub bounds: Bounds,
    pub objective: Objective,
    pub constraints: Option<Constraints>,
    pub linear: Option<Arc<LinearConstraints>>,
    pub second_order: SecondOrder,
    pub reduction: Option<Arc<Combine>>,
}

#[derive(Clone, Default)]
// A plain tag, as every evaluation reads it several times.
#[repr(u8)]
pub enum Objective {
    #[default]
    None,
    Function(Derivatives),
    Residuals(VectorFunction),
    Quadratic(Arc<Quadratic>),
}

/// The shape of the residuals or of the nonlinear constraints.
#[derive(Clone)]
pub struct VectorFunction {
    pub m: usize,
    pub derivatives: Derivatives,
    pub sparsity: Option<Arc<Sparsity>>,
}

/// constant + linear . x + x . hessian x / 2.
pub struct Quadratic {
    pub constant: f64,
    pub linear: Vec<f64>,
    pub hessian: Matrix,
}

#[derive(Clone)]
pub struct Constraints {
    pub function: VectorFunction,
    pub limits: Arc<Limits>,
}

pub struct LinearConstraints {
    pub matrix: Matrix,
    pub limits: Limits,
}

/// What the user supplies of the Lagrangian's second derivatives.
#[derive(Clone, Default)]
pub struct SecondOrder {
    pub hessian: bool,
    pub product: bool,
    pub preconditioner: bool,
    pub sparsity: Option<Arc<Sparsity>>,
}

impl VectorFunction {
    pub fn new(m: usize, derivatives: Derivatives) -> Result<Self, Error> {
        ensure_available(m)?;
        Ok(Self { m, derivatives, sparsity: None })
    }

    /// How many numbers the user writes for the Jacobian.
    pub fn jacobian_length(&self, n: usize) -> usize {
        self.sparsity.as_ref().map_or(self.m.saturating_mul(n), |sparsity| sparsity.count())
    }
}

impl Problem {
    pub fn new(n: usize) -> Self {
        Self { n, ..Self::default() }
    }

    /// Second derivatives describe one objective, so they go when it is replaced.
    pub fn set_objective(&mut self, objective: Objective) {
        if !matches!(self.objective, Objective::None) {
            self.second_order = SecondOrder::default();
        }
        self.objective = objective;
    }

    pub fn set_sparsity(
        &mut self,
        quantity: Quantity,
        rows: &[usize],
        columns: &[usize],
        first: usize,
    ) -> Result<(), Error> {
        let n = self.n;
        let too_early = |what: &str| Error::WrongState(format!("set the {what} before the sparsity of {quantity}"));
        let function = match (quantity, &mut self.objective, &mut self.constraints) {
            (Quantity::ResidualJacobian, Objective::Residuals(function), _) => function,
            (Quantity::ResidualJacobian, ..) => return Err(too_early("residuals")),
            (Quantity::ConstraintJacobian, _, Some(constraints)) => &mut constraints.function,
            (Quantity::ConstraintJacobian, ..) => return Err(too_early("constraints")),
            (Quantity::Hessian, Objective::None, None) if !self.second_order.hessian => {
                return Err(too_early("objective"));
            }
            (Quantity::Hessian, ..) => {
                self.second_order.sparsity = Some(Arc::new(Sparsity::symmetric(quantity, n, rows, columns, first)?));
                return Ok(());
            }
            _ => return Err(invalid!("only a Jacobian or the Hessian has a sparsity, not {quantity}")),
        };
        function.sparsity = Some(Arc::new(Sparsity::general(quantity, function.m, n, rows, columns, first)?));
        Ok(())
    }

    pub fn residuals(&self) -> Option<&VectorFunction> {
        match &self.objective {
            Objective::Residuals(function) => Some(function),
            _ => None,
        }
    }

    pub fn nonlinear(&self) -> Option<&VectorFunction> {
        self.constraints.as_ref().map(|constraints| &constraints.function)
    }

    pub fn residual_count(&self) -> usize {
        self.residuals().map_or(0, |function| function.m)
    }

    pub fn nonlinear_count(&self) -> usize {
        self.nonlinear().map_or(0, |function| function.m)
    }

    pub fn linear_count(&self) -> usize {
        self.linear.as_ref().map_or(0, |linear| linear.matrix.rows())
    }

    pub fn is_constrained(&self) -> bool {
        self.constraints.is_some() || self.linear.is_some()
    }

    /// Whether this is an LP or a QP, which no function of the user's describes.
    pub fn is_program(&self) -> bool {
        self.objective_derivatives().is_none() && self.constraints.is_none()
    }

    /// What the user's objective or residuals supply, if the problem has either.
    pub fn objective_derivatives(&self) -> Option<Derivatives> {
        match &self.objective {
            Objective::Function(derivatives) => Some(*derivatives),
            Objective::Residuals(function) => Some(function.derivatives),
            Objective::None | Objective::Quadratic(_) => None,
        }
    }

    /// Whether no first derivative has to be differenced.
    #[inline]
    pub fn supplies_all_derivatives(&self) -> bool {
        self.objective_derivatives().is_none_or(Derivatives::are_supplied)
            && self.nonlinear().is_none_or(|function| function.derivatives.are_supplied())
    }

    pub fn supplies_any_derivative(&self) -> bool {
        self.objective_derivatives().is_some_and(Derivatives::are_supplied)
            || self.nonlinear().is_some_and(|function| function.derivatives.are_supplied())
    }

    /// How many numbers a quantity has as the user sees it.
    #[inline]
    pub fn length(&self, quantity: Quantity) -> usize {
        use Quantity::*;
        let n = self.n;
        match quantity {
            X | Vector | Gradient | HessianProduct | Preconditioned => n,
            Weight | Objective => 1,
            Multipliers | Constraints => self.nonlinear_count(),
            Residuals => self.residual_count(),
            ResidualJacobian => self.residuals().map_or(0, |function| function.jacobian_length(n)),
            ConstraintJacobian => self.nonlinear().map_or(0, |function| function.jacobian_length(n)),
            Hessian if !self.second_order.hessian && self.second_order.sparsity.is_none() => 0,
            Hessian => self.second_order.sparsity.as_ref().map_or(n.saturating_mul(n), |sparsity| sparsity.count()),
        }
    }
}
