//! The problem's linear model at a point, as a QP in variables of comparable size.

use crate::linalg::kernels::{larger, max_norm};
use crate::linalg::memory::{OutOfMemory, try_collect, try_resize, try_zeros};
use crate::oracle::{Oracle, Point};
use crate::steps::qp::Qp;

/// A variable's size is raised until moving by it changes some function by this share of that function's scale.
const LEAST_INFLUENCE: f64 = 1.0;
/// The angle below which differenced gradients cannot be told from parallel.
const DIFFERENCED_ACCURACY: f64 = 3e-7;
const UNIT_MODE: f64 = 0.0;
const SHRINK_UNIT: f64 = 1.0;

pub struct Linearisation {
    pub qp: Qp,
    /// A step of one in the QP moves each variable by this much.
    pub units: Vec<f64>,
    least_units: Vec<f64>,
    /// For each constraint, what a step of one can change, plus the distance to its nearer limit.
    pub scales: Vec<f64>,
}

impl Linearisation {
    pub fn new(oracle: &Oracle, start: &Point) -> Result<Self, OutOfMemory> {
        let (n, m) = (oracle.dimension(), oracle.limits().len());
        let mut qp = Qp::default();
        qp.reset(n)?;
        qp.reset_rows(m)?;
        try_resize(&mut qp.hessian, n * n)?;
        if !oracle.problem().supplies_all_derivatives() {
            qp.accuracy = DIFFERENCED_ACCURACY;
        }
        let mut model = Self {
            qp,
            units: try_zeros(n)?,
            least_units: try_collect(oracle.typical().iter().copied())?,
            scales: try_zeros(m)?,
        };
        if oracle.options().scale.is_empty() {
            model.move_to(oracle, start);
            model.raise_idle_units(oracle, start);
        }
        Ok(model)
    }

    /// A start near zero says little of a variable's size. If nothing depends much on it at that size, it is larger.
    fn raise_idle_units(&mut self, oracle: &Oracle, start: &Point) {
        let objective_scale = max_norm(&self.qp.linear).max(start.objective().abs());
        for (j, unit) in self.least_units.iter_mut().enumerate() {
            let shares = (0..self.scales.len()).map(|i| self.qp.row(i)[j].abs() / self.scales[i]);
            let influence = shares.fold(larger(0.0, self.qp.linear[j].abs() / objective_scale), larger);
            let most = (oracle.bounds().upper(j) - oracle.bounds().lower(j)).min(1.0);
            *unit = unit.max((*unit * LEAST_INFLUENCE / influence).min(most));
            if UNIT_MODE == 1.0 {
                *unit = unit.max(most);
            }
            if UNIT_MODE == 2.0 {
                *unit = 1.0;
            }
        }
    }

    /// Sets the units, the gradient and the rows.
    pub fn move_to(&mut self, oracle: &Oracle, here: &Point) {
        let n = self.units.len();
        for j in 0..n {
            let width = oracle.bounds().upper(j) - oracle.bounds().lower(j);
            let unit = larger(self.least_units[j], SHRINK_UNIT * here.x()[j].abs()).min(width);
            self.units[j] = unit;
            self.qp.linear[j] = here.gradient()[j] * unit;
            here.constraint_jacobian().column(j).for_each(|(row, slope)| self.qp.rows[row * n + j] = slope * unit);
        }
        let limits = oracle.limits();
        for (i, (scale, value)) in self.scales.iter_mut().zip(here.constraints()).enumerate() {
            let distance = (value - limits.lower[i]).abs().min((value - limits.upper[i]).abs());
            *scale = max_norm(self.qp.row(i)) + distance;
        }
    }

    /// Sets the rows' limits for constraints that end `bend(row)` from their tangents.
    pub fn set_limits(&mut self, oracle: &Oracle, here: &Point, bend: impl Fn(usize) -> f64) {
        let limits = oracle.limits();
        for (i, value) in here.constraints().iter().enumerate() {
            let bend = bend(i);
            self.qp.row_lower[i] = (limits.lower[i] - value) - bend;
            self.qp.row_upper[i] = (limits.upper[i] - value) - bend;
        }
    }

    /// Confines the step to the bounds and to a box of this radius.
    pub fn set_radius(&mut self, oracle: &Oracle, here: &Point, radius: f64) {
        for (j, (x, unit)) in here.x().iter().zip(&self.units).enumerate() {
            self.qp.lower[j] = ((oracle.bounds().lower(j) - x) / unit).max(-radius);
            self.qp.upper[j] = ((oracle.bounds().upper(j) - x) / unit).min(radius);
        }
    }

    /// Writes the point after a step of the QP. A step to a bound ends exactly there.
    pub fn place(&self, oracle: &Oracle, here: &Point, step: &[f64], point: &mut [f64]) {
        for (j, (x, unit)) in here.x().iter().zip(&self.units).enumerate() {
            let bound = if step[j] < 0.0 { oracle.bounds().lower(j) } else { oracle.bounds().upper(j) };
            point[j] = if step[j] == (bound - x) / unit { bound } else { x + step[j] * unit };
        }
    }
}
