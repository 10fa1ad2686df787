//! The quasi-Newton flagships.

pub const METHODS: &[super::Method] = &[method!(
    "lbfgs",
    smooth::lbfgs,
    [Bounds, Distribution],
    "Liu and Nocedal",
    "Limited-memory BFGS with a search along the projected path. Option: `memory` (10)."
)];
