//! The order in which the spatial index keeps nodes: by strip, and by x within each.

use std::ops::Range;

use hopsim_base::{Point, parallel};

use crate::LANES;

/// x is counted in so many steps to a reach.
const STEPS: u64 = 64;
const STRIP: u64 = 1 << 32;
/// So many keys are compared at once, which mostly spares a branch that cannot be predicted.
const STRIDE: usize = 4;

/// A point's place in the order. Points absurdly far out share keys, which only costs time.
#[inline]
pub(crate) fn key(at: Point, reach: f64) -> u64 {
    let whole = |count: f64| u64::from((count.clamp(-2e9, 2e9) + 2.1e9) as u32);
    whole(at.y / reach) * STRIP + whole(at.x / reach * STEPS as f64)
}

/// For each of the sorted `keys`, the blocks that hold every key within a reach of it.
pub(crate) fn candidates(mut keys: Vec<u64>, all: &mut Vec<[Range<u32>; 3]>) {
    let count = keys.len();
    keys.extend([u64::MAX; STRIDE]);
    all.resize(count, [0..0, 0..0, 0..0]);
    parallel::fill_parts(all, count, |first, part| find_runs(&keys, first, part));
}

/// The same for the keys from the `first` on.
fn find_runs(keys: &[u64], first: usize, all: &mut [[Range<u32>; 3]]) {
    let pass = |place: &mut usize, bound: u64| loop {
        let below = keys[*place..][..STRIDE].iter().filter(|&&key| key < bound).count();
        *place += below;
        if below < STRIDE {
            return;
        }
    };
    // Each end of each of the three runs only ever moves forwards.
    let mut runs = [[0; 2]; 3];
    for (&key, found) in keys[first..].iter().zip(all) {
        let (mut blocks, mut done) = ([0..0, 0..0, 0..0], 0);
        for (row, [start, end]) in runs.iter_mut().enumerate() {
            let middle = (key + row as u64 * STRIP).saturating_sub(STRIP);
            pass(start, middle.saturating_sub(STEPS + 1));
            pass(end, middle + STEPS + 2);
            let last = if start == end { done } else { end.div_ceil(LANES) };
            blocks[row] = done.max(*start / LANES).min(last) as u32..last as u32;
            done = last;
        }
        *found = blocks;
    }
}
