//! Making HELLO and TC messages, and packing messages into packets (sections 3.5, 6.2 and 9.3).

use hopsim_base::{NodeId, Time};
use smallvec::SmallVec;

use super::neighbours::Link;
use super::packet::{Body, ControlMessage, Hello, LinkCode, OlsrPacket, Tc};
use super::routes::Routes;
use super::wire::{MESSAGE_OVERHEAD, PACKET_HEADERS, TimeCode};
use super::{Cx, Olsr, Timer};
use crate::Conduct;
use crate::toolkit::{WILL_ALWAYS, WILL_NEVER};

/// What a node has advertised, and has yet to send.
#[derive(Clone, Default)]
pub(super) struct Outbox {
    pub(super) message_seq: u32,
    pub(super) ansn: u16,
    packet_seq: u16,
    advertised: Vec<NodeId>,
    /// Empty TC messages go out until then, to cancel the earlier ones.
    advertises_until: Time,
    queue: Vec<ControlMessage>,
    /// When the queue is sent, if it has anything.
    pub(super) due: Option<Time>,
}

impl Olsr {
    /// Sets `timer` for the end of `interval`, less some jitter.
    fn repeat(&self, cx: &mut Cx<'_>, interval: Time, timer: Timer) {
        let jitter = cx.rng().time_below(self.config.max_jitter);
        cx.wake_at(cx.now() + interval - jitter, timer);
    }

    pub(super) fn send_hello(&mut self, cx: &mut Cx<'_>) {
        let (now, params) = (cx.now(), &self.config.params);
        self.mprs = self.neighbours.mprs(now, cx.id());
        let mut links = self.neighbours.listing(now, &self.mprs);
        let willingness = match self.conduct {
            Conduct::Honest => params.willingness,
            Conduct::AvoidsRoutes => WILL_NEVER,
            Conduct::AttractsRoutes => {
                links.extend(
                    self.known_nodes(cx).into_iter().map(|node| (node, LinkCode::SYMMETRIC)),
                );
                links.sort_by_key(|link| link.0);
                links.dedup_by_key(|link| link.0);
                WILL_ALWAYS
            }
        };
        let (interval, validity) = (self.config.hello_interval, self.config.neighbour_hold);
        for part in self.parts(&links) {
            let hello = Hello { interval, willingness, links: part.into() };
            self.originate(cx, validity, 1, Body::Hello(hello));
        }
        self.flush(cx);
        self.repeat(cx, self.config.params.hello_interval, Timer::Hello);
    }

    pub(super) fn send_tc(&mut self, cx: &mut Cx<'_>) {
        let (now, validity) = (cx.now(), self.config.topology_hold);
        let redundancy = self.config.params.tc_redundancy;
        let is_listed = |(id, link): &(NodeId, &Link)| {
            link.is_selector(now) || redundancy == 1 && self.mprs.contains(id) || redundancy == 2
        };
        let advertised = match self.conduct {
            Conduct::AttractsRoutes => self.known_nodes(cx),
            _ => self.neighbours.symmetric(now).filter(is_listed).map(|(id, _)| id).collect(),
        };
        if advertised != self.outbox.advertised {
            self.outbox.ansn = self.outbox.ansn.wrapping_add(1);
        }
        if !advertised.is_empty() {
            self.outbox.advertises_until = now + validity.time();
        }
        if now < self.outbox.advertises_until {
            for part in self.parts(&advertised) {
                let tc = Tc { ansn: self.outbox.ansn, neighbours: part.into() };
                self.originate(cx, validity, u8::MAX, Body::Tc(tc));
            }
            self.flush(cx);
        }
        self.outbox.advertised = advertised;
        self.topology.expire(now);
        self.repeat(cx, self.config.params.tc_interval, Timer::Tc);
    }

    /// Every node that a black hole has heard of, in order.
    fn known_nodes(&self, cx: &Cx<'_>) -> Vec<NodeId> {
        let routes = Routes::all(self.knowledge(cx.now(), cx.id()));
        let mut nodes = Vec::from_iter(routes.iter().map(|route| route.destination));
        nodes.extend(self.topology.originators());
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// `addresses` in parts that each fit a packet. There is a part even if there are none.
    fn parts<'a, T>(&self, addresses: &'a [T]) -> impl Iterator<Item = &'a [T]> + use<'a, T> {
        let most = (self.config.max_packet - PACKET_HEADERS - MESSAGE_OVERHEAD) / 4;
        addresses.chunks(most as usize).chain(addresses.is_empty().then_some(addresses))
    }

    fn originate(&mut self, cx: &mut Cx<'_>, validity: TimeCode, ttl: u8, body: Body) {
        let seq = cx.advance_number(&mut self.outbox.message_seq, 1) as u16;
        let message = ControlMessage { originator: cx.id(), seq, validity, ttl, hops: 0, body };
        self.outbox.queue.push(message);
    }

    /// Sends `message` on after some jitter, or with any other that goes sooner.
    pub(super) fn forward(&mut self, cx: &mut Cx<'_>, message: &ControlMessage) {
        let (ttl, hops) = (message.ttl - 1, message.hops.saturating_add(1));
        self.outbox.queue.push(ControlMessage { ttl, hops, ..message.clone() });
        if self.outbox.due.is_none() {
            let due = cx.now() + cx.rng().time_below(self.config.max_jitter);
            self.outbox.due = Some(due);
            cx.wake_at(due, Timer::Flush);
        }
    }

    pub(super) fn flush(&mut self, cx: &mut Cx<'_>) {
        let outbox = &mut self.outbox;
        outbox.due = None;
        let mut queue = outbox.queue.drain(..).peekable();
        while let Some(first) = queue.next() {
            let mut bytes = PACKET_HEADERS + first.bytes();
            let mut messages = SmallVec::from_buf([first]);
            while let Some(next) =
                queue.next_if(|next| bytes + next.bytes() <= self.config.max_packet)
            {
                bytes += next.bytes();
                messages.push(next);
            }
            outbox.packet_seq = outbox.packet_seq.wrapping_add(1);
            cx.broadcast(OlsrPacket::Control { seq: outbox.packet_seq, messages });
        }
    }
}
