//! Learns the variables' units from the steps of a solve that proves slow.
//!
//! In the best units, each variable's steps are as large as the changes of its slope. A few pairs cannot make up for
//! units that are far from those, so now and then a run of iterations is surveyed.

use crate::linalg::memory::{try_collect, try_filled};
use crate::oracle::{Oracle, Point, Stop};
use crate::steps::trust_region::sizes::Units;

/// Surveys end at this iteration and at its doubles, so that a quick solve pays for none.
const FIRST_END: usize = 64;
const LENGTH: usize = 16;
/// New units cost the history, so they must narrow the angle between steps and changes by this factor.
const LEAST_GAIN: f64 = 3.0;
/// A variable's slope must follow its own steps this well. Otherwise the trouble is coupling, which no units mend.
const LEAST_CORRELATION: f64 = 0.4;
/// This share of the mean is added to each sum, so that a variable that has hardly moved keeps its unit.
const PRIOR: f64 = 1e-3;

#[derive(Default)]
pub struct Survey {
    iterations: usize,
    /// For each variable, sums over the normalised pairs of s s, y y and s y. Empty between surveys.
    sums: Vec<[f32; 3]>,
}

impl Survey {
    /// Takes note of a step, and says whether the units have been changed.
    #[inline]
    pub fn observe(&mut self, oracle: &Oracle, before: &Point, here: &Point, units: &mut Units) -> Result<bool, Stop> {
        self.iterations += 1;
        let end = self.iterations.next_power_of_two().max(FIRST_END);
        if end - self.iterations >= LENGTH {
            return Ok(false);
        }
        if end - self.iterations == LENGTH - 1 {
            oracle.ensure_available(3 * oracle.dimension())?;
            self.sums = try_filled(oracle.dimension(), [0.0; 3])?;
        }
        self.add(oracle, before, here, units);
        if self.iterations == end { self.conclude(oracle, units) } else { Ok(false) }
    }

    fn add(&mut self, oracle: &Oracle, before: &Point, here: &Point, units: &Units) {
        let (x, gradient, last_x, last_gradient) = (here.x(), here.gradient(), before.x(), before.gradient());
        let pair = |index: usize| {
            let (step, share) = (x[index] - last_x[index], units.share(index));
            // A variable that rests on a bound tells nothing.
            let change = if step == 0.0 { 0.0 } else { gradient[index] - last_gradient[index] };
            [step / share, change * share / units.steepest]
        };
        let squares = (0..x.len()).map(pair).fold([0.0; 2], |sum, [s, y]| [sum[0] + s * s, sum[1] + y * y]);
        let norms = oracle.reducer().sum(squares).map(f64::sqrt);
        if norms.iter().all(|norm| norm.is_normal()) {
            for (index, sums) in self.sums.iter_mut().enumerate() {
                let [s, y] = [0, 1].map(|k| (pair(index)[k] / norms[k]) as f32);
                *sums = [sums[0] + s * s, sums[1] + y * y, sums[2] + s * y];
            }
        }
    }

    fn conclude(&mut self, oracle: &Oracle, units: &mut Units) -> Result<bool, Stop> {
        let sums = std::mem::take(&mut self.sums);
        let prior = PRIOR * LENGTH as f64 / oracle.global_dimension() as f64;
        let roots = sums.iter().map(|sums| [0, 1].map(|k| (f64::from(sums[k]) + prior).sqrt()));
        let overlap = roots.clone().map(|[step, change]| step * change).sum();
        let correlations =
            sums.iter().filter(|sums| sums[1] > 0.0).map(|[ss, yy, sy]| f64::from(sy * (ss / yy).sqrt()));
        let [overlap, correlation] = oracle.reducer().sum([overlap, correlations.sum()]).map(|sum| sum / LENGTH as f64);
        let is_better = LEAST_GAIN * overlap < 1.0 && correlation > LEAST_CORRELATION;
        if is_better {
            oracle.note(|| "the variables' units are learnt anew".into());
            units.shares = try_collect(
                roots.enumerate().map(|(index, [step, change])| units.share(index) * (step / change).sqrt()),
            )?;
        }
        Ok(is_better)
    }
}
