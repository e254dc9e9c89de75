//! Duplicate detection.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use hopsim_base::{NodeId, Time};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Setting;
use crate::wire::{Field, Reader, Writer};

/// Names one broadcast. Numbers alone would not: every source counts from the same start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BroadcastId {
    /// The node that started it.
    pub origin: NodeId,
    /// That node gives each broadcast a higher one.
    pub number: u32,
}

impl BroadcastId {
    pub(crate) fn packed(self) -> u64 {
        u64::from(self.origin.0) << 32 | u64::from(self.number)
    }
}

impl Field for BroadcastId {
    fn bytes(&self) -> u32 {
        8
    }

    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.origin).put(&self.number);
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        Some(Self { origin: input.get()?, number: input.get()? })
    }
}

/// Which nodes of a simulation have heard one broadcast. All of its copies share this.
///
/// It holds that broadcast's entry of every node's [`DuplicateCache`], so that the receivers of a
/// frame find theirs in the same few cache lines, and all are freed with the last copy.
#[derive(Clone)]
pub(crate) struct Hearers(Arc<[AtomicU32]>);

impl Hearers {
    /// With more nodes, clearing a new one would cost more than a small ring's search saves.
    pub(crate) const MAX_NODES: u32 = 4000;

    pub(crate) fn new(nodes: u32) -> Self {
        Self((0..nodes).map(|_| AtomicU32::new(0)).collect())
    }
}

/// The broadcasts that a node has heard. Each is kept for one to two spans of `memory`.
#[derive(Clone, Default)]
pub struct DuplicateCache {
    /// Copies come in bursts, so most are settled by this alone.
    last: Option<BroadcastId>,
    /// Left unmade until a second broadcast comes, as in a large one-off study none does.
    earlier: Option<Box<Earlier>>,
    /// A real source's numbers go back when its store is lost, so a low one need not be old. Its
    /// messages have ids by which the inbox knows a second copy.
    may_numbers_go_back: bool,
    /// When the present span ends, or zero before the second broadcast.
    young_until: Time,
    /// The number of the present span.
    span: u32,
}

#[derive(Clone, Default)]
struct Earlier {
    young: FxHashSet<u64>,
    old: FxHashSet<u64>,
    /// By source, the highest number that is no longer kept.
    forgotten_up_to: FxHashMap<u32, u32>,
}

impl DuplicateCache {
    /// An empty one.
    pub fn new(setting: &Setting) -> Self {
        Self { may_numbers_go_back: setting.resumes_at.is_some(), ..Self::default() }
    }

    /// Notes `key`, and tells whether it is new.
    ///
    /// With `only_once`, whatever may have been forgotten counts as heard, so that no delay can
    /// make a message go round twice.
    #[inline]
    pub fn insert(&mut self, key: BroadcastId, now: Time, memory: Time, only_once: bool) -> bool {
        let last = match self.last.replace(key) {
            Some(last) if last == key => return false,
            Some(last) => last,
            None => return true,
        };
        if now >= self.young_until {
            self.begin_span(last, now, memory);
        }
        let earlier = self.earlier.get_or_insert_default();
        earlier.young.insert(key.packed())
            && !earlier.old.contains(&key.packed())
            && !(only_once && earlier.may_have_forgotten(key))
    }

    /// The same without `only_once`, for a broadcast that has the entry of this `node` among its `hearers`.
    #[inline]
    pub(crate) fn insert_shared(
        &mut self,
        key: BroadcastId,
        (hearers, node): (&Hearers, NodeId),
        now: Time,
        memory: Time,
    ) -> bool {
        match self.last.replace(key) {
            Some(last) if last == key => return false,
            Some(last) if now >= self.young_until => self.begin_span(last, now, memory),
            _ => {}
        }
        // An entry is the first span in which its broadcast is forgotten.
        let entry = &hearers.0[node.index()];
        let is_new = entry.load(Relaxed) <= self.span;
        entry.store(self.span + 2, Relaxed);
        is_new
    }

    /// Forgets the entries that the `old` cache of this node left in any [`Hearers`].
    pub(crate) fn succeed(&mut self, old: &Self) {
        self.span = old.span + 2;
    }

    /// Starts the first span, to which the `last` broadcast belongs, or else the next.
    #[cold]
    fn begin_span(&mut self, last: BroadcastId, now: Time, memory: Time) {
        let earlier = self.earlier.get_or_insert_default();
        if self.young_until == Time::ZERO {
            earlier.young.insert(last.packed());
        } else {
            self.span += 1;
            earlier.age();
        }
        if self.may_numbers_go_back {
            earlier.forgotten_up_to.clear();
        }
        self.young_until = now + memory;
    }

    /// Whether `key` is so old that it counts as heard whether it was or not.
    pub(crate) fn is_too_old(&self, key: BroadcastId) -> bool {
        self.earlier.as_ref().is_some_and(|earlier| earlier.may_have_forgotten(key))
    }

    /// Whether `key` has been heard, or may have been.
    pub fn contains(&self, key: BroadcastId) -> bool {
        self.last == Some(key)
            || self.earlier.as_ref().is_some_and(|earlier| {
                earlier.young.contains(&key.packed())
                    || earlier.old.contains(&key.packed())
                    || earlier.may_have_forgotten(key)
            })
    }
}

impl Earlier {
    fn may_have_forgotten(&self, key: BroadcastId) -> bool {
        self.forgotten_up_to.get(&key.origin.0).is_some_and(|&highest| key.number <= highest)
    }

    fn age(&mut self) {
        for packed in self.old.drain() {
            let highest = self.forgotten_up_to.entry((packed >> 32) as u32).or_default();
            *highest = (packed as u32).max(*highest);
        }
        std::mem::swap(&mut self.young, &mut self.old);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_that_travel_with_a_broadcast_agree_with_a_nodes_own() {
        let mut rng = hopsim_base::Rng::new(1, hopsim_base::Stream::Protocol);
        let hearers = Vec::from_iter((0..12).map(|_| Hearers::new(2)));
        let (mut own, mut shared, mut now) =
            (DuplicateCache::default(), DuplicateCache::default(), Time::ZERO);
        let (memory, mut new) = (Time::from_secs(5), 0);
        for _ in 0..20_000 {
            now += rng.time_below(Time::from_secs(2));
            if rng.chance(0.01) {
                let old = std::mem::take(&mut shared);
                shared.succeed(&old);
                own = DuplicateCache::default();
            }
            let number = rng.below(12) as u32;
            let key = BroadcastId { origin: NodeId(0), number };
            let is_new = own.insert(key, now, memory, false);
            assert_eq!(
                shared.insert_shared(key, (&hearers[number as usize], NodeId(1)), now, memory),
                is_new
            );
            new += u32::from(is_new);
        }
        assert!((5000..15_000).contains(&new));
    }

    #[test]
    fn a_late_copy_is_new_again_only_if_it_need_not_arrive_only_once() {
        for only_once in [true, false] {
            let mut seen = DuplicateCache::default();
            let mut insert = |origin, number, secs| {
                let key = BroadcastId { origin: NodeId(origin), number };
                seen.insert(key, Time::from_secs(secs), Time::from_secs(5), only_once)
            };
            assert!(insert(1, 2, 0) && insert(2, 2, 0) && insert(1, 1, 1));
            for secs in 2..60 {
                assert!(insert(3, secs as u32, secs));
            }
            assert!(!insert(3, 55, 60) && insert(1, 3, 60));
            assert_eq!([insert(1, 1, 60), insert(2, 2, 60)], [!only_once; 2]);
        }
    }
}
