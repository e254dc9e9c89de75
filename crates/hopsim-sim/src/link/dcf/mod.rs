//! IEEE 802.11's distributed coordination function. `docs/models/links.md` describes the model.
//!
//! A frame costs two events at most, whatever the number of receivers. A backoff costs none while it
//! counts: its end is computed, and checked again when that time comes. Where those checks
//! would be most of the events, `crowd` does without them.

mod arp;
mod channel;
mod config;
mod crowd;
mod events;
mod interface;
mod mac;
mod medium;
mod params;
mod radios;
mod ranges;
mod screening;
mod sinr;
mod standard;
mod tournament;

use std::collections::VecDeque;

use hopsim_base::prefetch::{Depth, LARGE_NETWORK, prefetch};
use hopsim_base::{NodeId, Rng, Time};
use hopsim_proto::driver::{DynProtocol, Interface};

use self::channel::Channel;
pub(super) use self::config::DcfConfig;
use self::events::{EventKind, Events};
use self::interface::Msdu;
use self::mac::Station;
pub(super) use self::params::DcfParams;
use super::outbox::Outbox;
use super::{Frame, Link, LinkEnv, LinkEvent};
use crate::energy::Airtime;
use crate::faults::Downtime;
use crate::outcome::MetricValue;

pub(super) struct Dcf<'w> {
    config: &'w DcfConfig,
    interface: Interface,
    channel: Channel<'w>,
    downtime: &'w Downtime,
    stations: Vec<Station>,
    events: Events,
    /// Frames on their way down to a queue.
    downward: VecDeque<(Time, NodeId, Msdu)>,
    outbox: Outbox,
    /// Lists of receivers that no frame on the air is using.
    spare: Vec<Vec<NodeId>>,
    is_large: bool,
    frames: u64,
    /// How often a station has woken to find its backoff put off.
    put_off: u64,
    unanswered: u64,
    declined: u64,
    airtime: Airtime,
}

impl<'w> Dcf<'w> {
    pub(super) fn new(config: &'w DcfConfig, env: &LinkEnv<'w>, rng: &Rng) -> Self {
        let (world, airtime) = (&*env.cache.world, env.airtime());
        let mut channel = Channel::new(config, world, rng);
        channel.sensing = airtime.overhears().then(Vec::new);
        let station = |node: NodeId| Station::new(config.params.cw_min, rng.fork(node.0.into()));
        Self {
            config,
            interface: env.interface,
            channel,
            downtime: env.downtime,
            stations: world.nodes().map(station).collect(),
            events: Events::new(world.count()),
            downward: VecDeque::new(),
            outbox: Outbox::new(config.params.layer_delay),
            spare: Vec::new(),
            is_large: world.count() >= LARGE_NETWORK,
            frames: 0,
            put_off: 0,
            unanswered: 0,
            declined: 0,
            airtime,
        }
    }

    #[inline(always)]
    fn set_alarm(&mut self, node: NodeId, time: Time) {
        self.stations[node.index()].alarm = time;
        if time != Time::NEVER {
            self.events.push(time, EventKind::Alarm, node);
        }
    }

    /// Mostly nothing else happens within a SIFS, so the answer need not go through the queue.
    #[inline]
    fn answer_after_sifs(
        &mut self,
        now: Time,
        until: Time,
        peer: NodeId,
        protocol: &mut dyn DynProtocol,
    ) {
        let due = now + self.config.params.sifs;
        if due < until.min(self.events.next_time()).min(self.outbox.next_time())
            && due < self.channel.next_deadline()
            && self.downward.front().is_none_or(|next| due < next.0)
        {
            self.wake(due, peer, protocol);
        } else {
            self.set_alarm(peer, due);
        }
    }

    #[inline]
    fn is_crowded(&self) -> bool {
        self.channel.is_crowded() || self.config.crowding.is_reached(self.put_off, self.frames)
    }

    /// Takes the event that is due `now`, and more before `until` while they only postpone alarms.
    #[inline]
    fn run_events(&mut self, mut now: Time, until: Time, protocol: &mut dyn DynProtocol) {
        while now < until {
            let (kind, node) = self.events.pop();
            let station = &self.stations[node.index()];
            if kind == EventKind::End {
                let Some(peer) = self.finish_frame(now, node, protocol) else { return };
                return self.answer_after_sifs(now, until, peer, protocol);
            } else if station.alarm == now {
                match station.is_contending().then(|| self.channel.backoff_end(now, node)) {
                    Some(Some(end)) if self.is_crowded() => {
                        self.stations[node.index()].alarm = Time::NEVER;
                        return self.channel.add_to_crowd(node, end);
                    }
                    Some(Some(end)) => {
                        self.put_off += 1;
                        self.set_alarm(node, end);
                    }
                    _ => return self.wake(now, node, protocol),
                }
            }
            now = self.events.next_time();
        }
    }
}

impl Link for Dcf<'_> {
    fn send(&mut self, now: Time, from: NodeId, frame: Frame) {
        self.accept(now, from, frame);
    }

    fn recall(&mut self, now: Time, from: NodeId, neighbour: NodeId) {
        self.return_queued(now, from, neighbour);
    }

    fn switch(&mut self, now: Time, node: NodeId, is_on: bool) {
        if is_on {
            return self.channel.miss_frame(node);
        }
        let mut lost = Vec::from_iter(self.abandon_exchange(node));
        self.downward.retain(|&(_, from, msdu)| {
            lost.extend((from == node).then_some(msdu));
            from != node
        });
        let station = &mut self.stations[node.index()];
        lost.extend(station.queue.drain(..));
        let unresolved = std::mem::take(&mut station.arp).into_held();
        self.outbox
            .post_node_down(now, lost.into_iter().filter_map(Msdu::packet).chain(unresolved));
    }

    fn next_before(
        &mut self,
        horizon: Time,
        protocol: &mut dyn DynProtocol,
        receivers: &mut Vec<NodeId>,
    ) -> Option<(Time, LinkEvent)> {
        loop {
            let (up, down) =
                (self.outbox.next_time(), self.downward.front().map_or(Time::NEVER, |next| next.0));
            let deadline = self.channel.next_deadline();
            let now = self.events.next_time().min(deadline).min(up).min(down);
            if now >= horizon {
                return None;
            } else if now == up {
                return self.outbox.pop(receivers);
            } else if let Some((_, from, msdu)) = self.downward.pop_front_if(|_| now == down) {
                self.enqueue(now, from, msdu);
            } else if now == deadline {
                // They take their turn with whatever else happens at this instant.
                while let Some(node) = self.channel.take_due(now) {
                    self.set_alarm(node, now);
                }
            } else {
                self.run_events(now, horizon.min(up).min(down).min(deadline), protocol);
            }
        }
    }

    fn prefetch(&self, node: NodeId, depth: Depth) {
        self.channel.prefetch(node, depth);
        if depth == Depth::Outer {
            prefetch(&self.stations[node.index()]);
            self.airtime.prefetch(node);
        }
    }

    fn would_queue(&self, node: NodeId, to: NodeId) -> bool {
        let station = &self.stations[node.index()];
        !station.has_room() || (self.config.params.arp && !station.arp.knows(to))
    }

    fn airtime(&self) -> Option<&Airtime> {
        Some(&self.airtime)
    }

    fn metrics(&self) -> Vec<(&'static str, MetricValue)> {
        vec![
            ("mac_frames", MetricValue::Count(self.frames)),
            ("mac_unanswered", MetricValue::Count(self.unanswered)),
            ("mac_declined", MetricValue::Count(self.declined)),
        ]
    }
}
