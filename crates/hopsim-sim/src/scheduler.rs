//! The engine's future events.

use hopsim_base::{NodeId, Time};

use crate::queue::{Keyed, Queue};

/// Future events, ordered by time, then by node, then by when they were pushed.
///
/// The node comes before the order of pushing so that the order in which a frame's receivers are
/// visited never affects a result.
pub(crate) struct Scheduler<T> {
    queue: Queue<Entry<T>>,
    pushed: u64,
}

#[derive(Clone, Copy)]
struct Entry<T> {
    time: Time,
    /// The node in the high bits, and the push count below.
    tie_break: u64,
    item: T,
}

const COUNT_BITS: u32 = 40;
const _: () = assert!((hopsim_world::MAX_NODES as u64) < 1 << (64 - COUNT_BITS));

impl<T: Copy> Scheduler<T> {
    pub(crate) fn new() -> Self {
        Self { queue: Queue::new(), pushed: 0 }
    }

    pub(crate) fn push(&mut self, time: Time, node: NodeId, item: T) {
        self.pushed = (self.pushed + 1) % (1 << COUNT_BITS);
        self.queue.push(Entry {
            time,
            tie_break: u64::from(node.0) << COUNT_BITS | self.pushed,
            item,
        });
    }

    pub(crate) fn next_time(&self) -> Time {
        self.queue.peek().map_or(Time::NEVER, |entry| entry.time)
    }

    /// The event that now has `count` others before it, for prefetching.
    pub(crate) fn after(&self, count: usize) -> Option<(NodeId, T)> {
        self.queue.after(count).copied().map(Entry::unpack)
    }

    /// How many events have been pushed so far.
    pub(crate) fn pushed(&self) -> u64 {
        self.pushed
    }

    /// What that number was once the next event had been pushed.
    pub(crate) fn next_number(&self) -> u64 {
        self.queue.peek().map_or(0, |entry| entry.tie_break % (1 << COUNT_BITS))
    }

    pub(crate) fn pop(&mut self) -> Option<(NodeId, T)> {
        self.queue.pop().map(Entry::unpack)
    }
}

impl<T> Entry<T> {
    fn unpack(self) -> (NodeId, T) {
        (NodeId((self.tie_break >> COUNT_BITS) as u32), self.item)
    }
}

impl<T: Copy> Keyed for Entry<T> {
    #[inline]
    fn key(&self) -> u128 {
        u128::from(self.time.as_nanos()) << 64 | u128::from(self.tie_break)
    }
}
