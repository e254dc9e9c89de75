//! The core, and broadcast across it: Sivakumar, Sinha and Bharghavan, "Braving the broadcast
//! storm: infrastructural support for ad hoc routing", 2003.

mod cache;
mod handshake;
mod packet;
mod params;
#[cfg(test)]
mod tests;
mod topology;

use std::sync::Arc;

use hopsim_base::params::{Invalid, read_params};
use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use toml::Table;

use self::cache::BroadcastCache;
use self::handshake::Offering;
use self::packet::{Control, ForwardingSet, MAX_NAMED};
use self::params::Config;
pub(super) use self::params::CoreParams;
use self::topology::Topology;
use super::dissemination::Host;
use super::{
    BackboneView, CopyOf, Dissemination, FloodPacket, FloodTimer, Hop, Payload, Reception,
    RelayPacket, Scope,
};
use crate::driver::Extent;
use crate::toolkit::{BroadcastId, SILENT_INTERVALS, next_beacon};
use crate::{Context, Message, Role, Setting};

type Nodes = SmallVec<[NodeId; 6]>;

/// The beacons that a node sends before it votes: by then it knows every neighbour's degree.
const BEFORE_VOTING: u32 = 2;
/// Those that it sends before it relies on the core: votes take three more to be known around.
const BEFORE_TRUSTING: u32 = BEFORE_VOTING + 4;

/// One node's part in the core, across which it spreads payloads of type `T`.
#[derive(Clone)]
pub(crate) struct CoreBroadcast<T> {
    config: Arc<Config>,
    topology: Topology,
    cache: BroadcastCache,
    offerings: FxHashMap<BroadcastId, Offering<T>>,
    last_number: u32,
    last_sent: Option<Time>,
    beacons: u32,
    /// When the next beacon is due, unless it has been piggybacked on data already.
    beacon_due: Option<Time>,
    says_core: bool,
}

impl<T: Payload> Dissemination for CoreBroadcast<T> {
    type Payload = T;
    type Header = ForwardingSet;
    type Control = Control;

    fn extent(&self) -> Extent {
        Extent { hop_limit: self.config.hop_limit, zone: 0 }
    }

    fn is_promiscuous(&self) -> bool {
        self.config.params.overhearing
    }

    fn start(&mut self, cx: &mut Context<'_, impl Host<Self>>) {
        self.topology = Topology::new(cx.id());
        let first = cx.now() + cx.rng().time_below(self.config.beacon_interval);
        self.beacon_due = Some(first);
        cx.wake_at(first, FloodTimer::Beacon.into());
    }

    fn originate(&mut self, cx: &mut Context<'_, impl Host<Self>>, payload: T, scope: Scope) {
        cx.advance_number(&mut self.last_number, 1);
        let key = BroadcastId { origin: cx.id(), number: self.last_number };
        let hops_left = scope.hop_limit.min(self.config.hop_limit).saturating_sub(1);
        let copy = FloodPacket { key, hops: 1, hops_left, header: ForwardingSet::Flood, payload };
        if self.beacons < BEFORE_TRUSTING {
            self.broadcast(cx, Time::ZERO, copy);
        } else {
            self.pass_on(cx, copy);
        }
    }

    fn hear(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        hop: Hop,
        copy: &CopyOf<Self>,
    ) -> Reception {
        let (now, own, overhears) = (cx.now(), cx.id(), self.config.params.overhearing);
        if copy.key.origin == own || (hop.meant_for.is_some() && !overhears) {
            return Reception::Ignored;
        }
        let named = copy.header.named();
        let others = if overhears { named } else { &[] };
        let holders = others.iter().copied().chain([hop.from]);
        self.cache.add_holders(now, self.config.holders_memory, copy.key, holders);
        let is_called = match copy.header {
            ForwardingSet::Flood => true,
            ForwardingSet::LastHop => false,
            ForwardingSet::Named { .. } => hop.meant_for.is_none() || named.contains(&own),
        };
        let only_once = copy.payload.message().is_some();
        // With no repeats passed up, a node replies once at most (section 4.1).
        match (is_called || copy.payload.target() == Some(own))
            && self.cache.taken.insert(copy.key, now, self.config.memory, only_once)
        {
            true => Reception::First,
            false => Reception::Ignored,
        }
    }

    fn relay(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        _: NodeId,
        copy: &CopyOf<Self>,
        payload: T,
    ) {
        let Some(onward) = copy.onward(ForwardingSet::Flood, payload) else { return };
        if matches!(copy.header, ForwardingSet::Flood) {
            let delay = cx.rng().time_below(self.config.jitter);
            self.broadcast(cx, delay, onward);
        } else {
            self.pass_on(cx, onward);
        }
    }

    fn hear_message(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        hop: Hop,
        copy: &CopyOf<Self>,
        message: &Message,
    ) {
        let (message, own) = (message.one_hop_on(), cx.id());
        let is_heard = copy.key.origin != own && (hop.meant_for.is_none() || self.is_promiscuous());
        if is_heard
            && message.destination.is_none_or(|addressee| addressee == own)
            && self.cache.delivered.insert(copy.key, cx.now(), self.config.memory, true)
        {
            cx.deliver(message.clone());
        }
        if self.hear(cx, hop, copy) == Reception::First && message.destination != Some(own) {
            self.relay(cx, hop.from, copy, message.into());
        }
    }

    fn control(&mut self, cx: &mut Context<'_, impl Host<Self>>, from: NodeId, control: &Control) {
        match *control {
            Control::Beacon(ref beacon) => {
                let until = cx.now() + self.config.beacon_interval * SILENT_INTERVALS;
                self.topology.hear(from, until, beacon.clone());
            }
            Control::Offer(key) => {
                let is_wanted = key.origin != cx.id() && !self.cache.taken.contains(key);
                cx.unicast(from, RelayPacket::Control(Control::Answer { key, is_wanted }).into());
            }
            Control::Answer { key, is_wanted } => self.take_answer(cx, from, key, is_wanted),
        }
    }

    fn timeout(&mut self, cx: &mut Context<'_, impl Host<Self>>, timer: FloodTimer) {
        if let FloodTimer::Wait(key) = timer {
            return self.end_wait(cx, key);
        }
        if self.beacon_due.is_some() {
            let beacon = self.beacon(cx);
            cx.broadcast(beacon.into());
        }
        let next = cx.now() + next_beacon(self.config.beacon_interval, cx.rng());
        self.beacon_due = Some(next);
        cx.wake_at(next, FloodTimer::Beacon.into());
    }

    fn forget(&mut self, _: &mut Context<'_, impl Host<Self>>, neighbour: NodeId) {
        self.topology.forget(neighbour);
    }

    /// The set is worked out again without that neighbour, and any new members get the copy.
    fn undelivered(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        to: NodeId,
        packet: RelayPacket<Self>,
    ) {
        if let RelayPacket::Copy(copy) = packet {
            // The copy may have been queued for longer than the cache remembers.
            if self.cache.holders(cx.now(), copy.key).is_empty() {
                let named = copy.header.named().iter().copied();
                self.cache.add_holders(cx.now(), self.config.holders_memory, copy.key, named);
            }
            self.cache.remove_holder(cx.now(), copy.key, to);
            let mut holders = self.cache.holders(cx.now(), copy.key);
            holders.push(copy.key.origin);
            let set = self.topology.forwarding_set(&holders);
            self.send_to(cx, copy, &set);
        }
    }

    #[inline]
    fn before_data(&mut self, cx: &mut Context<'_, impl Host<Self>>) {
        let soon = cx.now() + self.config.beacon_interval.scaled(0.5);
        if self.is_promiscuous() && self.beacon_due.take_if(|due| *due <= soon).is_some() {
            let beacon = self.beacon(cx);
            cx.piggyback(beacon.into());
        }
    }

    fn may_be_declined(header: &ForwardingSet) -> bool {
        matches!(header, ForwardingSet::Named { may_be_declined: true, .. })
    }

    fn declines(&self, now: Time, own: NodeId, from: NodeId, copy: &CopyOf<Self>) -> bool {
        let has_no_one_to_forward_to = || {
            let mut holders = self.cache.holders(now, copy.key);
            holders.extend(copy.header.named().iter().copied().chain([from, copy.key.origin]));
            self.topology.forwarding_set(&holders).is_empty()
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

    fn backbone(&self) -> Option<&dyn BackboneView> {
        Some(&self.topology)
    }

    fn last_sent(&self) -> Option<Time> {
        self.last_sent
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.offerings
            .values()
            .filter_map(|offering| offering.copy.payload.message())
            .for_each(visit);
    }
}

impl<T: Payload> CoreBroadcast<T> {
    pub(crate) fn new(keys: &Table, setting: &Setting) -> Result<Self, Invalid> {
        Ok(Self {
            config: Arc::new(Config::new(read_params(keys)?, setting)?),
            topology: Topology::default(),
            cache: BroadcastCache::default(),
            offerings: FxHashMap::default(),
            last_number: setting.last_number(),
            last_sent: None,
            beacons: 0,
            beacon_due: None,
            says_core: false,
        })
    }

    /// Votes if that is due, and gives the beacon that says so.
    fn beacon(&mut self, cx: &mut Context<'_, impl Host<Self>>) -> RelayPacket<Self> {
        let params = &self.config.params;
        // In tenths, or the least difference would change the core at every beacon.
        let level = if params.battery { cx.env.battery(cx.now, cx.id) } else { 0.0 };
        let battery = libm::ceil(level.clamp(0.0, 1.0) * 10.0) as u8;
        self.topology.expire(cx.now());
        // Until all have had a turn to vote, a count would favour those with early neighbours.
        let counts_votes = self.beacons > BEFORE_VOTING;
        if self.beacons >= BEFORE_VOTING {
            self.topology.elect(params.election);
        }
        self.beacons = self.beacons.saturating_add(1);
        self.last_sent = Some(cx.now());
        if self.topology.is_core() != self.says_core {
            self.says_core ^= true;
            cx.serve(Role::Core, self.says_core);
        }
        RelayPacket::Control(Control::Beacon(Arc::new(self.topology.beacon(battery, counts_votes))))
    }

    fn broadcast(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        delay: Time,
        copy: CopyOf<Self>,
    ) {
        self.last_sent = Some(cx.now());
        cx.transmit_after(delay, None, RelayPacket::Copy(copy).into());
    }

    /// Forwards a core broadcast as this node's part in the core requires.
    fn pass_on(&mut self, cx: &mut Context<'_, impl Host<Self>>, copy: CopyOf<Self>) {
        let is_source = copy.key.origin == cx.id();
        let is_at_hand = |&target: &NodeId| match is_source {
            true => self.topology.is_neighbour(target),
            false => self.topology.domain().any(|member| member == target),
        };
        if let Some(target) = copy.payload.target().filter(is_at_hand) {
            return self.send_to(cx, copy, &[target]);
        }
        let mut holders = self.cache.holders(cx.now(), copy.key);
        holders.push(copy.key.origin);
        let relied_on = if self.config.params.overhearing { &holders[..] } else { &[] };
        let mut set = self.topology.forwarding_set(relied_on);
        set.retain(|member| !holders.contains(member));
        let is_unserved = |member| !holders.contains(&member) && !set.contains(&member);
        if self.config.params.last_hop
            && copy.payload.target().is_none()
            && self.topology.domain().any(is_unserved)
        {
            let delay = cx.rng().time_below(self.config.jitter);
            self.broadcast(
                cx,
                delay,
                FloodPacket { header: ForwardingSet::LastHop, ..copy.clone() },
            );
        }
        self.send_to(cx, copy, &set);
    }

    fn send_to(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        copy: CopyOf<Self>,
        set: &[NodeId],
    ) {
        self.cache.add_holders(cx.now(), self.config.holders_memory, copy.key, set.iter().copied());
        for members in set.chunks(MAX_NAMED) {
            let header = ForwardingSet::Named {
                named: members.into(),
                may_be_declined: self.config.mac_support,
            };
            let copy = FloodPacket { header, ..copy.clone() };
            if self.config.params.handshake {
                self.offer(cx, copy, members);
            } else {
                members
                    .iter()
                    .for_each(|&member| cx.unicast(member, RelayPacket::Copy(copy.clone()).into()));
            }
        }
    }
}
