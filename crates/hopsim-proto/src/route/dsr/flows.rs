//! The flow state extension: once a route is known along its length, packets leave it out (3.5).

use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;

use super::packet::{Body, DsrPacket, Flowing, Route, Routed, Unrouted};
use super::{Cx, Discovery, Dsr};
use crate::toolkit::ExpiringMap;

pub(super) const FLOW_TIMEOUT: Time = Time::from_secs(60);
/// So many packets carry a new route, and then one in each period. Both are as in ns-2's traces.
const TO_ESTABLISH: u32 = 3;
const REFRESH_PERIOD: Time = Time::from_secs(5);

#[derive(Clone, Default)]
pub(super) struct Flows {
    /// By source, destination and id: the path of each flow through this node.
    known: ExpiringMap<(u64, u16), Route>,
    /// By destination, the flow that this node sends on.
    own: FxHashMap<NodeId, Own>,
}

#[derive(Clone, Default)]
struct Own {
    id: u16,
    path: Route,
    established_by: u32,
    refresh_at: Time,
    /// Until when a source may keep to it. An error ends that.
    usable_until: Time,
}

/// One number, which is quicker to hash than two.
fn ends(source: NodeId, destination: NodeId) -> u64 {
    u64::from(source.0) << 32 | u64::from(destination.0)
}

impl Flows {
    /// The flow for a message that this node sends along `path`, and whether it needs no route.
    pub(super) fn choose(&mut self, now: Time, path: &[NodeId]) -> (u16, bool) {
        let own = self.own.entry(path[path.len() - 1]).or_default();
        if *own.path != *path {
            // Odd ids are for default flows, which have no header at all.
            *own =
                Own { id: own.id.wrapping_add(2), path: Route::from_slice(path), ..Own::default() };
        }
        own.usable_until = now + FLOW_TIMEOUT;
        let is_known = own.established_by >= TO_ESTABLISH && now < own.refresh_at;
        if !is_known {
            own.established_by = own.established_by.saturating_add(1);
            own.refresh_at = now + REFRESH_PERIOD;
        }
        (own.id, is_known)
    }

    /// The route of the flow to the end of `route`, if that is unbroken and no longer.
    pub(super) fn in_place_of(&self, now: Time, route: &[NodeId]) -> Option<&[NodeId]> {
        let own = self.own.get(route.last()?).filter(|own| now < own.usable_until)?;
        Some(&own.path[1..]).filter(|in_use| in_use.len() <= route.len())
    }

    pub(super) fn cut(&mut self, link: [NodeId; 2]) {
        for own in
            self.own.values_mut().filter(|own| own.path.array_windows().any(|hop| *hop == link))
        {
            own.usable_until = Time::ZERO;
        }
    }

    pub(super) fn establish(&mut self, now: Time, id: u16, path: &[NodeId]) {
        let key = (ends(path[0], path[path.len() - 1]), id);
        self.known.insert(now, key, now + FLOW_TIMEOUT, Route::from_slice(path));
    }

    /// The flow's path and the place on it of this hop's addressee, if the flow passes this node.
    #[inline]
    pub(super) fn find(
        &self,
        now: Time,
        Flowing { message, id }: &Flowing,
    ) -> Option<(&[NodeId], usize)> {
        let path = self.known.get(now, &(ends(message.source, message.destination?), *id))?;
        let at = message.hops as usize + 1;
        (at < path.len()).then_some((path, at))
    }

    /// The packet as it would be with its route.
    pub(super) fn expand(&self, now: Time, packet: &Flowing) -> Option<Routed> {
        let (path, at) = self.find(now, packet)?;
        Some(Routed {
            id: 0,
            source: path[0],
            path: Route::from_slice(path),
            at,
            salvage: 0,
            flow: None,
            body: Body::Data(packet.message.clone()),
        })
    }
}

impl<D: Discovery> Dsr<D> {
    pub(super) fn receive_flowing(&mut self, cx: &mut Cx<'_, D>, packet: &Flowing) {
        let message = packet.message.one_hop_on();
        let Some(destination) = message.destination else { return };
        if destination == cx.id() {
            return cx.deliver(message);
        }
        match self.flows.find(cx.now(), packet).and_then(|(path, at)| path.get(at + 1).copied()) {
            Some(next) => self.transmit(
                cx,
                Time::ZERO,
                next,
                DsrPacket::Flowing(Flowing { message, id: packet.id }),
            ),
            None => {
                let (source, body) = (message.source, Body::Data(message));
                self.reroute(cx, Unrouted { id: 0, source, destination, salvage: 1, body });
            }
        }
    }

    pub(super) fn overhear_flowing(&mut self, cx: &mut Cx<'_, D>, packet: &Flowing) {
        if self
            .flows
            .find(cx.now(), packet)
            .is_some_and(|(path, at)| path[at + 1..].contains(&cx.id()))
            // There it is the node that forwards the packet which replies, and its destination does not.
            && !(self.config.rules.shortens_each_route && packet.message.destination == Some(cx.id()))
            && let Some(packet) = self.flows.expand(cx.now(), packet)
        {
            self.offer_shortcut(cx, &packet);
        }
    }
}
