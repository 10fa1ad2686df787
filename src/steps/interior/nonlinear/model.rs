//! The problem at the current point, in units that give its variables, rows and objective comparable slopes.

use crate::linalg::kernels::larger;
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_collect, try_zeros};
use crate::oracle::{Oracle, Point};
use crate::steps::interior::iterate::Domain;
use crate::steps::interior::scaling::{Scaling, unit_near};

pub struct Model {
    pub scaling: Scaling,
    pub domain: Domain,
    pub point: Point,
    pub gradient: Vec<f64>,
    pub jacobian: Matrix,
}

impl Model {
    pub fn new(oracle: &Oracle, point: Point) -> Result<Self, OutOfMemory> {
        let scaling = choose_units(oracle, &point)?;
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

    /// What an entry of v is at a point: a variable, or the value of a row.
    #[inline]
    pub fn value(&self, point: &Point, index: usize) -> f64 {
        let n = self.domain.variables;
        (if index < n { point.x()[index] } else { point.constraints()[index - n] }) / self.scaling.unit(index)
    }

    /// The rows less their slacks.
    pub fn mismatch(&self, point: &Point, v: &[f64], rows: &mut [f64]) {
        (self.domain.variables..).zip(rows).for_each(|(index, row)| *row = self.value(point, index) - v[index]);
    }
}

pub fn choose_units(oracle: &Oracle, point: &Point) -> Result<Scaling, OutOfMemory> {
    let (bounds, limits) = (oracle.bounds(), oracle.limits());
    let variables = try_collect(point.x().iter().enumerate().map(|(index, &x)| {
        let width = bounds.upper(index) - bounds.lower(index);
        let size = oracle.size(index, x);
        let size = if 1.0f64 == 0.0 {
            1.0
        } else if 1.0f64 == 1.0 {
            size.max(1.0)
        } else {
            size
        };
        unit_near(size.min(width))
    }))?;
    let mut rows = try_zeros(limits.len())?;
    for (row, column, value) in point.constraint_jacobian().entries() {
        rows[row] = larger(rows[row], value.abs() * variables[column]);
    }
    for (row, unit) in rows.iter_mut().enumerate() {
        // A gradient may be small here by chance, and then the distance to the limit is the better guide.
        let value = point.constraints()[row];
        let distance = (value - limits.lower[row]).abs().min((value - limits.upper[row]).abs());
        let distance = if distance.is_finite() { distance } else { 0.0 };
        *unit = unit_near(if *unit == 0.0 { distance } else { unit.max(1e-2f64 * distance) } / 1.0f64);
    }
    let steepest =
        point.gradient().iter().zip(&variables).fold(0.0, |most, (slope, unit)| larger(most, slope.abs() * unit));
    let objective = unit_near(if steepest > 0.0 { steepest } else { point.objective() } / 4.0f64);
    Ok(Scaling { variables, rows, objective })
}
