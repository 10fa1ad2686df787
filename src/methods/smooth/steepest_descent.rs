//! `steepest-descent`.
