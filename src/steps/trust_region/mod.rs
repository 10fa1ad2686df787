//! Trust-region subproblems, and the control of the radius.
