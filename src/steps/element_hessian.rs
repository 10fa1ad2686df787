//! A quasi-Newton matrix B for one function, over the variables in which it has proved to be nonlinear.
//!
//! The default update is SR1, which keeps earlier secant equations on a quadratic and allows indefiniteness. Where SR1
//! is unsafe, BFGS serves an objective that has shown no negative curvature, and Powell's symmetric Broyden update
//! (PSB) the rest. This choice, the diagonal alternative and the sizing are our own rules.

use crate::linalg::kernels::{axpy, dot, scale};
use crate::linalg::memory::{OutOfMemory, try_reserve, try_zeros};

/// SR1 is used if |s'r| > RANK_ONE_COSINE |s| |r| in scaled variables, where r = y - Bs.
const RANK_ONE_COSINE: f64 = 1e-2;
/// B is replaced by a diagonal matrix if that predicted y with less than this fraction of B's error.
const DIAGONAL_ADVANTAGE: f64 = 0.4;
/// B is sized down only if the curvature falls along a step by more than this fraction.
const NOT_QUADRATIC: f64 = 0.1;
/// Components of a step below this fraction of its length are ignored.
const NEGLIGIBLE: f64 = 1e-8;
/// The update is skipped if |y - Bs| <= EXACT |y|.
const EXACT: f64 = 1e-12;

/// The relative error of supplied and of differenced gradients, with a margin.
pub const SUPPLIED_ERROR: f64 = 1e-14;
pub const DIFFERENCED_ERROR: f64 = 2e-7;

/// A step s, and the change y of one function's gradient over it.
pub struct SecantPair<'a> {
    pub step: &'a [f64],
    /// Zero where it is within the gradient's error.
    pub change: &'a [f64],
    /// The variables' sizes.
    pub units: &'a [f64],
    /// The curvature at the end of the step divided by its mean along the step. It multiplies y.
    pub trend: f64,
}

#[derive(Default)]
pub struct ElementHessian {
    /// The variables, in the order in which they joined.
    support: Vec<usize>,
    /// The full symmetric matrix over `support`, then the diagonal alternative y_k / s_k.
    entries: Vec<f64>,
    /// Whether new variables start with the curvature s'y / s's rather than 0, which keeps their steps short.
    is_cautious: bool,
    /// Whether the diagonal alternative is left out.
    is_plain: bool,
    has_curved_down: bool,
}

/// Workspace for an update.
pub struct Scratch(Vec<f64>);

impl Scratch {
    pub fn new(dimension: usize) -> Result<Self, OutOfMemory> {
        Ok(Self(try_zeros(4 * dimension)?))
    }
}

/// A secant pair restricted to `support`, and the product Bs.
struct LocalPair<'a> {
    step: &'a [f64],
    change: &'a mut [f64],
    units: &'a [f64],
    product: &'a mut [f64],
}

impl<'a> LocalPair<'a> {
    fn gather(secant: &SecantPair, support: &[usize], scratch: &'a mut Scratch) -> Self {
        let (step, rest) = scratch.0.split_at_mut(support.len());
        let (change, rest) = rest.split_at_mut(support.len());
        let (units, rest) = rest.split_at_mut(support.len());
        for (k, &j) in support.iter().enumerate() {
            (step[k], change[k], units[k]) = (secant.step[j], secant.trend * secant.change[j], secant.units[j]);
        }
        Self { step, change, units, product: &mut rest[..support.len()] }
    }

    /// |y - prediction|², in scaled variables.
    fn error(&self, prediction: impl Fn(usize) -> f64) -> f64 {
        (0..self.step.len()).map(|k| ((self.change[k] - prediction(k)) * self.units[k]).powi(2)).sum()
    }
}

fn square_length(step: &[f64], units: &[f64]) -> f64 {
    step.iter().zip(units).map(|(entry, unit)| (entry / unit).powi(2)).sum()
}

/// matrix += factor a b'.
fn add_outer(matrix: &mut [f64], factor: f64, a: &[f64], b: &[f64]) {
    matrix.chunks_exact_mut(a.len()).zip(b).for_each(|(column, b)| axpy(factor * b, a, column));
}

impl ElementHessian {
    /// A matrix for the objective, whose curvature must bound the step where no constraint does.
    pub fn cautious() -> Self {
        Self { is_cautious: true, ..Self::default() }
    }

    /// A matrix for one of many, where some would pass for diagonal by chance.
    pub fn plain() -> Self {
        Self { is_plain: true, ..Self::default() }
    }

    /// The number of stored entries.
    pub fn size(&self) -> usize {
        self.entries.len()
    }

    pub fn support(&self) -> &[usize] {
        &self.support
    }

    /// The columns of the matrix, with their variables.
    pub fn columns(&self) -> impl Iterator<Item = (usize, &[f64])> {
        self.support.iter().copied().zip(self.entries.chunks_exact(self.support.len().max(1)))
    }

    /// Adds a multiple of the model to a dense matrix of this order.
    pub fn add_to(&self, factor: f64, matrix: &mut [f64], order: usize) {
        if factor != 0.0 {
            for (j, column) in self.columns() {
                let target = &mut matrix[j * order..][..order];
                self.support.iter().zip(column).for_each(|(&i, entry)| target[i] += factor * entry);
            }
        }
    }

    /// s'Bs / 2.
    pub fn second_order_term(&self, step: &[f64]) -> f64 {
        let product = |column: &[f64]| self.support.iter().zip(column).map(|(&i, entry)| entry * step[i]).sum::<f64>();
        0.5 * self.columns().filter(|(j, _)| step[*j] != 0.0).map(|(j, column)| step[j] * product(column)).sum::<f64>()
    }

    pub fn update(&mut self, secant: &SecantPair, scratch: &mut Scratch) -> Result<(), OutOfMemory> {
        let known = self.support.len();
        if known < secant.step.len() {
            self.grow(secant.change, &mut scratch.0[..secant.step.len()])?;
        }
        let (order, mut pair) = (self.support.len(), LocalPair::gather(secant, &self.support, scratch));
        let (length, s_dot_y, y_dot_y) =
            (square_length(pair.step, pair.units), dot(pair.step, pair.change), pair.error(|_| 0.0));
        if !(length > NEGLIGIBLE.powi(2) * square_length(secant.step, secant.units) && y_dot_y.is_finite()) {
            return Ok(());
        }
        self.has_curved_down |= s_dot_y < 0.0;
        for k in (known..order).filter(|_| self.is_cautious) {
            self.entries[k * order + k] = s_dot_y / (length * pair.units[k].powi(2));
        }
        pair.product.iter_mut().zip(self.columns()).for_each(|(entry, (_, column))| *entry = dot(column, pair.step));
        let error = pair.error(|k| pair.product[k]);
        let is_separable = !self.is_plain
            && self.update_diagonal(&pair, length) < DIAGONAL_ADVANTAGE.powi(2) * error.min(y_dot_y)
            && known > 0;
        let (matrix, diagonal) = self.entries.split_at_mut(order * order);
        if is_separable {
            matrix.fill(0.0);
            (0..order).for_each(|k| matrix[k * order + k] = diagonal[k]);
        } else if error > EXACT.powi(2) * y_dot_y {
            // Sizing, as in Oren and Luenberger: if the curvature is falling, scale all of B by up to s'y / s'Bs.
            let share = s_dot_y / dot(pair.product, pair.step);
            if secant.trend < 1.0 - NOT_QUADRATIC && share > 0.0 && share < 1.0 {
                let factor = share.max(secant.trend.powi(2));
                scale(factor, matrix);
                scale(factor, pair.product);
            }
            self.correct(&mut pair, length);
        }
        Ok(())
    }

    /// Adds to `support` the variables whose gradient entries have changed for the first time.
    fn grow(&mut self, change: &[f64], marks: &mut [f64]) -> Result<(), OutOfMemory> {
        let known = self.support.len();
        marks.copy_from_slice(change);
        self.support.iter().for_each(|&j| marks[j] = 0.0);
        let order = known + marks.iter().filter(|mark| **mark != 0.0).count();
        if order > known {
            try_reserve(&mut self.support, order)?;
            self.support.extend((0..marks.len()).filter(|&j| marks[j] != 0.0));
            let mut entries = try_zeros(order * (order + 1))?;
            for (k, column) in self.entries.chunks_exact(known.max(1)).enumerate() {
                entries[if k < known { k } else { order } * order..][..known].copy_from_slice(column);
            }
            self.entries = entries;
        }
        Ok(())
    }

    /// Sets the diagonal to y_k / s_k, and returns the squared error with which the old one predicted y.
    fn update_diagonal(&mut self, pair: &LocalPair, length: f64) -> f64 {
        let order = self.support.len();
        let (matrix, diagonal) = self.entries.split_at_mut(order * order);
        let mut error = pair.error(|k| diagonal[k] * pair.step[k]);
        for k in 0..order {
            if (pair.step[k] / pair.units[k]).powi(2) > NEGLIGIBLE.powi(2) * length {
                diagonal[k] = pair.change[k] / pair.step[k];
            } else if pair.step[k] == 0.0 && pair.change[k] != 0.0 {
                error = f64::INFINITY;
            } else if diagonal[k] == 0.0 {
                diagonal[k] = matrix[k * order + k];
            }
        }
        error
    }

    /// Updates B so that Bs = y.
    fn correct(&mut self, pair: &mut LocalPair, length: f64) {
        let matrix = &mut self.entries[..self.support.len().pow(2)];
        let (s_dot_y, modelled) = (dot(pair.step, pair.change), dot(pair.step, pair.product));
        let is_safe = (s_dot_y - modelled).powi(2) > RANK_ONE_COSINE.powi(2) * length * pair.error(|k| pair.product[k]);
        if !is_safe && self.is_cautious && !self.has_curved_down && s_dot_y > 0.0 && modelled > 0.0 {
            // BFGS: B += y y' / s'y - Bs (Bs)' / s'Bs.
            add_outer(matrix, 1.0 / s_dot_y, pair.change, pair.change);
            add_outer(matrix, -1.0 / modelled, pair.product, pair.product);
            return;
        }
        axpy(-1.0, pair.product, pair.change);
        let (error, scaled_step) = (&*pair.change, &mut *pair.product);
        if is_safe {
            // SR1: B += r r' / s'r, with r = y - Bs.
            add_outer(matrix, 1.0 / (s_dot_y - modelled), error, error);
        } else {
            // PSB: B += r u' + u r' - (s'r) u u', with u = Ds / s'Ds and D = diag(units)^-2.
            (0..scaled_step.len()).for_each(|k| scaled_step[k] = pair.step[k] / (pair.units[k].powi(2) * length));
            add_outer(matrix, 1.0, error, scaled_step);
            add_outer(matrix, 1.0, scaled_step, error);
            add_outer(matrix, modelled - s_dot_y, scaled_step, scaled_step);
        }
    }
}
