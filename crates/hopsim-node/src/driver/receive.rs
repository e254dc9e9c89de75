//! Packets that come from the link.

use std::sync::Arc;

use hopsim_base::Time;
use hopsim_proto::Message;
use hopsim_proto::driver::PacketHandle;

use super::Driver;
use crate::link::Arrival;
use crate::losses::Reason;
use crate::payload::Payload;
use crate::transfer::Transfer;

impl Driver {
    /// Takes a packet from the link. With `takes_messages` false, only control packets are taken.
    pub(crate) fn receive(&mut self, now: Time, arrival: &Arrival, takes_messages: bool) {
        if arrival.to.is_some_and(|to| to != self.id) && !self.is_promiscuous {
            return;
        }
        let Some(transfer) = Transfer::decode(now, &arrival.bytes) else {
            return self.reject_malformed(arrival);
        };
        let packets = transfer.packets.iter();
        let handles = Vec::from_iter(
            packets.filter_map(|&packet| self.instances.decode(arrival.from, packet)),
        );
        let message = handles.first().and_then(|&handle| self.instances.message(handle)).cloned();
        let size = message.as_ref().map_or(0, |message| message.size as usize);
        if handles.len() < transfer.packets.len() || size != transfer.payload.len() {
            self.reject_malformed(arrival);
        } else if self.is_overloaded() || (message.is_some() && !takes_messages) {
            self.link.counters.rejected.no_room += 1;
        } else if let Some(message) = message {
            self.receive_message(now, arrival, &handles, &message, &transfer);
        } else {
            self.link.accept(arrival);
            self.pass_up(now, arrival, &handles);
        }
        handles.into_iter().for_each(|handle| _ = self.instances.release(handle));
    }

    fn reject_malformed(&mut self, arrival: &Arrival) {
        self.link.counters.rejected.malformed += 1;
        self.link.accept(arrival);
    }

    fn receive_message(
        &mut self,
        now: Time,
        arrival: &Arrival,
        handles: &[PacketHandle],
        message: &Message,
        transfer: &Transfer<'_>,
    ) {
        let (id, own) = (message.id.0, self.id);
        let (is_overheard, is_for_this_node) =
            (arrival.to.is_some_and(|to| to != own), message.destination == Some(own));
        let payload = Payload::new(&message.one_hop_on(), transfer.payload);
        if transfer.checksum.is_some_and(|checksum| checksum != payload.checksum) {
            self.note(now, id, Reason::DAMAGED);
            return self.link.refuse(arrival);
        }
        if self.carries && is_for_this_node && !self.inbox.has_room(message.size) {
            // The neighbour keeps it, and goes on with its other messages.
            self.link.counters.rejected.no_room += 1;
            self.refused.insert(arrival.from);
            return self.link.refuse(arrival);
        }
        self.payloads.add(Arc::new(payload));
        if !self.carries && !is_overheard && message.source != own {
            self.held.arrive(id, arrival.from);
        }
        self.pass_up(now, arrival, handles);
        // The ACK lets the neighbour drop its copy, so even a routed message must be on the disk.
        if self.is_hybrid && !is_overheard && !is_for_this_node {
            self.payloads.take_custody(id);
        }
        self.check_postponed(now, id);
        if self.must_hold_back(now, arrival.from) {
            self.link.accept_but_hold_back(now, arrival);
        } else {
            self.link.accept(arrival);
        }
    }

    fn pass_up(&mut self, now: Time, arrival: &Arrival, handles: &[PacketHandle]) {
        let own = [self.id];
        // A beacon piggybacked on the packet is for all, and comes first.
        for (&handle, to) in handles.iter().zip([arrival.to, None]).rev() {
            self.drive(now, |instances, context| {
                instances.receive(context, arrival.from, to, handle, &own)
            });
        }
    }
}
