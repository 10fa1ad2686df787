//! `structured-qn`.
