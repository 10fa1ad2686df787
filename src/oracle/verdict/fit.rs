//! The verdict on a fit with at most bounds. The Gauss-Newton step tells what remains to gain, whatever the units,
//! and costs no evaluation. Where it cannot tell, as at a saddle or where a singular Jacobian meets a residual that
//! does not vanish, the verdict on smooth problems decides.

use super::Verdict;
use crate::linalg::kernels::larger;
use crate::linalg::least_squares::MODEST_WORK;
use crate::linalg::memory::{OutOfMemory, try_resize};
use crate::oracle::{Linearisation, Oracle, Point, Stop};

/// A residual is exact to within so many times the effect of rounding x.
const ROUNDINGS: f64 = 2.0;
/// The relative error of a Jacobian by central differences.
const DIFFERENCED: f64 = 1e-10;
/// Forward differences locate a minimum to this share of the root of the tolerance, as samples do.
const ROUGH_RESOLUTION: f64 = 0.01;
const WITHIN_TOLERANCE: &str = "what remains to gain is within the tolerance";
const WITHIN_PRECISION: &str = "what remains to gain is below the residuals' precision";

#[derive(Default)]
pub struct State {
    /// The last point at which the Jacobian's columns were found to be far from dependent.
    well_conditioned: Option<Point>,
    /// Whether the running method factors the Jacobian itself.
    is_factoring: bool,
}

/// What the Gauss-Newton step would do.
struct Remainder {
    /// Less what lies within the rounding errors of the residuals.
    decrease: f64,
    /// The largest change of a variable, relative to its value and relative to its size.
    change: f64,
    distance: f64,
    is_any_held: bool,
}

impl Oracle {
    /// Reports an iterate of a least-squares method, and leaves the model loaded there. True means: leave the loop.
    pub async fn converged_fit(&mut self, here: &Point, model: &mut Linearisation) -> Result<bool, Stop> {
        self.record(here, None).await?;
        self.verdict.fit.is_factoring = true;
        model.load(self, here)?;
        let remainder = if self.may_be_near(here, model) { self.remainder_of_fit(here, model)? } else { None };
        if let Some(remainder) = &remainder
            && self.passes_roughly(here, remainder, model)
        {
            if !remainder.is_any_held {
                self.verdict.fit.well_conditioned = Some(here.clone());
            }
            self.prefer_for_its_jacobian(here, 0.0);
            let verdict = self.pass_fit(here, model, WITHIN_TOLERANCE);
            return self.conclude(here, Some(verdict));
        }
        let Some((reason, remainder)) = remainder.and_then(|it| Some((self.passes(here, &it)?, it))) else {
            return self.conclude(here, None);
        };
        if !remainder.is_any_held && model.system.is_well_conditioned() {
            self.verdict.fit.well_conditioned = Some(here.clone());
        }
        if !self.fits_exactly(here, model) && (self.has_rough_derivatives() || self.may_be_saddle(here, model)) {
            // The inquest looks closer.
            return Ok(true);
        }
        let verdict = self.pass_fit(here, model, reason);
        self.conclude(here, Some(verdict))
    }

    /// Whether the verdict has seen that the data determine every parameter at this point.
    pub fn has_determined_parameters(&self, point: &Point) -> bool {
        self.verdict.fit.well_conditioned.as_ref().is_some_and(|seen| seen.is(point))
    }

    /// Other methods may be chosen because a factorisation is too dear, so they are not made to pay for one.
    pub(super) async fn test_fit(&mut self, here: &Point) -> Result<Option<Verdict>, Stop> {
        self.test_smooth(here).await
    }

    pub(super) async fn inquest_on_fit(&mut self, here: &Point) -> Result<Verdict, Stop> {
        let mut model = Linearisation::default();
        // Without the time or the memory for a factorisation, the other verdict still has its say.
        let remainder = model.load(self, here).and_then(|()| {
            if !self.verdict.fit.is_factoring && model.system.work()? > MODEST_WORK {
                return Ok(None);
            }
            if !self.problem().supplies_all_derivatives() {
                model.system.set_accuracy(DIFFERENCED);
            }
            self.remainder_of_fit(here, &mut model)
        });
        let Ok(Some(remainder)) = remainder else { return self.inquest_on_smooth(here).await };
        let mut passes = |oracle: &Self| {
            let is_lost = model.is_imperceptible(oracle, here, remainder.decrease);
            oracle.passes(here, &remainder).or(is_lost.then_some(WITHIN_PRECISION))
        };
        let mut reason = passes(self);
        // Differences have had the noise measured already, though perhaps far away.
        let is_unknown = self.problem().supplies_all_derivatives() || self.noise().is_stale(here.objective());
        if reason.is_none() && is_unknown && self.measure_noise(here).await? {
            reason = passes(self);
        }
        let Some(reason) = reason else { return self.inquest_on_smooth(here).await };
        if !self.fits_exactly(here, &model)
            && self.may_be_saddle(here, &mut model)
            && let Verdict::Resume(better) = self.inquest_on_smooth(here).await?
            && !model.is_imperceptible(self, here, here.objective() - better.objective())
        {
            return Ok(Verdict::Resume(better));
        }
        Ok(self.pass_fit(here, &mut model, reason))
    }

    /// An earlier point may have a lower objective by the luck of rounding. This one is the more accurate.
    fn pass_fit(&mut self, here: &Point, model: &mut Linearisation, reason: &'static str) -> Verdict {
        let gain = self.best().map_or(0.0, |best| here.objective() - best.objective());
        if gain > 0.0 && model.is_imperceptible(self, here, gain) {
            self.best = Some(here.clone());
        }
        Verdict::Converged(here.clone(), reason)
    }

    /// A sample that is lower only by its error, or by rounding, must not take the place of the point
    /// that has the Jacobian for the covariance.
    pub(super) fn prefer_for_its_jacobian(&mut self, point: &Point, error: f64) {
        /// Residuals are rounded as the data are, so they may blur this share of the objective.
        const BLUR: f64 = 2e-12;
        let allowed = error + BLUR * point.objective();
        if self.best().is_some_and(|best| point.objective() - best.objective() <= allowed) {
            self.best = Some(point.clone());
        }
    }

    fn passes(&self, here: &Point, remainder: &Remainder) -> Option<&'static str> {
        let (tolerance, objective) = (self.options().tolerance, here.objective());
        let (fine, finest) = (tolerance * tolerance.sqrt(), tolerance * tolerance);
        if remainder.decrease <= finest * objective
            || (remainder.decrease <= fine * objective && remainder.change <= tolerance)
            || (objective <= finest * self.first_objective() && remainder.distance <= fine)
        {
            Some(WITHIN_TOLERANCE)
        } else {
            (remainder.decrease <= 0.5 * f64::EPSILON * objective).then_some(WITHIN_PRECISION)
        }
    }

    /// Forward differences settle it at the resolution of values, unless the columns are nearly dependent. Noise cannot
    /// deceive here: it would not leave every column at right angles to the residuals.
    fn passes_roughly(&self, here: &Point, remainder: &Remainder, model: &mut Linearisation) -> bool {
        let tolerance = self.options().tolerance;
        self.has_rough_derivatives()
            && remainder.decrease <= tolerance * tolerance.sqrt() * here.objective()
            && remainder.distance <= ROUGH_RESOLUTION * tolerance.sqrt()
            && model.system.is_well_conditioned()
            && !self.may_be_saddle(here, model)
    }

    /// A screen that saves a factorisation: a move of all variables gains at least what a move of one does.
    fn may_be_near(&self, here: &Point, model: &Linearisation) -> bool {
        let (tolerance, objective) = (self.options().tolerance, here.objective());
        let gain =
            here.gradient().iter().zip(model.system.lengths()).enumerate().fold(0.0, |most, (j, (slope, length))| {
                let room = self.bounds().room(j, here.x()[j], -slope);
                larger(most, 0.5 * (slope / length).powi(2).min(slope.abs() * room))
            });
        let rounding = (ROUNDINGS * model.rounding_bound(here.x())).powi(2);
        gain <= (tolerance * tolerance.sqrt() + f64::EPSILON) * objective + rounding
            || objective <= tolerance * tolerance * self.first_objective()
    }

    fn remainder_of_fit(&self, here: &Point, model: &mut Linearisation) -> Result<Option<Remainder>, OutOfMemory> {
        let (x, gradient) = (here.x(), here.gradient());
        let mut remainder = Remainder { decrease: 0.0, change: 0.0, distance: 0.0, is_any_held: false };
        try_resize(&mut model.remainder, x.len() + model.residuals.len())?;
        let mut include = |j: usize, step: f64| {
            remainder.change = larger(remainder.change, (step / x[j]).abs());
            remainder.distance = larger(remainder.distance, step.abs() / self.size(j, x[j]));
        };
        // A variable that its own slope would carry to a bound can gain no more than the way there.
        let (mut at_bounds, mut is_any_held) = (0.0, false);
        for j in 0..x.len() {
            let (room, length) = (self.bounds().room(j, x[j], -gradient[j]), model.system.lengths()[j]);
            if room * length < (gradient[j] / length).abs() {
                model.system.hold(j, true);
                include(j, room);
                (at_bounds, is_any_held) = (at_bounds + room * gradient[j].abs(), true);
            }
        }
        let mut storage = std::mem::take(&mut model.remainder);
        let (step, errors) = storage.split_at_mut(x.len());
        let is_solved = model.system.factor(0.0)? && model.system.solve(&model.residuals, gradient, step);
        if is_solved {
            step.iter().enumerate().for_each(|(j, &step)| include(j, step));
            model.decrease(step);
            model.rounding_errors(x, errors);
            let beyond_rounding = |(change, error): (&f64, &f64)| larger(0.0, change.abs() - ROUNDINGS * error).powi(2);
            remainder.decrease = at_bounds + 0.5 * model.image.iter().zip(&*errors).map(beyond_rounding).sum::<f64>();
        }
        model.remainder = storage;
        Ok(is_solved.then_some(Remainder { is_any_held, ..remainder }))
    }

    /// Whether the residuals are so near zero that no point can be much better.
    fn fits_exactly(&self, here: &Point, model: &Linearisation) -> bool {
        let (tolerance, rounding) = (self.options().tolerance, ROUNDINGS * model.rounding_bound(here.x()));
        here.objective() <= larger(tolerance.powi(3) * self.first_objective(), rounding * rounding)
    }

    /// Steps are repelled from a saddle, so they end at one only where symmetry confines them: in the Jacobian's null
    /// space, at the start, in a variable that feels no slope, or in two that have stayed equal.
    fn may_be_saddle(&self, here: &Point, model: &mut Linearisation) -> bool {
        /// Twins are looked for among so many neighbours.
        const NEIGHBOURS: usize = 16;
        let (x, system) = (here.x(), &mut model.system);
        let are_twins =
            |i: usize, j: usize| (x[i].abs() - x[j].abs()).abs() <= 1e-12 * x[j].abs() && !system.is_held(i);
        let is_confined = |j: usize| {
            (here.gradient()[j] == 0.0 && x[j] == 0.0) || (j.saturating_sub(NEIGHBOURS)..j).any(|i| are_twins(i, j))
        };
        self.iterations() == 0 || (0..x.len()).any(|j| !system.is_held(j) && is_confined(j)) || !system.has_full_rank()
    }
}
