//! Partitioned quasi-Newton updating, after Griewank and Toint: a small matrix for each constraint of few variables.
//!
//! A row's pattern bounds that of its Hessian, and each row has its own secant equation. So a few steps give all the
//! constraints' curvature, where one matrix for their sum would learn one direction at a time.

use std::ops::Range;
use std::sync::Arc;

use super::model::Model;
use crate::linalg::kernels::larger;
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_collect, try_filled, try_with_capacity, try_zeros};
use crate::linalg::sparse::{Pattern, SparseMatrix};
use crate::oracle::{Oracle, Point};
use crate::steps::element_hessian::{DIFFERENCED_ERROR, ElementHessian, SUPPLIED_ERROR, Scratch, SecantPair};

/// A row that is nonlinear in more variables would make too much fill, and is left to the limited-memory model.
const MOST_VARIABLES: usize = 24;

struct Row {
    /// Where its entries lie in `Partitioned::entries`.
    entries: Range<usize>,
    hessian: ElementHessian,
    is_dense: bool,
}

pub struct Partitioned {
    rows: Vec<Row>,
    /// The Jacobian by rows: each entry's column, and its slot among the values.
    entries: Vec<(usize, usize)>,
    /// The slot in the assembled matrix of each diagonal entry, and then of each entry of each row's matrix.
    slots: Vec<usize>,
    /// The relative error of a gradient.
    error: f64,
    /// One row's step, change of gradient and units.
    local: [Vec<f64>; 3],
    scratch: Scratch,
}

impl Partitioned {
    pub fn new(oracle: &Oracle, jacobian: &Matrix) -> Result<Self, OutOfMemory> {
        let count = oracle.problem().nonlinear_count();
        let nonlinear = || jacobian.entries().enumerate().filter(|(_, (row, ..))| *row < count);
        let mut lengths = try_filled(count, 0)?;
        nonlinear().for_each(|(_, (row, ..))| lengths[row] += 1);
        let mut total = 0;
        let mut rows = try_collect(lengths.iter().map(|length| {
            total += length;
            Row { entries: total - length..total - length, hessian: ElementHessian::plain(), is_dense: false }
        }))?;
        let mut entries = try_filled(total, (0, 0))?;
        for (slot, (row, column, _)) in nonlinear() {
            entries[rows[row].entries.end] = (column, slot);
            rows[row].entries.end += 1;
        }
        let longest = lengths.into_iter().max().unwrap_or(0);
        let error = if oracle.problem().supplies_all_derivatives() { SUPPLIED_ERROR } else { DIFFERENCED_ERROR };
        let local = [try_zeros(longest)?, try_zeros(longest)?, try_zeros(longest)?];
        Ok(Self { rows, entries, slots: Vec::new(), error, local, scratch: Scratch::new(longest)? })
    }

    /// Whether a row's curvature is left out.
    pub fn omits(&self, row: usize) -> bool {
        self.rows.get(row).is_some_and(|row| row.is_dense)
    }

    /// Updates each row's matrix with the step from a point to the model's.
    pub fn learn(&mut self, from: &Point, model: &Model) -> Result<(), OutOfMemory> {
        let (to, [step, change, units]) = (&model.point, &mut self.local);
        let (before, after) = (from.constraint_jacobian().values(), to.constraint_jacobian().values());
        for row in self.rows.iter_mut().filter(|row| !row.is_dense) {
            let (entries, mut steepest) = (&self.entries[row.entries.clone()], 0.0);
            for (k, &(j, slot)) in entries.iter().enumerate() {
                (step[k], change[k]) = (to.x()[j] - from.x()[j], after[slot] - before[slot]);
                units[k] = model.scaling.variables[j];
                steepest = larger(steepest, after[slot].abs() * units[k]);
            }
            let (step, change, units) = (&step[..entries.len()], &mut change[..entries.len()], &units[..entries.len()]);
            for (change, _) in
                change.iter_mut().zip(units).filter(|(y, unit)| y.abs() * **unit <= self.error * steepest)
            {
                *change = 0.0;
            }
            let known = row.hessian.support();
            let changed = change.iter().filter(|y| **y != 0.0).count();
            row.is_dense = changed + known.iter().filter(|&&k| change[k] == 0.0).count() > MOST_VARIABLES;
            if !row.is_dense && changed > 0 {
                row.hessian.update(&SecantPair { step, change, units, trend: 1.0 }, &mut self.scratch)?;
            }
        }
        Ok(())
    }

    /// Sets the matrix to the diagonal plus Σ multiplier B in scaled units. Its pattern only ever grows.
    pub fn assemble(
        &mut self,
        model: &Model,
        multipliers: &[f64],
        diagonal: &[f64],
        matrix: &mut Matrix,
    ) -> Result<(), OutOfMemory> {
        let (n, scaling) = (diagonal.len(), &model.scaling);
        let count = n + self.rows.iter().map(|row| row.hessian.support().len().pow(2)).sum::<usize>();
        if count != self.slots.len() {
            let mut positions = try_with_capacity(count)?;
            positions.extend((0..n).map(|j| (j, j)));
            for row in &self.rows {
                let variables = || row.hessian.support().iter().map(|&k| self.entries[row.entries.start + k].0);
                positions.extend(variables().flat_map(|j| variables().map(move |i| (i, j))));
            }
            let (pattern, slots) = Pattern::from_positions(n, n, &positions)?;
            (*matrix, self.slots) = (Matrix::Sparse(SparseMatrix::zeros(Arc::new(pattern))?), slots);
        }
        let (values, mut slots) = (matrix.values_mut(), self.slots.iter());
        values.fill(0.0);
        diagonal.iter().zip(&mut slots).for_each(|(entry, &slot)| values[slot] = *entry);
        for (row, multiplier) in self.rows.iter().zip(multipliers) {
            let unit = |k: usize| scaling.variables[self.entries[row.entries.start + k].0];
            let weight = if row.is_dense { 0.0 } else { multiplier / scaling.objective };
            for (j, column) in row.hessian.columns() {
                for ((&i, entry), &slot) in row.hessian.support().iter().zip(column).zip(&mut slots) {
                    values[slot] += weight * unit(j) * unit(i) * entry;
                }
            }
        }
        Ok(())
    }
}
