//! One node's router behind a trait object, so that what wraps it is compiled once for all routers.

use std::any::Any;

use dyn_clone::DynClone;
use hopsim_base::{NodeId, Time};

use crate::wire::{Reader, Writer};
use crate::{
    Context, Failure, Kind, KnownRoute, LinkState, MacEvent, Message, Packet, Protocol, Screening,
};

/// A packet of some router.
#[derive(Clone)]
pub(crate) struct AnyPacket(Box<dyn PacketValue>);

/// A timer of some router.
pub(crate) struct AnyTimer(Box<dyn Any>);

/// The methods of [`Packet`] that need no type.
trait PacketValue: Any + DynClone {
    fn bytes(&self) -> u32;
    fn message(&self) -> Option<&Message>;
    fn kind(&self) -> Kind;
    fn wants_receipt(&self) -> bool;
    fn may_be_declined(&self) -> bool;
    fn encode(&self, out: &mut Writer<'_>);
}

dyn_clone::clone_trait_object!(PacketValue);

#[derive(Clone)]
struct Typed<P>(P);

/// Writes the methods that [`Packet`] and [`PacketValue`] share, passing each on to `self.0`.
macro_rules! delegate_packet {
    () => {
        fn bytes(&self) -> u32 {
            self.0.bytes()
        }

        fn message(&self) -> Option<&Message> {
            self.0.message()
        }

        fn kind(&self) -> Kind {
            self.0.kind()
        }

        fn wants_receipt(&self) -> bool {
            self.0.wants_receipt()
        }

        fn may_be_declined(&self) -> bool {
            self.0.may_be_declined()
        }

        fn encode(&self, out: &mut Writer<'_>) {
            self.0.encode(out);
        }
    };
}

impl<P: Packet + 'static> PacketValue for Typed<P> {
    delegate_packet!();
}

impl Packet for AnyPacket {
    delegate_packet!();
}

const ONE_ROUTER: &str = "all nodes of a network run the same router";

impl AnyPacket {
    fn new(packet: impl Packet + 'static) -> Self {
        Self(Box::new(Typed(packet)))
    }

    fn typed<P: 'static>(&self) -> &P {
        &(&*self.0 as &dyn Any).downcast_ref::<Typed<P>>().expect(ONE_ROUTER).0
    }

    fn into_typed<P: 'static>(self) -> P {
        (self.0 as Box<dyn Any>).downcast::<Typed<P>>().expect(ONE_ROUTER).0
    }
}

/// One input for a router. [`Protocol`] says what each means.
enum Input<'a> {
    Start,
    Send(Message),
    Receive { from: NodeId, packet: &'a AnyPacket },
    Overhear { from: NodeId, to: NodeId, packet: &'a AnyPacket },
    Timeout(AnyTimer),
    Undelivered { to: NodeId, packet: AnyPacket, why: Failure },
    Sent { to: NodeId, packet: AnyPacket },
    LinkChanged { neighbour: NodeId, state: LinkState },
}

trait Router: Any + DynClone + Send + Sync {
    fn inherit(&mut self, old: &mut dyn Router);
    fn take(&mut self, cx: &mut Context<'_, AnyRouter>, input: Input<'_>);
    fn is_promiscuous(&self) -> bool;
    fn screen(&mut self, now: Time, own: NodeId, event: MacEvent, packet: &AnyPacket) -> Screening;
    fn read_packet(&self, bytes: Reader<'_>) -> Option<AnyPacket>;
    fn routes(&self, now: Time, own: NodeId, visit: &mut dyn FnMut(KnownRoute));
    fn held(&self, visit: &mut dyn FnMut(&Message));
}

dyn_clone::clone_trait_object!(Router);

impl<R: Protocol> Router for Typed<R> {
    fn inherit(&mut self, old: &mut dyn Router) {
        self.0.inherit(&mut (old as &mut dyn Any).downcast_mut::<Self>().expect(ONE_ROUTER).0);
    }

    fn take(&mut self, cx: &mut Context<'_, AnyRouter>, input: Input<'_>) {
        let router = &mut self.0;
        let actions = cx.nested(|cx| match input {
            Input::Start => router.start(cx),
            Input::Send(message) => router.send(cx, message),
            Input::Receive { from, packet } => router.receive(cx, from, packet.typed()),
            Input::Overhear { from, to, packet } => router.overhear(cx, from, to, packet.typed()),
            Input::Timeout(timer) => router.timeout(cx, *timer.0.downcast().expect(ONE_ROUTER)),
            Input::Sent { to, packet } => router.sent(cx, to, packet.into_typed()),
            Input::LinkChanged { neighbour, state } => router.link_changed(cx, neighbour, state),
            Input::Undelivered { to, packet, why } => {
                router.undelivered(cx, to, packet.into_typed(), why)
            }
        });
        for action in actions {
            cx.actions.push(action.map(AnyPacket::new, |timer| AnyTimer(Box::new(timer))));
        }
    }

    fn is_promiscuous(&self) -> bool {
        self.0.is_promiscuous()
    }

    fn screen(&mut self, now: Time, own: NodeId, event: MacEvent, packet: &AnyPacket) -> Screening {
        self.0.screen(now, own, event, packet.typed())
    }

    fn read_packet(&self, bytes: Reader<'_>) -> Option<AnyPacket> {
        self.0.read_packet(bytes).map(AnyPacket::new)
    }

    fn routes(&self, now: Time, own: NodeId, visit: &mut dyn FnMut(KnownRoute)) {
        self.0.routes(now, own, visit);
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.0.held(visit);
    }
}

/// Any router, as one type.
#[derive(Clone)]
pub(super) struct AnyRouter(Box<dyn Router>);

impl AnyRouter {
    pub(super) fn new(router: impl Protocol) -> Self {
        Self(Box::new(Typed(router)))
    }
}

impl Protocol for AnyRouter {
    type Packet = AnyPacket;
    type Timer = AnyTimer;

    fn is_promiscuous(&self) -> bool {
        self.0.is_promiscuous()
    }

    fn start(&mut self, cx: &mut Context<'_, Self>) {
        self.0.take(cx, Input::Start);
    }

    fn inherit(&mut self, old: &mut Self) {
        self.0.inherit(&mut *old.0);
    }

    fn send(&mut self, cx: &mut Context<'_, Self>, message: Message) {
        self.0.take(cx, Input::Send(message));
    }

    fn receive(&mut self, cx: &mut Context<'_, Self>, from: NodeId, packet: &AnyPacket) {
        self.0.take(cx, Input::Receive { from, packet });
    }

    fn overhear(
        &mut self,
        cx: &mut Context<'_, Self>,
        from: NodeId,
        to: NodeId,
        packet: &AnyPacket,
    ) {
        self.0.take(cx, Input::Overhear { from, to, packet });
    }

    fn timeout(&mut self, cx: &mut Context<'_, Self>, timer: AnyTimer) {
        self.0.take(cx, Input::Timeout(timer));
    }

    fn undelivered(
        &mut self,
        cx: &mut Context<'_, Self>,
        to: NodeId,
        packet: AnyPacket,
        why: Failure,
    ) {
        self.0.take(cx, Input::Undelivered { to, packet, why });
    }

    fn sent(&mut self, cx: &mut Context<'_, Self>, to: NodeId, packet: AnyPacket) {
        self.0.take(cx, Input::Sent { to, packet });
    }

    fn link_changed(&mut self, cx: &mut Context<'_, Self>, neighbour: NodeId, state: LinkState) {
        self.0.take(cx, Input::LinkChanged { neighbour, state });
    }

    fn screen(&mut self, now: Time, own: NodeId, event: MacEvent, packet: &AnyPacket) -> Screening {
        self.0.screen(now, own, event, packet)
    }

    fn read_packet(&self, bytes: Reader<'_>) -> Option<AnyPacket> {
        self.0.read_packet(bytes)
    }

    fn routes(&self, now: Time, own: NodeId, visit: &mut dyn FnMut(KnownRoute)) {
        self.0.routes(now, own, visit);
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.0.held(visit);
    }
}
