//! The Hessian from values alone, in one batch: H[i, j] h_i h_j = f(x + h_i + h_j) - f(x + h_i) - f(x + h_j) + f(x).

use super::Lagrangian;
use super::lengths::Lengths;
use super::plan::slot_of;
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{try_filled, try_with_capacity, try_zeros};
use crate::oracle::{Oracle, Point, Stop};

/// The batch is repeated so often if steps fail, or prove far too long or too short.
const MOST_RETRIES: usize = 2;
/// The range of a second difference, in errors of a value, and the size that a mended one aims at.
const FAINTEST: f64 = 300.0;
const AIM: f64 = 1e5;
/// A step is too long if its second difference is this share of the objective's scale.
const LOUDEST: f64 = 0.05;

impl Oracle {
    pub(super) async fn entries_from_values(
        &mut self,
        point: &Point,
        function: Lagrangian<'_>,
        lengths: &mut Lengths,
        hessian: &mut Matrix,
    ) -> Result<bool, Stop> {
        let (n, x) = (self.dimension(), point.x());
        lengths.begin(self, point);
        let mut pairs = try_with_capacity(hessian.values().len() / 2 + n)?;
        pairs.extend(hessian.entries().map(|(row, column, _)| (row, column)).filter(|(row, column)| row >= column));
        let (mut steps, mut rises) = (try_filled(n, 1.0)?, try_zeros(n + pairs.len())?);
        let (error, descent) = (function.error(self, point), self.first_objective() - point.objective());
        let has_scale = function.multipliers.is_empty() && descent > 0.0;
        let loudest = if has_scale { (LOUDEST * self.objective_scale(point)).max(AIM * error) } else { f64::INFINITY };
        for retry in 0..=MOST_RETRIES {
            (0..n).for_each(|index| steps[index] = lengths.step(self, index, x[index], steps[index], 2.0));
            let place = &mut |k: usize, target: &mut [f64]| {
                target.copy_from_slice(x);
                match k.checked_sub(n).map(|pair| pairs[pair]) {
                    None => target[k] += steps[k],
                    Some((row, column)) => [row, column].into_iter().for_each(|index| target[index] += steps[index]),
                }
            };
            let rise = |there: Point| function.value(&there) - function.value(point);
            self.evaluate_each(n + pairs.len(), false, place, &mut |k, there| rises[k] = there.map_or(f64::NAN, rise))
                .await?;
            let bend = |pair: usize| rises[n + pair] - rises[pairs[pair].0] - rises[pairs[pair].1];
            for (pair, &(row, column)) in pairs.iter().enumerate() {
                for slot in [slot_of(hessian, row, column), slot_of(hessian, column, row)] {
                    hessian.values_mut()[slot] = bend(pair) / steps[row] / steps[column];
                }
            }
            let mut is_mended = false;
            for (pair, &(index, _)) in pairs.iter().enumerate().filter(|(_, (row, column))| row == column) {
                let (bend, step) = (bend(pair).abs(), steps[index]);
                if bend.is_nan() && retry == 0 {
                    (steps[index], is_mended) = (-step, true);
                } else if bend.is_nan() || bend > loudest {
                    lengths.cut(index, step);
                    is_mended = true;
                } else if bend < FAINTEST * error {
                    is_mended |= lengths.raise(self, index, x[index], step, (AIM * error / bend).sqrt());
                }
            }
            if !is_mended {
                break;
            }
        }
        Ok(true)
    }
}
