//! The state of the search, and the actions that a plan chooses from.

use super::archive::{Archive, Sample, window};
use super::model::{Goal, Model, ModelMerit, Region, farthest_along, restoring_step};
use super::model_step::ModelStep;
use super::resizing::{Resizing, period};
use super::stencil::{Stencil, sample_axes};
use crate::linalg::kernels::dot;
use crate::linalg::symmetric::Eigen;
use crate::oracle::{Multipliers, Oracle, Point, Stop, Want, noise};
use crate::verdict::{Judge, infeasible};

/// The factor on the radius when the predicted decrease is negligible.
const REFINEMENT: f64 = 0.1;
/// The length of a geometry-improving step, in radii.
const EXPLORATION_LENGTH: f64 = 0.7;
/// No variable ranges further than so many times its size, or its interval.
const WIDEST_IN_SIZES: f64 = 10.0;
const WIDEST_IN_INTERVALS: f64 = 3.0;
/// Nor by more than this many times the relative width of another, which bounds a variable that has no effect.
const MOST_ELONGATION: f64 = 1e7;
/// After this many successful steps in a row onto the plane of a hidden constraint, the next ignores the plane.
const HIDDEN_CONSTRAINT_TRIALS: usize = 4;
/// A restart's first steps are within this factor of the usual ones, at random, so that it meets new points.
const RESTART_RANGE: f64 = 3.0;
/// The steps toward feasibility that the search may end with. Each gains several digits.
const MOST_RESTORATIONS: usize = 6;

pub struct Search {
    pub(super) archive: Archive,
    region: Region,
    pub(super) model: Model,
    pub(super) merit: ModelMerit,
    /// Each variable's size as the first samples showed it.
    sizes: Vec<f64>,
    /// Where each size counts from.
    origins: Vec<f64>,
    has_failed: bool,
    /// The evaluations since the region was reshaped.
    unshaped: usize,
    successes_at_hidden_constraint: usize,
}

impl Search {
    pub async fn new(oracle: &mut Oracle, judge: &mut Judge, start: Point) -> Result<Self, Stop> {
        Self::around(oracle, judge, Sample::new(start), None).await
    }

    async fn around(
        oracle: &mut Oracle,
        judge: &mut Judge,
        centre: Sample,
        sizes: Option<Vec<f64>>,
    ) -> Result<Self, Stop> {
        let (n, outputs) = (oracle.dimension(), centre.outputs.len());
        let (samples, squares) = (window(n), n.saturating_mul(n));
        let for_samples = samples.saturating_mul(samples.saturating_add(outputs)).saturating_mul(16);
        oracle.ensure_available(for_samples.saturating_add(squares.saturating_mul(3 * outputs + 24)))?;
        let goal = Goal::of(oracle);
        let mut archive = Archive::new(centre);
        let Stencil { sizes, widths } = sample_axes(oracle, &mut archive, &goal, sizes).await?;
        let mut search = Self {
            archive,
            region: Region::new(&widths),
            model: Model::new(n, goal.leading(), outputs),
            merit: ModelMerit::new(goal),
            sizes,
            origins: (0..n).map(|i| oracle.sizes().origin(i)).collect(),
            has_failed: false,
            unshaped: 0,
            successes_at_hidden_constraint: 0,
        };
        if search.merit.goal.constraints() == 0 {
            search.recentre();
        }
        search.report(oracle, judge).await?;
        Ok(search)
    }

    /// Lets the models use a point that was evaluated for another purpose.
    pub fn add(&mut self, point: Point) {
        self.archive.add(Sample::new(point), false);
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
        self.widest(|i| self.fine_size(i))
    }

    /// Whether the region holds hardly any floating-point numbers but the centre.
    pub fn has_collapsed(&self) -> bool {
        !(self.widest(|i| self.centre().x()[i].abs() + f64::EPSILON * self.fine_size(i)) > 4.0 * f64::EPSILON)
    }

    fn widest(&self, unit: impl Fn(usize) -> f64) -> f64 {
        (0..self.sizes.len()).map(|i| self.region.width(i) / unit(i)).fold(0.0, f64::max)
    }

    /// A large start may be only a poor one, so accuracy is judged against the size that a variable has come down to.
    fn fine_size(&self, i: usize) -> f64 {
        self.sizes[i].min(1.0).max(self.offset(i))
    }

    fn size(&self, i: usize) -> f64 {
        self.sizes[i].max(self.offset(i))
    }

    fn offset(&self, i: usize) -> f64 {
        (self.centre().x()[i] - self.origins[i]).abs()
    }

    /// Fits the model and finds its step.
    pub fn propose(&mut self, oracle: &Oracle) -> Result<ModelStep, Stop> {
        oracle.check_interruption()?;
        let ignores_hidden_constraint = self.successes_at_hidden_constraint >= HIDDEN_CONSTRAINT_TRIALS;
        ModelStep::new(
            oracle,
            &mut self.archive,
            &mut self.region,
            &mut self.model,
            &mut self.merit,
            ignores_hidden_constraint,
        )
    }

    pub async fn step(&mut self, oracle: &mut Oracle, judge: &mut Judge, proposal: &ModelStep) -> Result<(), Stop> {
        let fall = self.sample(oracle, proposal, &proposal.step.coordinates).await?;
        self.conclude_step(oracle, judge, proposal, &Resizing::after_step(proposal, fall), fall.is_some()).await
    }

    pub(super) async fn conclude_step(
        &mut self,
        oracle: &mut Oracle,
        judge: &mut Judge,
        proposal: &ModelStep,
        resizing: &Resizing,
        was_evaluated: bool,
    ) -> Result<(), Stop> {
        self.has_failed = resizing.has_failed;
        self.successes_at_hidden_constraint =
            if proposal.is_at_hidden_constraint && was_evaluated { self.successes_at_hidden_constraint + 1 } else { 0 };
        self.adapt(oracle, proposal, &proposal.step.coordinates, resizing, was_evaluated)?;
        self.report(oracle, judge).await
    }

    /// A geometry-improving step along the direction in which the gradient is least certain, on the side with more room
    /// or else with the lower model.
    pub async fn explore(&mut self, oracle: &mut Oracle, judge: &mut Judge, proposal: &ModelStep) -> Result<(), Stop> {
        let opposite: Vec<f64> = proposal.least_known.iter().map(|entry| -entry).collect();
        let sides = [
            farthest_along(&proposal.least_known, &proposal.linear_limits)?,
            farthest_along(&opposite, &proposal.linear_limits)?,
        ];
        let sides = sides.map(|u| u.iter().map(|u| u * EXPLORATION_LENGTH).collect::<Vec<f64>>());
        let reach = sides.each_ref().map(|u| dot(u, &proposal.least_known).abs());
        let merit = sides.each_ref().map(|u| self.merit.value(&self.model.polynomials().evaluate(u).0));
        let is_second = reach[1] > 2.0 * reach[0] || (2.0 * reach[1] > reach[0] && merit[1] < merit[0]);
        let coordinates = &sides[usize::from(is_second)];
        let fall = self.sample(oracle, proposal, coordinates).await?;
        self.adapt(oracle, proposal, coordinates, &Resizing::after_exploration(fall), fall.is_some())?;
        self.report(oracle, judge).await
    }

    pub fn refine(&mut self, oracle: &Oracle, proposal: &ModelStep) {
        // Curvature falls as the square of the radius, and must stay above the noise.
        let least = if oracle.noise().is_noisy() { 0.9 / proposal.signal().sqrt() } else { 0.0 };
        self.region.scale(REFINEMENT.max(least));
    }

    /// Restarts if the noise is far above what was assumed, as the samples near the centre then show little else.
    pub async fn measure_noise(&mut self, oracle: &mut Oracle, judge: &mut Judge) -> Result<(), Stop> {
        let centre = self.centre().clone();
        let assumed = oracle.objective_error(centre.objective());
        let lengths: Vec<f64> = (0..self.sizes.len()).map(|i| self.region.width_alone(i)).collect();
        if judge.finds_kink(oracle, &centre).await? {
            return Ok(());
        }
        noise::measure_over(oracle, &centre, &lengths).await?;
        if oracle.noise().is_noisy() && oracle.objective_error(centre.objective()) > 10.0 * assumed {
            self.restart(oracle, judge).await?;
        }
        Ok(())
    }

    pub async fn restart(&mut self, oracle: &mut Oracle, judge: &mut Judge) -> Result<(), Stop> {
        oracle.note(|| "restarting with a wide region".into());
        let factor = RESTART_RANGE.powf(oracle.random().signed());
        let sizes = (0..self.sizes.len()).map(|i| (factor * self.size(i)).copysign(oracle.random().signed())).collect();
        let fresh = Self::around(oracle, judge, self.archive.centre.clone(), Some(sizes)).await?;
        *self = Self { sizes: std::mem::take(&mut self.sizes), ..fresh };
        Ok(())
    }

    /// Makes the centre feasible, which under noise it need not be, and reports it for the verdict.
    pub async fn finish(
        &mut self,
        oracle: &mut Oracle,
        judge: &mut Judge,
        mut proposal: ModelStep,
    ) -> Result<(), Stop> {
        let is_blocked = proposal.step.is_blocked;
        for _ in 0..MOST_RESTORATIONS {
            if oracle.is_feasible(self.centre()) {
                break;
            }
            let (goal, outputs) = (&self.merit.goal, &self.archive.centre.outputs);
            let step = restoring_step(self.model.polynomials(), goal, outputs, &proposal.linear_limits)?;
            match self.evaluate(oracle, &step).await? {
                Some(sample) if sample.point.violation() < self.centre().violation() => self.archive.add(sample, true),
                _ => break,
            }
            proposal = self.propose(oracle)?;
        }
        if is_blocked {
            infeasible(oracle, self.centre())?;
        }
        judge.evidence.least_curvature = self.least_curvature(&proposal)?;
        self.report(oracle, judge).await
    }

    /// The direction along which the model curves least, and that curvature as a share of those along the axes.
    fn least_curvature(&self, proposal: &ModelStep) -> Result<Option<(Vec<f64>, f64)>, Stop> {
        let mut eigen = Eigen::new(self.sizes.len())?;
        let (hessian, weights) = self.region.equilibrated(&proposal.step.hessian);
        let is_found = eigen.decompose(&hessian)?;
        Ok(is_found.then(|| {
            (eigen.vector(0).iter().zip(weights).map(|(entry, weight)| entry * weight).collect(), eigen.values()[0])
        }))
    }

    async fn report(&self, oracle: &mut Oracle, judge: &mut Judge) -> Result<(), Stop> {
        let multipliers = Multipliers { constraints: self.merit.multipliers.clone(), bounds: Vec::new() };
        let multipliers = Some(&multipliers).filter(|it| !it.constraints.is_empty());
        let resolution = self.widest(|i| oracle.size(i, self.centre().x()[i]));
        judge.advance_at_resolution(oracle, self.centre(), multipliers, resolution).await
    }

    /// Evaluates a point of the region, and makes it the centre if it is better. Returns the fall in the merit, or
    /// None if the point failed or was not new.
    async fn sample(
        &mut self,
        oracle: &mut Oracle,
        proposal: &ModelStep,
        coordinates: &[f64],
    ) -> Result<Option<f64>, Stop> {
        let Some(sample) = self.evaluate(oracle, coordinates).await? else { return Ok(None) };
        let fall = proposal.merit - self.merit.value(&sample.outputs);
        self.archive.add(sample, fall > 0.0);
        Ok(Some(fall))
    }

    /// The point of the region with these coordinates, within the bounds.
    pub(super) fn variables(&self, oracle: &Oracle, coordinates: &[f64]) -> Vec<f64> {
        let mut x = self.region.offset(coordinates);
        for (i, (x, centre)) in x.iter_mut().zip(self.centre().x()).enumerate() {
            // Rounding must not leave a variable just off the bound that the step took it to.
            let (lower, upper, contact) =
                (oracle.bounds().lower(i), oracle.bounds().upper(i), 1e-10 * self.region.width(i));
            *x = match *x + centre {
                x if x <= lower + contact => lower,
                x if x >= upper - contact => upper,
                x => x,
            };
        }
        x
    }

    async fn evaluate(&mut self, oracle: &mut Oracle, coordinates: &[f64]) -> Result<Option<Sample>, Stop> {
        let x = self.variables(oracle, coordinates);
        if self.archive.contains(&x) {
            return Ok(None);
        }
        let sample = oracle.evaluate(&x, Want::Values).await?.map(Sample::new);
        if sample.is_none() {
            self.archive.failures.push(x);
        }
        Ok(sample)
    }

    fn adapt(
        &mut self,
        oracle: &Oracle,
        proposal: &ModelStep,
        step: &[f64],
        by: &Resizing,
        was_evaluated: bool,
    ) -> Result<(), Stop> {
        let is_below_noise = was_evaluated && oracle.noise().is_noisy() && proposal.signal() < 1.0;
        let n = self.sizes.len();
        self.unshaped += by.evaluations;
        let is_due = self.unshaped >= period(n, self.archive.others.len());
        let evaluations = if is_due { std::mem::take(&mut self.unshaped) } else { 0 };
        if is_due {
            self.archive.call_for_fit();
        }
        by.apply(&mut self.region, &self.merit.goal, proposal, step, is_below_noise, evaluations)?;
        let finest = (0..n).map(|i| self.region.width_alone(i) / self.fine_size(i).min(self.sizes[i]));
        let widest = (MOST_ELONGATION * finest.fold(f64::INFINITY, f64::min)).min(WIDEST_IN_SIZES);
        for i in 0..n {
            let interval = oracle.bounds().upper(i) - oracle.bounds().lower(i);
            self.region.confine(i, (widest * self.size(i)).min(WIDEST_IN_INTERVALS * interval));
        }
        oracle.note(|| format!("{proposal}; the resolution is now {:.1e}", self.resolution()));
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
