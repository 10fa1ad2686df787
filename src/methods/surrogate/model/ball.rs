//! The trust-region subproblem with linear constraints.

use nalgebra::DMatrix;

use super::region::Region;
use crate::linalg::dense::{apply, apply_transposed, column, column_mut, inner, product};
use crate::linalg::kernels::{axpy, dot, max_norm, norm, scale};
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::OutOfMemory;
use crate::linalg::symmetric::{Eigen, ShiftedSystem};
use crate::problem::bounds::Bounds;
use crate::steps::trust_region::secular::Secular;
use crate::steps::trust_region::{MoreSorensen, Negative};

/// A unit normal within this distance of the span of the working set is linearly dependent on it.
const DEPENDENT: f64 = 1e-9;
/// A row this close to a limit is at it.
const CONTACT: f64 = 1e-12;
/// Beyond this, a few Cholesky factorisations are cheaper than the eigenvectors. They give the step's length to this
/// relative accuracy.
const FEW_VARIABLES: usize = 12;
const ACCURACY: f64 = 1e-2;

/// Limits on the components of u along unit normals.
#[derive(Clone, Default)]
pub struct Rows(pub Vec<Row>);

#[derive(Clone)]
pub struct Row {
    pub normal: Vec<f64>,
    pub lower: f64,
    pub upper: f64,
}

impl Rows {
    /// The same rows, in coordinates in which the ball of this radius is the unit ball.
    pub fn within(&self, radius: f64) -> Self {
        Self(
            self.0
                .iter()
                .map(|row| Row { lower: row.lower / radius, upper: row.upper / radius, ..row.clone() })
                .collect(),
        )
    }

    /// The bounds, as limits on a step from x in a region's coordinates.
    pub fn of_bounds(bounds: &Bounds, region: &Region, x: &[f64]) -> Self {
        let mut rows = Self::default();
        for (i, x) in x.iter().enumerate() {
            rows.push(region.variable(i), bounds.lower(i) - x, bounds.upper(i) - x);
        }
        rows
    }

    /// Adds lower ≤ normal · u ≤ upper, and says whether it did: not if the row cannot matter in the unit ball.
    pub fn push(&mut self, normal: &[f64], lower: f64, upper: f64) -> bool {
        let length = norm(normal);
        let matters = length > 0.0 && length.is_finite() && (lower > -length || upper < length);
        if matters {
            let normal = normal.iter().map(|entry| entry / length).collect();
            self.0.push(Row { normal, lower: lower / length, upper: upper / length });
        }
        matters
    }
}

/// Moves u, which must satisfy the rows and lie in the ball, to a local minimum of g'u + u'Hu/2, by a primal
/// active-set method that solves a trust-region subproblem on each face. Returns the rows' multipliers.
pub fn minimize(
    gradient: &[f64],
    hessian: &DMatrix<f64>,
    rows: &Rows,
    radius: f64,
    u: &mut [f64],
) -> Result<Vec<f64>, OutOfMemory> {
    let (n, rows) = (u.len(), &rows.0);
    let slope_at = |u: &[f64]| {
        let mut slope = apply(hessian, u);
        axpy(1.0, gradient, &mut slope);
        slope
    };
    let value_at = |u: &[f64]| (dot(&slope_at(u), u) + dot(gradient, u)) / 2.0;
    let mut face = Face::at(rows, u, &slope_at(u));
    let (mut best, mut least) = (u.to_vec(), value_at(u));
    let mut multipliers = vec![0.0; rows.len()];
    // Degeneracy or negative curvature may make the faces cycle.
    for _ in 0..2 * (n + rows.len().min(2 * n)) + 2 {
        let (target, shift) = face.minimum(hessian, &slope_at, radius, u)?;
        let direction: Vec<f64> = target.iter().zip(&*u).map(|(target, u)| target - u).collect();
        let (length, blocking) = face.longest_step(rows, u, &direction);
        axpy(length, &direction, u);
        if value_at(u) <= least {
            least = value_at(u);
            best.copy_from_slice(u);
        }
        if let Some((row, side)) = blocking {
            face.hold(rows, row, side);
            continue;
        }
        let mut slope = slope_at(u);
        axpy(shift, u, &mut slope);
        let held = face.multipliers(rows, &slope);
        multipliers.fill(0.0);
        face.held.iter().zip(&held).for_each(|(&(row, _), &multiplier)| multipliers[row] = multiplier);
        let signed_multiplier = |k: usize| face.held[k].1 * held[k];
        match (0..held.len()).min_by(|&a, &b| signed_multiplier(a).total_cmp(&signed_multiplier(b))) {
            Some(k) if signed_multiplier(k) < -1e-10 * max_norm(&slope) => face.release(rows, k),
            _ => break,
        }
    }
    u.copy_from_slice(&best);
    Ok(multipliers)
}

/// The working set, and an orthogonal basis whose first columns span its normals.
struct Face {
    /// Each row, with 1 at its upper limit, -1 at its lower and 0 at both.
    held: Vec<(usize, f64)>,
    basis: DMatrix<f64>,
}

impl Face {
    /// Starts with the equalities, and the active rows that block steepest descent.
    fn at(rows: &[Row], u: &[f64], slope: &[f64]) -> Self {
        let mut face = Self { held: Vec::new(), basis: DMatrix::identity(u.len(), u.len()) };
        (0..rows.len()).filter(|&k| rows[k].upper - rows[k].lower <= CONTACT).for_each(|k| face.hold(rows, k, 0.0));
        for (k, row) in rows.iter().enumerate() {
            let side = -dot(&row.normal, slope).signum();
            let limit = if side > 0.0 { row.upper } else { row.lower };
            if (dot(&row.normal, u) - limit).abs() <= CONTACT {
                face.hold(rows, k, side);
            }
        }
        face
    }

    /// Adds a row to the working set, by a Householder reflection of the null-space columns.
    fn hold(&mut self, rows: &[Row], row: usize, side: f64) {
        let first = self.held.len();
        let mut householder = apply_transposed(&self.basis, &rows[row].normal);
        householder[..first].fill(0.0);
        let length = norm(&householder);
        if length > DEPENDENT {
            householder[first] += length.copysign(householder[first]);
            scale(norm(&householder).recip(), &mut householder);
            let image = apply(&self.basis, &householder);
            (first..householder.len())
                .for_each(|k| axpy(-2.0 * householder[k], &image, column_mut(&mut self.basis, k)));
            self.held.push((row, side));
        }
    }

    fn release(&mut self, rows: &[Row], position: usize) {
        let later = self.held.split_off(position);
        later[1..].iter().for_each(|&(row, side)| self.hold(rows, row, side));
    }

    /// The minimum in the ball on the face through u, and the multiplier of the ball.
    fn minimum(
        &self,
        hessian: &DMatrix<f64>,
        slope_at: &dyn Fn(&[f64]) -> Vec<f64>,
        radius: f64,
        u: &[f64],
    ) -> Result<(Vec<f64>, f64), OutOfMemory> {
        if self.held.is_empty() {
            return in_ball(&slope_at(&vec![0.0; u.len()]), hessian, radius);
        }
        let free = self.basis.columns(self.held.len(), u.len() - self.held.len()).into_owned();
        let mut nearest = u.to_vec();
        axpy(-1.0, &apply(&free, &apply_transposed(&free, u)), &mut nearest);
        let room = radius * radius - dot(&nearest, &nearest);
        if free.is_empty() || !(room > CONTACT) {
            return Ok((u.to_vec(), 0.0));
        }
        let reduced = inner(&free, &product(hessian, &free));
        let (step, shift) = in_ball(&apply_transposed(&free, &slope_at(&nearest)), &reduced, room.sqrt())?;
        axpy(1.0, &apply(&free, &step), &mut nearest);
        Ok((nearest, shift))
    }

    /// The ratio test: the step length, at most 1, and the blocking row and side.
    fn longest_step(&self, rows: &[Row], u: &[f64], direction: &[f64]) -> (f64, Option<(usize, f64)>) {
        let least_rate = 2.0 * DEPENDENT * norm(direction) + 10.0 * f64::EPSILON;
        let (mut length, mut blocking) = (1.0, None);
        for (k, row) in rows.iter().enumerate() {
            let rate = dot(&row.normal, direction);
            if rate.abs() > least_rate {
                let limit = if rate > 0.0 { row.upper } else { row.lower };
                let reach = ((limit - dot(&row.normal, u)) / rate).max(0.0);
                if reach < length {
                    (length, blocking) = (reach, Some((k, rate.signum())));
                }
            }
        }
        (length, blocking)
    }

    /// Solves slope + Σ multiplier_k normal_k = 0 over the working set, by back substitution.
    fn multipliers(&self, rows: &[Row], slope: &[f64]) -> Vec<f64> {
        let mut rest = slope.to_vec();
        let mut multipliers = vec![0.0; self.held.len()];
        for (k, &(row, _)) in self.held.iter().enumerate().rev() {
            let axis = column(&self.basis, k);
            multipliers[k] = -dot(axis, &rest) / dot(axis, &rows[row].normal);
            axpy(multipliers[k], &rows[row].normal, &mut rest);
        }
        multipliers
    }
}

/// The trust-region subproblem. Returns p = -(H + shift I)⁻¹ g and the shift.
fn in_ball(gradient: &[f64], hessian: &DMatrix<f64>, radius: f64) -> Result<(Vec<f64>, f64), OutOfMemory> {
    let n = gradient.len();
    if n > FEW_VARIABLES {
        let (matrix, mut step) = (Matrix::Dense(hessian.clone()), vec![0.0; n]);
        let mut system = ShiftedSystem::new(&matrix)?;
        system.load(&matrix, |_| 1.0);
        let mut solver = MoreSorensen::new(n, ACCURACY, Negative::Follow)?;
        if let Some(shift) = solver.solve(&mut system, gradient, radius, &mut step)? {
            return Ok((step, shift));
        }
    }
    by_eigenvectors(gradient, hessian, radius)
}

/// The same, by Newton's method on the secular equation 1 / |p(shift)| = 1 / radius in the eigenvector basis.
fn by_eigenvectors(gradient: &[f64], hessian: &DMatrix<f64>, radius: f64) -> Result<(Vec<f64>, f64), OutOfMemory> {
    let n = gradient.len();
    let (mut eigen, mut step) = (Eigen::new(n)?, vec![0.0; n]);
    let unit = max_norm(hessian.as_slice()).max(max_norm(gradient) / radius);
    if !(unit > 0.0) || !eigen.decompose(&(hessian / unit))? {
        return Ok((step, 0.0));
    }
    let mut slopes = vec![0.0; n];
    eigen.project(gradient, &mut slopes);
    scale((unit * radius).recip(), &mut slopes);
    let (curvatures, rounding) = (eigen.values(), 10.0 * f64::EPSILON);
    let floor = (rounding - curvatures[0]).max(0.0);
    let shift = (0..n).fold(floor, |shift, k| shift.max(slopes[k].abs() - curvatures[k]));
    let mut along = vec![0.0; n];
    let mut secular = Secular::from_below(1.0, 1e-9, shift);
    loop {
        (0..n).for_each(|k| along[k] = -slopes[k] / (curvatures[k] + secular.shift));
        let derivative = (0..n).map(|k| along[k] * along[k] / (curvatures[k] + secular.shift)).sum();
        if secular.is_solved(norm(&along)) || !secular.advance(Some((norm(&along), derivative))) {
            break;
        }
    }
    let length = norm(&along);
    if length < 1.0 && curvatures[0] < -1e-10 {
        // The hard case: the slope has no component along the direction of least curvature.
        along[0] = (1.0 - length * length + along[0] * along[0]).sqrt().copysign(along[0]);
    }
    scale(radius / length.max(1.0), &mut along);
    eigen.combine(&along, &mut step);
    Ok((step, secular.shift * unit))
}
