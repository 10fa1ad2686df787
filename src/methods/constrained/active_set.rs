//! `active-set`.
