//! The dense step of the multifrontal method: threshold pivoting with blocks of order 1 and 2, after Duff and Reid.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::Inertia;
use crate::linalg::kernels::{axpy, larger};
use crate::linalg::memory::{OutOfMemory, try_copy, try_with_capacity, try_zeros};

/// No entry of L exceeds the inverse of this. A larger threshold delays more pivots, and so makes more fill.
const THRESHOLD: f64 = 0.01;
/// In a matrix whose rows have been scaled to about 1, a column this small is what cancellation left of zero.
const NEGLIGIBLE: f64 = 1e-20;

/// The lower triangle of a dense symmetric matrix, stored by columns as a square.
pub struct Front {
    /// Which row of the whole matrix each row is.
    pub indices: Vec<u32>,
    /// How many leading columns have had all their updates, and so may be pivots.
    pub summed: usize,
    values: Vec<f64>,
}

/// The columns of L that one front gave.
pub struct Eliminated {
    indices: Vec<u32>,
    /// Below the diagonal blocks, L. On them, D.
    values: Vec<f64>,
    blocks: Vec<Block>,
}

/// A diagonal block of D, by its first column and the entries of its inverse.
#[derive(Clone, Copy)]
struct Block {
    first: usize,
    order: usize,
    inverse: [f64; 3],
}

impl Block {
    fn end(&self) -> usize {
        self.first + self.order
    }
}

impl Front {
    pub fn zeros(indices: Vec<u32>, summed: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { values: try_zeros(indices.len().saturating_mul(indices.len()))?, indices, summed })
    }

    #[inline]
    fn slot(&self, row: usize, column: usize) -> usize {
        row.max(column) + row.min(column) * self.indices.len()
    }

    #[inline]
    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.values[self.slot(row, column)]
    }

    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        let slot = self.slot(row, column);
        self.values[slot] += value;
    }

    /// Eliminates every summed column that is safe to. The rest are delayed: they lead the front that is left.
    pub fn eliminate(mut self, inertia: &mut Inertia) -> Result<(Eliminated, Self), OutOfMemory> {
        let mut blocks = try_with_capacity(self.summed)?;
        let (mut done, mut candidate, mut refusals) = (0, 0, 0);
        while refusals < self.summed - done {
            if !(done..self.summed).contains(&candidate) {
                candidate = done;
            }
            // With nowhere to delay a pivot to, only a NaN can refuse them all.
            let forced = self.summed == self.indices.len() && refusals + 1 == self.summed - done;
            if let Some(block) = self.choose_pivot(done, candidate, forced, inertia) {
                self.update_summed(block);
                blocks.push(block);
                (done, refusals) = (block.end(), 0);
            } else {
                refusals += 1;
            }
            candidate += 1;
        }
        let rest = self.form_factor(&blocks, done)?;
        let values = try_copy(&self.values[..done * self.indices.len()])?;
        Ok((Eliminated { indices: self.indices, values, blocks }, rest))
    }

    /// The largest magnitude in a column from row `first` on, but for two rows.
    fn largest(&self, column: usize, first: usize, except: [usize; 2]) -> f64 {
        let rows = (first..self.indices.len()).filter(|row| !except.contains(row));
        rows.fold(0.0, |most, row| larger(most, self.get(row, column).abs()))
    }

    /// If column j is a stable pivot, alone or with its strongest partner, moves it to `first`.
    fn choose_pivot(&mut self, first: usize, j: usize, forced: bool, inertia: &mut Inertia) -> Option<Block> {
        let (a, others) = (self.get(j, j), self.largest(j, first, [j, j]));
        if !(a.abs() >= THRESHOLD * others) && others > NEGLIGIBLE {
            let pair = self.choose_pair(first, j, inertia);
            if pair.is_some() || !forced {
                return pair;
            }
        }
        let is_zero = !(a.abs() > NEGLIGIBLE);
        inertia.count(if is_zero { 0.0 } else { a });
        self.swap(first, j);
        Some(Block { first, order: 1, inverse: [if is_zero { 0.0 } else { a.recip() }, 0.0, 0.0] })
    }

    fn choose_pair(&mut self, first: usize, j: usize, inertia: &mut Inertia) -> Option<Block> {
        let strength = |row: usize| self.get(row, j).abs();
        let k = (first..self.summed).filter(|&row| row != j).max_by(|&p, &q| strength(p).total_cmp(&strength(q)))?;
        let (a, b, c) = (self.get(j, j), self.get(k, j), self.get(k, k));
        let determinant = a * c - b * b;
        let (rest_j, rest_k) = (self.largest(j, first, [j, k]), self.largest(k, first, [j, k]));
        let growth = larger(c.abs() * rest_j + b.abs() * rest_k, b.abs() * rest_j + a.abs() * rest_k);
        // A determinant that has cancelled is not known well enough to divide by.
        if !(determinant.abs() > 0.5 * b * b && determinant.abs() >= THRESHOLD * growth) {
            return None;
        }
        let dominant = if a + c < 0.0 { -1.0 } else { 1.0 };
        inertia.count(dominant);
        inertia.count(dominant * determinant);
        self.swap(first, j);
        self.swap(first + 1, if k == first { j } else { k });
        Some(Block { first, order: 2, inverse: [c / determinant, -b / determinant, a / determinant] })
    }

    fn swap(&mut self, p: usize, q: usize) {
        if p != q {
            for other in (0..self.indices.len()).filter(|&other| other != p && other != q) {
                let slots = (self.slot(p, other), self.slot(q, other));
                self.values.swap(slots.0, slots.1);
            }
            let slots = (self.slot(p, p), self.slot(q, q));
            self.values.swap(slots.0, slots.1);
            self.indices.swap(p, q);
        }
    }

    /// A row of L in the block's columns, while they still hold L D.
    #[inline]
    fn multipliers(&self, block: Block, row: usize) -> [f64; 2] {
        let [a, b, c] = block.inverse;
        let (u, v) = (self.get(row, block.first), self.get(row, block.end() - 1));
        [a * u + b * v, b * u + c * v]
    }

    fn update_summed(&mut self, block: Block) {
        let size = self.indices.len();
        for column in block.end()..self.summed {
            let multipliers = self.multipliers(block, column);
            let (left, right) = self.values.split_at_mut(column * size);
            for k in (0..block.order).filter(|&k| multipliers[k] != 0.0) {
                axpy(-multipliers[k], &left[(block.first + k) * size..][column..size], &mut right[column..size]);
            }
        }
    }

    /// Turns the first `done` columns from L D into L, and returns their Schur complement.
    fn form_factor(&mut self, blocks: &[Block], done: usize) -> Result<Self, OutOfMemory> {
        let (size, summed) = (self.indices.len(), self.summed);
        let unsummed = size - summed;
        let mut scaled = try_with_capacity(unsummed * done)?;
        (0..done).for_each(|column| scaled.extend_from_slice(&self.values[column * size..][summed..size]));
        for &block in blocks {
            for row in block.end()..size {
                let multipliers = self.multipliers(block, row);
                (0..block.order).for_each(|k| self.values[row + (block.first + k) * size] = multipliers[k]);
            }
        }
        let (left, right) = self.values.split_at_mut(summed * size);
        matmul(
            MatMut::from_column_major_slice_mut(right, size, unsummed).subrows_mut(summed, unsummed),
            BlockStructure::TriangularLower,
            Accum::Add,
            MatRef::from_column_major_slice(left, size, summed).submatrix(summed, 0, unsummed, done),
            BlockStructure::Rectangular,
            MatRef::from_column_major_slice(&scaled, unsummed, done).transpose(),
            BlockStructure::Rectangular,
            -1.0,
            Par::Seq,
        );
        let mut values = try_with_capacity((size - done) * (size - done))?;
        (done..size).for_each(|column| values.extend_from_slice(&self.values[column * size..][done..size]));
        Ok(Self { indices: try_copy(&self.indices[done..])?, summed: summed - done, values })
    }
}

impl Eliminated {
    /// The (row of the whole matrix, value) entries of L in one of a block's columns.
    #[inline]
    fn column(&self, block: &Block, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let values = &self.values[column * self.indices.len()..][block.end()..self.indices.len()];
        self.indices[block.end()..].iter().map(|&row| row as usize).zip(values.iter().copied())
    }

    /// This front's part in solving with L, and then with D.
    pub fn forward(&self, x: &mut [f64]) {
        for block in &self.blocks {
            for column in block.first..block.end() {
                let known = x[self.indices[column] as usize];
                self.column(block, column).for_each(|(row, value)| x[row] -= value * known);
            }
            let (p, q) = (self.indices[block.first] as usize, self.indices[block.end() - 1] as usize);
            let ([a, b, c], u, v) = (block.inverse, x[p], x[q]);
            x[q] = b * u + c * v;
            x[p] = a * u + b * v;
        }
    }

    /// This front's part in solving with L'.
    pub fn backward(&self, x: &mut [f64]) {
        for block in self.blocks.iter().rev() {
            for column in block.first..block.end() {
                let sum: f64 = self.column(block, column).map(|(row, value)| value * x[row]).sum();
                x[self.indices[column] as usize] -= sum;
            }
        }
    }
}
