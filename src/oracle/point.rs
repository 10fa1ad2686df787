//! An evaluated point.

use std::sync::Arc;

use super::request::Request;
use crate::linalg::kernels::{add_scaled, axpy, norm};
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_copy};
use crate::problem::quantity::Quantity;

/// A point and what is known there, in a method's space. It never changes, and a clone shares its storage.
#[derive(Clone)]
pub struct Point(pub(super) Arc<Evaluation>);

/// The storage behind a point. The user writes straight into it, and it is used again once no `Point` holds it.
#[derive(Default)]
pub struct Evaluation {
    pub request: Request,
    pub(super) knowledge: Knowledge,
    pub(super) objective: f64,
    /// The nonlinear constraints, then the linear ones.
    pub(super) constraints: Vec<f64>,
    pub(super) violation: f64,
    /// The largest magnitude in x, over all processes.
    pub(super) x_max_norm: f64,
    /// The Jacobians of the user's functions, with a column for each of the user's variables.
    pub(super) user_residual_jacobian: Matrix,
    pub(super) user_constraint_jacobian: Matrix,
    /// That of all constraints by a method's variables, unless the user's own serves.
    pub(super) constraint_jacobian: Option<Matrix>,
    /// Whether a method reads the fields below, rather than the user's own buffers.
    pub(super) is_mapped: bool,
    /// Whether `max_step` bars the point.
    pub(super) is_too_far: bool,
    /// The relative error of differenced derivatives.
    pub(super) difference_error: f64,
    pub(super) x: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    pub(super) residual_jacobian: Matrix,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Knowledge {
    #[default]
    Values,
    /// The derivatives that the user supplies, while others are still to be differenced.
    Supplied,
    Derivatives,
}

impl Point {
    #[inline]
    pub fn x(&self) -> &[f64] {
        if self.0.is_mapped { &self.0.x } else { self.user_x() }
    }

    /// The value to be minimised: with the loss applied, and negated under `maximize`.
    #[inline]
    pub fn objective(&self) -> f64 {
        self.0.objective
    }

    /// Whether the gradient and the Jacobians may be read.
    #[inline]
    pub fn has_derivatives(&self) -> bool {
        self.0.knowledge == Knowledge::Derivatives
    }

    /// The gradient of `objective`, however that is given. Every entry is finite.
    #[inline]
    pub fn gradient(&self) -> &[f64] {
        debug_assert!(self.has_derivatives());
        if self.0.is_mapped { &self.0.gradient } else { self.user_gradient() }
    }

    /// The residuals of a fit, before any loss.
    #[inline]
    pub fn residuals(&self) -> &[f64] {
        self.0.request.buffer(Quantity::Residuals)
    }

    /// |r - r'|, between the residuals here and at another point.
    pub fn residual_distance(&self, other: &Self) -> Result<f64, OutOfMemory> {
        let mut changes = try_copy(self.residuals())?;
        axpy(-1.0, other.residuals(), &mut changes);
        Ok(norm(&changes))
    }

    #[inline]
    pub fn residual_jacobian(&self) -> &Matrix {
        debug_assert!(self.has_derivatives());
        if self.0.is_mapped { &self.0.residual_jacobian } else { self.user_residual_jacobian() }
    }

    /// The nonlinear constraints, then the linear ones.
    #[inline]
    pub fn constraints(&self) -> &[f64] {
        &self.0.constraints
    }

    /// A row for each of `constraints`.
    #[inline]
    pub fn constraint_jacobian(&self) -> &Matrix {
        debug_assert!(self.has_derivatives());
        self.0.constraint_jacobian.as_ref().unwrap_or(&self.0.user_constraint_jacobian)
    }

    /// The largest absolute excess of a constraint over its limits.
    #[inline]
    pub fn violation(&self) -> f64 {
        self.0.violation
    }

    /// The largest magnitude in x, over all processes.
    #[inline]
    pub fn x_max_norm(&self) -> f64 {
        self.0.x_max_norm
    }

    /// The relative error to expect in the derivatives, if they are differenced.
    pub fn difference_error(&self) -> f64 {
        self.0.difference_error
    }

    /// Whether both are the very same evaluation.
    #[inline]
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    #[inline]
    pub fn user_x(&self) -> &[f64] {
        self.0.request.buffer(Quantity::X)
    }

    /// The gradient of `objective` by the user's variables. Differences give a fixed variable zero.
    #[inline]
    pub fn user_gradient(&self) -> &[f64] {
        self.0.request.buffer(Quantity::Gradient)
    }

    pub fn user_residual_jacobian(&self) -> &Matrix {
        &self.0.user_residual_jacobian
    }

    /// The Jacobian of the nonlinear constraints by the user's variables.
    pub fn user_constraint_jacobian(&self) -> &Matrix {
        &self.0.user_constraint_jacobian
    }
}

/// s = x₊ - x and y = g₊ - g.
#[inline(always)]
pub fn write_pair(from: &Point, to: &Point, step: &mut [f64], change: &mut [f64]) {
    add_scaled(to.x(), -1.0, from.x(), step);
    add_scaled(to.gradient(), -1.0, from.gradient(), change);
}
