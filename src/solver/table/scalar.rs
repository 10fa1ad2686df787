//! Methods for one variable. With finite bounds they search the interval; without, they first bracket from the start.

pub const METHODS: &[super::Method] = &[
    method!(
        "golden-section",
        scalar::golden_section,
        [Bounds, NeedsOneVariable],
        "Kiefer",
        "Each value shrinks the interval by the golden ratio."
    ),
    method!(
        "fibonacci",
        scalar::fibonacci,
        [Bounds, NeedsOneVariable],
        "Kiefer",
        "The shortest interval for a number of values that is fixed beforehand, from `tolerance` or \
         `max_evaluations`."
    ),
    method!(
        "dichotomous",
        scalar::dichotomous,
        [Bounds, NeedsOneVariable],
        "Bazaraa, Sherali and Shetty",
        "Two values either side of the middle nearly halve the interval."
    ),
    method!(
        "bisection",
        scalar::bisection,
        [Bounds, NeedsOneVariable],
        "Bolzano",
        "The sign of the slope in the middle halves the interval."
    ),
    method!(
        "parabolic",
        scalar::parabolic,
        [Bounds, NeedsOneVariable],
        "Brent",
        "Successive parabolic interpolation with a golden-section safeguard, which never loses a good start."
    ),
    method!(
        "newton-1d",
        scalar::newton_1d,
        [Bounds, NeedsOneVariable],
        "Newton",
        "Newton's step on the slope, kept inside a bracket by bisection."
    ),
    method!(
        "shubert",
        scalar::shubert,
        [Bounds, NeedsOneVariable, NeedsFiniteBox],
        "Piyavskii; Shubert",
        "Global: samples where a saw-tooth lower bound is least, at most 10,000 times, then polishes by parabolas. \
         It needs the option `lipschitz`, and raises that if the samples show a steeper slope."
    ),
];
