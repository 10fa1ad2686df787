//! The polynomial kernel: the covariance of the samples' departures from the trend.
//!
//! k(u, v) = θ₀ (u'v)² + θ₁ |u|²|v|² + θ₂ Σ (a_i b_i)² + θ₃ (u'v)³ + θ₄ Σ (a_i b_i)³ + θ₅ (u'v)⁴ + θ₆ |u|¹⁰ [u = v],
//! where a_i and b_i are the components of u and v along the i-th variable's direction.
//!
//! With θ₀ alone, the model is Powell's least change to the Hessian in the Frobenius norm. The other terms are our own:
//! they give distant samples less weight, and detect a nearly separable function. The variance components θ are
//! estimated by restricted maximum likelihood.

use nalgebra::DMatrix;

use super::observations::RelativeNoise;
use crate::linalg::columns::dots;
use crate::linalg::dense::{apply_transposed, column, gram, inner, push_column};
use crate::linalg::kernels::{axpy, dot, vectorised};

pub const QUADRATIC: usize = 0;
/// A multiple of |u|², which scales the whole Hessian once the region has taken its shape.
pub const ROUND: usize = 1;
pub const SEPARABLE_QUADRATIC: usize = 2;
pub const CUBIC: usize = 3;
pub const SEPARABLE_CUBIC: usize = 4;
pub const QUARTIC: usize = 5;
/// The Taylor remainder, of order five, which is not modelled and so acts as an independent error in each sample.
const REMAINDER: usize = 6;
const KINDS: usize = 7;

/// The initial variances, relative to θ₀. Empirical, as are the three constants after them.
const FIRST_ROUND: f64 = 0.3;
const FIRST_SEPARABLE: f64 = 3.0;
const FIRST_CUBIC: f64 = 0.1;
const FIRST_SEPARABLE_CUBIC: f64 = 0.1;
const FIRST_QUARTIC: f64 = 0.01;
const FIRST_REMAINDER: f64 = 0.0001;
/// Damps the update of a variance, in degrees of freedom.
const INERTIA: f64 = 0.3;
/// Each update moves log θ this share of the way back to its initial value, so that no component stays at zero.
const RELAXATION: f64 = 0.06;
/// No variance strays further than this factor from its first value.
const RANGE: f64 = 1e4;

/// What the kernel reads of the samples, with a column for each.
pub struct Features {
    /// In units of the kernel's length scale.
    pub positions: DMatrix<f64>,
    /// In each column, the unit vector along which one variable changes fastest.
    pub variables: DMatrix<f64>,
    /// The powers of the components along those.
    pub squares: DMatrix<f64>,
    pub cubes: DMatrix<f64>,
    /// The squared distances from the origin.
    pub distances: Vec<f64>,
}

impl Features {
    pub fn new(positions: DMatrix<f64>, variables: DMatrix<f64>) -> Self {
        let along = inner(&variables, &positions);
        let distances = (0..positions.ncols()).map(|i| dot(column(&positions, i), column(&positions, i))).collect();
        Self { squares: along.component_mul(&along), cubes: along.map(|z| z * z * z), distances, positions, variables }
    }

    pub fn push(&mut self, position: &[f64]) {
        let along = apply_transposed(&self.variables, position);
        push_column(&mut self.positions, position);
        push_column(&mut self.squares, &along.iter().map(|z| z * z).collect::<Vec<_>>());
        push_column(&mut self.cubes, &along.iter().map(|z| z * z * z).collect::<Vec<_>>());
        self.distances.push(dot(position, position));
    }
}

/// The kernel's terms but for the remainder, from u'v, |u|²|v|², Σ (a_i b_i)² and Σ (a_i b_i)³.
#[inline(always)]
fn terms(t: f64, round: f64, of_squares: f64, of_cubes: f64) -> [f64; REMAINDER] {
    [t * t, round, of_squares, t * t * t, of_cubes, (t * t) * (t * t)]
}

/// The lower triangles of the features' inner products, from which every covariance follows.
pub struct Products {
    distances: Vec<f64>,
    full: DMatrix<f64>,
    of_squares: DMatrix<f64>,
    of_cubes: DMatrix<f64>,
}

impl Products {
    pub fn new(features: &Features) -> Self {
        let [full, of_squares, of_cubes] = [&features.positions, &features.squares, &features.cubes].map(gram);
        Self { distances: features.distances.clone(), full, of_squares, of_cubes }
    }

    /// Calls `visit` with each k and the covariances of samples j and j + 1 + k, but for the remainder's.
    #[inline(always)]
    fn below_diagonal(&self, j: usize, mut visit: impl FnMut(usize, [f64; REMAINDER])) {
        let (own, distances) = (self.distances[j], &self.distances[j + 1..]);
        let [full, of_squares, of_cubes] =
            [&self.full, &self.of_squares, &self.of_cubes].map(|it| &column(it, j)[j + 1..][..distances.len()]);
        for k in 0..distances.len() {
            visit(k, terms(full[k], distances[k] * own, of_squares[k], of_cubes[k]));
        }
    }

    /// Writes the same covariances, in a column for each kind.
    fn write_below_diagonal(&self, j: usize, columns: &mut [f64]) {
        let length = columns.len() / REMAINDER;
        let mut columns = columns.chunks_exact_mut(length.max(1));
        let [a, b, c, d, e, f] = std::array::from_fn(|_| columns.next().unwrap_or_default());
        vectorised(
            length,
            #[inline(always)]
            move || self.below_diagonal(j, |k, kinds| [a[k], b[k], c[k], d[k], e[k], f[k]] = kinds),
        );
    }

    fn on_diagonal(&self, j: usize) -> [f64; KINDS] {
        let t = self.distances[j];
        [t * t, t * t, self.of_squares[(j, j)], t.powi(3), self.of_cubes[(j, j)], t.powi(4), t.powi(5)]
    }
}

/// The variance components θ. They sum to 1.
#[derive(Clone, Copy)]
pub struct Kernel {
    pub variances: [f64; KINDS],
}

impl Kernel {
    pub fn new() -> Self {
        let first =
            [1.0, FIRST_ROUND, FIRST_SEPARABLE, FIRST_CUBIC, FIRST_SEPARABLE_CUBIC, FIRST_QUARTIC, FIRST_REMAINDER];
        Self::normalised(first)
    }

    fn normalised(variances: [f64; KINDS]) -> Self {
        let total: f64 = variances.iter().sum();
        Self { variances: variances.map(|variance| variance / total) }
    }

    /// The lower triangle of the samples' covariance. The centre's noise is in every change.
    pub fn covariance(&self, products: &Products, noise: &RelativeNoise) -> DMatrix<f64> {
        let count = products.distances.len();
        let (mut covariance, kernel, shared) = (DMatrix::zeros(count, count), *self, noise.at_centre);
        for (j, entries) in covariance.as_mut_slice().chunks_exact_mut(count.max(1)).enumerate() {
            entries[j] = self.total(&products.on_diagonal(j)) + noise.at_centre + noise.at_samples[j];
            vectorised(
                count - j,
                #[inline(always)]
                || products.below_diagonal(j, move |k, kinds| entries[j + 1 + k] = kernel.total(&kinds) + shared),
            );
        }
        covariance
    }

    /// The last row of the samples' covariance.
    pub fn last_covariances(&self, features: &Features, noise: &RelativeNoise) -> Vec<f64> {
        let (distances, last) = (&features.distances, features.distances.len() - 1);
        let [full, of_squares, of_cubes] =
            [&features.positions, &features.squares, &features.cubes].map(|it| apply_transposed(it, column(it, last)));
        let covariance =
            |i: usize| self.total(&terms(full[i], distances[i] * distances[last], of_squares[i], of_cubes[i]));
        let mut row: Vec<f64> = (0..=last).map(|i| covariance(i) + noise.at_centre).collect();
        row[last] += self.variances[REMAINDER] * distances[last].powi(5) + noise.at_samples[last];
        row
    }

    #[inline(always)]
    fn total(&self, kinds: &[f64]) -> f64 {
        kinds.iter().zip(&self.variances).fold(0.0, |sum, (k, v)| sum + k * v)
    }

    /// The variance at a distance from the centre.
    pub fn variance_at(&self, distance: f64) -> f64 {
        let degrees = [2, 2, 2, 3, 3, 4, 5];
        self.variances.iter().zip(degrees).map(|(variance, degree)| variance * distance.powi(2 * degree)).sum()
    }

    /// One damped fixed-point step for restricted maximum likelihood, whose equations are w'K_k w = tr(P K_k):
    /// θ_k ← θ_k (θ_k w'K_k w + INERTIA) / (θ_k tr(P K_k) + INERTIA). `observed` is w w', and `expected` its mean P.
    pub fn learn(&mut self, products: &Products, observed: &DMatrix<f64>, expected: &DMatrix<f64>) {
        let (mut explained, mut due) = ([0.0; KINDS], [0.0; KINDS]);
        let count = products.distances.len();
        let mut below = vec![0.0; REMAINDER * count];
        for j in 0..count {
            let (observed, expected) = (column(observed, j), column(expected, j));
            for (k, covariance) in products.on_diagonal(j).into_iter().enumerate() {
                explained[k] += covariance * observed[j];
                due[k] += covariance * expected[j];
            }
            let below = &mut below[..REMAINDER * (count - j - 1)];
            products.write_below_diagonal(j, below);
            for (sums, matrix) in [(&mut explained, observed), (&mut due, expected)] {
                let mut terms = [0.0; REMAINDER];
                dots(below, &matrix[j + 1..], &mut terms);
                axpy(2.0, &terms, &mut sums[..REMAINDER]);
            }
        }
        let first = Self::new().variances;
        let learnt = Self::normalised(std::array::from_fn(|k| {
            let variance = self.variances[k];
            let factor = (variance * explained[k].max(0.0) + INERTIA) / (variance * due[k].max(0.0) + INERTIA);
            let departure = (variance * factor / first[k]).powf(1.0 - RELAXATION);
            first[k] * departure.clamp(RANGE.recip(), RANGE)
        }));
        if learnt.variances.iter().all(|variance| variance.is_finite()) {
            *self = learnt;
        }
    }
}
