//! A factor L D L' as the multifrontal method gives it: sparse columns in the order of their elimination.

use super::Inertia;
use crate::linalg::memory::{OutOfMemory, try_lengthen, try_reserve, try_resize};

#[derive(Default)]
pub struct Columns {
    /// Each column's index in the matrix, and where its entries end.
    pivots: Vec<(u32, usize)>,
    /// The entries of L that are not zero. Only the first `count` are in use.
    rows: Vec<u32>,
    values: Vec<f64>,
    count: usize,
    /// The inverse of D: its diagonal, and the other entry of each block of order 2.
    inverse: Vec<f64>,
    pairs: Vec<(u32, u32, [f64; 3])>,
    pub inertia: Inertia,
}

impl Columns {
    pub fn reset(&mut self, dimension: usize) -> Result<(), OutOfMemory> {
        self.pivots.clear();
        self.pairs.clear();
        (self.count, self.inertia) = (0, Inertia::default());
        try_reserve(&mut self.pivots, dimension)?;
        try_reserve(&mut self.pairs, dimension / 2)?;
        try_resize(&mut self.inverse, dimension)
    }

    /// Makes room for so many more entries.
    #[inline]
    pub fn reserve(&mut self, entries: usize) -> Result<(), OutOfMemory> {
        try_lengthen(&mut self.rows, self.count + entries)?;
        try_lengthen(&mut self.values, self.count + entries)
    }

    #[inline(always)]
    pub fn push(&mut self, index: u32, rows: &[u32], values: &[f64]) {
        let (kept_rows, kept) =
            (&mut self.rows[self.count..][..rows.len()], &mut self.values[self.count..][..rows.len()]);
        let mut count = 0;
        for (&row, &value) in rows.iter().zip(values) {
            (kept_rows[count], kept[count]) = (row, value);
            count += usize::from(value != 0.0);
        }
        self.count += count;
        self.pivots.push((index, self.count));
    }

    #[inline(always)]
    pub fn set_single(&mut self, index: u32, inverse: f64) {
        self.inertia.count(inverse);
        self.inverse[index as usize] = inverse;
    }

    /// The block's inverse is [a b; b c].
    #[inline(always)]
    pub fn set_pair(&mut self, first: u32, second: u32, [a, b, c]: [f64; 3]) {
        let dominant = if a + c < 0.0 { -1.0 } else { 1.0 };
        self.inertia.count(dominant);
        self.inertia.count(dominant * (a * c - b * b));
        (self.inverse[first as usize], self.inverse[second as usize]) = (1.0, 1.0);
        self.pairs.push((first, second, [a, b, c]));
    }

    pub fn solve(&self, x: &mut [f64]) {
        let column = |start: usize, end: usize| self.rows[start..end].iter().zip(&self.values[start..end]);
        let mut start = 0;
        for &(index, end) in &self.pivots {
            let known = x[index as usize];
            column(start, end).for_each(|(&row, value)| x[row as usize] -= value * known);
            start = end;
        }
        x.iter_mut().zip(&self.inverse).for_each(|(x, inverse)| *x *= inverse);
        for &(first, second, [a, b, c]) in &self.pairs {
            let (u, v) = (x[first as usize], x[second as usize]);
            (x[first as usize], x[second as usize]) = (a * u + b * v, b * u + c * v);
        }
        for (k, &(index, end)) in self.pivots.iter().enumerate().rev() {
            let start = if k > 0 { self.pivots[k - 1].1 } else { 0 };
            // From the last row up, as the nearest rows are the latest to be known.
            x[index as usize] -= column(start, end).rev().map(|(&row, value)| value * x[row as usize]).sum::<f64>();
        }
    }
}
