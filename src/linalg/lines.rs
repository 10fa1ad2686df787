//! Arithmetic on a cache line of eight numbers: one register with AVX-512, two with AVX2. A sum that keeps one partial
//! sum for each place in a line has the same bits with either.

use pulp::{Arch, Simd, WithSimd};

pub const LINE: usize = 8;
pub type Line = [f64; LINE];

/// An instruction set.
pub trait Lines: Copy {
    /// c += a b, entry by entry.
    fn multiply_add(self, a: &Line, b: &Line, c: &mut Line);
}

/// A loop over lines. Mark `run`, and all that it calls, `#[inline(always)]`.
pub trait LineKernel {
    type Output;
    fn run(self, lines: impl Lines) -> Self::Output;
}

/// Runs a kernel in the widest instructions at hand.
#[inline(always)]
pub fn widest<K: LineKernel>(kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = avx512::Avx512::detect() {
        return avx512.run(kernel);
    }
    narrower(kernel)
}

/// Out of line, so that a caller with short vectors stays small.
#[inline(never)]
fn narrower<K: LineKernel>(kernel: K) -> K::Output {
    Arch::new().dispatch(Narrower(kernel))
}

#[inline(always)]
pub fn total([a, b, c, d, e, f, g, h]: Line) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

struct Narrower<T>(T);

impl<K: LineKernel> WithSimd for Narrower<K> {
    type Output = K::Output;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> K::Output {
        self.0.run(Registers(simd))
    }
}

#[derive(Clone, Copy)]
struct Registers<S>(S);

impl<S: Simd> Lines for Registers<S> {
    #[inline(always)]
    fn multiply_add(self, a: &Line, b: &Line, c: &mut Line) {
        let (a, b, c) = (S::as_simd_f64s(a).0, S::as_simd_f64s(b).0, S::as_mut_simd_f64s(c).0);
        for k in 0..c.len() {
            c[k] = self.0.mul_add_e_f64s(a[k], b[k], c[k]);
        }
    }
}

/// `pulp` has this behind a feature, which would also have faer sum in another order.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod avx512 {
    use std::arch::x86_64::{__m512d, _mm512_fmadd_pd};
    use std::mem::transmute;

    use super::{Line, LineKernel, Lines};

    /// Proof that the processor has the features that `widened` is compiled for.
    #[derive(Clone, Copy)]
    pub struct Avx512(());

    impl Avx512 {
        #[inline(always)]
        pub fn detect() -> Option<Self> {
            let is_present = is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512vl")
                && is_x86_feature_detected!("avx512dq")
                && is_x86_feature_detected!("avx512bw");
            is_present.then_some(Self(()))
        }

        #[inline(always)]
        pub fn run<K: LineKernel>(self, kernel: K) -> K::Output {
            // SAFETY: `self` is the proof.
            unsafe { self.widened(kernel) }
        }

        #[target_feature(enable = "avx512f,avx512vl,avx512dq,avx512bw")]
        fn widened<K: LineKernel>(self, kernel: K) -> K::Output {
            kernel.run(self)
        }
    }

    impl Lines for Avx512 {
        #[inline(always)]
        fn multiply_add(self, a: &Line, b: &Line, c: &mut Line) {
            // SAFETY: `self` is the proof, and a register is eight numbers.
            unsafe {
                let (a, b) = (transmute::<Line, __m512d>(*a), transmute::<Line, __m512d>(*b));
                *c = transmute::<__m512d, Line>(_mm512_fmadd_pd(a, b, transmute::<Line, __m512d>(*c)));
            }
        }
    }
}
