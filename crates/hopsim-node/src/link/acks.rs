//! The answers to a whole packet: taken, taken but slow down, or refused.
//!
//! A packet that gets none of these is sent again, until its sender gives the link up.

use hopsim_base::{NodeId, Time};

use super::frame::{Body, Fragment};
use super::{Arrival, Link};

/// ACKs are held back for at most so many hop times, so that a ring of full relays cannot lock.
const PATIENCE: u32 = 125;

/// The ACKs that one neighbour is owed. Without them its window closes, and it stops sending.
#[derive(Default)]
pub(super) struct HeldAcks {
    last_fragments: Vec<Fragment>,
    since: Time,
}

impl HeldAcks {
    pub(super) fn contains(&self, transfer: u64) -> bool {
        self.last_fragments.iter().any(|last| last.transfer == transfer)
    }
}

impl Link {
    fn answer(&mut self, to: NodeId, body: Body<'_>) {
        if let Some(address) = self.neighbours.get(&to).map(|neighbour| neighbour.address) {
            self.send_frame(Some(to), Some(address), body);
        }
    }

    fn acknowledge(&mut self, to: NodeId, Fragment { transfer, index, count }: Fragment) {
        self.answer(to, Body::Ack { transfer, next: count, index });
    }

    /// Notes that a unicast to this node is taken, and gives the ACKs that its sender is owed.
    fn take(&mut self, arrival: &Arrival) -> Option<&mut HeldAcks> {
        let neighbour = self
            .neighbours
            .get_mut(&arrival.from)
            .filter(|_| arrival.to == Some(self.config.id))?;
        neighbour.incoming[0].accept(arrival.last.transfer);
        Some(&mut neighbour.held_acks)
    }

    pub(crate) fn accept(&mut self, arrival: &Arrival) {
        if self.take(arrival).is_some() {
            self.acknowledge(arrival.from, arrival.last);
        }
    }

    pub(crate) fn accept_but_hold_back(&mut self, now: Time, arrival: &Arrival) {
        if let Some(held) = self.take(arrival) {
            if held.last_fragments.is_empty() {
                held.since = now;
            }
            held.last_fragments.push(arrival.last);
        }
    }

    pub(crate) fn refuse(&mut self, arrival: &Arrival) {
        if arrival.to == Some(self.config.id) {
            self.answer(arrival.from, Body::Refusal(arrival.last.transfer));
        }
    }

    /// Answers a repeat with an ACK of no fragment, which shows that the link is not broken.
    pub(super) fn ask_for_patience(&mut self, to: NodeId, transfer: u64) {
        self.answer(to, Body::Ack { transfer, next: 0, index: u16::MAX });
    }

    /// Each neighbour that is owed ACKs, and whether it has waited as long as it may.
    pub(crate) fn held_back(&self, now: Time) -> Vec<(NodeId, bool)> {
        let owed = self
            .neighbours
            .iter()
            .filter(|(_, neighbour)| !neighbour.held_acks.last_fragments.is_empty());
        let patience = self.config.hop_time * PATIENCE;
        owed.map(|(&id, neighbour)| (id, now >= neighbour.held_acks.since + patience)).collect()
    }

    pub(crate) fn send_held_acks(&mut self, to: NodeId) {
        let held =
            self.neighbours.get_mut(&to).map(|neighbour| std::mem::take(&mut neighbour.held_acks));
        for last in held.unwrap_or_default().last_fragments {
            self.acknowledge(to, last);
        }
    }
}
