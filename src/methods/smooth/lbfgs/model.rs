//! The limited-memory BFGS model, on the variables that no bound holds.
//!
//! The two-loop recursion runs on the inner products of the pairs rather than on the vectors. So a direction costs
//! two passes over the history and two reductions, whatever the memory.

use super::history::{History, Products};
use super::scaling::DiagonalScaling;
use crate::linalg::kernels::larger;
use crate::linalg::memory::{try_reserve, try_resize};
use crate::linalg::reduction::Operation;
use crate::oracle::{Oracle, Point, Stop};
use crate::steps::quasi_newton::final_curvature_factor;
use crate::steps::scaling::Units;

#[derive(Default)]
pub struct LimitedMemory {
    history: History,
    scaling: DiagonalScaling,
    memory: usize,
    /// How many slots are filled, and which is filled next.
    count: usize,
    next: usize,
    /// This process's sums, and those over all processes; see `Sums` for their order.
    local: Vec<f64>,
    global: Vec<f64>,
    /// The weights of each slot's s and y in the direction.
    weights: Vec<[f64; 2]>,
    /// The products of each slot's s and y with the vector that the recursion has reached.
    along: Vec<[f64; 2]>,
    /// Each slot's y . y when it was stored.
    stored_y_dot_y: Vec<f64>,
    /// The cubic correction of each slot's y; see `final_curvature_factor`.
    cubic_factors: Vec<f64>,
    /// The slots that the direction uses, newest first.
    used: Vec<usize>,
    pub direction: Vec<f64>,
}

/// The inner products that are summed over processes in one reduction.
struct Sums<'a> {
    products: Products<'a>,
    gradient_squares: &'a mut f64,
}

fn split(sums: &mut [f64], memory: usize) -> Sums<'_> {
    let (latest, rest) = sums.split_at_mut(4 * memory);
    let (gram, last) = rest.split_at_mut(2 * memory * memory);
    Sums {
        products: Products { latest: latest.as_chunks_mut().0, gram: gram.as_chunks_mut().0 },
        gradient_squares: &mut last[0],
    }
}

impl LimitedMemory {
    /// Prepares for a solve, in the storage that is there.
    pub fn reset(&mut self, oracle: &Oracle, memory: usize) -> Result<(), Stop> {
        let n = oracle.dimension();
        let sums = memory.saturating_mul(memory.saturating_add(2)).saturating_mul(2).saturating_add(1);
        if self.direction.len() != n || self.memory != memory || oracle.reducer().is_distributed() {
            *self = Self::default();
            oracle.ensure_available(
                History::doubles(n, memory).saturating_add(sums.saturating_mul(2)).saturating_add(n),
            )?;
        }
        self.history.reset(n, memory, oracle.bounds().any())?;
        for (buffer, length) in [
            (&mut self.local, sums),
            (&mut self.global, sums),
            (&mut self.stored_y_dot_y, memory),
            (&mut self.cubic_factors, memory),
            (&mut self.direction, n),
        ] {
            try_resize(buffer, length)?;
        }
        try_reserve(&mut self.weights, memory)?;
        try_reserve(&mut self.along, memory)?;
        try_reserve(&mut self.used, memory)?;
        self.memory = memory;
        Ok(self.scaling.reset(oracle)?)
    }

    /// Drops every pair, and takes the scaling from this point.
    pub fn restart(&mut self, oracle: &Oracle, here: &Point) -> Result<(), Stop> {
        (self.count, self.next) = (0, 0);
        self.history.units = Units::at(oracle, here)?;
        let steepest = self.history.units.steepest;
        self.history.gain = if steepest.is_normal() { (-steepest.log2().round()).exp2() } else { 1.0 };
        Ok(())
    }

    /// Records a step for the diagonal scaling, and drops every pair if that scaling changes.
    pub fn review_units(&mut self, oracle: &Oracle, before: &Point, here: &Point) -> Result<(), Stop> {
        if self.scaling.observe(oracle, before, here, &mut self.history.units)? {
            (self.count, self.next) = (0, 0);
        }
        Ok(())
    }

    /// With no curvature known, the length of `direction` at which one variable moves by its size.
    pub fn first_length_from_sizes(&self, oracle: &Oracle) -> f64 {
        let units = &self.history.units;
        let stretches = self.direction.iter().enumerate().map(|(index, entry)| entry.abs() / units.share(index));
        units.largest / oracle.reducer().max([stretches.fold(0.0, larger)])[0]
    }

    /// Whether the last direction drew on any pair, and so has a natural length.
    pub fn is_informed(&self) -> bool {
        !self.used.is_empty()
    }

    /// Stores the pair for the step to `here`, if there was one, writes `direction`, and returns g'd.
    pub fn descend(&mut self, oracle: &Oracle, before: Option<&Point>, here: &Point) -> f64 {
        let (memory, limits) = (self.memory, oracle.bounds().limits());
        let step = before.map(|before| (before, self.next));
        if step.is_some() {
            (self.count, self.next) = (memory.min(self.count + 1), (self.next + 1) % memory);
        }
        let Sums { products: Products { latest, gram }, gradient_squares } = split(&mut self.local, memory);
        *gradient_squares = self.history.absorb(step, here, limits, self.count, Products { latest, gram });
        if let Some((_, newest)) = step {
            for (slot, &[_, _, s_y, y_y]) in latest[..self.count].iter().enumerate() {
                gram[slot * memory + newest] = [s_y, y_y];
                gram[newest * memory + slot][1] = y_y;
            }
        }
        self.global.copy_from_slice(&self.local);
        oracle.reducer().combine(&mut self.global, Operation::Sum);
        if let Some((before, slot)) = step {
            self.cubic_factors[slot] = self.cubic_factor(oracle, before, here, slot);
        }
        let gradient_weight = self.recurse(step.map(|step| step.1));
        oracle.reducer().sum([self.history.combine(here, limits, gradient_weight, &self.weights, &mut self.direction)])
            [0]
    }

    /// The cubic correction of y. None with bounds: the products may omit a variable that moved, and so not match f.
    fn cubic_factor(&mut self, oracle: &Oracle, before: &Point, here: &Point, slot: usize) -> f64 {
        let [slope, _, s_dot_y, _] =
            split(&mut self.global, self.memory).products.latest[slot].map(|it| it / self.history.gain);
        if oracle.bounds().any() { 1.0 } else { final_curvature_factor(oracle, before, here, slope - s_dot_y, s_dot_y) }
    }

    /// The two-loop recursion. Sets the pairs' weights, and returns the gradient's.
    fn recurse(&mut self, stored: Option<usize>) -> f64 {
        /// A pair is skipped once the active set leaves less than this fraction of its y'y, as the rest may be mostly
        /// rounding from the downdates. Empirical.
        const LEAST_SHARE: f64 = 1e-10;
        let (memory, weights) = (self.memory, &mut self.weights);
        let Sums { products: Products { latest, gram }, gradient_squares } = split(&mut self.global, memory);
        let (s_y, y_y) = (|i: usize, j: usize| gram[i * memory + j][0], |i: usize, j: usize| gram[i * memory + j][1]);
        if let Some(slot) = stored {
            self.stored_y_dot_y[slot] = y_y(slot, slot);
        }
        self.used.clear();
        for age in 1..=self.count {
            let slot = if age <= self.next { self.next - age } else { self.next + memory - age };
            let inverse_curvature = s_y(slot, slot) / y_y(slot, slot);
            let is_sound = inverse_curvature > 0.0 && inverse_curvature.is_finite();
            if is_sound && y_y(slot, slot) > LEAST_SHARE * self.stored_y_dot_y[slot] {
                self.used.push(slot);
            }
        }
        weights.clear();
        weights.resize(self.count, [0.0; 2]);
        let used = &self.used;
        let Some(&newest) = used.first() else {
            return if gradient_squares.is_normal() { -1.0 / gradient_squares.sqrt() } else { -1.0 };
        };
        let along = &mut self.along;
        along.clear();
        along.extend(latest[..self.count].iter().map(|products| [-products[0], -products[1]]));
        // From q = -g, newest first: αᵢ = sᵢ'q / sᵢ'yᵢ and q ← q - αᵢ yᵢ.
        for &i in used {
            let weight = -along[i][0] / s_y(i, i);
            weights[i][1] = weight;
            for (along, row) in along.iter_mut().zip(gram.chunks_exact(memory)) {
                *along = [along[0] + weight * row[i][0], along[1] + weight * row[i][1]];
            }
        }
        // From d = γ q with γ = s'y / (c y'y), oldest first: d ← d + (αᵢ / cᵢ - yᵢ'd / sᵢ'yᵢ) sᵢ.
        // Here c is the cubic correction of y.
        let scale = s_y(newest, newest) / y_y(newest, newest) / self.cubic_factors[newest];
        along.iter_mut().for_each(|along| along[1] *= scale);
        for &i in used.iter().rev() {
            let weight = -weights[i][1] / self.cubic_factors[i] - along[i][1] / s_y(i, i);
            weights[i][0] = weight;
            along.iter_mut().zip(&gram[i * memory..]).for_each(|(along, products)| along[1] += weight * products[0]);
        }
        weights.iter_mut().for_each(|pair| pair[1] *= scale);
        -scale
    }
}
