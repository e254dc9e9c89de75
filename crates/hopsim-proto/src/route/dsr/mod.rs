//! Dynamic Source Routing: Johnson, Hu and Maltz, RFC 4728, 2007.
//!
//! This file sorts the inputs and forwards packets. Section numbers are the RFC's, and
//! `docs/protocols/dsr.md` lists the departures from it.

mod cache;
mod discovery;
mod flows;
mod learn;
mod maintenance;
mod overheard;
mod packet;
mod params;
mod path_cache;
mod preset;
mod reply;
#[cfg(test)]
mod tests;
mod wire;

use std::sync::Arc;

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;

use self::cache::Cache;
use self::discovery::Search;
use self::flows::Flows;
use self::overheard::Overheard;
pub(crate) use self::packet::Payload;
use self::packet::{Body, DsrPacket, Flowing, Route, RouteError, Routed, Unrouted, joined};
use self::params::Config;
pub(crate) use self::params::DsrParams;
use self::reply::Replies;
use crate::driver::ProtocolFactory;
use crate::relay::{Dissemination, FloodTimer, Hop, RelayPacket, Scope};
use crate::toolkit::{BufferTimer, RateLimit, SendBuffer};
use crate::wire::Reader;
use crate::{
    Conduct, Context, Failure, KnownRoute, Loss, MacEvent, Message, Packet, Protocol, Screening,
    Setting,
};

/// Data starts with the largest TTL.
const DATA_TTL: u32 = 255;
/// About how long the core's beacons, at their usual rate, take to tell of a break.
const BEACON_LAG: Time = Time::from_secs(3);

/// A strategy that spreads DSR's requests.
pub(crate) trait Discovery: Dissemination<Payload = Payload> {}

impl<D: Dissemination<Payload = Payload>> Discovery for D {}

/// One DSR node, whose route requests are spread by `D`.
#[derive(Clone)]
pub(crate) struct Dsr<D> {
    config: Arc<Config>,
    strategy: D,
    cache: Cache,
    searches: FxHashMap<NodeId, Search>,
    /// Searches that ended with no reply, where the next one goes on from their backoff.
    unanswered: FxHashMap<NodeId, Search>,
    buffer: SendBuffer<Unrouted>,
    replies: Replies,
    flows: Flows,
    /// The last error for this node and when it came, until a request has carried it.
    last_error: Option<(Time, RouteError)>,
    /// The same, but kept: beacons may tell of its link for a while yet.
    reported: Option<(Time, RouteError)>,
    /// When the latest break was found, and to which neighbour.
    last_break: Option<(Time, NodeId)>,
    /// Those that have been told of it.
    told: Route,
    errors: RateLimit,
    last_id: u16,
    overheard: Option<Overheard>,
    conduct: Conduct,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Timer {
    Flooded(FloodTimer),
    Search(NodeId),
    Buffer(BufferTimer),
    /// A reply from the cache has been held off for long enough.
    Reply,
}

impl From<FloodTimer> for Timer {
    fn from(timer: FloodTimer) -> Self {
        Self::Flooded(timer)
    }
}

impl From<BufferTimer> for Timer {
    fn from(timer: BufferTimer) -> Self {
        Self::Buffer(timer)
    }
}

type Cx<'a, D> = Context<'a, Dsr<D>>;

impl<D: Discovery> Dsr<D> {
    /// A blank node; `strategy` makes what spreads its requests.
    pub(crate) fn new(
        params: &DsrParams,
        strategy: &dyn Fn(&Setting) -> Result<D, Invalid>,
        setting: &Setting,
    ) -> Result<Self, Invalid> {
        let config = Config::new(params, setting);

        Ok(Self {
            strategy: strategy(&Setting { jitter: config.jitter, ..setting.for_requests() })?,
            cache: Cache::new(&config),
            config: Arc::new(config),
            searches: FxHashMap::default(),
            unanswered: FxHashMap::default(),
            buffer: SendBuffer::default(),
            replies: Replies::default(),
            flows: Flows::default(),
            last_error: None,
            reported: None,
            last_break: None,
            told: Route::new(),
            errors: RateLimit::default(),
            last_id: 0,
            overheard: None,
            conduct: Conduct::Honest,
        })
    }

    pub(crate) fn factory(self) -> ProtocolFactory {
        let (extent, buffer) = (self.strategy.extent(), self.config.params.buffer_messages);
        let mut factory = ProtocolFactory::new(self);
        factory.capacity.messages = buffer as usize;
        (factory.extent, factory.interface.two_queues) = (extent, true);
        factory.can_be_misled = true;
        factory
    }

    /// A route from the cache, or else from the core's beacons, which is an implicit ring zero.
    fn find_route(&mut self, now: Time, destination: NodeId, is_salvage: bool) -> Option<Route> {
        let heard = self.strategy.backbone().and_then(|backbone| backbone.path_to(destination));
        let broken = self.reported.filter(|(time, _)| now < *time + BEACON_LAG);
        let heard = heard
            .filter(|path| broken.is_none_or(|(_, error)| !error.is_on(path)))
            .filter(|path| path.len() <= self.config.max_hops())
            .map(|path| Route::from_slice(&path));
        // Beacons are seconds old at most, while a cached route may be minutes old.
        let is_shorter = |heard: &Route| {
            self.cache.peek(destination, now).is_none_or(|cached| heard.len() <= cached.len())
        };
        heard.filter(is_shorter).or_else(|| match self.config.rules.moves_used_paths {
            true if is_salvage => self.cache.peek(destination, now).map(Route::from_slice),
            true => self.cache.take_whole(destination, now),
            false => self.cache.take(destination, now),
        })
    }

    /// Forgets a broken `link`.
    fn cut(&mut self, own: NodeId, link: [NodeId; 2]) {
        self.cache.cut(own, link, !self.config.rules.cuts_one_way);
        if self.config.rules.keeps_flow {
            self.flows.cut(link);
        }
    }

    /// Gives a packet a route and sends it after `delay`, or gives it back.
    fn dispatch(
        &mut self,
        cx: &mut Cx<'_, D>,
        packet: Unrouted,
        delay: Time,
    ) -> Result<(), Unrouted> {
        let Some(mut route) = self.find_route(cx.now(), packet.destination, packet.salvage > 0)
        else {
            return Err(packet);
        };
        if self.config.rules.keeps_flow
            && packet.salvage == 0
            && let Body::Data(_) = packet.body
            && let Some(in_use) = self.flows.in_place_of(cx.now(), &route)
        {
            route = Route::from_slice(in_use);
        }
        self.send_along(cx, delay, &route, packet);
        Ok(())
    }

    /// Sends a control packet back along `path`, whose last node is a neighbour.
    fn send_back(&mut self, cx: &mut Cx<'_, D>, delay: Time, path: &[NodeId], body: Body) {
        if let Some(&destination) = path.first() {
            let (source, route) = (cx.id(), packet::reversed(path));
            let is_reply = matches!(body, Body::Reply(_));
            self.last_id = self.last_id.wrapping_add(1);
            self.send_along(
                cx,
                delay,
                &route,
                Unrouted { id: self.last_id, source, destination, salvage: 0, body },
            );
            if !self.config.rules.learns_only_ahead {
                self.learn_route(cx, &route);
            } else if is_reply {
                self.cache.adopt(&route, cx.now());
            }
        }
    }

    /// Sends `packet` along the nodes of `route`, which follow this one.
    fn send_along(&mut self, cx: &mut Cx<'_, D>, delay: Time, route: &[NodeId], packet: Unrouted) {
        let (Unrouted { id, source, salvage, body, .. }, next) = (packet, route[0]);
        let (path, mut flow) = (joined(&[&[cx.id()], route]), None);
        if let Body::Data(message) = &body
            && self.config.params.flow_state
            && salvage == 0
            && route.len() > 1
        {
            let (id, is_known) = self.flows.choose(cx.now(), &path);
            if is_known {
                return self.transmit(
                    cx,
                    delay,
                    next,
                    DsrPacket::Flowing(Flowing { message: message.clone(), id }),
                );
            }
            self.flows.establish(cx.now(), id, &path);
            flow = Some(id);
        }
        self.transmit(
            cx,
            delay,
            next,
            DsrPacket::Routed(Routed { id, source, path, at: 1, salvage, flow, body }),
        );
    }

    fn transmit(&mut self, cx: &mut Cx<'_, D>, delay: Time, next: NodeId, packet: DsrPacket<D>) {
        if packet.message().is_some() && delay == Time::ZERO {
            self.strategy.before_data(cx, next);
        }
        cx.transmit_after(delay, Some(next), packet);
    }

    fn receive_routed(&mut self, cx: &mut Cx<'_, D>, packet: &Routed) {
        if packet.path[packet.at] != cx.id() {
            return;
        }
        self.learn_from(cx, packet);
        if let Some(id) = packet.flow {
            self.flows.establish(cx.now(), id, &packet.path);
        }
        let has_arrived = packet.at + 1 == packet.path.len();
        let body = match &packet.body {
            Body::Data(message) if has_arrived => return cx.deliver(message.one_hop_on()),
            Body::Data(message) if message.hops + 1 >= DATA_TTL => {
                return cx.lose(message, Loss::HopLimit);
            }
            Body::Data(message) => Body::Data(message.one_hop_on()),
            Body::Error(errors) if has_arrived => return self.take_errors(cx, errors),
            Body::Reply(_) if has_arrived => return,
            body => body.clone(),
        };
        let path = Route::from_slice(&packet.path);
        let at = packet.at + 1;
        self.transmit(
            cx,
            Time::ZERO,
            path[at],
            DsrPacket::Routed(Routed { path, at, body, ..*packet }),
        );
    }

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

impl<D: Discovery> Protocol for Dsr<D> {
    type Packet = DsrPacket<D>;
    type Timer = Timer;

    fn is_promiscuous(&self) -> bool {
        let params = &self.config.params;
        params.promiscuous || params.gratuitous_reply || self.strategy.is_promiscuous()
    }

    fn start(&mut self, cx: &mut Cx<'_, D>) {
        self.conduct = cx.conduct();
        self.strategy.start(cx);
    }

    fn inherit(&mut self, old: &mut Self) {
        self.last_id = old.last_id;
        self.strategy.inherit(&old.strategy);
    }

    fn send(&mut self, cx: &mut Cx<'_, D>, message: Message) {
        match message.destination {
            None => self.strategy.originate(cx, message.into(), Scope::EVERYWHERE),
            Some(to) if to == cx.id() => cx.deliver(message),
            Some(destination) => {
                let (source, body) = (cx.id(), Body::Data(message));
                self.dispatch_or_search(
                    cx,
                    Unrouted { id: 0, source, destination, salvage: 0, body },
                );
            }
        }
    }

    fn receive(&mut self, cx: &mut Cx<'_, D>, from: NodeId, packet: &DsrPacket<D>) {
        self.strategy.note_heard(cx.now(), from);
        match packet {
            DsrPacket::Routed(packet) => self.receive_routed(cx, packet),
            DsrPacket::Flowing(packet) => self.receive_flowing(cx, packet),
            DsrPacket::Flooded(packet) => self.receive_flooded(cx, Hop::from(from), packet),
        }
    }

    fn overhear(&mut self, cx: &mut Cx<'_, D>, from: NodeId, to: NodeId, packet: &DsrPacket<D>) {
        self.strategy.note_heard(cx.now(), from);
        match packet {
            DsrPacket::Routed(packet)
                if self.config.rules.learns_only_ahead
                    && (packet.source == cx.id() || !self.note_overheard(cx, packet)) => {}
            DsrPacket::Routed(packet) => {
                if self.config.params.promiscuous {
                    self.learn_from(cx, packet);
                }
                self.offer_shortcut(cx, packet);
                if let Body::Error(errors) = &packet.body
                    && self.config.rules.acts_on_every_error
                    && packet.path.last() == Some(&cx.id())
                {
                    self.take_errors(cx, errors);
                }
            }
            DsrPacket::Flowing(packet) => self.overhear_flowing(cx, packet),
            DsrPacket::Flooded(packet) => {
                self.receive_flooded(cx, Hop { from, meant_for: Some(to) }, packet)
            }
        }
    }

    fn timeout(&mut self, cx: &mut Cx<'_, D>, timer: Timer) {
        match timer {
            Timer::Flooded(timer) => self.strategy.timeout(cx, timer),
            Timer::Search(target) => self.continue_search(cx, target),
            Timer::Buffer(timer) => self.buffer.timeout(cx, timer),
            Timer::Reply => self.send_held_replies(cx),
        }
    }

    fn undelivered(&mut self, cx: &mut Cx<'_, D>, to: NodeId, packet: DsrPacket<D>, why: Failure) {
        self.take_back(cx, to, packet, why);
    }

    fn screen(
        &mut self,
        now: Time,
        own: NodeId,
        event: MacEvent,
        packet: &DsrPacket<D>,
    ) -> Screening {
        match packet {
            DsrPacket::Flooded(RelayPacket::Copy(copy)) => {
                self.strategy.screen(now, own, event, copy)
            }
            _ => Screening::Proceed,
        }
    }

    fn read_packet(&self, bytes: Reader<'_>) -> Option<DsrPacket<D>> {
        DsrPacket::decode(bytes).filter(|packet| match packet {
            DsrPacket::Flooded(packet) => packet.is_readable_by(&self.strategy),
            _ => true,
        })
    }

    fn routes(&self, now: Time, _: NodeId, visit: &mut dyn FnMut(KnownRoute)) {
        self.cache.listing(now).for_each(visit);
    }

    fn prefetch(&self) {
        self.strategy.prefetch();
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.buffer.messages().for_each(&mut *visit);
        self.strategy.held(visit);
    }
}
