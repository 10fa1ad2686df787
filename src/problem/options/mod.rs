//! Options by name. `table.rs` lists them, and validation, suggestions and the reference page follow from it.

mod table;
mod value;

pub use table::*;
pub use value::Value;
pub(crate) use value::{Budget, Field, Range, Reading};

use super::error::{Error, invalid};
use super::names;

/// One row of the table.
pub struct Row {
    pub name: &'static str,
    pub range: Range,
    #[cfg(test)]
    pub meaning: &'static str,
    field: fn(&Options) -> &dyn Field,
    field_mut: fn(&mut Options) -> &mut dyn Field,
}

/// What checking a value needs to know of the solver.
pub struct Context<'a> {
    pub n: usize,
    pub first_index: usize,
    /// The method that a typed name stands for.
    pub find_method: &'a dyn Fn(&str) -> Result<&'static str, Error>,
}

impl Row {
    pub fn find(name: &str) -> Option<&'static Self> {
        names::find(name, ROWS.iter(), |row| row.name)
    }

    pub fn field<'a>(&self, options: &'a Options) -> &'a dyn Field {
        (self.field)(options)
    }
}

impl Options {
    /// Sets one option, or changes nothing.
    pub fn set(&mut self, name: &str, value: Value, context: &Context) -> Result<(), Error> {
        let row = Row::find(name).ok_or_else(|| names::unknown("option", name, ROWS.iter().map(|row| row.name)))?;
        (row.field_mut)(self).assign(value, row.range, context).map_err(|error| match error {
            Error::InvalidArgument(cause) => invalid!("option {}: {cause}", row.name),
            other => other,
        })
    }

    /// How many numbers a copy of the options takes.
    pub fn array_entries(&self) -> usize {
        self.scale.len() + self.scales.len() + self.initial_simplex.len() + self.initial_multipliers.len()
    }

    /// The limits on evaluations and iterations. Without the user's own, a generous one makes every solve end.
    pub fn budgets(&self, n: usize) -> (usize, usize) {
        let generous = n.saturating_mul(2_000).saturating_add(200_000);
        let [evaluations, iterations] = [self.max_evaluations, self.max_iterations].map(|it| it.map(|budget| budget.0));
        let evaluations = evaluations.unwrap_or(generous.max(iterations.unwrap_or(0).saturating_mul(10)));
        (evaluations, iterations.unwrap_or(generous.max(evaluations)))
    }
}
