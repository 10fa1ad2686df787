//! The quasi-Newton flagships.

pub const METHODS: &[super::Method] = &[
    method!(
        "bfgs",
        smooth::bfgs,
        [Bounds],
        "Broyden, Fletcher, Goldfarb and Shanno",
        "A dense, factored model that learns the variables' scales. Options: `line_search` (`wolfe`), `curvature_failure`."
    ),
    method!(
        "lbfgs",
        smooth::lbfgs,
        [Bounds, Distribution],
        "Liu and Nocedal",
        "Limited-memory BFGS with a search along the projected path. Option: `memory` (10)."
    ),
];
