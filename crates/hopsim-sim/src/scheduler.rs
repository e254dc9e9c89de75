use hopsim_base::{NodeId, Time};

use crate::queue::{Keyed, Queue};

/// Things that nodes will do, in order of time, then of node, then of asking.
///
/// The node comes before the order of asking so that the order in which a frame's receivers are
/// visited never reaches a result.
pub(crate) struct Agenda<T> {
    queue: Queue<Entry<T>>,
    asked: u64,
}

#[derive(Clone, Copy)]
struct Entry<T> {
    time: Time,
    /// The node in the high bits, and the count of asking below.
    tie: u64,
    item: T,
}

const COUNT_BITS: u32 = 40;
const _: () = assert!((hopsim_world::MAX_NODES as u64) < 1 << (64 - COUNT_BITS));

impl<T: Copy> Agenda<T> {
    pub(crate) fn new() -> Self {
        Self { queue: Queue::new(), asked: 0 }
    }

    pub(crate) fn push(&mut self, time: Time, node: NodeId, item: T) {
        self.asked = (self.asked + 1) % (1 << COUNT_BITS);
        self.queue.push(Entry { time, tie: u64::from(node.0) << COUNT_BITS | self.asked, item });
    }

    pub(crate) fn next_time(&self) -> Time {
        self.queue.peek().map_or(Time::NEVER, |entry| entry.time)
    }

    /// What comes after `count` others, as things stand.
    pub(crate) fn after(&self, count: usize) -> Option<(NodeId, T)> {
        self.queue.after(count).copied().map(Entry::open)
    }

    pub(crate) fn pop(&mut self) -> Option<(NodeId, T)> {
        self.queue.pop().map(Entry::open)
    }
}

impl<T> Entry<T> {
    fn open(self) -> (NodeId, T) {
        (NodeId((self.tie >> COUNT_BITS) as u32), self.item)
    }
}

impl<T: Copy> Keyed for Entry<T> {
    #[inline]
    fn key(&self) -> u128 {
        u128::from(self.time.as_nanos()) << 64 | u128::from(self.tie)
    }
}
