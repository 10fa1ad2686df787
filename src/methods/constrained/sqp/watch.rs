//! Noticing when the iteration gets nowhere.

use crate::oracle::{Oracle, Point};

/// A violation has fallen if it is below this share of what it was.
const PROGRESS: f64 = 0.9;
/// Elastic steps in a row that may pass without the violation falling.
const ELASTIC_PATIENCE: f64 = 8.0;
/// Restorations that may follow each other without the violation at their start falling.
const MOST_RESTORATIONS: usize = 3;
/// Iterations that may pass without a new best point, beside two for each variable.
const WANDERING: f64 = 100.0;

#[derive(Default)]
pub struct Watch {
    least_violation: f64,
    idle_steps: usize,
    restored_from: f64,
    restorations: usize,
    /// The objective and the violation of the best point, and the iterations since they last changed much.
    best: (f64, f64),
    barren_steps: usize,
}

impl Watch {
    /// Whether elastic steps have stopped reducing the violation.
    pub fn is_stuck(&mut self, oracle: &Oracle, here: &Point, is_elastic: bool) -> bool {
        if !is_elastic || self.idle_steps == 0 || here.violation() < PROGRESS * self.least_violation {
            (self.least_violation, self.idle_steps) = (here.violation(), 0);
        }
        self.idle_steps += 1;
        self.idle_steps > ELASTIC_PATIENCE as usize && !oracle.is_feasible(here)
    }

    pub fn allows_restoration(&mut self, from: &Point) -> bool {
        self.restorations = if from.violation() < PROGRESS * self.restored_from { 1 } else { self.restorations + 1 };
        (self.restored_from, self.idle_steps) = (from.violation(), 0);
        self.restorations <= MOST_RESTORATIONS
    }

    /// Whether the best point has stayed as it is for very long.
    pub fn is_wandering(&mut self, oracle: &Oracle) -> bool {
        let Some(best) = oracle.best() else { return false };
        let has_improved = match oracle.is_feasible(best) {
            true => (best.objective() - self.best.0).abs() > oracle.options().tolerance * best.objective().abs(),
            false => best.violation() < PROGRESS * self.best.1,
        };
        if has_improved || self.barren_steps == 0 {
            (self.best, self.barren_steps) = ((best.objective(), best.violation()), 0);
        }
        self.barren_steps += 1;
        self.barren_steps > WANDERING as usize + 2 * oracle.dimension()
    }
}
