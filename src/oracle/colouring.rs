//! Groups of columns that share no row, so that one evaluation differences them all.

use crate::linalg::memory::{OutOfMemory, try_collect, try_filled};
use crate::linalg::sparse::Pattern;

/// A partition of the columns.
pub struct Groups {
    starts: Vec<usize>,
    members: Vec<usize>,
}

impl Groups {
    /// Each column on its own.
    pub fn singletons(columns: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { starts: try_collect(0..columns + 1)?, members: try_collect(0..columns)? })
    }

    /// Gives each column in turn the first group that it fits (Curtis, Powell and Reid). A band needs its width.
    pub fn colour(pattern: &Pattern) -> Result<Self, OutOfMemory> {
        let columns = pattern.columns();
        let (by_rows, _) = pattern.transposed()?;
        if (0..pattern.rows()).any(|row| by_rows.rows_of(row).len() == columns) {
            return Self::singletons(columns);
        }
        let mut colours = try_filled(columns, 0)?;
        let mut last_barred_for = try_filled(columns + 1, usize::MAX)?;
        for column in 0..columns {
            for &row in pattern.rows_of(column) {
                for &earlier in by_rows.rows_of(row).iter().take_while(|&&other| other < column) {
                    last_barred_for[colours[earlier]] = column;
                }
            }
            colours[column] = last_barred_for.iter().take_while(|&&barred| barred == column).count();
        }
        Self::from_colours(&colours)
    }

    /// From each column's group, numbered from zero.
    pub fn from_colours(colours: &[usize]) -> Result<Self, OutOfMemory> {
        let mut members = try_collect(0..colours.len())?;
        members.sort_unstable_by_key(|&column| (colours[column], column));
        let count = colours.iter().max().map_or(0, |last| last + 1);
        let starts =
            try_collect((0..count + 1).map(|group| members.partition_point(|&column| colours[column] < group)))?;
        Ok(Self { starts, members })
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn members(&self, group: usize) -> &[usize] {
        &self.members[self.starts[group]..self.starts[group + 1]]
    }
}
