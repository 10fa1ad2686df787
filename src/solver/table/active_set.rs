//! The flagships that keep a set of active constraints.

pub const METHODS: &[super::Method] = &[
    method!(
        "sqp",
        constrained::sqp,
        [Bounds, Constraints],
        "Wilson, Han and Powell",
        "Sequential quadratic programming in a trust region, with an exact or quasi-Newton Hessian. Dense."
    ),
    method!(
        "active-set",
        constrained::active_set,
        [Bounds, Constraints, NeedsProgram],
        "Gill, Murray, Saunders and Wright",
        "A primal active-set method for LPs and QPs, convex or not, that can start warm. Dense."
    ),
];
