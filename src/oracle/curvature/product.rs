//! A Hessian product from a difference of gradients.

use super::Lagrangian;
use super::lengths::{CUT, SINGLE_PRECISION};
use crate::linalg::kernels::larger;
use crate::oracle::{Oracle, Point, Stop, Want};

/// A step that fails on both sides, or proves far too long or too short, is mended so often.
const MOST_RETRIES: usize = 3;

/// What a difference showed, on all processes.
#[derive(Default)]
struct Echo {
    /// The step times the change of the gradient.
    energy: f64,
    /// What the change of the value has beyond a quadratic.
    excess: f64,
    has_changed: bool,
}

impl Oracle {
    /// `stretch` multiplies the usual step.
    pub(super) async fn differenced_product(
        &mut self,
        point: &Point,
        function: Lagrangian<'_>,
        stretch: f64,
        vector: &[f64],
        product: &mut [f64],
    ) -> Result<bool, Stop> {
        let (size, norm) = self.size_along(point, vector);
        if norm == 0.0 {
            product.fill(0.0);
            return Ok(true);
        }
        let usual = self.curvature_step(point) * size;
        let is_precise = self.curvature_step(point) <= f64::EPSILON.sqrt();
        let shortest = CUT * CUT * usual;
        let mut step = stretch
            * self
                .curvature
                .longest_step
                .filter(|_| is_precise)
                .map_or(usual, |longest| longest.max(shortest).min(usual));
        for retry in 0..=MOST_RETRIES {
            let may_mend = is_precise && retry < MOST_RETRIES;
            match self.difference_along(point, function, step / norm, vector, product).await? {
                None => step *= if retry == 0 { -1.0 } else { -CUT.sqrt() },
                Some(echo) if may_mend && retry == 0 && !echo.has_changed => step *= SINGLE_PRECISION,
                Some(echo)
                    if may_mend
                        && stretch == 1.0
                        && (shortest..=usual).contains(&(0.5 * step.abs()))
                        && function.is_overreached(self, point, echo.energy, echo.excess) =>
                {
                    step *= CUT;
                    self.curvature.longest_step = Some(step.abs());
                }
                Some(_) => return Ok(true),
            }
        }
        Ok(false)
    }

    /// The size of x along a vector, and the vector's norm. The variables' sizes are averaged, so that one that is
    /// near zero by chance does not shorten the step.
    fn size_along(&self, point: &Point, vector: &[f64]) -> (f64, f64) {
        let (share, mut sums) = (self.typical_share(point), [0.0; 2]);
        for (index, (entry, &x)) in vector.iter().zip(point.x()).enumerate() {
            sums = [sums[0] + entry.abs() * larger(x.abs(), share * self.size(index, x)), sums[1] + entry * entry];
        }
        let [weighted, squares] = self.reducer().sum(sums);
        (weighted / squares.sqrt(), squares.sqrt())
    }

    /// The variables that have no room to move ahead move back instead, in an evaluation of their own.
    async fn difference_along(
        &mut self,
        point: &Point,
        function: Lagrangian<'_>,
        length: f64,
        vector: &[f64],
        product: &mut [f64],
    ) -> Result<Option<Echo>, Stop> {
        let (bounds, x, mut echo) = (self.bounds().clone(), point.x(), Echo::default());
        let goes_back = |index: usize| {
            let step = length * vector[index];
            bounds.any() && bounds.room(index, x[index], step) < step.abs().min(bounds.room(index, x[index], -step))
        };
        product.fill(0.0);
        for (is_back, length) in [(false, length), (true, -length)] {
            let moves = |index: usize| goes_back(index) == is_back && vector[index] != 0.0;
            let is_needed = if bounds.any() { self.reducer().any((0..x.len()).any(moves)) } else { !is_back };
            if !is_needed {
                continue;
            }
            let place = &mut |_, target: &mut [f64]| {
                for (index, target) in target.iter_mut().enumerate() {
                    *target = x[index] + if moves(index) { length * vector[index] } else { 0.0 };
                }
            };
            let Some(there) = self.evaluate_placed(place, Want::Derivatives).await? else { return Ok(None) };
            let mut sums = [0.0; 3];
            for (index, product) in product.iter_mut().enumerate() {
                let (step, slope) = (there.x()[index] - x[index], function.slope(point, index));
                let change = function.slope(&there, index) - slope;
                *product += change / length;
                sums = [sums[0] + step * slope, sums[1] + step * change, sums[2] + change.abs()];
            }
            let [slope, energy, change] = self.reducer().sum(sums);
            echo.energy += energy.abs();
            echo.excess += (function.value(&there) - function.value(point) - slope - 0.5 * energy).abs();
            echo.has_changed |= change > 0.0;
        }
        Ok(Some(echo))
    }
}
