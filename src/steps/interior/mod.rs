//! The parts of a primal-dual interior-point method.
