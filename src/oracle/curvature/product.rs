//! A Hessian product from a difference of gradients.

use super::Lagrangian;
use crate::linalg::kernels::max_norm;
use crate::oracle::{Oracle, Point, Stop, Want};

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
        /// After both sides have failed, the step is cut by this.
        const CUT: f64 = 0.01;
        /// A gradient that does not change at all may be in single precision, which needs a step this many times as long.
        const SINGLE_PRECISION: f64 = 2e4;
        const FINE: f64 = 1e-6;
        // The variables' sizes are averaged, so that one that is near zero by chance does not shorten the step.
        let terms = vector
            .iter()
            .zip(point.x())
            .enumerate()
            .map(|(index, (entry, &x))| (entry.abs() * self.size(index, x), entry * entry));
        let (weighted, squares) = terms.fold((0.0, 0.0), |sums, term| (sums.0 + term.0, sums.1 + term.1));
        let [weighted, squares] = self.reducer().sum([weighted, squares]);
        if squares == 0.0 {
            product.fill(0.0);
            return Ok(true);
        }
        let relative = stretch * self.curvature_step(point);
        let length = relative * weighted / squares;
        for length in [length, -length, CUT * length] {
            if self.difference_along(point, function, length, vector, product).await? {
                let is_silent = relative < FINE && self.reducer().max([max_norm(product)]) == [0.0];
                return Ok(!is_silent
                    || self.difference_along(point, function, SINGLE_PRECISION * length, vector, product).await?);
            }
        }
        Ok(false)
    }

    /// The variables that have no room to move ahead move back instead, in an evaluation of their own.
    async fn difference_along(
        &mut self,
        point: &Point,
        function: Lagrangian<'_>,
        length: f64,
        vector: &[f64],
        product: &mut [f64],
    ) -> Result<bool, Stop> {
        let (bounds, x) = (self.bounds().clone(), point.x());
        let goes_back = |index: usize| {
            let step = length * vector[index];
            bounds.any() && bounds.room(index, x[index], step) < step.abs().min(bounds.room(index, x[index], -step))
        };
        product.fill(0.0);
        for (is_back, length) in [(false, length), (true, -length)] {
            let moves = |index: usize| goes_back(index) == is_back && vector[index] != 0.0;
            if (is_back && !bounds.any()) || (bounds.any() && !self.reducer().any((0..x.len()).any(moves))) {
                continue;
            }
            let place = &mut |_, target: &mut [f64]| {
                for (index, target) in target.iter_mut().enumerate() {
                    *target = x[index] + if moves(index) { length * vector[index] } else { 0.0 };
                }
            };
            let Some(there) = self.evaluate_placed(place, Want::Derivatives).await? else { return Ok(false) };
            for (index, product) in product.iter_mut().enumerate() {
                *product += (function.slope(&there, index) - function.slope(point, index)) / length;
            }
        }
        Ok(true)
    }
}
