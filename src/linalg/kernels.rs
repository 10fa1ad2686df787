//! Vector kernels, in the widest instructions that the processor has.
//!
//! These see one process's entries. A method that may be distributed takes its sums from a `Reducer`.

use super::lines::{LINE, LineKernel, Lines, total, widest};
use super::tiny::{TINY, unrolled};

/// Below this length, choosing an instruction set costs more than it saves.
pub(super) const SHORT: usize = 16;
/// Independent accumulators: enough to fill two of the widest registers.
const LANES: usize = 16;

/// Runs a loop over `length` entries, compiled for the widest instructions at hand. Mark the closure
/// `#[inline(always)]`, or it is compiled for the narrowest.
#[inline(always)]
pub fn vectorised<R>(length: usize, body: impl FnOnce() -> R) -> R {
    if length < SHORT { body() } else { widest(Plain(body)) }
}

/// A loop that the compiler widens. It never reorders a sum, so the bits do not depend on the width.
struct Plain<F>(F);

impl<R, F: FnOnce() -> R> LineKernel for Plain<F> {
    type Output = R;

    #[inline(always)]
    fn run(self, _: impl Lines) -> R {
        self.0()
    }
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    let length = a.len();
    if length > TINY || length != b.len() {
        return long_dot(a, b);
    }
    // Adding to -0 changes nothing, so the first addition is left out.
    let mut sum = if length == 0 { 0.0 } else { -0.0 };
    unrolled!(length, |k| sum += a[k] * b[k]);
    sum
}

#[inline(never)]
fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() < SHORT { a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b) } else { widest(Dot(a, b)) }
}

pub(super) struct Dot<'a>(pub &'a [f64], pub &'a [f64]);

impl LineKernel for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn run(self, lines: impl Lines) -> f64 {
        let ((a, a_tail), (b, b_tail)) = (self.0.as_chunks::<LINE>(), self.1.as_chunks::<LINE>());
        let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
        let mut sums = [[0.0; LINE]; 4];
        for (a, b) in a_fours.iter().zip(b_fours) {
            for k in 0..4 {
                lines.multiply_add(&a[k], &b[k], &mut sums[k]);
            }
        }
        let [mut first, mut second, third, fourth] = sums;
        for (a, b) in a_rest.iter().zip(b_rest) {
            lines.multiply_add(a, b, &mut first);
        }
        lines.multiply_add(&[1.0; LINE], &third, &mut first);
        lines.multiply_add(&[1.0; LINE], &fourth, &mut second);
        lines.multiply_add(&[1.0; LINE], &second, &mut first);
        a_tail.iter().zip(b_tail).fold(total(first), |sum, (a, b)| sum + a * b)
    }
}

/// The Euclidean norm, safe from overflow and underflow of the squares.
#[inline]
pub fn norm(a: &[f64]) -> f64 {
    let squares = dot(a, a);
    if (1e-280..1e280).contains(&squares) || squares.is_nan() { squares.sqrt() } else { scaled_norm(a) }
}

#[inline(never)]
fn scaled_norm(a: &[f64]) -> f64 {
    let largest = max_norm(a);
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    largest * a.iter().map(|a| (a / largest).powi(2)).sum::<f64>().sqrt()
}

/// The largest magnitude. NaN is passed over.
#[inline]
pub fn max_norm(a: &[f64]) -> f64 {
    if a.len() > TINY {
        return long_max_norm(a);
    }
    let mut most = 0.0;
    unrolled!(a.len(), |k| most = larger(most, a[k].abs()));
    most
}

#[inline(never)]
fn long_max_norm(a: &[f64]) -> f64 {
    vectorised(
        a.len(),
        #[inline(always)]
        || {
            let (blocks, rest) = a.as_chunks::<LANES>();
            let mut lanes = [0.0; LANES];
            for block in blocks {
                for k in 0..LANES {
                    lanes[k] = larger(lanes[k], block[k].abs());
                }
            }
            let most = if blocks.is_empty() { 0.0 } else { lanes.into_iter().fold(0.0, larger) };
            rest.iter().fold(most, |most, a| larger(most, a.abs()))
        },
    )
}

/// The largest magnitude, or NaN if there is one. Magnitudes order as their bits do, with NaN above infinity.
#[inline]
pub fn strict_max_norm(a: &[f64]) -> f64 {
    f64::from_bits(fold(a, 0, |most, a| (a.abs().to_bits() as i64).max(most)) as u64)
}

#[inline]
pub fn all_finite(a: &[f64]) -> bool {
    const EXPONENT: u64 = f64::INFINITY.to_bits();
    const ONE_MORE: u64 = f64::MIN_POSITIVE.to_bits();
    // Only an exponent of all ones carries into the sign bit.
    fold(a, 0, |carries, a| carries | ((a.to_bits() & EXPONENT) + ONE_MORE)) >> 63 == 0
}

#[inline(always)]
fn fold<T: Copy>(a: &[f64], mut total: T, add: impl Fn(T, f64) -> T) -> T {
    #[inline(never)]
    fn long<T>(a: &[f64], first: T, add: impl Fn(T, f64) -> T) -> T {
        vectorised(
            a.len(),
            #[inline(always)]
            || a.iter().fold(first, |total, &a| add(total, a)),
        )
    }
    if a.len() > TINY {
        return long(a, total, add);
    }
    unrolled!(a.len(), |k| total = add(total, a[k]));
    total
}

/// The larger of two numbers, or the first if the second is NaN: one instruction, where `f64::max` takes several.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// The smaller of two numbers, or the first if the second is NaN.
#[inline(always)]
pub fn smaller(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// Asks the processor to fetch the `length` entries that begin `ahead` entries into a slice, or beyond its end. They go
/// to the second cache, which can have more lines on their way than the first.
#[inline(always)]
#[allow(unsafe_code)]
pub fn prefetch(entries: &[f64], ahead: usize, length: usize) {
    for line in 0..length / LINE {
        let _address = entries.as_ptr().wrapping_add(ahead + line * LINE);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch is a hint that reads nothing, so any address will do.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
        }
    }
}

/// Replaces each entry of y by a function of itself and of the entries of a and b in the same place.
#[inline(always)]
fn update(y: &mut [f64], a: &[f64], b: &[f64], entry: impl Fn(f64, f64, f64) -> f64) {
    #[inline(never)]
    fn long(y: &mut [f64], a: &[f64], b: &[f64], entry: impl Fn(f64, f64, f64) -> f64) {
        vectorised(
            y.len(),
            #[inline(always)]
            move || y.iter_mut().zip(a.iter().zip(b)).for_each(|(y, (&a, &b))| *y = entry(*y, a, b)),
        );
    }
    assert!(a.len() == y.len() && b.len() == y.len());
    if y.len() <= TINY { unrolled!(y.len(), |k| y[k] = entry(y[k], a[k], b[k])) } else { long(y, a, b, entry) }
}

/// The same, of itself alone.
#[inline(always)]
fn transform(y: &mut [f64], entry: impl Fn(f64) -> f64) {
    #[inline(never)]
    fn long(y: &mut [f64], entry: impl Fn(f64) -> f64) {
        vectorised(
            y.len(),
            #[inline(always)]
            move || y.iter_mut().for_each(|y| *y = entry(*y)),
        );
    }
    if y.len() <= TINY { unrolled!(y.len(), |k| y[k] = entry(y[k])) } else { long(y, entry) }
}

/// y += a x.
#[inline(always)]
pub fn axpy(a: f64, x: &[f64], y: &mut [f64]) {
    update(y, x, x, move |y, x, _| y + a * x);
}

/// y = a x + b y.
#[inline]
pub fn axpby(a: f64, x: &[f64], b: f64, y: &mut [f64]) {
    update(y, x, x, move |y, x, _| a * x + b * y);
}

/// result = x + a y.
#[inline(always)]
pub fn add_scaled(x: &[f64], a: f64, y: &[f64], result: &mut [f64]) {
    update(result, x, y, move |_, x, y| x + a * y);
}

/// x *= a.
#[inline(always)]
pub fn scale(a: f64, x: &mut [f64]) {
    transform(x, move |x| x * a);
}

#[inline(always)]
pub fn fill(value: f64, x: &mut [f64]) {
    transform(x, move |_| value);
}

/// y = x.
#[inline(always)]
pub fn copy(x: &[f64], y: &mut [f64]) {
    if x.len() == y.len() && y.len() <= TINY { unrolled!(y.len(), |k| y[k] = x[k]) } else { y.copy_from_slice(x) }
}
