//! The Hessian by groups of columns: from its products, or from differences of gradients in one batch.

use super::Lagrangian;
use super::lengths::SINGLE_PRECISION;
use super::plan::{Plan, row_of};
use crate::linalg::kernels::larger;
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{try_collect, try_filled, try_zeros};
use crate::oracle::{Oracle, Point, Stop};

/// Groups whose steps fail, or prove far too long or too short, are differenced again so often.
const MOST_RETRIES: usize = 3;

/// What the difference for one variable showed.
#[derive(Clone, Copy, Default)]
struct Echo {
    has_failed: bool,
    /// The step times the change of its own slope.
    energy: f64,
    /// What the change of the value has beyond a quadratic. Known only where the variable moved alone.
    excess: f64,
}

fn write_column(hessian: &mut Matrix, column: usize, entry: impl Fn(usize) -> f64) {
    for slot in hessian.slots(column) {
        hessian.values_mut()[slot] = entry(row_of(hessian, slot));
    }
}

impl Oracle {
    pub(super) async fn columns_from_products(
        &mut self,
        point: &Point,
        function: Lagrangian<'_>,
        plan: &Plan,
        hessian: &mut Matrix,
    ) -> Result<bool, Stop> {
        let (mut vector, mut product) = (try_zeros(self.dimension())?, try_zeros(self.dimension())?);
        for members in (0..plan.groups.count()).map(|group| plan.groups.members(group)) {
            members.iter().for_each(|&column| vector[column] = 1.0);
            if !self.supplied_product(point, function.weight, function.multipliers, &vector, &mut product).await? {
                return Ok(false);
            }
            for &column in members {
                write_column(hessian, column, |row| product[row]);
                vector[column] = 0.0;
            }
        }
        plan.symmetrise(hessian);
        Ok(true)
    }

    pub(super) async fn columns_from_gradients(
        &mut self,
        point: &Point,
        function: Lagrangian<'_>,
        is_skipped: &[bool],
        plan: &mut Plan,
        hessian: &mut Matrix,
    ) -> Result<bool, Stop> {
        let (n, x) = (self.dimension(), point.x());
        plan.lengths.begin(self, point);
        let slopes = try_collect((0..n).map(|index| function.slope(point, index)))?;
        let (mut steps, mut echoes) = (try_filled(n, 1.0)?, try_filled(n, Echo::default())?);
        let mut open = try_collect(0..plan.groups.count())?;
        open.retain(|&group| plan.groups.members(group).iter().any(|&column| is_skipped.get(column) != Some(&true)));
        for retry in 0..=MOST_RETRIES {
            for &column in open.iter().flat_map(|&group| plan.groups.members(group)) {
                let side = if echoes[column].has_failed { -steps[column] } else { steps[column] };
                steps[column] = plan.lengths.step(self, column, x[column], side, 1.0);
            }
            let place = &mut |k: usize, target: &mut [f64]| {
                target.copy_from_slice(x);
                plan.groups.members(open[k]).iter().for_each(|&column| target[column] += steps[column]);
            };
            let consume = &mut |k: usize, there: Option<Point>| {
                let members = plan.groups.members(open[k]);
                for &column in members {
                    echoes[column] = Echo { has_failed: there.is_none(), ..Echo::default() };
                    let (Some(there), step) = (&there, steps[column]) else { continue };
                    let change = |row: usize| function.slope(there, row) - slopes[row];
                    write_column(hessian, column, |row| change(row) / step);
                    echoes[column].energy = (step * change(column)).abs();
                    if members.len() == 1 {
                        let expected = step * (slopes[column] + 0.5 * change(column));
                        echoes[column].excess = (function.value(there) - function.value(point) - expected).abs();
                    }
                }
            };
            self.evaluate_each(open.len(), true, place, consume).await?;
            if retry < MOST_RETRIES {
                self.review_steps(point, function, plan, (&steps, &echoes), retry, &mut open);
            }
        }
        plan.symmetrise(hessian);
        Ok(!echoes.iter().any(|echo| echo.has_failed))
    }

    /// Mends the lengths that the echoes show to be wrong, and leaves open the groups that have any.
    fn review_steps(
        &self,
        point: &Point,
        function: Lagrangian,
        plan: &mut Plan,
        (steps, echoes): (&[f64], &[Echo]),
        retry: usize,
        open: &mut Vec<usize>,
    ) {
        /// A step is too short if its energy is this far below the others', or below the error of a value.
        const FAINT: f64 = 1e-10;
        let (scale, error) = (function.weight.abs() * self.objective_scale(point), function.error(self, point));
        let loudest = echoes.iter().map(|echo| echo.energy).fold(0.0, larger);
        let usual = error.max(loudest.min(f64::EPSILON * scale));
        let Plan { groups, lengths, .. } = plan;
        let mut is_mended = |column: usize| {
            let (Echo { has_failed, energy, excess }, step, x) = (echoes[column], steps[column], point.x()[column]);
            let is_too_long = function.is_overreached(self, point, energy, excess);
            if is_too_long || (has_failed && retry > 0) {
                lengths.cut(column, step);
            }
            let to_unit_size = self.curvature_step(point) / step.abs();
            let factor = if energy > 0.0 {
                (usual / energy).sqrt().min(to_unit_size)
            } else {
                SINGLE_PRECISION.max(to_unit_size)
            };
            let is_faint = energy <= FAINT * usual && !lengths.is_raised(column) && function.multipliers.is_empty();
            has_failed || is_too_long || (is_faint && lengths.raise(self, column, x, step, factor))
        };
        open.retain(|&group| groups.members(group).iter().filter(|&&column| is_mended(column)).count() > 0);
    }
}
