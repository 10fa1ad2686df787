//! The one verdict on convergence, which no method can overrule.
//!
//! A method reports each iterate to the [`Judge`], and leaves its loop when told. Each kind of problem has a `test`,
//! which is cheap until the end seems near, and a `final_test` for the last iterate of a method that can do no more.

mod best;
mod bundle;
mod constrained;
mod constrained_samples;
mod degenerate;
mod fit;
mod gauss_newton;
mod gradient_tolerance;
mod infeasible;
mod kink;
mod review;
mod samples;
mod smooth;
pub mod stochastic;
mod unbounded;

pub use best::gradient_rounding;
pub use bundle::{Bundle, Cut};
pub use fit::insignificant_decrease;
pub use gauss_newton::GaussNewtonModel;
pub use infeasible::infeasible;
pub use samples::{are_near, final_resolution, verdict_resolution};

use crate::oracle::{Multipliers, Oracle, Point, Stop, Want, log};
use constrained::ConstrainedTest;
use fit::{Finding, FitTest};
use smooth::SmoothTest;

const AT_ROOT: &str = "the equations hold to the tolerance";

pub enum Verdict {
    /// The point passes, for this reason.
    Converged(Point, &'static str),
    /// Here is a better point, or the same one with better derivatives: the method should go on from it.
    Resume(Point),
    /// Why the point does not pass, and what to try.
    Stalled(String),
}

/// All that a method may tell the judge to spare it samples.
#[derive(Default)]
pub struct Evidence {
    /// The direction in which the method's model curves least, and that curvature as a share of those along the axes.
    pub least_curvature: Option<(Vec<f64>, f64)>,
    /// The method has seen the Hessian's inertia, and left any saddle.
    pub has_left_saddles: bool,
    /// A point, and the lowest value of a whole stencil around it at the last of the user's `scales`.
    pub last_stencil: Option<(Point, f64)>,
}

#[derive(Default)]
pub struct Judge {
    pub evidence: Evidence,
    /// The last verdict found a kink, so the bundle method is to go on.
    pub is_at_kink: bool,
    /// Whether the bundle method is the one that runs.
    is_nonsmooth: bool,
    review: review::Review,
    /// What a test found, for `decide` to hand on.
    reached: Option<Verdict>,
    smooth: SmoothTest,
    fit: FitTest,
    constrained: ConstrainedTest,
}

impl Judge {
    /// A method's first iterate, with derivatives.
    pub async fn start(&mut self, oracle: &mut Oracle) -> Result<Point, Stop> {
        self.start_with(oracle, Want::Derivatives).await
    }

    /// A method's first iterate. The tests' memory is of one method's iterates, so it begins anew.
    pub async fn start_with(&mut self, oracle: &mut Oracle, want: Want) -> Result<Point, Stop> {
        *self = Self { review: std::mem::take(&mut self.review), ..Self::default() };
        let start = oracle.first_iterate(want).await?;
        self.review.remember_start(oracle, &start)?;
        Ok(start)
    }

    /// Reports an iterate with derivatives, of a problem with at most bounds. True means: leave the loop.
    pub async fn converged(&mut self, oracle: &mut Oracle, here: &Point) -> Result<bool, Stop> {
        oracle.record(here, None, None).await?;
        if is_due_for_pole(oracle) {
            Box::pin(unbounded::check_pole(oracle, here)).await?;
        }
        gradient_tolerance::check(oracle, here)?;
        let verdict = self.smooth.test(oracle, here).await?;
        self.conclude(oracle, here, verdict)
    }

    /// Reports an iterate of a least-squares method, and leaves the model loaded there.
    pub async fn converged_fit(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        model: &mut GaussNewtonModel,
    ) -> Result<bool, Stop> {
        oracle.record(here, None, None).await?;
        gradient_tolerance::check(oracle, here)?;
        match self.fit.test(oracle, here, model).await? {
            Finding::Far => self.conclude(oracle, here, None),
            Finding::Doubtful => Ok(true),
            Finding::Passed(verdict) => self.conclude(oracle, here, Some(verdict)),
        }
    }

    /// Offers the end of a step that has no Jacobian yet. If it is a root that `find_root` asks for, it needs none.
    pub async fn converged_at_root(
        &mut self,
        oracle: &mut Oracle,
        from: &Point,
        here: &Point,
        model: &GaussNewtonModel,
    ) -> Result<bool, Stop> {
        if !oracle.options().find_root || !fit::root::is_located(oracle, from, here, model.system.jacobian())? {
            return Ok(false);
        }
        oracle.record(here, None, None).await?;
        self.conclude(oracle, here, Some(Verdict::Converged(here.clone(), AT_ROOT)))
    }

    /// Reports an iterate with derivatives and multipliers.
    pub async fn converged_with(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        multipliers: &Multipliers,
    ) -> Result<bool, Stop> {
        if !oracle.problem().is_constrained() && !oracle.problem().is_program() && multipliers.bounds.is_empty() {
            return Box::pin(self.converged(oracle, here)).await;
        }
        oracle.record(here, Some(multipliers), None).await?;
        if is_due_for_pole(oracle) {
            Box::pin(unbounded::check_pole(oracle, here)).await?;
        }
        gradient_tolerance::check(oracle, here)?;
        let verdict = self.constrained.test(oracle, here, multipliers).await?;
        self.conclude(oracle, here, verdict)
    }

    /// Reports the iterate of a method with values only, and the distance at which its latest samples around that
    /// lie, relative to the variables' sizes.
    pub async fn converged_at_resolution(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        resolution: f64,
    ) -> Result<bool, Stop> {
        oracle.record(here, None, Some(resolution)).await?;
        if resolution > final_resolution(oracle) {
            return self.conclude(oracle, here, None);
        }
        let verdict = Box::pin(self.test_by_samples(oracle, here, resolution)).await?;
        self.conclude(oracle, here, Some(verdict))
    }

    /// Reports an iterate of the bundle method, with the model solved there.
    pub async fn converged_at_kink(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        bundle: &Bundle,
    ) -> Result<bool, Stop> {
        self.is_nonsmooth = true;
        oracle.record(here, Some(&bundle.multipliers).filter(|it| !it.constraints.is_empty()), None).await?;
        let passes = bundle.certifies(oracle, here) && oracle.is_feasible(here);
        let verdict = passes.then(|| Verdict::Converged(here.clone(), "the gradients around this kink balance"));
        self.conclude(oracle, here, verdict)
    }

    /// Looks for a kink, for a method that takes the values to be rough. If there is one, the method should return.
    pub async fn finds_kink(&mut self, oracle: &mut Oracle, here: &Point) -> Result<bool, Stop> {
        self.is_at_kink = kink::is_at_kink(oracle, here).await?;
        Ok(self.is_at_kink)
    }

    /// Reports an iterate that is not to be judged, as in a search for feasibility or a global search.
    pub async fn advance(&mut self, oracle: &mut Oracle, here: &Point) -> Result<(), Stop> {
        oracle.record(here, None, None).await?;
        self.conclude(oracle, here, None).map(|_| ())
    }

    /// Reports the iterate of a method with values only that decides for itself when to ask for the verdict.
    pub async fn advance_at_resolution(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        multipliers: Option<&Multipliers>,
        resolution: f64,
    ) -> Result<(), Stop> {
        oracle.record(here, multipliers, Some(resolution)).await?;
        if is_due_for_pole(oracle) {
            Box::pin(unbounded::check_pole(oracle, here)).await?;
        }
        self.conclude(oracle, here, None).map(|_| ())
    }

    #[inline]
    fn conclude(&mut self, oracle: &Oracle, here: &Point, verdict: Option<Verdict>) -> Result<bool, Stop> {
        unbounded::check_unbounded(oracle, here)?;
        if verdict.is_none() && oracle.remaining_iterations() == 0 {
            return Err(Stop::MaxIterations);
        }
        self.reached = verdict;
        Ok(self.reached.is_some())
    }

    /// For `find_root`: turns a minimum that is no root into the finding that there is none nearby.
    pub async fn require_root(oracle: &mut Oracle, verdict: Verdict) -> Result<Verdict, Stop> {
        if let Verdict::Converged(point, reason) = &verdict
            && *reason != AT_ROOT
        {
            let Some(point) = oracle.differentiate(point).await? else {
                return Ok(Verdict::Stalled("the Jacobian cannot be had there, to show that it is a root".into()));
            };
            fit::root::require(oracle, &point)?;
        }
        Ok(verdict)
    }

    /// Whether a fit has ended where a parameter had run off or lost its effect.
    pub fn has_degenerated(&self) -> bool {
        self.review.has_degenerated
    }

    /// Whether the data were seen to determine every parameter of a fit at this point.
    pub fn has_determined_parameters(&self, point: &Point) -> bool {
        self.fit.well_conditioned.as_ref().is_some_and(|seen| seen.is(point))
    }

    /// The verdict on a method that has returned.
    pub async fn decide(&mut self, oracle: &mut Oracle) -> Result<Verdict, Stop> {
        let (before, reached) = (oracle.evaluations(), self.reached.take());
        let verdict = match self.pass_last_stencil(oracle) {
            Some(verdict) => verdict,
            None => Box::pin(self.test_and_review(oracle, reached)).await?,
        };
        log::check(oracle, oracle.evaluations() - before);
        let Verdict::Converged(point, reason) = verdict else { return Ok(verdict) };
        Ok(best::weigh_against_best(oracle, point, reason))
    }

    async fn test_and_review(&mut self, oracle: &mut Oracle, reached: Option<Verdict>) -> Result<Verdict, Stop> {
        let Some(here) = oracle.iterate().or(oracle.best()).cloned() else {
            return Ok(Verdict::Stalled("the method could not begin; try another".into()));
        };
        if self.is_nonsmooth {
            return Ok(reached.unwrap_or(Verdict::Stalled(kink::AT_KINK.into())));
        }
        if !self.is_at_kink {
            let verdict = match reached {
                Some(verdict) => verdict,
                None => self.final_test(oracle, here.clone()).await?,
            };
            if let Some(verdict) = self.review.review(oracle, &here, verdict, &self.evidence).await? {
                return Ok(verdict);
            }
        }
        oracle.note(|| "the point lies on a kink, so the bundle method goes on".into());
        oracle.noise_mut().forget();
        self.is_at_kink = true;
        Ok(Verdict::Resume(oracle.feasible_best().unwrap_or(&here).clone()))
    }

    /// Where the user gave `scales`, the last of them is the final resolution.
    fn pass_last_stencil(&mut self, oracle: &Oracle) -> Option<Verdict> {
        let (here, lowest) = self.evidence.last_stencil.take()?;
        let passes = !oracle.options().scales.is_empty() && lowest.is_finite() && lowest >= here.objective();
        passes.then_some(Verdict::Converged(here, "no sample shows descent at the last of the scales"))
    }

    /// Chooses the final test from the kind of problem and from what the method reported.
    async fn final_test(&mut self, oracle: &mut Oracle, here: Point) -> Result<Verdict, Stop> {
        if let Some(resolution) = oracle.resolution() {
            return self.test_by_samples(oracle, &here, resolution).await;
        }
        let Some(here) = oracle.differentiate(&here).await? else {
            return Ok(Verdict::Stalled("the derivatives cannot be had at the last point; try surrogate".into()));
        };
        if let Some(refined) = oracle.refine_differences(&here).await? {
            return Ok(Verdict::Resume(refined));
        }
        if oracle.problem().is_constrained() {
            self.constrained.final_test(oracle, &here).await
        } else if oracle.problem().residuals().is_some() {
            self.fit.final_test(oracle, &mut self.smooth, &here).await
        } else {
            self.smooth.final_test(oracle, &here).await
        }
    }

    async fn test_by_samples(&self, oracle: &mut Oracle, here: &Point, resolution: f64) -> Result<Verdict, Stop> {
        if oracle.problem().is_constrained() {
            constrained_samples::final_test(oracle, here).await
        } else {
            samples::final_test(oracle, here, resolution, &self.evidence).await
        }
    }
}

/// A method may creep toward a pole for ever, so one is looked for at each power of two of the iterations.
fn is_due_for_pole(oracle: &Oracle) -> bool {
    const FIRST: usize = 64;
    oracle.iterations() >= FIRST && oracle.iterations().is_power_of_two() && !oracle.reducer().is_distributed()
}
