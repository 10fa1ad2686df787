//! The Hessian of the Lagrangian: the user's, or a sum of quasi-Newton matrices, one for each function.
//!
//! This is partitioned updating, after Griewank and Toint. The matrices stay valid when the multipliers change,
//! converge quickly for functions of few variables, and predict each constraint's second-order term.

use crate::linalg::kernels::{all_finite, axpy, dot, larger};
use crate::linalg::memory::{OutOfMemory, try_collect, try_zeros};
use crate::oracle::{Oracle, Point, Stop};
use crate::steps::element_hessian::{DIFFERENCED_ERROR, ElementHessian, SUPPLIED_ERROR, Scratch, SecantPair};

/// Once the constraints' matrices hold this many entries, the other constraints share one for their weighted sum.
const MOST_ENTRIES: usize = 4_000_000;
/// In the error estimate, |value| counts as at most this many gradient norms: beyond it, differences take longer steps.
const MOST_OFFSET: f64 = 1e3;
/// The curvature at the end of a step is clamped to within this factor of its mean along the step.
const MOST_TREND: f64 = 3.0;
/// A rejected point is not used for an update if |trend - 1|, the relative cubic term, exceeds this.
const TOO_NONLINEAR: f64 = 1.0;
/// A change of gradient is significant above this multiple of its error.
const ABOVE_NOISE: f64 = 10.0;

pub struct Curvature {
    pub is_exact: bool,
    has_learnt: bool,
    objective: ElementHessian,
    constraints: Vec<ElementHessian>,
    remainder: ElementHessian,
    step: Vec<f64>,
    /// The change of the gradient of each nonlinear constraint, then of the objective, then of the remainder.
    changes: Vec<f64>,
    /// For each constraint and the objective: (g_from + g_to)'s, and the max-norm of the scaled g_to.
    measures: Vec<(f64, f64)>,
    scratch: Scratch,
}

impl Curvature {
    pub fn new(oracle: &Oracle) -> Result<Self, OutOfMemory> {
        let (n, m) = (oracle.dimension(), oracle.problem().nonlinear_count());
        Ok(Self {
            is_exact: oracle.has_hessian_product(),
            has_learnt: false,
            objective: ElementHessian::cautious(),
            constraints: try_collect((0..m).map(|_| ElementHessian::default()))?,
            remainder: ElementHessian::default(),
            step: try_zeros(n)?,
            changes: try_zeros(n.saturating_mul(m + 2))?,
            measures: try_collect((0..m + 1).map(|_| (0.0, 0.0)))?,
            scratch: Scratch::new(n)?,
        })
    }

    /// Writes the Hessian of weight * f + multipliers . c, for variables in these units.
    pub async fn write(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        (weight, multipliers): (f64, &[f64]),
        units: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), Stop> {
        let n = units.len();
        hessian.fill(0.0);
        let exact = if self.is_exact { Box::pin(oracle.hessian(here, weight, multipliers)).await? } else { None };
        match &exact {
            Some(exact) => exact.entries().for_each(|(row, column, value)| hessian[column * n + row] = value),
            None => self.add_models(oracle, here, weight, multipliers, hessian)?,
        }
        for (column, unit) in hessian.chunks_exact_mut(n.max(1)).zip(units) {
            // The square of a diverging variable's unit may overflow, so zeros are skipped to avoid 0 * ∞.
            let entries = column.iter_mut().zip(units).filter(|(entry, _)| **entry != 0.0);
            entries.for_each(|(entry, other)| *entry *= unit * other);
        }
        if exact.is_none() && !self.has_learnt && oracle.problem().residuals().is_none() {
            let steepest =
                here.gradient().iter().zip(units).fold(0.0, |most, (slope, unit)| larger(most, slope.abs() * unit));
            // Before any update, add |g|∞ I, so that the unconstrained step is one unit long.
            (0..n).for_each(|j| hessian[j * n + j] += weight * steepest);
        }
        if !all_finite(hessian) {
            hessian.fill(0.0);
        }
        Ok(())
    }

    fn add_models(
        &self,
        oracle: &Oracle,
        here: &Point,
        weight: f64,
        multipliers: &[f64],
        hessian: &mut [f64],
    ) -> Result<(), OutOfMemory> {
        let n = self.step.len();
        self.objective.add_to(weight, hessian, n);
        self.remainder.add_to(1.0, hessian, n);
        self.constraints.iter().zip(multipliers).for_each(|(element, &factor)| element.add_to(factor, hessian, n));
        if oracle.problem().residuals().is_some() && weight != 0.0 {
            let (jacobian, mut column) = (here.residual_jacobian(), try_zeros(here.residuals().len())?);
            let curvature = |row: usize| oracle.loss().curvature(here.residuals()[row]);
            for j in 0..n {
                jacobian.column(j).for_each(|(row, value)| column[row] = value * curvature(row));
                (0..n).for_each(|i| hessian[j * n + i] += weight * jacobian.column_dot(i, &column));
                jacobian.column(j).for_each(|(row, _)| column[row] = 0.0);
            }
        }
        Ok(())
    }

    /// Writes s'B_i s / 2 for each nonlinear constraint.
    pub fn predict_second_order_terms(&self, step: &[f64], second_order_terms: &mut [f64]) {
        second_order_terms.fill(0.0);
        second_order_terms
            .iter_mut()
            .zip(&self.constraints)
            .for_each(|(second_order_term, element)| *second_order_term = element.second_order_term(step));
    }

    /// Updates the matrices with the secant pairs from `other` to the iterate `here`.
    pub fn learn(
        &mut self,
        oracle: &Oracle,
        (other, here): (&Point, &Point),
        was_rejected: bool,
        multipliers: &[f64],
        units: &[f64],
    ) -> Result<(), OutOfMemory> {
        let (n, m) = (self.step.len(), self.constraints.len());
        self.compare(oracle, other, here, units);
        self.has_learnt |= !was_rejected;
        let mut entries: usize = self.constraints.iter().map(ElementHessian::size).sum();
        for function in 0..=m {
            let Some(trend) = self.examine(oracle, function, (other, here), units) else { continue };
            if was_rejected && (trend - 1.0).abs() > TOO_NONLINEAR {
                continue;
            }
            let (changes, remainder) = self.changes.split_at_mut((m + 1) * n);
            let (change, trend) = (&changes[function * n..][..n], trend.clamp(1.0 / MOST_TREND, MOST_TREND));
            let secant = SecantPair { step: &self.step, change, units, trend };
            match self.constraints.get_mut(function) {
                None => {
                    self.objective.update(&secant, &mut self.scratch)?;
                    self.has_learnt = true;
                }
                Some(element) if element.size() > 0 || entries < MOST_ENTRIES => {
                    entries -= element.size();
                    element.update(&secant, &mut self.scratch)?;
                    entries += element.size();
                }
                Some(_) => axpy(multipliers[function], change, remainder),
            }
        }
        if entries >= MOST_ENTRIES {
            let secant = SecantPair { step: &self.step, change: &self.changes[(m + 1) * n..], units, trend: 1.0 };
            self.remainder.update(&secant, &mut self.scratch)?;
        }
        Ok(())
    }

    /// Zeroes the entries of a function's y that are below the noise. Returns `None` to skip the update, or else the
    /// trend: the curvature at the end of the step divided by its mean along the step.
    fn examine(
        &mut self,
        oracle: &Oracle,
        function: usize,
        (from, to): (&Point, &Point),
        units: &[f64],
    ) -> Option<f64> {
        let (element, is_supplied) = (self.constraints.get(function), oracle.problem().supplies_all_derivatives());
        let [before, after] =
            [from, to].map(|it| if element.is_some() { it.constraints()[function] } else { it.objective() });
        let (slopes, steepest) = self.measures[function];
        let noise = if is_supplied {
            SUPPLIED_ERROR * steepest
        } else {
            DIFFERENCED_ERROR * (steepest + after.abs().min(MOST_OFFSET * steepest))
        };
        let (change, mut largest_change) = (&mut self.changes[function * units.len()..][..units.len()], 0.0);
        for (change, unit) in change.iter_mut().zip(units) {
            largest_change = larger(largest_change, change.abs() * unit);
            if change.abs() * unit <= noise {
                *change = 0.0;
            }
        }
        if largest_change <= ABOVE_NOISE * noise && (!is_supplied || element.is_some_and(|element| element.size() == 0))
        {
            return None;
        }
        let s_dot_y = dot(change, &self.step);
        let is_measurable =
            s_dot_y.abs() > noise + ABOVE_NOISE.powi(3) * oracle.noise().relative() * (after.abs() + steepest);
        let is_fit = element.is_none() && oracle.problem().residuals().is_some();
        // By cubic Hermite interpolation, trend = 1 + (3 (g_from + g_to)'s - 6 (f_to - f_from)) / s'y.
        Some(if is_measurable && !is_fit { 1.0 + (3.0 * slopes - 6.0 * (after - before)) / s_dot_y } else { 1.0 })
    }

    /// Computes s, and each function's y and `measures`.
    fn compare(&mut self, oracle: &Oracle, from: &Point, to: &Point, units: &[f64]) {
        let (n, m) = (self.step.len(), self.constraints.len());
        self.changes.fill(0.0);
        self.measures.fill((0.0, 0.0));
        for j in 0..n {
            let step = to.x()[j] - from.x()[j];
            self.step[j] = step;
            let mut record = |function: usize, before: f64, after: f64| {
                self.changes[function * n + j] = after - before;
                let (slopes, steepest) = &mut self.measures[function];
                *slopes += (before + after) * step;
                *steepest = larger(*steepest, after.abs() * units[j]);
            };
            let entries = from.constraint_jacobian().column(j).zip(to.constraint_jacobian().column(j));
            entries.filter(|((row, _), _)| *row < m).for_each(|((row, before), (_, after))| record(row, before, after));
            // Least squares: J'J is known, so y = (J_to - J_from)' r_to, as in Dennis, Gay and Welsch.
            let before = match oracle.problem().residuals() {
                Some(_) => {
                    let influence = |row: usize| to.residuals()[row] * oracle.loss().weight(to.residuals()[row]);
                    from.residual_jacobian().column(j).map(|(row, slope)| slope * influence(row)).sum()
                }
                None => from.gradient()[j],
            };
            record(m, before, to.gradient()[j]);
        }
    }
}
