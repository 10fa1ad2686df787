//! Dense models of the Hessian.
