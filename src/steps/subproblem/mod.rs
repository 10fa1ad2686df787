//! Bounded subproblems that a constrained method hands to another method.
