//! The methods for sums of squares.

pub const METHODS: &[super::Method] = &[
    method!(
        "gauss-newton",
        least_squares::gauss_newton,
        [Bounds, NeedsResiduals],
        "Gauss",
        "The shortest step that minimises the linearised residuals, with a search. Option: `line_search` (`armijo`)."
    ),
    method!(
        "levenberg-marquardt",
        least_squares::levenberg_marquardt,
        [Bounds, NeedsResiduals],
        "Levenberg; Marquardt; Moré",
        "Damped Gauss-Newton steps, dense or sparse, that bend along curved valleys. Option: `lm_control`."
    ),
    method!(
        "structured-qn",
        least_squares::structured_qn,
        [Bounds, NeedsResiduals],
        "Dennis, Gay and Welsch",
        "J'J plus a dense secant model of the second-order term, in a trust region: for large residuals."
    ),
];
