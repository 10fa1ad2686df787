//! Evaluating points, one at a time or in batches.

use std::sync::Arc;

use super::assembly::Defect;
use super::budget::Interruption;
use super::exchange::{exclusive, suspend};
use super::point::{Evaluation, Knowledge};
use super::{Oracle, Point, Stop, log};
use crate::linalg::kernels;
use crate::linalg::memory::{try_resize, try_with_capacity};
use crate::problem::error::Error;
use crate::problem::quantity::{Failure, Outcome, Quantity};

/// What a method wants to know at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Want {
    Values,
    /// Also the derivatives that the user's functions give in the same evaluation: right for a trial point, which
    /// `differentiate` completes if it is accepted.
    Supplied,
    /// All first derivatives, differenced if need be.
    Derivatives,
}

#[derive(Default)]
pub struct Gate {
    /// Why the latest failed point failed, and how many have.
    pub defect: Option<Defect>,
    pub failures: usize,
    pub latest_objective: f64,
    has_seen_derivatives: bool,
}

/// Writes the point with this index in a batch.
pub type Place<'a> = &'a mut (dyn FnMut(usize, &mut [f64]) + Send);
/// Takes the outcome at the point with this index.
pub type Consume<'a> = &'a mut (dyn FnMut(usize, Option<Point>) + Send);

impl Oracle {
    /// Evaluates the nearest point to `x` within the bounds. Nothing comes back where the functions fail.
    pub async fn evaluate(&mut self, x: &[f64], want: Want) -> Result<Option<Point>, Stop> {
        self.evaluate_placed(&mut |_, target| kernels::copy(x, target), want).await
    }

    /// Evaluates the projection of x + length * direction.
    pub async fn evaluate_step(
        &mut self,
        x: &[f64],
        length: f64,
        direction: &[f64],
        want: Want,
    ) -> Result<Option<Point>, Stop> {
        self.evaluate_placed(&mut |_, target| kernels::add_scaled(x, length, direction, target), want).await
    }

    /// Evaluates the point that `place` writes.
    pub async fn evaluate_placed(&mut self, place: Place<'_>, want: Want) -> Result<Option<Point>, Stop> {
        let found = if want != Want::Values && self.looks_ahead() {
            Box::pin(self.evaluate_trial(place)).await?
        } else {
            let (storage, outcome) = match self.call_or_post(place, want != Want::Values)? {
                Some(done) => done,
                None => self.collect().await?,
            };
            self.accept(storage, outcome)?
        };
        match found {
            Some(point) if want == Want::Derivatives && !point.has_derivatives() => self.differentiate(&point).await,
            found => Ok(found),
        }
    }

    /// Calls the functions at a single point if that may be done directly, and otherwise posts it.
    #[inline]
    fn call_or_post(
        &mut self,
        place: Place<'_>,
        with_derivatives: bool,
    ) -> Result<Option<(Arc<Evaluation>, Outcome)>, Stop> {
        self.require_budget()?;
        let mut storage = self.workspace.take();
        let evaluation = exclusive(&mut storage);
        let needs_call = self.prepare(evaluation, 0, place, with_derivatives)?;
        if let Some(call) = self.exchange.direct.as_ref().filter(|_| needs_call) {
            let outcome = call(&mut evaluation.request);
            return Ok(Some((storage, outcome)));
        }
        self.post(storage, needs_call).map(|()| None)
    }

    /// Evaluates independent points, which the driver may spread over threads or processes.
    pub async fn evaluate_batch(&mut self, points: &[Vec<f64>], want: Want) -> Result<Vec<Option<Point>>, Stop> {
        let mut found = try_with_capacity(points.len())?;
        let place = &mut |index: usize, target: &mut [f64]| target.copy_from_slice(&points[index]);
        self.evaluate_each(points.len(), want != Want::Values, place, &mut |_, point| found.push(point)).await?;
        if want == Want::Derivatives {
            for slot in &mut found {
                if let Some(point) = slot.take() {
                    *slot = self.differentiate(&point).await?;
                }
            }
        }
        Ok(found)
    }

    /// A batch that is never held whole: its points are written, and their outcomes taken, in order.
    pub async fn evaluate_each(
        &mut self,
        count: usize,
        with_supplied_derivatives: bool,
        place: Place<'_>,
        consume: Consume<'_>,
    ) -> Result<(), Stop> {
        if self.lookahead.is_empty() {
            self.post_each(count, with_supplied_derivatives, place, consume).await
        } else {
            Box::pin(self.evaluate_remainder(count, with_supplied_derivatives, place, consume)).await
        }
    }

    pub(super) async fn post_each(
        &mut self,
        count: usize,
        with_supplied_derivatives: bool,
        place: Place<'_>,
        consume: Consume<'_>,
    ) -> Result<(), Stop> {
        let mut first = 0;
        while first < count {
            self.require_budget()?;
            let group = first
                ..first + self.window(with_supplied_derivatives).min(count - first).min(self.remaining_evaluations());
            for index in group.clone() {
                self.post_point(index, place, with_supplied_derivatives)
                    .map_err(|stop| self.exchange.cut_batch(stop))?;
            }
            for index in group.clone() {
                let (evaluation, outcome) = self.collect().await?;
                consume(index, self.accept(evaluation, outcome).map_err(|stop| self.exchange.cut_batch(stop))?);
            }
            first = group.end;
        }
        Ok(())
    }

    /// The same point with all first derivatives, or nothing if they cannot be had. Free if it has them.
    pub async fn differentiate(&mut self, point: &Point) -> Result<Option<Point>, Stop> {
        if point.has_derivatives() {
            return Ok(Some(point.clone()));
        }
        let mut found = Some(point.clone());
        let has_all_supplied = point.0.knowledge == Knowledge::Supplied || !self.problem().supplies_any_derivative();
        if !has_all_supplied {
            let place = &mut |_, target: &mut [f64]| target.copy_from_slice(point.x());
            self.evaluate_each(1, true, place, &mut |_, again| found = again).await?;
        }
        match found {
            Some(point) if !point.has_derivatives() => self.difference(&point).await,
            found => Ok(found),
        }
    }

    #[inline]
    fn require_budget(&self) -> Result<(), Stop> {
        self.check_interruption()?;
        if self.remaining_evaluations() == 0 { Err(Stop::MaxEvaluations) } else { Ok(()) }
    }

    /// How many points may be out at once, so that a long batch of large points does not fill the memory.
    fn window(&self, with_derivatives: bool) -> usize {
        const DOUBLES: usize = 1 << 23;
        (DOUBLES / self.point_storage(with_derivatives)).max(1)
    }

    /// How many numbers a batch of so many values holds at once.
    pub fn batch_storage(&self, count: usize) -> usize {
        count.min(self.window(false)) * self.point_storage(false)
    }

    fn point_storage(&self, with_derivatives: bool) -> usize {
        const OVERHEAD: usize = 128;
        let problem = self.problem();
        let mut each = OVERHEAD + 2 * (problem.n + self.limits().len()) + problem.residual_count();
        if with_derivatives {
            let jacobians = [Quantity::ResidualJacobian, Quantity::ConstraintJacobian].map(|it| problem.length(it));
            each = each.saturating_add(jacobians[0].saturating_add(jacobians[1]).saturating_mul(3));
        }
        each
    }

    fn post_point(&mut self, index: usize, place: Place<'_>, with_derivatives: bool) -> Result<(), Stop> {
        let mut storage = self.workspace.take();
        let needs_call = self.prepare(exclusive(&mut storage), index, place, with_derivatives)?;
        self.post(storage, needs_call)
    }

    /// Writes a point and its request, and says whether the user's functions are to be called there.
    fn prepare(
        &mut self,
        evaluation: &mut Evaluation,
        index: usize,
        place: Place<'_>,
        with_derivatives: bool,
    ) -> Result<bool, Stop> {
        let (setting, space) = (&*self.setting, &self.setting.space);
        evaluation.request.clear();
        evaluation.is_mapped = !space.is_identity();
        let user_x = evaluation.request.involve(Quantity::X, setting.problem.n)?;
        if evaluation.is_mapped {
            try_resize(&mut evaluation.x, space.dimension)?;
            place(index, &mut evaluation.x);
            space.bounds.project(&mut evaluation.x);
            space.expand(&evaluation.x, user_x);
        } else {
            place(index, user_x);
            space.bounds.project(user_x);
        }
        evaluation.x_max_norm = kernels::smaller(f64::INFINITY, kernels::strict_max_norm(user_x));
        let anchors = [&self.track.iterate, &self.best];
        evaluation.is_too_far = self.step_limit.as_mut().is_some_and(|limit| {
            !limit.admits(if evaluation.is_mapped { &evaluation.x } else { user_x }, anchors, &self.reducer)
        });
        // Processes that share x evaluate together, so one with a bad slice takes part, at a harmless point.
        let is_skipped =
            evaluation.is_too_far || (evaluation.x_max_norm.is_infinite() && !self.reducer.is_distributed());
        if evaluation.x_max_norm.is_infinite() {
            user_x.fill(0.0);
            setting.problem.bounds.project(user_x);
        }
        let is_program = setting.problem.is_program();
        evaluation.ask(setting, with_derivatives || is_program, !self.gate.has_seen_derivatives)?;
        self.gate.has_seen_derivatives |= with_derivatives;
        Ok(!is_skipped && !is_program)
    }

    fn post(&self, storage: Arc<Evaluation>, needs_call: bool) -> Result<(), Stop> {
        let mut mailbox = self.exchange.mailbox();
        if needs_call {
            mailbox.post_evaluation(storage)?;
        } else {
            let job = mailbox.issue(storage);
            mailbox.complete(job, Ok(()));
        }
        Ok(())
    }

    /// Waits for the oldest job that is out.
    pub(super) async fn collect(&mut self) -> Result<(Arc<Evaluation>, Outcome), Stop> {
        loop {
            if let Some((job, outcome)) = self.exchange.mailbox().collect() {
                return Ok((job.evaluation, outcome));
            }
            self.check_interruption()?;
            suspend().await;
        }
    }

    /// Counts an evaluation, and turns its outcome into a point or a failure.
    fn accept(&mut self, mut storage: Arc<Evaluation>, outcome: Outcome) -> Result<Option<Point>, Stop> {
        let evaluation = exclusive(&mut storage);
        if evaluation.is_too_far {
            self.workspace.give_back(storage);
            return Ok(None);
        }
        let is_finite = evaluation.x_max_norm.is_finite();
        self.budget.evaluations += usize::from(is_finite || self.reducer.is_distributed());
        let defect = match outcome {
            Err(_) => Some(Defect::Declined),
            Ok(()) if is_finite => evaluation.assemble(&self.setting)?,
            Ok(()) => Some(Defect::Overflow),
        };
        let is_plain = defect.is_none() && !self.reducer.is_distributed();
        let (defect, interruption) =
            if is_plain { (None, None) } else { self.agree(defect, outcome, &mut evaluation.x_max_norm)? };
        let failure = {
            let mut mailbox = self.exchange.mailbox();
            mailbox.progress.evaluations = self.budget.evaluations;
            mailbox.progress.failures = self.gate.failures + usize::from(defect.is_some());
            mailbox.progress.replayed =
                mailbox.journal.as_ref().map_or(0, |it| it.replayed.min(self.budget.evaluations));
            mailbox.failure.clone()
        };
        let point = self.admit(storage, defect);
        if let Ok(point) = &point {
            log::evaluation(self, point.as_ref());
        }
        let point = failure.map_or(point, |error| Err(error.into()))?;
        interruption.map_or(Ok(point), |interruption| Err(interruption.into()))
    }

    /// Makes all processes agree on a job's failure or interruption, in one reduction.
    pub(super) fn agree(
        &self,
        defect: Option<Defect>,
        outcome: Outcome,
        x_max_norm: &mut f64,
    ) -> Result<(Option<Defect>, Option<Interruption>), Stop> {
        let mut unwritten = match defect {
            Some(Defect::Output(flaw)) if flaw.is_unwritten() && flaw.quantity.is_derivative() => {
                Some(flaw.describe(self.options().first_index))
            }
            _ => None,
        };
        let (mut defect, mut interruption) =
            (defect, (outcome == Err(Failure::Abort)).then_some(Interruption::Callback));
        if self.reducer.is_distributed() {
            let severity = f64::from(defect.is_some()) + f64::from(unwritten.is_some());
            let local = Interruption::encode(interruption.or_else(|| self.local_interruption()));
            let [severity, code, farthest] = self.reducer.max([severity, local, *x_max_norm]);
            self.check_interruption()?;
            (interruption, *x_max_norm) = (Interruption::decode(code), farthest);
            defect = defect.or((severity > 0.0).then_some(Defect::OnAnotherProcess));
            unwritten =
                unwritten.or((severity > 1.0).then(|| "a derivative was never written on another process".into()));
        }
        if let Some(what) = unwritten {
            let advice = "write every entry, zeros too, or declare that the function gives values only";
            return Err(Error::BadDerivative(format!("{what}; {advice}")).into());
        }
        Ok((defect, interruption))
    }

    /// Makes a point of a sound evaluation, and remembers it if it is the best.
    pub(super) fn admit(&mut self, storage: Arc<Evaluation>, defect: Option<Defect>) -> Result<Option<Point>, Stop> {
        if defect.is_some() {
            (self.gate.defect, self.gate.failures) = (defect, self.gate.failures + 1);
            self.workspace.give_back(storage);
            return Ok(None);
        }
        self.workspace.give_back(storage.clone());
        let point = Point(storage);
        self.gate.latest_objective = point.objective();
        self.observe_constraints(&point);
        let is_best = self.best.as_ref().is_none_or(|best| {
            let is_tie = point.objective() == best.objective() && point.violation() == best.violation();
            if is_tie {
                point.0.knowledge >= best.0.knowledge.max(Knowledge::Supplied)
            } else {
                self.feasibility.is_better(&point, best)
            }
        });
        if is_best {
            if self.is_feasible(&point) {
                if self.records.is_full() {
                    self.records.make_room(point.objective() + self.objective_tolerance(point.objective()));
                }
                self.records.push(self.budget.evaluations, point.objective());
            }
            self.best = Some(point.clone());
        }
        let setting = &self.setting;
        if setting.options.target.is_some_and(|target| point.objective() + self.luck(&point) <= setting.sign * target)
            && self.is_feasible(&point)
        {
            self.best = Some(point);
            return Err(Stop::TargetReached);
        }
        Ok(Some(point))
    }
}
