//! The separable convex approximations of the objective and of each inequality g <= 0.
//!
//! The asymptotes lie at x ± σ. With t = Δx / σ and a = σ ∂g/∂x, Svanberg's approximation is
//!
//! ```text
//! g(x) + Σ (a t + b t²) / (1 - t²),   b = |a| + ρ σ / range
//! ```
//!
//! where ρ is the function's own conservatism. A weighted sum of these has the same form, and a minimum in closed form.

use crate::linalg::kernels::{larger, smaller};
use crate::linalg::memory::{OutOfMemory, try_filled, try_zeros};
use crate::oracle::{Oracle, Point};
use crate::problem::bounds::Bounds;

/// The first σ, and the least and largest, as shares of the variable's range.
const FIRST_DISTANCE: f64 = 0.5;
const DISTANCES: (f64, f64) = (1e-4, 10.0);
/// σ grows after two steps in the same direction, and shrinks after two in opposite ones.
const GROWTH: f64 = 1.2;
const SHRINKAGE: f64 = 0.7;
/// A step goes at most this share of the way to an asymptote.
const MOVE_LIMIT: f64 = 0.9;
/// A variable's range is the width of its bounds, but at most this many times its size.
const WIDEST: f64 = 10.0;
/// ρ at the start, and its least value, as shares of the mean of |∂g/∂x| range.
const FIRST_CONSERVATISM: f64 = 0.1;
const LEAST_CONSERVATISM: f64 = 1e-5;
/// ρ falls by this factor at each new iterate, and grows by at most its inverse at each trial.
const RELAXATION: f64 = 0.1;

/// One finite limit of a constraint: g = sign (c - limit).
#[derive(Clone, Copy)]
pub struct Inequality {
    pub row: usize,
    pub sign: f64,
    pub limit: f64,
}

impl Inequality {
    pub fn value(&self, point: &Point) -> f64 {
        self.sign * (point.constraints()[self.row] - self.limit)
    }
}

#[derive(Clone, Copy, Default)]
struct Variable {
    /// σ / range, and σ.
    share: f64,
    distance: f64,
    /// The limits on t, and its value at the latest minimum.
    least: f64,
    most: f64,
    step: f64,
    previous_step: f64,
}

/// Function 0 is the objective, less its value at the iterate. The inequalities follow.
pub struct Approximation {
    pub inequalities: Vec<Inequality>,
    variables: Vec<Variable>,
    /// The coefficients a, with all the functions' for one variable together.
    slopes: Vec<f64>,
    constants: Vec<f64>,
    conservatism: Vec<f64>,
    /// Σ |∂g/∂x| range + n ρ: how much each function varies over the whole box.
    pub units: Vec<f64>,
    /// The approximations at the latest minimum.
    pub values: Vec<f64>,
    /// Σ (σ / range) t² / (1 - t²) there: what a unit of ρ adds to a value.
    spread: f64,
    work: Vec<f64>,
}

impl Approximation {
    pub fn new(oracle: &Oracle) -> Result<Self, OutOfMemory> {
        let limits = oracle.limits();
        let sides = |row| {
            [(1.0, limits.upper[row]), (-1.0, limits.lower[row])].map(|(sign, limit)| Inequality { row, sign, limit })
        };
        let inequalities: Vec<_> = (0..limits.len()).flat_map(sides).filter(|it| it.limit.is_finite()).collect();
        let (n, count) = (oracle.dimension(), 1 + inequalities.len());
        Ok(Self {
            inequalities,
            variables: try_filled(n, Variable { share: FIRST_DISTANCE, ..Default::default() })?,
            slopes: try_zeros(n.saturating_mul(count))?,
            constants: try_zeros(count)?,
            conservatism: try_zeros(count)?,
            units: try_zeros(count)?,
            values: try_zeros(count)?,
            spread: 0.0,
            work: try_zeros(count.max(oracle.limits().len()))?,
        })
    }

    /// Moves the asymptotes by the last two steps, and builds the approximations at a new iterate.
    pub fn centre(&mut self, oracle: &Oracle, here: &Point) {
        let (count, bounds) = (self.values.len(), oracle.bounds());
        self.units.fill(0.0);
        for (j, (variable, slopes)) in self.variables.iter_mut().zip(self.slopes.chunks_exact_mut(count)).enumerate() {
            let (x, trend) = (here.x()[j], variable.step * variable.previous_step);
            if trend != 0.0 {
                let factor = if trend > 0.0 { GROWTH } else { SHRINKAGE };
                variable.share = (factor * variable.share).clamp(DISTANCES.0, DISTANCES.1);
            }
            let range = smaller(bounds.upper(j) - bounds.lower(j), WIDEST * oracle.size(j, x));
            variable.distance = variable.share * range;
            variable.least = larger(-MOVE_LIMIT, (bounds.lower(j) - x) / variable.distance);
            variable.most = smaller(MOVE_LIMIT, (bounds.upper(j) - x) / variable.distance);
            variable.previous_step = variable.step;

            self.work.fill(0.0);
            here.constraint_jacobian().column(j).for_each(|(row, slope)| self.work[row] = slope);
            let of_inequalities = self.inequalities.iter().map(|it| it.sign * self.work[it.row]);
            for (k, slope) in [here.gradient()[j]].into_iter().chain(of_inequalities).enumerate() {
                slopes[k] = slope * variable.distance;
                self.units[k] += slope.abs() * range;
            }
        }
        let n = self.variables.len() as f64;
        for (conservatism, unit) in self.conservatism.iter_mut().zip(&mut self.units) {
            let mean = *unit / n;
            *conservatism = match *conservatism {
                0.0 => FIRST_CONSERVATISM * if mean > 0.0 { mean } else { 1.0 },
                last => (RELAXATION * last).max(LEAST_CONSERVATISM * mean).max(f64::MIN_POSITIVE.sqrt()),
            };
            *unit += n * *conservatism;
        }
        self.constants[1..].iter_mut().zip(&self.inequalities).for_each(|(value, it)| *value = it.value(here));
    }

    /// Minimises the objective's approximation plus Σ λ times the others, and sets `values`. `curvature` gets
    /// -∂values/∂λ for the inequalities, which is the dual function's Hessian, negated.
    pub fn minimise(&mut self, multipliers: &[f64], curvature: &mut [f64]) {
        let (count, m) = (self.values.len(), multipliers.len());
        let weighted = self.conservatism[1..].iter().zip(multipliers).map(|(rho, multiplier)| rho * multiplier);
        let conservatism = self.conservatism[0] + weighted.sum::<f64>();
        self.values.fill(0.0);
        curvature.fill(0.0);
        self.spread = 0.0;
        for (variable, slopes) in self.variables.iter_mut().zip(self.slopes.chunks_exact(count)) {
            let (mut a, mut b) = (slopes[0], slopes[0].abs() + conservatism * variable.share);
            for (slope, multiplier) in slopes[1..].iter().zip(multipliers) {
                a += multiplier * slope;
                b += multiplier * slope.abs();
            }
            // The root in (-1, 1) of a (1 + t²) + 2 b t.
            let ratio = a / b;
            let free = -ratio / (1.0 + larger(0.0, 1.0 - ratio * ratio).sqrt());
            let t = smaller(larger(free, variable.least), variable.most);
            let pole = (1.0 - t * t).recip();
            variable.step = t;
            self.spread += variable.share * t * t * pole;
            for (value, slope) in self.values.iter_mut().zip(slopes) {
                *value += (slope + slope.abs() * t) * t * pole;
            }
            if t == free {
                let (rates, weight) = (&mut self.work[..m], 0.5 * pole * pole / (a * t + b));
                for (rate, (slope, rho)) in rates.iter_mut().zip(slopes[1..].iter().zip(&self.conservatism[1..])) {
                    *rate = slope * (1.0 + t * t) + 2.0 * t * (slope.abs() + rho * variable.share);
                }
                for (column, rate) in curvature.chunks_exact_mut(m.max(1)).zip(&*rates) {
                    column.iter_mut().zip(&*rates).for_each(|(entry, other)| *entry += weight * rate * other);
                }
            }
        }
        for k in 0..count {
            self.values[k] += self.constants[k] + self.conservatism[k] * self.spread;
        }
    }

    /// Writes the latest minimum. A step to a bound ends exactly on it.
    pub fn place(&self, bounds: &Bounds, from: &[f64], x: &mut [f64]) {
        for (j, variable) in self.variables.iter().enumerate() {
            x[j] = match variable.step {
                t if t == variable.least && t > -MOVE_LIMIT => bounds.lower(j),
                t if t == variable.most && t < MOVE_LIMIT => bounds.upper(j),
                t => from[j] + t * variable.distance,
            };
        }
    }

    /// The largest move to the latest minimum, as a share of the variable's range.
    pub fn step_length(&self) -> f64 {
        self.variables.iter().fold(0.0, |most, variable| larger(most, variable.step.abs() * variable.share))
    }

    /// Raises a function's ρ so that its approximation would have been this much higher, and a tenth more.
    pub fn tighten(&mut self, function: usize, excess: f64) {
        let rho = &mut self.conservatism[function];
        *rho = (1.1 * (*rho + excess / self.spread)).min(*rho / RELAXATION);
    }

    /// Brings the asymptotes nearer, for a shorter step.
    pub fn retreat(&mut self) {
        const SHARE: f64 = 0.25;
        self.slopes.iter_mut().for_each(|slope| *slope *= SHARE);
        for variable in &mut self.variables {
            (variable.share, variable.distance) = (SHARE * variable.share, SHARE * variable.distance);
            variable.least = larger(-MOVE_LIMIT, variable.least / SHARE);
            variable.most = smaller(MOVE_LIMIT, variable.most / SHARE);
        }
    }
}
