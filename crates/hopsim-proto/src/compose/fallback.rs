//! A routing protocol that hands to a carrier whatever it would have lost.

use hopsim_base::{NodeId, Time};

use super::any_router::{AnyPacket, AnyRouter, AnyTimer};
use crate::carry::{Carrier, CarryPacket, CarryTimer};
use crate::driver::{Action, ProtocolFactory};
use crate::wire::{Reader, Writer};
use crate::{
    Context, Failure, Kind, KnownRoute, LinkState, Loss, MacEvent, Message, Packet, Protocol,
    Restored, Screening, Setting,
};

#[derive(Clone)]
pub(crate) struct Hybrid {
    router: AnyRouter,
    carrier: Carrier,
}

/// A packet or a timer, by the half that it belongs to.
#[derive(Clone)]
pub(crate) enum Either<R, C> {
    Router(R),
    Carrier(C),
}

/// The factory of `router`, which `plain` gives, with `fallback` under it if there is one.
pub(crate) fn with_fallback<R: Protocol>(
    router: R,
    plain: fn(R) -> ProtocolFactory,
    fallback: Option<Carrier>,
    setting: &Setting,
) -> ProtocolFactory {
    let alone = plain(router.clone());
    let Some(carrier) = fallback else { return alone };
    let (extent, capacity) = (carrier.extent(), carrier.capacity());
    let is_selective = carrier.needs_movement().is_some() || carrier.is_selective();
    let is_scarce = carrier.is_scarce();
    let mut factory = ProtocolFactory::new(Hybrid::new(router, carrier));
    (factory.interface, factory.can_be_misled) = (alone.interface, alone.can_be_misled);
    factory.interface.serves_first_answer = is_scarce;
    factory.extent = extent;
    factory.capacity = capacity;
    (factory.carries, factory.is_hybrid) = (true, true);
    let why = "LoRa sends each frame once, and this fallback may keep what the router loses so";
    factory.loses_unicasts = (setting.modem.is_some() && is_selective).then_some(why);
    factory
}

impl Hybrid {
    pub(crate) fn new(router: impl Protocol, carrier: Carrier) -> Self {
        Self { router: AnyRouter::new(router), carrier }
    }

    fn route(
        &mut self,
        cx: &mut Context<'_, Self>,
        input: impl FnOnce(&mut AnyRouter, &mut Context<'_, AnyRouter>),
    ) {
        for action in cx.nested(|cx| input(&mut self.router, cx)) {
            match action {
                Action::Lose(message, _) => self.carry(cx, |carrier, cx| carrier.send(cx, message)),
                // A message whose acknowledgement was lost can come by both ways.
                Action::Deliver(message) if !self.carrier.note_received(message.id) => {}
                action => cx.actions.push(action.map(Either::Router, Either::Router)),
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
            .extend(actions.into_iter().map(|action| action.map(Either::Carrier, Either::Carrier)));
    }
}

impl Protocol for Hybrid {
    type Packet = Either<AnyPacket, CarryPacket>;
    type Timer = Either<AnyTimer, CarryTimer>;

    fn is_promiscuous(&self) -> bool {
        self.router.is_promiscuous()
    }

    fn start(&mut self, cx: &mut Context<'_, Self>) {
        self.carry(cx, Carrier::start);
        self.route(cx, AnyRouter::start);
    }

    fn inherit(&mut self, old: &mut Self) {
        self.router.inherit(&mut old.router);
        self.carrier.inherit(&mut old.carrier);
    }

    fn stop(&mut self, cx: &mut Context<'_, Self>) {
        self.router.held(&mut |message| cx.lose(message, Loss::NodeDown));
        self.carry(cx, Carrier::stop);
    }

    fn send(&mut self, cx: &mut Context<'_, Self>, message: Message) {
        match message.destination {
            Some(_) => self.route(cx, |router, cx| router.send(cx, message)),
            None => self.carry(cx, |carrier, cx| carrier.send(cx, message)),
        }
    }

    fn receive(&mut self, cx: &mut Context<'_, Self>, from: NodeId, packet: &Self::Packet) {
        match packet {
            Either::Router(packet) => self.route(cx, |router, cx| router.receive(cx, from, packet)),
            Either::Carrier(packet) => {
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
        if let Either::Router(packet) = packet {
            self.route(cx, |router, cx| router.overhear(cx, from, to, packet));
        }
    }

    fn timeout(&mut self, cx: &mut Context<'_, Self>, timer: Self::Timer) {
        match timer {
            Either::Router(timer) => self.route(cx, |router, cx| router.timeout(cx, timer)),
            Either::Carrier(timer) => self.carry(cx, |carrier, cx| carrier.timeout(cx, timer)),
        }
    }

    fn link_changed(&mut self, cx: &mut Context<'_, Self>, neighbour: NodeId, state: LinkState) {
        self.carry(cx, |carrier, cx| carrier.link_changed(cx, neighbour, state));
        self.route(cx, |router, cx| router.link_changed(cx, neighbour, state));
    }

    fn sent(&mut self, cx: &mut Context<'_, Self>, to: NodeId, packet: Self::Packet) {
        match packet {
            Either::Carrier(packet) => self.carry(cx, |carrier, cx| carrier.sent(cx, to, packet)),
            Either::Router(packet) if packet.wants_receipt() => {
                self.route(cx, |router, cx| router.sent(cx, to, packet))
            }
            Either::Router(_) => {}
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
            Either::Carrier(packet) => {
                self.carry(cx, |carrier, cx| carrier.undelivered(cx, to, packet, why))
            }
            // A router alone would not have heard of this, and the link is not broken.
            Either::Router(packet)
                if matches!(why, Failure::Dropped | Failure::Refused)
                    && !packet.wants_receipt() =>
            {
                if let Some(message) = packet.message() {
                    self.carry(cx, |carrier, cx| carrier.send(cx, message.clone()));
                }
            }
            Either::Router(packet) => {
                self.route(cx, |router, cx| router.undelivered(cx, to, packet, why))
            }
        }
    }

    fn screen(
        &mut self,
        now: Time,
        own: NodeId,
        event: MacEvent,
        packet: &Self::Packet,
    ) -> Screening {
        match packet {
            Either::Router(packet) => self.router.screen(now, own, event, packet),
            Either::Carrier(_) => Screening::Proceed,
        }
    }

    fn read_packet(&self, bytes: Reader<'_>) -> Option<Self::Packet> {
        let carried = CarryPacket::decode(bytes).map(Either::Carrier);
        carried.or_else(|| self.router.read_packet(bytes).map(Either::Router))
    }

    fn restore(&mut self, cx: &mut Context<'_, Self>, restored: Restored<Self::Packet>) {
        let restored = match restored {
            Restored::Saved(Either::Carrier(packet)) => Restored::Saved(packet),
            Restored::Saved(Either::Router(_)) => return,
            Restored::Delivered(id) => Restored::Delivered(id),
            Restored::InTransit(message) => Restored::InTransit(message),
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
            Either::Router($packet) => $body,
            Either::Carrier($packet) => $body,
        }
    };
}

impl Packet for Either<AnyPacket, CarryPacket> {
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
}
