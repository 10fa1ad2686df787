//! The classical methods for values only.

pub const METHODS: &[super::Method] = &[
    method!(
        "implicit-filtering",
        sampling::implicit_filtering,
        [Bounds],
        "Gilmore and Kelley",
        "Projected quasi-Newton on a difference gradient whose increment runs down `scales`. Those are in the units \
         of x, or in a finite box shares of each interval, of which any above 1/2 is left out. Unset, they halve from \
         1/2 of each interval or size down to the tolerance. Options: `scales`, `stencil`, `model`, `restarts` (0)."
    ),
    method!(
        "nelder-mead",
        sampling::nelder_mead,
        [Bounds],
        "Nelder and Mead; Kelley",
        "The simplex search, restarted along the axes when it stagnates. Option: `initial_simplex` (edges of half of \
         each variable's size, along the axes)."
    ),
    method!(
        "multidirectional",
        sampling::multidirectional,
        [Bounds],
        "Torczon",
        "Reflects, expands or contracts the whole simplex through its best vertex, as one batch. Option: \
         `initial_simplex` (edges of half of each variable's size, along the axes)."
    ),
    method!(
        "hooke-jeeves",
        sampling::hooke_jeeves,
        [Bounds],
        "Hooke and Jeeves",
        "Exploratory moves along the axes, and pattern moves, never evaluating a point twice. Option: `scales`, in \
         the units of x (halving from half of each variable's size down to the tolerance)."
    ),
    method!(
        "coordinate-search",
        sampling::coordinate_search,
        [Bounds],
        "Hooke and Jeeves",
        "The exploratory moves of `hooke-jeeves` alone. Option: `scales`, as there."
    ),
    method!(
        "direct",
        sampling::direct,
        [Bounds, NeedsFiniteBox],
        "Jones, Perttunen and Stuckman; Gablonsky and Kelley",
        "Global: dividing rectangles, locally biased, with a local polish of each new basin. It searches until \
         `target` or nearly to `max_evaluations`; with neither, until 1,000 n evaluations, and half of all, have \
         brought no gain. Success certifies a local minimum only."
    ),
];
