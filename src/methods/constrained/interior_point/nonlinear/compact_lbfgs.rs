//! Damped limited-memory BFGS for a weighted sum of functions, in unrolled form: B = B0 + Σ (b b' - a a').
//!
//! It stores points rather than secant pairs (s, y), and recomputes y with the latest multipliers. Poor early
//! multipliers then leave no trace, and the same points serve the restoration phase.

use std::collections::VecDeque;
use std::sync::Arc;

use super::model::Model;
use crate::linalg::kernels::{axpy, dot, max_norm, norm, scale};
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_filled, try_resize, try_with_capacity, try_zeros};
use crate::linalg::sparse::{Pattern, SparseMatrix};
use crate::methods::constrained::interior_point::kkt::OuterProducts;
use crate::oracle::{Oracle, Point};

/// Up to this many variables a long memory costs little.
const FEW_VARIABLES: usize = 200;
const LONG_MEMORY: usize = 40;
const SHORT_MEMORY: usize = 8;
/// Powell's damping: s'y >= LEAST_CURVATURE s'Bs.
const LEAST_CURVATURE: f64 = 0.2;
/// Curvature that no step has shown falls by this factor at each one, down to the least.
const FADING: f64 = 0.1;
const LEAST_DIAGONAL: f64 = 1e-20;
/// The function counts as separable if a diagonal matrix meets its secant equations to this share.
const SEPARABLE: f64 = 1e-3;
/// Shorter relative steps are skipped, as y would be mostly error: for supplied gradients, and for differences.
const SHORTEST_STEP: [f64; 2] = [1e-11, 1e-6];

/// Weights of the problem's functions, unscaled, in the sum whose Hessian is approximated.
pub struct Combination<'a> {
    pub objective: f64,
    pub constraints: &'a [f64],
    /// For least squares: weights of the residuals, which replace the objective.
    pub residuals: &'a [f64],
}

pub struct CompactLbfgs {
    points: VecDeque<Point>,
    memory: usize,
    shortest_step: f64,
    /// B0 is this multiple of the identity, except for variables that appear to be linear.
    initial_diagonal: f64,
    pub diagonal: Vec<f64>,
    /// Whether a variable's slope has ever changed. The pairs are confined to those for which it has.
    is_nonlinear: Vec<bool>,
    /// The entry of B0 for the others, which fades with each step.
    linear_diagonal: f64,
    /// How many pairs are in B.
    count: usize,
    has_curved_up: bool,
    has_curved_down: bool,
    /// The secant pairs (s, y), which `unroll` overwrites with (a, b).
    pairs: Vec<(Vec<f64>, Vec<f64>)>,
    work: Vec<f64>,
}

impl CompactLbfgs {
    pub fn new(oracle: &Oracle) -> Result<Self, OutOfMemory> {
        let n = oracle.dimension();
        let memory = oracle.options().memory.unwrap_or(if n <= FEW_VARIABLES {
            LONG_MEMORY.min(2 * n + 2)
        } else {
            SHORT_MEMORY
        });
        // For least squares B covers only the second-order term, which is usually small.
        let initial_diagonal = if oracle.problem().residuals().is_some() { 1e-4 } else { 1.0 };
        Ok(Self {
            points: VecDeque::new(),
            memory: memory.min(FEW_VARIABLES),
            shortest_step: SHORTEST_STEP[usize::from(!oracle.problem().supplies_all_derivatives())],
            initial_diagonal,
            diagonal: try_zeros(n)?,
            is_nonlinear: try_filled(n, false)?,
            linear_diagonal: initial_diagonal,
            count: 0,
            has_curved_up: false,
            has_curved_down: false,
            pairs: Vec::new(),
            work: try_zeros(n)?,
        })
    }

    pub fn rescale(&mut self, factor: f64) {
        (self.initial_diagonal, self.linear_diagonal) = (factor * self.initial_diagonal, factor * self.linear_diagonal);
    }

    pub fn forget(&mut self) {
        self.points.clear();
    }

    /// Builds B from the stored points. `is_new` says that the latest has just been added.
    pub fn update(&mut self, model: &Model, function: &Combination, is_new: bool) -> Result<(), OutOfMemory> {
        self.count = self.form_pairs(model, function)?;
        for (_, change) in &self.pairs[..self.count] {
            self.is_nonlinear.iter_mut().zip(change).for_each(|(is_nonlinear, y)| *is_nonlinear |= *y != 0.0);
        }
        for (step, _) in &mut self.pairs[..self.count] {
            step.iter_mut().zip(&self.is_nonlinear).filter(|it| !it.1).for_each(|(entry, _)| *entry = 0.0);
        }
        if is_new && self.count > 0 {
            self.revise_initial_diagonal();
            self.linear_diagonal = (FADING * self.linear_diagonal.min(self.initial_diagonal)).max(LEAST_DIAGONAL);
        }
        for (entry, &is_nonlinear) in self.diagonal.iter_mut().zip(&self.is_nonlinear) {
            *entry = if is_nonlinear { self.initial_diagonal } else { self.linear_diagonal };
        }
        // Rows of pairs are dear in a large problem, so there they wait until a second pair shows a need for them.
        let is_diagonal = if self.count < 2 { self.diagonal.len() > FEW_VARIABLES } else { self.adopt_separable() };
        if is_diagonal {
            self.count = 0;
        }
        (0..self.count).for_each(|index| self.unroll(index));
        Ok(())
    }

    /// If one diagonal matrix meets the last two secant equations, sets B0 to it.
    fn adopt_separable(&mut self) -> bool {
        let [(old_step, old_change), (step, change)] = &self.pairs[self.count - 2..self.count] else { return false };
        let (mut error, mut total) = (0.0, 0.0);
        for (j, curvature) in self.work.iter_mut().enumerate() {
            *curvature = if step[j] != 0.0 { change[j] / step[j] } else { self.diagonal[j] };
            error += (old_change[j] - *curvature * old_step[j]).powi(2);
            total += old_change[j] * old_change[j];
        }
        let is_separable = error <= SEPARABLE.powi(2) * total;
        if is_separable {
            std::mem::swap(&mut self.diagonal, &mut self.work);
        }
        is_separable
    }

    /// Whether the function has shown positive curvature, and none that is negative.
    pub fn seems_convex(&self) -> bool {
        self.has_curved_up && !self.has_curved_down
    }

    pub fn latest(&self) -> Option<&Point> {
        self.points.back()
    }

    /// Stores the model's point, unless it is too near the last. Says whether it did.
    pub fn remember(&mut self, model: &Model) -> bool {
        let (x, units) = (model.point.x(), &model.scaling.variables);
        let is_new = self.points.back().is_none_or(|last| {
            (0..x.len())
                .any(|j| (x[j] - last.x()[j]).abs() > self.shortest_step * units[j].min(x[j].abs() + last.x()[j].abs()))
        });
        if is_new {
            if self.points.len() > self.memory {
                self.points.pop_front();
            }
            self.points.push_back(model.point.clone());
        }
        is_new
    }

    fn form_pairs(&mut self, model: &Model, function: &Combination) -> Result<usize, OutOfMemory> {
        let (count, scaling) = (self.points.len() - 1, &model.scaling);
        self.pairs.resize_with(count.max(self.pairs.len()), Default::default);
        for (index, point) in self.points.iter().enumerate() {
            let slope = |j: usize| {
                let of_objective = match function.residuals {
                    [] => function.objective * point.gradient()[j],
                    residuals => point.residual_jacobian().column_dot(j, residuals),
                };
                match function.constraints {
                    [] => of_objective,
                    weights => of_objective + point.constraint_jacobian().column_dot(j, weights),
                }
            };
            let Some(before) = index.checked_sub(1) else {
                self.work.iter_mut().enumerate().for_each(|(j, entry)| *entry = slope(j));
                continue;
            };
            let (step, change) = &mut self.pairs[before];
            try_resize(step, self.work.len())?;
            try_resize(change, self.work.len())?;
            for (j, unit) in scaling.variables.iter().enumerate() {
                let earlier = std::mem::replace(&mut self.work[j], slope(j));
                step[j] = (point.x()[j] - self.points[before].x()[j]) / unit;
                change[j] = (self.work[j] - earlier) * unit / scaling.objective;
            }
        }
        Ok(count)
    }

    /// B0 = max(|s'y| / s's, 0.01 |y| / |s|) from the latest pair, or a tenth of the last B0 if y = 0.
    fn revise_initial_diagonal(&mut self) {
        let (step, change) = &self.pairs[self.count - 1];
        let (along, across) = (dot(step, change) / dot(step, step), norm(change) / norm(step));
        (self.has_curved_up, self.has_curved_down) =
            (self.has_curved_up || along > 0.0, self.has_curved_down || along < 0.0);
        let seen = along.abs().max(0.01 * across);
        self.initial_diagonal =
            if max_norm(change) > 0.0 && seen.is_normal() { seen } else { FADING * self.initial_diagonal }
                .max(LEAST_DIAGONAL);
    }

    /// Overwrites (s, y) with a = Bs / sqrt(s'Bs) and b = y / sqrt(s'y), after damping y.
    fn unroll(&mut self, index: usize) {
        let (earlier, rest) = self.pairs.split_at_mut(index);
        let ((step, change), image) = (&mut rest[0], &mut self.work);
        image.iter_mut().enumerate().for_each(|(j, entry)| *entry = self.diagonal[j] * step[j]);
        for (removed, added) in earlier {
            axpy(-dot(removed, step), removed, image);
            axpy(dot(added, step), added, image);
        }
        let (expected, mut seen) = (dot(step, image), dot(step, change));
        let least = LEAST_CURVATURE * expected;
        if seen < least {
            let share = (expected - least) / (expected - seen);
            scale(share, change);
            axpy(1.0 - share, image, change);
            seen = least;
        }
        step.copy_from_slice(image);
        if expected > 0.0 && (expected * seen).is_normal() {
            scale(expected.sqrt().recip(), step);
            scale(seen.sqrt().recip(), change);
        } else {
            step.fill(0.0);
            change.fill(0.0);
        }
    }

    /// Writes B - B0 as rows over the nonlinear variables. There are none until a pair needs them.
    pub fn write_rows(&self, term: &mut OuterProducts) -> Result<(), OutOfMemory> {
        let (height, nonlinear) = (2 * self.memory, || (0..self.diagonal.len()).filter(|&j| self.is_nonlinear[j]));
        let entries = if self.count > 0 || !term.signs.is_empty() { height * nonlinear().count() } else { 0 };
        if term.rows.values().len() != entries || term.rows.columns() == 0 {
            let (mut positions, height) = (try_with_capacity(entries)?, height.min(entries));
            positions.extend(nonlinear().flat_map(|j| (0..height).map(move |row| (row, j))));
            let (pattern, _) = Pattern::from_positions(height, self.diagonal.len(), &positions)?;
            let rows = Matrix::Sparse(SparseMatrix::zeros(Arc::new(pattern))?);
            *term = OuterProducts { rows, signs: [-1.0, 1.0].repeat(height / 2) };
        }
        for (j, column) in nonlinear().zip(term.rows.values_mut().chunks_exact_mut(height)) {
            column.fill(0.0);
            for (entries, (removed, added)) in column.chunks_exact_mut(2).zip(&self.pairs[..self.count]) {
                entries.copy_from_slice(&[removed[j], added[j]]);
            }
        }
        Ok(())
    }
}
