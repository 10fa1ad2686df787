//! The stored pairs, and the two passes over them that an iteration makes.
//!
//! L-BFGS is bound by memory, so the pairs are interleaved block by block: each pass reads one unbroken stream,
//! and does all its work on a block while that is in the cache.

use pulp::{Arch, Simd, WithSimd};

use crate::linalg::kernels::dot;
use crate::linalg::memory::{OutOfMemory, try_reserve};
use crate::oracle::Point;
use crate::problem::bounds::Limits;
use crate::steps::trust_region::sizes::Units;

/// Entries in a block.
const BLOCK: usize = 256;
/// Blocks are padded with zeros to a whole number of the widest registers, and begin on a cache line.
const LINE: usize = 8;

#[derive(Default)]
pub struct History {
    storage: Vec<f64>,
    /// Where the first cache line of the storage begins.
    start: usize,
    n: usize,
    memory: usize,
    /// 1 for a variable that may move, 0 for one that a bound holds. Empty without bounds.
    is_free: Vec<u8>,
    /// One block each of the gradient and of the newest y on the free variables, and one variable's row of pairs.
    scratch: Vec<f64>,
    /// Pairs are stored with each variable in its own unit, and gradients times `gain`, so that no square overflows.
    pub units: Units,
    pub gain: f64,
}

/// The inner products over the free variables, on this process. Pairs are numbered by their slots.
pub struct Products<'a> {
    /// For each pair: s . g, y . g, s . newest y, y . newest y.
    pub latest: &'a mut [[f64; 4]],
    /// s_i . y_j and y_i . y_j at [i * memory + j], which are corrected here for variables that change sides.
    pub gram: &'a mut [[f64; 2]],
}

impl History {
    pub fn doubles(n: usize, memory: usize) -> usize {
        n.next_multiple_of(LINE).saturating_mul(memory).saturating_mul(2).saturating_add(LINE)
    }

    pub fn reset(&mut self, n: usize, memory: usize, is_bounded: bool) -> Result<(), OutOfMemory> {
        let length = Self::doubles(n, memory);
        if self.storage.len() != length {
            // The old storage goes first, so that the two are never held at once.
            self.storage = Vec::new();
            try_reserve(&mut self.storage, length)?;
            self.storage.resize(length, 0.0);
        }
        self.start = self.storage.as_ptr().align_offset(LINE * size_of::<f64>()) % LINE;
        (self.n, self.memory) = (n, memory);
        self.is_free.clear();
        try_reserve(&mut self.is_free, if is_bounded { n } else { 0 })?;
        self.is_free.resize(if is_bounded { n } else { 0 }, 1);
        crate::linalg::memory::try_resize(&mut self.scratch, 2 * BLOCK.min(n.next_multiple_of(LINE)) + 2 * memory)
    }

    /// The first pass. Stores the step from `before` in its slot, if one is given, finds which variables are free at
    /// `here`, and takes the products of the first `count` pairs. Returns g . g on the free variables.
    pub fn absorb(
        &mut self,
        step: Option<(&Point, usize)>,
        here: &Point,
        limits: Option<&Limits>,
        count: usize,
        products: Products,
    ) -> f64 {
        Arch::new().dispatch(Absorb { history: self, step, here, limits, count, products })
    }

    /// The second pass. Writes gradient_weight * g + the weighted pairs on the free variables, less what would lead
    /// through a bound. Returns its product with the gradient.
    pub fn combine(
        &self,
        here: &Point,
        limits: Option<&Limits>,
        gradient_weight: f64,
        weights: &[[f64; 2]],
        direction: &mut [f64],
    ) -> f64 {
        Arch::new().dispatch(Combine { history: self, here, limits, gradient_weight, weights, direction })
    }
}

struct Absorb<'a> {
    history: &'a mut History,
    step: Option<(&'a Point, usize)>,
    here: &'a Point,
    limits: Option<&'a Limits>,
    count: usize,
    products: Products<'a>,
}

impl WithSimd for Absorb<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self {
            history: History { storage, start, n, memory, is_free, scratch, units, gain },
            step,
            here,
            limits,
            count,
            products,
        } = self;
        let (n, memory) = (*n, *memory);
        let (blocks, row) = scratch.split_at_mut(2 * BLOCK.min(n.next_multiple_of(LINE)));
        let mut gradient_squares = 0.0;
        products.latest.fill([0.0; 4]);
        for first in (0..n).step_by(BLOCK) {
            let range = first..n.min(first + BLOCK);
            let (length, width) = (range.len(), range.len().next_multiple_of(LINE));
            let pairs = &mut storage[*start + 2 * memory * first..][..2 * memory * width];
            let (free_gradient, free_y) = blocks[..2 * width].split_at_mut(width);
            let (x, gradient) = (&here.x()[range.clone()], &here.gradient()[range.clone()]);
            let shares = units.shares.get(range.clone()).unwrap_or_default();
            free_gradient.iter_mut().zip(gradient).for_each(|(entry, slope)| *entry = *gain * slope);
            rescale(shares, free_gradient);
            free_gradient[length..].fill(0.0);
            if let Some((before, slot)) = step {
                let (s, y) = pairs[2 * slot * width..][..2 * width].split_at_mut(width);
                subtract(1.0, x, &before.x()[range.clone()], s);
                s.iter_mut().zip(shares).for_each(|(entry, share)| *entry /= share);
                subtract(*gain, gradient, &before.gradient()[range.clone()], y);
                rescale(shares, y);
                free_y.copy_from_slice(y);
            } else {
                free_y.fill(0.0);
            }
            if let Some(limits) = limits {
                let mut now_free = [0; BLOCK];
                let (lower, upper) = (&limits.lower[range.clone()], &limits.upper[range.clone()]);
                let (now_free, free_gradient, free_y) =
                    (&mut now_free[..length], &mut free_gradient[..length], &mut free_y[..length]);
                for k in 0..length {
                    let is_held =
                        ((x[k] <= lower[k]) & (gradient[k] >= 0.0)) | ((x[k] >= upper[k]) & (gradient[k] <= 0.0));
                    now_free[k] = u8::from(!is_held);
                    free_gradient[k] = if is_held { 0.0 } else { free_gradient[k] };
                    free_y[k] = if is_held { 0.0 } else { free_y[k] };
                }
                let was_free = &mut is_free[range];
                if was_free != now_free {
                    for k in (0..length).filter(|&k| was_free[k] != now_free[k]) {
                        (0..2 * count).for_each(|vector| row[vector] = pairs[vector * width + k]);
                        change_side(
                            row[..2 * count].as_chunks().0,
                            if now_free[k] == 1 { 1.0 } else { -1.0 },
                            memory,
                            products.gram,
                        );
                    }
                    was_free.copy_from_slice(now_free);
                }
            }
            gradient_squares += dot(free_gradient, free_gradient);
            for (pair, sums) in pairs.chunks_exact(2 * width).zip(&mut products.latest[..count]) {
                let block_sums = four_products(simd, &pair[..width], &pair[width..], free_gradient, free_y);
                (0..4).for_each(|k| sums[k] += block_sums[k]);
            }
        }
        gradient_squares
    }
}

#[inline(always)]
fn rescale(shares: &[f64], vector: &mut [f64]) {
    vector.iter_mut().zip(shares).for_each(|(entry, share)| *entry *= share);
}

#[inline(always)]
fn subtract(gain: f64, a: &[f64], b: &[f64], padded_difference: &mut [f64]) {
    let (difference, padding) = padded_difference.split_at_mut(a.len());
    difference.iter_mut().zip(a.iter().zip(b)).for_each(|(difference, (a, b))| *difference = gain * (a - b));
    padding.fill(0.0);
}

/// Adds one variable's terms to the products of the pairs, or takes them away.
#[inline(always)]
fn change_side(row: &[[f64; 2]], sign: f64, memory: usize, gram: &mut [[f64; 2]]) {
    for (&[s, y], gram_row) in row.iter().zip(gram.chunks_exact_mut(memory)) {
        for (entry, other) in gram_row.iter_mut().zip(row) {
            entry[0] += sign * s * other[1];
            entry[1] += sign * y * other[1];
        }
    }
}

#[inline(always)]
fn four_products<S: Simd>(simd: S, s: &[f64], y: &[f64], gradient: &[f64], newest: &[f64]) -> [f64; 4] {
    let mut sums = [simd.splat_f64s(0.0); 4];
    let pairs = S::as_simd_f64s(s).0.iter().zip(S::as_simd_f64s(y).0);
    for ((&s, &y), (&gradient, &newest)) in pairs.zip(S::as_simd_f64s(gradient).0.iter().zip(S::as_simd_f64s(newest).0))
    {
        sums[0] = simd.mul_add_e_f64s(s, gradient, sums[0]);
        sums[1] = simd.mul_add_e_f64s(y, gradient, sums[1]);
        sums[2] = simd.mul_add_e_f64s(s, newest, sums[2]);
        sums[3] = simd.mul_add_e_f64s(y, newest, sums[3]);
    }
    [
        simd.reduce_sum_f64s(sums[0]),
        simd.reduce_sum_f64s(sums[1]),
        simd.reduce_sum_f64s(sums[2]),
        simd.reduce_sum_f64s(sums[3]),
    ]
}

struct Combine<'a> {
    history: &'a History,
    here: &'a Point,
    limits: Option<&'a Limits>,
    gradient_weight: f64,
    weights: &'a [[f64; 2]],
    direction: &'a mut [f64],
}

impl WithSimd for Combine<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { history, here, limits, gradient_weight, weights, direction } = self;
        let mut slope = 0.0;
        // Backwards, since the first pass left the last blocks in the cache.
        for (block, direction) in direction.chunks_mut(BLOCK).enumerate().rev() {
            let range = block * BLOCK..block * BLOCK + direction.len();
            let (length, width) = (range.len(), range.len().next_multiple_of(LINE));
            let pairs =
                &history.storage[history.start + 2 * history.memory * range.start..][..2 * history.memory * width];
            let gradient = &here.gradient()[range.clone()];
            direction
                .iter_mut()
                .zip(gradient)
                .for_each(|(entry, gradient)| *entry = history.gain * gradient * gradient_weight);
            let shares = history.units.shares.get(range.clone()).unwrap_or_default();
            rescale(shares, direction);
            for (pair, &[s_weight, y_weight]) in
                pairs.chunks_exact(2 * width).zip(weights).filter(|(_, it)| **it != [0.0; 2])
            {
                let ((s, s_rest), (y, y_rest)) =
                    (S::as_simd_f64s(&pair[..length]), S::as_simd_f64s(&pair[width..][..length]));
                let (sum, sum_rest) = S::as_mut_simd_f64s(direction);
                let (s_weights, y_weights) = (simd.splat_f64s(s_weight), simd.splat_f64s(y_weight));
                for (sum, (&s, &y)) in sum.iter_mut().zip(s.iter().zip(y)) {
                    *sum = simd.mul_add_e_f64s(s_weights, s, simd.mul_add_e_f64s(y_weights, y, *sum));
                }
                for (sum, (s, y)) in sum_rest.iter_mut().zip(s_rest.iter().zip(y_rest)) {
                    *sum += s_weight * s + y_weight * y;
                }
            }
            rescale(shares, direction);
            if let Some(limits) = limits {
                let (x, is_free) = (&here.x()[range.clone()], &history.is_free[range.clone()]);
                let (lower, upper) = (&limits.lower[range.clone()], &limits.upper[range]);
                for k in 0..length {
                    let leaves =
                        ((x[k] <= lower[k]) & (direction[k] < 0.0)) | ((x[k] >= upper[k]) & (direction[k] > 0.0));
                    direction[k] = if leaves | (is_free[k] == 0) { 0.0 } else { direction[k] };
                }
            }
            slope += dot(direction, gradient);
        }
        slope
    }
}
