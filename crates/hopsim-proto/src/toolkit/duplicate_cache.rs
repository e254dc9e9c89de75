//! Duplicate detection.

use hopsim_base::{NodeId, Time};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Setting;
use crate::wire::{Field, Reader, Writer};

/// Names one broadcast. Numbers alone would not: every source counts from the same start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BroadcastId {
    pub(crate) origin: NodeId,
    pub(crate) number: u32,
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

/// The broadcasts that a node has heard. Each is kept for one to two spans of `memory`.
#[derive(Clone, Default)]
pub(crate) struct DuplicateCache {
    /// Copies come in bursts, so most are settled by this alone.
    last: Option<BroadcastId>,
    /// Left unmade until a second broadcast comes, as in a large one-off study none does.
    earlier: Option<Box<Earlier>>,
    /// A real source's numbers go back when its store is lost, so a low one need not be old. Its
    /// messages have ids by which the inbox knows a second copy.
    may_numbers_go_back: bool,
}

#[derive(Clone, Default)]
struct Earlier {
    young: FxHashSet<u64>,
    old: FxHashSet<u64>,
    young_until: Time,
    /// By source, the highest number that is no longer kept.
    forgotten_up_to: FxHashMap<u32, u32>,
}

impl DuplicateCache {
    pub(crate) fn new(setting: &Setting) -> Self {
        Self { may_numbers_go_back: setting.resumes_at.is_some(), ..Self::default() }
    }

    /// Notes `key`, and tells whether it is new.
    ///
    /// With `only_once`, whatever may have been forgotten counts as heard, so that no delay can
    /// make a message go round twice.
    #[inline]
    pub(crate) fn insert(
        &mut self,
        key: BroadcastId,
        now: Time,
        memory: Time,
        only_once: bool,
    ) -> bool {
        let last = match self.last.replace(key) {
            Some(last) if last == key => return false,
            Some(last) => last,
            None => return true,
        };
        let earlier = self.earlier.get_or_insert_with(|| {
            let young = FxHashSet::from_iter([last.packed()]);
            Box::new(Earlier { young, young_until: now + memory, ..Earlier::default() })
        });
        if now >= earlier.young_until {
            earlier.age(now, memory);
            if self.may_numbers_go_back {
                earlier.forgotten_up_to.clear();
            }
        }

        earlier.young.insert(key.packed())
            && !earlier.old.contains(&key.packed())
            && !(only_once && earlier.may_have_forgotten(key))
    }

    /// Whether `key` is so old that it counts as heard whether it was or not.
    pub(crate) fn is_too_old(&self, key: BroadcastId) -> bool {
        self.earlier.as_ref().is_some_and(|earlier| earlier.may_have_forgotten(key))
    }

    /// Whether `key` has been heard, or may have been.
    pub(crate) fn contains(&self, key: BroadcastId) -> bool {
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

    #[cold]
    fn age(&mut self, now: Time, memory: Time) {
        for packed in self.old.drain() {
            let highest = self.forgotten_up_to.entry((packed >> 32) as u32).or_default();
            *highest = (packed as u32).max(*highest);
        }
        std::mem::swap(&mut self.young, &mut self.old);
        self.young_until = now + memory;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
