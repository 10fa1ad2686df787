//! The Lagrangian's Hessian in scaled units: exact if available, and otherwise a quasi-Newton model.
//!
//! Each constraint of few variables has its own model (`partitioned`). Limited-memory BFGS covers the other constraints
//! and the objective.

use super::compact_lbfgs::{Combination, CompactLbfgs};
use super::model::Model;
use super::partitioned::Partitioned;
use crate::linalg::memory::{OutOfMemory, try_assign, try_filled, try_resize};
use crate::methods::constrained::interior_point::kkt::{Curvature, OuterProducts};
use crate::methods::constrained::interior_point::scaling::scale_entries;
use crate::oracle::{Oracle, Stop};

/// Up to this many variables, a Hessian is assembled from its products, one for each column.
const FEW_PRODUCTS: usize = 200;

#[derive(Default)]
pub struct Hessian {
    pub curvature: Curvature,
    /// Present once the true Hessian has proved to be unavailable.
    secant: Option<(CompactLbfgs, Partitioned)>,
    /// Whether the last step needed a shift.
    pub was_indefinite: bool,
    multipliers: Vec<f64>,
    /// The same, but zero for the rows that `partitioned` covers. Empty if that is all of them.
    remaining: Vec<f64>,
    residuals: Vec<f64>,
}

fn is_available(oracle: &Oracle) -> bool {
    let (problem, given) = (oracle.problem(), &oracle.problem().second_order);
    let has_pattern = given.sparsity.is_some();
    problem.is_program()
        || given.hessian
        || (given.product && (has_pattern || oracle.dimension() <= FEW_PRODUCTS))
        || (has_pattern && problem.supplies_all_derivatives())
}

impl Hessian {
    pub fn is_exact(&self) -> bool {
        self.secant.is_none()
    }

    /// Rescales B0 after the objective has been multiplied by this factor.
    pub fn rescale(&mut self, factor: f64) {
        self.secant.iter_mut().for_each(|(secant, _)| secant.rescale(factor.max(1e-3)));
    }

    /// Clears the memory of BFGS.
    pub fn forget(&mut self) {
        self.secant.iter_mut().for_each(|(secant, _)| secant.forget());
    }

    /// Sets `curvature` to that of weight * f + y . c at the model's point.
    pub async fn update(&mut self, oracle: &mut Oracle, model: &Model, weight: f64, y: &[f64]) -> Result<(), Stop> {
        let scaling = &model.scaling;
        try_assign(&mut self.multipliers, y)?;
        self.multipliers
            .iter_mut()
            .zip(&scaling.rows)
            .for_each(|(multiplier, unit)| *multiplier *= scaling.objective / unit);
        if self.secant.is_none() && is_available(oracle) {
            self.curvature.matrix = Default::default();
            if let Some(mut matrix) = oracle.hessian(&model.point, weight, &self.multipliers).await? {
                scaling.scale_hessian(&mut matrix);
                self.curvature.matrix = matrix;
                return Ok(());
            }
            oracle.note(|| "the Hessian cannot be evaluated, so a quasi-Newton model takes its place".into());
        }
        let (mut secant, mut partitioned) = match self.secant.take() {
            Some(models) => models,
            None => self.begin_models(oracle, model)?,
        };
        if oracle.problem().residuals().is_some() {
            self.update_gauss_newton(oracle, model, weight)?;
        }
        let previous = secant.latest().cloned();
        let is_new = secant.remember(model);
        if let Some(previous) = previous.filter(|_| is_new) {
            partitioned.learn(&previous, model)?;
        }
        if (0..y.len()).any(|row| partitioned.omits(row)) {
            try_assign(&mut self.remaining, &self.multipliers)?;
            (0..y.len()).filter(|&row| !partitioned.omits(row)).for_each(|row| self.remaining[row] = 0.0);
        }
        let function = Combination { objective: weight, constraints: &self.remaining, residuals: &self.residuals };
        secant.update(model, &function, is_new)?;
        secant.write_rows(&mut self.curvature.terms[0])?;
        // The rows' matrices may be indefinite by error, and a shift then keeps every step short. So after a shifted step
        // a convex objective goes alone, as in Gauss-Newton. Our own rule.
        if std::mem::take(&mut self.was_indefinite) && secant.seems_convex() {
            self.multipliers.fill(0.0);
        }
        partitioned.assemble(model, &self.multipliers, &secant.diagonal, &mut self.curvature.matrix)?;
        self.secant = Some((secant, partitioned));
        Ok(())
    }

    fn begin_models(&mut self, oracle: &Oracle, model: &Model) -> Result<(CompactLbfgs, Partitioned), OutOfMemory> {
        self.curvature.terms.push(OuterProducts::default());
        if oracle.problem().residuals().is_some() {
            let rows = model.point.residual_jacobian().try_clone()?;
            self.curvature.terms.push(OuterProducts { signs: try_filled(rows.rows(), 1.0)?, rows });
        }
        Ok((CompactLbfgs::new(oracle)?, Partitioned::new(oracle, &model.jacobian)?))
    }

    /// Least squares: sets the Gauss-Newton term J'WJ, so that BFGS approximates only the second-order term.
    fn update_gauss_newton(&mut self, oracle: &Oracle, model: &Model, weight: f64) -> Result<(), OutOfMemory> {
        let (residuals, loss, scaling) = (model.point.residuals(), oracle.loss(), &model.scaling);
        try_resize(&mut self.residuals, residuals.len())?;
        self.residuals
            .iter_mut()
            .zip(residuals)
            .for_each(|(entry, &residual)| *entry = weight * loss.weight(residual) * residual);
        if let Some(term) = self.curvature.terms.last_mut() {
            term.rows.values_mut().copy_from_slice(model.point.residual_jacobian().values());
            let row_factor = |row: usize| (weight * loss.weight(residuals[row]) / scaling.objective).sqrt();
            scale_entries(&mut term.rows, |row, column| row_factor(row) * scaling.variables[column]);
        }
        Ok(())
    }
}
