//! Givens rotations.

use super::kernels::vectorised;
use super::tiny::{TINY, unrolled};

#[derive(Clone, Copy)]
pub struct Rotation {
    pub cosine: f64,
    pub sine: f64,
}

impl Rotation {
    /// The rotation that takes (kept, removed) to (length, 0), and that length.
    #[inline(always)]
    pub fn onto(kept: f64, removed: f64) -> (Self, f64) {
        if removed == 0.0 {
            return (Self { cosine: 1.0, sine: 0.0 }, kept);
        }
        let squares = kept * kept + removed * removed;
        let length =
            if (f64::MIN_POSITIVE..=f64::MAX).contains(&squares) { squares.sqrt() } else { safe_length(kept, removed) };
        (Self { cosine: kept / length, sine: removed / length }, length)
    }

    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> (f64, f64) {
        (self.cosine * a + self.sine * b, self.cosine * b - self.sine * a)
    }

    /// Rotates the first `length` entries of two different columns of a matrix.
    #[inline]
    pub fn apply_to_columns(self, matrix: &mut [f64], stride: usize, first: usize, second: usize, length: usize) {
        if self.sine == 0.0 && self.cosine == 1.0 {
            return;
        }
        let (head, tail) = matrix.split_at_mut(first.max(second) * stride);
        let (early, late) = (&mut head[first.min(second) * stride..][..length], &mut tail[..length]);
        let (a, b) = if first < second { (early, late) } else { (late, early) };
        self.apply_to(a, b);
    }

    /// Rotates two vectors of one length.
    #[inline(always)]
    pub fn apply_to(self, a: &mut [f64], b: &mut [f64]) {
        let length = a.len().min(b.len());
        if length <= TINY {
            unrolled!(length, |k| (a[k], b[k]) = self.apply(a[k], b[k]));
        } else {
            self.apply_to_long(a, b);
        }
    }

    #[inline(never)]
    fn apply_to_long(self, a: &mut [f64], b: &mut [f64]) {
        vectorised(
            a.len(),
            #[inline(always)]
            || a.iter_mut().zip(b).for_each(|(a, b)| (*a, *b) = self.apply(*a, *b)),
        );
    }
}

#[cold]
fn safe_length(a: f64, b: f64) -> f64 {
    a.hypot(b)
}
