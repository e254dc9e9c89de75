//! Which neighbours get a copy of a core broadcast, and when (section 3.2).

use hopsim_base::{NodeId, Time};

use super::packet::{ForwardingSet, MAX_NAMED};
use super::{CoreBroadcast, Nodes};
use crate::relay::dissemination::Host;
use crate::relay::{BackboneView, CopyOf, FloodPacket, Payload, RelayPacket};
use crate::toolkit::BroadcastId;
use crate::{Context, Screening};

/// The RTS frames spent on a neighbour that has missed a beacon, and so has probably left.
const OVERDUE_TRIES: u8 = 2;

impl<T: Payload> CoreBroadcast<T> {
    /// A neighbour that has not been heard since then has missed a beacon.
    fn fresh_since(&self, now: Time) -> Time {
        now - self.config.overdue_after
    }

    fn forwarding_set(&self, now: Time, holders: &[NodeId]) -> Nodes {
        self.topology.forwarding_set(holders, self.fresh_since(now))
    }

    /// Forwards a core broadcast as this node's part in the core requires.
    pub(super) fn pass_on(&mut self, cx: &mut Context<'_, impl Host<Self>>, copy: CopyOf<Self>) {
        if let Some(target) = copy.payload.target().filter(|&to| self.topology.is_neighbour(to)) {
            return self.send_to(cx, copy, &[target]);
        }
        let holders = self.cache.holders(cx.now(), copy.key);
        let relied_on = if self.config.params.overhearing { &holders[..] } else { &[] };
        let mut set = self.forwarding_set(cx.now(), relied_on);
        set.retain(|member| !holders.contains(member));
        let is_unserved = |member| !holders.contains(&member) && !set.contains(&member);
        if self.config.params.last_hop
            && copy.payload.target().is_none()
            && self.topology.domain().any(is_unserved)
        {
            let delay = cx.rng().time_below(self.config.jitter);
            let last_hop = FloodPacket { header: ForwardingSet::LastHop, ..copy.clone() };
            self.broadcast(cx, delay, last_hop);
        }
        if set.is_empty() {
            cx.pass_over(copy.payload.message());
        }
        self.send_to(cx, copy, &set);
    }

    /// Works out the set again after the copy for `failed` has come back, and serves new members.
    pub(super) fn repair(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        failed: NodeId,
        copy: CopyOf<Self>,
    ) {
        let now = cx.now();
        if self.config.is_link_bare && self.topology.is_neighbour(failed) {
            if !self.cache.is_confirmed(now, copy.key, failed) {
                let delay = cx.rng().time_below(self.config.jitter);
                cx.transmit_after(delay, Some(failed), RelayPacket::Copy(copy).into());
            }
            return;
        }
        // The copy may have been queued for longer than the cache remembers.
        if !self.cache.remembers(now, copy.key) {
            self.cache.add_named(now, copy.key, copy.header.named());
        }
        self.cache.remove_named(now, copy.key, failed);
        let set = self.forwarding_set(now, &self.cache.holders(now, copy.key));
        self.send_to(cx, copy, &set);
    }

    /// The nearby core nodes outside `set` that have the packet or are due to get it.
    ///
    /// Listing one in a copy takes four bytes, and may save later nodes a whole exchange.
    fn served_cores(&self, now: Time, key: BroadcastId, set: &[NodeId]) -> Vec<NodeId> {
        let mut served = self.cache.holders(now, key);
        served.sort_unstable();
        served.dedup();
        served.retain(|node| {
            *node != key.origin && !set.contains(node) && self.topology.knows_as_core(*node)
        });
        served
    }

    fn send_to(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        copy: CopyOf<Self>,
        set: &[NodeId],
    ) {
        let served = self.served_cores(cx.now(), copy.key, set);
        self.cache.add_named(cx.now(), copy.key, set);
        for members in set.chunks(MAX_NAMED) {
            let header = ForwardingSet::Named {
                named: members.iter().chain(&served).copied().take(MAX_NAMED).collect(),
                may_be_declined: self.config.mac_support,
            };
            let copy = FloodPacket { header, ..copy.clone() };
            if self.config.params.handshake {
                self.offer(cx, copy, members);
                continue;
            }
            let count = if self.config.params.lightweight { 1 } else { members.len() };
            let mut members = Nodes::from_slice(members);
            let since = self.fresh_since(cx.now());
            members.sort_by_key(|&member| !self.topology.is_fresh(member, since));
            let mut delay = Time::ZERO;
            for &member in &members[..count] {
                if self.config.is_link_bare {
                    delay += cx.rng().time_below(self.config.jitter);
                }
                cx.transmit_after(delay, Some(member), RelayPacket::Copy(copy.clone()).into());
            }
        }
    }

    /// Whether to refuse a copy: it is a duplicate, or this node would do nothing with it.
    pub(super) fn is_needless(&self, now: Time, own: NodeId, copy: &CopyOf<Self>) -> bool {
        let has_no_one_to_forward_to = || {
            let mut holders = self.cache.holders(now, copy.key);
            holders.extend_from_slice(copy.header.named());
            self.forwarding_set(now, &holders).is_empty()
        };
        // A dominator that names this node sends no last hop for its sake.
        let is_wanted = match copy.payload.target() {
            Some(target) => target == own,
            None => self.config.params.last_hop && !self.cache.delivered.contains(copy.key),
        };
        copy.key.origin == own
            || self.cache.taken.contains(copy.key)
            || (!is_wanted && !self.topology.is_core() && has_no_one_to_forward_to())
    }

    /// Looks at a queued copy again, now that its turn has come.
    pub(super) fn recheck(&self, now: Time, key: BroadcastId, to: NodeId, tries: u8) -> Screening {
        if self.cache.is_confirmed(now, key, to) {
            Screening::Skip
        } else if tries >= OVERDUE_TRIES && !self.topology.is_fresh(to, self.fresh_since(now)) {
            Screening::GiveUp
        } else {
            Screening::Proceed
        }
    }
}
