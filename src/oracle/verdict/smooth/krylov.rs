//! The remainder from Hessian products alone, by conjugate gradients in three vectors.

use super::{Distance, Remainder};
use crate::linalg::kernels::{axpby, axpy, dot, larger, max_norm};
use crate::linalg::memory::try_zeros;
use crate::oracle::{Oracle, Point, Stop};

/// The range of the products in a run. Within it, those that cost evaluations take this share of the solve's.
const FEWEST_PRODUCTS: usize = 6;
const MOST_PRODUCTS: usize = 200;
const SHARE_OF_EVALUATIONS: usize = 6;
/// A run ends once the residual has fallen by this.
const FORCING: f64 = 1e-3;
/// Sizes this far apart may be in different units, or may differ by chance, so both readings are tested.
const MIXED: f64 = 1e3;

struct Vectors {
    residual: Vec<f64>,
    direction: Vec<f64>,
    work: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Metric {
    /// The user's preconditioner, or none.
    Plain,
    Sizes,
}

impl Oracle {
    pub(super) async fn remainder_by_products(&mut self, here: &Point) -> Result<Option<Remainder>, Stop> {
        self.release_spare_points();
        let n = self.dimension();
        self.ensure_available(3 * n)?;
        let mut vectors = Vectors { residual: try_zeros(n)?, direction: try_zeros(n)?, work: try_zeros(n)? };
        let sizes = here.x().iter().enumerate().map(|(index, &x)| self.size(index, x));
        let extremes =
            sizes.fold([0.0; 2], |[most, inverse], size| [larger(most, size), larger(inverse, size.recip())]);
        let [largest, inverse] = self.reducer().max(extremes);
        let metrics = if largest * inverse > MIXED { &[Metric::Plain, Metric::Sizes][..] } else { &[Metric::Plain] };
        let affordable =
            if self.has_hessian_product() { MOST_PRODUCTS } else { self.iterations() / SHARE_OF_EVALUATIONS };
        let products = affordable.clamp(FEWEST_PRODUCTS, MOST_PRODUCTS).min(2 * self.global_dimension());

        let mut remainder = Remainder::default();
        for &metric in metrics {
            vectors.residual.iter_mut().enumerate().for_each(|(index, entry)| *entry = -self.free_slope(here, index));
            let Some(run) = self.conjugate_gradients(here, metric, products, &mut vectors).await? else {
                return Ok(None);
            };
            (remainder.decrease, remainder.distance) =
                (remainder.decrease.max(run.decrease), remainder.distance.max(run.distance));
            remainder.curvature = run.curvature;
            if run.curvature < 0.0 {
                remainder.softest = vectors.direction;
                return Ok(Some(remainder));
            }
        }
        if remainder.decrease <= self.negligible_decrease(here) {
            // The gradient never leaves a plane of symmetry, so negative curvature across one needs a random start.
            let metric = metrics[metrics.len() - 1];
            for index in 0..n {
                let size = if metric == Metric::Sizes { self.size(index, here.x()[index]) } else { largest };
                vectors.residual[index] = self.random.signed() / size;
            }
            let run = self.conjugate_gradients(here, metric, products.min(MOST_PRODUCTS / 4), &mut vectors).await?;
            (remainder.curvature, remainder.softest) = (run.map_or(0.0, |run| run.curvature), vectors.direction);
        }
        Ok(Some(remainder))
    }

    /// Solves for the step that would cancel `residual`, but keeps only its measures. It ends early at a direction
    /// of negative curvature, which it leaves in `direction`.
    async fn conjugate_gradients(
        &mut self,
        here: &Point,
        metric: Metric,
        products: usize,
        vectors: &mut Vectors,
    ) -> Result<Option<Remainder>, Stop> {
        let Vectors { residual, direction, work } = vectors;
        let (mut run, mut squares, mut first) = (Remainder::default(), f64::INFINITY, None);
        // A residual of about 1 keeps its squares in range, whatever the objective's units.
        self.clear_held(here, residual);
        let [unit] = self.reducer().max([max_norm(residual)]);
        residual.iter_mut().for_each(|entry| *entry /= unit.max(f64::MIN_POSITIVE));
        direction.fill(0.0);
        for _ in 0..products {
            self.clear_held(here, residual);
            if metric == Metric::Sizes {
                (0..work.len())
                    .for_each(|index| work[index] = residual[index] * self.size(index, here.x()[index]).powi(2));
            } else if self.precondition(here, residual, work).await? {
                self.clear_held(here, work);
            }
            let next = self.reducer().dot(residual, work);
            if !(next > FORCING * FORCING * *first.get_or_insert(next)) {
                break;
            }
            axpby(1.0, work, next / std::mem::replace(&mut squares, next), direction);
            if !self.hessian_product(here, 1.0, &[], direction, work).await? {
                return Ok(None);
            }
            let true_curvature = dot(direction, work);
            if self.bounds().any() {
                (0..work.len()).for_each(|index| work[index] += self.bound_stiffness(here, index) * direction[index]);
            }
            let [true_curvature, curvature] = self.reducer().sum([true_curvature, dot(direction, work)]);
            let length = squares / curvature.abs();
            let distances = here
                .x()
                .iter()
                .enumerate()
                .map(|(index, &x)| self.distance(index, x, unit * length * direction[index]));
            let farthest = distances.fold(Distance::default(), Distance::max);
            let [loose, strict] = self.reducer().max([farthest.loose, farthest.strict]);
            run.distance = Distance { loose: run.distance.loose + loose, strict: run.distance.strict + strict };
            run.decrease += 0.5 * (unit * length) * (unit * squares);
            if !(curvature > 0.0) {
                run.curvature = true_curvature;
                break;
            }
            axpy(-length, work, residual);
        }
        Ok((!run.decrease.is_nan()).then_some(run))
    }

    fn clear_held(&self, here: &Point, vector: &mut [f64]) {
        if self.bounds().any() {
            vector
                .iter_mut()
                .enumerate()
                .filter(|(index, _)| self.is_held(here, *index))
                .for_each(|(_, entry)| *entry = 0.0);
        }
    }
}
