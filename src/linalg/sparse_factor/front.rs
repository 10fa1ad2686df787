//! The dense step of the multifrontal method: threshold pivoting with blocks of order 1 and 2, after Duff and Reid.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::columns::Columns;
use crate::linalg::kernels::{larger, vectorised};
use crate::linalg::memory::{OutOfMemory, try_lengthen};

/// A pivot's quality is the inverse of the largest entry that it puts in L. One this good is taken at once.
pub const GOOD: f64 = 0.01;
/// In a matrix whose rows have been scaled to about 1, a column this small is what cancellation left of zero.
const NEGLIGIBLE: f64 = 1e-20;
/// In a front of more than `SMALL` rows, pivots are sought in `PANEL` columns at a time, and the other columns are
/// updated by a matrix product.
const SMALL: usize = 64;
const PANEL: usize = 24;
const LANE: usize = 4;

/// The lower triangle of a dense symmetric matrix, stored by columns. They are padded to whole lanes, and updates
/// begin at the start of a lane, so what lies above the diagonal means nothing.
#[derive(Default)]
pub struct Front {
    /// Which row of the whole matrix each row is.
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
    /// The distance between columns.
    pub stride: usize,
    /// The panel's columns of L, while the front's own hold L D.
    panel: Vec<f64>,
}

/// The columns that may be pivots, and those that each pivot updates at once, as ends of ranges.
#[derive(Clone, Copy)]
struct Window {
    candidates: usize,
    updated: usize,
}

impl Front {
    /// Zeros, in the size of `indices`.
    #[inline]
    pub fn clear(&mut self) -> Result<(), OutOfMemory> {
        self.stride = self.indices.len().next_multiple_of(LANE);
        let area = self.stride.saturating_mul(self.indices.len());
        try_lengthen(&mut self.values, area)?;
        self.values[..area].fill(0.0);
        Ok(())
    }

    /// Eliminates those of the first `summed` columns that give pivots of at least the quality `threshold`, and returns
    /// their number. The rest are delayed: they lead the Schur complement. The search begins at column `first`.
    pub fn eliminate(
        &mut self,
        summed: usize,
        first: usize,
        threshold: f64,
        factor: &mut Columns,
    ) -> Result<usize, OutOfMemory> {
        let (size, mut done, mut candidates) = (self.indices.len(), 0, 0);
        factor.reserve(summed * size - summed * summed / 2)?;
        while candidates < summed {
            let is_small = size - done <= SMALL;
            candidates = if is_small { summed } else { summed.min(candidates.max(first) + PANEL) };
            let (window, start) = (Window { candidates, updated: if is_small { size } else { candidates } }, done);
            try_lengthen(&mut self.panel, self.stride * (candidates - start))?;
            done = vectorised(
                usize::MAX,
                #[inline(always)]
                || self.eliminate_window(start, first, window, threshold, factor),
            );
            if window.updated < size {
                self.update_rest(start, done, window.updated);
            }
        }
        Ok(done)
    }

    #[inline(always)]
    fn eliminate_window(
        &mut self,
        start: usize,
        first: usize,
        window: Window,
        threshold: f64,
        factor: &mut Columns,
    ) -> usize {
        let (size, end) = (self.indices.len(), window.candidates);
        let (mut done, mut candidate, mut refusals) = (start, first, 0);
        while refusals < end - done {
            if !(done..end).contains(&candidate) {
                candidate = done;
            }
            // With nowhere to delay a pivot to, only a NaN can refuse them all.
            let is_forced = end == size && refusals + 1 == end - done;
            match self.choose_pivot(done..end, candidate, threshold, is_forced) {
                None => refusals += 1,
                Some(partner) => {
                    self.swap(done, done, candidate);
                    if partner == candidate {
                        self.pivot_single(done, done - start, window.updated, factor);
                    } else {
                        self.swap(done, done + 1, if partner == done { candidate } else { partner });
                        self.pivot_pair(done, done - start, window.updated, factor);
                    }
                    (done, refusals) = (done + 1 + usize::from(partner != candidate), 0);
                }
            }
            candidate += 1;
        }
        done
    }

    #[inline(always)]
    fn get(&self, row: usize, column: usize) -> f64 {
        self.values[row.max(column) + row.min(column) * self.stride]
    }

    /// The largest magnitude off the diagonal in a column, from row `first` on.
    #[inline(always)]
    fn largest(&self, column: usize, first: usize) -> f64 {
        let (size, stride) = (self.indices.len(), self.stride);
        // Magnitudes order as their bits do, and a maximum of integers is vectorised.
        let bits = |value: f64| value.abs().to_bits() as i64;
        let left = (first..column).fold(0, |most, other| most.max(bits(self.values[other * stride + column])));
        let below = &self.values[column * stride..][column + 1..size];
        f64::from_bits(below.iter().fold(left, |most, &value| most.max(bits(value))) as u64)
    }

    /// The column that makes a pivot with column j, which is j itself for one of order 1.
    #[inline(always)]
    fn choose_pivot(
        &mut self,
        candidates: std::ops::Range<usize>,
        j: usize,
        threshold: f64,
        is_forced: bool,
    ) -> Option<usize> {
        let first = candidates.start;
        let (a, others) = (self.get(j, j), self.largest(j, first));
        if a.abs() >= GOOD * others || !(others > NEGLIGIBLE) {
            return Some(j);
        }
        let (mut k, mut b) = (j, 0.0f64);
        for row in candidates.filter(|&row| row != j) {
            if self.get(row, j).abs() > b.abs() {
                (k, b) = (row, self.get(row, j));
            }
        }
        let (c, single) = (self.get(k, k), a.abs() / others);
        let determinant = (a * c - b * b).abs();
        // A determinant that has cancelled is not known well enough to divide by.
        if k != j && determinant > 0.5 * b * b {
            let slot = k.max(j) + k.min(j) * self.stride;
            self.values[slot] = 0.0;
            let (rest_j, rest_k) = (self.largest(j, first), self.largest(k, first));
            self.values[slot] = b;
            let growth = larger(c.abs() * rest_j + b.abs() * rest_k, b.abs() * rest_j + a.abs() * rest_k);
            if determinant >= larger(threshold, single) * growth {
                return Some(k);
            }
        }
        (single >= threshold || is_forced).then_some(j)
    }

    /// Exchanges rows and columns p <= q, in the columns from `first` on.
    #[inline(always)]
    fn swap(&mut self, first: usize, p: usize, q: usize) {
        if p == q {
            return;
        }
        let (size, stride) = (self.indices.len(), self.stride);
        (first..p).for_each(|column| self.values.swap(column * stride + p, column * stride + q));
        (p + 1..q).for_each(|other| self.values.swap(p * stride + other, other * stride + q));
        self.values.swap(p * stride + p, q * stride + q);
        let (left, right) = self.values.split_at_mut(q * stride);
        left[p * stride..][q + 1..size].swap_with_slice(&mut right[q + 1..size]);
        self.indices.swap(p, q);
    }

    /// Eliminates column j, which is column `place` of the panel, from the columns before `updated`.
    #[inline(always)]
    fn pivot_single(&mut self, j: usize, place: usize, updated: usize, factor: &mut Columns) {
        let (size, stride) = (self.indices.len(), self.stride);
        let (left, right) = self.values.split_at_mut((j + 1) * stride);
        let (pivot, multipliers) = (&left[j * stride..], &mut self.panel[place * stride..][..size]);
        let inverse = if pivot[j].abs() > NEGLIGIBLE { pivot[j].recip() } else { 0.0 };
        multipliers[j + 1..].iter_mut().zip(&pivot[j + 1..size]).for_each(|(entry, value)| *entry = inverse * value);
        for (k, column) in (j + 1..updated).zip(right.chunks_exact_mut(stride)) {
            let multiplier = multipliers[k];
            if multiplier != 0.0 {
                for (entries, values) in lanes_mut(column, k).zip(lanes(pivot, k)) {
                    *entries = std::array::from_fn(|i| entries[i] - multiplier * values[i]);
                }
            }
        }
        factor.set_single(self.indices[j], inverse);
        factor.push(self.indices[j], &self.indices[j + 1..], &multipliers[j + 1..]);
    }

    /// The same for columns j and j + 1.
    #[inline(always)]
    fn pivot_pair(&mut self, j: usize, place: usize, updated: usize, factor: &mut Columns) {
        let (size, stride) = (self.indices.len(), self.stride);
        let (left, right) = self.values.split_at_mut((j + 2) * stride);
        let (u, v) = left[j * stride..].split_at(stride);
        let (of_u, of_v) = self.panel[place * stride..][..2 * stride].split_at_mut(stride);
        let determinant = u[j] * v[j + 1] - u[j + 1] * u[j + 1];
        let [a, b, c] = [v[j + 1], -u[j + 1], u[j]].map(|entry| entry / determinant);
        for k in j + 2..size {
            (of_u[k], of_v[k]) = (a * u[k] + b * v[k], b * u[k] + c * v[k]);
        }
        for (k, column) in (j + 2..updated).zip(right.chunks_exact_mut(stride)) {
            let (p, q) = (of_u[k], of_v[k]);
            if p != 0.0 || q != 0.0 {
                for (entries, (u, v)) in lanes_mut(column, k).zip(lanes(u, k).zip(lanes(v, k))) {
                    *entries = std::array::from_fn(|i| entries[i] - (p * u[i] + q * v[i]));
                }
            }
        }
        factor.set_pair(self.indices[j], self.indices[j + 1], [a, b, c]);
        factor.push(self.indices[j], &self.indices[j + 2..], &of_u[j + 2..size]);
        factor.push(self.indices[j + 1], &self.indices[j + 2..], &of_v[j + 2..size]);
    }

    /// Subtracts L D L' for the panel's columns, `start..done`, from the columns from `first` on.
    fn update_rest(&mut self, start: usize, done: usize, first: usize) {
        let (size, stride, width) = (self.indices.len(), self.stride, done - start);
        let (rest, (left, right)) = (size - first, self.values[..stride * size].split_at_mut(first * stride));
        matmul(
            MatMut::from_column_major_slice_mut(right, stride, rest).subrows_mut(first, rest),
            BlockStructure::TriangularLower,
            Accum::Add,
            MatRef::from_column_major_slice(left, stride, first).submatrix(first, start, rest, width),
            BlockStructure::Rectangular,
            MatRef::from_column_major_slice(&self.panel[..stride * width], stride, width)
                .subrows(first, rest)
                .transpose(),
            BlockStructure::Rectangular,
            -1.0,
            Par::Seq,
        );
    }
}

/// A column's lanes, from the one that holds this row.
#[inline(always)]
fn lanes(column: &[f64], row: usize) -> impl Iterator<Item = &[f64; LANE]> {
    column.as_chunks().0[row / LANE..].iter()
}

#[inline(always)]
fn lanes_mut(column: &mut [f64], row: usize) -> impl Iterator<Item = &mut [f64; LANE]> {
    column.as_chunks_mut().0[row / LANE..].iter_mut()
}
