//! One iteration of a classical line-search method: the first trial length, the search, and the fallback to steepest
//! descent when the search fails.

use super::{Line, Step, search};
use crate::linalg::kernels::{dot, larger, max_norm};
use crate::oracle::{Oracle, Point, Stop};
use crate::problem::options::{LineSearch, Options};

/// c₂ of the Wolfe conditions: for Newton-like directions, and for those, such as CG's, that need accurate searches.
pub const LOOSE: f64 = 0.9;
pub const TIGHT: f64 = 0.1;

/// Whether a direction is a step as it stands, like Newton's, or has no natural length, like the gradient.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Length {
    Natural,
    /// From a model that began as the identity, so that the unit step may be far too long.
    AtMostNatural,
    Unknown,
}

pub struct Descent {
    kind: LineSearch,
    curvature: f64,
    /// The fall of the objective over the latest step.
    last_decrease: f64,
    /// Whether the latest step went down the gradient, in place of the direction given.
    pub has_retreated: bool,
}

impl Descent {
    pub fn new(options: &Options, curvature: f64) -> Self {
        Self::of_kind(options.line_search.unwrap_or(LineSearch::Wolfe), curvature)
    }

    pub fn of_kind(kind: LineSearch, curvature: f64) -> Self {
        Self { kind, curvature, last_decrease: 0.0, has_retreated: false }
    }

    /// Searches along a direction, or else along the negative gradient, which then replaces it.
    pub async fn advance(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        direction: &mut [f64],
        length: Length,
    ) -> Result<Option<Step>, Stop> {
        let slope = slope(oracle, here, direction);
        let step = self.along(oracle, here, direction, slope, length).await?;
        self.has_retreated = step.is_none();
        if step.is_some() { Ok(step) } else { self.steepest(oracle, here, direction).await }
    }

    /// Writes the negative gradient, less the entries that a bound blocks, and searches along it.
    pub async fn steepest(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        direction: &mut [f64],
    ) -> Result<Option<Step>, Stop> {
        direction.iter_mut().zip(here.gradient()).for_each(|(entry, slope)| *entry = -slope);
        let slope = slope(oracle, here, direction);
        self.along(oracle, here, direction, slope, Length::Unknown).await
    }

    pub async fn along(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        direction: &[f64],
        slope: f64,
        length: Length,
    ) -> Result<Option<Step>, Stop> {
        let first_length = match length {
            _ if self.kind == LineSearch::None => 1.0,
            Length::Natural => 1.0,
            Length::AtMostNatural => self.guess_length(oracle, here, direction, slope).min(1.0),
            Length::Unknown => self.guess_length(oracle, here, direction, slope),
        };
        let line = Line { origin: here, direction, slope, first_length };
        let step =
            search(oracle, line, self.kind, self.curvature).await?.filter(|step| !creeps(oracle, here, &step.point));
        self.last_decrease = step.as_ref().map_or(0.0, |step| here.objective() - step.point.objective());
        Ok(step)
    }

    /// t = 2 (f₋ - f) / -g'd, the minimiser of a quadratic that decreases as much as the last step did (Fletcher).
    fn guess_length(&self, oracle: &Oracle, here: &Point, direction: &[f64], slope: f64) -> f64 {
        /// 2 × 1.01 (Nocedal and Wright), so that backtracking alone does not let the steps dwindle.
        const FACTOR: f64 = 2.02;
        if self.last_decrease > oracle.objective_error(here.objective()) {
            FACTOR * self.last_decrease / -slope
        } else {
            first_length_from_sizes(oracle, here, direction)
        }
    }
}

/// Whether a step is below the forward-difference increment √ε size in every variable, and so is driven by the
/// gradient's error. The method should then stop: the verdict resumes it with central differences.
pub fn creeps(oracle: &Oracle, from: &Point, to: &Point) -> bool {
    let is_short =
        |(index, (&x, &next)): (usize, (&f64, &f64))| (next - x).abs() < f64::EPSILON.sqrt() * oracle.size(index, x);
    oracle.has_forward_differences() && from.x().iter().zip(to.x()).enumerate().all(is_short)
}

/// With nothing known of the curvature, the length at which no variable moves by more than half the size of x.
pub fn first_length_from_sizes(oracle: &Oracle, here: &Point, direction: &[f64]) -> f64 {
    let size = here.x().iter().enumerate().fold(0.0, |most, (index, &x)| larger(most, oracle.size(index, x)));
    let [size, longest] = oracle.reducer().max([size, max_norm(direction)]);
    0.5 * size / longest
}

/// The slope at which the projected path sets out. Entries of the direction that a bound blocks become zero.
pub fn slope(oracle: &Oracle, here: &Point, direction: &mut [f64]) -> f64 {
    if oracle.bounds().any() {
        let is_blocked = |index: usize, entry: f64| oracle.bounds().blocks(index, here.x()[index], -entry);
        direction
            .iter_mut()
            .enumerate()
            .filter(|(index, entry)| is_blocked(*index, **entry))
            .for_each(|it| *it.1 = 0.0);
    }
    oracle.reducer().sum([dot(here.gradient(), direction)])[0]
}
