//! The limited-memory model of the Hessian.
