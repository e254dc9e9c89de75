//! What lies between the network layer and the MAC: ARP and the queue.

use hopsim_base::{NodeId, Time};
use hopsim_proto::driver::PacketHandle;
use hopsim_proto::{Failure, Kind, Loss};

use super::Dcf;
use super::arp::{ARP_BYTES, Lookup};
use crate::link::{Frame, LinkEvent};

/// What a data frame carries: the MAC service data unit.
#[derive(Clone, Copy)]
pub(super) enum Msdu {
    Packet(Frame),
    ArpRequest { wanted: NodeId },
    ArpReply { to: NodeId },
}

impl Msdu {
    pub(super) fn to(self) -> Option<NodeId> {
        match self {
            Self::Packet(frame) => frame.to,
            Self::ArpRequest { .. } => None,
            Self::ArpReply { to } => Some(to),
        }
    }

    pub(super) fn packet(self) -> Option<PacketHandle> {
        match self {
            Self::Packet(frame) => Some(frame.packet),
            _ => None,
        }
    }

    pub(super) fn bytes(self) -> u32 {
        self.packet().map_or(ARP_BYTES, |packet| packet.bytes)
    }
}

impl Dcf<'_> {
    /// Takes a frame from the network layer.
    pub(super) fn accept(&mut self, now: Time, from: NodeId, frame: Frame) {
        let Some(to) = frame.to.filter(|_| self.config.params.arp) else {
            return self.pass_down(now, from, Msdu::Packet(frame));
        };
        match self.stations[from.index()].arp.look_up(to, frame.packet) {
            Lookup::Known => self.pass_down(now, from, Msdu::Packet(frame)),
            Lookup::Requesting { displaced } => {
                if let Some(packet) = displaced {
                    self.outbox.post(now, LinkEvent::Dropped(packet, Loss::Arp));
                }
                self.pass_down(now, from, Msdu::ArpRequest { wanted: to });
            }
            Lookup::Unanswered { held } => {
                for packet in [held, frame.packet] {
                    self.outbox.post(
                        now,
                        LinkEvent::Returned { from, to, packet, why: Failure::NoAnswer },
                    );
                }
            }
        }
    }

    fn pass_down(&mut self, now: Time, from: NodeId, msdu: Msdu) {
        self.downward.push_back((now + self.config.params.layer_delay, from, msdu));
    }

    /// Queues `msdu`, routing packets ahead of data. A full queue loses its tail.
    pub(super) fn enqueue(&mut self, now: Time, node: NodeId, msdu: Msdu) {
        // An idle station's queue is never made, which spares a large network its memory.
        let station = &self.stations[node.index()];
        if station.has_room() && station.queue.is_empty() {
            return self.offer(now, node, msdu);
        }
        let (queue, limit) =
            (&mut self.stations[node.index()].queue, self.config.params.queue as usize);
        let is_control =
            |msdu: &Msdu| msdu.packet().is_some_and(|packet| packet.kind != Kind::Data);
        let dropped = if self.interface.two_queues {
            let urgent = queue.partition_point(is_control);
            let (start, end) = if is_control(&msdu) { (0, urgent) } else { (urgent, queue.len()) };
            queue.insert(end, msdu);
            if end - start >= limit { queue.remove(end) } else { None }
        } else {
            if is_control(&msdu) {
                queue.push_front(msdu)
            } else {
                queue.push_back(msdu)
            }
            if queue.len() > limit { queue.pop_back() } else { None }
        };
        if let Some(packet) = dropped.and_then(Msdu::packet) {
            self.outbox.post(now, LinkEvent::Dropped(packet, Loss::QueueFull));
        }
        self.offer_next(now, node);
    }

    pub(super) fn return_queued(&mut self, now: Time, from: NodeId, to: NodeId) {
        self.stations[from.index()].queue.retain(|msdu| {
            let recalled = msdu.packet().filter(|_| msdu.to() == Some(to));
            if let Some(packet) = recalled {
                self.outbox
                    .post(now, LinkEvent::Returned { from, to, packet, why: Failure::Recalled });
            }
            recalled.is_none()
        });
    }

    /// Passes up a data frame that `receivers` have decoded.
    pub(super) fn pass_up(&mut self, now: Time, from: NodeId, msdu: Msdu, receivers: &[NodeId]) {
        if let Msdu::Packet(frame) = msdu {
            return self.outbox.post_received(now, from, frame, receivers);
        }
        for &node in receivers.iter().filter(|&&node| msdu.to().is_none_or(|to| to == node)) {
            if let Some(packet) = self.stations[node.index()].arp.learn(from) {
                self.pass_down(now, node, Msdu::Packet(Frame { to: Some(from), packet }));
            }
            if matches!(msdu, Msdu::ArpRequest { wanted } if wanted == node) {
                self.pass_down(now, node, Msdu::ArpReply { to: from });
            }
        }
    }
}
