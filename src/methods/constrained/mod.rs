//! Methods for problems with general constraints.

pub mod active_set;
pub mod cutting_plane;
pub mod interior_point;
pub mod mma;
pub mod newton_kkt;
pub mod sequential;
pub mod sqp;
pub mod zoutendijk;

use crate::oracle::{Oracle, Stop};

/// Refuses a problem that has an equality among its first `rows` constraints.
fn refuse_equalities(oracle: &Oracle, rows: usize, reason: &str) -> Result<(), Stop> {
    let Some(row) = (0..rows).find(|&row| oracle.limits().is_equality(row)) else { return Ok(()) };
    let first = oracle.options().first_index;
    let name = match row.checked_sub(oracle.problem().nonlinear_count()) {
        None => format!("constraint {}", first + row),
        Some(linear) => format!("linear constraint {}", first + linear),
    };
    Err(Stop::unsupported(format!("{} {reason}, and {name} is an equality; use sqp, or auto", oracle.method())))
}
