//! One triangle of a symmetric matrix, in a fill-reducing order, as faer reads it.

use std::ops::Range;

use faer::Side;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use super::Shift;
use crate::linalg::memory::{OutOfMemory, try_collect, try_filled, try_zeros};
use crate::linalg::sparse::Pattern;

/// The source of a diagonal entry that the caller's pattern lacks.
const ABSENT: u32 = u32::MAX;

/// Indices are 32 bits wide, since they are a third of the memory traffic. Each column's diagonal entry comes first.
pub struct Triangle {
    side: Side,
    /// The caller's index of each row and column.
    order: Vec<u32>,
    starts: Vec<u32>,
    rows: Vec<u32>,
    /// Where each entry lies among the caller's values.
    sources: Vec<u32>,
    values: Vec<f64>,
}

impl Triangle {
    pub fn new(pattern: &Pattern, order: Vec<u32>, side: Side) -> Result<Self, OutOfMemory> {
        let n = order.len();
        if pattern.count() + n > i32::MAX as usize {
            return Err(OutOfMemory::FACTOR_LIMIT);
        }
        let mut place = try_filled(n, 0)?;
        order.iter().enumerate().for_each(|(new, &old)| place[old as usize] = new);
        let entries = || {
            pattern.positions().enumerate().filter(|(_, (row, column))| row >= column).map(|(source, (row, column))| {
                let (low, high) = (place[row].min(place[column]), place[row].max(place[column]));
                if side == Side::Lower { (high, low, source) } else { (low, high, source) }
            })
        };
        let mut starts = try_filled(n + 1, 0u32)?;
        entries().filter(|(row, column, _)| row != column).for_each(|(_, column, _)| starts[column + 1] += 1);
        (0..n).for_each(|column| starts[column + 1] += starts[column] + 1);

        let count = starts[n] as usize;
        let (mut rows, mut sources) = (try_filled(count, 0)?, try_filled(count, ABSENT)?);
        (0..n).for_each(|column| rows[starts[column] as usize] = column as u32);
        let mut last = try_collect(starts.iter().map(|&start| start as usize))?;
        for (row, column, source) in entries() {
            last[column] += usize::from(row != column);
            let slot = if row == column { starts[column] as usize } else { last[column] };
            (rows[slot], sources[slot]) = (row as u32, source as u32);
        }
        Ok(Self { side, order, starts, rows, sources, values: try_zeros(count)? })
    }

    pub fn dimension(&self) -> usize {
        self.order.len()
    }

    pub fn side(&self) -> Side {
        self.side
    }

    pub fn load(&mut self, values: &[f64], shift: Shift) {
        for (value, &source) in self.values.iter_mut().zip(&self.sources) {
            *value = values.get(source as usize).copied().unwrap_or(0.0);
        }
        self.load_diagonal(values, shift);
    }

    pub fn load_diagonal(&mut self, values: &[f64], shift: Shift) {
        for (&start, &index) in self.starts.iter().zip(&self.order) {
            let given = values.get(self.sources[start as usize] as usize).copied().unwrap_or(0.0);
            self.values[start as usize] = given + shift(index as usize);
        }
    }

    pub fn symbolic(&self) -> SymbolicSparseColMatRef<'_, u32> {
        let n = self.dimension();
        SymbolicSparseColMatRef::new_unsorted_checked(n, n, &self.starts, None, &self.rows)
    }

    pub fn numeric(&self) -> SparseColMatRef<'_, u32, f64> {
        SparseColMatRef::new(self.symbolic(), &self.values)
    }

    #[inline]
    fn slots(&self, column: usize) -> Range<usize> {
        self.starts[column] as usize..self.starts[column + 1] as usize
    }

    /// The (row, value) entries of a column.
    #[inline]
    pub fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let slots = self.slots(column);
        self.rows[slots.clone()].iter().map(|&row| row as usize).zip(self.values[slots].iter().copied())
    }

    #[inline]
    pub fn value(&self, slot: u32) -> f64 {
        self.values[slot as usize]
    }

    /// Every stored (row, column, value), by rising slot.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.dimension()).flat_map(|column| self.column(column).map(move |(row, value)| (row, column, value)))
    }

    /// From the caller's order to this one.
    pub fn gather(&self, given: &[f64], ordered: &mut [f64]) {
        ordered.iter_mut().zip(&self.order).for_each(|(value, &index)| *value = given[index as usize]);
    }

    /// From this order to the caller's.
    pub fn scatter(&self, ordered: &[f64], given: &mut [f64]) {
        ordered.iter().zip(&self.order).for_each(|(&value, &index)| given[index as usize] = value);
    }

    /// product = A x, where `term` makes each term of the sums into N, to be summed apart.
    #[inline]
    pub fn multiply<const N: usize>(&self, x: &[f64], product: &mut [[f64; N]], term: impl Fn(f64) -> [f64; N]) {
        let add = |sums: &mut [f64; N], terms: [f64; N]| (0..N).for_each(|k| sums[k] += terms[k]);
        product.fill([0.0; N]);
        for (column, &own) in x.iter().enumerate() {
            let slots = self.slots(column);
            let mut sums = term(self.values[slots.start] * own);
            for (&row, value) in self.rows[slots.start + 1..slots.end].iter().zip(&self.values[slots.start + 1..]) {
                add(&mut product[row as usize], term(value * own));
                add(&mut sums, term(value * x[row as usize]));
            }
            add(&mut product[column], sums);
        }
    }
}
