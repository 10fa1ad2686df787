//! The adaptive barrier parameter μ of Nocedal, Wächter and Waltz. In free mode μ is chosen anew at each iteration,
//! while the KKT error falls. Otherwise it follows the monotone rule of Fiacco and McCormick.

/// The error must fall below the largest of this many earlier ones.
const REMEMBERED: usize = 4;
const SUFFICIENT_FALL: f64 = 0.9999;
/// Free mode outlasts this many iterations in a row without that, since the error often rises far from a solution.
const MOST_SETBACKS: usize = 10;
/// A barrier problem counts as solved when its KKT error is at most SOLVED μ.
const SOLVED: f64 = 10.0;
/// Far below any accuracy that can be asked for, and far above underflow.
const LEAST: f64 = 1e-40;
const LARGEST: f64 = 1e3;
/// A barrier problem may be unbounded, so μ is held for at most this many iterations.
const LONGEST_HOLD: usize = 30;
const LEAST_CENTRING: f64 = 1e-6;
/// Our own safeguard, for the residual r. While μ is below RESIDUAL_SHARE r min(1, r / SMALL_RESIDUAL), it falls by
/// at most FASTEST_FALL, and not at all if the Hessian needed a shift.
const RESIDUAL_SHARE: f64 = 1e-2;
const SMALL_RESIDUAL: f64 = 1e-4;
const FASTEST_FALL: f64 = 0.2;

pub struct Barrier {
    pub parameter: f64,
    pub is_free: bool,
    errors: [f64; REMEMBERED],
    /// For how many iterations the parameter has been held, or free mode has made no progress.
    held: usize,
}

impl Barrier {
    pub fn new(parameter: f64) -> Self {
        Self { parameter, is_free: true, errors: [f64::INFINITY; REMEMBERED], held: 0 }
    }

    /// Switches between free and monotone mode by the KKT error. Returns whether the barrier problem has changed.
    pub fn review(&mut self, error: f64, barrier_error: f64, complementarity: f64) -> bool {
        let is_progress = error <= SUFFICIENT_FALL * self.errors.into_iter().fold(0.0, f64::max);
        let is_solved = barrier_error <= SOLVED * self.parameter || self.held >= LONGEST_HOLD;
        if is_progress && (self.is_free || is_solved) {
            self.errors.rotate_left(1);
            self.errors[REMEMBERED - 1] = error;
            self.is_free = true;
        } else if self.is_free && self.held < MOST_SETBACKS {
            self.held += 1;
            return true;
        } else if self.is_free {
            self.hold(complementarity);
        } else if is_solved {
            self.lower();
        } else {
            self.held += 1;
            return false;
        }
        self.held = 0;
        true
    }

    pub fn forget(&mut self) {
        self.errors.fill(f64::INFINITY);
    }

    pub fn hold(&mut self, complementarity: f64) {
        (self.parameter, self.is_free) = ((0.8 * complementarity).clamp(LEAST, LARGEST), false);
    }

    /// μ = min(0.2 μ, μ^1.5), as in Wächter and Biegler.
    fn lower(&mut self) {
        self.parameter = (0.2 * self.parameter).min(self.parameter.powf(1.5)).max(LEAST);
    }

    /// Mehrotra's rule: μ = σ mean(w z), with σ = (predicted / mean(w z))³. The floor keeps μ from falling far faster
    /// than the residual, which would trap the iterate at bounds that are inactive at the solution.
    pub fn choose(&mut self, complementarity: f64, predicted: f64, residual: f64, is_convex: bool) {
        let centring = (predicted / complementarity).powi(3).clamp(LEAST_CENTRING, 1.0);
        let fastest = if is_convex { FASTEST_FALL } else { 1.0 } * complementarity;
        let floor = (RESIDUAL_SHARE * residual * (residual / SMALL_RESIDUAL).min(1.0)).min(fastest);
        self.parameter = (centring * complementarity).max(floor).clamp(LEAST, LARGEST);
    }

    /// The fraction-to-the-boundary parameter τ = max(0.99, 1 - μ), kept below 1.
    pub fn boundary_fraction(&self) -> f64 {
        (1.0 - self.parameter).clamp(0.99, 1.0 - 1e-8)
    }
}
