//! The classical methods for values only.

pub const METHODS: &[super::Method] = &[];
