//! What a node knows of its links: hellos, and the blacklist (sections 6.8 to 6.10).

use hopsim_base::{NodeId, Time};

use super::packet::{AodvPacket, Seq};
use super::table::Offer;
use super::{Aodv, Cx, Discovery, Timer};
use crate::toolkit::NeighbourTable;

/// An acknowledgement may take this much longer than a hop there and a hop back.
const ACK_MARGIN: Time = Time::from_millis(10);

#[derive(Clone, Default)]
pub(super) struct Neighbours {
    /// Those whose silence would mean a broken link, and by when each must be heard again.
    watched: NeighbourTable<()>,
    /// Those that a reply did not reach, and until when their requests are ignored.
    blacklist: NeighbourTable<()>,
    /// Those that owe an acknowledgement, and by when.
    unacknowledged: NeighbourTable<()>,
    /// While this node is on an active route and so says hello: until when.
    active_until: Option<Time>,
}

impl Neighbours {
    /// Even a late acknowledgement proves that the link works both ways.
    pub(super) fn note_ack(&mut self, neighbour: NodeId) {
        self.unacknowledged.remove(neighbour);
        self.blacklist.remove(neighbour);
    }

    #[inline]
    pub(super) fn is_blacklisted(&self, neighbour: NodeId, now: Time) -> bool {
        self.blacklist.expiry(neighbour).is_some_and(|until| now < until)
    }
}

impl<D: Discovery> Aodv<D> {
    #[inline]
    pub(super) fn note_heard(&mut self, neighbour: NodeId, now: Time) {
        if !self.neighbours.watched.is_empty() {
            self.neighbours.watched.renew(neighbour, now + self.config.hello_timeout);
        }
    }

    pub(super) fn blacklist(&mut self, cx: &Cx<'_, D>, neighbour: NodeId) {
        if self.config.blacklist_timeout > Time::ZERO {
            self.neighbours.blacklist.expire(cx.now());
            self.neighbours.blacklist.insert(
                neighbour,
                cx.now() + self.config.blacklist_timeout,
                (),
            );
        }
    }

    pub(super) fn expect_ack(&mut self, cx: &mut Cx<'_, D>, neighbour: NodeId) {
        if !self.neighbours.unacknowledged.contains(neighbour) {
            let deadline = cx.now() + self.config.params.node_traversal_time * 2 + ACK_MARGIN;
            cx.wake_at(deadline, Timer::ReplyAck(neighbour));
            self.neighbours.unacknowledged.insert(neighbour, deadline, ());
        }
    }

    pub(super) fn check_ack(&mut self, cx: &mut Cx<'_, D>, neighbour: NodeId) {
        if self
            .neighbours
            .unacknowledged
            .expiry(neighbour)
            .is_some_and(|deadline| deadline <= cx.now())
        {
            self.neighbours.unacknowledged.remove(neighbour);
            self.blacklist(cx, neighbour);
            self.lose_link(cx, neighbour);
        }
    }

    /// This node is on an active route, so it starts or keeps saying hello.
    pub(super) fn note_data(&mut self, cx: &mut Cx<'_, D>) {
        let until = cx.now() + self.config.params.active_route_timeout;
        if self.config.uses_hellos() && self.neighbours.active_until.replace(until).is_none() {
            self.schedule_hello(cx, self.strategy.last_sent());
        }
    }

    pub(super) fn say_hello(&mut self, cx: &mut Cx<'_, D>) {
        let now = cx.now();
        if self.neighbours.active_until.take_if(|until| *until <= now).is_some() {
            return;
        }
        // Any other broadcast does a hello's job.
        let earliest = |sent| sent + self.config.params.hello_interval - self.hello_jitter();
        match self.strategy.last_sent().filter(|&sent| now < earliest(sent)) {
            None => {
                cx.broadcast(AodvPacket::Hello {
                    seq: self.seq,
                    lifetime: self.config.hello_timeout,
                });
                self.schedule_hello(cx, Some(now));
            }
            recent => self.schedule_hello(cx, recent),
        }
    }

    /// A little early and never late, so that one lost hello is no break.
    fn schedule_hello(&self, cx: &mut Cx<'_, D>, last_broadcast: Option<Time>) {
        let due =
            last_broadcast.map_or(Time::ZERO, |sent| sent + self.config.params.hello_interval);
        let earliest = (due - self.hello_jitter()).max(cx.now());
        let time = earliest + cx.rng().time_below(self.hello_jitter());
        cx.wake_at(time, Timer::Hello);
    }

    fn hello_jitter(&self) -> Time {
        self.config.params.hello_interval.scaled(0.1)
    }

    pub(super) fn receive_hello(
        &mut self,
        cx: &mut Cx<'_, D>,
        from: NodeId,
        seq: Seq,
        lifetime: Time,
    ) {
        let (now, until) = (cx.now(), cx.now() + lifetime);
        if !self.neighbours.is_blacklisted(from, now) {
            self.table.offer(from, Offer { next_hop: from, hops: 1, seq, until }, now);
            self.table.heard(from, until, now);
            self.watch(cx, from);
            self.found(cx, from);
        }
    }

    /// From now on, silence from `neighbour` means that the link is broken.
    pub(super) fn watch(&mut self, cx: &mut Cx<'_, D>, neighbour: NodeId) {
        if self.config.uses_hellos() && !self.neighbours.watched.contains(neighbour) {
            let deadline = cx.now() + self.config.hello_timeout;
            cx.wake_at(deadline, Timer::HelloLoss(neighbour));
            self.neighbours.watched.insert(neighbour, deadline, ());
        }
    }

    pub(super) fn check_silence(&mut self, cx: &mut Cx<'_, D>, neighbour: NodeId) {
        let Some(deadline) = self.neighbours.watched.expiry(neighbour) else { return };
        if cx.now() < deadline {
            return cx.wake_at(deadline, Timer::HelloLoss(neighbour));
        }
        self.neighbours.watched.remove(neighbour);
        self.lose_silent_link(cx, neighbour);
    }
}
