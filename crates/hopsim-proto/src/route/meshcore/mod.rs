//! MeshCore. `docs/protocols/meshcore.md` describes it.
//!
//! This file is what a repeater does. `chat` is what the two ends of a message do, and `dispatcher`
//! decides when each frame goes.

mod chat;
mod dispatcher;
mod packet;
mod params;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use hopsim_base::params::{Invalid, read_params};
use hopsim_base::{NodeId, Time};
use rustc_hash::{FxHashMap, FxHashSet};

use self::dispatcher::Dispatcher;
use self::packet::{Body, MAX_PATH_BYTES, MeshCorePacket, Path};
use self::params::Config;
pub(crate) use self::params::MeshCoreParams;
use crate::driver::{Extent, ProtocolFactory};
use crate::toolkit::{BroadcastId, DuplicateCache};
use crate::{Context, Loss, Message, MessageId, MissReason, Packet, Protocol, Setting};

const REMEMBERED_PACKETS: usize = 160;

#[derive(Clone)]
pub(crate) struct MeshCore {
    config: Arc<Config>,
    last_number: u32,
    seen: Ring,
    /// The channel messages that its application has had, which the ring may have forgotten.
    shown: DuplicateCache,
    dispatcher: Dispatcher,
    /// By contact: the path to it.
    paths: FxHashMap<NodeId, Path>,
    /// Its direct messages that are not acknowledged, each with the retries that it has left.
    unconfirmed: BTreeMap<MessageId, (Message, u8)>,
    /// Weak floods that it has yet to look at.
    held_back: Vec<(Time, MeshCorePacket)>,
}

pub(crate) enum Timer {
    Dispatch,
    HeldBack,
    Unconfirmed(MessageId),
    Advert { is_flood: bool },
}

type Cx<'a> = Context<'a, MeshCore>;

/// The last packets that a node has seen.
#[derive(Clone, Default)]
struct Ring {
    order: VecDeque<u64>,
    members: FxHashSet<u64>,
}

impl Ring {
    /// Tells whether `id` is new.
    fn insert(&mut self, id: BroadcastId) -> bool {
        let is_new = self.members.insert(id.packed());
        self.order.extend(is_new.then_some(id.packed()));
        if self.order.len() > REMEMBERED_PACKETS {
            self.order.pop_front().map(|oldest| self.members.remove(&oldest));
        }
        is_new
    }
}

impl MeshCore {
    pub(crate) fn factory(
        keys: &toml::Table,
        setting: &Setting,
    ) -> Result<ProtocolFactory, Invalid> {
        let config = Arc::new(Config::new(read_params(keys)?, setting)?);
        let mut factory = ProtocolFactory::new(Self {
            config: Arc::clone(&config),
            last_number: 0,
            seen: Ring::default(),
            shown: DuplicateCache::new(setting),
            dispatcher: Dispatcher::default(),
            paths: FxHashMap::default(),
            unconfirmed: BTreeMap::new(),
            held_back: Vec::new(),
        });
        factory.interface.senses_channel = true;
        factory.interface.has_own_frames = true;
        factory.interface.preamble = config.modem.map(|modem| modem.preamble);
        factory.extent = Extent { hop_limit: u32::from(config.params.flood_max) + 1, zone: 0 };
        factory.capacity.messages = 16;
        factory.caveat = (config.repeater_count() == 0)
            .then_some("has no repeaters, so nothing is relayed; name some in `repeaters`");
        factory.loses_unicasts = Some("no hop is acknowledged, and floods collide");
        Ok(factory)
    }

    /// How long a flood that has just come is held back. Strong ones go first.
    fn rx_delay(&self, cx: &mut Cx<'_>, packet: &MeshCorePacket) -> Time {
        let base = self.config.params.rx_delay;
        let Some((modem, snr)) = self.config.modem.filter(|_| base > 0.0).zip(cx.snr()) else {
            return Time::ZERO;
        };
        let score = (snr - modem.least_snr()) / 10.0 * (1.0 - f64::from(packet.frame()) / 256.0);
        let airtimes = libm::pow(base, 0.85 - score.clamp(0.0, 1.0)) - 1.0;
        let delay = modem.airtime(packet.frame()).scaled(airtimes).min(Time::from_secs(32));
        if delay < Time::from_millis(50) { Time::ZERO } else { delay }
    }

    fn take_flood(&mut self, cx: &mut Cx<'_>, mut packet: MeshCorePacket) {
        if !self.seen.insert(packet.id) {
            return;
        } else if packet.addressee() == Some(cx.id()) {
            return self.arrive(cx, packet);
        }
        if let Some(message) = packet
            .message()
            .filter(|message| message.destination.is_none() && message.source != cx.id())
            && self.shown.insert(packet.id, cx.now(), self.config.setting.memory, true)
        {
            cx.deliver(message.clone());
        }
        let params = &self.config.params;
        let most = if let Body::Advert = packet.body {
            params.advert_max.min(params.flood_max)
        } else {
            params.flood_max
        };
        if !self.config.is_repeater(cx.id()) {
            return cx.withhold(packet.message(), MissReason::Muted);
        } else if packet.path.len() >= most.into()
            || packet.path_bytes() + u32::from(params.hash_size) > MAX_PATH_BYTES
        {
            return cx.withhold(packet.message(), MissReason::HopLimit);
        }
        packet.path.push(self.config.hash(cx.id()));
        let priority = packet.path.len();
        self.relay(cx, packet, priority, params.tx_delay);
    }

    fn take_direct(&mut self, cx: &mut Cx<'_>, packet: &MeshCorePacket) {
        let is_turn = match packet.path.first() {
            None => packet.addressee() == Some(cx.id()),
            Some(&next) => next == self.config.hash(cx.id()) && self.config.is_repeater(cx.id()),
        };
        if !is_turn || !self.seen.insert(packet.id) {
            return;
        }
        let mut packet = arrived(packet);
        if packet.path.is_empty() {
            return self.arrive(cx, packet);
        }
        packet.path.remove(0);
        let factor = if let Body::Ack { .. } = packet.body {
            0.0
        } else {
            self.config.params.direct_tx_delay
        };
        self.relay(cx, packet, 0, factor);
    }

    fn relay(&mut self, cx: &mut Cx<'_>, packet: MeshCorePacket, priority: usize, factor: f64) {
        let delay = cx.rng().time_below(self.config.airtime(packet.frame()).scaled(5.0 * factor));
        self.dispatcher.push(cx, &self.config, packet, priority, delay);
    }

    fn advert_interval(&self, is_flood: bool) -> Option<Time> {
        if is_flood { self.config.params.flood_adverts } else { self.config.params.local_adverts }
    }
}

/// `packet` after one more link.
fn arrived(packet: &MeshCorePacket) -> MeshCorePacket {
    let mut packet = packet.clone();
    if let Body::Text(message) = &mut packet.body {
        message.hops += 1;
    }
    packet
}

impl Protocol for MeshCore {
    type Packet = MeshCorePacket;
    type Timer = Timer;
    const SILENT_LOSS: Loss = Loss::NotReached;

    fn start(&mut self, cx: &mut Cx<'_>) {
        for is_flood in [true, false] {
            if let Some(interval) =
                self.advert_interval(is_flood).filter(|_| self.config.is_repeater(cx.id()))
            {
                let first = cx.now() + cx.rng().time_below(interval);
                cx.wake_at(first, Timer::Advert { is_flood });
            }
        }
    }

    /// Contacts and their paths are on the node's disk.
    fn inherit(&mut self, old: &mut Self) {
        (self.last_number, self.paths) = (old.last_number, std::mem::take(&mut old.paths));
        std::mem::swap(&mut self.shown, &mut old.shown);
    }

    fn send(&mut self, cx: &mut Cx<'_>, message: Message) {
        self.send_message(cx, message);
    }

    fn receive(&mut self, cx: &mut Cx<'_>, _: NodeId, packet: &MeshCorePacket) {
        if !packet.is_flood {
            return self.take_direct(cx, packet);
        } else if self.seen.members.contains(&packet.id.packed()) {
            return;
        }
        match self.rx_delay(cx, packet) {
            Time::ZERO => self.take_flood(cx, arrived(packet)),
            delay => {
                self.held_back.push((cx.now() + delay, arrived(packet)));
                cx.wake_at(cx.now() + delay, Timer::HeldBack);
            }
        }
    }

    fn timeout(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match timer {
            Timer::Dispatch => self.dispatcher.dispatch(cx, &self.config),
            Timer::Unconfirmed(id) => self.try_again(cx, id),
            Timer::HeldBack => {
                while let Some(place) = self.held_back.iter().position(|held| held.0 <= cx.now()) {
                    let (_, packet) = self.held_back.remove(place);
                    self.take_flood(cx, packet);
                }
            }
            Timer::Advert { is_flood } => {
                self.start_packet(cx, Body::Advert, (!is_flood).then(Path::new), Time::ZERO);
                let next = cx.now() + self.advert_interval(is_flood).unwrap_or(Time::NEVER);
                cx.wake_at(next, timer);
            }
        }
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        let open = self.unconfirmed.values().filter(|own| own.1 > 0).map(|own| &own.0);
        let held_back = self.held_back.iter().filter_map(|held| held.1.message());
        self.dispatcher.messages().chain(open).chain(held_back).for_each(visit);
    }
}
