//! What passes between the solver and the user's functions.

use std::fmt;

/// An input or an output of one of the user's functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// The point.
    X,
    /// What a Hessian product or the preconditioner is applied to.
    Vector,
    /// The weight of the objective in the Lagrangian.
    Weight,
    /// The multipliers of the nonlinear constraints in the Lagrangian.
    Multipliers,
    /// The objective's value.
    Objective,
    /// The objective's gradient.
    Gradient,
    /// The residuals.
    Residuals,
    /// The Jacobian of the residuals.
    ResidualJacobian,
    /// The values of the nonlinear constraints.
    Constraints,
    /// The Jacobian of the nonlinear constraints.
    ConstraintJacobian,
    /// The Hessian of the Lagrangian.
    Hessian,
    /// That Hessian times the vector.
    HessianProduct,
    /// The preconditioner applied to the vector.
    Preconditioned,
}

impl Quantity {
    pub(crate) const COUNT: usize = Self::Preconditioned as usize + 1;

    pub(crate) fn is_input(self) -> bool {
        matches!(self, Self::X | Self::Vector | Self::Weight | Self::Multipliers)
    }

    pub(crate) fn is_derivative(self) -> bool {
        !self.is_input() && !matches!(self, Self::Objective | Self::Residuals | Self::Constraints)
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::X => "x",
            Self::Vector => "the vector",
            Self::Weight => "the weight",
            Self::Multipliers => "the multipliers",
            Self::Objective => "the objective",
            Self::Gradient => "the gradient",
            Self::Residuals => "the residuals",
            Self::ResidualJacobian => "the residuals' Jacobian",
            Self::Constraints => "the constraints",
            Self::ConstraintJacobian => "the constraints' Jacobian",
            Self::Hessian => "the Hessian",
            Self::HessianProduct => "the Hessian product",
            Self::Preconditioned => "the preconditioner's result",
        })
    }
}

/// Which first derivatives a function supplies. Those that it lacks are differenced if needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Derivatives {
    /// None.
    ValuesOnly,
    /// A gradient; or a Jacobian, by rows or in the order of its sparsity.
    Supplied,
    /// The same, with a dense Jacobian by columns.
    ColumnMajor,
}

impl Derivatives {
    pub(crate) fn are_supplied(self) -> bool {
        self != Self::ValuesOnly
    }
}

/// Why a function gives no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// Try elsewhere. A NaN or infinite value means the same.
    CannotEvaluate,
    /// End now, with [`Status::Stopped`](crate::Status::Stopped) and the best point so far.
    Abort,
}

/// What came of a call of the user's function.
pub type Outcome = Result<(), Failure>;
