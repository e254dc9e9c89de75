//! A routing protocol that hands to a carrier whatever it would have lost.

use hopsim_base::{NodeId, Time};

use super::Carrier;
use super::carrier::Timer;
use super::packet::CarryPacket;
use crate::driver::{Action, ProtocolFactory};
use crate::wire::{Reader, Writer};
use crate::{Context, Failure, Kind, KnownRoute, LinkState, Message, Packet, Protocol, Restored};

#[derive(Clone)]
pub(super) struct Hybrid<R> {
    pub(super) router: R,
    pub(super) carrier: Carrier,
}

/// A packet or a timer, by the half that it belongs to.
#[derive(Clone)]
pub(super) enum Half<R, C> {
    Router(R),
    Carrier(C),
}

/// The recipe of `router`, which `plain` gives, with `fallback` under it if there is one.
pub(crate) fn with_fallback<R: Protocol>(
    router: R,
    plain: fn(R) -> ProtocolFactory,
    fallback: Option<Carrier>,
) -> ProtocolFactory {
    let alone = plain(router.clone());
    let Some(carrier) = fallback else { return alone };
    let extent = carrier.extent();
    let mut recipe = ProtocolFactory::new(Hybrid { router, carrier });
    (recipe.interface, recipe.extent, recipe.carries) = (alone.interface, extent, true);
    recipe
}

impl<R: Protocol> Hybrid<R> {
    fn route(
        &mut self,
        cx: &mut Context<'_, Self>,
        input: impl FnOnce(&mut R, &mut Context<'_, R>),
    ) {
        for action in cx.nested(|cx| input(&mut self.router, cx)) {
            match action {
                Action::Lose(message, _) => self.carry(cx, |carrier, cx| carrier.send(cx, message)),
                // A message whose acknowledgement was lost can come by both ways.
                Action::Deliver(message) if !self.carrier.note_received(message.id) => {}
                action => cx.actions.push(action.map(Half::Router, Half::Router)),
            }
        }
    }

    fn carry(
        &mut self,
        cx: &mut Context<'_, Self>,
        input: impl FnOnce(&mut Carrier, &mut Context<'_, Carrier>),
    ) {
        let actions = cx.nested(|cx| input(&mut self.carrier, cx));
        cx.actions
            .extend(actions.into_iter().map(|action| action.map(Half::Carrier, Half::Carrier)));
    }
}

impl<R: Protocol> Protocol for Hybrid<R> {
    type Packet = Half<R::Packet, CarryPacket>;
    type Timer = Half<R::Timer, Timer>;

    fn is_promiscuous(&self) -> bool {
        self.router.is_promiscuous()
    }

    fn start(&mut self, cx: &mut Context<'_, Self>) {
        self.carry(cx, Carrier::start);
        self.route(cx, R::start);
    }

    fn send(&mut self, cx: &mut Context<'_, Self>, message: Message) {
        match message.destination {
            Some(_) => self.route(cx, |router, cx| router.send(cx, message)),
            None => self.carry(cx, |carrier, cx| carrier.send(cx, message)),
        }
    }

    fn receive(&mut self, cx: &mut Context<'_, Self>, from: NodeId, packet: &Self::Packet) {
        match packet {
            Half::Router(packet) => self.route(cx, |router, cx| router.receive(cx, from, packet)),
            Half::Carrier(packet) => {
                self.carry(cx, |carrier, cx| carrier.receive(cx, from, packet))
            }
        }
    }

    fn overhear(
        &mut self,
        cx: &mut Context<'_, Self>,
        from: NodeId,
        to: NodeId,
        packet: &Self::Packet,
    ) {
        if let Half::Router(packet) = packet {
            self.route(cx, |router, cx| router.overhear(cx, from, to, packet));
        }
    }

    fn timeout(&mut self, cx: &mut Context<'_, Self>, timer: Self::Timer) {
        match timer {
            Half::Router(timer) => self.route(cx, |router, cx| router.timeout(cx, timer)),
            Half::Carrier(timer) => self.carry(cx, |carrier, cx| carrier.timeout(cx, timer)),
        }
    }

    fn link_changed(&mut self, cx: &mut Context<'_, Self>, neighbour: NodeId, state: LinkState) {
        self.carry(cx, |carrier, cx| carrier.link_changed(cx, neighbour, state));
    }

    fn sent(&mut self, cx: &mut Context<'_, Self>, to: NodeId, packet: Self::Packet) {
        if let Half::Carrier(packet) = packet {
            self.carry(cx, |carrier, cx| carrier.sent(cx, to, packet));
        }
    }

    fn undelivered(
        &mut self,
        cx: &mut Context<'_, Self>,
        to: NodeId,
        packet: Self::Packet,
        why: Failure,
    ) {
        match packet {
            Half::Carrier(packet) => {
                self.carry(cx, |carrier, cx| carrier.undelivered(cx, to, packet, why))
            }
            // A router alone would not have heard of this, and the link is not broken.
            Half::Router(packet) if why == Failure::Dropped => {
                if let Some(message) = packet.message() {
                    self.carry(cx, |carrier, cx| carrier.send(cx, message.clone()));
                }
            }
            Half::Router(packet) => {
                self.route(cx, |router, cx| router.undelivered(cx, to, packet, why))
            }
        }
    }

    fn declines(&self, now: Time, own: NodeId, from: NodeId, packet: &Self::Packet) -> bool {
        matches!(packet, Half::Router(packet) if self.router.declines(now, own, from, packet))
    }

    fn restore(&mut self, cx: &mut Context<'_, Self>, restored: Restored<Self::Packet>) {
        let restored = match restored {
            Restored::Saved(Half::Carrier(packet)) => Restored::Saved(packet),
            Restored::Saved(Half::Router(_)) => return,
            Restored::Delivered(id) => Restored::Delivered(id),
        };
        self.carry(cx, |carrier, cx| carrier.restore(cx, restored));
    }

    fn routes(&self, now: Time, own: NodeId, visit: &mut dyn FnMut(KnownRoute)) {
        self.router.routes(now, own, visit);
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.router.held(visit);
        self.carrier.held(visit);
    }
}

macro_rules! either {
    ($half:expr, $packet:ident => $body:expr) => {
        match $half {
            Half::Router($packet) => $body,
            Half::Carrier($packet) => $body,
        }
    };
}

impl<R: Packet> Packet for Half<R, CarryPacket> {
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
        either!(self, packet => packet.wants_receipt() || packet.message().is_some())
    }

    fn may_be_declined(&self) -> bool {
        either!(self, packet => packet.may_be_declined())
    }

    fn encode(&self, out: &mut Writer<'_>) {
        either!(self, packet => packet.encode(out));
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        CarryPacket::decode(packet)
            .map(Self::Carrier)
            .or_else(|| R::decode(packet).map(Self::Router))
    }
}
