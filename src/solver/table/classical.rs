//! The classical methods for constraints.

pub const METHODS: &[super::Method] = &[
    method!(
        "newton-kkt",
        constrained::newton_kkt,
        [Bounds, Constraints],
        "Newton and Lagrange",
        "Safeguarded Newton steps on the optimality conditions of a working set. Dense; the Hessian is given or \
         differenced."
    ),
    method!(
        "augmented-lagrangian",
        constrained::augmented_lagrangian,
        [Bounds, Constraints],
        "Hestenes; Powell; Rockafellar",
        "The method of multipliers, for equalities and inequalities. Option: `inner_method`."
    ),
    method!(
        "penalty",
        constrained::penalty,
        [Bounds, Constraints],
        "Courant",
        "A rising, warm-started sequence of penalties. Options: `penalty_power`, `inner_method`."
    ),
    method!(
        "barrier",
        constrained::barrier,
        [Bounds, Constraints],
        "Fiacco and McCormick",
        "Strictly feasible iterates, once one is found; no equalities. Options: `barrier_function`, `inner_method`."
    ),
    method!(
        "zoutendijk",
        constrained::zoutendijk,
        [Bounds, Constraints],
        "Zoutendijk",
        "Feasible directions from an LP, once a feasible point is found; no nonlinear equalities. Dense."
    ),
    method!(
        "cutting-plane",
        constrained::cutting_plane,
        [Bounds, Constraints, NeedsFiniteBox],
        "Kelley",
        "For small convex problems in a finite box: LPs, cut at the most violated constraint."
    ),
];
