//! Ad hoc On-Demand Distance Vector routing: Perkins, Belding-Royer and Das, RFC 3561, 2003.
//!
//! This file sorts the inputs and forwards data. Section numbers are the RFC's, and
//! `docs/protocols/aodv.md` lists the departures from it.

mod discovery;
mod maintenance;
mod neighbours;
pub(super) mod packet;
pub(super) mod params;
pub(super) mod preset;
mod reply;
mod salvage;
pub(super) mod searches;
mod table;
#[cfg(test)]
mod tests;
mod wire;

use std::sync::Arc;

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Time};

use self::neighbours::Neighbours;
pub(crate) use self::packet::Payload;
use self::packet::{AodvPacket, Seq};
pub(crate) use self::params::AodvParams;
use self::params::Config;
use self::salvage::CoreHints;
use self::searches::{SearchTimer, Searches};
use self::table::Table;
use crate::driver::ProtocolFactory;
use crate::relay::{Dissemination, FloodTimer, Hop, RelayPacket, Scope};
use crate::toolkit::{BufferTimer, ExpiringMap, RateLimit, SendBuffer};
use crate::wire::Reader;
use crate::{
    Conduct, Context, Failure, KnownRoute, Loss, MacEvent, Message, Protocol, Screening, Setting,
};

/// A strategy that spreads AODV's requests.
pub(crate) trait Discovery: Dissemination<Payload = Payload> {}

impl<D: Dissemination<Payload = Payload>> Discovery for D {}

/// One AODV node, whose route requests are spread by `D`.
#[derive(Clone)]
pub(crate) struct Aodv<D> {
    config: Arc<Config>,
    strategy: D,
    seq: Seq,
    table: Table,
    searches: Searches,
    /// Routes that hellos showed to be broken, and until when a message may start their repair.
    repairable: ExpiringMap<NodeId, ()>,
    buffer: SendBuffer<Message>,
    neighbours: Neighbours,
    errors: RateLimit,
    core_hints: CoreHints,
    conduct: Conduct,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Timer {
    Flooded(FloodTimer),
    Search(NodeId),
    Repair(NodeId),
    Buffer(BufferTimer),
    Hello,
    HelloLoss(NodeId),
    ReplyAck(NodeId),
}

impl From<FloodTimer> for Timer {
    fn from(timer: FloodTimer) -> Self {
        Self::Flooded(timer)
    }
}

impl From<SearchTimer> for Timer {
    fn from(SearchTimer(destination): SearchTimer) -> Self {
        Self::Search(destination)
    }
}

impl From<BufferTimer> for Timer {
    fn from(timer: BufferTimer) -> Self {
        Self::Buffer(timer)
    }
}

type Cx<'a, D> = Context<'a, Aodv<D>>;

impl<D: Discovery> Aodv<D> {
    /// A blank node; `strategy` makes what spreads its requests.
    pub(crate) fn new(
        params: &AodvParams,
        strategy: &dyn Fn(&Setting) -> Result<D, Invalid>,
        setting: &Setting,
    ) -> Result<Self, Invalid> {
        let config = Config::new(params, setting);
        let strategy = strategy(&config.strategy_setting(setting))?;
        if params.salvage.is_some() && strategy.backbone().is_none() {
            let fix = "use `discovery = \"core\"`, or leave `salvage` out";
            return Err(Invalid::new("`salvage` needs the core", fix));
        }
        Ok(Self {
            strategy,
            seq: Seq(setting.last_number()),
            table: Table::new(config.delete_period, config.search.sweep),
            searches: Searches::default(),
            repairable: ExpiringMap::default(),
            buffer: SendBuffer::default(),
            neighbours: Neighbours::default(),
            errors: RateLimit::default(),
            core_hints: CoreHints::default(),
            conduct: Conduct::Honest,
            config: Arc::new(config),
        })
    }

    pub(crate) fn factory(self) -> ProtocolFactory {
        let (extent, buffer) = (self.strategy.extent(), self.config.params.buffer_messages);
        let mut factory = ProtocolFactory::new(self);
        factory.capacity.messages = buffer as usize;
        (factory.extent, factory.can_be_misled) = (extent, true);
        factory
    }

    #[inline]
    fn receive_flooded(&mut self, cx: &mut Cx<'_, D>, hop: Hop, packet: &RelayPacket<D>) {
        match packet {
            RelayPacket::Copy(copy) => match &copy.payload {
                Payload::Request(request) => self.receive_request(cx, hop, copy, request),
                Payload::Broadcast(message) => self.strategy.hear_message(cx, hop, copy, message),
            },
            RelayPacket::Control(_) if hop.meant_for.is_some() => {}
            RelayPacket::Control(control) => self.strategy.control(cx, hop.from, control),
        }
    }

    fn receive_data(&mut self, cx: &mut Cx<'_, D>, from: NodeId, message: Message) {
        let Some(destination) = message.destination else { return };
        let now = cx.now();
        self.note_data(cx);
        if !self.config.rules.keeps_only_asked_routes {
            // Section 6.2 renews the way back too, but only a way that this packet has proved.
            self.renew(message.source, from, now);
            self.renew(from, from, now);
            if let Some(route) = self.table.active(destination, now) {
                route.add_precursor(from);
            }
        }
        if destination == cx.id() {
            cx.deliver(message);
        } else if self.conduct == Conduct::AttractsRoutes {
            // It has no route, and must not say so.
            cx.lose(&message, Loss::Blackhole);
        } else if self.config.rules.tolerates_loops
            && (message.source == cx.id() || message.hops >= self.config.params.net_diameter.into())
        {
            cx.lose(&message, Loss::HopLimit);
        } else if message.hops >= self.config.data_ttl() {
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
            Some(to) if message.source == cx.id() || self.is_repairing(to, cx.now()) => {
                self.hold(cx, message);
                self.search(cx, to);
                Ok(())
            }
            Some(to) if self.repairable.remove(cx.now(), &to).is_some() => {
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
        if !self.config.rules.keeps_only_asked_routes {
            self.renew(next_hop, next_hop, now);
            // The next hop will renew its way back, through this node.
            self.table.remember(message.source, now);
        }
        self.note_data(cx);
        self.watch(cx, next_hop);
        if delay == Time::ZERO {
            self.strategy.before_data(cx, next_hop);
        }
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
        self.strategy.is_promiscuous()
    }

    fn start(&mut self, cx: &mut Cx<'_, D>) {
        self.conduct = cx.conduct();
        self.strategy.start(cx);
    }

    fn inherit(&mut self, old: &mut Self) {
        self.seq = old.seq;
        self.strategy.inherit(&old.strategy);
    }

    fn send(&mut self, cx: &mut Cx<'_, D>, message: Message) {
        match message.destination {
            None => self.strategy.originate(cx, message.into(), Scope::EVERYWHERE),
            Some(to) if to == cx.id() => cx.deliver(message),
            Some(_) => {
                self.route(cx, message).unwrap_or_else(|message| cx.lose(&message, Loss::NoRoute))
            }
        }
    }

    fn receive(&mut self, cx: &mut Cx<'_, D>, from: NodeId, packet: &AodvPacket<D>) {
        self.note_heard(from, cx.now());
        self.strategy.note_heard(cx.now(), from);
        match packet {
            AodvPacket::Data(message) => self.receive_data(cx, from, message.one_hop_on()),
            AodvPacket::Flooded(packet) => self.receive_flooded(cx, Hop::from(from), packet),
            AodvPacket::Salvaged(salvaged) => self.receive_salvaged(cx, salvaged),
            AodvPacket::Reply(reply) => self.receive_reply(cx, from, reply),
            AodvPacket::ReplyAck => self.neighbours.note_ack(from),
            AodvPacket::Error(error) => self.receive_error(cx, from, error),
            &AodvPacket::Hello { seq, lifetime } => self.receive_hello(cx, from, seq, lifetime),
        }
    }

    fn overhear(&mut self, cx: &mut Cx<'_, D>, from: NodeId, to: NodeId, packet: &AodvPacket<D>) {
        self.strategy.note_heard(cx.now(), from);
        match packet {
            AodvPacket::Flooded(packet) => {
                self.receive_flooded(cx, Hop { from, meant_for: Some(to) }, packet)
            }
            AodvPacket::Reply(reply) => self.note_core_hint(cx, from, reply),
            _ => {}
        }
    }

    fn screen(
        &mut self,
        now: Time,
        own: NodeId,
        event: MacEvent,
        packet: &AodvPacket<D>,
    ) -> Screening {
        match packet {
            AodvPacket::Flooded(RelayPacket::Copy(copy)) => {
                self.strategy.screen(now, own, event, copy)
            }
            _ => Screening::Proceed,
        }
    }

    fn timeout(&mut self, cx: &mut Cx<'_, D>, timer: Timer) {
        match timer {
            Timer::Flooded(timer) => self.strategy.timeout(cx, timer),
            Timer::Search(destination) => self.continue_search(cx, destination),
            Timer::Repair(destination) => {
                if let Some(route) = self.table.get(destination, cx.now()) {
                    route.end_repair();
                }
            }
            Timer::Buffer(timer) => self.buffer.timeout(cx, timer),
            Timer::Hello => self.say_hello(cx),
            Timer::HelloLoss(neighbour) => self.check_silence(cx, neighbour),
            Timer::ReplyAck(neighbour) => self.check_ack(cx, neighbour),
        }
    }

    fn undelivered(&mut self, cx: &mut Cx<'_, D>, to: NodeId, packet: AodvPacket<D>, why: Failure) {
        self.take_back(cx, to, packet, why);
    }

    fn read_packet(&self, bytes: Reader<'_>) -> Option<AodvPacket<D>> {
        AodvPacket::read(bytes, &self.strategy)
    }

    fn routes(&self, now: Time, _: NodeId, visit: &mut dyn FnMut(KnownRoute)) {
        self.table.listing(now).for_each(visit);
    }

    fn prefetch(&self) {
        self.strategy.prefetch();
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.buffer.messages().for_each(&mut *visit);
        self.strategy.held(visit);
    }
}
