//! `nelder-mead`.
