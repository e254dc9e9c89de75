//! Optimized Link State Routing: Clausen and Jacquet, RFC 3626, 2003.
//!
//! This file sorts the inputs and forwards data. Section numbers are the RFC's, and
//! `docs/protocols/olsr.md` lists the departures from it.

mod emit;
mod neighbours;
mod packet;
mod params;
mod routes;
#[cfg(test)]
mod tests;
mod topology;
mod tuples;
mod wire;

use std::sync::Arc;

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Time};

use self::emit::Outbox;
use self::neighbours::Neighbours;
use self::packet::{Body, ControlMessage, OlsrPacket};
use self::params::{Config, OlsrParams};
use self::routes::{Knowledge, Routes};
use self::topology::Topology;
use crate::{Conduct, Configure, Context, Failure, KnownRoute, Loss, Message, Protocol, Setting};

/// The IP TTL that data starts with. Stale link state can make a loop for a while.
const DATA_TTL: u32 = 64;

/// One OLSR node.
#[derive(Clone)]
pub(crate) struct Olsr {
    config: Arc<Config>,
    neighbours: Neighbours,
    /// As the last HELLO named them.
    mprs: Vec<NodeId>,
    topology: Topology,
    routes: Routes,
    outbox: Outbox,
    conduct: Conduct,
}

pub(crate) enum Timer {
    Hello,
    Tc,
    Flush,
}

type Cx<'a> = Context<'a, Olsr>;

impl Configure for Olsr {
    const NAME: &'static str = "olsr";
    const HEEDS_CONDUCT: bool = true;
    type Params = OlsrParams;

    fn new(params: OlsrParams, setting: &Setting) -> Result<Self, Invalid> {
        let mut outbox = Outbox::default();
        (outbox.message_seq, outbox.ansn) = (setting.last_number(), setting.last_number() as u16);
        Ok(Self {
            config: Arc::new(Config::new(params, setting)?),
            neighbours: Neighbours::default(),
            mprs: Vec::new(),
            topology: Topology::default(),
            routes: Routes::default(),
            outbox,
            conduct: Conduct::Honest,
        })
    }
}

impl Olsr {
    fn knowledge(&self, now: Time, own: NodeId) -> Knowledge<'_> {
        Knowledge { own, now, neighbours: &self.neighbours, topology: &self.topology }
    }

    /// Section 3.4, with its default forwarding algorithm.
    #[inline]
    fn receive_control(&mut self, cx: &mut Cx<'_>, from: NodeId, message: &ControlMessage) {
        if message.ttl == 0 || message.originator == cx.id() {
            return;
        }
        let (now, until) = (cx.now(), cx.now() + message.validity.time());
        let has_changed = match &message.body {
            Body::Hello(hello) => {
                let hold_time = self.config.neighbour_hold.time();
                self.neighbours.hear([cx.id(), from], hello, [now, until], hold_time)
            }
            Body::Tc(tc) => {
                let originator = self.topology.originator(message.originator);
                if originator.has_seen(now, message.seq) {
                    return;
                }
                let Some(link) = self.neighbours.get_symmetric(now, from) else { return };
                originator.note_seen(now, message.seq, now + self.config.duplicate_hold);
                let has_changed = originator.hear(now, tc, until);
                if link.is_selector(now) && message.ttl > 1 {
                    self.forward(cx, message);
                }
                has_changed
            }
        };
        if has_changed {
            self.routes.invalidate();
        }
    }

    fn route(&mut self, cx: &mut Cx<'_>, message: Message, otherwise: Loss) {
        let Self { neighbours, topology, .. } = self;
        let known = Knowledge { own: cx.id(), now: cx.now(), neighbours, topology };
        match message.destination.and_then(|to| self.routes.next_hop(known, to)) {
            Some(next_hop) => cx.unicast(next_hop, OlsrPacket::Data(message)),
            None => cx.lose(&message, otherwise),
        }
    }

    fn receive_data(&mut self, cx: &mut Cx<'_>, message: Message) {
        if message.destination == Some(cx.id()) {
            cx.deliver(message);
        } else if self.conduct == Conduct::AttractsRoutes {
            cx.lose(&message, Loss::Blackhole);
        } else if message.hops >= DATA_TTL {
            cx.lose(&message, Loss::HopLimit);
        } else {
            self.route(cx, message, Loss::NoRoute);
        }
    }
}

impl Protocol for Olsr {
    type Packet = OlsrPacket;
    type Timer = Timer;

    fn start(&mut self, cx: &mut Cx<'_>) {
        self.conduct = cx.conduct();
        let params = &self.config.params;
        for (interval, timer) in
            [(params.hello_interval, Timer::Hello), (params.tc_interval, Timer::Tc)]
        {
            let first = cx.now() + cx.rng().time_below(interval);
            cx.wake_at(first, timer);
        }
    }

    fn inherit(&mut self, old: &mut Self) {
        (self.outbox.message_seq, self.outbox.ansn) = (old.outbox.message_seq, old.outbox.ansn);
    }

    fn send(&mut self, cx: &mut Cx<'_>, message: Message) {
        self.route(cx, message, Loss::NoRoute);
    }

    #[inline]
    fn receive(&mut self, cx: &mut Cx<'_>, from: NodeId, packet: &OlsrPacket) {
        match packet {
            OlsrPacket::Data(message) => self.receive_data(cx, message.one_hop_on()),
            OlsrPacket::Control { messages, .. } => {
                messages.iter().for_each(|message| self.receive_control(cx, from, message));
            }
        }
    }

    fn timeout(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match timer {
            Timer::Hello => self.send_hello(cx),
            Timer::Tc => self.send_tc(cx),
            Timer::Flush if self.outbox.due.is_some_and(|due| due <= cx.now()) => self.flush(cx),
            Timer::Flush => {}
        }
    }

    fn undelivered(&mut self, cx: &mut Cx<'_>, to: NodeId, packet: OlsrPacket, why: Failure) {
        let OlsrPacket::Data(message) = packet else { return };
        if !self.config.params.link_feedback || !(why.is_break() || why == Failure::Recalled) {
            return cx.lose(&message, Loss::LinkBreak);
        }
        if why.is_break() {
            self.neighbours.lose(to);
            self.routes.invalidate();
            cx.recall(to);
        }
        self.route(cx, message, Loss::LinkBreak);
    }

    fn routes(&self, now: Time, own: NodeId, visit: &mut dyn FnMut(KnownRoute)) {
        Routes::all(self.knowledge(now, own)).into_iter().for_each(visit);
    }
}
