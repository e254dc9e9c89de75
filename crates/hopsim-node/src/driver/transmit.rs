//! Packets that go to the link, and what becomes of them.

use std::sync::Arc;

use hopsim_base::{NodeId, Time};
use hopsim_proto::driver::PacketHandle;
use hopsim_proto::wire::Writer;
use hopsim_proto::{Failure, Kind, Loss, Message};

use super::Driver;
use crate::link::Ticket;
use crate::log::warning;
use crate::losses::Reason;
use crate::payload::Payload;
use crate::transfer;

impl Driver {
    pub(super) fn encode(&self, to: Option<NodeId>, handle: PacketHandle) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.instances
            .encode(handle, &mut Writer::new(&mut bytes, self.id, to, &|node| node.0).detached());
        bytes
    }

    /// A message's payload. If that is damaged, the message is counted as lost.
    pub(super) fn payload(&mut self, now: Time, id: u64) -> Option<Arc<Payload>> {
        let payload = self.payloads.get(id).inspect_err(|error| warning!("{error}")).ok()?;
        if payload.is_none() {
            self.lose(now, id, Reason::DAMAGED);
        }
        payload
    }

    pub(super) fn transmit(&mut self, now: Time, to: Option<NodeId>, handle: PacketHandle) {
        let counters = &mut self.link.counters;
        *(if handle.kind == Kind::Data {
            &mut counters.data_tx
        } else {
            &mut counters.control_tx
        }) += 1;
        let message = self.instances.message(handle).cloned();
        let payload = message.as_ref().and_then(|message| self.payload(now, message.id.0));
        if message.is_some() && payload.is_none() {
            match to {
                Some(to) => self.link.outcomes.push_back((
                    to,
                    Ticket::Packet(handle),
                    Some(Failure::Refused),
                )),
                None => _ = self.instances.release(handle),
            }
            return;
        }
        let bytes = transfer::encode(now, &self.encode(to, handle), payload.as_deref());
        let in_memory = message.filter(|_| !self.carries);
        if let Some(Message { id, destination, .. }) = in_memory
            && to.and(destination).is_none()
            && self.link.lacks_a_peer()
        {
            self.note(now, id.0, Reason::PEER_ABSENT);
        }
        match (to, in_memory) {
            (Some(to), message) => {
                message.iter().for_each(|message| self.held.hand_to_link(message.id.0, self.id));
                self.link.unicast(to, Ticket::Packet(handle), bytes);
            }
            (None, message) => {
                self.instances.release(handle);
                match message {
                    Some(message) => self.broadcast_message(now, &message, &bytes),
                    None => self.link.broadcast(&bytes),
                }
            }
        }
    }

    /// Listed peers each get a datagram of their own in any case, so each may as well acknowledge it.
    fn broadcast_message(&mut self, now: Time, message: &Message, bytes: &[u8]) {
        let id = message.id.0;
        if self.link.has_listed_peers() {
            for neighbour in Vec::from_iter(self.link.neighbours().map(|(neighbour, _)| neighbour))
            {
                self.held.hand_to_link(id, self.id);
                self.link.unicast(neighbour, Ticket::Copy(id), bytes.to_vec());
            }
        } else {
            self.link.broadcast(bytes);
            if message.source == self.id {
                self.paced_until = now + self.link.broadcast_gap();
            }
        }
        self.settle(id);
    }

    /// Deals with a transfer to `to` that has arrived, or else has had a `failure`.
    pub(super) fn take_outcome(
        &mut self,
        now: Time,
        to: NodeId,
        ticket: Ticket,
        failure: Option<Failure>,
    ) {
        self.link.counters.unicasts_failed += u64::from(failure.is_some());
        let id = match ticket {
            Ticket::Packet(handle) => self.instances.message(handle).map(|message| message.id.0),
            Ticket::Copy(id) => Some(id),
        };
        if let Some(id) = id {
            self.held.take_from_link(id);
            if failure.is_none() {
                self.settle(id);
            }
        }
        match (ticket, failure) {
            (Ticket::Packet(handle), _) => self.tell_protocol(now, to, handle, failure),
            (Ticket::Copy(id), Some(Failure::Dropped)) => {
                self.lose(now, id, Loss::QueueFull.into())
            }
            (Ticket::Copy(id), Some(_)) => self.lose(now, id, Reason::PEER_ABSENT),
            (Ticket::Copy(_), None) => {}
        }
    }

    fn tell_protocol(
        &mut self,
        now: Time,
        to: NodeId,
        handle: PacketHandle,
        failure: Option<Failure>,
    ) {
        let own = self.id;
        match failure {
            None | Some(Failure::Dropped) if handle.wants_receipt => self
                .drive(now, |instances, context| {
                    instances.receipt(context, handle, failure.is_none())
                }),
            None => _ = self.instances.release(handle),
            Some(Failure::Dropped) => self.drop_packet(now, handle, Loss::QueueFull.into()),
            // Where nothing is carried, only a damaged message is refused.
            Some(Failure::Refused) if !self.carries => {
                self.drop_packet(now, handle, Reason::DAMAGED)
            }
            Some(why) => {
                if let Some(&Message { id, destination: None, .. }) =
                    self.instances.message(handle).filter(|_| !self.carries)
                {
                    self.note(now, id.0, Reason::PEER_ABSENT);
                }
                self.drive(now, |instances, context| {
                    instances.undelivered(context, own, to, handle, why)
                })
            }
        }
    }

    fn drop_packet(&mut self, now: Time, handle: PacketHandle, reason: Reason) {
        if let Some(id) = self.instances.release(handle) {
            self.lose(now, id.0, reason);
        }
    }
}
