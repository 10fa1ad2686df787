//! The first samples, along each axis, and what they show about the scale of each variable.

use super::archive::{Archive, Sample};
use crate::linalg::kernels::norm;
use crate::oracle::{Oracle, Stop, Want};
use crate::steps::interpolation::Goal;

/// The first step, as a share of a variable's size: for an objective, for residuals, and under constraints.
const FIRST_STEP: f64 = 1.0;
const FIRST_STEP_OF_FIT: f64 = 0.2;
const FIRST_STEP_UNDER_CONSTRAINTS: f64 = 0.2;
/// The largest share of its interval that a first step takes.
const SHARE_OF_BOX: f64 = 0.3;
/// A change this many times the noise is clear.
const CLEAR: f64 = 10.0;
/// A variable whose effect is this far from the usual one is taken to be badly sized.
const DISPARITY: f64 = 1e4;
const ADVANCE: f64 = 30.0;
const MOST_GROWTHS: usize = 3;
const RETREAT: f64 = 0.1;
const MOST_ROUNDS: usize = 14;
const TOWARD_ZERO: f64 = 0.5;
const FIRST_RADIUS: f64 = 1.0;
const FIRST_RADIUS_OF_FIT: f64 = 3.0;
const FIRST_RADIUS_UNDER_CONSTRAINTS: f64 = 4.0;
const TWO_SIDED: f64 = 0.0;

/// The sampling of one variable.
struct Axis {
    step: f64,
    first_step: f64,
    /// How far from the start the variable can be moved.
    room: f64,
    /// The side on which a one-sided stencil lies, if the bounds allow.
    side: f64,
    /// The largest change seen in the objective or the residuals, and in each constraint. None after failures only.
    changes: Option<Vec<f64>>,
    growths: usize,
    has_shrunk: bool,
    is_settled: bool,
}

pub struct Stencil {
    /// The size of each variable that its step implies.
    pub sizes: Vec<f64>,
    /// How far the first trust region reaches along each.
    pub widths: Vec<f64>,
}

/// Samples each axis, all in one batch, and again wherever the step proved far too short or too long. Without
/// `sizes`, it begins from the oracle's guess at them.
pub async fn sample_axes(
    oracle: &mut Oracle,
    archive: &mut Archive,
    goal: &Goal,
    sizes: Option<Vec<f64>>,
) -> Result<Stencil, Stop> {
    let (x, start) = (archive.centre.point.x().to_vec(), archive.centre.outputs.clone());
    let noise: Vec<f64> = (0..start.len()).map(|j| archive.centre.noise(oracle, j)).collect();
    let (share, radius, is_two_sided) = match (goal.residuals, goal.constraints()) {
        (Some(_), _) => (FIRST_STEP_OF_FIT, FIRST_RADIUS_OF_FIT, false),
        (None, 0) => (FIRST_STEP, FIRST_RADIUS, TWO_SIDED > 0.0),
        (None, _) => (FIRST_STEP_UNDER_CONSTRAINTS, FIRST_RADIUS_UNDER_CONSTRAINTS, TWO_SIDED > 1.0),
    };
    let by_group = |values: &[f64]| -> Vec<f64> {
        let (leading, constraints) = values.split_at(goal.leading());
        std::iter::once(norm(leading)).chain(constraints.iter().map(|value| value.abs())).collect()
    };
    let new_axis = |i: usize| {
        let (lower, upper) = (oracle.bounds().lower(i), oracle.bounds().upper(i));
        let room = SHARE_OF_BOX * (upper - lower);
        let step = (share * sizes.as_ref().map_or(oracle.size(i, x[i]), |sizes| sizes[i])).min(room);
        Axis { step, first_step: step, room, side: 1.0, changes: None, growths: 0, has_shrunk: false, is_settled: false }
    };
    let mut axes: Vec<Axis> = (0..x.len()).map(new_axis).collect();
    for _ in 0..MOST_ROUNDS {
        let (mut points, mut owners) = (Vec::new(), Vec::new());
        for (i, axis) in axes.iter_mut().enumerate().filter(|(_, axis)| !axis.is_settled) {
            axis.changes = None;
            for value in axis.positions(x[i], (oracle.bounds().lower(i), oracle.bounds().upper(i))).into_iter().take(1 + usize::from(is_two_sided)) {
                let mut point = x.clone();
                point[i] = value;
                points.push(point);
                owners.push(i);
            }
        }
        if points.is_empty() {
            break;
        }
        let outcomes = oracle.evaluate_batch(&points, Want::Values).await?;
        for ((outcome, point), i) in outcomes.into_iter().zip(points).zip(owners) {
            let Some(sample) = outcome.map(Sample::new) else {
                archive.failures.push(point);
                continue;
            };
            let changes = by_group(&sample.outputs.iter().zip(&start).map(|(a, b)| a - b).collect::<Vec<_>>());
            let largest = axes[i].changes.get_or_insert_with(|| changes.clone());
            largest.iter_mut().zip(changes).for_each(|(largest, change)| *largest = largest.max(change));
            archive.add(sample, false);
        }
        let usual = usual_changes(&axes, 1 + goal.constraints());
        let noise = by_group(&noise);
        let is_clear = |changes: &Vec<f64>| changes.iter().zip(&noise).any(|(change, noise)| *change > CLEAR * noise);
        let is_blind = !axes.iter().filter_map(|axis| axis.changes.as_ref()).any(is_clear);
        for axis in axes.iter_mut().filter(|axis| !axis.is_settled) {
            axis.revise(&usual, &by_group(&start), &noise, share, is_blind);
        }
    }
    let (sizes, widths) = axes.iter().map(|axis| (axis.step / share, radius * axis.step)).unzip();
    Ok(Stencil { sizes, widths })
}

/// For each group of outputs, the middle one of the changes that are not zero.
fn usual_changes(axes: &[Axis], groups: usize) -> Vec<f64> {
    let middle = |group: usize| {
        let mut changes: Vec<f64> =
            axes.iter().filter_map(|axis| Some(axis.changes.as_ref()?[group])).filter(|&change| change > 0.0).collect();
        changes.sort_by(f64::total_cmp);
        let count = changes.len();
        if count == 0 { 0.0 } else { changes[(count - 1) / 2].sqrt() * changes[count / 2].sqrt() }
    };
    (0..groups).map(middle).collect()
}

impl Axis {
    /// Two values of the variable: one on each side if the bounds allow, and otherwise both on one.
    fn positions(&self, x: f64, (lower, upper): (f64, f64)) -> [f64; 2] {
        let at = |multiple: f64| {
            let step = multiple * self.side * self.step;
            let step = if step * x < 0.0 && step.abs() <= 1.5 * x.abs() { step.abs().min(TOWARD_ZERO * x.abs()).copysign(step) } else { step };
            (x + step).clamp(lower, upper)
        };
        let fits = |multiple: f64| (at(multiple) - x).abs() >= self.step / 4.0;
        match (fits(1.0), fits(-1.0)) {
            (true, true) => [at(1.0), at(-1.0)],

            (true, false) => [at(1.0), at(2.0)],
            (false, _) => [at(-1.0), at(-2.0)],
        }
    }

    /// Keeps the step, or changes it for another round.
    fn revise(&mut self, usual: &[f64], values: &[f64], noise: &[f64], share: f64, is_blind: bool) {
        let Some(changes) = &self.changes else {
            self.side = -self.side;
            self.step *= if self.side > 0.0 { RETREAT * RETREAT } else { 1.0 };
            self.has_shrunk = true;
            return;
        };
        let groups = || 0..changes.len();
        let excess = groups().map(|g| changes[g] / (DISPARITY * usual[g].max(values[g]))).fold(0.0, f64::max);
        let is_faint = |g: usize| changes[g] <= CLEAR * noise[g];
        // A start near zero says nothing about a variable's size, which is then more likely about 1.
        let is_slight = |g: usize| is_faint(g) || changes[g] * DISPARITY < usual[g].max(values[g]);
        let may_grow = !self.has_shrunk && self.growths < MOST_GROWTHS && self.step < self.room;
        if excess > 1.0 && self.growths == 0 {
            self.step *= (excess * DISPARITY).powf(-0.25).clamp(1e-3, RETREAT);
            self.has_shrunk = true;
        } else if may_grow && self.step * ADVANCE < share && groups().all(is_slight) {
            let gap = groups().map(|g| usual[g].max(values[g]) / changes[g]).fold(f64::INFINITY, f64::min);
            self.step = (self.step * (gap * 1e-2).max(ADVANCE)).min(share).min(self.room);
            self.growths += 1;
        } else if may_grow && is_blind {
            self.step = (self.step * ADVANCE).min(self.room);
            self.growths += 1;
        } else {
            if self.growths > 0 && !is_blind && changes.iter().all(|&change| change == 0.0) {
                self.step = self.first_step;
            }
            self.is_settled = true;
        }
    }
}
