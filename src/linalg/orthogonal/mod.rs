//! Householder's QR with column pivoting, which reveals the rank: A P = Q R.

#[cfg(test)]
mod tests;

use super::kernels::{axpy, dot, norm, scale};
use super::memory::{OutOfMemory, try_reserve, try_resize};

/// A column's length is measured afresh once downdating has cancelled its square to this share.
const CANCELLED: f64 = 1e-7;

/// A factorisation and its storage, which serves any number of matrices.
#[derive(Clone, Debug, Default)]
pub struct Qr {
    rows: usize,
    rank: usize,
    /// R, and below its diagonal the reflectors, whose first entry is an implied 1.
    entries: Vec<f64>,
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
}

impl Qr {
    /// Room for the next matrix, column after column. Every entry must be written.
    pub fn matrix(&mut self, rows: usize, columns: usize) -> Result<&mut [f64], OutOfMemory> {
        try_resize(&mut self.entries, rows.saturating_mul(columns))?;
        try_resize(&mut self.reflector_weights, rows.min(columns))?;
        self.columns.clear();
        try_reserve(&mut self.columns, columns)?;
        self.columns.extend((0..columns).map(|origin| Column { origin, length: 0.0, measured: 0.0 }));
        (self.rows, self.rank) = (rows, 0);
        Ok(&mut self.entries)
    }

    /// Reduces the longest column, again and again, until what is left of every other is at most `negligible`.
    pub fn factor(&mut self, negligible: f64) {
        let rows = self.rows;
        for (column, entries) in self.columns.iter_mut().zip(self.entries.chunks_exact(rows.max(1))) {
            column.length = norm(entries);
            column.measured = column.length;
        }
        for k in 0..self.reflector_weights.len() {
            self.bring_longest_to(k);
            let (done, rest) = self.entries.split_at_mut((k + 1) * rows);
            let pivot = &mut done[k * rows + k..];
            let length = norm(pivot);
            if !(length > negligible.max(f64::MIN_POSITIVE)) {
                return;
            }
            let diagonal = -length.copysign(pivot[0]);
            let weight = 1.0 - pivot[0] / diagonal;
            scale((pivot[0] - diagonal).recip(), &mut pivot[1..]);
            (pivot[0], self.reflector_weights[k], self.rank) = (diagonal, weight, k + 1);
            for (column, entries) in self.columns[k + 1..].iter_mut().zip(rest.chunks_exact_mut(rows)) {
                reflect(&pivot[1..], weight, &mut entries[k..]);
                column.downdate(&entries[k..]);
            }
        }
    }

    fn bring_longest_to(&mut self, k: usize) {
        let length = |j: usize| self.columns[j].length;
        let longest = (k..self.columns.len()).fold(k, |best, j| if length(j) > length(best) { j } else { best });
        if longest != k {
            self.columns.swap(k, longest);
            let (before, after) = self.entries.split_at_mut(longest * self.rows);
            before[k * self.rows..][..self.rows].swap_with_slice(&mut after[..self.rows]);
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
        &self.entries[k * self.rows..][..self.rank.min(k + 1)]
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
        &self.entries[k * self.rows..][k + 1..self.rows]
    }
}

impl Column {
    /// Takes the first of these entries out of the length.
    fn downdate(&mut self, entries: &[f64]) {
        if self.length > 0.0 {
            self.length *= (1.0 - (entries[0] / self.length).powi(2)).max(0.0).sqrt();
            if (self.length / self.measured).powi(2) <= CANCELLED {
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
