//! Results by name, in the user's own terms. Reading one never evaluates.

use super::covariance;
use crate::linalg::kernels::{axpy, scale};
use crate::linalg::memory::try_zeros;
use crate::oracle::Point;
use crate::oracle::setting::Setting;
use crate::oracle::snapshot::Progress;
use crate::problem::error::{Error, invalid};
use crate::problem::matrices::transpose_into;
use crate::problem::options::{self, Reading};
use crate::problem::quantity::{Derivatives, Quantity};
use crate::problem::{Problem, names};

pub struct Row {
    pub name: &'static str,
    pub reader: Reader,
    #[cfg(test)]
    pub meaning: &'static str,
}

pub enum Reader {
    Integer(fn(&Progress) -> usize),
    Text(fn(&Progress) -> &'static str),
    Real(fn(&At) -> Result<f64, Error>),
    /// The length, and what writes the entries.
    Array(fn(&Problem) -> usize, fn(&At, &mut [f64]) -> Result<(), Error>),
}

/// A solve that has a point to describe.
pub struct At<'a> {
    progress: &'a Progress,
    setting: &'a Setting,
    point: &'a Point,
}

macro_rules! results {
    ($($name:literal, $reader:expr, $meaning:literal;)*) => {
        pub const ROWS: &[Row] = &[$(Row { name: $name, reader: $reader, #[cfg(test)] meaning: $meaning },)*];
    };
}

use Reader::{Array, Integer, Real, Text};
results! {
    "objective", Real(|at| Ok(at.setting.sign * at.point.objective())),
        "The objective at `x`. For a fit it is half the sum of squares, or of the loss.";
    "objective_error", Real(|at| Ok(at.progress.objective_error)),
        "The estimated error of `objective`: its noise, or for a stochastic function the standard error of that mean.";
    "optimality", Real(|at| at.progress.optimality.ok_or_else(|| lacking("optimality", "no derivatives at its point"))),
        "The largest first-order change of the Lagrangian as one variable moves by its size, relative to that at the \
         start or to the objective. With values only, the relative distance of the last samples.";
    "violation", Real(|at| Ok(at.point.violation())),
        "The largest absolute excess of a constraint over its limits.";
    "evaluations", Integer(|progress| progress.evaluations),
        "The points evaluated, differences and replayed points included.";
    "iterations", Integer(|progress| progress.iterations),
        "The iterations of all methods that ran.";
    "found_at", Integer(|progress| progress.found_at.unwrap_or(progress.evaluations)),
        "The evaluation that first came within the tolerance of the returned objective. The rest went on making sure.";
    "failures", Integer(|progress| progress.failures),
        "The points that could not be evaluated.";
    "replayed", Integer(|progress| progress.replayed),
        "The points that the journal answered.";
    "method_used", Text(|progress| progress.method),
        "The last method that took a step; `none` if `auto` found nothing to solve.";
    "x", Array(|problem| problem.n, |at, x| copy(at.point.user_x(), x)),
        "The best point, or in the monitor the current one.";
    "gradient", Array(|problem| problem.n, write_gradient),
        "The objective's gradient. Differences give a fixed variable zero.";
    "residuals", Array(Problem::residual_count, |at, residuals| copy(at.fit()?.residuals(), residuals)),
        "The residuals of a fit.";
    "jacobian", Array(|problem| problem.length(Quantity::ResidualJacobian), write_jacobian),
        "The residuals' Jacobian, as the function writes it; by rows if it is dense and differenced.";
    "constraints", Array(Problem::nonlinear_count, |at, values| copy(&at.point.constraints()[..values.len()], values)),
        "The values of the nonlinear constraints.";
    "multipliers", Array(Problem::nonlinear_count, |at, values| copy(&at.multipliers()?[..values.len()], values)),
        "Of the nonlinear constraints: positive at an upper limit, negative at a lower one.";
    "linear_multipliers",
        Array(Problem::linear_count, |at, values| copy(&at.multipliers()?[at.setting.problem.nonlinear_count()..], values)),
        "Of the linear constraints, with the same signs.";
    "bound_multipliers", Array(|problem| problem.n, write_bound_multipliers),
        "Of the bounds, with the same signs.";
    "covariance",
        Array(|problem| problem.n.saturating_mul(problem.n), |at, values| covariance::write_covariance(&at.linearised_fit()?, values)),
        "The n by n covariance of a fit's parameters.";
    "standard_errors",
        Array(|problem| problem.n, |at, values| covariance::write_standard_errors(&at.linearised_fit()?, values)),
        "The square roots of its diagonal.";
}

fn lacking(what: &str, cause: &str) -> Error {
    Error::WrongState(format!("the solve did not obtain {what}, as it has {cause}"))
}

pub fn copy(source: &[f64], target: &mut [f64]) -> Result<(), Error> {
    target.copy_from_slice(source);
    Ok(())
}

impl At<'_> {
    fn differentiated(&self, what: &str) -> Result<&Point, Error> {
        Some(self.point)
            .filter(|point| point.has_derivatives())
            .ok_or_else(|| lacking(what, "no derivatives at its point"))
    }

    fn fit(&self) -> Result<&Point, Error> {
        self.setting
            .problem
            .residuals()
            .map(|_| self.point)
            .ok_or_else(|| lacking("the results of a fit", "no residuals"))
    }

    fn linearised_fit(&self) -> Result<covariance::Fit<'_>, Error> {
        let point = self.fit().and_then(|_| self.differentiated("the covariance"))?;
        Ok(covariance::Fit { setting: self.setting, point, multipliers: self.multipliers()? })
    }

    fn multipliers(&self) -> Result<&[f64], Error> {
        match &self.progress.multipliers {
            _ if !self.setting.problem.is_constrained() => Ok(&[]),
            Some(multipliers) => Ok(&multipliers.constraints),
            None => Err(lacking("multipliers", "none for its point")),
        }
    }
}

fn write_gradient(at: &At, gradient: &mut [f64]) -> Result<(), Error> {
    gradient.copy_from_slice(at.differentiated("the gradient")?.user_gradient());
    scale(at.setting.sign, gradient);
    Ok(())
}

fn write_jacobian(at: &At, entries: &mut [f64]) -> Result<(), Error> {
    let stored = at.fit().and_then(|_| at.differentiated("the Jacobian"))?.user_residual_jacobian();
    match at.setting.problem.residuals().map(|function| (&function.sparsity, function.derivatives)) {
        Some((Some(sparsity), _)) => sparsity.gather(stored.values(), entries)?,
        Some((None, Derivatives::ColumnMajor)) => entries.copy_from_slice(stored.values()),
        _ => transpose_into(stored.values(), stored.columns(), stored.rows(), entries),
    }
    Ok(())
}

/// A bound's multiplier is whatever of the Lagrangian's slope presses against it, unless the method has its own.
fn write_bound_multipliers(at: &At, multipliers: &mut [f64]) -> Result<(), Error> {
    let (point, problem, space) =
        (at.differentiated("the bounds' multipliers")?, &at.setting.problem, &at.setting.space);
    multipliers.copy_from_slice(point.user_gradient());
    let (nonlinear, linear) = at.multipliers()?.split_at(problem.nonlinear_count());
    let jacobians =
        [problem.nonlinear().map(|_| point.user_constraint_jacobian()), problem.linear.as_ref().map(|it| &it.matrix)];
    for (jacobian, weights) in jacobians.into_iter().zip([nonlinear, linear]) {
        if let Some(jacobian) = jacobian {
            let mut multiplier_term = try_zeros(problem.n)?;
            jacobian.multiply_transposed(weights, &mut multiplier_term);
            axpy(1.0, &multiplier_term, multipliers);
        }
    }
    for (index, (slope, &x)) in multipliers.iter_mut().zip(point.user_x()).enumerate() {
        *slope = if problem.bounds.blocks(index, x, *slope) { -*slope } else { 0.0 };
    }
    for (index, own) in at.progress.multipliers.iter().flat_map(|it| &it.bounds).enumerate() {
        multipliers[space.user_index(index)] = own / space.unit(index);
    }
    Ok(())
}

pub fn find(name: &str) -> Result<&'static Row, Error> {
    names::find(name, ROWS.iter(), |row| row.name).ok_or_else(|| {
        let known = ROWS.iter().map(|row| row.name).chain(options::ROWS.iter().map(|row| row.name));
        names::unknown("result or option", name, known)
    })
}

pub fn is_result(name: &str) -> bool {
    names::find(name, ROWS.iter(), |row| row.name).is_some()
}

fn at(progress: &Progress) -> Result<At<'_>, Error> {
    match (&progress.setting, &progress.point) {
        (Some(setting), Some(point)) => Ok(At { progress, setting, point }),
        _ => Err(lacking("that result", "no evaluated point to report")),
    }
}

/// A result that is one value.
pub fn read(progress: &Progress, name: &str) -> Result<Reading, Error> {
    let row = find(name)?;
    match row.reader {
        Integer(read) => Ok(Reading::Integer(read(progress) as i64)),
        Text(read) => Ok(Reading::Text(read(progress).into())),
        Real(read) => read(&at(progress)?).map(Reading::Real),
        Array(..) => Err(invalid!("{} is an array", row.name)),
    }
}

/// An array, written to the place that `target` gives for its length.
pub fn read_array<'t>(
    progress: &Progress,
    name: &str,
    target: impl FnOnce(usize) -> Result<&'t mut [f64], Error>,
) -> Result<(), Error> {
    let row = find(name)?;
    let Array(length, write) = row.reader else { return Err(invalid!("{} is not an array", row.name)) };
    let at = at(progress)?;
    if matches!(row.name, "residuals" | "jacobian") {
        at.fit()?;
    }
    write(&at, target(length(&at.setting.problem))?)
}
