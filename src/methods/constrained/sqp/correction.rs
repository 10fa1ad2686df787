//! Second-order corrections (Fletcher): the QP is solved again with each row shifted by c(x + d) - c(x) - Jd.
//!
//! That term is measured after a rejected step. As our own addition, it is also predicted from the quasi-Newton
//! matrices before a step is evaluated.

use super::Sqp;
use crate::linalg::kernels::{all_finite, dot, larger};
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::linalg::qp::QpStatus;
use crate::oracle::{Oracle, Point, Stop};

/// A predicted correction is used only if it is at most this multiple of the step's length.
const MOST_CORRECTION: f64 = 1.0;

/// The next trial point, and workspace.
pub struct Aim {
    pub point: Vec<f64>,
    step: Vec<f64>,
    /// c(x + d) - c(x) - Jd, predicted or measured.
    second_order_terms: Vec<f64>,
}

pub struct Correction {
    /// The correction's length divided by the step's.
    pub share: f64,
    /// The decrease of the merit to expect at the corrected point.
    pub decrease: f64,
}

impl Aim {
    pub fn new(oracle: &Oracle) -> Result<Self, OutOfMemory> {
        let n = oracle.dimension();
        Ok(Self { point: try_zeros(n)?, step: try_zeros(n)?, second_order_terms: try_zeros(oracle.limits().len())? })
    }
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |most, (a, b)| larger(most, (a - b).abs()))
}

impl Sqp {
    /// Sets the trial point to x + d, with the predicted correction. Says whether it differs from x.
    pub(super) fn aim_at_step(&mut self, oracle: &Oracle, here: &Point) -> Result<bool, Stop> {
        let (subproblem, Aim { point, step, second_order_terms }) = (&mut self.subproblem, &mut self.aim);
        (0..step.len()).for_each(|j| step[j] = subproblem.step[j] * subproblem.model.units[j]);
        self.curvature.predict_second_order_terms(step, second_order_terms);
        let mut is_corrected = false;
        if (0..second_order_terms.len()).any(|i| second_order_terms[i].abs() > 0.1 * oracle.feasibility_tolerance(i))
            && all_finite(second_order_terms)
        {
            subproblem.model.set_limits(oracle, here, |i| second_order_terms[i]);
            is_corrected = subproblem.resume(oracle)? != QpStatus::Unfinished
                && distance(subproblem.solver.x(), &subproblem.step) <= MOST_CORRECTION * subproblem.length();
        }
        subproblem.model.place(
            oracle,
            here,
            if is_corrected { subproblem.solver.x() } else { &subproblem.step },
            point,
        );
        Ok(point != here.x())
    }

    /// Projects a rejected trial point onto the shifted rows, allowing the violation that the QP step left.
    pub(super) fn aim_at_correction(
        &mut self,
        oracle: &Oracle,
        here: &Point,
        trial: &Point,
    ) -> Result<Correction, Stop> {
        let (subproblem, Aim { point, step, second_order_terms }) = (&mut self.subproblem, &mut self.aim);
        let model = &mut subproblem.model;
        (0..step.len()).for_each(|j| step[j] = (trial.x()[j] - here.x()[j]) / model.units[j]);
        for (i, second_order_term) in second_order_terms.iter_mut().enumerate() {
            *second_order_term = trial.constraints()[i] - here.constraints()[i] - dot(model.qp.row(i), step);
        }
        model.set_limits(oracle, here, |i| second_order_terms[i]);
        model.set_radius(oracle, here, f64::INFINITY);
        for (i, second_order_term) in second_order_terms.iter().enumerate() {
            let (linearised, qp) = (dot(model.qp.row(i), &subproblem.step) - second_order_term, &mut model.qp);
            (qp.row_lower[i], qp.row_upper[i]) = (qp.row_lower[i].min(linearised), qp.row_upper[i].max(linearised));
        }
        subproblem.solver.guess(&subproblem.multipliers.bounds, &subproblem.multipliers.constraints)?;
        subproblem.project(oracle, step)?;

        let (model, corrected) = (&subproblem.model, subproblem.solver.x());
        let gradient = if trial.has_derivatives() { trial.gradient() } else { here.gradient() };
        let rise: f64 = (0..step.len()).map(|j| gradient[j] * model.units[j] * (corrected[j] - step[j])).sum();
        let penalty = self
            .merit
            .penalty_of(oracle, |i| here.constraints()[i] + second_order_terms[i] + dot(model.qp.row(i), corrected));
        let decrease = (here.objective() - trial.objective() - rise) + (self.merit.penalty(oracle, here) - penalty);
        model.place(oracle, here, corrected, point);
        Ok(Correction { share: distance(corrected, step) / subproblem.length(), decrease })
    }
}
