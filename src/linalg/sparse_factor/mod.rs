//! Sparse symmetric factorisations: Cholesky's, and LDL' for indefinite matrices.
//!
//! One analysis of a pattern serves every matrix with that pattern. Pivots are first taken in the analysed order,
//! which is fast, and stable for a definite matrix. For an indefinite one it may not be, so `solve_refined` reports
//! its residual, and `pivot` factors the same matrix again with numerical pivoting.

mod columns;
mod fixed_order;
mod front;
mod multifrontal;
mod refinement;
#[cfg(test)]
mod tests;
mod tree;
mod triangle;

use super::memory::{OutOfMemory, try_zeros};
use super::sparse::Pattern;
use fixed_order::FixedOrder;
pub use front::GOOD as SAFE_THRESHOLD;
use multifrontal::Multifrontal;
use refinement::Refinement;
use triangle::Triangle;

/// How many eigenvalues have each sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Inertia {
    pub positive: usize,
    pub negative: usize,
    pub zero: usize,
}

impl Inertia {
    fn count(&mut self, eigenvalue: f64) {
        match eigenvalue {
            value if value > 0.0 && value.is_finite() => self.positive += 1,
            value if value < 0.0 && value.is_finite() => self.negative += 1,
            _ => self.zero += 1,
        }
    }
}

/// What is added to each diagonal entry, by its index.
pub type Shift<'a> = &'a dyn Fn(usize) -> f64;

/// A way to factor a matrix that is already in its fill-reducing order.
trait Elimination {
    fn factor(&mut self, matrix: &Triangle) -> Result<Inertia, OutOfMemory>;
    fn solve(&mut self, x: &mut [f64]);
}

pub struct SparseFactor {
    matrix: Triangle,
    fixed_order: FixedOrder,
    multifrontal: Multifrontal,
    pivoted: bool,
    refinement: Refinement,
    work: Vec<f64>,
}

impl SparseFactor {
    /// Orders a square pattern by approximate minimum degree. Only its lower triangle is read, here and in the values
    /// given later, and it may lack diagonal entries. The factor's values take no memory until they are computed.
    pub fn analyse(pattern: &Pattern) -> Result<Self, OutOfMemory> {
        let (fixed_order, matrix) = FixedOrder::analyse(pattern)?;
        let work = try_zeros(pattern.columns())?;
        let (multifrontal, refinement) = Default::default();
        Ok(Self { matrix, fixed_order, multifrontal, pivoted: false, refinement, work })
    }

    /// About how many multiplications one factorisation takes.
    pub fn operations(&self) -> f64 {
        self.fixed_order.operations()
    }

    /// Factors the shifted matrix, and says whether it is positive definite. If not, solves mean nothing.
    pub fn cholesky(&mut self, values: &[f64], shift: Shift) -> Result<bool, OutOfMemory> {
        Ok(self.factor(values, shift, &|_| 0.0)?.positive == self.work.len())
    }

    /// Factors the shifted matrix without pivoting. The `stabiliser` is a further small shift that keeps pivots away
    /// from zero, and `solve_refined` takes its effect out again. A breakdown shows as zero eigenvalues.
    pub fn factor(&mut self, values: &[f64], shift: Shift, stabiliser: Shift) -> Result<Inertia, OutOfMemory> {
        self.pivoted = false;
        self.multifrontal.release();
        self.matrix.load(values, &|index| shift(index) + stabiliser(index));
        let inertia = self.fixed_order.factor(&self.matrix);
        self.matrix.load_diagonal(values, shift);
        inertia
    }

    /// Factors the shifted matrix with numerical pivoting: slower than `factor`, but stable for any matrix. No
    /// entry of L exceeds the inverse of `threshold`, which is at most `SAFE_THRESHOLD`.
    pub fn pivot(&mut self, values: &[f64], shift: Shift, threshold: f64) -> Result<Inertia, OutOfMemory> {
        (self.pivoted, self.multifrontal.threshold) = (true, threshold);
        self.fixed_order.release();
        self.matrix.load(values, shift);
        self.multifrontal.factor(&self.matrix)
    }

    /// After `factor`: the diagonal of the inverse, at the cost of a few factorisations. It uses the factor up.
    pub fn inverse_diagonal(&mut self) -> Result<Vec<f64>, OutOfMemory> {
        let mut diagonal = try_zeros(self.work.len())?;
        self.fixed_order.invert(&mut self.work)?;
        self.matrix.scatter(&self.work, &mut diagonal);
        Ok(diagonal)
    }

    /// Overwrites a right-hand side with the solution, from the factor alone.
    pub fn solve(&mut self, x: &mut [f64]) {
        self.matrix.gather(x, &mut self.work);
        if self.pivoted {
            self.multifrontal.solve(&mut self.work)
        } else {
            self.fixed_order.solve(&mut self.work)
        }
        self.matrix.scatter(&self.work, x);
    }

    /// Solves, and refines until the relative residual is within `tolerance` or stops falling. Returns that residual,
    /// which is infinite if the solution is not finite.
    pub fn solve_refined(&mut self, x: &mut [f64], tolerance: f64) -> Result<f64, OutOfMemory> {
        self.matrix.gather(x, &mut self.work);
        let factor: &mut dyn Elimination = if self.pivoted { &mut self.multifrontal } else { &mut self.fixed_order };
        let error = self.refinement.solve(&self.matrix, factor, &mut self.work, tolerance)?;
        self.matrix.scatter(&self.work, x);
        Ok(error)
    }
}
