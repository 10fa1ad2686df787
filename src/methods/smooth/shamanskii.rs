//! `shamanskii`.
