//! Calls of the user's Hessian, its product and the preconditioner. None of them is an evaluation.

use std::sync::Arc;

use crate::linalg::kernels::scale;
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{try_matrix, try_with_capacity, try_zeros};
use crate::linalg::sparse::SparseMatrix;
use crate::oracle::assembly::Defect;
use crate::oracle::exchange::exclusive;
use crate::oracle::point::Evaluation;
use crate::oracle::request::Request;
use crate::oracle::{Oracle, Point, Stop};
use crate::problem::quantity::Quantity;

impl Oracle {
    /// Applies the user's preconditioner to a vector like a gradient, and says whether it did. If there is none,
    /// or it fails, the result is the vector itself.
    pub async fn precondition(&mut self, point: &Point, vector: &[f64], result: &mut [f64]) -> Result<bool, Stop> {
        if self.problem().second_order.preconditioner {
            let mut storage = request_at(self, point)?;
            let request = &mut exclusive(&mut storage).request;
            self.space().expand_gradient(vector, request.involve(Quantity::Vector, self.problem().n)?);
            if let Some(storage) = call(self, storage, Quantity::Preconditioned).await? {
                self.space().reduce(storage.request.buffer(Quantity::Preconditioned), result);
                return Ok(true);
            }
        }
        result.copy_from_slice(vector);
        Ok(false)
    }
}

pub async fn supplied_hessian(
    oracle: &mut Oracle,
    point: &Point,
    weight: f64,
    multipliers: &[f64],
) -> Result<Option<Matrix>, Stop> {
    let mut storage = request_at(oracle, point)?;
    let factor = weigh(oracle, &mut exclusive(&mut storage).request, weight, multipliers)?;
    let Some(storage) = call(oracle, storage, Quantity::Hessian).await? else { return Ok(None) };
    let (given, n) = (storage.request.buffer(Quantity::Hessian), oracle.problem().n);
    let mut hessian = match &oracle.problem().second_order.sparsity {
        Some(sparsity) => sparsity.matrix(given)?,
        None => {
            let mut matrix = try_matrix(n, n)?;
            for (slot, entry) in matrix.iter_mut().enumerate() {
                *entry = given[slot].midpoint(given[slot % n * n + slot / n]);
            }
            Matrix::Dense(matrix)
        }
    };
    if oracle.space().is_identity() {
        scale(factor, hessian.values_mut());
        return Ok(Some(hessian));
    }
    let Matrix::Sparse(whole) = &hessian else { return Ok(Some(oracle.setting.reduce_symmetric(&hessian, factor)?)) };
    // Fixed variables drop out, and the rest keep their order.
    let pattern = match &oracle.hessian.pattern {
        Some(pattern) => pattern.clone(),
        None => {
            let reduced = oracle.setting.reduce_symmetric(&hessian, factor)?;
            oracle.hessian.pattern = if let Matrix::Sparse(it) = &reduced { Some(it.pattern.clone()) } else { None };
            return Ok(Some(reduced));
        }
    };
    let (space, mut values) = (oracle.space(), try_with_capacity(pattern.count())?);
    for column in 0..pattern.columns() {
        let mut given = whole.column(space.user_index(column));
        values.extend(pattern.rows_of(column).iter().map(|&row| {
            let value = given.find(|entry| entry.0 == space.user_index(row)).map_or(0.0, |entry| entry.1);
            factor * value * space.unit(row) * space.unit(column)
        }));
    }
    Ok(Some(Matrix::Sparse(SparseMatrix { pattern, values })))
}

pub async fn supplied_product(
    oracle: &mut Oracle,
    point: &Point,
    weight: f64,
    multipliers: &[f64],
    vector: &[f64],
    product: &mut [f64],
) -> Result<bool, Stop> {
    let mut storage = request_at(oracle, point)?;
    let request = &mut exclusive(&mut storage).request;
    let factor = weigh(oracle, request, weight, multipliers)?;
    oracle.space().expand_direction(vector, request.involve(Quantity::Vector, oracle.problem().n)?);
    let Some(storage) = call(oracle, storage, Quantity::HessianProduct).await? else { return Ok(false) };
    oracle.space().reduce_gradient(storage.request.buffer(Quantity::HessianProduct), product);
    if factor != 1.0 {
        scale(factor, product);
    }
    Ok(true)
}

fn request_at(oracle: &mut Oracle, point: &Point) -> Result<Arc<Evaluation>, Stop> {
    oracle.check_interruption()?;
    let mut storage = oracle.workspace.take_for_curvature();
    let request = &mut exclusive(&mut storage).request;
    request.clear();
    request.involve(Quantity::X, oracle.problem().n)?.copy_from_slice(point.user_x());
    Ok(storage)
}

/// Writes the weight and the multipliers, and returns the factor that the answer still needs: with no
/// nonlinear constraint, the user's weight is always 1.
fn weigh(oracle: &Oracle, request: &mut Request, weight: f64, multipliers: &[f64]) -> Result<f64, Stop> {
    let (m, weight) = (oracle.problem().nonlinear_count(), oracle.setting.sign * weight);
    request.involve(Quantity::Weight, 1)?[0] = if m == 0 { 1.0 } else { weight };
    if m > 0 {
        let zeros = try_zeros(if multipliers.is_empty() { m } else { 0 })?;
        request.involve(Quantity::Multipliers, m)?.copy_from_slice(multipliers.get(..m).unwrap_or(&zeros));
    }
    Ok(if m == 0 { weight } else { 1.0 })
}

/// Has the driver make the call, and returns its buffers unless it failed.
async fn call(
    oracle: &mut Oracle,
    mut storage: Arc<Evaluation>,
    output: Quantity,
) -> Result<Option<Arc<Evaluation>>, Stop> {
    exclusive(&mut storage).request.ask(output, oracle.problem().length(output), oracle.iterations() == 0)?;
    oracle.exchange.mailbox().post(storage);
    let (storage, outcome) = oracle.collect().await?;
    let defect = outcome.map_or(Some(Defect::Declined), |()| storage.request.flaw(output).map(Defect::Output));
    oracle.workspace.give_back_from_curvature(storage.clone());
    let (defect, interruption) = oracle.agree(defect, outcome, &mut 0.0)?;
    interruption.map_or(Ok(defect.is_none().then_some(storage)), |interruption| Err(interruption.into()))
}
