//! Allocation that can fail without ending the host.
//!
//! What grows with the problem is allocated here, and may be refused. Small allocations, as of a message or a future,
//! cannot fail softly. So under a cap on memory, a request is also refused if it leaves too little headroom for them.

use std::cell::Cell;
use std::collections::VecDeque;

use nalgebra::DMatrix;

use super::kernels::copy;
use crate::system::memory_cap;

/// The bytes that must remain to be had. They are checked whenever a quarter as many have been taken.
pub const HEADROOM: usize = 1 << 20;
/// An allocation counts as a page more, which covers the small ones that come with it.
const PAGE: usize = 1 << 12;

thread_local! {
    /// The bytes allocated since the headroom was last checked.
    static TAKEN: Cell<usize> = const { Cell::new(0) };
    static EXTRA: Cell<usize> = const { Cell::new(0) };
}

/// A request for memory that the system refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory {
    pub bytes: usize,
}

impl OutOfMemory {
    /// Stands for a sparse factor of 2³¹ entries or more, which its 32-bit indices cannot count.
    pub const FACTOR_LIMIT: Self = Self { bytes: usize::MAX - 1 };
}

/// An empty vector with room for `capacity` items.
pub fn try_with_capacity<T>(capacity: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut items = Vec::new();
    try_reserve(&mut items, capacity)?;
    Ok(items)
}

/// Makes room for `capacity` items in all.
#[inline]
pub fn try_reserve<T>(items: &mut Vec<T>, capacity: usize) -> Result<(), OutOfMemory> {
    if capacity > items.capacity() { enlarge(items, capacity) } else { Ok(()) }
}

#[inline(never)]
fn enlarge<T>(items: &mut Vec<T>, capacity: usize) -> Result<(), OutOfMemory> {
    let bytes = capacity.saturating_mul(size_of::<T>());
    items.try_reserve_exact(capacity - items.len()).map_err(|_| OutOfMemory { bytes })?;
    if keep_headroom(bytes).is_err() {
        items.shrink_to_fit();
        return Err(OutOfMemory { bytes });
    }
    prefer_huge_pages(items.as_mut_ptr().cast(), bytes);
    Ok(())
}

/// Makes room for one more item.
#[inline]
pub fn try_grow<T>(queue: &mut VecDeque<T>) -> Result<(), OutOfMemory> {
    if queue.len() < queue.capacity() {
        return Ok(());
    }
    let bytes = 2 * queue.len() * size_of::<T>();
    queue.try_reserve(1).map_err(|_| OutOfMemory { bytes })?;
    keep_headroom(bytes)
}

/// Counts an allocation that has been made, and checks the headroom if that is due.
pub fn keep_headroom(bytes: usize) -> Result<(), OutOfMemory> {
    TAKEN.set(TAKEN.get().saturating_add(bytes + PAGE));
    if TAKEN.get() >= HEADROOM / 4 {
        TAKEN.set(0);
        if memory_cap().is_some() {
            return probe(HEADROOM.saturating_add(EXTRA.get()));
        }
    }
    Ok(())
}

/// Whether there is no cap on memory. If so, this counts as a check of the headroom, which spares a small solve another.
pub fn is_uncapped() -> bool {
    let is_uncapped = memory_cap().is_none();
    if is_uncapped {
        TAKEN.set(0);
    }
    is_uncapped
}

/// Runs `body`, which must not unwind, with so many more bytes of headroom.
pub fn with_extra_headroom<R>(bytes: usize, body: impl FnOnce() -> R) -> R {
    let before = EXTRA.replace(bytes);
    let result = body();
    EXTRA.set(before);
    result
}

/// Checks that the allocator can give so many bytes at this moment.
pub fn probe(bytes: usize) -> Result<(), OutOfMemory> {
    let mut block = Vec::<u8>::new();
    block.try_reserve_exact(bytes).map_err(|_| OutOfMemory { bytes })?;
    // An allocation that is never used may be optimised away, and would then always succeed.
    std::hint::black_box(block);
    Ok(())
}

pub fn try_filled<T: Clone>(length: usize, value: T) -> Result<Vec<T>, OutOfMemory> {
    let mut items = try_with_capacity(length)?;
    items.resize(length, value);
    Ok(items)
}

pub fn try_zeros(length: usize) -> Result<Vec<f64>, OutOfMemory> {
    try_filled(length, 0.0)
}

pub fn try_copy<T: Copy>(source: &[T]) -> Result<Vec<T>, OutOfMemory> {
    let mut items = try_with_capacity(source.len())?;
    items.extend_from_slice(source);
    Ok(items)
}

pub fn try_collect<T>(source: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, OutOfMemory> {
    let mut items = try_with_capacity(source.len())?;
    items.extend(source);
    Ok(items)
}

/// Gives a buffer that is about to be overwritten its length. Old entries stay, and new ones are zero.
#[inline]
pub fn try_resize(buffer: &mut Vec<f64>, length: usize) -> Result<(), OutOfMemory> {
    #[inline(never)]
    fn resize(buffer: &mut Vec<f64>, length: usize) -> Result<(), OutOfMemory> {
        try_reserve(buffer, length).map(|()| buffer.resize(length, 0.0))
    }
    if buffer.len() == length { Ok(()) } else { resize(buffer, length) }
}

/// Makes a buffer at least so long, for one whose need grows bit by bit.
#[inline]
pub fn try_lengthen<T: Clone + Default>(buffer: &mut Vec<T>, length: usize) -> Result<(), OutOfMemory> {
    if buffer.len() < length {
        if buffer.capacity() < length {
            try_reserve(buffer, length.max(buffer.capacity() + buffer.capacity() / 2))?;
        }
        buffer.resize(length, T::default());
    }
    Ok(())
}

/// Overwrites a buffer with a copy of `source`.
#[inline]
pub fn try_assign(buffer: &mut Vec<f64>, source: &[f64]) -> Result<(), OutOfMemory> {
    if buffer.len() == source.len() {
        copy(source, buffer);
        return Ok(());
    }
    buffer.clear();
    try_reserve(buffer, source.len())?;
    buffer.extend_from_slice(source);
    Ok(())
}

/// A matrix of zeros.
pub fn try_matrix(rows: usize, columns: usize) -> Result<DMatrix<f64>, OutOfMemory> {
    Ok(DMatrix::from_vec(rows, columns, try_zeros(rows.saturating_mul(columns))?))
}

/// Checks that `doubles` numbers could be held now. Code that goes on to allocate in ways that cannot fail softly,
/// as nalgebra's operators do, first calls this with a bound on all that it will hold at once.
pub fn ensure_available(doubles: usize) -> Result<(), OutOfMemory> {
    const TOO_SMALL_TO_ASK: usize = 1 << 12;
    if doubles > TOO_SMALL_TO_ASK {
        std::hint::black_box(try_with_capacity::<f64>(doubles)?);
    }
    Ok(())
}

/// Large vectors are streamed through, and with small pages much of that time goes on page faults and TLB misses.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn prefer_huge_pages(start: *mut u8, bytes: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    if bytes >= 2 * HUGE_PAGE {
        let skipped = start.align_offset(HUGE_PAGE);
        let length = (bytes - skipped) / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies inside an allocation of ours, and the advice changes none of its contents.
        unsafe { libc::madvise(start.wrapping_add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_start: *mut u8, _bytes: usize) {}
