//! The flagships that keep a set of active constraints.

pub const METHODS: &[super::Method] = &[];
