//! What a node has learnt from TC messages, and which of them it has seen (sections 3.4 and 9.5).

use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::packet::Tc;
use super::tuples::Tuples;

#[derive(Clone, Default)]
pub(super) struct Topology(FxHashMap<NodeId, Originator>);

#[derive(Clone, Default)]
pub(super) struct Originator {
    /// Its part of the duplicate set: each message's number, and until when that is kept.
    seen: SmallVec<[(u16, Time); 8]>,
    ansn: u16,
    /// Until when `ansn` counts.
    valid_until: Time,
    neighbours: Tuples,
}

impl Topology {
    pub(super) fn originator(&mut self, node: NodeId) -> &mut Originator {
        self.0.entry(node).or_default()
    }

    /// The neighbours that `node` has advertised, each with its expiry.
    pub(super) fn links(&self, now: Time, node: NodeId) -> impl Iterator<Item = (NodeId, Time)> {
        self.0.get(&node).into_iter().flat_map(move |known| known.neighbours.valid(now))
    }

    pub(super) fn originators(&self) -> impl Iterator<Item = NodeId> {
        self.0.keys().copied()
    }

    /// Forgets the nodes of which nothing is left.
    pub(super) fn expire(&mut self, now: Time) {
        self.0.retain(|_, known| {
            now < known.valid_until || known.seen.last().is_some_and(|seen| now < seen.1)
        });
    }
}

impl Originator {
    #[inline]
    pub(super) fn has_seen(&self, now: Time, seq: u16) -> bool {
        self.seen.iter().rev().any(|&(seen, until)| seen == seq && now < until)
    }

    pub(super) fn note_seen(&mut self, now: Time, seq: u16, until: Time) {
        self.seen.retain(|seen| now < seen.1);
        self.seen.push((seq, until));
    }

    /// Takes a TC that is valid `until` then. Tells whether routes may have changed.
    pub(super) fn hear(&mut self, now: Time, tc: &Tc, until: Time) -> bool {
        // Section 19: numbers are compared in a circle.
        let lead = tc.ansn.wrapping_sub(self.ansn) as i16;
        if lead < 0 && now < self.valid_until {
            return false;
        }
        if lead != 0 {
            self.neighbours.clear();
        }
        (self.ansn, self.valid_until) = (tc.ansn, until);
        self.neighbours.update(now, tc.neighbours.iter().map(|&node| (node, until))) || lead != 0
    }
}
