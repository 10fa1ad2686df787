//! The Newton decrement from the solve's own steps, and from Hessian products only in the directions that they miss.
//!
//! A short step s near the end, with its change of gradient y, is a product H s that has been paid for. Gram-Schmidt
//! makes such steps conjugate, and new directions complete the basis. Then the decrease is Σ (g's)² / 2 s'y. If the
//! products show that the basis is not conjugate after all, or any curvature is not positive, a fuller test is needed.

use super::factored::FIRM;
use super::tolerance::{descent, distance};
use super::{Distance, NewtonDecrement, is_held};
use crate::linalg::kernels::{axpy, copy, dot, larger};
use crate::linalg::memory::{OutOfMemory, try_collect, try_copy, try_filled, try_zeros};
use crate::oracle::point::write_pair;
use crate::oracle::{Oracle, Point, Stop};

/// The history takes 4 n² numbers.
const MOST_VARIABLES: usize = 250;
/// A step counts while it lies within this share of the sizes, which is about the relative error of its product.
const NEAR: f64 = 0.02;
/// Its new part must hold this many times that share of its curvature.
const MARGIN: f64 = 3.0;
/// The most that the squared cosines between a direction and the others, in the Hessian's metric, may sum to.
const COUPLING: f64 = 0.05;

#[derive(Default)]
pub struct History {
    last: Option<Point>,
    /// A ring of 2 n pairs, each s and then y, with the length of the path since each began.
    pairs: Vec<f64>,
    ages: Vec<f64>,
    next: usize,
    has_failed: bool,
}

struct Direction {
    step: Vec<f64>,
    change: Vec<f64>,
    curvature: f64,
}

impl History {
    pub fn observe(&mut self, oracle: &Oracle, here: &Point) -> Result<(), OutOfMemory> {
        let (n, problem) = (oracle.dimension(), oracle.problem());
        let is_dear = !oracle.has_hessian_product() && problem.second_order.sparsity.is_none();
        if n > MOST_VARIABLES || !is_dear || !problem.supplies_all_derivatives() || oracle.reducer().is_distributed() {
            return Ok(());
        }
        let Some(last) = &mut self.last else {
            (self.pairs, self.ages) = (try_zeros(4 * n * n)?, try_filled(2 * n, f64::INFINITY)?);
            self.last = Some(here.clone());
            return Ok(());
        };
        let last = std::mem::replace(last, here.clone());
        let (s, y) = self.next_pair(n);
        write_pair(&last, here, s, y);
        let length = length(oracle, here, s);
        self.ages.iter_mut().for_each(|age| *age += length);
        // A very short step has the error of rounding instead.
        self.keep_next(length + oracle.noise().relative() / length * 1e3);
        Ok(())
    }

    /// The place for the next s and y.
    #[inline]
    fn next_pair(&mut self, n: usize) -> (&mut [f64], &mut [f64]) {
        self.pairs[2 * n * self.next..][..2 * n].split_at_mut(n)
    }

    #[inline]
    fn keep_next(&mut self, age: f64) {
        self.ages[self.next] = age;
        self.next = if self.next + 1 < self.ages.len() { self.next + 1 } else { 0 };
    }

    /// The decrement at the last iterate, if it can be had for at most so many products.
    pub async fn decrement(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        most: usize,
    ) -> Result<Option<NewtonDecrement>, Stop> {
        let (n, x) = (oracle.dimension(), here.x());
        if self.has_failed || self.last.as_ref().is_none_or(|last| last.x() != x) {
            return Ok(None);
        }
        let is_free = try_collect((0..n).map(|j| !is_held(oracle, here, j)))?;
        let room = |j: usize| oracle.bounds().room(j, x[j], 1.0).min(oracle.bounds().room(j, x[j], -1.0));
        if (0..n).any(|j| is_free[j] && room(j) < 1e-4 * oracle.size(j, x[j])) {
            return Ok(None);
        }
        let free = is_free.iter().filter(|&&it| it).count();
        let mut basis = self.basis(&is_free, free)?;
        oracle.note(|| format!("the last steps show the curvature in {} of {free} directions", basis.len()));
        if 4 * basis.len() < free || free == 0 || free - basis.len() > most {
            return Ok(None);
        }
        while basis.len() < free {
            let draw = |j: usize| if is_free[j] { oracle.random().signed() * oracle.size(j, x[j]) } else { 0.0 };
            let (mut step, mut change) = (try_collect((0..n).map(draw))?, try_zeros(n)?);
            for known in basis.iter().chain(&basis) {
                axpy(-dot(&known.change, &step) / known.curvature, &known.step, &mut step);
            }
            let is_known = oracle.hessian_product(here, 1.0, &[], &step, &mut change).await?;
            let new = Direction { curvature: dot(&step, &change), step, change };
            if !is_known || !new.is_conjugate_to(&basis) {
                self.has_failed = true;
                return Ok(None);
            }
            let (s, y) = self.next_pair(n);
            copy(&new.step, s);
            copy(&new.change, y);
            self.keep_next(0.0);
            basis.push(new);
        }
        Ok(Some(newton_decrement(oracle, here, basis)?))
    }

    /// Conjugate directions from the near steps in the free variables, the nearest first.
    fn basis(&self, is_free: &[bool], free: usize) -> Result<Vec<Direction>, OutOfMemory> {
        let (n, mut basis) = (is_free.len(), Vec::<Direction>::new());
        let mut order = try_collect(0..self.ages.len())?;
        order.retain(|&k| self.ages[k] <= NEAR);
        order.sort_by(|&a, &b| self.ages[a].total_cmp(&self.ages[b]));
        for k in order {
            if basis.len() == free {
                break;
            }
            let (s, y) = self.pairs[2 * n * k..][..2 * n].split_at(n);
            let (mut step, mut change) = (try_copy(s)?, try_copy(y)?);
            for known in &basis {
                let share = dot(&known.change, &step) / known.curvature;
                axpy(-share, &known.step, &mut step);
                axpy(-share, &known.change, &mut change);
            }
            let new = Direction { curvature: dot(&step, &change), step, change };
            let is_new = new.curvature > (MARGIN * self.ages[k]).max(1e-3) * dot(s, y).abs();
            if is_new && (0..n).all(|j| is_free[j] || s[j] == 0.0) && new.is_conjugate_to(&basis) {
                basis.push(new);
            }
        }
        Ok(basis)
    }
}

impl Direction {
    /// The step was made conjugate by the others' products, so its own is an independent check.
    fn is_conjugate_to(&self, others: &[Self]) -> bool {
        let coupling: f64 = others.iter().map(|it| dot(&it.step, &self.change).powi(2) / it.curvature).sum();
        self.curvature > 0.0 && coupling <= COUPLING * self.curvature
    }
}

fn newton_decrement(oracle: &Oracle, here: &Point, basis: Vec<Direction>) -> Result<NewtonDecrement, OutOfMemory> {
    let mut decrement = NewtonDecrement { step: try_zeros(here.x().len())?, ..NewtonDecrement::default() };
    let mut least = FIRM * descent(oracle, here);
    for Direction { step, curvature, .. } in basis {
        let slope = dot(here.gradient(), &step);
        decrement.decrease += 0.5 * slope * slope / curvature;
        axpy(-slope / curvature, &step, &mut decrement.step);
        let firmness = curvature / length(oracle, here, &step).powi(2);
        if firmness < least {
            (least, decrement.least_eigenvector) = (firmness, step);
        }
    }
    let distances = decrement.step.iter().enumerate().map(|(j, &step)| distance(oracle, j, here.x()[j], step));
    decrement.distance = distances.fold(Distance::default(), Distance::max);
    Ok(decrement)
}

/// Relative to the variables' sizes.
fn length(oracle: &Oracle, here: &Point, step: &[f64]) -> f64 {
    let moves = step.iter().zip(here.x()).enumerate();
    moves.fold(0.0, |most, (j, (step, &x))| larger(most, step.abs() / oracle.sizes().loose_size(j, x)))
}
