//! The choice of what to do next, and of when to stop.

use super::search::Search;
use super::survey::Survey;
use crate::oracle::{Oracle, Point};

/// A predicted fall below this share of the noise is not worth an evaluation.
const FUTILE: f64 = 0.1;
/// The functions count as smooth over a region in which the model's error is below this share of its variation.
const SMOOTH: f64 = 0.01;
/// A search ends after this many iterations a variable that add nothing, beyond rounding, to its descent so far: the
/// first if it stays in one place, as at a degenerate minimum, and the second if not, as along an asymptote.
const CRAWL_IN_PLACE: usize = 5;
const LONGEST_CRAWL: usize = 200;
/// Below this share of the descent, noise is too slight to have hidden a better valley.
const SLIGHT_NOISE: f64 = 1e-10;
/// Only a region this small, relative to the variables' sizes, can show that a minimum has been found.
const SETTLED_RESOLUTION: f64 = 1e-3;
/// A smooth function's error falls at least in proportion to the radius. If the region has shrunk by the first
/// factor, and the error by less than the second, noise is suspected.
const SHRUNK: f64 = 30.0;
const ERROR_FALL: f64 = 10.0;
/// Under noise, a search ends after this many iterations a variable without a clear gain.
const PATIENCE: f64 = 4.0;
/// A gain of this many standard deviations is clear.
const CLEAR_GAIN: f64 = 3.0;
/// The searches that may follow one another without a clear gain.
const RESTARTS: usize = 4;

pub enum Plan {
    /// Evaluate the model's minimum.
    Step,
    /// Evaluate where the model knows least.
    Explore,
    /// Shrink the region, as the model has nothing more to offer in it.
    Refine,
    MeasureNoise,
    /// Begin again from the best point, with a wide region.
    Restart,
    Finish,
}

#[derive(Default)]
pub struct Planner {
    /// The explorations since anything else was done.
    explorations: usize,
    /// The merit at the last clear gain, and the iterations at the level of the noise and the restarts since.
    record: Option<f64>,
    idle: usize,
    restarts: usize,
    /// The resolution and the model's error when they were last compared.
    checkpoint: (f64, f64),
    crawl: Crawl,
    /// The merit at the last restart from a fence.
    fenced_at: Option<f64>,
}

/// The time since the merit last fell by more than the rounding of the whole descent.
#[derive(Default)]
struct Crawl {
    merit: f64,
    iterations: usize,
    /// Where the centre has lingered, and for how many of those iterations.
    place: Option<Point>,
    in_place: usize,
}

impl Planner {
    pub fn next(&mut self, oracle: &Oracle, search: &Search, survey: &Survey) -> Plan {
        let plan = self.choose(oracle, search, survey);
        self.explorations = if matches!(plan, Plan::Explore) { self.explorations + 1 } else { 0 };
        if matches!(plan, Plan::Restart | Plan::MeasureNoise) {
            (self.idle, self.checkpoint) = (0, (0.0, 0.0));
        }
        plan
    }

    fn choose(&mut self, oracle: &Oracle, search: &Search, survey: &Survey) -> Plan {
        let (n, is_noisy) = (oracle.dimension(), oracle.is_noisy());
        let is_drowned = !(survey.signal() >= 1.0);
        if self.record.is_none_or(|record| survey.merit < record - CLEAR_GAIN * survey.noise) {
            (self.record, self.idle, self.restarts) = (Some(survey.merit), 0, 0);
        }
        self.idle += usize::from(is_drowned);
        if self.suspects_noise(search.resolution(), survey) && !is_drowned {
            return Plan::MeasureNoise;
        }

        let is_futile = !(survey.step.predicted > if is_noisy { FUTILE } else { 1.0 } * survey.noise);
        let is_near = is_futile || survey.is_short();
        let allowed = if is_near { n } else { 1 };
        if (is_near || search.has_failed()) && self.explorations < allowed && survey.is_in_doubt() {
            return Plan::Explore;
        }
        let is_crawling = self.is_crawling(oracle, search, survey);
        let is_exhausted = search.has_collapsed() || is_crawling || self.idle as f64 > PATIENCE * (n + 1) as f64;
        if is_noisy && is_exhausted && !is_crawling {
            if oracle.noise().is_stale(search.centre().objective()) {
                return Plan::MeasureNoise;
            }
            self.restarts += 1;
            let is_slight = oracle.found_noise().is_some_and(|noise| noise < SLIGHT_NOISE * descent(oracle, survey));
            return if self.restarts <= RESTARTS && !is_slight { Plan::Restart } else { Plan::Finish };
        }
        if is_exhausted || is_settled(oracle, search, survey, is_futile) || (is_futile && is_drowned && !is_noisy) {
            return if survey.is_fenced && self.may_leave_fence(oracle, survey) { Plan::Restart } else { Plan::Finish };
        }
        match (is_futile, is_drowned) {
            (false, _) => Plan::Step,
            (true, false) => Plan::Refine,
            (true, true) => Plan::Explore,
        }
    }

    fn is_crawling(&mut self, oracle: &Oracle, search: &Search, survey: &Survey) -> bool {
        let crawl = &mut self.crawl;
        if (survey.merit - crawl.merit).abs() > f64::EPSILON * descent(oracle, survey) {
            *crawl = Crawl { merit: survey.merit, ..Crawl::default() };
        }
        if !crawl.place.as_ref().is_some_and(|place| oracle.are_near(place, search.centre())) {
            (crawl.place, crawl.in_place) = (Some(search.centre().clone()), 0);
        }
        (crawl.iterations, crawl.in_place) = (crawl.iterations + 1, crawl.in_place + 1);
        let rounds = |iterations: usize| iterations / (oracle.dimension() + 1);
        // The merit of a far start dwarfs all later progress, so the region must have closed in as well.
        let is_level = survey.slope + survey.curvature <= oracle.options().tolerance * descent(oracle, survey);
        let has_closed_in = is_level && search.resolution() <= SETTLED_RESOLUTION && search.has_failed();
        (rounds(crawl.in_place) >= CRAWL_IN_PLACE && has_closed_in) || rounds(crawl.iterations) >= LONGEST_CRAWL
    }

    /// A fence is only a guess, and the failures may be an island, so the search restarts for as long as that pays.
    fn may_leave_fence(&mut self, oracle: &Oracle, survey: &Survey) -> bool {
        let worthwhile = oracle.verdict_resolution() * descent(oracle, survey);
        self.fenced_at.replace(survey.merit).is_none_or(|last| survey.merit < last - worthwhile)
    }

    fn suspects_noise(&mut self, resolution: f64, survey: &Survey) -> bool {
        let (then, error_then) = self.checkpoint;
        let has_shrunk = resolution * SHRUNK < then;
        if has_shrunk || resolution > then {
            self.checkpoint = (resolution, survey.error);
        }
        let is_rough = survey.error > SMOOTH * (survey.slope + survey.curvature);
        has_shrunk && is_rough && survey.error * ERROR_FALL > error_then && survey.error > ERROR_FALL * survey.noise
    }
}

fn descent(oracle: &Oracle, survey: &Survey) -> f64 {
    (oracle.first_objective() - survey.merit).abs()
}

/// Whether the minimum is known to the tolerance. The size of x does not prove that, as it may overstate the scale on
/// which the functions change: so the model must be accurate too, or else the merit all but constant.
fn is_settled(oracle: &Oracle, search: &Search, survey: &Survey, is_futile: bool) -> bool {
    let (resolution, tolerance) = (search.resolution(), 0.1 * oracle.verdict_resolution());
    let variation = survey.slope + survey.curvature;
    let negligible = oracle.options().tolerance * descent(oracle, survey).max(survey.merit.abs());
    let stiffness = survey.curvature + SMOOTH * survey.slope;
    let uncertainty = if survey.is_fenced { 1.0 } else { survey.length + survey.spread * survey.error / stiffness };
    let remaining = survey.step.predicted + survey.spread * survey.error * (survey.spread * survey.error / stiffness);
    let is_located = survey.error <= SMOOTH * variation
        && resolution * uncertainty <= tolerance
        && resolution <= SETTLED_RESOLUTION.max(tolerance)
        && (survey.is_fenced || remaining <= negligible + survey.noise || negligible == 0.0)
        && (is_futile || survey.is_short() || survey.is_fenced);
    let is_level = resolution <= oracle.final_resolution()
        && variation <= oracle.options().tolerance * descent(oracle, survey)
        && (search.has_failed() || survey.is_fenced);
    (is_located || is_level) && (is_futile || oracle.is_feasible(search.centre()))
}
