//! Loops over a few entries, where the set-up of a general loop, or a call of `memcpy`, costs more than the work.

/// The longest loop that is written out.
pub const TINY: usize = 8;

/// Runs a statement for each index below a length of at most `TINY`, in straight-line code.
macro_rules! unrolled {
    ($length:expr, |$index:ident| $body:expr) => {
        unrolled!($length, $index, $body, 0 1 2 3 4 5 6 7)
    };
    ($length:expr, $index:ident, $body:expr, $($each:literal)*) => {
        'done: {
            $(
                if $length == $each {
                    break 'done;
                }
                let $index = $each;
                $body;
            )*
        }
    };
}
pub(super) use unrolled;

/// Calls `body` with an order, which the compiler knows as a constant if it is small. Nested loops over it then unroll
/// whole, with the same bits. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn with_constant<R>(order: usize, body: impl FnOnce(usize) -> R) -> R {
    match order {
        2 => body(2),
        3 => body(3),
        4 => body(4),
        5 => body(5),
        6 => body(6),
        _ => body(order),
    }
}

/// Cuts the head of a buffer into vectors of one length. They then take one allocation, and one check of bounds.
#[inline(always)]
pub fn split<const COUNT: usize>(buffer: &mut [f64], length: usize) -> [&mut [f64]; COUNT] {
    let mut rest = &mut buffer[..COUNT * length];
    let mut vectors: [&mut [f64]; COUNT] = std::array::from_fn(|_| Default::default());
    for vector in &mut vectors {
        (*vector, rest) = rest.split_at_mut(length);
    }
    vectors
}
