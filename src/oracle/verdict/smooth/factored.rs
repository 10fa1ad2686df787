//! The remainder from a factored Hessian.

use super::Remainder;
use crate::linalg::kernels::{dot, larger};
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{try_collect, try_copy, try_with_capacity, try_zeros};
use crate::linalg::symmetric::{ShiftedSystem, read_diagonal};
use crate::oracle::{Oracle, Point, Stop};

/// A differenced Hessian is always worth this many evaluations, and beyond that, half as many as the solve has taken.
const CHEAP: usize = 16;
/// The largest dense matrix that is formed for the verdict alone.
const LARGEST_DENSE: usize = 300;
/// The largest that is factored because it was supplied.
const LARGEST_SUPPLIED: usize = 2000;
const SHIFT_ACCURACY: f64 = 0.1;
/// The relative error of a supplied Hessian.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Near an inflection the curvature fades. It vouches for a minimum while it is above this share of the objective's
/// fall for each variable, and of the diagonal along every direction.
const FIRM: f64 = 1e-5;

impl Oracle {
    pub(super) fn can_afford_hessian(&mut self, here: &Point) -> Result<bool, Stop> {
        let n = self.dimension();
        if self.reducer().is_distributed() || n == 0 {
            return Ok(false);
        }
        if self.has_hessian() {
            return Ok(n <= LARGEST_SUPPLIED || self.has_factored_hessian());
        }
        let is_small = n <= LARGEST_DENSE || self.has_factored_hessian();
        let budget =
            (CHEAP * (1 + self.derivative_cost()?)).max(self.evaluations() / 2).min(self.remaining_evaluations());
        let free = (0..n).filter(|&index| !self.is_held(here, index)).count();
        let free_cost = if self.problem().supplies_all_derivatives() { free } else { usize::MAX };
        Ok(is_small && (self.holds_hessian_at(here) || self.hessian_cost()?.min(free_cost) <= budget))
    }

    pub(super) async fn remainder_by_factors(&mut self, here: &Point) -> Result<Option<Remainder>, Stop> {
        let n = self.dimension();
        let is_held = try_collect((0..n).map(|index| self.is_held(here, index)))?;
        let Some(hessian) = self.partial_hessian(here, &is_held).await? else { return Ok(None) };
        let doubt = if self.has_hessian_product() { ROUNDING } else { self.curvature_step(here) };
        let mut diagonal = try_zeros(n)?;
        read_diagonal(&hessian, &mut diagonal);
        let weights = self.equilibrate(here, &hessian, &diagonal, doubt)?;
        let stiffness =
            try_collect((0..n).map(|index| self.bound_stiffness(here, index) * weights[index] * weights[index]))?;
        let mut system = ShiftedSystem::new(&hessian)?;
        system.load(&hessian, |index| weights[index]);

        let mut remainder = Remainder { softest: try_zeros(n)?, ..Remainder::default() };
        // Less than the error of the Hessian is no evidence of curvature, of either sign.
        let is_definite = system.factor(&|index| stiffness[index] - doubt)?;
        if !is_definite && !system.factor(&|index| stiffness[index] + doubt)? {
            let base = &|index: usize| stiffness[index];
            let Some(shift) = system.factor_with_least_shift(base, doubt, SHIFT_ACCURACY, &mut remainder.softest)?
            else {
                return Ok(None);
            };
            remainder.curvature = system.curvature(&remainder.softest);
            system.factor(&|index| stiffness[index] + 2.0 * shift)?;
        }
        let slopes = try_collect((0..n).map(|index| -self.free_slope(here, index) * weights[index]))?;
        remainder.step = try_copy(&slopes)?;
        system.solve(&mut remainder.step);
        remainder.decrease = 0.5 * dot(&slopes, &remainder.step);

        if remainder.curvature >= 0.0 {
            system.softest_direction(&mut remainder.softest);
            let least = FIRM * self.descent(here);
            let is_firm =
                |index: usize| is_held[index] || diagonal[index] * self.size(index, here.x()[index]).powi(2) > least;
            let has_scale = least > 0.0 || self.has_hessian_product();
            if is_definite
                && has_scale
                && (0..n).all(is_firm)
                && (system.curvature(&remainder.softest) > FIRM || !is_held.contains(&false))
            {
                remainder.softest.clear();
            }
        }
        remainder.softest.iter_mut().zip(&weights).for_each(|(entry, weight)| *entry *= weight);
        remainder.step.iter_mut().zip(&weights).for_each(|(entry, weight)| *entry *= weight);
        self.measure_step(here, &diagonal, &is_held, &mut remainder)?;
        Ok(remainder.decrease.is_finite().then_some(remainder))
    }

    /// Fills in what follows from the step and from the Hessian's diagonal.
    fn measure_step(
        &self,
        here: &Point,
        diagonal: &[f64],
        is_held: &[bool],
        remainder: &mut Remainder,
    ) -> Result<(), Stop> {
        let x = here.x();
        remainder.flat = try_with_capacity(diagonal.iter().filter(|&&entry| entry == 0.0).count())?;
        remainder.least_energy = f64::INFINITY;
        for index in (0..x.len()).filter(|&index| !is_held[index]) {
            remainder.distance = remainder.distance.max(self.distance(index, x[index], remainder.step[index]));
            remainder.rounding += diagonal[index].abs() * (f64::EPSILON * x[index]).powi(2);
            if diagonal[index] == 0.0 {
                remainder.flat.push(index);
            } else {
                let energy = diagonal[index].abs() * self.strict_size(index, x[index]).powi(2);
                remainder.least_energy = remainder.least_energy.min(energy);
            }
        }
        Ok(())
    }

    /// Weights that give the Hessian a diagonal of about 1, whatever the units, and leave out the held variables.
    fn equilibrate(&self, here: &Point, hessian: &Matrix, diagonal: &[f64], doubt: f64) -> Result<Vec<f64>, Stop> {
        let size = |index: usize| if self.is_held(here, index) { 0.0 } else { self.size(index, here.x()[index]) };
        // The change of the objective over a variable's size, but at least the error in its slope and couplings.
        let energy = |index: usize| {
            let coupling = hessian.column(index).map(|(row, value)| value.abs() * size(row)).fold(0.0, larger);
            let floor = doubt * larger(coupling, self.free_slope(here, index).abs());
            size(index) * larger(diagonal[index].abs() * size(index), floor)
        };
        let mut energies = try_collect((0..diagonal.len()).map(energy))?;
        let fallback = energies.iter().copied().reduce(larger).filter(|energy| energy.is_normal()).unwrap_or(1.0);
        for (index, energy) in energies.iter_mut().enumerate() {
            *energy = size(index) / if *energy > 0.0 { *energy } else { fallback }.sqrt();
        }
        Ok(energies)
    }
}
