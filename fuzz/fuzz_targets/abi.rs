//! Sequences of ABI calls, option text and journals.

#![no_main]

use thalweg as _;

unsafe extern "C" {
    fn fuzz_one(data: *const u8, size: usize);
}

// SAFETY: the function reads `size` bytes, and keeps nothing.
libfuzzer_sys::fuzz_target!(|data: &[u8]| unsafe { fuzz_one(data.as_ptr(), data.len()) });
