//! What AODV gains from a core: section 4.2 of Sivakumar, Sinha and Bharghavan, 2003.
//!
//! With any other discovery, nothing here has an effect.

use hopsim_base::{NodeId, Time};

use super::packet::{AodvPacket, Domains, Reply, Salvaged};
use super::{Aodv, Cx, Discovery};
use crate::toolkit::ExpiringMap;
use crate::{Loss, Message};

/// Hints can be stale and go round, so a salvaged message gets only so many hops.
const SALVAGE_HOPS: u8 = 16;
/// Routes outlive their replies by being used, so what a reply taught must last long.
const HINT_LIFE: Time = Time::from_secs(120);

/// By destination, what the last reply about it told.
pub(super) type CoreHints = ExpiringMap<NodeId, CoreHint>;

#[derive(Clone, Copy)]
pub(super) struct CoreHint {
    /// The next core node after this node's own dominator, or after this node if it is that core.
    core: NodeId,
    /// The neighbour that said so, which is the way to go if beacons show none.
    via: NodeId,
}

impl<D: Discovery> Aodv<D> {
    /// A destination whose beacons are heard needs no request.
    #[inline]
    pub(super) fn search_ring_zero(&mut self, cx: &mut Cx<'_, D>, message: &Message) {
        if let Some((backbone, to)) = self.strategy.backbone().zip(message.destination)
            && backbone.is_neighbour(to)
            && self.table.active(to, cx.now()).is_none()
        {
            self.table.heard(to, cx.now() + self.config.params.active_route_timeout, cx.now());
            self.found(cx, to);
        }
    }

    fn core_hint(&self, now: Time, destination: NodeId) -> Option<CoreHint> {
        self.core_hints.get(now, &destination).copied()
    }

    pub(super) fn domains(&self, now: Time, destination: NodeId) -> Option<Domains> {
        let here = self.strategy.backbone()?.dominator()?;
        Some(Domains {
            here,
            next: self.core_hint(now, destination).map_or(here, |core_hint| core_hint.core),
        })
    }

    /// Learns from a reply that this node receives or overhears.
    pub(super) fn note_core_hint(&mut self, cx: &Cx<'_, D>, via: NodeId, reply: &Reply) {
        let Some((backbone, Domains { here, next })) = self.strategy.backbone().zip(reply.domains)
        else {
            return;
        };
        let is_ours = here == cx.id() || Some(here) == backbone.dominator();
        let (core, now) = (if is_ours { next } else { here }, cx.now());
        // A reply is heard again further upstream, where it would point the wrong way.
        let is_echo = self.core_hints.expiry(now, &reply.destination).is_some_and(|expiry| {
            now + HINT_LIFE < expiry + self.config.net_traversal_time && here != cx.id()
        });
        if !is_echo && reply.destination != cx.id() {
            self.core_hints.insert(now, reply.destination, now + HINT_LIFE, CoreHint { core, via });
        }
    }

    /// Sends a message that has no route to this node's dominator, or else loses it.
    pub(super) fn salvage(&mut self, cx: &mut Cx<'_, D>, message: Message, why: Loss) {
        let dominator = self.strategy.backbone().and_then(|backbone| backbone.dominator());
        match dominator.filter(|_| self.config.params.salvage != Some(false)) {
            Some(towards) => {
                self.carry_salvaged(cx, Salvaged { message, towards, hops_left: SALVAGE_HOPS }, why)
            }
            None => cx.lose(&message, why),
        }
    }

    pub(super) fn receive_salvaged(&mut self, cx: &mut Cx<'_, D>, salvaged: &Salvaged) {
        let message = salvaged.message.one_hop_on();
        if message.destination == Some(cx.id()) {
            cx.deliver(message);
        } else if let Err(message) = self.forward(cx, message, Time::ZERO) {
            // It has met no live route here, so it goes on along the core.
            self.carry_salvaged(cx, Salvaged { message, ..*salvaged }, Loss::LinkBreak);
        }
    }

    pub(super) fn carry_salvaged(&mut self, cx: &mut Cx<'_, D>, salvaged: Salvaged, why: Loss) {
        match self.next_step(cx, &salvaged).zip(salvaged.hops_left.checked_sub(1)) {
            Some(((next, towards), hops_left)) => {
                cx.unicast(next, AodvPacket::Salvaged(Salvaged { towards, hops_left, ..salvaged }))
            }
            None => cx.lose(&salvaged.message, why),
        }
    }

    /// The next hop, and the core node that it leads to.
    fn next_step(&self, cx: &Cx<'_, D>, salvaged: &Salvaged) -> Option<(NodeId, NodeId)> {
        let (backbone, destination) = (self.strategy.backbone()?, salvaged.message.destination?);
        let first_hop = |target| backbone.path_to(target).map(|path| (path[0], target));
        if backbone.is_neighbour(destination) {
            return Some((destination, salvaged.towards));
        } else if salvaged.towards != cx.id() {
            return first_hop(salvaged.towards);
        }
        let core_hint =
            self.core_hint(cx.now(), destination).filter(|core_hint| core_hint.core != cx.id())?;
        first_hop(core_hint.core)
            .or(backbone.is_neighbour(core_hint.via).then_some((core_hint.via, core_hint.core)))
    }
}
