//! Methods for one variable.

pub const METHODS: &[super::Method] = &[];
