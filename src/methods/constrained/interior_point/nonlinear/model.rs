//! The scaled problem at the current point. The scaling is our own, and gives gradients of comparable size.

use crate::linalg::kernels::{larger, smaller};
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_collect, try_zeros};
use crate::methods::constrained::interior_point::iterate::Domain;
use crate::methods::constrained::interior_point::scaling::{Scaling, unit_near};
use crate::oracle::{Oracle, Point};

/// A variable whose range (see `ranges`) is below this may have a unit below 1.
const SMALL_RANGE: f64 = 1e-3;
/// A variable within this factor of 1 keeps its unit, and a row is scaled down only to this max-norm of its gradient.
/// Units that changed along a trajectory or a mesh would make the Hessian's shift, and so the steps, rough.
const ORDINARY: f64 = 20.0;
const STEEPEST_ROW: f64 = 32.0;
/// A row's gradient may be small by chance, so its unit is at least this fraction of the distance to its limit.
const DISTANCE_SHARE: f64 = 1e-2;
/// The max-norm of the scaled objective gradient, which sets the objective's weight against the first barrier.
const STEEPEST_SLOPE: f64 = 4.0;

pub struct Model {
    pub scaling: Scaling,
    pub domain: Domain,
    pub point: Point,
    pub gradient: Vec<f64>,
    pub jacobian: Matrix,
}

impl Model {
    pub fn new(oracle: &Oracle, point: Point, is_cautious: bool) -> Result<Self, OutOfMemory> {
        let scaling = choose_units(oracle, &point, is_cautious)?;
        Self::with_units(oracle, point, scaling)
    }

    pub fn with_units(oracle: &Oracle, point: Point, scaling: Scaling) -> Result<Self, OutOfMemory> {
        let domain = scaling.domain(oracle.bounds(), oracle.limits())?;
        let (gradient, jacobian) = (try_zeros(oracle.dimension())?, point.constraint_jacobian().try_clone()?);
        let mut model = Self { scaling, domain, point: point.clone(), gradient, jacobian };
        model.move_to(point);
        Ok(model)
    }

    pub fn move_to(&mut self, point: Point) {
        for (index, slope) in self.gradient.iter_mut().enumerate() {
            *slope = point.gradient()[index] * self.scaling.variables[index] / self.scaling.objective;
        }
        self.jacobian.values_mut().copy_from_slice(point.constraint_jacobian().values());
        self.scaling.scale_jacobian(&mut self.jacobian);
        self.point = point;
    }

    pub fn objective(&self, point: &Point) -> f64 {
        point.objective() / self.scaling.objective
    }

    /// The scaled value at a point of an entry of (x, c(x)).
    #[inline]
    pub fn value(&self, point: &Point, index: usize) -> f64 {
        let n = self.domain.variables;
        (if index < n { point.x()[index] } else { point.constraints()[index - n] }) / self.scaling.unit(index)
    }

    /// Writes c(x) - s.
    pub fn mismatch(&self, point: &Point, v: &[f64], rows: &mut [f64]) {
        (self.domain.variables..).zip(rows).for_each(|(index, row)| *row = self.value(point, index) - v[index]);
    }
}

/// How far each variable can move before its linear term exceeds the sum of the terms in a row or the objective.
fn ranges(oracle: &Oracle, point: &Point) -> Result<Vec<f64>, OutOfMemory> {
    let (gradient, jacobian) = (point.gradient(), point.constraint_jacobian());
    let mut ranges = try_collect(point.x().iter().enumerate().map(|(index, &x)| oracle.size(index, x)))?;
    let mut rows =
        try_collect((0..jacobian.rows()).map(|row| point.constraints()[row].abs() + distance(oracle, point, row)))?;
    jacobian.for_each_entry(|row, column, value| rows[row] += value.abs() * ranges[column]);
    let objective =
        gradient.iter().zip(&ranges).fold(point.objective().abs(), |sum, (slope, size)| sum + slope.abs() * size);
    ranges.iter_mut().zip(gradient).for_each(|(range, slope)| *range = smaller(f64::INFINITY, objective / slope.abs()));
    jacobian.for_each_entry(|row, column, value| {
        if rows[row] < ranges[column] * value.abs() {
            ranges[column] = rows[row] / value.abs();
        }
    });
    Ok(ranges)
}

/// The distance from a row's value to its nearest limit, or 0 if it has none.
fn distance(oracle: &Oracle, point: &Point, row: usize) -> f64 {
    let (value, limits) = (point.constraints()[row], oracle.limits());
    let distance = (value - limits.lower[row]).abs().min((value - limits.upper[row]).abs());
    if distance.is_finite() { distance } else { 0.0 }
}

/// If `is_cautious`, a variable's range is not used to give it a unit below 1.
pub fn choose_units(oracle: &Oracle, point: &Point, is_cautious: bool) -> Result<Scaling, OutOfMemory> {
    let mut variables = ranges(oracle, point)?;
    for (index, unit) in variables.iter_mut().enumerate() {
        // A variable may be near zero by chance, so it counts as small only if its range is small too.
        let least = if *unit < SMALL_RANGE && !is_cautious { *unit } else { 1.0 };
        let width = oracle.bounds().upper(index) - oracle.bounds().lower(index);
        let size = oracle.size(index, point.x()[index]).max(least).min(width);
        *unit = if (ORDINARY.recip()..ORDINARY).contains(&size) { 1.0 } else { unit_near(size) };
    }
    let mut rows = try_zeros(oracle.limits().len())?;
    point
        .constraint_jacobian()
        .for_each_entry(|row, column, value| rows[row] = larger(rows[row], value.abs() * variables[column]));
    for (row, unit) in rows.iter_mut().enumerate() {
        let distance = distance(oracle, point, row);
        let size = unit_near(if *unit == 0.0 { distance } else { unit.max(DISTANCE_SHARE * distance) });
        *unit = (size / STEEPEST_ROW).max(size.min(1.0));
    }
    let slopes = point.gradient().iter().zip(&variables);
    let steepest = slopes.fold(0.0, |most, (slope, unit)| larger(most, slope.abs() * unit));
    let objective = unit_near(if steepest > 0.0 { steepest } else { point.objective() } / STEEPEST_SLOPE);
    Ok(Scaling { variables, rows, objective })
}
