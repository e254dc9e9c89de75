//! Ad hoc On-Demand Distance Vector routing: Perkins, Belding-Royer and Das, RFC 3561, 2003.
//!
//! This file sorts the inputs and forwards data. Section numbers are the RFC's, and
//! `docs/protocols/aodv.md` lists the departures from it.

mod answer;
mod breaks;
mod neighbours;
mod packet;
mod params;
mod salvage;
mod search;
mod table;
#[cfg(test)]
mod tests;
mod wire;

use std::sync::Arc;

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Time};

use self::neighbours::Neighbours;
pub(crate) use self::packet::Cargo;
use self::packet::{AodvPacket, Seq};
pub(crate) use self::params::AodvParams;
use self::params::Config;
use self::salvage::Leads;
use self::search::Searches;
use self::table::Table;
use super::rate_limit::RateLimit;
use super::send_buffer::{BufferTimer, SendBuffer};
use crate::driver::ProtocolFactory;
use crate::relay::{Hop, RelayPacket, Scope, SpreadTimer, Spreading};
use crate::{Context, Failure, KnownRoute, Loss, Message, Protocol, Setting};

/// The IP TTL that data starts with, unless the network is wider.
const DATA_TTL: u32 = 64;

/// A strategy that spreads AODV's requests.
pub(crate) trait Discovery: Spreading<Cargo = Cargo> {}

impl<D: Spreading<Cargo = Cargo>> Discovery for D {}

/// One AODV node, whose route requests are spread by `D`.
#[derive(Clone)]
pub(crate) struct Aodv<D> {
    config: Arc<Config>,
    spreader: D,
    seq: Seq,
    table: Table,
    searches: Searches,
    buffer: SendBuffer<Message>,
    neighbours: Neighbours,
    errors: RateLimit,
    leads: Leads,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Timer {
    Spread(SpreadTimer),
    Search(NodeId),
    Buffer(BufferTimer),
    Hello,
    MissReason(NodeId),
    ReplyAck(NodeId),
}

impl From<SpreadTimer> for Timer {
    fn from(timer: SpreadTimer) -> Self {
        Self::Spread(timer)
    }
}

impl From<BufferTimer> for Timer {
    fn from(timer: BufferTimer) -> Self {
        Self::Buffer(timer)
    }
}

type Cx<'a, D> = Context<'a, Aodv<D>>;

impl<D: Discovery> Aodv<D> {
    /// A blank node; `discovery` holds the keys of strategy `D`.
    pub(crate) fn new(
        params: &AodvParams,
        discovery: &toml::Table,
        setting: &Setting,
    ) -> Result<Self, Invalid> {
        let config = Config::new(params, setting);
        let mut setting = setting.for_requests();
        (setting.hop_time, setting.jitter) = (params.node_traversal_time, config.jitter);
        setting.memory = config.path_discovery_time().max(setting.least_memory);
        Ok(Self {
            spreader: D::new(discovery, &setting)?,
            seq: Seq(setting.last_number()),
            table: Table::new(config.delete_period),
            searches: Searches::default(),
            buffer: SendBuffer::default(),
            neighbours: Neighbours::default(),
            errors: RateLimit::default(),
            leads: Leads::default(),
            config: Arc::new(config),
        })
    }

    pub(crate) fn recipe(self) -> ProtocolFactory {
        let extent = self.spreader.extent();
        let mut recipe = ProtocolFactory::new(self);
        recipe.extent = extent;
        recipe
    }

    #[inline]
    fn receive_spread(&mut self, cx: &mut Cx<'_, D>, hop: Hop, packet: &RelayPacket<D>) {
        match packet {
            RelayPacket::Copy(copy) => match &copy.cargo {
                Cargo::Request(request) => self.receive_request(cx, hop, copy, request),
                Cargo::Broadcast(message) => self.spreader.hear_message(cx, hop, copy, message),
            },
            RelayPacket::Signal(_) if hop.meant_for.is_some() => {}
            RelayPacket::Signal(signal) => self.spreader.signal(cx, hop.from, signal),
        }
    }

    fn receive_data(&mut self, cx: &mut Cx<'_, D>, from: NodeId, message: Message) {
        let Some(destination) = message.destination else { return };
        let now = cx.now();
        self.note_data(cx);
        if !self.config.like_ns2() {
            // Section 6.2 renews the way back too, but only a way that this packet has proved.
            self.renew(message.source, from, now);
            self.renew(from, from, now);
            if let Some(route) = self.table.active(destination, now) {
                route.add_precursor(from);
            }
        }
        if destination == cx.id() {
            cx.deliver(message);
        } else if message.hops >= DATA_TTL.max(self.config.params.net_diameter.into()) {
            cx.lose(&message, Loss::HopLimit);
            self.abandon_route(cx, destination);
        } else if let Err(message) = self.route(cx, message) {
            self.salvage(cx, message, Loss::NoRoute);
            self.report_no_route(cx, from, destination);
        }
    }

    /// Forwards a unicast `message`, or buffers it if this node will look for its route.
    fn route(&mut self, cx: &mut Cx<'_, D>, message: Message) -> Result<(), Message> {
        self.search_ring_zero(cx, &message);
        let Err(message) = self.forward(cx, message, Time::ZERO) else { return Ok(()) };
        match message.destination {
            Some(to) if message.source == cx.id() || self.searches.is_repairing(to) => {
                self.hold(cx, message);
                self.search(cx, to);
                Ok(())
            }
            Some(to) if self.searches.take_repairable(to, cx.now()) => {
                self.repair(cx, to, message);
                Ok(())
            }
            _ => Err(message),
        }
    }

    /// Sends `message` along its active route after `delay`, or gives it back.
    fn forward(
        &mut self,
        cx: &mut Cx<'_, D>,
        message: Message,
        delay: Time,
    ) -> Result<(), Message> {
        let now = cx.now();
        let Some(route) = message.destination.and_then(|to| self.table.active(to, now)) else {
            return Err(message);
        };
        route.keep_until(now + self.config.params.active_route_timeout);
        let next_hop = route.next_hop();
        if !self.config.like_ns2() {
            self.renew(next_hop, next_hop, now);
            // The next hop will renew its way back, through this node.
            self.table.remember(message.source, now);
        }
        self.note_data(cx);
        self.watch(cx, next_hop);
        self.spreader.before_data(cx);
        cx.transmit_after(delay, Some(next_hop), AodvPacket::Data(message));
        Ok(())
    }

    fn hold(&mut self, cx: &mut Cx<'_, D>, message: Message) {
        let params = &self.config.params;
        self.buffer.push(cx, message, params.buffer_messages, params.buffer_timeout);
    }

    /// Renews the route to `destination` if it is active and leads through `next_hop`.
    fn renew(&mut self, destination: NodeId, next_hop: NodeId, now: Time) {
        if let Some(route) =
            self.table.active(destination, now).filter(|route| route.next_hop() == next_hop)
        {
            route.keep_until(now + self.config.params.active_route_timeout);
        }
    }
}

impl<D: Discovery> Protocol for Aodv<D> {
    type Packet = AodvPacket<D>;
    type Timer = Timer;

    fn is_promiscuous(&self) -> bool {
        self.spreader.is_promiscuous()
    }

    fn start(&mut self, cx: &mut Cx<'_, D>) {
        self.spreader.start(cx);
    }

    fn send(&mut self, cx: &mut Cx<'_, D>, message: Message) {
        match message.destination {
            None => self.spreader.originate(cx, message.into(), Scope::EVERYWHERE),
            Some(to) if to == cx.id() => cx.deliver(message),
            Some(_) => {
                self.route(cx, message).unwrap_or_else(|message| cx.lose(&message, Loss::NoRoute))
            }
        }
    }

    fn receive(&mut self, cx: &mut Cx<'_, D>, from: NodeId, packet: &AodvPacket<D>) {
        self.neighbours.note_heard(from, cx.now());
        match packet {
            AodvPacket::Data(message) => self.receive_data(cx, from, message.one_hop_on()),
            AodvPacket::Spread(packet) => self.receive_spread(cx, Hop::from(from), packet),
            AodvPacket::Salvaged(salvaged) => self.receive_salvaged(cx, salvaged),
            AodvPacket::Reply(reply) => self.receive_reply(cx, from, reply),
            AodvPacket::ReplyAck => self.neighbours.note_ack(from),
            AodvPacket::Error(error) => self.receive_error(cx, from, error),
            &AodvPacket::Hello { seq, lifetime } => self.receive_hello(cx, from, seq, lifetime),
        }
    }

    fn overhear(&mut self, cx: &mut Cx<'_, D>, from: NodeId, to: NodeId, packet: &AodvPacket<D>) {
        match packet {
            AodvPacket::Spread(packet) => {
                self.receive_spread(cx, Hop { from, meant_for: Some(to) }, packet)
            }
            AodvPacket::Reply(reply) => self.note_lead(cx, from, reply),
            _ => {}
        }
    }

    fn declines(&self, now: Time, own: NodeId, from: NodeId, packet: &AodvPacket<D>) -> bool {
        matches!(packet, AodvPacket::Spread(RelayPacket::Copy(copy)) if self.spreader.declines(now, own, from, copy))
    }

    fn timeout(&mut self, cx: &mut Cx<'_, D>, timer: Timer) {
        match timer {
            Timer::Spread(timer) => self.spreader.timeout(cx, timer),
            Timer::Search(destination) => self.continue_search(cx, destination),
            Timer::Buffer(timer) => self.buffer.timeout(cx, timer),
            Timer::Hello => self.say_hello(cx),
            Timer::MissReason(neighbour) => self.check_silence(cx, neighbour),
            Timer::ReplyAck(neighbour) => self.check_ack(cx, neighbour),
        }
    }

    fn undelivered(&mut self, cx: &mut Cx<'_, D>, to: NodeId, packet: AodvPacket<D>, why: Failure) {
        self.take_back(cx, to, packet, why);
    }

    fn routes(&self, now: Time, _: NodeId, visit: &mut dyn FnMut(KnownRoute)) {
        self.table.listing(now).for_each(visit);
    }

    fn prefetch(&self) {
        self.spreader.prefetch();
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.buffer.messages().for_each(&mut *visit);
        self.spreader.held(visit);
    }
}
