//! One row for each method, in the order of the reference page.

/// A row. The path names the method's file under `methods`.
macro_rules! method {
    ($name:literal, $($module:ident)::+, [$($trait:ident),*], $source:literal, $summary:literal) => {
        super::Method {
            name: $name,
            traits: &[$(super::Trait::$trait),*],
            run: |oracle, judge, options| Box::pin(crate::methods::$($module)::+::minimize(oracle, judge, options)),
            #[cfg(test)]
            source: $source,
            #[cfg(test)]
            summary: $summary,
        }
    };
}

pub const METHODS: &[super::Method] = &[
    method!(
        "golden-section",
        scalar::golden_section,
        [Bounds, NeedsOneVariable, ValuesOnly],
        "Kiefer",
        "Each value shrinks the interval by the golden ratio."
    ),
    method!(
        "fibonacci",
        scalar::fibonacci,
        [Bounds, NeedsOneVariable, ValuesOnly],
        "Kiefer",
        "The shortest interval for a number of values that is fixed beforehand, from `tolerance` or \
         `max_evaluations`."
    ),
    method!(
        "dichotomous",
        scalar::dichotomous,
        [Bounds, NeedsOneVariable, ValuesOnly],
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
        [Bounds, NeedsOneVariable, ValuesOnly],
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
        [Bounds, NeedsOneVariable, NeedsFiniteBox, ValuesOnly, Global],
        "Piyavskii; Shubert",
        "Global: samples where a saw-tooth lower bound is least, at most 10,000 times, then polishes by parabolas. \
         It needs the option `lipschitz`, and raises that if the samples show a steeper slope."
    ),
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
    method!("trust-cauchy", smooth::trust_cauchy, [Bounds], "Cauchy", "Steps to the Cauchy point alone."),
    method!("dogleg", smooth::dogleg, [], "Powell", "The dogleg path, on a given or differenced Hessian."),
    method!(
        "trust-exact",
        smooth::trust_exact,
        [Bounds],
        "Moré and Sorensen",
        "Newton's method with the exact subproblem, on a dense or sparse Hessian, given or differenced."
    ),
    method!(
        "trust-cg",
        smooth::trust_cg,
        [Bounds, Distribution],
        "Steihaug",
        "Truncated conjugate gradients on given or differenced Hessian products, with the preconditioner if set."
    ),
    method!("sr1", smooth::sr1, [Bounds], "Davidon", "A trust region on the symmetric rank-one model."),
    method!("psb", smooth::psb, [Bounds], "Powell", "A trust region on the Powell symmetric Broyden model."),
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
    method!(
        "surrogate",
        surrogate,
        [Bounds, Constraints, ValuesOnly],
        "Powell; Cartis and Roberts; Byrd and Omojokun",
        "Trust region on polynomials fitted to the values of the objective or of each residual, and of each constraint"
    ),
    method!(
        "implicit-filtering",
        sampling::implicit_filtering,
        [Bounds, ValuesOnly],
        "Gilmore and Kelley",
        "Projected quasi-Newton on a difference gradient whose increment runs down `scales`. Those are in the units \
         of x, or in a finite box shares of each interval, of which any above 1/2 is left out. Unset, they halve from \
         1/2 of each interval or size down to the tolerance. Options: `scales`, `stencil`, `model`, `restarts` (0)."
    ),
    method!(
        "nelder-mead",
        sampling::nelder_mead,
        [Bounds, ValuesOnly],
        "Nelder and Mead; Kelley",
        "The simplex search, restarted along the axes when it stagnates. Option: `initial_simplex` (edges of half of \
         each variable's size, along the axes)."
    ),
    method!(
        "multidirectional",
        sampling::multidirectional,
        [Bounds, ValuesOnly],
        "Torczon",
        "Reflects, expands or contracts the whole simplex through its best vertex, as one batch. Option: \
         `initial_simplex` (edges of half of each variable's size, along the axes)."
    ),
    method!(
        "hooke-jeeves",
        sampling::hooke_jeeves,
        [Bounds, ValuesOnly],
        "Hooke and Jeeves",
        "Exploratory moves along the axes, and pattern moves, never evaluating a point twice. Option: `scales`, in \
         the units of x (halving from half of each variable's size down to the tolerance)."
    ),
    method!(
        "coordinate-search",
        sampling::coordinate_search,
        [Bounds, ValuesOnly],
        "Hooke and Jeeves",
        "The exploratory moves of `hooke-jeeves` alone. Option: `scales`, as there."
    ),
    method!(
        "direct",
        sampling::direct,
        [Bounds, NeedsFiniteBox, ValuesOnly, Global],
        "Jones, Perttunen and Stuckman; Gablonsky and Kelley",
        "Global: dividing rectangles, locally biased, with a local polish of each new basin. It searches until \
         `target` or nearly to `max_evaluations`; with neither, until 1,000 n evaluations, and half of all, have \
         brought no gain. Success certifies a local minimum only."
    ),
    method!(
        "cma-es",
        cma_es,
        [Bounds, Constraints, LeavesPolish, ValuesOnly],
        "Hansen and Ostermeier",
        "An evolution strategy that adapts its covariance, diagonal beyond 200 variables. A generation is one batch. It \
         restarts with twice the population for as long as `direct` would search, or `restarts` times."
    ),
    method!(
        "global",
        global,
        [Bounds, Constraints, NeedsFiniteBox, LeavesPolish, Global],
        "Our own",
        "The least value in a box: local searches, `cma-es`, `direct` and line searches share the budget by what is \
         paying. It ends as `direct` does. Success certifies a local minimum only."
    ),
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
    method!(
        "interior-point",
        constrained::interior_point,
        [Bounds, Constraints],
        "Mehrotra; Gondzio; Wächter and Biegler",
        "Sparse primal-dual method: predictor-corrector on an LP or a convex QP, and otherwise a filter line search"
    ),
    method!(
        "mma",
        constrained::mma,
        [Bounds, Constraints],
        "Svanberg",
        "Moving asymptotes, globally convergent: for many variables and few constraints, with no equalities."
    ),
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
        constrained::sequential::augmented_lagrangian,
        [Bounds, Constraints],
        "Hestenes; Powell; Rockafellar",
        "The method of multipliers, for equalities and inequalities. Option: `inner_method`."
    ),
    method!(
        "penalty",
        constrained::sequential::penalty,
        [Bounds, Constraints],
        "Courant",
        "A rising, warm-started sequence of penalties. Options: `penalty_power`, `inner_method`."
    ),
    method!(
        "barrier",
        constrained::sequential::barrier,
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
