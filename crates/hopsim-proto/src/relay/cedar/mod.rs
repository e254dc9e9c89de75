//! The core, and broadcast across it: Sivakumar, Sinha and Bharghavan, "Braving the broadcast
//! storm: infrastructural support for ad hoc routing", 2003.

mod beacons;
mod cache;
mod forward;
mod handshake;
mod packet;
mod params;
#[cfg(test)]
mod tests;
mod topology;
mod turns;

use std::sync::Arc;

use hopsim_base::params::{Invalid, read_params};
use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use toml::Table;

use self::cache::BroadcastCache;
use self::handshake::Offering;
use self::packet::{Control, ForwardingSet};
use self::params::Config;
pub(crate) use self::params::CoreParams;
use self::topology::Topology;
use self::turns::Turns;
use super::dissemination::Host;
use super::{
    BackboneView, CopyOf, Dissemination, FloodPacket, FloodTimer, Hop, Payload, Reception,
    RelayPacket, Scope,
};
use crate::driver::Extent;
use crate::toolkit::{BroadcastId, SILENT_INTERVALS};
use crate::{Context, MacEvent, Message, Screening, Setting};

type Nodes = SmallVec<[NodeId; 6]>;

/// The beacons that a node sends before it votes: by then it knows every neighbour's degree.
const BEFORE_VOTING: u32 = 2;
/// Those that it sends before it relies on the core: votes take three more to be known around.
const BEFORE_TRUSTING: u32 = BEFORE_VOTING + 4;
/// On a link with no retries of its own, one miss is more likely a collision than a break.
const BARE_LINK_TRIES: u8 = 3;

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
    turns: Turns,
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

    fn inherit(&mut self, old: &Self) {
        (self.last_number, self.beacons) = (old.last_number, old.beacons);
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
        self.cache.confirm(now, copy.key, hop.from);
        if overhears {
            self.cache.add_named(now, copy.key, named);
        }
        // The addressee has answered an RTS, or else the sender will hear that it was missed.
        if let Some(addressee) = hop.meant_for {
            self.cache.confirm(now, copy.key, addressee);
        }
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
        let Some(onward) = copy.onward(ForwardingSet::Flood, payload) else {
            return cx.pass_over(copy.payload.message());
        };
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
        } else if self.cache.taken.is_too_old(copy.key) || self.cache.delivered.is_too_old(copy.key)
        {
            cx.pass_over(Some(&message));
        }
    }

    fn control(&mut self, cx: &mut Context<'_, impl Host<Self>>, from: NodeId, control: &Control) {
        match *control {
            Control::Beacon(ref beacon) => {
                let until = cx.now() + self.config.beacon_interval * SILENT_INTERVALS;
                self.topology.hear(cx.now(), from, until, beacon.clone());
            }
            Control::Offer(key) => {
                let is_wanted = key.origin != cx.id() && !self.cache.taken.contains(key);
                cx.unicast(from, RelayPacket::Control(Control::Answer { key, is_wanted }).into());
            }
            Control::Answer { key, is_wanted } => self.take_answer(cx, from, key, is_wanted),
        }
    }

    fn timeout(&mut self, cx: &mut Context<'_, impl Host<Self>>, timer: FloodTimer) {
        match timer {
            FloodTimer::Wait(key) => self.end_wait(cx, key),
            _ => self.beacon_is_due(cx),
        }
    }

    #[inline]
    fn note_heard(&mut self, now: Time, neighbour: NodeId) {
        let until = now + self.config.beacon_interval * SILENT_INTERVALS;
        self.topology.note_heard(now, neighbour, until);
    }

    fn forget(&mut self, _: &mut Context<'_, impl Host<Self>>, neighbour: NodeId) {
        if !self.config.is_link_bare || self.topology.note_miss(neighbour) >= BARE_LINK_TRIES {
            self.topology.forget(neighbour);
        }
    }

    fn retry_delay(&self, cx: &mut Context<'_, impl Host<Self>>, to: NodeId) -> Option<Time> {
        let is_in_doubt = self.config.is_link_bare && self.topology.is_neighbour(to);
        is_in_doubt.then(|| cx.rng().time_below(self.config.jitter))
    }

    fn undelivered(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        to: NodeId,
        packet: RelayPacket<Self>,
    ) {
        if let RelayPacket::Copy(copy) = packet {
            self.repair(cx, to, copy);
        }
    }

    #[inline]
    fn before_data(&mut self, cx: &mut Context<'_, impl Host<Self>>, to: NodeId) {
        self.piggyback_beacon(cx, to);
    }

    fn may_be_declined(header: &ForwardingSet) -> bool {
        matches!(header, ForwardingSet::Named { may_be_declined: true, .. })
    }

    fn screen(
        &mut self,
        now: Time,
        own: NodeId,
        event: MacEvent,
        copy: &CopyOf<Self>,
    ) -> Screening {
        match event {
            MacEvent::Rts { from } => {
                self.cache.confirm(now, copy.key, from);
                if self.is_needless(now, own, copy) { Screening::Skip } else { Screening::Proceed }
            }
            MacEvent::Overheard { holder } => {
                self.note_heard(now, holder);
                if self.config.params.overhearing {
                    self.cache.confirm(now, copy.key, holder);
                }
                Screening::Proceed
            }
            MacEvent::AboutToSend { to, tries } => self.recheck(now, copy.key, to, tries),
        }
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
        let config = Config::new(read_params(keys)?, setting)?;
        Ok(Self {
            topology: Topology::default(),
            cache: BroadcastCache::new(config.holders_memory, setting),
            config: Arc::new(config),
            offerings: FxHashMap::default(),
            last_number: setting.last_number(),
            last_sent: None,
            beacons: 0,
            beacon_due: None,
            says_core: false,
            turns: Turns::default(),
        })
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
}
