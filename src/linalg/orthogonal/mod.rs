//! Householder's QR with column pivoting, which reveals the rank: A P = Q R.
//!
//! Below its first row, a reflection is put off until the pass that takes the products with the next reflector. So each
//! step reads the matrix once, in whole cache lines.

#[cfg(test)]
mod tests;

use super::kernels::{axpy, dot, fill, norm, scale};
use super::lines::{LINE, Line, LineKernel, Lines, total, widest};
use super::memory::{OutOfMemory, try_reserve, try_resize};

/// A column's length is measured afresh once downdating has cancelled its square to this share.
const CANCELLED: f64 = 1e-7;

/// A factorisation and its storage, which serves any number of matrices.
#[derive(Clone, Debug, Default)]
pub struct Qr {
    rows: usize,
    rank: usize,
    /// R, and below its diagonal the reflectors, whose first entry is an implied 1. Each column is padded with zeros to
    /// `stride`, and the first begins at `start`, on a cache line.
    entries: Vec<f64>,
    start: usize,
    stride: usize,
    reflector_weights: Vec<f64>,
    columns: Vec<Column>,
}

#[derive(Clone, Copy, Debug)]
struct Column {
    /// Where it stood in A.
    origin: usize,
    /// The length of the part that is still to be reduced, and what that was when last measured.
    length: f64,
    measured: f64,
    /// The multiple of the last reflector that it has yet to lose.
    pending: f64,
}

impl Qr {
    /// Room for the next matrix, column after column. Every entry must be written.
    pub fn matrix(&mut self, rows: usize, columns: usize) -> Result<&mut [f64], OutOfMemory> {
        self.stride = rows.max(1).next_multiple_of(LINE);
        try_resize(&mut self.entries, self.stride.saturating_mul(columns).saturating_add(LINE))?;
        self.start = self.entries.as_ptr().align_offset(size_of::<Line>()) % LINE;
        try_resize(&mut self.reflector_weights, rows.min(columns))?;
        self.columns.clear();
        try_reserve(&mut self.columns, columns)?;
        self.columns.extend((0..columns).map(|origin| Column { origin, length: 0.0, measured: 0.0, pending: 0.0 }));
        (self.rows, self.rank) = (rows, 0);
        Ok(&mut self.entries[self.start..][..rows * columns])
    }

    /// Reduces the longest column, again and again, until what is left of every other is at most `negligible`.
    pub fn factor(&mut self, negligible: f64) {
        let (rows, stride, entries) = (self.rows, self.stride, &mut self.entries[self.start..]);
        for (j, column) in self.columns.iter_mut().enumerate().rev() {
            if stride > rows {
                entries.copy_within(j * rows..(j + 1) * rows, j * stride);
                fill(0.0, &mut entries[j * stride..][rows..stride]);
            }
            column.length = norm(&entries[j * stride..][..rows]);
            column.measured = column.length;
        }
        for k in 0..self.reflector_weights.len() {
            self.bring_longest_to(k);
            let (done, rest) = self.entries[self.start..].split_at_mut((k + 1) * stride);
            let (earlier, pivot) = done.split_at_mut(k * stride);
            let pivot = &mut pivot[k..rows];
            if k > 0 {
                axpy(-self.columns[k].pending, &earlier[(k - 1) * stride..][k..rows], pivot);
            }
            let length = norm(pivot);
            if !(length > negligible.max(f64::MIN_POSITIVE)) {
                return;
            }
            let diagonal = -length.copysign(pivot[0]);
            let weight = 1.0 - pivot[0] / diagonal;
            scale((pivot[0] - diagonal).recip(), &mut pivot[1..]);
            (pivot[0], self.reflector_weights[k], self.rank) = (diagonal, weight, k + 1);
            // In the first step nothing is pending, so any column will do for the last.
            let (last, new) = (&done[k.saturating_sub(1) * stride..][..stride], &done[k * stride..]);
            widest(Reflection { row: k, last, new, weight, entries: rest, columns: &mut self.columns[k + 1..] });
        }
    }

    fn bring_longest_to(&mut self, k: usize) {
        let length = |j: usize| self.columns[j].length;
        let longest = (k..self.columns.len()).fold(k, |best, j| if length(j) > length(best) { j } else { best });
        if longest != k {
            self.columns.swap(k, longest);
            let (before, after) = self.entries[self.start..].split_at_mut(longest * self.stride);
            before[k * self.stride..][..self.rows].swap_with_slice(&mut after[..self.rows]);
        }
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Which column of A the k-th of R stands for.
    #[inline]
    pub fn origin(&self, k: usize) -> usize {
        self.columns[k].origin
    }

    /// The k-th column of R, down to the diagonal or to the rank.
    #[inline]
    pub fn upper(&self, k: usize) -> &[f64] {
        &self.entries[self.start + k * self.stride..][..self.rank.min(k + 1)]
    }

    /// Overwrites b with Q' b.
    pub fn rotate(&self, b: &mut [f64]) {
        (0..self.rank).for_each(|k| reflect(self.reflector(k), self.reflector_weights[k], &mut b[k..]));
    }

    /// Overwrites b with Q b.
    pub fn rotate_back(&self, b: &mut [f64]) {
        (0..self.rank).rev().for_each(|k| reflect(self.reflector(k), self.reflector_weights[k], &mut b[k..]));
    }

    /// Solves with the leading block of R that has the order of b, which is at most the rank.
    pub fn solve_upper(&self, b: &mut [f64]) {
        for k in (0..b.len()).rev() {
            let column = self.upper(k);
            b[k] /= column[k];
            axpy(-b[k], &column[..k], &mut b[..k]);
        }
    }

    /// The same with its transpose.
    pub fn solve_upper_transposed(&self, b: &mut [f64]) {
        for k in 0..b.len() {
            let column = self.upper(k);
            b[k] = (b[k] - dot(&column[..k], &b[..k])) / column[k];
        }
    }

    fn reflector(&self, k: usize) -> &[f64] {
        &self.entries[self.start + k * self.stride..][k + 1..self.rows]
    }
}

/// One step's pass over the columns that are still to be reduced.
struct Reflection<'a> {
    row: usize,
    /// The padded columns that hold the last reflector and the new one.
    last: &'a [f64],
    new: &'a [f64],
    weight: f64,
    entries: &'a mut [f64],
    columns: &'a mut [Column],
}

impl LineKernel for Reflection<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, lines: impl Lines) {
        let Self { row, last, new, weight, entries, columns } = self;
        let (stride, first) = (new.len(), row - row % LINE);
        let (last_lines, new_lines) = (last[first + LINE..].as_chunks().0, new[first + LINE..].as_chunks().0);
        // The first line also holds entries of R, which take no part.
        let head = |column: &[f64], from: usize| -> Line {
            std::array::from_fn(|i| if first + i < from { 0.0 } else { column[first + i] })
        };
        let (last_head, new_head) = (head(last, row), head(new, row + 1));
        for (j, column) in columns.iter_mut().enumerate() {
            let (b, factor) = (&mut entries[j * stride..][..stride], [-column.pending; LINE]);
            let (b_lines, mut sums, mut other_sums) = (b[first..].as_chunks_mut().0, [0.0; LINE], [0.0; LINE]);
            lines.multiply_add(&factor, &last_head, &mut b_lines[0]);
            lines.multiply_add(&new_head, &b_lines[0], &mut other_sums);
            for ((b, last), new) in b_lines[1..].iter_mut().zip(last_lines).zip(new_lines) {
                lines.multiply_add(&factor, last, b);
                lines.multiply_add(new, b, &mut sums);
                (sums, other_sums) = (other_sums, sums);
            }
            lines.multiply_add(&[1.0; LINE], &other_sums, &mut sums);
            column.pending = weight * (b[row] + total(sums));
            b[row] -= column.pending;
        }
        for (j, column) in columns.iter_mut().enumerate() {
            column.downdate(&new[row + 1..], &mut entries[j * stride..][row..stride]);
        }
    }
}

impl Column {
    /// Takes the first of these entries out of the length.
    #[inline(always)]
    fn downdate(&mut self, reflector: &[f64], entries: &mut [f64]) {
        if self.length > 0.0 {
            self.length *= (1.0 - (entries[0] / self.length).powi(2)).max(0.0).sqrt();
            if (self.length / self.measured).powi(2) <= CANCELLED {
                axpy(-std::mem::take(&mut self.pending), reflector, &mut entries[1..]);
                self.length = norm(&entries[1..]);
                self.measured = self.length;
            }
        }
    }
}

#[inline]
fn reflect(reflector: &[f64], weight: f64, b: &mut [f64]) {
    let amount = weight * (b[0] + dot(reflector, &b[1..]));
    b[0] -= amount;
    axpy(-amount, reflector, &mut b[1..]);
}
