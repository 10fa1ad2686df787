//! Linear least-squares subproblems.
