//! Trust-region methods.

pub const METHODS: &[super::Method] = &[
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
];
