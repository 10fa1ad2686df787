//! Diagonal scaling of the variables, the rows and the objective.

use super::iterate::{Domain, Iterate};
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_collect, try_copy, try_resize};
use crate::oracle::Multipliers;
use crate::problem::bounds::{Bounds, Limits};

/// A scaled quantity is the true one divided by its unit. Units are powers of two, so scaling is exact.
pub struct Scaling {
    pub variables: Vec<f64>,
    pub rows: Vec<f64>,
    pub objective: f64,
}

/// The nearest power of two, or 1 if `size` is zero, subnormal or not finite.
#[inline]
pub fn unit_near(size: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    let (least, most) = (2f64.powi(-500), 2f64.powi(500));
    if size.is_normal() {
        f64::from_bits((std::f64::consts::SQRT_2 * size).to_bits() & EXPONENT).clamp(least, most)
    } else {
        1.0
    }
}

/// Multiplies each stored entry by a factor that depends on its row and column.
pub fn scale_entries(matrix: &mut Matrix, factor: impl Fn(usize, usize) -> f64) {
    match matrix {
        Matrix::Dense(dense) => {
            for (column, mut entries) in dense.column_iter_mut().enumerate() {
                entries.iter_mut().enumerate().for_each(|(row, value)| *value *= factor(row, column));
            }
        }
        Matrix::Sparse(sparse) => {
            for column in 0..sparse.pattern.columns() {
                let values = &mut sparse.values[sparse.pattern.slots(column)];
                values
                    .iter_mut()
                    .zip(sparse.pattern.rows_of(column))
                    .for_each(|(value, &row)| *value *= factor(row, column));
            }
        }
    }
}

impl Scaling {
    pub fn try_clone(&self) -> Result<Self, OutOfMemory> {
        Ok(Self { variables: try_copy(&self.variables)?, rows: try_copy(&self.rows)?, objective: self.objective })
    }

    /// The unit of an entry of v.
    pub fn unit(&self, index: usize) -> f64 {
        self.variables.get(index).copied().unwrap_or_else(|| self.rows[index - self.variables.len()])
    }

    pub fn domain(&self, bounds: &Bounds, limits: &Limits) -> Result<Domain, OutOfMemory> {
        let n = self.variables.len();
        let bound = |bound: fn(&Bounds, usize) -> f64, rows: &[f64]| {
            let limit = |index| if index < n { bound(bounds, index) } else { rows[index - n] };
            try_collect((0..n + rows.len()).map(|index| limit(index) / self.unit(index)))
        };
        Domain::new(
            n,
            Limits { lower: bound(Bounds::lower, &limits.lower)?, upper: bound(Bounds::upper, &limits.upper)? },
        )
    }

    pub fn scale_jacobian(&self, jacobian: &mut Matrix) {
        scale_entries(jacobian, |row, column| self.variables[column] / self.rows[row]);
    }

    pub fn scale_hessian(&self, hessian: &mut Matrix) {
        scale_entries(hessian, |row, column| self.variables[row] * self.variables[column] / self.objective);
    }

    pub fn scale_multipliers(&self, multipliers: &Multipliers, y: &mut [f64]) {
        y.iter_mut()
            .enumerate()
            .for_each(|(row, y)| *y = multipliers.constraints[row] * self.rows[row] / self.objective);
    }

    pub fn unscale_x(&self, iterate: &Iterate, x: &mut [f64]) {
        x.iter_mut().zip(iterate.v.iter().zip(&self.variables)).for_each(|(x, (v, unit))| *x = v * unit);
    }

    /// An inequality's multiplier is taken from z rather than y, so that its sign is always admissible.
    pub fn unscale_multipliers(
        &self,
        domain: &Domain,
        iterate: &Iterate,
        multipliers: &mut Multipliers,
    ) -> Result<(), OutOfMemory> {
        let n = domain.variables;
        try_resize(&mut multipliers.bounds, n)?;
        try_resize(&mut multipliers.constraints, self.rows.len())?;
        multipliers.bounds.fill(0.0);
        for (row, multiplier) in multipliers.constraints.iter_mut().enumerate() {
            *multiplier = if domain.is_equality(row) { iterate.y[row] * self.objective / self.rows[row] } else { 0.0 };
        }
        for (bound, z) in domain.bounds.iter().zip(&iterate.z) {
            let index = bound.index;
            let total =
                if index < n { &mut multipliers.bounds[index] } else { &mut multipliers.constraints[index - n] };
            *total -= bound.sign * z * self.objective / self.unit(index);
        }
        Ok(())
    }
}
