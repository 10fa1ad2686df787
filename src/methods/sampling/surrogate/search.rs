//! The state of the search, and each thing that it can do.

use super::archive::{Archive, Sample, window};
use super::stencil::{Stencil, sample_axes};
use super::survey::{SHORT, Survey};
use crate::linalg::kernels::dot;
use crate::oracle::{Multipliers, Oracle, Point, Stop, Want};
use crate::steps::interpolation::{Goal, Merit, Model, Region, farthest_along};

/// The shares of the predicted fall below which a step has failed, and above which it is good.
const POOR_RATIO: f64 = 0.1;
const GOOD_RATIO: f64 = 0.7;
/// After a good step, the radius is this many times its length.
const GROWTH: f64 = 2.0;
/// After a failed one, this share of its length; or of the radius, if the samples may be to blame.
const SHRINKAGE: f64 = 0.6;
const SHRINKAGE_IN_DOUBT: f64 = 0.7;
/// The least that is kept of the radius after a step that succeeded and was not short, and after any step.
const FAIR_SHRINKAGE: f64 = 0.7;
const GOOD_SHRINKAGE: f64 = 0.7;
const LEAST_FACTOR: f64 = 0.2;
/// What is kept of it when the model sees no step worth taking.
const REFINEMENT: f64 = 0.1;
/// The growth of a region that is too small for the noise.
const NOISE_GROWTH: f64 = 1.1;
const EXPLORATION_LENGTH: f64 = 0.7;
/// The share of the way to the curvature's shape that the region goes at each evaluation.
const SHAPING: f64 = 0.2;
const SHAPING_OF_FIT: f64 = 0.1;
const SHAPING_UNDER_CONSTRAINTS: f64 = 0.1;
/// Curvature below these shares of the predicted fall and of the model's error has no say in the shape.
const SHAPE_FLOOR: f64 = 0.5;
const SHAPE_ERROR: f64 = 0.3;
/// The region lengthens along a good step, and shortens along one that met a value far beyond the model's range.
const GOOD_STRETCH: f64 = 1.0;
const WILD_STRETCH: f64 = 0.5;
const WILD: f64 = 30.0;
/// No variable ranges further than so many times its size, its interval, or the share of its size that another does.
const WIDEST_IN_SIZES: f64 = 10.0;
const WIDEST_IN_INTERVALS: f64 = 3.0;
const MOST_ELONGATION: f64 = 1e7;
/// After this many steps in a row have reached the fence and succeeded, the next one ignores it.
const FENCE_TRIALS: f64 = 3.0;
/// How many times a variable the search may fail at a fence before the region is halved.
const FENCE_PATIENCE: f64 = 1.0;
/// A restart's first steps are within this factor of the usual ones, at random, so that it meets new points.
const RESTART_RANGE: f64 = 3.0;

pub struct Search {
    archive: Archive,
    region: Region,
    model: Model,
    merit: Merit,
    /// Each variable's size as the first samples showed it.
    sizes: Vec<f64>,
    has_failed: bool,
    successes_at_fence: usize,
}

/// How an evaluation changes the region: its radius, and its extent along the step.
struct Resizing {
    radius: f64,
    along_step: f64,
}

impl Search {
    pub async fn new(oracle: &mut Oracle, start: Point) -> Result<Self, Stop> {
        Self::around(oracle, Sample::new(start), None).await
    }

    async fn around(oracle: &mut Oracle, centre: Sample, sizes: Option<Vec<f64>>) -> Result<Self, Stop> {
        let (n, outputs) = (oracle.dimension(), centre.outputs.len());
        let (samples, squares) = (window(n), n.saturating_mul(n));
        let for_samples = samples.saturating_mul(samples.saturating_add(outputs)).saturating_mul(16);
        oracle.ensure_available(for_samples.saturating_add(squares.saturating_mul(outputs + 24)))?;
        let goal = Goal {
            residuals: Some(centre.point.residuals().len()).filter(|&count| count > 0),
            loss: oracle.loss(),
            lower: oracle.limits().lower.clone(),
            upper: oracle.limits().upper.clone(),
        };
        let mut archive = Archive::new(centre);
        let Stencil { sizes, widths } = sample_axes(oracle, &mut archive, &goal, sizes).await?;
        let mut search = Self {
            archive,
            region: Region::new(&widths),
            model: Model::new(n, goal.leading(), outputs),
            merit: Merit::new(goal),
            sizes,
            has_failed: false,
            successes_at_fence: 0,
        };
        if search.merit.goal.constraints() == 0 {
            search.recentre();
        }
        search.report(oracle).await?;
        Ok(search)
    }

    pub fn centre(&self) -> &Point {
        &self.archive.centre.point
    }

    /// Whether the last step fell far short of its prediction.
    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    /// The largest share of its size by which the region lets a variable move.
    pub fn resolution(&self) -> f64 {
        (0..self.sizes.len()).map(|i| self.region.width(i) / self.size(i)).fold(0.0, f64::max)
    }

    fn size(&self, i: usize) -> f64 {
        self.sizes[i].max(self.centre().x()[i].abs())
    }

    /// Fits the model and finds its step.
    pub fn survey(&mut self, oracle: &Oracle) -> Result<Survey, Stop> {
        oracle.check_interruption()?;
        let is_fence_open = self.successes_at_fence >= FENCE_TRIALS as usize;
        Survey::new(oracle, &mut self.archive, &mut self.region, &mut self.model, &mut self.merit, is_fence_open)
    }

    pub async fn step(&mut self, oracle: &mut Oracle, survey: &Survey) -> Result<(), Stop> {
        let fall = self.sample(oracle, survey, &survey.step.coordinates).await?;
        let ratio = fall.map_or(0.0, |fall| (fall + survey.noise) / (survey.step.predicted + survey.noise));
        self.has_failed = fall.is_some() && !(ratio >= POOR_RATIO);
        self.successes_at_fence = if survey.is_fenced && fall.is_some() { self.successes_at_fence + 1 } else { 0 };
        let radius = if ratio >= GOOD_RATIO {
            (GROWTH * survey.length).max(GOOD_SHRINKAGE * (survey.length / SHORT).min(1.0))
        } else if ratio >= POOR_RATIO {
            survey.length.max(FAIR_SHRINKAGE)
        } else if fall.is_none() && survey.is_fenced {
            self.shrinkage_at_fence()
        } else if survey.is_in_doubt() {
            SHRINKAGE_IN_DOUBT
        } else {
            SHRINKAGE * survey.length
        };
        let along_step = if ratio >= GOOD_RATIO && survey.length > 0.9 { GOOD_STRETCH } else { wildness(survey, fall) };
        self.adapt(oracle, survey, &survey.step.coordinates, Resizing { radius: radius.max(LEAST_FACTOR), along_step })?;
        self.report(oracle).await
    }

    /// Samples the direction that is least known, on the side with more room or else with the lower model.
    pub async fn explore(&mut self, oracle: &mut Oracle, survey: &Survey) -> Result<(), Stop> {
        let opposite: Vec<f64> = survey.least_known.iter().map(|entry| -entry).collect();
        let sides = [farthest_along(&survey.least_known, &survey.walls)?, farthest_along(&opposite, &survey.walls)?];
        let sides = sides.map(|u| u.iter().map(|u| u * EXPLORATION_LENGTH).collect::<Vec<f64>>());
        let reach = sides.each_ref().map(|u| dot(u, &survey.least_known).abs());
        let merit = sides.each_ref().map(|u| self.merit.value(&self.model.polynomials().evaluate(u).0));
        let is_second = reach[1] > 2.0 * reach[0] || (2.0 * reach[1] > reach[0] && merit[1] < merit[0]);
        let coordinates = &sides[usize::from(is_second)];
        let fall = self.sample(oracle, survey, coordinates).await?;
        let radius = if fall.is_some() { 1.0 } else { SHRINKAGE_IN_DOUBT };
        self.adapt(oracle, survey, coordinates, Resizing { radius, along_step: wildness(survey, fall) })?;
        self.report(oracle).await
    }

    pub fn refine(&mut self, oracle: &Oracle, survey: &Survey) {
        // Curvature falls as the square of the radius, and must stay above the noise.
        let least = if oracle.is_noisy() { 0.9 / survey.signal().sqrt() } else { 0.0 };
        self.region.scale(REFINEMENT.max(least));
    }

    /// If there is more noise than was thought, the samples near the centre are mostly that, so it begins again.
    pub async fn measure_noise(&mut self, oracle: &mut Oracle) -> Result<(), Stop> {
        let centre = self.centre().clone();
        let before = oracle.precision(centre.objective());
        oracle.measure_noise(&centre).await?;
        if oracle.is_noisy() && oracle.precision(centre.objective()) > 10.0 * before {
            self.restart(oracle).await?;
        }
        Ok(())
    }

    pub async fn restart(&mut self, oracle: &mut Oracle) -> Result<(), Stop> {
        oracle.note(|| "restarting with a wide region, as noise hides any further descent".into());
        let factor = RESTART_RANGE.powf(oracle.random().signed());
        let sizes = (0..self.sizes.len()).map(|i| factor * self.size(i)).collect();
        let fresh = Self::around(oracle, self.archive.centre.clone(), Some(sizes)).await?;
        *self = Self { sizes: std::mem::take(&mut self.sizes), ..fresh };
        Ok(())
    }

    /// Reports the last iterate, for the verdict.
    pub async fn finish(&self, oracle: &mut Oracle, survey: &Survey) -> Result<(), Stop> {
        if survey.step.is_blocked && !oracle.best().is_some_and(|best| oracle.is_feasible(best)) {
            return Err(oracle.infeasible(self.centre()));
        }
        self.report(oracle).await
    }

    async fn report(&self, oracle: &mut Oracle) -> Result<(), Stop> {
        let multipliers = Multipliers { constraints: self.merit.multipliers.clone(), bounds: Vec::new() };
        let multipliers = Some(&multipliers).filter(|it| !it.constraints.is_empty());
        oracle.advance_at_resolution(self.centre(), multipliers, self.resolution()).await
    }

    /// Evaluates a point of the region, and makes it the centre if it is better. Returns the fall in the merit, or
    /// None if the point failed or was not new.
    async fn sample(&mut self, oracle: &mut Oracle, survey: &Survey, coordinates: &[f64]) -> Result<Option<f64>, Stop> {
        let mut x = self.region.offset(coordinates);
        for (i, (x, centre)) in x.iter_mut().zip(self.centre().x()).enumerate() {
            // Rounding must not leave a variable just off the bound that the step took it to.
            let (lower, upper, contact) = (oracle.bounds().lower(i), oracle.bounds().upper(i), 1e-10 * self.region.width(i));
            *x = match *x + centre {
                x if x <= lower + contact => lower,
                x if x >= upper - contact => upper,
                x => x,
            };
        }
        if self.archive.contains(&x) {
            return Ok(None);
        }
        let Some(sample) = oracle.evaluate(&x, Want::Values).await?.map(Sample::new) else {
            self.archive.failures.push(x);
            return Ok(None);
        };
        let fall = survey.merit - self.merit.value(&sample.outputs);
        self.archive.add(sample, fall > 0.0);
        Ok(Some(fall))
    }

    /// A failure at the fence turns it, and it takes about one for each variable to learn its direction.
    fn shrinkage_at_fence(&self) -> f64 {
        0.5_f64.powf((FENCE_PATIENCE * self.sizes.len() as f64).recip())
    }

    fn adapt(&mut self, oracle: &Oracle, survey: &Survey, step: &[f64], resizing: Resizing) -> Result<(), Stop> {
        let shaping = match (self.merit.goal.residuals, self.merit.goal.constraints()) {
            (Some(_), _) => SHAPING_OF_FIT,
            (None, 0) => SHAPING,
            (None, _) => SHAPING_UNDER_CONSTRAINTS,
        };
        let floor = SHAPE_FLOOR * survey.step.predicted.max(0.0) + SHAPE_ERROR * survey.error;
        self.region.stretch(step, resizing.along_step);
        self.region.reshape(&survey.step.hessian, floor, shaping)?;
        let is_drowned = oracle.is_noisy() && survey.signal() < 1.0;
        self.region.scale(if is_drowned && resizing.along_step >= 1.0 { resizing.radius.max(NOISE_GROWTH) } else { resizing.radius });

        let n = self.sizes.len();
        let finest = (0..n).map(|i| self.region.width_alone(i) / self.size(i)).fold(f64::INFINITY, f64::min);
        for i in 0..n {
            let by_size = (MOST_ELONGATION * finest).min(WIDEST_IN_SIZES) * self.size(i);
            let interval = oracle.bounds().upper(i) - oracle.bounds().lower(i);
            self.region.confine(i, by_size.min(WIDEST_IN_INTERVALS * interval));
        }
        oracle.note(|| format!("res {:.1e} len {:.2} pred {:.1e} err {:.1e} spread {:.1e} curv {:.1e} factor {:.2} fenced {}", self.resolution(), survey.length, survey.step.predicted, survey.error, survey.spread, survey.curvature, resizing.radius, survey.is_fenced));
        Ok(())
    }

    /// Moves the centre to the sample of least merit.
    fn recentre(&mut self) {
        let merit = |sample: &Sample| self.merit.value(&sample.outputs);
        let others = &self.archive.others;
        let best = (0..others.len()).min_by(|&a, &b| merit(&others[a]).total_cmp(&merit(&others[b])));
        if let Some(best) = best.filter(|&best| merit(&others[best]) < merit(&self.archive.centre)) {
            self.archive.recentre(best);
        }
    }
}

/// How much of its extent the region keeps along a step that brought this fall.
fn wildness(survey: &Survey, fall: Option<f64>) -> f64 {
    let range = survey.step.predicted + survey.curvature + survey.slope + survey.noise;
    if fall.is_some_and(|fall| -fall > WILD * range) { WILD_STRETCH } else { 1.0 }
}
