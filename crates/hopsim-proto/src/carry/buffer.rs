//! The messages that one node carries, and which of them goes when there are too many.

use std::collections::{BTreeMap, BTreeSet};

use hopsim_base::{NodeId, Rng, Time};
use rustc_hash::FxHashMap;

use super::ids::IdSet;
use super::packet::Bundle;
use super::params::{CarryParams, DropPolicy, NodeLimits, Queueing};
use crate::{Message, MessageId};

/// The messages that fair queueing treats as one flow: a source, and a priority.
pub(super) type Class = (NodeId, u8);

#[derive(Clone)]
pub(super) struct Stored {
    pub(super) bundle: Bundle,
    /// How many came to this node before it.
    pub(super) arrival: u64,
    /// The lowest is dropped first. For random drops, a class's ranks run from 0 with no gap.
    rank: u64,
}

#[derive(Clone, Default)]
pub(super) struct Buffer {
    stored: FxHashMap<MessageId, Stored>,
    /// Those that any neighbour could be given.
    pub(super) open: IdSet,
    pub(super) by_addressee: FxHashMap<NodeId, IdSet>,
    /// Kept only if the buffer has a limit.
    classes: BTreeMap<Class, Share>,
    /// Kept only if messages expire.
    by_age: BTreeSet<(Time, MessageId)>,
    bytes: u64,
    arrivals: u64,
    limit: Option<(u64, usize)>,
    policy: DropPolicy,
    queueing: Queueing,
    expires: bool,
}

#[derive(Clone, Default)]
struct Share {
    bytes: u64,
    /// By rank, and then by arrival.
    ranked: BTreeSet<(u64, u64, MessageId)>,
}

impl Buffer {
    pub(super) fn new(
        params: &CarryParams,
        &NodeLimits { bytes, messages, .. }: &NodeLimits,
        expires: bool,
    ) -> Self {
        Self {
            limit: Some((bytes, messages)).filter(|&limit| limit != (u64::MAX, usize::MAX)),
            policy: params.drop,
            queueing: params.queueing,
            expires,
            ..Self::default()
        }
    }

    pub(super) fn class(&self, message: &Message) -> Class {
        match self.queueing {
            Queueing::Fifo => Class::default(),
            Queueing::Fair => (message.source, message.priority),
        }
    }

    pub(super) fn get(&self, id: MessageId) -> Option<&Stored> {
        self.stored.get(&id)
    }

    pub(super) fn bundles(&self) -> impl Iterator<Item = &Bundle> {
        self.stored.values().map(|stored| &stored.bundle)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Stored> {
        self.stored.values()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.stored.is_empty()
    }

    pub(super) fn capacity(&self) -> u64 {
        self.limit.map_or(u64::MAX, |limit| limit.0)
    }

    /// The number of arrivals and departures so far.
    pub(super) fn version(&self) -> u64 {
        2 * self.arrivals - self.stored.len() as u64
    }

    /// Whether it holds too much, or would with a message of so many bytes `more`.
    pub(super) fn lacks_room(&self, more: Option<u32>) -> bool {
        let (bytes, count) = (
            self.bytes + u64::from(more.unwrap_or(0)),
            self.stored.len() + usize::from(more.is_some()),
        );
        self.limit.is_some_and(|limit| bytes > limit.0 || count > limit.1)
    }

    /// Whether it could hold `message` if it were empty.
    pub(super) fn could_hold(&self, message: &Message) -> bool {
        self.limit.is_none_or(|(bytes, _)| u64::from(message.size) <= bytes)
    }

    /// Adds a message that is not here, even if there is no room. See [`Self::lacks_room`].
    pub(super) fn insert(&mut self, bundle: Bundle) {
        let Message { id, destination, size, .. } = bundle.message;
        let class = self.class(&bundle.message);
        self.arrivals += 1;
        let (arrival, rank) = (
            self.arrivals,
            match self.policy {
                DropPolicy::Fifo => 0,
                DropPolicy::Lifo => !self.arrivals,
                DropPolicy::Oldest => bundle.aged_from.as_nanos(),
                DropPolicy::Largest => !u64::from(size),
                DropPolicy::MostSent => u64::MAX,
                DropPolicy::Random => {
                    self.classes.get(&class).map_or(0, |share| share.ranked.len() as u64)
                }
            },
        );
        self.bytes += u64::from(size);
        if self.limit.is_some() {
            let share = self.classes.entry(class).or_default();
            share.bytes += u64::from(size);
            share.ranked.insert((rank, arrival, id));
        }
        if self.expires {
            self.by_age.insert((bundle.aged_from, id));
        }
        if let Some(addressee) = destination {
            self.by_addressee.entry(addressee).or_default().insert(id);
        }
        self.stored.insert(id, Stored { bundle, arrival, rank });
    }

    pub(super) fn remove(&mut self, id: MessageId) -> Option<Bundle> {
        let Stored { bundle, arrival, rank } = self.stored.remove(&id)?;
        let (class, size) = (self.class(&bundle.message), u64::from(bundle.message.size));
        self.bytes -= size;
        if let Some(share) = self.classes.get_mut(&class) {
            share.bytes -= size;
            share.ranked.remove(&(rank, arrival, id));
            if self.policy == DropPolicy::Random
                && rank < share.ranked.len() as u64
                && let Some((_, arrival, last)) = share.ranked.pop_last()
            {
                share.ranked.insert((rank, arrival, last));
                self.stored.entry(last).and_modify(|stored| stored.rank = rank);
            }
            if share.ranked.is_empty() {
                self.classes.remove(&class);
            }
        }
        self.by_age.remove(&(bundle.aged_from, id));
        self.open.remove(id);
        if let Some(to) = bundle.message.destination
            && let Some(ids) = self.by_addressee.get_mut(&to)
            && ids.remove(id)
            && ids.is_empty()
        {
            self.by_addressee.remove(&to);
        }
        Some(bundle)
    }

    pub(super) fn set_copies(&mut self, id: MessageId, copies: u16) {
        self.stored.get_mut(&id).into_iter().for_each(|stored| stored.bundle.copies = copies);
    }

    /// Notes that a neighbour has got a copy.
    pub(super) fn count_sent(&mut self, message: &Message) {
        let class = self.class(message);
        if self.policy == DropPolicy::MostSent
            && let Some(stored) = self.stored.get_mut(&message.id)
            && let Some(share) = self.classes.get_mut(&class)
            && share.ranked.remove(&(stored.rank, stored.arrival, message.id))
        {
            stored.rank -= 1;
            share.ranked.insert((stored.rank, stored.arrival, message.id));
        }
    }

    /// The message that its policy drops next, other than the `spared` one.
    pub(super) fn surplus(&self, spared: Option<MessageId>, rng: &mut Rng) -> Option<MessageId> {
        let lacks_bytes = self.bytes > self.capacity();
        let load = |&(&(_, priority), share): &(&Class, &Share)| {
            let used = if lacks_bytes { share.bytes } else { share.ranked.len() as u64 };
            let oldest = share.ranked.first().map(|first| !first.1);
            (used * 65_536 / (u64::from(priority) + 1), oldest)
        };
        let ranked = &self.classes.iter().max_by_key(load)?.1.ranked;
        let from =
            if self.policy == DropPolicy::Random { rng.below(ranked.len() as u64) } else { 0 };
        ranked
            .range((from, 0, MessageId(0))..)
            .chain(ranked)
            .map(|entry| entry.2)
            .find(|&id| Some(id) != spared)
    }

    /// The message that was made first, and when.
    pub(super) fn oldest(&self) -> Option<(Time, MessageId)> {
        self.by_age.first().copied()
    }
}
