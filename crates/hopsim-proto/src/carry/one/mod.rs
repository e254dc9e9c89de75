//! `preset = "one"`: the forwarding rules, with The ONE's exchange in place of hopsim's.
//!
//! There a host sees what its neighbours hold, at no cost. No real node could, so this is one machine
//! for the whole network. This file only passes the simulator's inputs on to it.

mod choice;
mod host;
mod network;

use std::ops::Range;
use std::sync::Arc;

use hopsim_base::prefetch::Depth;
use hopsim_base::{NodeId, Rng, Time};

use self::host::{Host, RULE};
use self::network::{Network, UPDATE};
use super::packet::CarryPacket;
use super::params::Config;
use super::rule::Forwarding;
use crate::driver::{
    Blank, Blanks, DriverContext, DynProtocol, PacketHandle, TimerHandle, Variant,
};
use crate::wire::{Reader, Writer};
use crate::{
    Failure, KnownRoute, LinkState, Loss, MacEvent, Message, MessageId, Packet, Restored, Screening,
};

/// What each host starts from.
#[derive(Clone)]
pub(super) struct Template {
    pub(super) config: Arc<Config>,
    pub(super) rule: Box<dyn Forwarding>,
}

impl Blank for Template {
    fn instances(
        &self,
        variants: &[Variant],
        nodes: Range<u32>,
        rng: &Rng,
    ) -> Box<dyn DynProtocol> {
        let templates = Blanks::new(self, variants);
        let hosts = nodes.map(NodeId).map(|node| Host::new(node, &templates.for_node(node)));
        Box::new(Network::new(hosts.collect(), rng.fork(0)))
    }
}

impl DynProtocol for Network {
    fn start(&mut self, mut cx: DriverContext<'_>) {
        self.hosts.iter_mut().for_each(|host| host.start(&mut cx, &mut self.rng));
    }

    fn switch_on(&mut self, mut cx: DriverContext<'_>, node: NodeId) {
        self.hosts[node.index()].sweep = Time::NEVER;
        self.plan_sweep(&mut cx, node);
        self.hosts[node.index()].start(&mut cx, &mut self.rng);
    }

    fn switch_off(&mut self, mut cx: DriverContext<'_>, node: NodeId, will_return: bool) {
        while let Some(link) = self.hosts[node.index()].links.last() {
            self.part(cx.now, [node, link.peer]);
        }
        let host = &mut self.hosts[node.index()];
        if !will_return {
            host.refused
                .clone()
                .iter()
                .for_each(|id| host.discard(&mut cx, id, Some(Loss::NodeDown)));
        }
    }

    fn cancel(&mut self, handle: TimerHandle) {
        self.has_timer &= handle != UPDATE;
    }

    fn send(&mut self, mut cx: DriverContext<'_>, message: Message) {
        self.create(&mut cx, message);
    }

    fn receive(
        &mut self,
        mut cx: DriverContext<'_>,
        _: NodeId,
        _: Option<NodeId>,
        handle: PacketHandle,
        receivers: &[NodeId],
    ) {
        for &node in receivers {
            self.arrive(&mut cx, node, self.packets.get(handle.slot).1.clone());
        }
    }

    fn timeout(&mut self, mut cx: DriverContext<'_>, node: NodeId, handle: TimerHandle) {
        match handle {
            UPDATE => self.update(&mut cx),
            RULE => {
                self.hosts[node.index()].wake_rule(&mut cx, &mut self.rng);
                self.rouse(&mut cx, node);
            }
            _ => self.sweep(&mut cx, node),
        }
    }

    fn undelivered(
        &mut self,
        mut cx: DriverContext<'_>,
        node: NodeId,
        to: NodeId,
        handle: PacketHandle,
        _: Failure,
    ) {
        self.release(handle);
        self.after_transfer(&mut cx, [node, to]);
    }

    fn receipt(&mut self, mut cx: DriverContext<'_>, handle: PacketHandle, has_arrived: bool) {
        let (from, bundle) = self.packets.take(handle.slot);
        match has_arrived {
            true => self.complete(&mut cx, from, &bundle.message),
            false => _ = self.free(from),
        }
    }

    fn link_changed(
        &mut self,
        mut cx: DriverContext<'_>,
        node: NodeId,
        neighbour: NodeId,
        state: LinkState,
    ) {
        self.change_link(&mut cx, node, neighbour, state);
    }

    fn duplicate(&mut self, handle: PacketHandle) -> PacketHandle {
        // The link copies a message that is long on its way. It must not be sent again meanwhile.
        if let Some(transfer) = self.hosts[self.sender(handle).index()].transfer {
            self.hosts[transfer.ends[1].index()].refused.insert(transfer.message);
        }
        let slot = self.packets.put(self.packets.get(handle.slot).clone());
        PacketHandle { slot, wants_receipt: false, ..handle }
    }

    fn release(&mut self, handle: PacketHandle) -> Option<MessageId> {
        let (from, bundle) = self.packets.take(handle.slot);
        if handle.wants_receipt {
            self.free(from);
        }
        Some(bundle.message.id)
    }

    fn sender(&self, handle: PacketHandle) -> NodeId {
        self.packets.get(handle.slot).0
    }

    fn message(&self, handle: PacketHandle) -> Option<&Message> {
        Some(&self.packets.get(handle.slot).1.message)
    }

    fn encode(&self, handle: PacketHandle, out: &mut Writer<'_>) {
        CarryPacket::Bundle(self.packets.get(handle.slot).1.clone()).encode(out);
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        let stored = self.hosts.iter().flat_map(|host| host.buffer.bundles());
        stored
            .chain(self.packets.iter().map(|packet| &packet.1))
            .for_each(|bundle| visit(&bundle.message));
    }

    // The rest are hints, or serve 802.11 and real nodes, which do not take this preset.

    fn screen(&mut self, _: Time, _: NodeId, _: MacEvent, _: PacketHandle) -> Screening {
        Screening::Proceed
    }

    fn decode(&mut self, _: NodeId, _: Reader<'_>) -> Option<PacketHandle> {
        None
    }

    fn restore(&mut self, _: DriverContext<'_>, _: NodeId, _: Restored<PacketHandle>) {}

    fn routes(&self, _: Time, _: NodeId, _: &mut dyn FnMut(KnownRoute)) {}

    fn prefetch(&self, _: &[NodeId], _: Depth) {}

    fn prefetch_timer(&self, _: TimerHandle) {}
}
