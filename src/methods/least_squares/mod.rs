//! Methods for fits.

pub mod gauss_newton;
pub mod levenberg_marquardt;
pub mod structured_qn;
