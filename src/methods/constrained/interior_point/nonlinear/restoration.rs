//! Feasibility restoration: a Levenberg-Marquardt or damped Newton method on |c(x) - s|² / 2 plus the barrier.
//!
//! Wächter and Biegler minimise the l1 norm instead. The rules and constants here are our own, and empirical.

use super::direction::LEAST_SHIFT;
use super::search::Search;
use super::start::place_slacks;
use crate::linalg::kernels::{dot, max_norm, norm};
use crate::linalg::memory::try_zeros;
use crate::methods::constrained::interior_point::iterate::Lengths;
use crate::methods::constrained::interior_point::newton::Regularisation;
use crate::oracle::{Oracle, Stop};
use crate::steps::stagnation::Stagnation;
use crate::verdict::Judge;

/// The k-th restoration ends at a point that the filter accepts, once θ has fallen by max(REQUIRED_GAIN^k,
/// LARGEST_DEMAND).
const REQUIRED_GAIN: f64 = 0.5;
const LARGEST_DEMAND: f64 = 1.0 / 64.0;
const MOST_RESTORATIONS: i32 = 30;
/// The rows' units weight the violations, so rescaling is triggered sooner here.
const RESTORATION_DRIFT: f64 = 30.0;
/// After a step that leaves more than this fraction of the violation, Newton replaces Gauss-Newton.
const SLOW: f64 = 0.9;
/// Upper limit on the first damping, and on how far the slacks are moved inside their bounds.
const MARGIN: f64 = 1e-2;
const ARMIJO: f64 = 1e-4;
/// μ <= BARRIER_SHARE |c - s|² / (number of bounds).
const BARRIER_SHARE: f64 = 0.1;
/// Stationary: both the slope and μ (number of bounds) are at most this fraction of |c - s|² / 2.
const STATIONARY: f64 = 1e-10;
const MOST_CUTS: usize = 12;
/// The phase gives up when this many steps have not lowered the violation by a hundredth.
const PATIENCE: usize = 50;
/// Sizes of the random perturbations that tell a minimum of the violation from a saddle or a maximum.
const PERTURBATIONS: [f64; 2] = [1e-2, 0.3];

pub enum Restored {
    Closer,
    /// The violation is at a local minimum.
    Infeasible,
    Stuck,
}

enum Progress {
    Moved,
    Stationary,
    Stuck,
}

impl Search {
    pub async fn restore(&mut self, oracle: &mut Oracle, judge: &mut Judge) -> Result<Restored, Stop> {
        if self.restorations >= MOST_RESTORATIONS {
            return Ok(Restored::Stuck);
        }
        oracle.note(|| "restoring feasibility".into());
        self.review_units(oracle, RESTORATION_DRIFT)?;
        self.restorations += 1;
        let gain = REQUIRED_GAIN.powi(self.restorations).max(LARGEST_DEMAND);
        let (entry, barrier) = (self.merit(), self.barrier.parameter);
        self.filter.add(entry);
        self.begin_restoration();
        let (mut perturbations, mut stagnation, mut is_slow) = (PERTURBATIONS.iter(), Stagnation::new(0.99), false);
        loop {
            let before = norm(&self.residuals.rows);
            let progress = self.lower_violation(oracle, is_slow).await?;
            let violation = norm(&self.residuals.rows);
            is_slow = violation > SLOW * before;
            let own_barrier = std::mem::replace(&mut self.barrier.parameter, barrier);
            let (merit, is_feasible) = (self.merit(), oracle.is_feasible(self.point()));
            if is_feasible || (merit.infeasibility <= gain * entry.infeasibility && self.filter.accepts(merit, 0.0)) {
                self.end_restoration(is_feasible)?;
                return Ok(Restored::Closer);
            }
            self.barrier.parameter = own_barrier;
            if matches!(progress, Progress::Moved) && stagnation.observe(violation) < PATIENCE {
                judge.advance(oracle, self.point()).await?;
            } else if let Some(&distance) = perturbations.next() {
                self.perturb(oracle, distance).await?;
                stagnation.reset();
            } else {
                return Ok(if matches!(progress, Progress::Stationary) {
                    Restored::Infeasible
                } else {
                    Restored::Stuck
                });
            }
        }
    }

    fn begin_restoration(&mut self) {
        let violation = max_norm(&self.residuals.rows);
        place_slacks(&self.model, &mut self.iterate, (0.1 * violation).min(MARGIN));
        self.measure();
        self.barrier.parameter = self.barrier_ceiling();
        let violation = max_norm(&self.residuals.rows);
        for (z, slack) in self.iterate.z.iter_mut().zip(&self.iterate.bound_slacks) {
            *z = (self.barrier.parameter / slack).min(violation);
        }
        (self.control.damping, self.last_shift) = (MARGIN * violation.min(1.0), 0.0);
    }

    fn end_restoration(&mut self, is_feasible: bool) -> Result<(), Stop> {
        if is_feasible {
            self.filter.clear();
        }
        self.control.begin_again();
        self.last_shift = 0.0;
        self.estimate_multipliers()?;
        Ok(())
    }

    fn barrier_ceiling(&self) -> f64 {
        let rows = &self.residuals.rows;
        BARRIER_SHARE * dot(rows, rows) / self.iterate.z.len().max(1) as f64
    }

    /// One damped Newton step with its line search.
    async fn lower_violation(&mut self, oracle: &mut Oracle, is_slow: bool) -> Result<Progress, Stop> {
        let squares = 0.5 * dot(&self.residuals.rows, &self.residuals.rows);
        self.barrier.parameter = self.barrier.parameter.min(self.barrier_ceiling());
        let Some(slope) = self.find_restoring_direction(oracle, is_slow).await? else { return Ok(Progress::Stuck) };
        let before = squares + self.barrier_term(&self.iterate.bound_slacks);
        let room = self.iterate.room(&self.step, 0.99);
        let barrier_weight = self.barrier.parameter * self.iterate.z.len() as f64;
        if -slope <= STATIONARY * squares && barrier_weight <= STATIONARY * squares {
            return Ok(Progress::Stationary);
        }
        let mut length = room.primal.min(1.0 / self.step_size());
        for cuts in 0..MOST_CUTS {
            if let Some(point) = self.try_step(oracle, length).await? {
                let after = 0.5 * dot(&self.trial_rows, &self.trial_rows) + self.barrier_term(&self.trial.bound_slacks);
                let is_lower = after <= before + ARMIJO * length * slope + 1e-14 * before.abs();
                if is_lower && self.accept(oracle, &point, Lengths { primal: 0.0, dual: room.dual }).await? {
                    self.control.damping = if cuts == 0 {
                        0.2 * self.control.damping
                    } else {
                        (self.shift * 4f64.powi(cuts as i32)).max(1e-8 * squares)
                    };
                    if -slope <= 0.1 * barrier_weight {
                        self.barrier.parameter *= 0.1;
                    }
                    return Ok(Progress::Moved);
                }
            }
            length *= 0.3;
        }
        // The line search failed. Differences or noise could cause that near a stationary point, so relax the test.
        Ok(if -slope <= STATIONARY.sqrt() * squares { Progress::Stationary } else { Progress::Stuck })
    }

    /// Finds the step, and returns the slope along it. With y = c - s and dual regularisation 1, the KKT system is
    /// Newton's equation for |c - s|² / 2 plus the barrier.
    async fn find_restoring_direction(&mut self, oracle: &mut Oracle, is_slow: bool) -> Result<Option<f64>, Stop> {
        let n = self.model.domain.variables;
        self.iterate.y.copy_from_slice(&self.residuals.rows);
        self.hessian.update(oracle, &self.model, 0.0, &self.iterate.y).await?;
        self.newton.kkt.load(&self.hessian.curvature, &self.model.jacobian)?;
        self.residuals.measure_dual(&self.model.domain, &self.iterate, &try_zeros(n)?, &self.model.jacobian);
        self.residuals.rows.fill(0.0);
        self.aim();
        let shifts = Regularisation { primal: self.control.damping + LEAST_SHIFT, dual: 1.0 };
        self.shift = self.control.damping;
        let mut is_factored = is_slow && self.newton.factor(&self.model.domain, &self.iterate, shifts)?;
        if !is_factored {
            self.drop_curvature()?;
            is_factored = self.convexify(oracle, shifts)?;
        }
        let is_found = is_factored && self.solve()?;
        self.measure();
        self.model.jacobian.multiply(&self.step.v[..n], &mut self.trial_rows);
        let slope =
            dot(&self.iterate.y, &self.trial_rows) - dot(&self.iterate.y, &self.step.v[n..]) + self.barrier_slope();
        Ok(is_found.then_some(slope))
    }

    /// Moves every variable at random, staying strictly inside the bounds.
    async fn perturb(&mut self, oracle: &mut Oracle, distance: f64) -> Result<(), Stop> {
        oracle.note(|| "the violation is stationary, so the point is perturbed".into());
        let domain = &self.model.domain;
        self.step.v.fill(0.0);
        for (index, &v) in self.iterate.v[..domain.variables].iter().enumerate() {
            let distance_limit = (distance * v.abs().max(1.0)).min(0.25 * domain.width(index));
            self.step.v[index] =
                domain.clamp(index, v + distance_limit * oracle.random().signed(), 0.1 * distance_limit) - v;
        }
        domain
            .bounds
            .iter()
            .zip(&mut self.step.bound_slacks)
            .for_each(|(bound, change)| *change = bound.sign * self.step.v[bound.index]);
        if let Some(point) = self.try_step(oracle, 1.0).await? {
            self.accept(oracle, &point, Lengths { primal: 0.0, dual: 0.0 }).await?;
        }
        self.begin_restoration();
        Ok(())
    }
}
