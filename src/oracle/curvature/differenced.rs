//! Second derivatives from differences of first ones.

use crate::linalg::kernels::larger;
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{try_matrix, try_zeros};
use crate::oracle::{Oracle, Point, Stop, Want};

fn lagrangian_slope(point: &Point, weight: f64, multipliers: &[f64], index: usize) -> f64 {
    let pull = if multipliers.is_empty() { 0.0 } else { point.constraint_jacobian().column_dot(index, multipliers) };
    weight * point.gradient()[index] + pull
}

impl Oracle {
    pub(super) async fn differenced_product(
        &mut self,
        point: &Point,
        weight: f64,
        multipliers: &[f64],
        vector: &[f64],
        product: &mut [f64],
    ) -> Result<bool, Stop> {
        let relative = self.noise().relative();
        let relative = if self.problem().supplies_all_derivatives() { relative.sqrt() } else { relative.powf(0.25) };
        let (mut stretch, mut ahead, mut behind) = (0.0, 0.0, 0.0);
        for (index, (&x, &entry)) in point.x().iter().zip(vector).enumerate() {
            stretch = larger(stretch, entry.abs() / self.size(index, x));
            ahead = larger(ahead, entry.abs() / self.bounds().room(index, x, entry));
            behind = larger(behind, entry.abs() / self.bounds().room(index, x, -entry));
        }
        let [stretch, ahead, behind] = self.reducer().max([stretch, ahead, behind]);
        if stretch == 0.0 {
            product.fill(0.0);
            return Ok(true);
        }
        let length = relative / stretch;
        let mut lengths = [length.min(1.0 / ahead), -length.min(1.0 / behind)];
        lengths.sort_by(|a, b| b.abs().total_cmp(&a.abs()));
        for length in lengths.into_iter().filter(|length| *length != 0.0) {
            let Some(there) = self.evaluate_step(point.x(), length, vector, Want::Derivatives).await? else { continue };
            for (index, product) in product.iter_mut().enumerate() {
                let [before, after] = [point, &there].map(|it| lagrangian_slope(it, weight, multipliers, index));
                *product = (after - before) / length;
            }
            return Ok(true);
        }
        Ok(false)
    }

    pub(super) async fn hessian_by_columns(
        &mut self,
        point: &Point,
        weight: f64,
        multipliers: &[f64],
    ) -> Result<Option<Matrix>, Stop> {
        let n = self.dimension();
        let (mut hessian, mut axis) = (try_matrix(n, n)?, try_zeros(n)?);
        for (index, column) in hessian.as_mut_slice().chunks_exact_mut(n).enumerate() {
            axis[index] = 1.0;
            if !self.hessian_product(point, weight, multipliers, &axis, column).await? {
                return Ok(None);
            }
            axis[index] = 0.0;
        }
        for (row, column) in (0..n).flat_map(|row| (0..row).map(move |column| (row, column))) {
            let mean = hessian[(row, column)].midpoint(hessian[(column, row)]);
            (hessian[(row, column)], hessian[(column, row)]) = (mean, mean);
        }
        Ok(Some(Matrix::Dense(hessian)))
    }
}
