//! The LQ factorisation of the working rows and the Cholesky factor of the reduced Hessian, with Givens updates.
//!
//! Over the free variables, the orthogonal matrix [Z Y] gives A Z = 0 and A Y = L, lower triangular, for the working
//! rows A. On the first columns of Z, called *curved*, the reduced Hessian is R'R, positive definite. The other
//! columns, called *idle*, are the artificial constraints of inertia control (Gill, Murray, Saunders and Wright): x
//! does not move along them until one is released.

use crate::linalg::kernels::{axpy, copy, dot, fill, norm};
use crate::linalg::memory::{OutOfMemory, try_reserve, try_resize};
use crate::linalg::rotation::Rotation;

#[derive(Clone, Debug, Default)]
pub(super) struct Basis {
    dimension: usize,
    /// The variable that each entry of a column stands for.
    pub free: Vec<usize>,
    /// The constraint that each row of L stands for.
    pub rows: Vec<usize>,
    pub curved: usize,
    /// Z from the first column on, and Y from the last column back.
    orthogonal: Vec<f64>,
    /// L by columns, and one spare column.
    lower: Vec<f64>,
    most_rows: usize,
    /// R by columns.
    cholesky: Vec<f64>,
    /// A vector's free entries.
    packed: Vec<f64>,
    /// A vector's components along the columns of Z or of Y.
    components: Vec<f64>,
}

impl Basis {
    /// Starts again with no working rows.
    pub fn reset(
        &mut self,
        dimension: usize,
        row_count: usize,
        has_hessian: bool,
        free: impl Iterator<Item = usize>,
    ) -> Result<(), OutOfMemory> {
        let square = dimension.saturating_mul(dimension);
        (self.dimension, self.most_rows, self.curved) = (dimension, row_count.min(dimension), 0);
        try_resize(&mut self.orthogonal, square)?;
        try_resize(&mut self.lower, self.most_rows * (self.most_rows + 1))?;
        try_resize(&mut self.cholesky, if has_hessian { square } else { 0 })?;
        try_resize(&mut self.packed, dimension)?;
        try_resize(&mut self.components, dimension)?;
        self.rows.clear();
        self.free.clear();
        try_reserve(&mut self.rows, self.most_rows)?;
        try_reserve(&mut self.free, dimension)?;
        self.free.extend(free);
        for k in 0..self.free.len() {
            let column = &mut self.orthogonal[k * dimension..][..self.free.len()];
            fill(0.0, column);
            column[k] = 1.0;
        }
        Ok(())
    }

    /// The number of columns of Z.
    #[inline]
    pub fn nullity(&self) -> usize {
        self.free.len() - self.rows.len()
    }

    #[inline]
    fn column(&self, slot: usize) -> &[f64] {
        &self.orthogonal[slot * self.dimension..][..self.free.len()]
    }

    #[inline]
    fn range_slot(&self, k: usize) -> usize {
        self.dimension - 1 - k
    }

    #[inline]
    fn pack(&mut self, vector: &[f64]) {
        self.packed.iter_mut().zip(&self.free).for_each(|(packed, &j)| *packed = vector[j]);
    }

    #[inline]
    fn along(&self, slot: usize) -> f64 {
        dot(self.column(slot), &self.packed[..self.free.len()])
    }

    /// Writes the sum of `components[k]` times the column in `slot(k)`, over all variables.
    #[inline]
    fn combine(&mut self, count: usize, slot: impl Fn(usize) -> usize, result: &mut [f64]) {
        let packed = &mut self.packed[..self.free.len()];
        fill(0.0, packed);
        for k in 0..count {
            axpy(self.components[k], &self.orthogonal[slot(k) * self.dimension..][..packed.len()], packed);
        }
        fill(0.0, result);
        packed.iter().zip(&self.free).for_each(|(packed, &j)| result[j] = *packed);
    }

    /// Writes a column of Z over all variables.
    pub fn null_vector(&self, k: usize, result: &mut [f64]) {
        fill(0.0, result);
        self.column(k).iter().zip(&self.free).for_each(|(entry, &j)| result[j] = *entry);
    }

    /// Adds a row, unless the length of its part outside the span of the working set is at most `least`.
    pub fn add_row(&mut self, constraint: usize, normal: &[f64], least: f64) -> bool {
        let (nullity, count) = (self.nullity(), self.rows.len());
        self.pack(normal);
        for k in 0..nullity {
            self.components[k] = self.along(k);
        }
        if !(norm(&self.components[..nullity]) > least) {
            return false;
        }
        self.isolate();
        self.move_column(nullity - 1, self.range_slot(count));
        fill(0.0, &mut self.lower[count * self.most_rows..][..count]);
        for k in 0..=count {
            self.lower[k * self.most_rows + count] = self.along(self.range_slot(k));
        }
        self.rows.push(constraint);
        true
    }

    /// Fixes a variable at a bound, with the same test for dependence.
    pub fn add_bound(&mut self, variable: usize, least: f64) -> bool {
        let Some(entry) = self.free.iter().position(|&j| j == variable) else { return false };
        let (nullity, count) = (self.nullity(), self.rows.len());
        for k in 0..nullity {
            self.components[k] = self.column(k)[entry];
        }
        if !(norm(&self.components[..nullity]) > least) {
            return false;
        }
        self.isolate();
        // The last column of Z takes over the variable's entry from each column of Y, and becomes its axis.
        fill(0.0, &mut self.lower[count * self.most_rows..][..count]);
        for k in (0..count).rev() {
            let rotation = Rotation::onto(self.column(nullity - 1)[entry], self.column(self.range_slot(k))[entry]).0;
            self.rotate(rotation, nullity - 1, self.range_slot(k));
            rotation.apply_to_columns(&mut self.lower, self.most_rows, count, k, count);
        }
        let last = self.free.len() - 1;
        for slot in (0..nullity - 1).chain(self.dimension - count..self.dimension) {
            self.orthogonal[slot * self.dimension + entry] = self.orthogonal[slot * self.dimension + last];
        }
        self.free.swap_remove(entry);
        true
    }

    /// Rotates Z until its last column alone has a component along the vector whose `components` are held.
    fn isolate(&mut self) {
        let (nullity, curved) = (self.nullity(), self.curved);
        for k in 1..curved {
            let (rotation, length) = Rotation::onto(self.components[k], self.components[k - 1]);
            self.components[k] = length;
            self.rotate(rotation, k, k - 1);
            self.rotate_cholesky(rotation, k);
        }
        self.curved = curved.saturating_sub(1);
        self.concentrate(nullity - 1);
    }

    /// Rotates the idle columns until the one in `target` holds all their `components`, and gives that component.
    fn concentrate(&mut self, target: usize) -> f64 {
        for k in self.curved..self.nullity() {
            if k != target && self.components[k] != 0.0 {
                let (rotation, length) = Rotation::onto(self.components[target], self.components[k]);
                self.components[target] = length;
                self.rotate(rotation, target, k);
            }
        }
        self.components[target]
    }

    /// Follows a rotation of the columns k and k - 1 of Z, and makes R triangular again.
    fn rotate_cholesky(&mut self, rotation: Rotation, k: usize) {
        let n = self.dimension;
        self.cholesky[(k - 1) * n + k] = 0.0;
        rotation.apply_to_columns(&mut self.cholesky, n, k, k - 1, k + 1);
        let repair = Rotation::onto(self.cholesky[(k - 1) * n + k - 1], self.cholesky[(k - 1) * n + k]).0;
        for column in k - 1..self.curved {
            let pair = &mut self.cholesky[column * n + k - 1..][..2];
            (pair[0], pair[1]) = repair.apply(pair[0], pair[1]);
        }
    }

    /// Drops a working row. The direction that this opens becomes the first idle column.
    pub fn release_row(&mut self, constraint: usize) {
        let Some(gone) = self.rows.iter().position(|&row| row == constraint) else { return };
        let (stride, count) = (self.most_rows, self.rows.len() - 1);
        for k in 0..=count {
            self.lower[k * stride..].copy_within(gone + 1..=count, gone);
        }
        for k in gone..count {
            let rotation = Rotation::onto(self.lower[k * stride + k], self.lower[(k + 1) * stride + k]).0;
            rotation.apply_to_columns(&mut self.lower, stride, k, k + 1, count);
            self.lower[(k + 1) * stride + k] = 0.0;
            self.rotate(rotation, self.range_slot(k), self.range_slot(k + 1));
        }
        self.move_column(self.range_slot(count), self.nullity());
        self.rows.remove(gone);
        self.bring_forward(self.nullity() - 1);
    }

    /// Frees a variable, given its coefficient in each constraint. The new direction becomes the first idle column.
    pub fn release_bound(&mut self, variable: usize, coefficient: impl Fn(usize) -> f64) {
        let (stride, count, axis, entry) = (self.most_rows, self.rows.len(), self.nullity(), self.free.len());
        self.free.push(variable);
        for slot in (0..axis).chain(self.dimension - count..self.dimension) {
            self.orthogonal[slot * self.dimension + entry] = 0.0;
        }
        self.orthogonal[axis * self.dimension..][..entry].fill(0.0);
        self.orthogonal[axis * self.dimension + entry] = 1.0;
        for k in 0..count {
            self.lower[count * stride + k] = coefficient(self.rows[k]);
        }
        for k in 0..count {
            let rotation = Rotation::onto(self.lower[k * stride + k], self.lower[count * stride + k]).0;
            rotation.apply_to_columns(&mut self.lower, stride, k, count, count);
            self.lower[count * stride + k] = 0.0;
            self.rotate(rotation, self.range_slot(k), axis);
        }
        self.bring_forward(axis);
    }

    /// Makes an idle column the first one.
    pub fn bring_forward(&mut self, k: usize) {
        if k != self.curved {
            self.rotate(Rotation { cosine: 0.0, sine: 1.0 }, self.curved, k);
        }
    }

    /// Replaces the first idle column and another by their sum and difference.
    pub fn mix_with_first(&mut self, k: usize) {
        let half = std::f64::consts::FRAC_1_SQRT_2;
        self.rotate(Rotation { cosine: half, sine: half }, self.curved, k);
    }

    /// A vector's components along the idle columns.
    pub fn idle_components(&mut self, vector: &[f64]) -> &[f64] {
        let idle = self.curved..self.nullity();
        if !idle.is_empty() {
            self.pack(vector);
        }
        for k in idle.clone() {
            self.components[k] = self.along(k);
        }
        &self.components[idle]
    }

    /// Rotates the idle columns so that only the first has a component along the vector last given to
    /// `idle_components`.
    pub fn align_first_idle(&mut self) {
        self.concentrate(self.curved);
    }

    /// Solves R'u = Z'v over the curved columns, into `components`.
    fn forward(&mut self, vector: &[f64]) {
        self.pack(vector);
        for k in 0..self.curved {
            let column = &self.cholesky[k * self.dimension..][..=k];
            self.components[k] = (self.along(k) - dot(&column[..k], &self.components[..k])) / column[k];
        }
    }

    /// Replaces u in `components` by the solution of R w = -u.
    fn backward_negated(&mut self) {
        for k in (0..self.curved).rev() {
            let column = &self.cholesky[k * self.dimension..][..=k];
            self.components[k] /= -column[k];
            axpy(self.components[k], &column[..k], &mut self.components[..k]);
        }
    }

    /// The Newton step p = -Z (R'R)^-1 Z'g over the curved columns. Returns p'Hp.
    pub fn newton_step(&mut self, gradient: &[f64], step: &mut [f64]) -> f64 {
        self.forward(gradient);
        let curvature = dot(&self.components[..self.curved], &self.components[..self.curved]);
        self.backward_negated();
        self.combine(self.curved, |k| k, step);
        curvature
    }

    /// Given Hz for the first idle column z, writes the direction p that is z made conjugate to the curved columns.
    /// Returns p'Hp = z'Hz - u'u, where R'u = Z'Hz.
    pub fn conjugate(&mut self, product: &[f64], direction: &mut [f64]) -> f64 {
        let curved = self.curved;
        self.forward(product);
        let above = &self.components[..curved];
        let curvature = self.along(curved) - dot(above, above);
        copy(above, &mut self.cholesky[curved * self.dimension..][..curved]);
        self.backward_negated();
        self.components[curved] = 1.0;
        self.combine(curved + 1, |k| k, direction);
        curvature
    }

    /// Counts the column just passed to `conjugate` as curved.
    pub fn extend(&mut self, curvature: f64) {
        self.cholesky[self.curved * (self.dimension + 1)] = curvature.sqrt();
        self.curved += 1;
    }

    /// The least-norm step Y L^-1 b, where b holds `change(constraint)` for each working row.
    pub fn range_step(&mut self, change: impl Fn(usize) -> f64, step: &mut [f64]) {
        let count = self.rows.len();
        self.components.iter_mut().zip(&self.rows).for_each(|(component, &row)| *component = change(row));
        for k in 0..count {
            let column = &self.lower[k * self.most_rows..][..count];
            self.components[k] /= column[k];
            axpy(-self.components[k], &column[k + 1..], &mut self.components[k + 1..count]);
        }
        let last = self.dimension.saturating_sub(1);
        self.combine(count, |k| last - k, step);
    }

    /// Solves L'λ = -Y'g for the least-squares multipliers, and writes each at its constraint's index.
    pub fn row_multipliers(&mut self, gradient: &[f64], multipliers: &mut [f64]) {
        let count = self.rows.len();
        self.pack(gradient);
        for k in (0..count).rev() {
            let column = &self.lower[k * self.most_rows..][..count];
            let known = dot(&column[k + 1..], &self.components[k + 1..count]);
            self.components[k] = -(self.along(self.range_slot(k)) + known) / column[k];
            multipliers[self.rows[k]] = self.components[k];
        }
    }

    #[inline]
    fn move_column(&mut self, from: usize, to: usize) {
        if from != to {
            let start = from * self.dimension;
            self.orthogonal.copy_within(start..start + self.free.len(), to * self.dimension);
        }
    }

    #[inline]
    fn rotate(&mut self, rotation: Rotation, first: usize, second: usize) {
        rotation.apply_to_columns(&mut self.orthogonal, self.dimension, first, second, self.free.len());
    }
}
