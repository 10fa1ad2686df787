//! The point from which a method sets out.

use super::budget::Interruption;
use super::setting::Setting;
use super::{Oracle, Point, Stop, Want};
use crate::linalg::memory::{OutOfMemory, try_collect, try_zeros};
use crate::problem::error::Error;

pub struct Start {
    /// The user's start, moved within the bounds, until it has been evaluated.
    x: Vec<f64>,
    /// Where the next method sets out instead.
    handed_over: Option<Point>,
    /// The objective at the first point.
    objective: Option<f64>,
    reach: f64,
}

impl Start {
    pub fn new(setting: &Setting, user_x: &[f64]) -> Result<Self, OutOfMemory> {
        let mut x = try_zeros(setting.space.dimension)?;
        setting.space.reduce(user_x, &mut x);
        setting.space.bounds.project(&mut x);
        Ok(Self { x, handed_over: None, objective: None, reach: 0.0 })
    }

    pub fn typical_sizes(&self, setting: &Setting) -> Result<Vec<f64>, OutOfMemory> {
        /// Below this, squares of steps underflow, so such a start counts as zero.
        const LEAST: f64 = 1e-100;
        let (space, scale) = (&setting.space, &setting.options.scale);
        try_collect(self.x.iter().enumerate().map(|(index, x)| {
            if !scale.is_empty() {
                scale[space.user_index(index)] / space.unit(index)
            } else if x.abs() >= LEAST {
                x.abs()
            } else {
                (space.bounds.upper(index) - space.bounds.lower(index)).min(1.0)
            }
        }))
    }
}

impl Oracle {
    /// The first iterate, with derivatives.
    pub async fn start(&mut self) -> Result<Point, Stop> {
        self.start_with(Want::Derivatives).await
    }

    /// The first iterate: the user's start, or the point that was handed over, or one nearby if that fails.
    pub async fn start_with(&mut self, want: Want) -> Result<Point, Stop> {
        self.begin_method();
        let known = self.start.handed_over.take().or_else(|| self.best.clone());
        let is_first = self.start.objective.is_none();
        if is_first && self.reducer.is_distributed() {
            let [code] = self.reducer.max([Interruption::encode(self.local_interruption())]);
            Interruption::decode(code).map_or(Ok(()), Err)?;
        }
        let x = std::mem::take(&mut self.start.x);
        let found = match &known {
            Some(point) if want == Want::Derivatives => self.differentiate(point).await?,
            Some(point) => Some(point.clone()),
            None => self.evaluate(&x, want).await?,
        };
        let point = match found {
            Some(point) => point,
            None => Box::pin(self.search_near(known.as_ref().map_or(&x, Point::x), want)).await?,
        };
        if is_first {
            (self.start.objective, self.start.reach) = (Some(point.objective()), point.reach());
            if self.options().check_derivatives {
                Box::pin(self.check_derivatives(&point)).await?;
            }
        }
        Ok(point)
    }

    /// Makes this the point that `start` gives next.
    pub fn hand_over(&mut self, point: Point) {
        self.start.handed_over = Some(point);
    }

    /// Hands over a point that lies elsewhere, so that the latest multipliers mean nothing there.
    pub fn hand_over_afresh(&mut self, point: Point) {
        self.track.multipliers = None;
        self.hand_over(point);
    }

    /// The objective at the solve's first point.
    pub fn first_objective(&self) -> f64 {
        self.start.objective.unwrap_or(f64::NAN)
    }

    /// The largest magnitude in the solve's first point.
    pub fn first_reach(&self) -> f64 {
        self.start.reach
    }

    /// A start often lies on the very edge of where a function is defined, so opposite pairs of points around it are
    /// tried, at growing distances.
    async fn search_near(&mut self, x: &[f64], want: Want) -> Result<Point, Stop> {
        const DISTANCES: [f64; 9] = [1e-6, 1e-3, 1e-2, 0.03, 0.1, 0.1, 0.3, 0.3, 0.9];
        let cause = self.gate.defect;
        let mut direction = try_zeros(x.len())?;
        let distances = if self.global_dimension() == 0 { &[][..] } else { &DISTANCES };
        'search: for (round, distance) in distances.iter().enumerate() {
            for (index, entry) in direction.iter_mut().enumerate() {
                // The first rounds move every variable the same way, as domains like x > 0 need.
                let share = if round < 2 { 1.0 - 0.5 * self.random.unit() } else { self.random.signed() };
                *entry = self.size(index, x[index]) * share;
            }
            for length in [*distance, -distance] {
                if self.remaining_evaluations() == 0 {
                    break 'search;
                }
                let bounds = self.bounds().clone();
                let place = &mut |_, target: &mut [f64]| {
                    for (index, target) in target.iter_mut().enumerate() {
                        let step = length * direction[index];
                        let step = if bounds.room(index, x[index], step) > 0.0 { step } else { -step };
                        *target = x[index] + step.abs().min(0.5 * bounds.room(index, x[index], step)).copysign(step);
                    }
                };
                if let Some(point) = self.evaluate_placed(place, want).await? {
                    self.note(|| "the start could not be evaluated, so a point near it is used".into());
                    return Ok(point);
                }
            }
        }
        if self.best.is_some() && self.remaining_evaluations() == 0 {
            return Err(Stop::MaxEvaluations);
        }
        let cause = cause.map_or("its derivatives cannot be differenced".into(), |defect| defect.to_string());
        let text = format!("cannot evaluate at or near the start: {cause}; start elsewhere, or set bounds");
        Err(Error::BadStart(text).into())
    }
}
