//! `hooke-jeeves`.
