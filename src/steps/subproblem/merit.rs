//! The objective plus a function of each constraint.

use crate::linalg::kernels::larger;
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::oracle::{Oracle, Point};

/// What one constraint adds to a merit function, with its derivatives by the constraint's value. At a minimum of the
/// merit, the slope estimates the multiplier.
#[derive(Clone, Copy, Default)]
pub struct Term {
    pub value: f64,
    pub slope: f64,
    pub curvature: f64,
}

impl Term {
    /// stiffness excess² / 2.
    pub fn spring(stiffness: f64, excess: f64) -> Self {
        let curvature = if excess == 0.0 { 0.0 } else { stiffness };
        Self { value: 0.5 * stiffness * excess * excess, slope: stiffness * excess, curvature }
    }
}

#[derive(Clone, Copy)]
pub struct Merit<'a> {
    /// Of the objective.
    pub weight: f64,
    /// From a constraint's index and value. An infinite value bars the point.
    pub term: &'a (dyn Fn(usize, f64) -> Term + Sync),
    /// Whether the terms grow so steep that only a method that is given their curvature can follow them.
    pub is_stiff: bool,
}

impl Merit<'_> {
    pub fn terms<'p>(&'p self, point: &'p Point) -> impl Iterator<Item = Term> + 'p {
        point.constraints().iter().enumerate().map(|(row, &value)| (self.term)(row, value))
    }

    pub fn value(&self, point: &Point) -> f64 {
        self.weight * point.objective() + self.terms(point).map(|term| term.value).sum::<f64>()
    }

    pub fn write_slopes(&self, point: &Point, slopes: &mut [f64]) {
        slopes.iter_mut().zip(self.terms(point)).for_each(|(slope, term)| *slope = term.slope);
    }
}

/// How much the functions change when a variable moves by its size: what takes the units out of a penalty.
pub struct Scales {
    pub objective: f64,
    pub constraints: Vec<f64>,
}

impl Scales {
    /// At a point with derivatives.
    pub fn new(oracle: &Oracle, point: &Point) -> Result<Self, OutOfMemory> {
        let (mut objective, mut constraints) = (0.0, try_zeros(oracle.limits().len())?);
        for (j, &x) in point.x().iter().enumerate() {
            let size = super::tangent::unit(oracle, j, x);
            objective = larger(objective, size * point.gradient()[j].abs());
            for (row, slope) in point.constraint_jacobian().column(j) {
                constraints[row] = larger(constraints[row], size * slope.abs());
            }
        }
        let first_usable = |candidates: [f64; 2]| candidates.into_iter().find(|it| it.is_normal()).unwrap_or(1.0);
        for (row, (scale, value)) in constraints.iter_mut().zip(point.constraints()).enumerate() {
            let limits = oracle.limits();
            let distance = (value - limits.lower[row]).abs().min((value - limits.upper[row]).abs());
            *scale = first_usable([larger(*scale, distance), *scale]);
        }
        Ok(Self { objective: first_usable([objective, point.objective().abs()]), constraints })
    }

    /// A constraint's excess over its limits, in its scale.
    pub fn excess(&self, oracle: &Oracle, row: usize, value: f64) -> f64 {
        oracle.limits().excess(row, value) / self.constraints[row]
    }

    /// The sum of the magnitudes of those.
    pub fn violation(&self, oracle: &Oracle, point: &Point) -> f64 {
        point.constraints().iter().enumerate().map(|(row, &value)| self.excess(oracle, row, value).abs()).sum()
    }
}
