//! The events that a link has yet to pass up to the engine.

use std::collections::VecDeque;

use hopsim_base::{NodeId, Time};

use hopsim_proto::driver::PacketHandle;
use hopsim_proto::{Failure, Loss};

use super::{Frame, LinkEvent};

/// Events that each take the same time to reach the layer above, and so need no sorting.
pub(super) struct Outbox {
    delay: Time,
    events: VecDeque<(Time, LinkEvent)>,
    /// A list for each [`LinkEvent::Received`], and lists that are not in use.
    receivers: VecDeque<Vec<NodeId>>,
    spare: Vec<Vec<NodeId>>,
}

impl Outbox {
    pub(super) fn new(delay: Time) -> Self {
        Self { delay, events: VecDeque::new(), receivers: VecDeque::new(), spare: Vec::new() }
    }

    pub(super) fn post(&mut self, now: Time, event: LinkEvent) {
        self.events.push_back((now + self.delay, event));
    }

    /// Reports that `receivers` heard the frame, unless there are none.
    pub(super) fn post_received(
        &mut self,
        now: Time,
        from: NodeId,
        frame: Frame,
        receivers: &[NodeId],
    ) {
        if !receivers.is_empty() {
            let mut list = self.spare.pop().unwrap_or_default();
            list.clear();
            list.extend_from_slice(receivers);
            self.receivers.push_back(list);
            self.post(now, LinkEvent::Received { from, frame });
        }
    }

    /// Reports a frame that is sent once: who heard it, and whether its addressee did.
    pub(super) fn post_outcome(
        &mut self,
        now: Time,
        from: NodeId,
        frame: Frame,
        receivers: &[NodeId],
    ) {
        self.post_received(now, from, frame, receivers);
        let (packet, missed) = (frame.packet, frame.to.filter(|to| !receivers.contains(to)));
        let returned = |to| LinkEvent::Returned { from, to, packet, why: Failure::NoAnswer };
        self.post(now, missed.map_or(LinkEvent::Finished(packet), returned));
    }

    /// Hands back the frames in the `queue` of `from` that are for `to`.
    pub(super) fn post_recalled(
        &mut self,
        now: Time,
        from: NodeId,
        to: NodeId,
        queue: &mut VecDeque<Frame>,
    ) {
        for frame in queue.iter().filter(|frame| frame.to == Some(to)) {
            self.post(
                now,
                LinkEvent::Returned { from, to, packet: frame.packet, why: Failure::Recalled },
            );
        }
        queue.retain(|frame| frame.to != Some(to));
    }

    /// Drops the packets of a node that has gone off.
    pub(super) fn post_node_down(
        &mut self,
        now: Time,
        packets: impl Iterator<Item = PacketHandle>,
    ) {
        packets.for_each(|packet| self.post(now, LinkEvent::Dropped(packet, Loss::NodeDown)));
    }

    pub(super) fn next_time(&self) -> Time {
        self.events.front().map_or(Time::NEVER, |(time, ..)| *time)
    }

    #[inline]
    pub(super) fn pop(&mut self, receivers: &mut Vec<NodeId>) -> Option<(Time, LinkEvent)> {
        if let (_, LinkEvent::Received { .. }) = self.events.front()? {
            self.spare.push(std::mem::replace(receivers, self.receivers.pop_front()?));
        }
        self.events.pop_front()
    }
}
