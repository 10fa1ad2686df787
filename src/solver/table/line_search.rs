//! The classical line-search and projection methods.

pub const METHODS: &[super::Method] = &[
    method!(
        "steepest-descent",
        smooth::steepest_descent,
        [],
        "Cauchy",
        "A search along the negative gradient. Option: `line_search` (`wolfe`)."
    ),
    method!(
        "heavy-ball",
        smooth::heavy_ball,
        [],
        "Polyak",
        "A gradient step plus a share of the last step. Options: `step` and `momentum` (adapted), `line_search` \
         (`none` if `step` is given, else `armijo`)."
    ),
    method!(
        "nesterov",
        smooth::nesterov,
        [],
        "Nesterov",
        "A gradient step from where a share of the last step leads. Options: `step` and `momentum` (adapted), \
         `line_search` (`none` if `step` is given, else `armijo`)."
    ),
    method!(
        "cg",
        smooth::cg,
        [Distribution],
        "Polak and Ribière; Fletcher and Reeves; Hager and Zhang",
        "Nonlinear conjugate gradients. Options: `cg_formula`, `line_search` (`wolfe`)."
    ),
    method!(
        "partan",
        smooth::partan,
        [],
        "Shah, Buehler and Kempthorne",
        "Parallel tangents: a steepest-descent step, then a search along the line from the iterate before last. \
         Option: `line_search` (`wolfe`)."
    ),
    method!(
        "linear-cg",
        smooth::linear_cg,
        [NeedsProgram],
        "Hestenes and Stiefel",
        "Conjugate gradients for a positive definite quadratic, with the preconditioner if one is set."
    ),
    method!(
        "bfgs-steps",
        smooth::bfgs_steps,
        [],
        "Kelley",
        "BFGS that stores one vector for each iteration, and restarts when its memory is full. Options: `memory` \
         (50), `line_search` (`wolfe`)."
    ),
    method!(
        "dfp",
        smooth::dfp,
        [],
        "Davidon; Fletcher and Powell",
        "The DFP update of a dense inverse Hessian, restarted every 10 n iterations. Option: `line_search` \
         (`wolfe`)."
    ),
    method!(
        "newton",
        smooth::newton,
        [],
        "Newton",
        "Newton's direction by Cholesky, dense or sparse, modified where the Hessian is indefinite. Option: \
         `line_search` (`wolfe`)."
    ),
    method!(
        "chord",
        smooth::chord,
        [],
        "Kelley",
        "`newton` with the first factorisation kept throughout, unless 1,000 iterations pass. \
         Option: `line_search` (`wolfe`)."
    ),
    method!(
        "shamanskii",
        smooth::shamanskii,
        [],
        "Shamanskii",
        "`newton` with each factorisation kept for several iterations. Options: `hessian_reuse`, `line_search` \
         (`wolfe`)."
    ),
    method!(
        "newton-cg",
        smooth::newton_cg,
        [Distribution],
        "Dembo, Eisenstat and Steihaug",
        "Inexact Newton by conjugate gradients, with given or differenced Hessian products and the preconditioner. \
         Option: `line_search` (`wolfe`)."
    ),
    method!(
        "gradient-projection",
        smooth::gradient_projection,
        [Bounds],
        "Goldstein; Levitin and Polyak",
        "Steepest descent along the projected path. Option: `line_search` (`armijo`)."
    ),
    method!(
        "projected-newton",
        smooth::projected_newton,
        [Bounds],
        "Bertsekas",
        "Newton on the reduced Hessian, and a gradient step for the variables near a bound. Option: `line_search` \
         (`wolfe`)."
    ),
    method!(
        "projected-bfgs",
        smooth::projected_bfgs,
        [Bounds],
        "Kelley",
        "BFGS pairs projected on the inactive variables, and a gradient step for those near a bound. Options: \
         `memory` (50), `line_search` (`wolfe`)."
    ),
];
