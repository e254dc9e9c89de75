//! Ad hoc On-demand Multipath Distance Vector routing: Marina and Das, "On-demand Multipath Distance
//! Vector Routing in Ad Hoc Networks", 2001.
//!
//! It has AODV's packets, searches and send buffer, and a table of its own. This file sorts the inputs
//! and forwards data.

mod discovery;
mod maintenance;
mod params;
mod preset;
mod table;
#[cfg(test)]
pub(super) mod tests;

use std::sync::Arc;

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Time};

use self::discovery::Answered;
pub(crate) use self::params::AomdvParams;
use self::params::Config;
use self::table::Table;
use super::aodv::Discovery;
use super::aodv::packet::{AodvPacket, Payload, Seq};
use super::aodv::searches::{SearchTimer, Searches};
use crate::driver::ProtocolFactory;
use crate::relay::{FloodTimer, Hop, RelayPacket, Scope};
use crate::toolkit::{
    BroadcastId, BufferTimer, ExpiringMap, NeighbourTable, RateLimit, SendBuffer,
};
use crate::wire::Reader;
use crate::{
    Conduct, Context, Failure, KnownRoute, Loss, MacEvent, Message, Protocol, Screening, Setting,
};

/// One AOMDV node, whose route requests are spread by `D`.
#[derive(Clone)]
pub(crate) struct Aomdv<D> {
    config: Arc<Config>,
    strategy: D,
    seq: Seq,
    table: Table,
    searches: Searches,
    answered: ExpiringMap<BroadcastId, Answered>,
    buffer: SendBuffer<Message>,
    /// With hellos: by when each must be heard again.
    neighbours: NeighbourTable<()>,
    errors: RateLimit,
    conduct: Conduct,
}

pub(crate) enum Timer {
    Flooded(FloodTimer),
    Search(SearchTimer),
    Buffer(BufferTimer),
    Hello,
    Silence(NodeId),
}

impl From<FloodTimer> for Timer {
    fn from(timer: FloodTimer) -> Self {
        Self::Flooded(timer)
    }
}

impl From<SearchTimer> for Timer {
    fn from(timer: SearchTimer) -> Self {
        Self::Search(timer)
    }
}

impl From<BufferTimer> for Timer {
    fn from(timer: BufferTimer) -> Self {
        Self::Buffer(timer)
    }
}

type Cx<'a, D> = Context<'a, Aomdv<D>>;

impl<D: Discovery> Aomdv<D> {
    /// A blank node; `strategy` makes what spreads its requests.
    pub(crate) fn new(
        params: &AomdvParams,
        strategy: &dyn Fn(&Setting) -> Result<D, Invalid>,
        setting: &Setting,
    ) -> Result<Self, Invalid> {
        let config = Config::new(params, setting);
        Ok(Self {
            strategy: strategy(&config.aodv.strategy_setting(setting))?,
            seq: Seq(setting.last_number()),
            table: Table::new(&config),
            searches: Searches::default(),
            answered: ExpiringMap::default(),
            buffer: SendBuffer::default(),
            neighbours: NeighbourTable::default(),
            errors: RateLimit::default(),
            conduct: Conduct::Honest,
            config: Arc::new(config),
        })
    }

    pub(crate) fn factory(self) -> ProtocolFactory {
        let (extent, buffer) = (self.strategy.extent(), self.config.aodv.params.buffer_messages);
        let mut factory = ProtocolFactory::new(self);
        factory.capacity.messages = buffer as usize;
        (factory.extent, factory.can_be_misled) = (extent, true);
        factory
    }

    /// When a path that is used `now` will expire.
    fn path_expiry(&self, now: Time) -> Time {
        now + self.config.aodv.params.active_route_timeout
    }

    /// Sends `message` along its route's primary path after `delay`, or gives it back.
    fn forward(
        &mut self,
        cx: &mut Cx<'_, D>,
        message: Message,
        delay: Time,
    ) -> Result<(), Message> {
        let until = self.path_expiry(cx.now());
        let Some(route) = message.destination.and_then(|to| self.table.active(to, cx.now())) else {
            return Err(message);
        };
        route.has_users |= message.source != cx.id();
        let Some(path) = route.primary(&self.config) else { return Err(message) };
        path.until = until;
        let next_hop = path.next_hop;
        if self.config.aodv.uses_hellos() && !self.config.rules.watches_only_hello_senders {
            self.watch(cx, next_hop, false);
        }
        if delay == Time::ZERO {
            self.strategy.before_data(cx, next_hop);
        }
        cx.transmit_after(delay, Some(next_hop), AodvPacket::Data(message));
        Ok(())
    }

    fn hold_and_search(&mut self, cx: &mut Cx<'_, D>, message: Message) {
        let (Some(destination), params) = (message.destination, &self.config.aodv.params) else {
            return;
        };
        self.buffer.push(cx, message, params.buffer_messages, params.buffer_timeout);
        self.search(cx, destination);
    }

    fn receive_data(&mut self, cx: &mut Cx<'_, D>, message: Message) {
        let Some(destination) = message.destination else { return };
        if destination == cx.id() {
            cx.deliver(message);
        } else if self.conduct == Conduct::AttractsRoutes {
            cx.lose(&message, Loss::Blackhole);
        } else if message.hops >= self.config.aodv.data_ttl() {
            cx.lose(&message, Loss::HopLimit);
        } else if let Err(message) = self.forward(cx, message, Time::ZERO) {
            cx.lose(&message, Loss::NoRoute);
            let seq = self.table.get(destination, cx.now()).and_then(|route| route.seq());
            self.send_error(cx, &[(destination, seq.unwrap_or_default())], Time::ZERO);
        }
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
}

impl<D: Discovery> Protocol for Aomdv<D> {
    type Packet = AodvPacket<D>;
    type Timer = Timer;

    fn is_promiscuous(&self) -> bool {
        self.strategy.is_promiscuous()
    }

    fn start(&mut self, cx: &mut Cx<'_, D>) {
        self.conduct = cx.conduct();
        self.strategy.start(cx);
        if self.config.aodv.uses_hellos() {
            self.say_hello(cx);
        }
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
                if let Err(message) = self.forward(cx, message, Time::ZERO) {
                    self.hold_and_search(cx, message);
                }
            }
        }
    }

    fn receive(&mut self, cx: &mut Cx<'_, D>, from: NodeId, packet: &AodvPacket<D>) {
        self.strategy.note_heard(cx.now(), from);
        match packet {
            AodvPacket::Data(message) => self.receive_data(cx, message.one_hop_on()),
            AodvPacket::Flooded(packet) => self.receive_flooded(cx, Hop::from(from), packet),
            AodvPacket::Reply(reply) => self.receive_reply(cx, from, reply),
            AodvPacket::Error(error) => self.receive_error(cx, from, error),
            &AodvPacket::Hello { seq, lifetime } => self.receive_hello(cx, from, seq, lifetime),
            // Only AODV sends these.
            AodvPacket::Salvaged(salvaged) => cx.lose(&salvaged.message, Loss::NoRoute),
            AodvPacket::ReplyAck => {}
        }
    }

    fn overhear(&mut self, cx: &mut Cx<'_, D>, from: NodeId, to: NodeId, packet: &AodvPacket<D>) {
        self.strategy.note_heard(cx.now(), from);
        if let AodvPacket::Flooded(packet) = packet {
            self.receive_flooded(cx, Hop { from, meant_for: Some(to) }, packet);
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
            Timer::Search(SearchTimer(destination)) => self.continue_search(cx, destination),
            Timer::Buffer(timer) => self.buffer.timeout(cx, timer),
            Timer::Hello => self.say_hello(cx),
            Timer::Silence(neighbour) => self.check_silence(cx, neighbour),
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

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.buffer.messages().for_each(&mut *visit);
        self.strategy.held(visit);
    }
}
