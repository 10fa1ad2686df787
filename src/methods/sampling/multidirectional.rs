//! `multidirectional`.
