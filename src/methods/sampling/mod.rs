//! Methods that need only values.

pub mod coordinate_search;
pub mod direct;
pub mod hooke_jeeves;
pub mod implicit_filtering;
pub mod multidirectional;
pub mod nelder_mead;
pub mod surrogate;
