//! The first iterate: strictly inside the bounds, with multipliers that are given or estimated.

use super::barrier::Barrier;
use super::filter::Filter;
use super::hessian::Hessian;
use super::model::Model;
use super::search::Search;
use super::step_control::StepControl;
use crate::linalg::kernels::{axpy, max_norm};
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::methods::constrained::interior_point::iterate::{Iterate, Residuals};
use crate::methods::constrained::interior_point::newton::{Newton, Regularisation};
use crate::oracle::{Multipliers, Oracle, Point, Stop, Want};

/// How far inside its limits a cold start is moved.
const COLD_MARGIN: f64 = 1e-2;
const COLD_BARRIER: f64 = 0.1;
/// A start is warm if, with the multipliers given, its optimality error is below this.
const WARM_ERROR: f64 = 0.3;
/// A warm start stays where it is, but its w and z are raised to this fraction of that error.
const WARM_SHARE: f64 = 1e-3;
const LEAST_MARGIN: f64 = 1e-10;
/// A larger least-squares estimate of y is discarded, as in Wächter and Biegler.
const LARGEST_ESTIMATE: f64 = 1e3;

impl Search {
    /// Returns `None` if no point strictly inside the bounds can be evaluated. A cautious search avoids small units,
    /// and begins with short steps.
    pub async fn begin(
        oracle: &mut Oracle,
        point: Point,
        given: Option<&Multipliers>,
        is_cautious: bool,
    ) -> Result<Option<Self>, Stop> {
        let warm = given.map(|given| start_warm(oracle, &point, given)).transpose()?.flatten();
        let warm_margin = warm.as_ref().map(|start| start.2);
        let (model, iterate) = match warm {
            Some((model, iterate, _)) => (model, iterate),
            None => {
                if given.is_some() {
                    oracle.disregard_multipliers("the start is far from meeting the optimality conditions with them");
                }
                let Some(start) = start_cold(oracle, point, is_cautious).await? else { return Ok(None) };
                start
            }
        };
        let mut hessian = Hessian::default();
        hessian.update(oracle, &model, 1.0, &iterate.y).await?;
        let domain = &model.domain;
        let mut search = Self {
            newton: Newton::new(oracle, domain, &hessian.curvature, &model.jacobian)?,
            residuals: Residuals::zeros(domain)?,
            step: Iterate::zeros(domain)?,
            other_step: Iterate::zeros(domain)?,
            trial: Iterate::zeros(domain)?,
            trial_rows: try_zeros(domain.rows())?,
            barrier: Barrier::new(warm_margin.map_or(COLD_BARRIER, |margin| margin * margin)),
            filter: Filter::default(),
            shift: f64::NAN,
            last_shift: 0.0,
            control: StepControl::new(is_cautious),
            is_cautious: is_cautious || warm_margin.is_some(),
            restorations: 0,
            unit_changes: 0,
            is_refined: oracle.problem().supplies_all_derivatives(),
            multipliers: Multipliers::default(),
            model,
            hessian,
            iterate,
        };
        if warm_margin.is_none() {
            search.estimate_multipliers()?;
        }
        search.measure();
        search.filter.reset(search.merit());
        Ok(Some(search))
    }

    /// Sets z = 1, and y to its least-squares estimate.
    pub(super) fn estimate_multipliers(&mut self) -> Result<(), OutOfMemory> {
        self.iterate.z.fill(1.0);
        self.iterate.y.fill(0.0);
        self.measure();
        if self.iterate.y.is_empty() {
            return Ok(());
        }
        self.drop_curvature()?;
        self.newton.factor(&self.model.domain, &self.iterate, Regularisation { primal: 1.0, dual: 1e-8 })?;
        self.newton.changes.fill(0.0);
        self.residuals.rows.fill(0.0);
        if self.solve()? && max_norm(&self.step.y) <= LARGEST_ESTIMATE {
            axpy(1.0, &self.step.y, &mut self.iterate.y);
        }
        self.measure();
        Ok(())
    }
}

/// The iterate at the point with these multipliers, and its margin, unless that is far from a solution. The scaling is
/// cautious, since in a solution many variables are near zero by chance.
fn start_warm(oracle: &Oracle, point: &Point, given: &Multipliers) -> Result<Option<(Model, Iterate, f64)>, Stop> {
    let model = Model::new(oracle, point.clone(), true)?;
    let domain = &model.domain;
    let (mut iterate, mut residuals) = (Iterate::zeros(domain)?, Residuals::zeros(domain)?);
    iterate.v.iter_mut().enumerate().for_each(|(index, v)| *v = domain.clamp(index, model.value(point, index), 0.0));
    model.scaling.scale_multipliers(given, &mut iterate.y);
    residuals.measure_dual(domain, &iterate, &model.gradient, &model.jacobian);
    iterate.adopt_slopes(domain, &residuals.dual);
    residuals.measure_dual(domain, &iterate, &model.gradient, &model.jacobian);
    model.mismatch(point, &iterate.v, &mut residuals.rows);
    let error = residuals.primal_norm().max(max_norm(&residuals.dual));
    let margin = (WARM_SHARE * error).max(LEAST_MARGIN);
    iterate.recentre(margin);
    Ok((error < WARM_ERROR).then_some((model, iterate, margin)))
}

/// Pushes the variables inside their bounds. The push shrinks if evaluation fails.
async fn start_cold(oracle: &mut Oracle, point: Point, is_cautious: bool) -> Result<Option<(Model, Iterate)>, Stop> {
    let mut model = Model::new(oracle, point, is_cautious)?;
    let (n, mut iterate) = (model.domain.variables, Iterate::zeros(&model.domain)?);
    for share in [1.0, 1e-2, 1e-4, 1e-8] {
        push(&model, &mut iterate, 0..n, share * COLD_MARGIN);
        if (0..n).any(|index| iterate.v[index] != model.value(&model.point, index)) {
            let place = &mut |_, x: &mut [f64]| model.scaling.unscale_x(&iterate, x);
            let Some(inside) = oracle.evaluate_placed(place, Want::Derivatives).await? else { continue };
            // On a bound, derivatives are often zero or infinite, so the scaling is chosen again.
            model = Model::new(oracle, inside, is_cautious)?;
        }
        place_slacks(&model, &mut iterate, COLD_MARGIN);
        return Ok(Some((model, iterate)));
    }
    Ok(None)
}

/// Sets some entries of v from the point, and pushes them inside their bounds.
fn push(model: &Model, iterate: &mut Iterate, entries: std::ops::Range<usize>, margin: f64) {
    let domain = &model.domain;
    entries.clone().for_each(|index| iterate.v[index] = domain.clamp(index, model.value(&model.point, index), 0.0));
    for bound in domain.bounds.iter().filter(|bound| entries.contains(&bound.index)) {
        let width = domain.width(bound.index);
        let least = (margin * bound.limit.abs().max(1.0)).min(margin * width.max(1.0)).min(0.25 * width);
        if bound.slack(&iterate.v) < least {
            iterate.v[bound.index] = bound.limit + bound.sign * least;
        }
    }
}

/// Sets v and w from the model's point, whose variables are already inside their bounds.
pub(super) fn place_slacks(model: &Model, iterate: &mut Iterate, margin: f64) {
    let domain = &model.domain;
    (0..domain.variables).for_each(|index| iterate.v[index] = model.value(&model.point, index));
    push(model, iterate, domain.variables..iterate.v.len(), margin);
    for (bound, slack) in domain.bounds.iter().zip(&mut iterate.bound_slacks) {
        // Keep w positive even if no float lies strictly between the bounds.
        *slack = bound.slack(&iterate.v).max(f64::EPSILON * bound.limit.abs()).max(f64::MIN_POSITIVE.sqrt());
    }
}
