//! Hints that fetch memory before it is needed. They never change a result.
//!
//! In a large network each frame touches nodes that have long left the cache. But the engine knows
//! some events ahead which nodes those will be.

/// With fewer nodes than this, all stays in the cache and hints only cost time.
pub const LARGE_NETWORK: usize = 3000;

const CACHE_LINE: usize = 64;

/// How far to follow a node's pointers. Each step needs the one before to have arrived.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// The node's entries in arrays indexed by address.
    Outer,
    /// The memory that those entries point to.
    Inner,
    /// The state of the nodes near it.
    Around,
}

/// Prefetches every cache line of `value`.
#[inline(always)]
pub fn prefetch<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<i8>();
    let misalignment = start.addr() % CACHE_LINE;
    let mut offset = 0;
    while offset < size_of_val(value) + misalignment {
        prefetch_line(start.wrapping_add(offset));
        offset += CACHE_LINE;
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(unsafe_code, reason = "docs/evidence/performance.md gives the gain")]
fn prefetch_line(address: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    // SAFETY: every x86-64 processor has SSE, and a prefetch neither reads nor faults.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(address) }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch_line(_: *const i8) {}
