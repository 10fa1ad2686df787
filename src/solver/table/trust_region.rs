//! Trust-region methods.

pub const METHODS: &[super::Method] = &[];
