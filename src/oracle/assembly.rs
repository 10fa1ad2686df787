//! From what the user wrote to what a method reads.

use std::sync::Arc;

use super::point::{Evaluation, Knowledge};
use super::request::Flaw;
use super::setting::Setting;
use super::space::Space;
use crate::linalg::kernels::{self, all_finite, dot};
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_assign, try_matrix, try_resize};
use crate::linalg::sparse::SparseMatrix;
use crate::problem::matrices::transpose_into;
use crate::problem::quantity::{Derivatives, Quantity};
use crate::problem::{Objective, Problem, VectorFunction};

/// An infinite slope on a bound is shown to a method as this many times the steepest finite one.
const STEEP: f64 = 1e3;

/// Why an evaluation is of no use.
#[derive(Clone, Copy, Debug)]
pub enum Defect {
    /// The function said so.
    Declined,
    Output(Flaw),
    /// A sum of finite outputs, or x itself, is not finite.
    Overflow,
    OnAnotherProcess,
}

impl Defect {
    pub fn describe(&self, first_index: usize) -> String {
        match self {
            Self::Declined => String::from("a function reported that it cannot evaluate"),
            Self::Output(flaw) => flaw.describe(first_index),
            Self::Overflow => String::from("the objective or its gradient overflows"),
            Self::OnAnotherProcess => String::from("the evaluation failed on another process"),
        }
    }
}

impl Evaluation {
    /// Asks the user's functions for their values, and for the derivatives that they supply if `with_derivatives`.
    pub(super) fn ask(&mut self, setting: &Setting, with_derivatives: bool, thorough: bool) -> Result<(), OutOfMemory> {
        let problem = &*setting.problem;
        if problem.residuals().is_none() {
            self.request.buffer_mut(Quantity::Residuals).clear();
        }
        let asked = |derivatives: Derivatives| (with_derivatives && derivatives.are_supplied(), thorough);
        match &problem.objective {
            Objective::Function(derivatives) => {
                self.ask_for(problem, [Quantity::Objective, Quantity::Gradient], asked(*derivatives))?
            }
            Objective::Residuals(it) => {
                self.ask_for(problem, [Quantity::Residuals, Quantity::ResidualJacobian], asked(it.derivatives))?
            }
            Objective::None | Objective::Quadratic(_) => {}
        }
        if let Some(it) = problem.nonlinear() {
            self.ask_for(problem, [Quantity::Constraints, Quantity::ConstraintJacobian], asked(it.derivatives))?;
        }
        self.knowledge = if with_derivatives { Knowledge::Supplied } else { Knowledge::Values };
        Ok(())
    }

    #[inline(always)]
    fn ask_for(
        &mut self,
        problem: &Problem,
        [values, slopes]: [Quantity; 2],
        (with_slopes, thorough): (bool, bool),
    ) -> Result<(), OutOfMemory> {
        self.request.ask(values, problem.length(values), thorough)?;
        if with_slopes { self.request.ask(slopes, problem.length(slopes), thorough) } else { Ok(()) }
    }

    /// Works out all that follows from the user's outputs.
    pub(super) fn assemble(&mut self, setting: &Setting) -> Result<Option<Defect>, OutOfMemory> {
        use Quantity::*;
        if let Some(flaw) = [Objective, Residuals, Constraints].into_iter().find_map(|it| self.request.flaw(it)) {
            return Ok(Some(Defect::Output(flaw)));
        }
        self.assemble_values(setting)?;
        if !(self.objective.is_finite() && all_finite(&self.constraints)) {
            return Ok(Some(Defect::Overflow));
        }
        if self.knowledge == Knowledge::Values {
            return Ok(None);
        }
        if let Some(flaw) = [ResidualJacobian, ConstraintJacobian].into_iter().find_map(|it| self.request.flaw(it))
            && flaw.is_unwritten()
        {
            return Ok(Some(Defect::Output(flaw)));
        }
        self.import_derivatives(setting)?;
        if setting.problem.supplies_all_derivatives() { self.assemble_derivatives(setting) } else { Ok(None) }
    }

    fn assemble_values(&mut self, setting: &Setting) -> Result<(), OutOfMemory> {
        let problem = &*setting.problem;
        self.objective = match &problem.objective {
            Objective::None => 0.0,
            Objective::Function(_) => setting.sign * self.request.buffer(Quantity::Objective)[0],
            Objective::Residuals(_) => setting.loss.objective(self.request.buffer(Quantity::Residuals)),
            Objective::Quadratic(quadratic) => {
                let [x, gradient] = self.request.buffers_mut([Quantity::X, Quantity::Gradient]);
                try_resize(gradient, problem.n)?;
                quadratic.hessian.multiply(x, gradient);
                let value = quadratic.constant + dot(&quadratic.linear, x) + 0.5 * dot(gradient, x);
                kernels::axpby(setting.sign, &quadratic.linear, setting.sign, gradient);
                setting.sign * value
            }
        };
        try_resize(&mut self.constraints, setting.limits.len())?;
        if self.constraints.is_empty() {
            self.violation = 0.0;
            return Ok(());
        }
        let (nonlinear, linear) = self.constraints.split_at_mut(problem.nonlinear_count());
        nonlinear.copy_from_slice(&self.request.buffer(Quantity::Constraints)[..nonlinear.len()]);
        if let Some(constraints) = &problem.linear {
            constraints.matrix.multiply(self.request.buffer(Quantity::X), linear);
        }
        self.violation = setting.limits.violation(&self.constraints);
        Ok(())
    }

    fn import_derivatives(&mut self, setting: &Setting) -> Result<(), OutOfMemory> {
        let problem = &*setting.problem;
        if setting.sign < 0.0 && self.request.involves(Quantity::Gradient) {
            kernels::scale(-1.0, self.request.buffer_mut(Quantity::Gradient));
        }
        let jacobians = [
            (problem.residuals(), Quantity::ResidualJacobian, &mut self.user_residual_jacobian),
            (problem.nonlinear(), Quantity::ConstraintJacobian, &mut self.user_constraint_jacobian),
        ];
        for (function, quantity, jacobian) in jacobians {
            let Some(function) = function.filter(|_| self.request.involves(quantity)) else { continue };
            shape_jacobian(jacobian, function, problem.n)?;
            let (given, stored) = (self.request.buffer(quantity), jacobian.values_mut());
            match &function.sparsity {
                Some(sparsity) => sparsity.scatter(given, stored),
                None if function.derivatives == Derivatives::ColumnMajor => kernels::copy(given, stored),
                None => transpose_into(given, function.m, problem.n, stored),
            }
        }
        Ok(())
    }

    /// Completes a point whose functions all have their derivatives by the user's variables.
    pub(super) fn assemble_derivatives(&mut self, setting: &Setting) -> Result<Option<Defect>, OutOfMemory> {
        let (problem, space) = (&*setting.problem, &setting.space);
        self.derive_gradient(setting)?;
        if self.is_mapped {
            try_resize(&mut self.gradient, space.dimension)?;
            space.reduce_gradient(self.request.buffer(Quantity::Gradient), &mut self.gradient);
            if problem.residuals().is_some() {
                let (source, template) = (&self.user_residual_jacobian, &setting.residual_template);
                map_jacobian(space, Some(source), template, &mut self.residual_jacobian)?;
            }
        }
        if let Some(template) = &setting.constraint_template {
            let source = problem.nonlinear().map(|_| &self.user_constraint_jacobian);
            map_jacobian(space, source, template, self.constraint_jacobian.get_or_insert_default())?;
        } else {
            self.constraint_jacobian = None;
        }
        let normals = self.constraint_jacobian.as_ref().unwrap_or(&self.user_constraint_jacobian);
        let has_finite_normals = all_finite(normals.values());

        // A Jacobian of residuals that is not finite shows in the gradient.
        let gradient = if self.is_mapped { &self.gradient } else { self.request.buffer(Quantity::Gradient) };
        let is_sound = (all_finite(gradient) || self.soften_infinite_slopes(setting)?)
            && (has_finite_normals || self.soften_infinite_normals(setting));
        if !is_sound {
            use Quantity::*;
            let flaw =
                [Gradient, ResidualJacobian, ConstraintJacobian].into_iter().find_map(|it| self.request.flaw(it));
            return Ok(Some(flaw.map_or(Defect::Overflow, Defect::Output)));
        }
        self.knowledge = Knowledge::Derivatives;
        Ok(None)
    }

    fn derive_gradient(&mut self, setting: &Setting) -> Result<(), OutOfMemory> {
        let [gradient, residuals, influences] =
            self.request.buffers_mut([Quantity::Gradient, Quantity::Residuals, Quantity::Vector]);
        try_resize(gradient, setting.problem.n)?;
        match setting.problem.objective {
            Objective::Function(_) | Objective::Quadratic(_) => {}
            Objective::None => gradient.fill(0.0),
            Objective::Residuals(_) if setting.loss.is_squared() => {
                self.user_residual_jacobian.multiply_transposed(residuals, gradient);
            }
            Objective::Residuals(_) => {
                try_assign(influences, residuals)?;
                influences.iter_mut().for_each(|residual| *residual *= setting.loss.weight(*residual));
                self.user_residual_jacobian.multiply_transposed(influences, gradient);
            }
        }
        Ok(())
    }

    /// An infinite slope that presses a variable against its bound, as that of a square root at zero, marks a
    /// minimum in that variable. A method is shown a steep finite one. Returns whether all slopes are now finite.
    fn soften_infinite_slopes(&mut self, setting: &Setting) -> Result<bool, OutOfMemory> {
        if !matches!(setting.problem.objective, Objective::Function(_)) {
            return Ok(false);
        }
        if !std::mem::replace(&mut self.is_mapped, true) {
            try_assign(&mut self.x, self.request.buffer(Quantity::X))?;
            try_assign(&mut self.gradient, self.request.buffer(Quantity::Gradient))?;
        }
        let finite = self.gradient.iter().filter(|slope| slope.is_finite());
        let steepest = finite.fold(self.objective.abs().max(f64::EPSILON), |most, slope| most.max(slope.abs()));
        for (index, slope) in self.gradient.iter_mut().enumerate() {
            if slope.is_infinite() && setting.space.bounds.blocks(index, self.x[index], *slope) {
                *slope = (STEEP * steepest).copysign(*slope);
            }
        }
        Ok(all_finite(&self.gradient))
    }

    /// The same for the constraints' slopes by the variables that are on a bound.
    fn soften_infinite_normals(&mut self, setting: &Setting) -> bool {
        let (x, bounds) =
            (if self.is_mapped { &self.x } else { self.request.buffer(Quantity::X) }, &setting.space.bounds);
        let jacobian = self.constraint_jacobian.as_mut().unwrap_or(&mut self.user_constraint_jacobian);
        let finite = jacobian.values().iter().chain(&self.constraints).filter(|value| value.is_finite());
        let steepest = finite.fold(f64::EPSILON, |most, value| most.max(value.abs()));
        for index in (0..x.len()).filter(|&index| x[index] == bounds.lower(index) || x[index] == bounds.upper(index)) {
            let slots = jacobian.slots(index);
            let infinite = jacobian.values_mut()[slots].iter_mut().filter(|slope| slope.is_infinite());
            infinite.for_each(|slope| *slope = (STEEP * steepest).copysign(*slope));
        }
        all_finite(jacobian.values())
    }

    /// Takes another evaluation's point and values.
    pub(super) fn copy_values_from(&mut self, other: &Self, setting: &Setting) -> Result<(), OutOfMemory> {
        self.request.clear();
        for quantity in [Quantity::X, Quantity::Residuals] {
            try_assign(self.request.buffer_mut(quantity), other.request.buffer(quantity))?;
        }
        try_assign(&mut self.constraints, &other.constraints)?;
        self.is_mapped = !setting.space.is_identity();
        if self.is_mapped {
            try_assign(&mut self.x, &other.x)?;
        }
        (self.objective, self.violation, self.x_max_norm) = (other.objective, other.violation, other.x_max_norm);
        Ok(())
    }

    /// Becomes a copy of another evaluation, as far as its values and supplied derivatives go.
    pub(super) fn copy_from(&mut self, other: &Self, setting: &Setting) -> Result<(), OutOfMemory> {
        let problem = &*setting.problem;
        self.copy_values_from(other, setting)?;
        try_assign(self.request.buffer_mut(Quantity::Gradient), other.request.buffer(Quantity::Gradient))?;
        let jacobians = [
            (problem.residuals(), &other.user_residual_jacobian, &mut self.user_residual_jacobian),
            (problem.nonlinear(), &other.user_constraint_jacobian, &mut self.user_constraint_jacobian),
        ];
        for (function, source, target) in jacobians {
            let Some(function) = function else { continue };
            shape_jacobian(target, function, problem.n)?;
            if function.derivatives.are_supplied() {
                target.values_mut().copy_from_slice(source.values());
            }
        }
        self.knowledge = Knowledge::Supplied;
        Ok(())
    }
}

/// Gives a matrix the shape of a function's Jacobian, keeping its storage if it has that shape already.
pub(super) fn shape_jacobian(matrix: &mut Matrix, function: &VectorFunction, n: usize) -> Result<(), OutOfMemory> {
    match (&*matrix, &function.sparsity) {
        (Matrix::Dense(dense), None) if dense.shape() == (function.m, n) => {}
        (Matrix::Sparse(sparse), Some(sparsity)) if Arc::ptr_eq(&sparse.pattern, &sparsity.pattern) => {}
        (_, None) => *matrix = Matrix::Dense(try_matrix(function.m, n)?),
        (_, Some(sparsity)) => *matrix = Matrix::Sparse(SparseMatrix::zeros(sparsity.pattern.clone())?),
    }
    Ok(())
}

/// Makes `target` the template, with the free columns of `source` at the head of its own.
fn map_jacobian(
    space: &Space,
    source: Option<&Matrix>,
    template: &Matrix,
    target: &mut Matrix,
) -> Result<(), OutOfMemory> {
    let has_its_shape = match (&*target, template) {
        (Matrix::Dense(target), Matrix::Dense(template)) => target.shape() == template.shape(),
        (Matrix::Sparse(target), Matrix::Sparse(template)) => Arc::ptr_eq(&target.pattern, &template.pattern),
        _ => false,
    };
    if !has_its_shape {
        *target = template.try_clone()?;
    } else if template.rows() > 0 {
        target.values_mut().copy_from_slice(template.values());
    }
    let Some(source) = source else { return Ok(()) };
    for column in 0..space.dimension {
        let (entries, unit) = (&source.values()[source.slots(space.user_index(column))], space.unit(column));
        let slots = target.slots(column);
        target.values_mut()[slots].iter_mut().zip(entries).for_each(|(target, entry)| *target = entry * unit);
    }
    Ok(())
}
