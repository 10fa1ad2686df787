//! Second derivatives of the Lagrangian, weight * f + multipliers . c, in a method's space.
//!
//! `multipliers` has an entry for each constraint, or none. The point must have its first derivatives.

pub mod columns;
pub mod lengths;
pub mod plan;
pub mod product;
pub mod supplied;
pub mod values;

use std::sync::Arc;

use self::columns::{columns_from_gradients, columns_from_products};
use self::lengths::{curvature_step, objective_scale};
use self::plan::{Plan, differencing_cost, take_plan};
use self::product::differenced_product;
use self::supplied::{supplied_hessian, supplied_product};
use self::values::entries_from_values;
use super::{Oracle, Point, Stop};
use crate::linalg::kernels::all_finite;
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_copy, try_matrix};
use crate::linalg::sparse::{Pattern, SparseMatrix};
use crate::problem::Objective;

/// Where the supplied Hessian fails, it is differenced if that takes no more evaluations than this.
const MOST_FOR_A_FAILURE: usize = 50;

#[derive(Default)]
pub struct HessianEstimator {
    kept: Option<Kept>,
    plan: Option<Box<Plan>>,
    /// The supplied Hessian's pattern without the fixed variables, if there are any.
    pattern: Option<Arc<Pattern>>,
    /// Whether the whole Hessian has been asked for, to be factored.
    is_factored: bool,
    /// The longest step for a product, once a longer one has proved too long.
    longest_step: Option<f64>,
}

/// The Hessian last shared, with what it was asked for.
struct Kept {
    point: Point,
    weight: f64,
    multipliers: Vec<f64>,
    hessian: Option<Arc<Matrix>>,
    /// The relative step of its differences, which changes when noise is found.
    step: f64,
}

/// The function whose second derivatives are sought.
#[derive(Clone, Copy)]
pub struct Lagrangian<'a> {
    pub weight: f64,
    pub multipliers: &'a [f64],
}

impl Lagrangian<'_> {
    fn value(self, point: &Point) -> f64 {
        let multiplier_term: f64 =
            self.multipliers.iter().zip(point.constraints()).map(|(multiplier, row)| multiplier * row).sum();
        self.weight * point.objective() + multiplier_term
    }

    #[inline]
    pub fn slope(self, point: &Point, index: usize) -> f64 {
        let multiplier_term = if self.multipliers.is_empty() {
            0.0
        } else {
            point.constraint_jacobian().column_dot(index, self.multipliers)
        };
        self.weight * point.gradient()[index] + multiplier_term
    }

    /// Whether a step s is too long for the function to be quadratic over it, as for a variable far from its origin.
    /// `cubic_term` is |f(x + s) - f(x) - g's - s'y / 2|, with y the change of gradient. The thresholds are empirical.
    fn is_overreached(self, oracle: &Oracle, point: &Point, s_dot_y: f64, cubic_term: f64) -> bool {
        const SHARE_OF_S_DOT_Y: f64 = 1e-4;
        const SHARE_OF_SCALE: f64 = 1e-6;
        const ERRORS: f64 = 100.0;
        let scale = self.weight.abs() * objective_scale(oracle, point);
        self.multipliers.is_empty()
            && cubic_term
                > (SHARE_OF_S_DOT_Y * s_dot_y).max(SHARE_OF_SCALE * scale).max(ERRORS * self.error(oracle, point))
    }

    /// The error to expect in its value.
    fn error(self, oracle: &Oracle, point: &Point) -> f64 {
        let first_output = 1 + oracle.problem().residual_count();
        let rows = self.multipliers.iter().zip(point.constraints()).enumerate();
        let multiplier_term: f64 = rows
            .map(|(row, (multiplier, &value))| multiplier.abs() * oracle.noise().error(first_output + row, value))
            .sum();
        self.weight.abs() * oracle.objective_error(point.objective()) + multiplier_term
    }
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
                _ => self.zero_hessian()?,
            };
            Ok(Some(hessian))
        } else if self.has_hessian()
            && let Some(hessian) = supplied_hessian(self, point, weight, multipliers).await?
        {
            Ok(Some(hessian))
        } else if self.has_hessian() && differencing_cost(self)? > MOST_FOR_A_FAILURE {
            Ok(None)
        } else {
            Box::pin(assembled_hessian(self, point, Lagrangian { weight, multipliers }, &[])).await
        }
    }

    /// The objective's Hessian. A method and the verdict that ask at the same point share one.
    pub async fn objective_hessian(&mut self, point: &Point) -> Result<Option<Arc<Matrix>>, Stop> {
        self.hessian.is_factored = true;
        shared_hessian(self, point, 1.0, &[]).await
    }

    /// Zeros, in the form that `hessian` gives.
    pub fn zero_hessian(&self) -> Result<Matrix, OutOfMemory> {
        let n = self.dimension();
        Ok(match &self.problem().second_order.sparsity {
            _ if self.problem().is_program() => Matrix::Sparse(SparseMatrix::from_triplets(n, n, &[])?),
            Some(sparsity) => {
                self.setting.reduce_symmetric(&Matrix::Sparse(SparseMatrix::zeros(sparsity.pattern.clone())?), 1.0)?
            }
            None => Matrix::Dense(try_matrix(n, n)?),
        })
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
            return supplied_product(self, point, weight, multipliers, vector, product).await;
        }
        if !self.has_hessian() {
            return differenced_product(self, point, Lagrangian { weight, multipliers }, 1.0, vector, product).await;
        }
        let hessian = shared_hessian(self, point, weight, multipliers).await?;
        Ok(hessian.map(|hessian| hessian.multiply_transposed(vector, product)).is_some())
    }
}

pub fn has_factored_hessian(oracle: &Oracle) -> bool {
    oracle.hessian.is_factored
}

/// `objective_hessian`, but the skipped variables' rows and columns may be wrong, where that saves evaluations.
pub async fn partial_hessian(
    oracle: &mut Oracle,
    point: &Point,
    is_skipped: &[bool],
) -> Result<Option<Arc<Matrix>>, Stop> {
    if oracle.has_hessian_product() || holds_hessian_at(oracle, point) || !is_skipped.contains(&true) {
        return oracle.objective_hessian(point).await;
    }
    let function = Lagrangian { weight: 1.0, multipliers: &[] };
    Ok(Box::pin(assembled_hessian(oracle, point, function, is_skipped)).await?.map(Arc::new))
}

/// Whether `objective_hessian` has nothing left to do at this point.
pub fn holds_hessian_at(oracle: &Oracle, point: &Point) -> bool {
    oracle.hessian.kept.as_ref().is_some_and(|kept| kept.point.is(point))
}

async fn shared_hessian(
    oracle: &mut Oracle,
    point: &Point,
    weight: f64,
    multipliers: &[f64],
) -> Result<Option<Arc<Matrix>>, Stop> {
    let step = if oracle.has_hessian_product() { 0.0 } else { curvature_step(oracle, point) };
    let is_same = |kept: &Kept| {
        kept.point.is(point) && (kept.weight, kept.step) == (weight, step) && kept.multipliers == multipliers
    };
    let kept = match oracle.hessian.kept.take().filter(is_same) {
        Some(kept) => kept,
        None => {
            let hessian = Box::pin(oracle.hessian(point, weight, multipliers)).await?.map(Arc::new);
            Kept { point: point.clone(), weight, multipliers: try_copy(multipliers)?, hessian, step }
        }
    };
    Ok(oracle.hessian.kept.insert(kept).hessian.clone())
}

async fn assembled_hessian(
    oracle: &mut Oracle,
    point: &Point,
    function: Lagrangian<'_>,
    is_skipped: &[bool],
) -> Result<Option<Matrix>, Stop> {
    let (mut plan, mut hessian) = (take_plan(oracle)?, oracle.zero_hessian()?);
    let is_complete = if oracle.problem().second_order.product {
        columns_from_products(oracle, point, function, &plan, &mut hessian).await?
    } else if oracle.problem().supplies_all_derivatives() {
        columns_from_gradients(oracle, point, function, is_skipped, &mut plan, &mut hessian).await?
    } else {
        entries_from_values(oracle, point, function, &mut plan.lengths, &mut hessian).await?
    };
    oracle.hessian.plan = Some(plan);
    Ok((is_complete && all_finite(hessian.values())).then_some(hessian))
}
