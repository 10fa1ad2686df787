//! Active-set solution of linear and quadratic programs.
