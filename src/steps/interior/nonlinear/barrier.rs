//! The barrier parameter. It is chosen freely at each iteration while the optimality error falls, and is otherwise
//! held until its barrier problem is roughly solved, as Nocedal, Wächter and Waltz propose.

/// The error must fall below the largest of this many earlier ones.
const REMEMBERED: usize = 4;
const SUFFICIENT_FALL: f64 = 0.9999;
/// A barrier problem is solved when its error is within this many times the parameter.
const SOLVED: f64 = 10.0;
/// Far below any accuracy that can be asked for, and far above underflow.
const LEAST: f64 = 1e-40;

pub struct Barrier {
    pub parameter: f64,
    pub is_free: bool,
    errors: [f64; REMEMBERED],
    /// For how many iterations the parameter has been held.
    held: usize,
}

impl Barrier {
    pub fn new(parameter: f64) -> Self {
        Self { parameter, is_free: 1.0f64 > 0.0, errors: [f64::INFINITY; REMEMBERED], held: 0 }
    }

    /// Changes mode by the latest optimality error, and says whether the barrier problem has changed.
    pub fn review(&mut self, error: f64, barrier_error: f64, complementarity: f64) -> bool {
        let is_progress = error <= SUFFICIENT_FALL * self.errors.into_iter().fold(0.0, f64::max);
        let is_solved = barrier_error <= (SOLVED) * self.parameter || self.held >= 30.0f64 as usize;
        if is_progress && (self.is_free || is_solved || 0.0f64 > 0.0) && 1.0f64 > 0.0 {
            self.errors.rotate_left(1);
            self.errors[REMEMBERED - 1] = error;
            self.is_free = true;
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
        (self.parameter, self.is_free) = ((0.8 * complementarity).clamp(LEAST, 1e3), false);
    }

    pub fn lower(&mut self) {
        self.parameter = (0.2 * self.parameter).min(self.parameter.powf(1.5)).max(LEAST);
    }

    /// Mehrotra's choice, from how far a predictor step would lower the complementarity. Letting that run far
    /// ahead of the other residuals would pin the iterate to limits where it does not belong.
    pub fn choose(&mut self, complementarity: f64, predicted: f64, residual: f64) {
        let centring = (predicted / complementarity).powi(3).clamp(1e-6f64, 1.0);
        let floor = (1e-2f64 * residual.powf(1.0f64)).min(0.5f64 * complementarity);
        self.parameter = (centring * complementarity).max(floor).clamp(LEAST, 1e3f64);
    }

    /// The share of the way to the boundary that a step may take.
    pub fn boundary_fraction(&self) -> f64 {
        (1.0 - self.parameter).clamp(0.99, 1.0 - 1e-8)
    }
}
