//! A router for unicast messages, with flooding for the broadcasts.

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Time};

use crate::driver::Action;
use crate::relay::{Dissemination, Flood, FloodTimer, Hop, RelayPacket, RuleFlooder, Scope};
use crate::wire::{Reader, Writer};
use crate::{Context, Failure, Kind, KnownRoute, LinkState, Message, Packet, Protocol, Setting};

type Flooder = RuleFlooder<Message>;

/// `R` is given only messages for other nodes.
#[derive(Clone)]
pub(crate) struct WithBroadcast<R> {
    router: R,
    broadcasts: Flooder,
}

#[derive(Clone)]
pub(crate) enum RoutedOrFlooded<P> {
    Routed(P),
    Flooded(RelayPacket<Flooder>),
}

pub(crate) enum Timer<T> {
    Router(T),
    Flooder(FloodTimer),
}

impl<P> From<RelayPacket<Flooder>> for RoutedOrFlooded<P> {
    fn from(copy: RelayPacket<Flooder>) -> Self {
        Self::Flooded(copy)
    }
}

impl<T> From<FloodTimer> for Timer<T> {
    fn from(timer: FloodTimer) -> Self {
        Self::Flooder(timer)
    }
}

impl<R: Protocol> WithBroadcast<R> {
    pub(crate) fn new(router: R, setting: &Setting) -> Result<Self, Invalid> {
        Ok(Self { router, broadcasts: Flooder::with_rule::<Flood>(&toml::Table::new(), setting)? })
    }

    #[inline]
    fn route(
        &mut self,
        cx: &mut Context<'_, Self>,
        input: impl FnOnce(&mut R, &mut Context<'_, R>),
    ) {
        let wrap = |action: Action<_, _>| action.map(RoutedOrFlooded::Routed, Timer::Router);
        let actions = cx.nested(|cx| input(&mut self.router, cx));
        cx.actions.extend(actions.into_iter().map(wrap));
    }
}

impl<R: Protocol> Protocol for WithBroadcast<R> {
    type Packet = RoutedOrFlooded<R::Packet>;
    type Timer = Timer<R::Timer>;

    fn is_promiscuous(&self) -> bool {
        self.router.is_promiscuous()
    }

    fn start(&mut self, cx: &mut Context<'_, Self>) {
        self.route(cx, R::start);
    }

    fn inherit(&mut self, old: &mut Self) {
        self.router.inherit(&mut old.router);
        self.broadcasts.inherit(&old.broadcasts);
    }

    fn send(&mut self, cx: &mut Context<'_, Self>, message: Message) {
        match message.destination {
            None => self.broadcasts.originate(cx, message, Scope::EVERYWHERE),
            Some(to) if to == cx.id() => cx.deliver(message),
            Some(_) => self.route(cx, |router, cx| router.send(cx, message)),
        }
    }

    fn receive(&mut self, cx: &mut Context<'_, Self>, from: NodeId, packet: &Self::Packet) {
        match packet {
            RoutedOrFlooded::Routed(packet) => {
                self.route(cx, |router, cx| router.receive(cx, from, packet));
            }
            RoutedOrFlooded::Flooded(RelayPacket::Copy(copy)) => {
                self.broadcasts.hear_message(cx, Hop::from(from), copy, &copy.payload);
            }
            RoutedOrFlooded::Flooded(RelayPacket::Control(_)) => {}
        }
    }

    fn overhear(
        &mut self,
        cx: &mut Context<'_, Self>,
        from: NodeId,
        to: NodeId,
        packet: &Self::Packet,
    ) {
        if let RoutedOrFlooded::Routed(packet) = packet {
            self.route(cx, |router, cx| router.overhear(cx, from, to, packet));
        }
    }

    fn timeout(&mut self, cx: &mut Context<'_, Self>, timer: Self::Timer) {
        match timer {
            Timer::Router(timer) => self.route(cx, |router, cx| router.timeout(cx, timer)),
            Timer::Flooder(timer) => self.broadcasts.timeout(cx, timer),
        }
    }

    fn undelivered(
        &mut self,
        cx: &mut Context<'_, Self>,
        to: NodeId,
        packet: Self::Packet,
        why: Failure,
    ) {
        if let RoutedOrFlooded::Routed(packet) = packet {
            self.route(cx, |router, cx| router.undelivered(cx, to, packet, why));
        }
    }

    fn sent(&mut self, cx: &mut Context<'_, Self>, to: NodeId, packet: Self::Packet) {
        if let RoutedOrFlooded::Routed(packet) = packet {
            self.route(cx, |router, cx| router.sent(cx, to, packet));
        }
    }

    fn link_changed(&mut self, cx: &mut Context<'_, Self>, neighbour: NodeId, state: LinkState) {
        self.route(cx, |router, cx| router.link_changed(cx, neighbour, state));
    }

    fn read_packet(&self, bytes: Reader<'_>) -> Option<Self::Packet> {
        match RelayPacket::decode(bytes) {
            Some(copy @ RelayPacket::Copy(_)) => {
                copy.is_readable_by(&self.broadcasts).then(|| copy.into())
            }
            _ => self.router.read_packet(bytes).map(RoutedOrFlooded::Routed),
        }
    }

    fn routes(&self, now: Time, own: NodeId, visit: &mut dyn FnMut(KnownRoute)) {
        self.router.routes(now, own, visit);
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.router.held(visit);
    }
}

macro_rules! either {
    ($whole:expr, $packet:ident => $body:expr) => {
        match $whole {
            RoutedOrFlooded::Routed($packet) => $body,
            RoutedOrFlooded::Flooded($packet) => $body,
        }
    };
}

impl<P: Packet> Packet for RoutedOrFlooded<P> {
    fn bytes(&self) -> u32 {
        either!(self, packet => packet.bytes())
    }

    fn message(&self) -> Option<&Message> {
        either!(self, packet => packet.message())
    }

    fn kind(&self) -> Kind {
        either!(self, packet => packet.kind())
    }

    fn wants_receipt(&self) -> bool {
        either!(self, packet => packet.wants_receipt())
    }

    fn encode(&self, out: &mut Writer<'_>) {
        either!(self, packet => packet.encode(out));
    }
}
