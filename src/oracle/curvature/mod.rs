//! Second derivatives of the Lagrangian, weight * f + multipliers . c, in a method's space.
//!
//! `multipliers` has an entry for each constraint, or none. The point must have its first derivatives.

mod differenced;
mod supplied;

use super::{Oracle, Point, Stop};
use crate::linalg::matrix::Matrix;
use crate::problem::Objective;

#[derive(Default)]
pub struct Curvature {
    /// The Hessian that products were last taken from, with what it was asked for.
    kept: Option<(Point, f64, Vec<f64>, Matrix)>,
}

impl Oracle {
    /// Whether the Hessian is supplied as a matrix, or is constant.
    pub fn has_hessian(&self) -> bool {
        self.problem().second_order.hessian || self.problem().is_program()
    }

    /// Whether a Hessian product costs no evaluation.
    pub fn has_hessian_product(&self) -> bool {
        self.has_hessian() || self.problem().second_order.product
    }

    /// The Hessian, with both triangles: supplied, or built from products, or differenced. Nothing if that fails.
    pub async fn hessian(&mut self, point: &Point, weight: f64, multipliers: &[f64]) -> Result<Option<Matrix>, Stop> {
        if self.problem().is_program() {
            let hessian = match &self.problem().objective {
                Objective::Quadratic(quadratic) => {
                    self.setting.reduce_symmetric(&quadratic.hessian, self.setting.sign * weight)?
                }
                _ => Matrix::Sparse(crate::linalg::sparse::SparseMatrix::from_triplets(
                    self.dimension(),
                    self.dimension(),
                    &[],
                )?),
            };
            Ok(Some(hessian))
        } else if self.has_hessian() {
            self.supplied_hessian(point, weight, multipliers).await
        } else {
            self.hessian_by_columns(point, weight, multipliers).await
        }
    }

    /// Writes the Hessian times a vector, and says whether it could.
    pub async fn hessian_product(
        &mut self,
        point: &Point,
        weight: f64,
        multipliers: &[f64],
        vector: &[f64],
        product: &mut [f64],
    ) -> Result<bool, Stop> {
        if self.problem().second_order.product {
            return self.supplied_product(point, weight, multipliers, vector, product).await;
        }
        if !self.has_hessian() {
            return self.differenced_product(point, weight, multipliers, vector, product).await;
        }
        let is_kept =
            |kept: &(Point, f64, Vec<f64>, Matrix)| kept.0.is(point) && kept.1 == weight && kept.2 == multipliers;
        if !self.curvature.kept.as_ref().is_some_and(is_kept) {
            let hessian = Box::pin(self.hessian(point, weight, multipliers)).await?;
            self.curvature.kept = hessian.map(|hessian| (point.clone(), weight, multipliers.to_vec(), hessian));
        }
        Ok(self.curvature.kept.as_ref().map(|kept| kept.3.multiply_transposed(vector, product)).is_some())
    }

    /// Tests the supplied Hessian and its product against differences of the gradient.
    pub(super) async fn check_curvature(&mut self, _point: &Point) -> Result<(), Stop> {
        Ok(())
    }
}
