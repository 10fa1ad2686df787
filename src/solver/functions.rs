//! The user's functions, as the drivers hold them.

use std::sync::Arc;

use crate::oracle::exchange::Exchange;
use crate::oracle::request::Request;
use crate::problem::Problem;
use crate::problem::quantity::{Outcome, Quantity};

/// Reads its inputs from a request and writes its outputs there.
pub type Function<'a> = Arc<dyn Fn(&mut Request) -> Outcome + Send + Sync + 'a>;
/// Returns whether to go on.
pub type Monitor<'a> = Box<dyn FnMut(&Exchange) -> bool + Send + 'a>;
pub type Logger<'a> = Box<dyn FnMut(&str) + Send + 'a>;

/// In the order in which they are called at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Objective,
    Constraints,
    Hessian,
    HessianProduct,
    Preconditioner,
}

impl Role {
    const ALL: [Self; 5] =
        [Self::Objective, Self::Constraints, Self::Hessian, Self::HessianProduct, Self::Preconditioner];

    pub fn outputs(self) -> &'static [Quantity] {
        use Quantity::*;
        match self {
            Self::Objective => &[Objective, Residuals, Gradient, ResidualJacobian],
            Self::Constraints => &[Constraints, ConstraintJacobian],
            Self::Hessian => &[Hessian],
            Self::HessianProduct => &[HessianProduct],
            Self::Preconditioner => &[Preconditioned],
        }
    }

    #[inline]
    fn is_in(self, request: &Request) -> bool {
        self.outputs().iter().any(|&quantity| request.involves(quantity))
    }

    fn is_part_of(self, problem: &Problem) -> bool {
        match self {
            Self::Objective => problem.objective_derivatives().is_some(),
            Self::Constraints => problem.constraints.is_some(),
            Self::Hessian => problem.second_order.hessian,
            Self::HessianProduct => problem.second_order.product,
            Self::Preconditioner => problem.second_order.preconditioner,
        }
    }
}

/// A role with no function is served by ticket.
#[derive(Clone, Default)]
pub struct Functions<'a>([Option<Function<'a>>; Role::ALL.len()]);

impl<'a> Functions<'a> {
    pub fn set(&mut self, role: Role, function: Option<Function<'a>>) {
        self.0[role as usize] = function;
    }

    fn lacks(&self, role: Role) -> bool {
        self.0[role as usize].is_none()
    }

    /// A part of the problem that has no function.
    pub fn missing(&self, problem: &Problem) -> Option<Role> {
        Role::ALL.into_iter().find(|&role| role.is_part_of(problem) && self.lacks(role))
    }

    pub fn needs_ticket(&self, request: &Request) -> bool {
        Role::ALL.into_iter().any(|role| role.is_in(request) && self.lacks(role))
    }

    /// Whether a ticket shows this quantity: an output of a function that is called here, it does not.
    pub fn leaves_to_ticket(&self, quantity: Quantity) -> bool {
        quantity.is_input() || Role::ALL.into_iter().any(|role| self.lacks(role) && role.outputs().contains(&quantity))
    }

    /// Calls the functions of a request, up to the first that fails or is left to a ticket.
    #[inline]
    pub fn call_leading(&self, request: &mut Request) -> Outcome {
        for role in Role::ALL {
            if role.is_in(request) {
                let Some(function) = &self.0[role as usize] else { break };
                function(request)?;
            }
        }
        Ok(())
    }

    /// Calls the constraints, if they had to wait for a ticket to give the objective.
    pub fn call_trailing(&self, request: &mut Request) -> Outcome {
        let has_waited =
            Role::Objective.is_in(request) && self.lacks(Role::Objective) && Role::Constraints.is_in(request);
        self.0[Role::Constraints as usize].as_ref().filter(|_| has_waited).map_or(Ok(()), |function| function(request))
    }
}

impl Request {
    /// x, the values to write, and their derivatives if those are wanted.
    #[inline]
    pub fn first_order(&mut self, values: Quantity, derivatives: Quantity) -> (&[f64], &mut [f64], Option<&mut [f64]>) {
        let is_wanted = self.involves(derivatives);
        let [x, values, derivatives] = self.buffers_mut([Quantity::X, values, derivatives]);
        (x, values, is_wanted.then_some(derivatives))
    }

    /// The inputs of a second-order call, and its output.
    pub fn second_order(&mut self, output: Quantity) -> (SecondOrder<'_>, &mut [f64]) {
        use Quantity::*;
        let count = if self.involves(Multipliers) { self.buffer(Multipliers).len() } else { 0 };
        let weight = self.buffer(Weight).first().copied().unwrap_or(1.0);
        let [x, multipliers, vector, output] = self.buffers_mut([X, Multipliers, Vector, output]);
        (SecondOrder { x, weight, multipliers: &multipliers[..count], vector }, output)
    }
}

pub struct SecondOrder<'a> {
    pub x: &'a [f64],
    pub weight: f64,
    pub multipliers: &'a [f64],
    pub vector: &'a [f64],
}
