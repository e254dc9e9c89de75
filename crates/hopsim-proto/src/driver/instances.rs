use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use hopsim_base::prefetch::{Depth, prefetch};
use hopsim_base::{NodeId, Rng, Time};

use super::pool::Pool;
use super::{Action, DriverContext, DynProtocol, PacketHandle, TimerHandle};
use crate::wire::{Reader, Writer};
use crate::{
    Context, Failure, Kind, KnownRoute, LinkState, MacEvent, Message, MessageId, Packet, Protocol,
    Restored, Screening,
};

/// The machine of which each node gets a clone, whatever its type.
pub(crate) trait Blank: Any + Send + Sync {
    fn instances(&self, variants: &[Variant], nodes: Range<u32>, rng: &Rng)
    -> Box<dyn DynProtocol>;
}

/// Some nodes in order of address, and the blank that they get in place of the usual one.
pub(crate) type Variant = (Arc<[NodeId]>, Arc<dyn Blank>);

impl<P: Protocol> Blank for P {
    fn instances(
        &self,
        variants: &[Variant],
        nodes: Range<u32>,
        rng: &Rng,
    ) -> Box<dyn DynProtocol> {
        let blanks = Blanks::new(self, variants);
        Box::new(Instances::new(blanks, nodes, rng))
    }
}

pub(crate) struct Blanks<P> {
    usual: P,
    variants: Vec<(Arc<[NodeId]>, P)>,
}

impl<P: Clone + 'static> Blanks<P> {
    pub(crate) fn new(usual: &P, variants: &[Variant]) -> Self {
        let typed = |(nodes, blank): &Variant| {
            Some((Arc::clone(nodes), (&**blank as &dyn Any).downcast_ref::<P>()?.clone()))
        };

        Self { usual: usual.clone(), variants: variants.iter().filter_map(typed).collect() }
    }

    pub(crate) fn for_node(&self, node: NodeId) -> P {
        let own = self.variants.iter().find(|(nodes, _)| nodes.binary_search(&node).is_ok());
        own.map_or(&self.usual, |(_, blank)| blank).clone()
    }
}

/// The [`DynProtocol`] of protocol `P`.
struct Instances<P: Protocol> {
    blanks: Blanks<P>,
    nodes: Nodes<P>,
    packets: Pool<Frame<P::Packet>>,
    timers: Pool<P::Timer>,
}

/// Kept apart from the pools, so that they can read a packet where it lies.
struct Nodes<P: Protocol> {
    machines: Vec<(P, Rng)>,
    /// The address of the first.
    first: u32,
    broadcast_rng: Rng,
    asked: Vec<Action<P::Packet, P::Timer>>,
    /// Who has asked for how many of those.
    askers: Vec<(NodeId, usize)>,
}

/// What one frame carries.
#[derive(Clone)]
struct Frame<P> {
    packet: P,
    piggybacked: Option<Box<P>>,
    from: NodeId,
    to: Option<NodeId>,
}

impl<P: Packet> Frame<P> {
    #[inline]
    fn put_in(self, pool: &mut Pool<Self>) -> PacketHandle {
        let rider = self.piggybacked.as_deref();
        let beacon = rider.filter(|rider| rider.kind() == Kind::Beacon);
        PacketHandle {
            bytes: self.packet.bytes().saturating_add(rider.map_or(0, P::bytes)),
            piggybacked_bytes: beacon.map_or(0, P::bytes),
            kind: self.packet.kind(),
            may_be_declined: self.packet.may_be_declined(),
            wants_receipt: self.to.is_some() && self.packet.wants_receipt(),
            slot: pool.put(self),
        }
    }
}

impl<P: Protocol> Nodes<P> {
    #[inline]
    fn get(&self, id: NodeId) -> &(P, Rng) {
        &self.machines[(id.0 - self.first) as usize]
    }

    #[inline]
    fn call(
        &mut self,
        driver: &mut DriverContext<'_>,
        id: NodeId,
        input: impl FnOnce(&mut P, &mut Context<'_, P>),
    ) {
        let (machine, rng) = &mut self.machines[(id.0 - self.first) as usize];
        let (now, broadcast_rng, actions) = (driver.now, &self.broadcast_rng, &mut self.asked);
        let before = actions.len();
        input(machine, &mut Context { id, now, rng, broadcast_rng, env: driver.env, actions });
        if self.asked.len() > before {
            self.askers.push((id, self.asked.len() - before));
        }
    }
}

impl<P: Protocol> Instances<P> {
    fn new(blanks: Blanks<P>, nodes: Range<u32>, rng: &Rng) -> Self {
        let (own, first, broadcast_rng) = (rng.fork(0), nodes.start, super::broadcast_rng(rng));
        let machines =
            nodes.map(|node| (blanks.for_node(NodeId(node)), own.fork(node.into()))).collect();
        let nodes = Nodes { machines, first, broadcast_rng, asked: Vec::new(), askers: Vec::new() };
        Self { blanks, nodes, packets: Pool::new(), timers: Pool::new() }
    }

    #[inline]
    fn call(
        &mut self,
        driver: &mut DriverContext<'_>,
        id: NodeId,
        input: impl FnOnce(&mut P, &mut Context<'_, P>),
    ) {
        self.nodes.call(driver, id, input);
        self.pass_on(driver);
    }

    fn pass_on(&mut self, driver: &mut DriverContext<'_>) {
        let mut asked = self.nodes.asked.drain(..);
        for (id, count) in self.nodes.askers.drain(..) {
            let mut piggybacked: Option<Box<P::Packet>> = None;
            for action in asked.by_ref().take(count) {
                if let Action::Piggyback(packet) = action {
                    piggybacked = Some(Box::new(packet));
                    continue;
                }
                let to = if let Action::Transmit { to, .. } = action { to } else { None };
                let wrap = |packet| {
                    Frame { packet, piggybacked: piggybacked.take(), from: id, to }
                        .put_in(&mut self.packets)
                };
                let action = action.map(wrap, |timer| TimerHandle(self.timers.put(timer)));
                driver.actions.push((id, action));
            }
        }
    }
}

impl<P: Protocol> DynProtocol for Instances<P> {
    fn start(&mut self, mut driver: DriverContext<'_>) {
        for id in (self.nodes.first..).take(self.nodes.machines.len()).map(NodeId) {
            self.call(&mut driver, id, P::start);
        }
    }

    fn switch_on(&mut self, mut driver: DriverContext<'_>, node: NodeId) {
        self.call(&mut driver, node, P::start);
    }

    fn switch_off(&mut self, mut driver: DriverContext<'_>, node: NodeId, will_return: bool) {
        let blank = self.blanks.for_node(node);
        self.call(&mut driver, node, |machine, cx| {
            let mut old = std::mem::replace(machine, blank);
            if will_return {
                machine.inherit(&mut old);
            }
            old.stop(cx);
        });
    }

    fn cancel(&mut self, handle: TimerHandle) {
        self.timers.take(handle.0);
    }

    fn send(&mut self, mut driver: DriverContext<'_>, message: Message) {
        self.call(&mut driver, message.source, |machine, cx| machine.send(cx, message));
    }

    fn receive(
        &mut self,
        mut driver: DriverContext<'_>,
        from: NodeId,
        to: Option<NodeId>,
        handle: PacketHandle,
        receivers: &[NodeId],
    ) {
        let Frame { packet, piggybacked, .. } = self.packets.get(handle.slot);
        if let Some(piggybacked) = piggybacked {
            for &id in receivers {
                self.nodes
                    .call(&mut driver, id, |machine, cx| machine.receive(cx, from, piggybacked));
            }
        }
        for &id in receivers {
            self.nodes.call(&mut driver, id, |machine, cx| match to {
                Some(to) if to != id => machine.overhear(cx, from, to, packet),
                _ => machine.receive(cx, from, packet),
            });
        }
        self.pass_on(&mut driver);
    }

    fn timeout(&mut self, mut driver: DriverContext<'_>, node: NodeId, handle: TimerHandle) {
        let timer = self.timers.take(handle.0);
        self.call(&mut driver, node, |machine, cx| machine.timeout(cx, timer));
    }

    fn undelivered(
        &mut self,
        mut driver: DriverContext<'_>,
        node: NodeId,
        to: NodeId,
        handle: PacketHandle,
        why: Failure,
    ) {
        let Frame { packet, piggybacked, .. } = self.packets.take(handle.slot);
        self.call(&mut driver, node, |machine, cx| {
            // The frame may never have gone on the air, so what rode on it goes alone.
            if let Some(piggybacked) = piggybacked {
                cx.broadcast(*piggybacked);
            }
            machine.undelivered(cx, to, packet, why);
        });
    }

    fn receipt(&mut self, mut driver: DriverContext<'_>, handle: PacketHandle, has_arrived: bool) {
        let Frame { packet, from, to: Some(to), .. } = self.packets.take(handle.slot) else {
            return;
        };
        self.call(&mut driver, from, |machine, cx| match has_arrived {
            true => machine.sent(cx, to, packet),
            false => machine.undelivered(cx, to, packet, Failure::Dropped),
        });
    }

    fn link_changed(
        &mut self,
        mut driver: DriverContext<'_>,
        node: NodeId,
        neighbour: NodeId,
        state: LinkState,
    ) {
        self.call(&mut driver, node, |machine, cx| machine.link_changed(cx, neighbour, state));
    }

    fn duplicate(&mut self, handle: PacketHandle) -> PacketHandle {
        let slot = self.packets.put(self.packets.get(handle.slot).clone());
        PacketHandle { slot, wants_receipt: false, ..handle }
    }

    fn release(&mut self, handle: PacketHandle) -> Option<MessageId> {
        self.packets.take(handle.slot).packet.message().map(|message| message.id)
    }

    fn sender(&self, handle: PacketHandle) -> NodeId {
        self.packets.get(handle.slot).from
    }

    fn message(&self, handle: PacketHandle) -> Option<&Message> {
        self.packets.get(handle.slot).packet.message()
    }

    fn screen(
        &mut self,
        now: Time,
        node: NodeId,
        event: MacEvent,
        handle: PacketHandle,
    ) -> Screening {
        let (machine, _) = &mut self.nodes.machines[(node.0 - self.nodes.first) as usize];
        machine.screen(now, node, event, &self.packets.get(handle.slot).packet)
    }

    fn encode(&self, handle: PacketHandle, out: &mut Writer<'_>) {
        let Frame { packet, piggybacked, .. } = self.packets.get(handle.slot);
        packet.encode(out);
        if let Some(piggybacked) = piggybacked {
            out.to = None;
            piggybacked.encode(out);
        }
    }

    fn decode(&mut self, from: NodeId, packet: Reader<'_>) -> Option<PacketHandle> {
        let packet = self.nodes.machines.first()?.0.read_packet(packet)?;
        Some(Frame { packet, piggybacked: None, from, to: None }.put_in(&mut self.packets))
    }

    fn restore(
        &mut self,
        mut driver: DriverContext<'_>,
        node: NodeId,
        restored: Restored<PacketHandle>,
    ) {
        let restored = match restored {
            Restored::Saved(handle) => Restored::Saved(self.packets.take(handle.slot).packet),
            Restored::Delivered(id) => Restored::Delivered(id),
            Restored::InTransit(message) => Restored::InTransit(message),
        };
        self.call(&mut driver, node, |machine, cx| machine.restore(cx, restored));
    }

    fn routes(&self, now: Time, node: NodeId, visit: &mut dyn FnMut(KnownRoute)) {
        self.nodes.get(node).0.routes(now, node, visit);
    }

    fn prefetch(&self, nodes: &[NodeId], depth: Depth) {
        for node in nodes.iter().map(|&node| self.nodes.get(node)) {
            if depth == Depth::Outer { prefetch(node) } else { node.0.prefetch() }
        }
    }

    fn prefetch_timer(&self, handle: TimerHandle) {
        self.timers.prefetch(handle.0);
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        for frame in self.packets.iter() {
            let packets = std::iter::once(&frame.packet).chain(frame.piggybacked.as_deref());
            packets.filter_map(Packet::message).for_each(&mut *visit);
        }
        self.nodes.machines.iter().for_each(|(machine, _)| machine.held(visit));
    }
}
