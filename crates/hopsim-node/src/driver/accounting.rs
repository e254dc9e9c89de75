//! Takes a message only when there is room for it, and notices each that goes missing.

use std::collections::HashSet;
use std::sync::Arc;

use hopsim_base::{NodeId, Time};
use hopsim_proto::Message;

use super::Driver;
use crate::losses::Reason;
use crate::payload::Payload;

/// A protocol that does not carry is given at most so many of the node's own messages at a time,
/// and is to have at most so many from each neighbour. The link's queues hold several such shares.
const OWN_SHARE: usize = 64;
const NEIGHBOURS_SHARE: usize = 128;
/// When a share is used up, what the protocol has quietly let go of is looked for this often.
const SWEEP_INTERVAL: Time = Time::from_millis(5);

impl Driver {
    /// Why a new message of the node's own must wait, if it must.
    pub(crate) fn why_no_room(
        &mut self,
        now: Time,
        to: Option<NodeId>,
        size: u32,
    ) -> Option<&'static str> {
        if to == Some(self.id) {
            return (!self.inbox.has_room(size)).then_some("its inbox is full");
        }
        let is_full = if self.carries {
            let lacks_bytes = self.unsent_bytes + u64::from(size) > self.capacity.bytes;
            self.unsent.len() >= self.capacity.messages || (lacks_bytes && !self.unsent.is_empty())
        } else {
            self.has_used_share(now, self.id, OWN_SHARE.min(self.capacity.messages.max(1)))
        };
        let must_wait = is_full || self.is_overloaded() || now < self.paced_until;
        must_wait.then_some("its earlier messages have not left yet")
    }

    /// Gives the protocol one of the node's own messages.
    pub(crate) fn send(&mut self, now: Time, message: Message, payload: Arc<Payload>) {
        let id = message.id.0;
        self.payloads.add(payload);
        if !self.carries {
            self.held.arrive(id, self.id);
        } else if message.destination != Some(self.id) {
            self.unsent.insert(id, message.size);
            self.unsent_bytes += u64::from(message.size);
        }
        self.drive(now, |instances, context| instances.send(context, message));
    }

    fn has_used_share(&mut self, now: Time, node: NodeId, share: usize) -> bool {
        if self.held.count_from(node) >= share && now >= self.next_sweep {
            self.sweep(now);
        }
        self.held.count_from(node) >= share
    }

    pub(super) fn must_hold_back(&mut self, now: Time, neighbour: NodeId) -> bool {
        self.has_used_share(now, neighbour, NEIGHBOURS_SHARE)
    }

    /// Sends the ACKs that were held back from each neighbour that has room again.
    pub(super) fn let_neighbours_go_on(&mut self, now: Time) {
        for (neighbour, is_overdue) in self.link.held_back(now) {
            if is_overdue || !self.must_hold_back(now, neighbour) {
                self.link.send_held_acks(neighbour);
            }
        }
    }

    /// A message has been passed on, delivered or logged.
    pub(super) fn settle(&mut self, id: u64) {
        self.held.release(id);
        self.unsent_bytes -= self.unsent.remove(&id).map_or(0, u64::from);
    }

    pub(super) fn note(&mut self, now: Time, id: u64, reason: Reason) {
        self.losses.add(now, id, reason, &mut self.link.counters);
    }

    pub(crate) fn lose(&mut self, now: Time, id: u64, reason: Reason) {
        self.note(now, id, reason);
        self.last_loss = Some((id, reason));
        self.settle(id);
    }

    /// Forgets what the protocol no longer has, and notes what it let go of without a word.
    pub(crate) fn sweep(&mut self, now: Time) {
        self.next_sweep = now + SWEEP_INTERVAL;
        if !self.payloads.has_any_to_sweep() && self.held.ids().next().is_none() {
            return;
        }
        let mut with_protocol = HashSet::new();
        self.instances.held(&mut |message| _ = with_protocol.insert(message.id.0));
        for id in self.held.abandoned(&with_protocol) {
            self.note(now, id, Reason::STAYED_SILENT);
            self.settle(id);
        }
        self.payloads.sweep(&with_protocol);
    }

    /// Logs what is about to be lost with the process.
    pub(crate) fn stop(&mut self, now: Time) {
        self.sweep(now);
        Vec::from_iter(self.held.ids())
            .into_iter()
            .for_each(|id| self.note(now, id, Reason::STOPPED));
        self.losses.flush();
    }
}
