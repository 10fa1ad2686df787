//! The flagship for values only.

pub const METHODS: &[super::Method] = &[];
