//! The command's allocator. It asks for huge pages for large tables, and ends the command with a
//! message when memory runs out, where Rust would abort and dump core.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};

/// The system's allocator, which never comes back empty-handed.
pub struct Explaining;

/// Smaller blocks come and go with each run, and clearing their huge pages costs more than it saves.
const LARGE: usize = 16_000_000;

#[inline(always)]
fn checked(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() {
        give_up(bytes)
    } else if bytes >= LARGE {
        ask_for_huge_pages(block, bytes);
    }
    block
}

/// A large network's tables are read at random, so with small pages most reads miss the TLB.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "docs/evidence/performance.md gives the gain")]
fn ask_for_huge_pages(block: *mut u8, bytes: usize) {
    const PAGE: usize = 4096;
    let before = block.addr() % PAGE;
    // SAFETY: the range is the pages of a live block, and this advice never changes what memory
    // holds. If it is refused, as with pages of another size, nothing happens.
    unsafe {
        libc::madvise(block.wrapping_sub(before).cast(), before + bytes, libc::MADV_HUGEPAGE)
    };
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_: *mut u8, _: usize) {}

#[cold]
fn give_up(bytes: usize) -> ! {
    // Nothing here allocates. The lock is kept, so that only one thread reports.
    let mut stderr = io::stderr().lock();
    let _ = writeln!(
        stderr,
        "error: out of memory: the system refused {bytes} more bytes\n  \
         fix: allow more memory, or use fewer `--threads`, nodes, messages or sweep points"
    );
    std::process::exit(1)
}

// SAFETY: each call goes to `System` unchanged, and nothing here unwinds.
#[expect(unsafe_code, reason = "stable Rust has no other hook for a failed allocation")]
unsafe impl GlobalAlloc for Explaining {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
