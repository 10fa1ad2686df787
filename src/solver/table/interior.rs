//! The interior-point flagship.

pub const METHODS: &[super::Method] = &[method!(
    "interior-point",
    constrained::interior_point,
    [Bounds, Constraints],
    "Mehrotra; Gondzio; Wächter and Biegler",
    "Sparse primal-dual method: predictor-corrector on an LP or a convex QP, and otherwise a filter line search"
)];
