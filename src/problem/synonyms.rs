//! What SciPy, NLopt, MINPACK and Ipopt call our options, methods and results. These are suggestions, not aliases.

/// Our name, and theirs in lower case with letters and digits alone.
const SYNONYMS: &[(&str, &str)] = &[
    ("max_iterations", "maxiter maxit maxiters maxnumiterations itmax"),
    ("max_evaluations", "maxfev maxfun maxnfev maxeval maxevals maxfevals maxfunevals maxfuncalls"),
    ("max_time", "maxcputime maxwalltime timelimit timeout"),
    ("tolerance", "tol ftol xtol rtol ftolrel ftolabs xtolrel xtolabs fatol xatol factr acceptabletol rhoend"),
    ("gradient_tolerance", "gtol pgtol dualinftol fmax"),
    ("feasibility_tolerance", "constrvioltol catol ctol feasibilitytol"),
    ("target", "stopval ftarget"),
    ("max_step", "stepmx stepmax"),
    ("scale", "xscale diag initialstep rhobeg initialtrradius"),
    ("noise", "epsfcn eps diffstep finitediffrelstep"),
    ("verbosity", "disp verbose iprint nprint printlevel"),
    ("memory", "maxcor vectorstorage limitedmemorymaxhistory"),
    ("check_derivatives", "derivativetest"),
    ("initial_multipliers", "warmstartinitpoint"),
    ("known_deviations", "absolutesigma"),
    ("loss_scale", "fscale"),
    ("threads", "workers njobs"),
    ("seed", "rng randomstate"),
    ("method", "algorithm solver"),
    ("inner_method", "localoptimizer"),
    ("objective", "fun cost minf"),
    ("evaluations", "nfev numevals"),
    ("iterations", "nit"),
    ("residuals", "fvec"),
    ("jacobian", "jac fjac"),
    ("covariance", "pcov covx"),
    ("surrogate", "bobyqa newuoa newuoabound cobyla cobyqa uobyqa lincoa powell praxis dfols"),
    ("nelder-mead", "neldermead simplex sbplx subplex"),
    ("lbfgs", "lbfgs lbfgsb var1 var2"),
    ("trust-cg", "tnc tnewton tnewtonprecond tnewtonrestart tnewtonprecondrestart trustncg trustkrylov"),
    ("sqp", "slsqp snopt"),
    ("interior-point", "ipopt trustconstr highs highsipm"),
    ("mma", "ccsaq gcmma"),
    ("active-set", "highsds"),
    ("augmented-lagrangian", "auglag auglageq"),
    ("levenberg-marquardt", "lm trf dogbox leastsq lmder lmdif lmstr hybr hybrd hybrj"),
    ("parabolic", "brent bounded"),
    ("direct", "direct directl origdirect origdirectl"),
    ("cma-es", "isres esch"),
    ("global", "differentialevolution dualannealing basinhopping shgo mlsl mlsllds crs2lm stogo ags"),
];

/// Our names for one of theirs, which may carry NLopt's prefixes, as in `NLOPT_LN_BOBYQA`.
pub fn ours(theirs: &str) -> impl Iterator<Item = &'static str> {
    let bare = theirs.strip_prefix("nlopt").unwrap_or(theirs);
    let bare = ["ln", "ld", "gn", "gd"].into_iter().find_map(|kind| bare.strip_prefix(kind)).unwrap_or(bare);
    let matches = SYNONYMS.iter().filter(move |row| row.1.split(' ').any(|name| name == theirs || name == bare));
    matches.map(|row| row.0)
}
