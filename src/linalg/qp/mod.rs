//! A dense, primal active-set solver for linear and quadratic programs: the inertia-controlling null-space method of
//! Gill, Murray, Saunders and Wright.
//!
//! It minimises `linear . x + x . hessian x / 2` within bounds and two-sided rows. The Hessian may be absent,
//! semidefinite or indefinite (which gives a local minimum), and the rows may be dependent or inconsistent.
//!
//! 1. Move onto the first working set (`start`). Phase one runs 2 to 4 on the sum of the violations, if any.
//! 2. In the working set's null space (`basis`), take the Newton direction, or a descent ray if there is none.
//! 3. Step to the minimum along it, or to a blocking constraint, which joins the working set (`ratio`).
//! 4. At a stationary point, release a constraint whose multiplier has the wrong sign (`descent`), or else follow
//!    negative curvature (`curvature`). Stop if there is neither.
//!
//! The tolerances are empirical allowances for rounding error, and not proved bounds.
//!
//! ```text
//! qp.reset(n)?;                          // no objective, bounds or rows
//! qp.linear.copy_from_slice(gradient);
//! qp.set_hessian(hessian.as_slice())?;   // leave out for an LP
//! qp.lower.fill(-radius);
//! qp.upper.fill(radius);
//! qp.push_row(normal, lower, upper)?;
//! solver.forget();                       // leave out to start from the last working set
//! let status = solver.resolve_from(&qp, None, &mut || false)?;
//! let step = solver.x();
//! ```
//!
//! Keep the [`Qp`] and the [`QpSolver`] between solves, and nothing is allocated; `resume` keeps the factors too.
//! The solver scales the rows and the objective; the caller should give the variables comparable units.

mod basis;
mod curvature;
mod descent;
mod problem;
mod ratio;
mod solver;
mod start;
#[cfg(test)]
mod tests;

pub use problem::Qp;
pub use solver::{QpSolver, QpStatus};
