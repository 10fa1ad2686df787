//! `sqp`, `active-set`, and what `auto` and the verdict do with constraints.

mod awkward;
mod model;
mod multipliers;
mod programs;
mod worked;
