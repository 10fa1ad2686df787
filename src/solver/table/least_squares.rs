//! Methods for fits.

pub const METHODS: &[super::Method] = &[];
