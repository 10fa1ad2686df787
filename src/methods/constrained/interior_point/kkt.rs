//! The symmetric indefinite KKT matrix [H J'; J 0] plus a diagonal, and its LDL' factorisation.
//!
//! The thresholds are empirical.

use crate::linalg::kernels::all_finite;
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_assign, try_filled, try_reserve, try_resize, try_with_capacity};
use crate::linalg::sparse::Pattern;
use crate::linalg::sparse_factor::{Inertia, SAFE_THRESHOLD, SparseFactor};
use crate::oracle::workspace::Lease;

/// Static regularisation, for factoring in a fixed pivot order. Iterative refinement removes its effect.
const STABILISER: f64 = 1e-11;
/// The relative residual that refinement aims at, and the one above which the matrix is factored with pivoting.
const ACCURATE: f64 = 1e-11;
const ACCEPTABLE: f64 = 1e-8;
/// A factorisation of at most this many operations, in all or for each row, always uses numerical pivoting.
const CHEAP: f64 = 1e6;
const CHEAP_PER_ROW: f64 = 500.0;

/// The first threshold for a matrix of order above `SMALL`, where delayed pivots can multiply the fill.
const LOW_THRESHOLD: f64 = 1e-6;
const SMALL: usize = 500;

/// A Hessian: a matrix plus sums of outer products, which are kept apart to avoid fill-in.
#[derive(Default)]
pub struct Curvature {
    pub matrix: Matrix,
    pub terms: Vec<OuterProducts>,
}

/// Σ sign_i r_i r_i' over the rows r_i. Each row borders the KKT matrix, with an auxiliary unknown.
#[derive(Default)]
pub struct OuterProducts {
    pub rows: Matrix,
    pub signs: Vec<f64>,
}

impl Curvature {
    /// d'Hd.
    pub fn along(&self, direction: &[f64]) -> Result<f64, OutOfMemory> {
        let mut total = (0..direction.len()).map(|j| direction[j] * self.matrix.column_dot(j, direction)).sum();
        let mut images = Vec::new();
        for term in &self.terms {
            try_resize(&mut images, term.signs.len())?;
            term.rows.multiply(direction, &mut images);
            total += images.iter().zip(&term.signs).map(|(image, sign)| sign * image * image).sum::<f64>();
        }
        Ok(total)
    }
}

/// The ordering and the symbolic factorisation, which a solver keeps from solve to solve while the pattern is the same.
#[derive(Default)]
pub struct Analysis(Option<(Pattern, SparseFactor)>);

impl Analysis {
    fn renew(&mut self, pattern: Pattern) -> Result<(), OutOfMemory> {
        self.0.take_if(|kept| kept.0 != pattern);
        if self.0.is_none() {
            self.0 = Some(SparseFactor::analyse(&pattern).map(|factor| (pattern, factor))?);
        }
        Ok(())
    }

    fn factor(&mut self) -> &mut SparseFactor {
        &mut self.0.as_mut().expect("a KKT matrix is analysed when it is loaded").1
    }
}

pub struct Kkt {
    analysis: Lease<Analysis>,
    /// How many values the Hessian's matrix and its terms had when the pattern was analysed.
    shape: Option<[usize; 2]>,
    variables: usize,
    values: Vec<f64>,
    /// Added to the diagonal: by the caller for the variables and the constraints, and from here for the borders.
    pub diagonal: Vec<f64>,
    /// The number of positive eigenvalues when the reduced Hessian is positive definite.
    positive: usize,
    /// The threshold of numerical pivoting, or nothing while the pivots are taken in a fixed order.
    threshold: Option<f64>,
    /// Whether the next solve is only a guide, so that a stable factor needs no refinement.
    pub may_be_rough: bool,
    right_side: Vec<f64>,
}

/// Visits the lower triangle column after column, by rising row, which is the order of a `Pattern`.
fn for_each_entry(curvature: &Curvature, jacobian: &Matrix, mut visit: impl FnMut(usize, usize, f64)) {
    let n = jacobian.columns();
    for column in 0..n {
        curvature
            .matrix
            .column(column)
            .filter(|entry| entry.0 >= column)
            .for_each(|(row, value)| visit(row, column, value));
        let mut first = n;
        for block in [jacobian].into_iter().chain(curvature.terms.iter().map(|term| &term.rows)) {
            block.column(column).for_each(|(row, value)| visit(first + row, column, value));
            first += block.rows();
        }
    }
}

fn shape(curvature: &Curvature) -> [usize; 2] {
    [curvature.matrix.values().len(), curvature.terms.iter().map(|term| term.rows.values().len()).sum()]
}

impl Kkt {
    pub fn new(analysis: Lease<Analysis>, curvature: &Curvature, jacobian: &Matrix) -> Result<Self, OutOfMemory> {
        let (values, diagonal, right_side) = Default::default();
        let variables = jacobian.columns();
        let mut kkt = Self {
            analysis,
            shape: None,
            variables,
            values,
            diagonal,
            positive: 0,
            threshold: None,
            may_be_rough: false,
            right_side,
        };
        kkt.load(curvature, jacobian)?;
        Ok(kkt)
    }

    fn analyse(&mut self, curvature: &Curvature, jacobian: &Matrix) -> Result<(), OutOfMemory> {
        let borders: usize = curvature.terms.iter().map(|term| term.signs.len()).sum();
        let order = self.variables + jacobian.rows() + borders;
        let mut starts = try_filled(order + 1, 0)?;
        for_each_entry(curvature, jacobian, |_, column, _| starts[column + 1] += 1);
        (0..order).for_each(|column| starts[column + 1] += starts[column]);
        let mut rows = try_with_capacity(starts[order])?;
        for_each_entry(curvature, jacobian, |row, _, _| rows.push(row));
        try_reserve(&mut self.values, rows.len())?;
        try_resize(&mut self.diagonal, order)?;
        self.analysis.renew(Pattern::from_columns(order, starts, rows))?;
        let is_cheap = self.analysis.factor().operations() <= CHEAP.max(CHEAP_PER_ROW * order as f64);
        self.threshold = is_cheap.then_some(if order <= SMALL { SAFE_THRESHOLD } else { LOW_THRESHOLD });
        self.shape = Some(shape(curvature));
        Ok(())
    }

    pub fn load(&mut self, curvature: &Curvature, jacobian: &Matrix) -> Result<(), OutOfMemory> {
        if self.shape != Some(shape(curvature)) {
            self.analyse(curvature, jacobian)?;
        }
        self.values.clear();
        for_each_entry(curvature, jacobian, |_, _, value| self.values.push(value));
        let borders = &mut self.diagonal[self.variables + jacobian.rows()..];
        let signs = curvature.terms.iter().flat_map(|term| &term.signs);
        borders.iter_mut().zip(signs).for_each(|(entry, sign)| *entry = -sign);
        self.positive = self.variables + borders.iter().filter(|entry| **entry > 0.0).count();
        Ok(())
    }

    /// Switches to numerical pivoting for good, or raises its threshold. Returns false if that is already safe.
    pub fn insist_on_pivoting(&mut self) -> bool {
        let raised = self.threshold.map_or(LOW_THRESHOLD, |threshold| (100.0 * threshold).min(SAFE_THRESHOLD));
        self.threshold.replace(raised) != Some(raised)
    }

    /// Factors, and says whether the inertia is correct: the reduced Hessian is positive definite.
    pub fn factor(&mut self) -> Result<bool, OutOfMemory> {
        let shift = |index: usize| self.diagonal[index];
        let stabiliser = |index: usize| if index < self.variables { STABILISER } else { -STABILISER };
        let Inertia { positive, zero, .. } = if let Some(threshold) = self.threshold {
            self.analysis.factor().pivot(&self.values, &shift, threshold)?
        } else {
            self.analysis.factor().factor(&self.values, &shift, &stabiliser)?
        };
        Ok(positive >= self.positive && zero == 0)
    }

    /// Overwrites a right-hand side, which is as long as `diagonal`. Says whether the solution is finite.
    pub fn solve(&mut self, x: &mut [f64]) -> Result<bool, OutOfMemory> {
        if std::mem::take(&mut self.may_be_rough) && self.threshold.is_some() {
            self.analysis.factor().solve(x);
            return Ok(all_finite(x));
        }
        try_assign(&mut self.right_side, x)?;
        let mut error = self.analysis.factor().solve_refined(x, ACCURATE)?;
        while error > ACCEPTABLE && self.insist_on_pivoting() {
            self.factor()?;
            x.copy_from_slice(&self.right_side);
            error = self.analysis.factor().solve_refined(x, ACCURATE)?;
        }
        Ok(error.is_finite())
    }
}

#[test]
fn an_analysis_is_kept_for_as_long_as_the_pattern() {
    let pattern = |row| Pattern::from_positions(3, 3, &[(row, 0)]).unwrap().0;
    let place = |analysis: &Analysis| analysis.0.as_ref().unwrap().0.row_indices().as_ptr();
    let mut analysis = Analysis::default();
    analysis.renew(pattern(1)).unwrap();
    let first = place(&analysis);
    analysis.renew(pattern(1)).unwrap();
    assert_eq!(place(&analysis), first);
    analysis.renew(pattern(2)).unwrap();
    assert_eq!(analysis.0.unwrap().0, pattern(2));
}
