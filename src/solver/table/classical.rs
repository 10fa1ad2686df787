//! The classical methods for constraints.

pub const METHODS: &[super::Method] = &[];
