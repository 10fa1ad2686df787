//! The trust-region step: sequential quadratic programming on the polynomial models, which costs no evaluation.

use nalgebra::DMatrix;

use super::ball::{self, Rows};
use super::merit::{Goal, ModelMerit};
use super::polynomials::Polynomials;
use crate::linalg::dense::{apply, column, outer, weighted_outer};
use crate::linalg::kernels::{axpy, dot, norm};
use crate::linalg::memory::OutOfMemory;

/// The most SQP iterations. Each expands the models to second order about the last step.
const MOST_EXPANSIONS: usize = 6;
/// Beyond this, the samples say too little of the terms above the second order for a second expansion to pay.
const MANY_VARIABLES: usize = 12;
/// A step that moves by less than this share of its length has settled.
const SETTLED: f64 = 1e-2;
const SETTLED_UNDER_CONSTRAINTS: f64 = 1e-4;
/// The share of the radius that may go on reducing the violation, as in the method of Byrd and Omojokun.
const NORMAL_SHARE: f64 = 0.8;
const MOST_NORMAL_STEPS: usize = 8;
/// Tikhonov regularisation, which selects the shortest of the normal steps that do equally well.
const NORMAL_DAMPING: f64 = 1e-12;
const MOST_HALVINGS: usize = 6;
/// A step is blocked if it leaves more than this share of the violation.
const BLOCKED: f64 = 0.999;

pub struct Step {
    pub coordinates: Vec<f64>,
    /// The fall in the merit that the model predicts.
    pub predicted: f64,
    /// Whether the centre violates constraints, and the step does next to nothing about it.
    pub is_blocked: bool,
    /// The gradient of the objective at the centre, and the Hessian of the Lagrangian.
    pub gradient: Vec<f64>,
    pub hessian: DMatrix<f64>,
}

/// The model at a point.
#[derive(Clone)]
struct Expansion {
    u: Vec<f64>,
    outputs: Vec<f64>,
    gradients: DMatrix<f64>,
}

impl Expansion {
    fn new(model: &Polynomials, u: Vec<f64>) -> Self {
        let (outputs, gradients) = model.evaluate(&u);
        Self { u, outputs, gradients }
    }

    fn objective_gradient(&self, goal: &Goal) -> Vec<f64> {
        apply(&self.gradients, &goal.sensitivities(&self.outputs))
    }

    fn lagrangian_hessian(&self, model: &Polynomials, merit: &ModelMerit) -> DMatrix<f64> {
        let mut hessian = model.hessian(&self.u, &merit.lagrangian_weights(&self.outputs));
        if let Some(count) = merit.goal.residuals {
            let jacobian = self.gradients.columns(0, count).into_owned();
            hessian += weighted_outer(&jacobian, |j| merit.goal.loss.curvature(self.outputs[j]).max(0.0));
        }
        hessian
    }

    /// The k-th constraint's gradient, and the limits that its linearisation puts on the component along that.
    fn linearised(&self, goal: &Goal, k: usize) -> (&[f64], f64, f64) {
        let normal = column(&self.gradients, goal.leading() + k);
        let at_centre = self.outputs[goal.leading() + k] - dot(normal, &self.u);
        (normal, goal.lower[k] - at_centre, goal.upper[k] - at_centre)
    }
}

/// Minimises the model's merit in the unit ball, within `linear_limits`, and brings the penalties up to date.
pub fn trust_region_step(
    model: &Polynomials,
    merit: &mut ModelMerit,
    linear_limits: &Rows,
) -> Result<Step, OutOfMemory> {
    let n = model.dimension();
    let centre = Expansion::new(model, vec![0.0; n]);
    let gradient = centre.objective_gradient(&merit.goal);
    let best = if merit.goal.constraints() == 0 {
        descend(model, merit, linear_limits, centre.clone())?
    } else {
        descend_under_constraints(model, merit, linear_limits, &centre)?
    };
    let predicted = merit.value(&centre.outputs) - merit.value(&best.outputs);
    let is_blocked = merit.penalty(&best.outputs) > BLOCKED * merit.penalty(&centre.outputs);
    Ok(Step { coordinates: best.u, predicted, is_blocked, gradient, hessian: centre.lagrangian_hessian(model, merit) })
}

/// The shortest step that the model takes to feasibility, from a centre that has these outputs.
pub fn restoring_step(
    model: &Polynomials,
    goal: &Goal,
    outputs: &[f64],
    linear_limits: &Rows,
) -> Result<Vec<f64>, OutOfMemory> {
    let centre = Expansion { outputs: outputs.to_vec(), ..Expansion::new(model, vec![0.0; model.dimension()]) };
    normal_step(&centre, goal, &constraint_units(model, goal), linear_limits)
}

fn positive(size: f64) -> f64 {
    if size > 0.0 { size } else { 1.0 }
}

/// How much each constraint changes over the region.
fn constraint_units(model: &Polynomials, goal: &Goal) -> Vec<f64> {
    (0..goal.constraints()).map(|k| positive(model.variation(goal.leading() + k))).collect()
}

/// The point of the unit ball, within `linear_limits`, that lies farthest along a direction.
pub fn farthest_along(direction: &[f64], linear_limits: &Rows) -> Result<Vec<f64>, OutOfMemory> {
    let n = direction.len();
    if linear_limits.0.iter().all(|row| (row.lower..=row.upper).contains(&dot(&row.normal, direction))) {
        return Ok(direction.to_vec());
    }
    let (mut u, downhill) = (vec![0.0; n], direction.iter().map(|entry| -entry).collect::<Vec<_>>());
    ball::minimize(&downhill, &DMatrix::zeros(n, n), linear_limits, 1.0, &mut u)?;
    Ok(u)
}

/// Moves u to the minimum of the quadratic that matches the model at `here`, and returns the rows' multipliers.
fn minimize_expansion(
    model: &Polynomials,
    merit: &ModelMerit,
    here: &Expansion,
    rows: &Rows,
    u: &mut [f64],
) -> Result<Vec<f64>, OutOfMemory> {
    let hessian = here.lagrangian_hessian(model, merit);
    let mut gradient = here.objective_gradient(&merit.goal);
    axpy(-1.0, &apply(&hessian, &here.u), &mut gradient);
    ball::minimize(&gradient, &hessian, rows, 1.0, u)
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

/// The first of the points a half, a quarter and so on of the way to `to` whose merit is below that of `from`.
fn backtrack(model: &Polynomials, merit: &ModelMerit, from: &Expansion, mut to: Vec<f64>) -> Option<Expansion> {
    for _ in 0..MOST_HALVINGS {
        let trial = Expansion::new(model, to);
        if merit.value(&trial.outputs) < merit.value(&from.outputs) {
            return Some(trial);
        }
        to = trial.u.iter().zip(&from.u).map(|(to, from)| (to + from) / 2.0).collect();
    }
    None
}

fn descend(
    model: &Polynomials,
    merit: &ModelMerit,
    linear_limits: &Rows,
    mut here: Expansion,
) -> Result<Expansion, OutOfMemory> {
    let is_rough = here.u.len() > MANY_VARIABLES && merit.goal.residuals.is_none();
    for _ in 0..if is_rough { 1 } else { MOST_EXPANSIONS } {
        let mut u = here.u.clone();
        minimize_expansion(model, merit, &here, linear_limits, &mut u)?;
        let Some(next) = backtrack(model, merit, &here, u) else { break };
        let has_settled = distance(&next.u, &here.u) <= SETTLED * norm(&next.u);
        here = next;
        if has_settled {
            break;
        }
    }
    Ok(here)
}

/// Takes full steps, each of which corrects the last for the curvature of the constraints, and keeps the best.
fn descend_under_constraints(
    model: &Polynomials,
    merit: &mut ModelMerit,
    linear_limits: &Rows,
    centre: &Expansion,
) -> Result<Expansion, OutOfMemory> {
    let goal = merit.goal.clone();
    let units = constraint_units(model, &goal);
    let sensitivities = goal.sensitivities(&centre.outputs);
    let variation = (0..goal.leading()).map(|j| (sensitivities[j].abs()) * model.variation(j)).sum();
    let exchange: Vec<f64> = units.iter().map(|unit| positive(variation) / unit).collect();

    let mut trials: Vec<Expansion> = Vec::new();
    let mut multipliers_of_trials = Vec::new();
    for _ in 0..MOST_EXPANSIONS {
        let here = trials.last().unwrap_or(centre);
        let mut u = normal_step(here, &goal, &units, linear_limits)?;
        // The tangential step lowers the objective, and keeps the linearised feasibility that the normal step reached.
        let (mut rows, mut sources) = (linear_limits.clone(), Vec::new());
        for k in 0..goal.constraints() {
            let (normal, lower, upper) = here.linearised(&goal, k);
            let reached = dot(normal, &u);
            let (lower, upper) =
                if lower == upper { (reached, reached) } else { (lower.min(reached), upper.max(reached)) };
            if rows.push(normal, lower, upper) {
                sources.push((k, norm(normal)));
            }
        }
        let of_rows = minimize_expansion(model, merit, here, &rows, &mut u)?;
        let mut multipliers = vec![0.0; goal.constraints()];
        sources
            .iter()
            .zip(&of_rows[linear_limits.0.len()..])
            .for_each(|(&(k, length), value)| multipliers[k] = value / length);
        merit.set_multipliers(&multipliers, &exchange);
        multipliers_of_trials.push(multipliers);
        let has_settled = distance(&u, &here.u) <= SETTLED_UNDER_CONSTRAINTS * norm(&u);
        trials.push(Expansion::new(model, u));
        if has_settled {
            break;
        }
    }
    let violation =
        |at: &Expansion| (0..units.len()).map(|k| (goal.excess(k, &at.outputs) / units[k]).powi(2)).sum::<f64>();
    let least =
        |by: &dyn Fn(&Expansion) -> f64| (0..trials.len()).min_by(|&a, &b| by(&trials[a]).total_cmp(&by(&trials[b])));
    let most_feasible = least(&violation).unwrap_or(0);
    merit.set_multipliers(&multipliers_of_trials[most_feasible], &exchange);
    merit.follow_multipliers(&exchange);
    merit.favour(&centre.outputs, &trials[most_feasible].outputs, &units);
    let best = least(&|trial| merit.value(&trial.outputs)).unwrap_or(0);
    let retreat = || backtrack(model, merit, centre, trials[0].u.clone());
    let found = backtrack(model, merit, centre, trials[best].u.clone()).or_else(retreat);
    Ok(found.unwrap_or_else(|| Expansion::new(model, centre.u.clone())))
}

/// The normal step, which minimises the squared linearised violations: Newton's method on a piecewise quadratic.
fn normal_step(here: &Expansion, goal: &Goal, units: &[f64], linear_limits: &Rows) -> Result<Vec<f64>, OutOfMemory> {
    let n = here.u.len();
    let excess = |k: usize, u: &[f64]| {
        let (normal, lower, upper) = here.linearised(goal, k);
        let along = dot(normal, u);
        (along - along.max(lower).min(upper)) / units[k]
    };
    let squares = |u: &[f64]| (0..units.len()).map(|k| excess(k, u).powi(2)).sum::<f64>();
    let mut u = vec![0.0; n];
    let first = squares(&u);
    for _ in 0..MOST_NORMAL_STEPS {
        let before = squares(&u);
        if before <= 1e-20 * first {
            break;
        }
        let (mut gradient, mut normals) = (vec![0.0; n], Vec::new());
        for k in (0..units.len()).filter(|&k| excess(k, &u) != 0.0 || goal.lower[k] == goal.upper[k]) {
            let normal: Vec<f64> = here.linearised(goal, k).0.iter().map(|entry| entry / units[k]).collect();
            axpy(excess(k, &u) - dot(&normal, &u), &normal, &mut gradient);
            normals.extend(normal);
        }
        let normals = DMatrix::from_vec(n, normals.len() / n, normals);
        let mut hessian = outer(&normals, &normals);
        (0..n).for_each(|i| hessian[(i, i)] += NORMAL_DAMPING);
        let mut target = u.clone();
        ball::minimize(&gradient, &hessian, linear_limits, NORMAL_SHARE, &mut target)?;
        let at = |t: f64| -> Vec<f64> { u.iter().zip(&target).map(|(u, target)| u + t * (target - u)).collect() };
        let lower = (0..30).map(|halvings| at(0.5_f64.powi(halvings))).find(|trial| squares(trial) < before);
        let Some(next) = lower else { break };
        let has_settled = distance(&next, &target) == 0.0 && before - squares(&next) < 1e-6 * before;
        u = next;
        if has_settled {
            break;
        }
    }
    Ok(u)
}
