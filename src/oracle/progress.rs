//! What a solve shows of itself: the iterate, the counts, the log and the call of the monitor.

use super::budget::Interruption;
use super::exchange::{Ending, Pause, suspend};
use super::workspace::Workspace;
use super::{Multipliers, Oracle, Point, Stop, log};
use crate::linalg::kernels::{larger, smaller};
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::problem::error::{Error, invalid};

/// The running method's latest iterate.
#[derive(Default)]
pub struct Track {
    pub iterate: Option<Point>,
    pub multipliers: Option<Multipliers>,
    /// How closely a method with values only has sampled around it, relative to the variables' sizes.
    pub resolution: Option<f64>,
    /// The objective at the iterate before it.
    pub previous_objective: Option<f64>,
    /// The latest fall of the objective from one iterate to the next that was not zero.
    pub last_fall: Option<f64>,
    pub first_gradient_norm: Option<f64>,
    method: &'static str,
    pub has_ended: bool,
}

impl Oracle {
    /// Names the method that runs from now on. The result `method_used` follows once it has taken a step.
    pub fn announce(&mut self, method: &'static str) {
        self.track.method = method;
        let progress = &mut self.exchange.mailbox().progress;
        if self.budget.iterations == 0 {
            progress.method = method;
        }
        progress.setting.get_or_insert_with(|| self.setting.clone());
    }

    pub fn method(&self) -> &'static str {
        self.track.method
    }

    /// The running method's latest iterate.
    pub fn iterate(&self) -> Option<&Point> {
        self.track.iterate.as_ref()
    }

    /// The multipliers of the latest iterate.
    pub fn multipliers(&self) -> Option<&Multipliers> {
        self.track.multipliers.as_ref()
    }

    /// How closely a method with values only has sampled around its iterate, relative to the variables' sizes.
    pub fn resolution(&self) -> Option<f64> {
        self.track.resolution
    }

    /// The objective at the iterate before the latest.
    pub fn previous_objective(&self) -> Option<f64> {
        self.track.previous_objective
    }

    /// Whether the objective may tend to zero: its last fall was a fair share of it, or noise hides that. After a far start any value is small
    /// next to the first, so that is no sign.
    pub fn may_vanish(&self, objective: f64) -> bool {
        self.noise.is_noisy() || self.track.last_fall.is_none_or(|fall| fall >= 1e-3 * objective.abs())
    }

    /// The change of the objective since the start, as far as it says anything of its scale here.
    pub fn local_descent(&self, objective: f64) -> f64 {
        const FAR: f64 = 1e4;
        let descent = (self.first_objective() - objective).abs();
        if self.may_vanish(objective) { descent } else { descent.min(FAR * objective.abs()) }
    }

    /// Multipliers to begin from: the latest that a method reported, or else the option `initial_multipliers`.
    pub fn initial_multipliers(&self) -> Result<Option<Multipliers>, Stop> {
        let (given, m, n) = (&self.options().initial_multipliers, self.limits().len(), self.problem().n);
        if self.track.multipliers.is_some() || given.is_empty() {
            return Ok(self.track.multipliers.clone());
        }
        if ![self.problem().nonlinear_count(), m, m + n].contains(&given.len()) {
            return Err(invalid!(
                "option initial_multipliers has {} entries; give {m}, for the nonlinear and then the linear \
                 constraints, or {} with those of the bounds",
                given.len(),
                m + n
            )
            .into());
        }
        let mut multipliers = Multipliers { constraints: try_zeros(m)?, bounds: Vec::new() };
        multipliers.constraints.iter_mut().zip(given).for_each(|(multiplier, given)| *multiplier = *given);
        if given.len() > m {
            multipliers.bounds = try_zeros(self.dimension())?;
            self.space().reduce_gradient(&given[m..], &mut multipliers.bounds);
        }
        Ok(Some(multipliers))
    }

    /// A method has set its first multipliers aside. If the user gave any, the closing message says so, once.
    pub fn disregard_multipliers(&mut self, reason: &str) {
        const OPENING: &str = "initial_multipliers were set aside";
        if !self.options().initial_multipliers.is_empty() && !self.remarks().iter().any(|it| it.starts_with(OPENING)) {
            self.remark(format!("{OPENING}, as {reason}"));
        }
    }

    /// Puts a closing estimate in the place of the latest iterate, which is no iteration.
    pub fn restate_iterate(&mut self, point: &Point, multipliers: Option<Multipliers>) {
        (self.track.iterate, self.track.multipliers) = (Some(point.clone()), multipliers);
    }

    pub(super) fn begin_method(&mut self) {
        (self.track.iterate, self.track.resolution, self.track.previous_objective) = (None, None, None);
    }

    /// Records an iterate, logs it and calls the monitor. A method's first is its start, which is no iteration.
    pub async fn record(
        &mut self,
        here: &Point,
        multipliers: Option<&Multipliers>,
        resolution: Option<f64>,
    ) -> Result<(), Stop> {
        let is_iteration = self.track.iterate.is_some();
        self.track_iterate(here, multipliers, resolution)?;
        let optimality = if self.setting.is_watched { self.optimality(here) } else { None };
        self.publish(Some(here), optimality, is_iteration)?;
        if self.setting.is_watched {
            log::iterate(self, here, optimality, is_iteration);
            let is_monitored = self.setting.has_monitor && is_iteration;
            if self.log.is_some() || is_monitored {
                self.exchange.mailbox().pause = Some(if is_monitored { Pause::ForMonitor } else { Pause::ForLogger });
                suspend().await;
                if self.exchange.mailbox().monitor_stops {
                    self.interrupt(Interruption::Monitor)?;
                }
            }
        }
        self.check_interruption()
    }

    #[inline]
    fn track_iterate(
        &mut self,
        here: &Point,
        multipliers: Option<&Multipliers>,
        resolution: Option<f64>,
    ) -> Result<(), OutOfMemory> {
        let track = &mut self.track;
        if resolution.is_some() {
            track.resolution = resolution;
        }
        track.previous_objective = track.iterate.replace(here.clone()).map(|last| last.objective());
        if let Some(previous) = track.previous_objective {
            self.budget.iterations += 1;
            if previous > here.objective() {
                track.last_fall = Some(previous - here.objective());
            }
        }
        if track.first_gradient_norm.is_none() && here.has_derivatives() {
            self.track.first_gradient_norm = Some(self.scaled_gradient_norm(here, None));
        }
        copy_multipliers(multipliers, &mut self.track.multipliers)
    }

    fn publish(&self, point: Option<&Point>, optimality: Option<f64>, is_iteration: bool) -> Result<(), OutOfMemory> {
        let progress = &mut self.exchange.mailbox().progress;
        if is_iteration {
            progress.method = self.track.method;
        }
        if self.track.has_ended || self.setting.has_monitor {
            progress.found_at = point.and_then(|point| self.found_at(point));
        }
        (progress.point, progress.optimality, progress.iterations) =
            (point.cloned(), optimality, self.budget.iterations);
        progress.objective_error = point.map_or(0.0, |point| self.error_at(point));
        copy_multipliers(point.and_then(|point| self.multipliers_at(point)), &mut progress.multipliers)
    }

    fn multipliers_at(&self, point: &Point) -> Option<&Multipliers> {
        let is_at = |iterate: &Point| iterate.is(point) || iterate.x() == point.x();
        self.track.multipliers.as_ref().filter(|_| self.iterate().is_some_and(is_at))
    }

    /// The most that the Lagrangian changes, to first order, when one variable moves by its size within its bounds.
    #[inline]
    pub fn scaled_gradient_norm(&self, point: &Point, multipliers: Option<&Multipliers>) -> f64 {
        let gradient = point.gradient();
        match multipliers.map(|it| &it.constraints) {
            Some(rows) => self.steepest(point, |j| gradient[j] + point.constraint_jacobian().column_dot(j, rows)),
            None => self.steepest(point, |j| gradient[j]),
        }
    }

    fn steepest(&self, point: &Point, slope: impl Fn(usize) -> f64) -> f64 {
        let steepest = point.x().iter().enumerate().fold(0.0, |most, (index, &x)| {
            let (slope, size) = (slope(index), self.size(index, x));
            let reach = if self.bounds().any() { smaller(size, self.bounds().room(index, x, -slope)) } else { size };
            larger(most, slope.abs() * reach)
        });
        self.reducer.max([steepest])[0]
    }

    /// The scaled gradient norm, relative to that of the start or to the objective; with values only, the resolution.
    pub(super) fn optimality(&self, point: &Point) -> Option<f64> {
        let multipliers = self.multipliers_at(point);
        if !point.has_derivatives() || (self.problem().is_constrained() && multipliers.is_none()) {
            return self.track.resolution;
        }
        let gradient_norm = self.scaled_gradient_norm(point, multipliers);
        let reference = self.track.first_gradient_norm.unwrap_or(0.0).max(point.objective().abs()).max(gradient_norm);
        Some(if gradient_norm == 0.0 { 0.0 } else { gradient_norm / reference })
    }

    /// Publishes the results at `point`, and logs the summary.
    pub fn finish(mut self, point: Option<Point>, ending: Ending) -> (Ending, Workspace) {
        self.track.has_ended = true;
        let optimality = point.as_ref().filter(|_| ending.is_ok()).and_then(|point| self.optimality(point));
        let ending = self.publish(point.as_ref(), optimality, false).map_err(Error::from).and(ending);
        log::summary(&mut self, point.as_ref(), &ending);
        (ending, self.workspace)
    }

    /// The evaluation that first came within the tolerance of this point's objective.
    pub(super) fn found_at(&self, point: &Point) -> Option<usize> {
        self.records.first_below(point.objective() + self.objective_tolerance(point.objective()))
    }

    /// τ max(|f|, τ |f(x₀) - f|), and twice the error of a value.
    pub(super) fn objective_tolerance(&self, objective: f64) -> f64 {
        let (tolerance, descent) = (self.options().tolerance, (self.first_objective() - objective).abs());
        tolerance * objective.abs().max(tolerance * descent) + 2.0 * self.objective_error(objective)
    }

    /// How many points could not be evaluated.
    pub fn failures(&self) -> usize {
        self.gate.failures
    }
}

/// Copies into storage that is there already.
#[inline]
fn copy_multipliers(source: Option<&Multipliers>, target: &mut Option<Multipliers>) -> Result<(), OutOfMemory> {
    match source {
        Some(source) => target.get_or_insert_default().assign(source),
        None => {
            *target = None;
            Ok(())
        }
    }
}
