//! The interior-point flagship.

pub const METHODS: &[super::Method] = &[];
