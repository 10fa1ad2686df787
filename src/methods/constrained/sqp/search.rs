//! Planning a step, and trying it in a shrinking region until one is accepted.

use super::Sqp;
use crate::linalg::kernels::{dot, larger, max_norm};
use crate::linalg::memory::try_resize;
use crate::oracle::{Oracle, Point, Stop, Want};
use crate::steps::qp::QpStatus;

const FIRST_RADIUS: f64 = 1.0;
/// While the model has not been seen to fail, its own minimum is tried up to this many radii away.
const BOLDNESS: f64 = 1e3;
/// Shares of the predicted decrease: enough to accept a step, to keep the radius, and to widen it.
const ACCEPTABLE: f64 = 1e-4;
const FAIR: f64 = 0.25;
const GOOD: f64 = 0.75;
/// A prediction this close shows the model to be as good as exact.
const EXACT: f64 = 1e-3;
const GROWTH: f64 = 2.0;
const EXACT_GROWTH: f64 = 10.0;
const STALE: f64 = 0.5;
/// The range of the factor by which a rejected step is shortened.
const LEAST_CUT: f64 = 0.1;
const MOST_CUT: f64 = 0.5;
/// A correction for the constraints' curvature is believed if it is at most this share of the step.
const MOST_BEND: f64 = 0.5;
const BENDS: f64 = 1.0;
const REFRESH: f64 = 0.3;
const REFRESHES: f64 = 1.0;
const SOC: f64 = 1.0;
const VARDI: f64 = 1.0;
/// Steps in a row whose worth is lost in the noise, before the search gives up.
const MOST_BLIND_STEPS: usize = 4;
const LEAST_RADIUS: f64 = 1e-15;
const MOST_RADIUS: f64 = 1e30;

pub struct Region {
    radius: f64,
    /// The model has predicted exactly, or has not been tried.
    is_trusted: bool,
    blind_steps: usize,
    trial: Vec<f64>,
    bends: Vec<f64>,
    used: Vec<f64>,
}

impl Default for Region {
    fn default() -> Self {
        Self {
            radius: FIRST_RADIUS,
            is_trusted: true,
            blind_steps: 0,
            trial: Vec::new(),
            bends: Vec::new(),
            used: Vec::new(),
        }
    }
}

impl Sqp {
    /// Models the problem at a new iterate, and finds the step and the multipliers.
    pub(super) async fn plan_step(&mut self, oracle: &mut Oracle, here: &Point) -> Result<(), Stop> {
        self.subproblem.model.move_to(oracle, here);
        self.subproblem.model.set_limits(oracle, here, |_| 0.0);
        for _ in 0..=REFRESHES as usize {
            self.write_hessian(oracle, here).await?;
            crate::linalg::memory::try_assign(&mut self.region.used, &self.subproblem.multipliers.constraints)?;
            self.solve_in_region(oracle, here)?;
            let (mut change, mut size) = (0.0, 0.0);
            for i in 0..oracle.problem().nonlinear_count() {
                let (new, scale) = (self.subproblem.multipliers.constraints[i], self.subproblem.model.scales[i]);
                change += (new - self.region.used[i]).abs() * scale;
                size += new.abs() * scale;
            }
            if change <= REFRESH * size
                || self.subproblem.is_elastic
                || (!self.curvature.is_exact && oracle.iterate().is_none())
            {
                break;
            }
        }
        Ok(())
    }

    async fn write_hessian(&mut self, oracle: &mut Oracle, here: &Point) -> Result<(), Stop> {
        let (model, multipliers) = (&mut self.subproblem.model, &self.subproblem.multipliers.constraints);
        self.curvature.write(oracle, here, (1.0, multipliers), &model.units, &mut model.qp.hessian).await
    }

    fn solve_in_region(&mut self, oracle: &Oracle, here: &Point) -> Result<(), Stop> {
        let (subproblem, radius) = (&mut self.subproblem, self.region.radius);
        let is_consistent = subproblem.solve_strictly(oracle, here, radius)?;
        if is_consistent && !(self.region.is_trusted && subproblem.reaches_edge()) {
            return Ok(());
        }
        if self.region.is_trusted && subproblem.solve_strictly(oracle, here, BOLDNESS * radius)? {
            if !subproblem.reaches_edge() {
                return Ok(());
            }
            if !is_consistent {
                subproblem.least_violation(oracle)?;
                self.region.radius = larger(radius, GROWTH * max_norm(subproblem.solver.x()));
            }
            if subproblem.solve_strictly(oracle, here, self.region.radius)? {
                return Ok(());
            }
        }
        subproblem.solve_elastically(oracle, here, radius)
    }

    /// The next iterate, or nothing if no step that the functions can resolve is any good.
    pub(super) async fn search(&mut self, oracle: &mut Oracle, here: &Point) -> Result<Option<Point>, Stop> {
        try_resize(&mut self.region.trial, here.x().len())?;
        try_resize(&mut self.region.bends, here.constraints().len())?;
        self.merit.arrive(here);
        let (mut ambition, mut has_failed) = (1.0, false);
        loop {
            let predicted = self.merit.weigh(oracle, here, &self.subproblem);
            let (noise, length) = (4.0 * self.merit.noise(oracle, here, &self.subproblem), self.subproblem.length());
            let is_blind = !(predicted > noise);
            if is_blind
                && !has_failed
                && self.region.is_trusted
                && self.subproblem.reaches_edge()
                && self.region.radius < MOST_RADIUS
            {
                self.region.radius *= BOLDNESS;
                self.solve_in_region(oracle, here)?;
                continue;
            }
            self.region.blind_steps = if is_blind { self.region.blind_steps + 1 } else { 0 };
            if length < LEAST_RADIUS || (is_blind && (has_failed || self.region.blind_steps > MOST_BLIND_STEPS)) {
                return Ok(None);
            }
            let leeway = noise + self.merit.leeway(oracle, here);
            let needed = ACCEPTABLE * predicted.max(0.0) - leeway;
            let decrease_at = |sqp: &Self, oracle: &Oracle, trial: &Option<Point>| {
                trial.as_ref().map_or(f64::NEG_INFINITY, |trial| sqp.merit.decrease(oracle, here, trial))
            };

            self.aim(oracle, here, ambition)?;
            if self.region.trial == here.x() {
                return Ok(None);
            }
            let mut trial = oracle.evaluate(&self.region.trial, Want::Supplied).await?;
            let mut decrease = decrease_at(self, oracle, &trial);
            if let Some(first) = trial.clone().filter(|_| decrease < needed && SOC > 0.0)
                && self.aim_again(oracle, here, &first, ambition, needed)?
            {
                self.learn(oracle, &first, here, true)?;
                let second = oracle.evaluate(&self.region.trial, Want::Supplied).await?;
                if decrease_at(self, oracle, &second) > decrease {
                    (decrease, trial) = (decrease_at(self, oracle, &second), second);
                }
            }
            let ratio = (decrease + noise) / (predicted + noise);
            oracle.note(|| format!("step {length:.2e} radius {:.2e} predicted {predicted:.3e} ratio {ratio:.3} elastic {} qp {} mult {:.1e}", self.region.radius, self.subproblem.is_elastic, self.subproblem.solver.iterations(), max_norm(&self.subproblem.multipliers.constraints)));
            if let Some(trial) = trial.as_ref().filter(|_| decrease >= needed)
                && let Some(next) = oracle.differentiate(trial).await?
            {
                self.region.follow_success(length, if is_blind { GOOD } else { ratio });
                self.learn(oracle, here, &next, false)?;
                return Ok(Some(next));
            }

            let cut = if trial.is_some() { (0.5 / (1.0 - ratio)).clamp(LEAST_CUT, MOST_CUT) } else { 0.3 };
            let cut = if cut.is_nan() { LEAST_CUT } else { cut };
            (self.region.radius, self.region.is_trusted, has_failed) =
                ((cut * length).min(self.region.radius), false, true);
            if oracle.has_rough_derivatives() && length < 1e-6 {
                return Ok(None);
            }
            if let Some(trial) = trial.filter(|_| !self.curvature.is_exact) {
                self.learn(oracle, &trial, here, true)?;
                self.write_hessian(oracle, here).await?;
            }
            if VARDI > 0.0 && !self.subproblem.is_elastic {
                self.subproblem.model.set_limits(oracle, here, |i| easing(oracle, here, i, ambition));
                if self.subproblem.solve_strictly(oracle, here, self.region.radius)? && VARDI > 1.0 {
                    continue;
                }
                ambition *= self.region.radius / length;
            }
            self.subproblem.model.set_limits(oracle, here, |i| easing(oracle, here, i, ambition));
            self.solve_in_region(oracle, here)?;
        }
    }

    pub(super) fn learn(
        &mut self,
        oracle: &Oracle,
        other: &Point,
        here: &Point,
        was_rejected: bool,
    ) -> Result<(), Stop> {
        if other.has_derivatives() {
            let (multipliers, units) = (&self.subproblem.multipliers.constraints, &self.subproblem.model.units);
            self.curvature.learn(oracle, (other, here), was_rejected, multipliers, units)?;
        }
        Ok(())
    }

    /// Sets the trial point: the end of the step, bent as the constraints' models advise.
    fn aim(&mut self, oracle: &Oracle, here: &Point, ambition: f64) -> Result<(), Stop> {
        self.subproblem.model.place(oracle, here, &self.subproblem.step, &mut self.region.trial);
        for _ in 0..BENDS as usize {
            let mut direction = self.region.trial.clone();
            direction.iter_mut().zip(here.x()).for_each(|(entry, x)| *entry -= x);
            self.curvature.predict_bends(&direction, &mut self.region.bends);
            if max_norm(&self.region.bends) == 0.0 || !self.bend(oracle, here, ambition)? {
                break;
            }
        }
        Ok(())
    }

    /// After a rejection that the constraints' curvature explains, sets a trial point that allows for it.
    fn aim_again(
        &mut self,
        oracle: &Oracle,
        here: &Point,
        trial: &Point,
        ambition: f64,
        needed: f64,
    ) -> Result<bool, Stop> {
        let model = &self.subproblem.model;
        let step: Vec<f64> = (0..here.x().len()).map(|j| (trial.x()[j] - here.x()[j]) / model.units[j]).collect();
        let mut cost = 0.0;
        for (i, bend) in self.region.bends.iter_mut().enumerate() {
            *bend = trial.constraints()[i] - here.constraints()[i] - dot(model.qp.row(i), &step);
            cost += self.subproblem.multipliers.constraints[i]
                * (trial.constraints()[i] - here.constraints()[i] - dot(model.qp.row(i), &self.subproblem.step));
        }
        let hope = here.objective() + self.merit.penalty(oracle, here) - (trial.objective() + cost);
        if hope < needed || self.merit.penalty(oracle, trial) == 0.0 {
            return Ok(false);
        }
        Ok(self.bend(oracle, here, ambition)? && self.region.trial != trial.x())
    }

    /// Solves again with the constraints off their tangents by `bends`, and aims there if that is not far.
    fn bend(&mut self, oracle: &Oracle, here: &Point, ambition: f64) -> Result<bool, Stop> {
        let (subproblem, bends) = (&mut self.subproblem, &self.region.bends);
        subproblem.model.set_limits(oracle, here, |i| bends[i] + easing(oracle, here, i, ambition));
        let status = subproblem.run(oracle)?;
        let bent = subproblem.solver.x();
        let change =
            bent.iter().zip(&subproblem.step).fold(0.0, |most, (bent, step)| larger(most, (bent - step).abs()));
        let is_believed = status != QpStatus::Unfinished && change <= MOST_BEND * subproblem.length();
        if is_believed {
            subproblem.model.place(oracle, here, bent, &mut self.region.trial);
        }
        Ok(is_believed)
    }
}

/// The shift of a constraint that makes a step aim to remove only a share of its violation.
fn easing(oracle: &Oracle, here: &Point, row: usize, ambition: f64) -> f64 {
    (ambition - 1.0) * oracle.limits().excess(row, here.constraints()[row])
}

impl Region {
    fn follow_success(&mut self, length: f64, ratio: f64) {
        self.is_trusted = (ratio - 1.0).abs() <= EXACT;
        self.radius = match ratio {
            _ if self.is_trusted => larger(self.radius, EXACT_GROWTH * length),
            _ if ratio >= GOOD => larger(STALE * self.radius, GROWTH * length),
            _ if ratio >= FAIR => larger(STALE * self.radius, length),
            _ => MOST_CUT * length,
        };
    }
}
