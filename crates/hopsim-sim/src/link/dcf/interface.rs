//! What lies between the network layer and the MAC: ARP and the queue.

use hopsim_base::{NodeId, Time};
use hopsim_proto::driver::PacketHandle;
use hopsim_proto::{Failure, Kind, Loss};

use super::Dcf;
use super::arp::{ARP_BYTES, Lookup};
use crate::link::{Frame, Report};

/// What a data frame carries.
#[derive(Clone, Copy)]
pub(super) enum Load {
    Packet(Frame),
    ArpRequest { wanted: NodeId },
    ArpReply { to: NodeId },
}

impl Load {
    pub(super) fn to(self) -> Option<NodeId> {
        match self {
            Self::Packet(frame) => frame.to,
            Self::ArpRequest { .. } => None,
            Self::ArpReply { to } => Some(to),
        }
    }

    pub(super) fn parcel(self) -> Option<PacketHandle> {
        match self {
            Self::Packet(frame) => Some(frame.parcel),
            _ => None,
        }
    }

    pub(super) fn bytes(self) -> u32 {
        self.parcel().map_or(ARP_BYTES, |parcel| parcel.bytes)
    }
}

impl Dcf<'_> {
    /// Takes a frame from the network layer.
    pub(super) fn accept(&mut self, now: Time, from: NodeId, frame: Frame) {
        let Some(to) = frame.to.filter(|_| self.config.params.arp) else {
            return self.descend(now, from, Load::Packet(frame));
        };
        match self.stations[from.index()].arp.look_up(to, frame.parcel) {
            Lookup::Known => self.descend(now, from, Load::Packet(frame)),
            Lookup::Asking { displaced } => {
                if let Some(parcel) = displaced {
                    self.outbox.post(now, Report::Dropped(parcel, Loss::Arp));
                }
                self.descend(now, from, Load::ArpRequest { wanted: to });
            }
            Lookup::Unanswered { held } => {
                for parcel in [held, frame.parcel] {
                    self.outbox
                        .post(now, Report::Returned { from, to, parcel, why: Failure::NoAnswer });
                }
            }
        }
    }

    fn descend(&mut self, now: Time, from: NodeId, load: Load) {
        self.descending.push_back((now + self.config.params.layer_delay, from, load));
    }

    /// Queues `load`, routing packets ahead of data. A full queue loses its tail.
    pub(super) fn enqueue(&mut self, now: Time, node: NodeId, load: Load) {
        // An idle station's queue is never made, which spares a large network its memory.
        let station = &self.stations[node.index()];
        if station.has_room() && station.queue.is_empty() {
            return self.offer(now, node, load);
        }
        let (queue, limit) =
            (&mut self.stations[node.index()].queue, self.config.params.queue as usize);
        let is_control =
            |load: &Load| load.parcel().is_some_and(|parcel| parcel.kind != Kind::Data);
        let dropped = if self.interface.two_queues {
            let urgent = queue.partition_point(is_control);
            let (start, end) = if is_control(&load) { (0, urgent) } else { (urgent, queue.len()) };
            queue.insert(end, load);
            if end - start >= limit { queue.remove(end) } else { None }
        } else {
            if is_control(&load) {
                queue.push_front(load)
            } else {
                queue.push_back(load)
            }
            if queue.len() > limit { queue.pop_back() } else { None }
        };
        if let Some(parcel) = dropped.and_then(Load::parcel) {
            self.outbox.post(now, Report::Dropped(parcel, Loss::QueueFull));
        }
        self.offer_next(now, node);
    }

    pub(super) fn return_queued(&mut self, now: Time, from: NodeId, to: NodeId) {
        self.stations[from.index()].queue.retain(|load| {
            let recalled = load.parcel().filter(|_| load.to() == Some(to));
            if let Some(parcel) = recalled {
                self.outbox
                    .post(now, Report::Returned { from, to, parcel, why: Failure::Recalled });
            }
            recalled.is_none()
        });
    }

    /// Passes up a data frame that `receivers` have decoded.
    pub(super) fn ascend(&mut self, now: Time, from: NodeId, load: Load, receivers: &[NodeId]) {
        if let Load::Packet(frame) = load {
            return self.outbox.post_heard(now, from, frame, receivers);
        }
        for &node in receivers.iter().filter(|&&node| load.to().is_none_or(|to| to == node)) {
            if let Some(parcel) = self.stations[node.index()].arp.learn(from) {
                self.descend(now, node, Load::Packet(Frame { to: Some(from), parcel }));
            }
            if matches!(load, Load::ArpRequest { wanted } if wanted == node) {
                self.descend(now, node, Load::ArpReply { to: from });
            }
        }
    }
}
