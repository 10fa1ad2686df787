//! The subproblems of the classical constrained methods: a merit function for another method to minimise, and the
//! problem's tangent as a QP.

mod merit;
mod nested;
mod sequence;
mod tangent;

pub use merit::{Merit, Scales, Term};
pub use sequence::{Sequence, enter_interior};
pub use tangent::Tangent;

use crate::oracle::{Oracle, Stop};

/// Refuses a problem that has an equality among its first `rows` constraints.
pub fn refuse_equalities(oracle: &Oracle, rows: usize, reason: &str) -> Result<(), Stop> {
    let Some(row) = (0..rows).find(|&row| oracle.limits().is_equality(row)) else { return Ok(()) };
    let name = match row.checked_sub(oracle.problem().nonlinear_count()) {
        None => format!("constraint {row}"),
        Some(linear) => format!("linear constraint {linear}"),
    };
    Err(Stop::unsupported(format!("{} {reason}, and {name} is an equality; use sqp, or auto", oracle.method())))
}
