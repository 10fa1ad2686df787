//! The classical line-search and projection methods.

pub const METHODS: &[super::Method] = &[];
