//! A secant model of the Hessian of one function, over the variables in which it has proved to be nonlinear.

use crate::linalg::kernels::{axpy, dot, norm};
use crate::linalg::memory::{OutOfMemory, try_reserve, try_zeros};

/// The rank-one update is used if the cosine between the step and the model's error is above this.
const RANK_ONE_COSINE: f64 = 1e-2;
/// The model becomes diagonal if a diagonal would have predicted the last step with this fraction of its error.
const DIAGONAL_ADVANTAGE: f64 = 0.3;
/// First diagonal entries lie within this factor of the mean curvature along the step.
const FIRST_SPREAD: f64 = 1.0;
const UPDATE_MODE: f64 = 1.0;
const SIZING: f64 = 0.1;
const FIRST_CONSTRAINT: f64 = 1.0;
const FIRST_OBJECTIVE: f64 = 1.0;
const SR1_MARGIN: f64 = 0.0;

/// A step and the change of one function's gradient over it.
pub struct Secant<'a> {
    pub step: &'a [f64],
    /// Zero where it is within the gradient's error.
    pub change: &'a [f64],
    /// The variables' sizes.
    pub units: &'a [f64],
    /// The curvature at the end of the step, over the mean along it.
    pub trend: f64,
    pub is_objective: bool,
}

#[derive(Default)]
pub struct Element {
    /// The variables, in the order in which they joined.
    support: Vec<usize>,
    /// The whole symmetric matrix over them, then the diagonal that explains the last step.
    entries: Vec<f64>,
    /// The sign of all curvature seen so far, or zero if it has had both.
    sign: f64,
}

/// Room for the vectors of an update, each as long as x.
pub struct Scratch(Vec<f64>);

impl Scratch {
    pub fn new(dimension: usize) -> Result<Self, OutOfMemory> {
        Ok(Self(try_zeros(4 * dimension)?))
    }
}

impl Element {
    /// The numbers that it holds.
    pub fn size(&self) -> usize {
        self.entries.len()
    }

    /// The columns of the matrix, with their variables.
    fn columns(&self) -> impl Iterator<Item = (usize, &[f64])> {
        self.support.iter().copied().zip(self.entries.chunks_exact(self.support.len().max(1)))
    }

    /// Adds a multiple of the model to a dense matrix of this order.
    pub fn add_to(&self, factor: f64, matrix: &mut [f64], order: usize) {
        for (j, column) in self.columns().filter(|_| factor != 0.0) {
            let target = &mut matrix[j * order..][..order];
            self.support.iter().zip(column).for_each(|(&i, entry)| target[i] += factor * entry);
        }
    }

    /// The second-order term of the function's change over a step.
    pub fn bend(&self, step: &[f64]) -> f64 {
        let product = |column: &[f64]| self.support.iter().zip(column).map(|(&i, entry)| entry * step[i]).sum::<f64>();
        0.5 * self.columns().filter(|(j, _)| step[*j] != 0.0).map(|(j, column)| step[j] * product(column)).sum::<f64>()
    }

    /// Takes in the variables whose slopes have changed for the first time.
    fn grow(&mut self, change: &[f64], marks: &mut [f64]) -> Result<(), OutOfMemory> {
        let old = self.support.len();
        marks.copy_from_slice(change);
        self.support.iter().for_each(|&j| marks[j] = 0.0);
        let order = old + marks.iter().filter(|mark| **mark != 0.0).count();
        if order > old {
            try_reserve(&mut self.support, order)?;
            self.support.extend((0..marks.len()).filter(|&j| marks[j] != 0.0));
            let mut entries = try_zeros(order * (order + 1))?;
            for (k, column) in self.entries.chunks_exact(old.max(1)).enumerate() {
                entries[if k < old { k } else { order } * order..][..old].copy_from_slice(column);
            }
            self.entries = entries;
        }
        Ok(())
    }

    pub fn update(&mut self, secant: &Secant, scratch: &mut Scratch) -> Result<(), OutOfMemory> {
        let (n, old) = (secant.step.len(), self.support.len());
        if old < n {
            self.grow(secant.change, &mut scratch.0[..n])?;
        }
        let order = self.support.len();
        let (step, rest) = scratch.0.split_at_mut(order);
        let (change, rest) = rest.split_at_mut(order);
        let (product, rest) = rest.split_at_mut(order);
        let units = &mut rest[..order];
        for (k, &j) in self.support.iter().enumerate() {
            (step[k], change[k], units[k]) = (secant.step[j], secant.trend * secant.change[j], secant.units[j]);
        }
        let squares = |entry: &dyn Fn(usize) -> f64| (0..order).map(|k| entry(k).powi(2)).sum::<f64>();
        let (length, rise) = (squares(&|k| step[k] / units[k]), dot(step, change));
        let turn = squares(&|k| change[k] * units[k]);
        if !(length > 1e-16 * secant.step.iter().zip(secant.units).map(|(s, u)| (s / u).powi(2)).sum::<f64>()
            && turn.is_finite())
        {
            return Ok(());
        }
        let (matrix, diagonal) = self.entries.split_at_mut(order * order);
        let multiply = |matrix: &[f64], product: &mut [f64]| {
            product.iter_mut().zip(matrix.chunks_exact(order)).for_each(|(entry, column)| *entry = dot(column, step));
        };
        let is_clear = rise * rise > 1e-6 * length * turn;
        self.sign = if is_clear && (old == 0 || self.sign * rise > 0.0) {
            rise.signum()
        } else if turn == 0.0 {
            self.sign
        } else {
            0.0
        };
        let mean = rise / length;
        for k in old..order {
            let typical = mean.abs() / (units[k] * units[k]);
            let own = if step[k] * change[k] * rise > 0.0 { (change[k] / step[k]).abs() } else { typical };
            let first = if secant.is_objective { FIRST_OBJECTIVE } else { FIRST_CONSTRAINT };
            matrix[k * order + k] = first * own.min(FIRST_SPREAD * typical).max(typical / FIRST_SPREAD).copysign(mean);
        }
        multiply(matrix, product);
        let error = squares(&|k| (change[k] - product[k]) * units[k]);
        let diagonal_error = squares(&|k| if k < old { (change[k] - diagonal[k] * step[k]) * units[k] } else { 0.0 });
        let is_separable = old > 0 && (0..order).all(|k| step[k] != 0.0 || change[k] == 0.0);
        for k in 0..order {
            if (step[k] / units[k]).powi(2) > 1e-16 * length {
                diagonal[k] = change[k] / step[k];
            } else if diagonal[k] == 0.0 {
                diagonal[k] = matrix[k * order + k];
            }
        }
        if is_separable && diagonal_error < DIAGONAL_ADVANTAGE.powi(2) * error.min(turn) {
            matrix.fill(0.0);
            (0..order).for_each(|k| matrix[k * order + k] = diagonal[k]);
            return Ok(());
        }
        if error <= 1e-24 * turn {
            return Ok(());
        }
        let mut modelled = dot(product, step);
        if (secant.trend - 1.0).abs() > SIZING && rise / modelled > 0.0 && rise / modelled < 1.0 {
            let factor = (rise / modelled).max(secant.trend.powi(2).min(1.0));
            matrix.iter_mut().chain(product.iter_mut()).for_each(|entry| *entry *= factor);
            modelled *= factor;
        }
        let mut add = |factor: f64, a: &[f64], b: &[f64]| {
            matrix.chunks_exact_mut(order).zip(b).for_each(|(column, b)| axpy(factor * b, a, column));
        };
        let error = squares(&|k| (change[k] - product[k]) * units[k]);
        let is_rank_one = (rise - modelled).powi(2) > RANK_ONE_COSINE.powi(2) * length * error;
        let is_definite = self.sign * modelled > 0.0 && self.sign * rise > 0.0;
        let keeps_sign = is_rank_one && self.sign * (rise - modelled) > SR1_MARGIN * modelled.abs();
        let mode = if secant.is_objective { UPDATE_MODE % 10.0 } else { (UPDATE_MODE / 10.0).floor() };
        if is_definite && (mode == 2.0 || (mode == 1.0 && !keeps_sign) || (mode == 3.0 && !is_rank_one)) {
            add(1.0 / rise, change, change);
            add(-1.0 / modelled, product, product);
            return Ok(());
        }
        axpy(-1.0, product, change);
        if is_rank_one {
            add(1.0 / (rise - modelled), change, change);
        } else if norm(change) > 0.0 {
            (0..order).for_each(|k| product[k] = step[k] / (units[k] * units[k] * length));
            add(1.0, change, product);
            add(1.0, product, change);
            add(modelled - rise, product, product);
        }
        Ok(())
    }
}
