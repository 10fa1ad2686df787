//! The stored pairs (s, y), and the two passes over them that an iteration makes.
//!
//! L-BFGS is limited by memory bandwidth, so the pairs are interleaved in short blocks: each pass reads one contiguous
//! stream, and holds its block of the gradient or of the direction in registers.

use crate::linalg::kernels::prefetch;
use crate::linalg::lines::{LINE, Line, LineKernel, Lines, total, widest};
use crate::linalg::memory::{OutOfMemory, try_reserve, try_resize};
use crate::oracle::Point;
use crate::problem::bounds::Limits;
use crate::steps::scaling::Units;

/// Entries in a block. A short x has blocks of one line, as the last block is padded with zeros.
const BLOCK: usize = 64;
/// Pairs of up to so many entries in all stay in the cache, where a prefetch only takes time.
const CACHED: usize = 1 << 16;

fn block_width(n: usize) -> usize {
    if n <= BLOCK / 2 { LINE } else { BLOCK }
}

#[derive(Default)]
pub struct History {
    /// From its first whole cache line on: four lines of partial sums for each pair, then the blocks.
    storage: Vec<f64>,
    start: usize,
    n: usize,
    memory: usize,
    /// 1 for a variable that a bound holds. Empty without bounds.
    is_held: Vec<u8>,
    /// One variable's entries in all pairs.
    row: Vec<f64>,
    /// Pairs are stored with each variable in its own unit, and gradients times `gain`, so that no square overflows.
    pub units: Units,
    pub gain: f64,
}

/// The inner products over the free variables, on this process. Pairs are numbered by their slots.
pub struct Products<'a> {
    /// For each pair: s . g, y . g, s . newest y, y . newest y. On entry, those of the last pass.
    pub latest: &'a mut [[f64; 4]],
    /// s_i . y_j and y_i . y_j at `i * memory + j`, corrected here when the active set changes.
    pub gram: &'a mut [[f64; 2]],
}

impl History {
    pub fn doubles(n: usize, memory: usize) -> usize {
        (2 * n.next_multiple_of(block_width(n)) + 4 * LINE).saturating_mul(memory).saturating_add(LINE)
    }

    pub fn reset(&mut self, n: usize, memory: usize, is_bounded: bool) -> Result<(), OutOfMemory> {
        let length = Self::doubles(n, memory);
        if self.storage.len() != length {
            // The old storage goes first, so that the two are never held at once.
            self.storage = Vec::new();
            try_resize(&mut self.storage, length)?;
        }
        self.start = self.storage.as_ptr().align_offset(LINE * size_of::<f64>()) % LINE;
        (self.n, self.memory) = (n, memory);
        let flags = if is_bounded { n.next_multiple_of(block_width(n)) } else { 0 };
        self.is_held.clear();
        try_reserve(&mut self.is_held, flags)?;
        self.is_held.resize(flags, 0);
        try_resize(&mut self.row, 2 * memory)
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
        widest(Absorb { history: self, step, here, limits, count, products })
    }

    /// The second pass. Writes d = gradient_weight g + the weighted pairs on the free variables, with zero for any
    /// entry that points out through its bound. Returns g . d.
    pub fn combine(
        &self,
        here: &Point,
        limits: Option<&Limits>,
        gradient_weight: f64,
        weights: &[[f64; 2]],
        direction: &mut [f64],
    ) -> f64 {
        widest(Combine { history: self, here, limits, gradient_weight, weights, direction })
    }
}

/// One block of a vector. `padded` is the storage for a last one that is short, and holds its padding.
#[inline(always)]
fn block<'a, const W: usize>(vector: &'a [f64], index: usize, padded: &'a mut [f64; W]) -> &'a [f64; W] {
    let rest = &vector[index * W..];
    if let Some(whole) = rest.first_chunk() {
        prefetch(rest, 4 * W, W);
        return whole;
    }
    padded[..rest.len()].copy_from_slice(rest);
    padded
}

/// A block of the variables' units, unless all have the same.
#[inline(always)]
fn shares<'a, const W: usize>(units: &'a Units, index: usize, padded: &'a mut [f64; W]) -> Option<&'a [f64; W]> {
    if units.shares.is_empty() { None } else { Some(block(&units.shares, index, padded)) }
}

#[inline(always)]
fn rescale<const W: usize>(factor: f64, shares: Option<&[f64; W]>, block: &mut [f64; W]) {
    for k in 0..W {
        block[k] *= factor;
    }
    if let Some(shares) = shares {
        for k in 0..W {
            block[k] *= shares[k];
        }
    }
}

#[inline(always)]
fn add_products<const W: usize>(lines: impl Lines, mut sums: Line, a: &[f64; W], b: &[f64; W]) -> Line {
    let (a, b) = (a.as_chunks().0, b.as_chunks().0);
    for k in 0..W / LINE {
        lines.multiply_add(&a[k], &b[k], &mut sums);
    }
    sums
}

struct Absorb<'a> {
    history: &'a mut History,
    step: Option<(&'a Point, usize)>,
    here: &'a Point,
    limits: Option<&'a Limits>,
    count: usize,
    products: Products<'a>,
}

impl LineKernel for Absorb<'_> {
    type Output = f64;

    #[inline(always)]
    fn run(self, lines: impl Lines) -> f64 {
        if block_width(self.history.n) == LINE { self.in_blocks::<LINE>(lines) } else { self.in_blocks::<BLOCK>(lines) }
    }
}

impl Absorb<'_> {
    #[inline(always)]
    fn in_blocks<const W: usize>(self, lines: impl Lines) -> f64 {
        let Self {
            history: History { storage, start, n, memory, is_held, row, units, gain },
            step,
            here,
            limits,
            count,
            products,
        } = self;
        let is_streamed = storage.len() > CACHED;
        let (sums, blocks) = storage[*start..].split_at_mut(4 * LINE * *memory);
        let sums = &mut sums.as_chunks_mut::<LINE>().0.as_chunks_mut::<4>().0[..count];
        let blocks = blocks.as_chunks_mut::<W>().0.as_chunks_mut::<2>().0.chunks_exact_mut(*memory);
        let mut squares = [0.0; LINE];
        sums.fill([squares; 4]);
        let [x_room, gradient_room, first_room, second_room] = &mut [[0.0; W]; 4];
        let (gain, mut share_room, mut free_y) = (*gain, [1.0; W], [0.0; W]);
        let newest = step.map_or(0, |step| step.1);
        for (index, pairs) in blocks.take(n.div_ceil(W)).enumerate() {
            let (x, mut gradient) = (block(here.x(), index, x_room), *block(here.gradient(), index, gradient_room));
            let shares = shares(units, index, &mut share_room);

            if let Some((before, slot)) = step {
                let (old_x, old_gradient) =
                    (block(before.x(), index, first_room), block(before.gradient(), index, second_room));
                let [s, y] = &mut pairs[slot];
                for k in 0..W {
                    (s[k], y[k]) = (x[k] - old_x[k], gain * (gradient[k] - old_gradient[k]));
                }
                if let Some(shares) = shares {
                    for k in 0..W {
                        (s[k], y[k]) = (s[k] / shares[k], y[k] * shares[k]);
                    }
                }
            }
            if let Some(limits) = limits {
                let (lower, upper) =
                    (block(&limits.lower, index, first_room), block(&limits.upper, index, second_room));
                let (mut now_held, y) = ([0; W], &pairs[newest][1]);
                for k in 0..W {
                    let is_held =
                        ((x[k] <= lower[k]) & (gradient[k] >= 0.0)) | ((x[k] >= upper[k]) & (gradient[k] <= 0.0));
                    now_held[k] = u8::from(is_held);
                    gradient[k] = if is_held { 0.0 } else { gradient[k] };
                    free_y[k] = if is_held { 0.0 } else { y[k] };
                }
                let was_held = &mut is_held.as_chunks_mut::<W>().0[index];
                if *was_held != now_held {
                    update_gram(&pairs[..count], was_held, &now_held, row, products.gram);
                }
            }
            rescale(gain, shares, &mut gradient);
            squares = add_products(lines, squares, &gradient, &gradient);
            for (slot, ([s, y], sums)) in pairs.iter().zip(&mut *sums).enumerate() {
                // The store into one slot breaks the pattern that the processor's own prefetcher follows.
                if is_streamed {
                    prefetch(s, 2 * W * *memory, 2 * W);
                }
                sums[0] = add_products(lines, sums[0], s, &gradient);
                sums[1] = add_products(lines, sums[1], y, &gradient);
                if limits.is_some() || slot == newest {
                    let newest_y = if limits.is_some() { &free_y } else { y };
                    sums[2] = add_products(lines, sums[2], s, newest_y);
                    sums[3] = add_products(lines, sums[3], y, newest_y);
                }
            }
        }
        for (slot, (latest, sums)) in products.latest.iter_mut().zip(sums).enumerate() {
            for k in 0..2 {
                let with_gradient = total(sums[k]);
                // Without bounds, an older pair's product with y is the change in its product with the gradient.
                let is_summed = limits.is_some() || slot == newest;
                latest[k + 2] = if is_summed { total(sums[k + 2]) } else { with_gradient - latest[k] };
                latest[k] = with_gradient;
            }
        }
        total(squares)
    }
}

/// Updates the Gram matrices for a new active set: adds the terms of freed variables, and subtracts those of fixed
/// ones.
#[inline(always)]
fn update_gram<const W: usize>(
    pairs: &[[[f64; W]; 2]],
    was_held: &mut [u8; W],
    is_held: &[u8; W],
    row: &mut [f64],
    gram: &mut [[f64; 2]],
) {
    let memory = row.len() / 2;
    let row = &mut row.as_chunks_mut::<2>().0[..pairs.len()];
    for k in 0..W {
        if was_held[k] == is_held[k] {
            continue;
        }
        let sign = f64::from(was_held[k]) - f64::from(is_held[k]);
        row.iter_mut().zip(pairs).for_each(|(entries, [s, y])| *entries = [s[k], y[k]]);
        for (&[s, y], gram_row) in row.iter().zip(gram.chunks_exact_mut(memory)) {
            for (entry, other) in gram_row.iter_mut().zip(&*row) {
                entry[0] += sign * s * other[1];
                entry[1] += sign * y * other[1];
            }
        }
    }
    *was_held = *is_held;
}

struct Combine<'a> {
    history: &'a History,
    here: &'a Point,
    limits: Option<&'a Limits>,
    gradient_weight: f64,
    weights: &'a [[f64; 2]],
    direction: &'a mut [f64],
}

impl LineKernel for Combine<'_> {
    type Output = f64;

    #[inline(always)]
    fn run(self, lines: impl Lines) -> f64 {
        if block_width(self.history.n) == LINE { self.in_blocks::<LINE>(lines) } else { self.in_blocks::<BLOCK>(lines) }
    }
}

impl Combine<'_> {
    #[inline(always)]
    fn in_blocks<const W: usize>(self, lines: impl Lines) -> f64 {
        let Self { history, here, limits, gradient_weight, weights, direction } = self;
        let blocks = history.storage[history.start + 4 * LINE * history.memory..].as_chunks::<W>().0.as_chunks::<2>().0;
        let mut slope = [0.0; LINE];
        let [x_room, gradient_room, lower_room, upper_room] = &mut [[0.0; W]; 4];
        let mut share_room = [1.0; W];
        for (index, (target, pairs)) in direction.chunks_mut(W).zip(blocks.chunks_exact(history.memory)).enumerate() {
            let gradient = block(here.gradient(), index, gradient_room);
            let (shares, mut sum) = (shares(&history.units, index, &mut share_room), *gradient);
            rescale(history.gain, shares, &mut sum);
            rescale(gradient_weight, None, &mut sum);
            for (pair, weights) in pairs.iter().zip(weights) {
                // A pair that is not used may have overflowed.
                if *weights == [0.0; 2] {
                    continue;
                }
                for side in 0..2 {
                    let (weight, entries) = ([weights[side]; LINE], pair[side].as_chunks().0);
                    for k in 0..W / LINE {
                        lines.multiply_add(&weight, &entries[k], &mut sum.as_chunks_mut().0[k]);
                    }
                }
            }
            rescale(1.0, shares, &mut sum);
            if let Some(limits) = limits {
                let x = block(here.x(), index, x_room);
                let (lower, upper) = (block(&limits.lower, index, lower_room), block(&limits.upper, index, upper_room));
                for k in 0..W {
                    let stays_low = (x[k] <= lower[k]) & ((gradient[k] >= 0.0) | (sum[k] < 0.0));
                    let stays_high = (x[k] >= upper[k]) & ((gradient[k] <= 0.0) | (sum[k] > 0.0));
                    sum[k] = if stays_low | stays_high { 0.0 } else { sum[k] };
                }
            }
            slope = add_products(lines, slope, &sum, gradient);
            match target.first_chunk_mut() {
                Some(whole) => *whole = sum,
                None => target.copy_from_slice(&{ sum }[..target.len()]),
            }
        }
        total(slope)
    }
}
