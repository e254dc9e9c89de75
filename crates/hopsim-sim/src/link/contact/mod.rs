//! Links that come up and go down at known times, as studies of delay-tolerant networks have them.
//!
//! This file follows the contacts, `radios` says which there are, and `transfers` moves the packets.
//! Nothing happens in between.

mod params;
mod radios;
mod transfers;

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};

use hopsim_base::{NodeId, Rng, Time};
use hopsim_proto::driver::{DynProtocol, PacketHandle};
use hopsim_proto::{Failure, Kind, LinkState};
use hopsim_world::Contact;

pub(super) use self::params::{ContactParams, transfer_time};
pub(super) use self::radios::ContactConfig;
pub(crate) use self::radios::Radios;
use super::outbox::Outbox;
use super::{Frame, Link, LinkEnv, LinkEvent};
use crate::energy::Airtime;
use crate::faults::Downtime;
use crate::outcome::MetricValue;

pub(super) struct Contacts<'w> {
    config: &'w ContactConfig,
    list: Cow<'w, [Contact]>,
    addressee_first: bool,
    /// Settles ties between packets, so that no node's number favours it.
    rng: Rng,
    downtime: &'w Downtime,
    /// How many of the list have begun, and when the next one does.
    next_contact: (usize, Time),
    ends: BinaryHeap<Reverse<(Time, usize)>>,
    /// When each transfer ends, its number, and whose it is. Aborted ones stay in here.
    transfer_ends: BinaryHeap<Reverse<(Time, u64, Owner)>>,
    stations: Vec<Station>,
    pairs: Vec<Pair>,
    unused_pairs: Vec<usize>,
    /// The pairs that the present instant changes, and which of their directions were up before.
    changed: Vec<(usize, [bool; 2])>,
    /// The nodes that may be able to start a transfer, once all else at this instant has happened.
    unsettled: (Time, Vec<NodeId>),
    /// Messages that have been sent and are still on their way, by arrival and number. Each has
    /// its sender and its receiver.
    in_flight: BTreeMap<(Time, u64), (NodeId, Frame, NodeId)>,
    last_number: u64,
    outbox: Outbox,
    airtime: Airtime,
    contact_count: u64,
}

/// Whose queue a transfer comes from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Owner {
    Pair(usize),
    Broadcaster(NodeId),
}

#[derive(Clone, Default)]
struct Station {
    /// Each neighbour, and their pair.
    links: Vec<(NodeId, usize)>,
    /// Whether it is in a transfer. Never set with `one_transfer_per = "link"`.
    is_busy: bool,
    broadcasts: VecDeque<QueuedPacket>,
    broadcasting: Option<Transfer>,
    queued: u32,
}

/// Two nodes of which at least one can send to the other.
#[derive(Default)]
struct Pair {
    ends: [NodeId; 2],
    /// From each end to the other.
    directions: [Direction; 2],
    transfer: Option<(usize, Transfer)>,
}

#[derive(Default)]
struct Direction {
    is_up: bool,
    since: Time,
    rate: f64,
    delay: Time,
    queue: VecDeque<QueuedPacket>,
}

#[derive(Clone, Copy)]
struct QueuedPacket {
    /// It names the packet, and then its transfer.
    number: u64,
    /// Since when it has waited, and a random number. The lowest of those that can go goes first.
    turn: (Time, u32),
    packet: PacketHandle,
}

#[derive(Clone, Copy)]
struct Transfer {
    entry: QueuedPacket,
    start: Time,
}

impl Pair {
    fn side(&self, node: NodeId) -> usize {
        usize::from(self.ends[1] == node)
    }

    fn up_states(&self) -> [bool; 2] {
        [self.directions[0].is_up, self.directions[1].is_up]
    }

    /// The rate at which `packet` can leave that `side`. A one-way contact also works backwards for
    /// control packets, since no exchange could work without one.
    fn rate(&self, side: usize, packet: PacketHandle) -> Option<f64> {
        let back = Some(&self.directions[1 - side]).filter(|_| packet.kind != Kind::Data);
        [Some(&self.directions[side]), back]
            .into_iter()
            .flatten()
            .find(|direction| direction.is_up)
            .map(|direction| direction.rate)
    }
}

impl<'w> Contacts<'w> {
    pub(super) fn new(config: &'w ContactConfig, env: &LinkEnv<'w>, rng: &Rng) -> Self {
        let (world, radios) = (&env.cache.world, &config.radios);
        let list = match world.trace().filter(|_| radios.keep_trace()) {
            Some(trace) => Cow::Borrowed(trace),
            None => env.cache.contacts(radios, || radios.contacts(world, env.duration)),
        };
        let nodes = world.count();
        let (ends, transfer_ends, pairs, unused_pairs, changed) = Default::default();
        Self {
            config,
            addressee_first: env.interface.addressee_first,
            rng: rng.clone(),
            downtime: env.downtime,
            next_contact: (0, list.first().map_or(Time::NEVER, |first| first.start)),
            list,
            unsettled: (Time::NEVER, Vec::new()),
            in_flight: BTreeMap::new(),
            ends,
            transfer_ends,
            stations: vec![Station::default(); nodes],
            pairs,
            unused_pairs,
            changed,
            last_number: 0,
            outbox: Outbox::new(Time::ZERO),
            airtime: env.airtime(),
            contact_count: 0,
        }
    }

    fn pair_of(&self, node: NodeId, other: NodeId) -> Option<usize> {
        self.stations[node.index()].links.iter().find(|link| link.0 == other).map(|link| link.1)
    }

    fn next_change(&self) -> Time {
        self.ends.peek().map_or(Time::NEVER, |end| end.0.0).min(self.next_contact.1)
    }

    /// Makes all of this instant's changes, and reports only their net effect.
    fn apply_changes(&mut self, now: Time) {
        while let Some(&Reverse((_, index))) = self.ends.peek().filter(|end| end.0.0 == now) {
            self.ends.pop();
            if self.has_both_on(&self.list[index]) {
                self.set_contact(self.list[index], false);
            }
        }
        while self.next_contact.1 == now {
            let (index, contact) = (self.next_contact.0, self.list[self.next_contact.0]);
            if contact.end > now {
                if self.has_both_on(&contact) {
                    self.set_contact(contact, true);
                }
                self.ends.push(Reverse((contact.end, index)));
            }
            let next = self.list.get(index + 1);
            self.next_contact = (index + 1, next.map_or(Time::NEVER, |next| next.start));
        }
        self.settle_changes(now);
    }

    fn has_both_on(&self, contact: &Contact) -> bool {
        contact.ends.iter().all(|&node| self.has_power(node))
    }

    /// A node may outlive its battery, but its radios do not.
    fn has_power(&self, node: NodeId) -> bool {
        self.downtime.is_on(node) && self.downtime.death(node).is_none()
    }

    fn settle_changes(&mut self, now: Time) {
        let mut changed = std::mem::take(&mut self.changed);
        changed.sort_by_key(|change| change.0);
        changed.dedup_by_key(|change| change.0);
        changed.retain(|&(index, before)| self.pairs[index].up_states() != before);
        // Routers favour the neighbour that they met first.
        self.rng.shuffle(&mut changed);
        changed.iter().for_each(|&(index, before)| self.post_link_states(now, index, before));
        let ends =
            Vec::from_iter(changed.iter().map(|&(index, _)| self.return_stranded(now, index)));
        ends.into_iter().flatten().for_each(|node| self.unsettle(now, node));
        changed.clear();
        self.changed = changed;
    }

    fn set_contact(&mut self, contact: Contact, is_up: bool) {
        let [a, b] = contact.ends;
        let index = self.pair_of(a, b).unwrap_or_else(|| {
            let index = self.unused_pairs.pop().unwrap_or(self.pairs.len());
            self.pairs.resize_with(self.pairs.len().max(index + 1), Pair::default);
            self.pairs[index].ends = [a, b];
            self.stations[a.index()].links.push((b, index));
            self.stations[b.index()].links.push((a, index));
            index
        });
        let pair = &mut self.pairs[index];
        self.changed.push((index, pair.up_states()));
        for [from, _] in contact.directions() {
            let direction = &mut pair.directions[pair.side(from)];
            (direction.is_up, direction.rate) = (is_up, contact.rate.unwrap_or(self.config.rate()));
            direction.delay = contact.delay.unwrap_or(self.config.params.delay);
        }
    }

    fn post_link_states(&mut self, now: Time, index: usize, before: [bool; 2]) {
        let pair = &mut self.pairs[index];
        if before == [false; 2] {
            self.contact_count += 1;
            self.airtime.add_contact(pair.ends);
        }
        for (side, was_up) in before.into_iter().enumerate() {
            let state = match (pair.directions[side].is_up, pair.directions[1 - side].is_up) {
                (true, _) => LinkState::Up,
                (false, true) => LinkState::Listening,
                (false, false) => LinkState::Down,
            };
            if !was_up {
                pair.directions[side].since = now;
            }
            let (node, neighbour) = (pair.ends[side], pair.ends[1 - side]);
            self.outbox.post(now, LinkEvent::StateChanged { node, neighbour, state });
        }
    }

    /// Hands back what can no longer cross a pair, and returns its two nodes.
    fn return_stranded(&mut self, now: Time, index: usize) -> [NodeId; 2] {
        let pair = &self.pairs[index];
        let ends = pair.ends;
        if pair
            .transfer
            .is_some_and(|(side, transfer)| pair.rate(side, transfer.entry.packet).is_none())
        {
            self.abort(now, index);
        }
        for side in 0..2 {
            self.return_queued(now, index, side, Failure::Aborted);
        }
        if self.pairs[index].up_states() == [false; 2] {
            ends.iter()
                .for_each(|node| self.stations[node.index()].links.retain(|link| link.1 != index));
            self.unused_pairs.push(index);
        }
        ends
    }
}

impl Link for Contacts<'_> {
    fn send(&mut self, now: Time, from: NodeId, frame: Frame) {
        self.enqueue(now, from, frame);
    }

    fn recall(&mut self, now: Time, from: NodeId, neighbour: NodeId) {
        if let Some(index) = self.pair_of(from, neighbour) {
            self.return_queued(now, index, self.pairs[index].side(from), Failure::Recalled);
        }
    }

    /// The contacts of a node that is off are down.
    fn switch(&mut self, now: Time, node: NodeId, is_on: bool) {
        let station = &mut self.stations[node.index()];
        let cut_off = station.broadcasting.take().map(|transfer| transfer.entry);
        station.is_busy &= cut_off.is_none();
        station.queued -= station.broadcasts.len() as u32;
        let lost = cut_off.into_iter().chain(station.broadcasts.drain(..));
        self.outbox.post_node_down(now, lost.map(|entry| entry.packet));

        let is_affected = |&index: &usize| {
            let ends = self.list[index].ends;
            ends.contains(&node) && ends.iter().all(|&end| end == node || self.has_power(end))
        };
        let mut own = Vec::from_iter(self.ends.iter().map(|end| end.0.1).filter(is_affected));
        own.sort_unstable();
        own.into_iter().for_each(|index| self.set_contact(self.list[index], is_on));
        self.settle_changes(now);
    }

    fn next_before(
        &mut self,
        horizon: Time,
        protocol: &mut dyn DynProtocol,
        receivers: &mut Vec<NodeId>,
    ) -> Option<(Time, LinkEvent)> {
        loop {
            let (event, change) = (self.outbox.next_time(), self.next_change());
            let finish = self.transfer_ends.peek().map_or(Time::NEVER, |finish| finish.0.0);
            let arrival = self.in_flight.first_key_value().map_or(Time::NEVER, |(key, _)| key.0);
            let now = event.min(finish).min(change).min(arrival).min(self.unsettled.0);
            if now >= horizon {
                return None;
            } else if now == event {
                return self.outbox.pop(receivers);
            } else if now == finish {
                // A transfer that ends with its contact has got through.
                self.finish_next(protocol);
            } else if now == arrival {
                self.land_next();
            } else if now == change {
                self.apply_changes(now);
            } else {
                self.start_all(now, protocol);
            }
        }
    }

    fn airtime(&self) -> Option<&Airtime> {
        Some(&self.airtime)
    }

    fn rate(&self, from: NodeId, to: NodeId) -> Option<f64> {
        let pair = &self.pairs[self.pair_of(from, to)?];
        Some(pair.directions[pair.side(from)].rate)
    }

    fn metrics(&self) -> Vec<(&'static str, MetricValue)> {
        vec![("contacts", MetricValue::Count(self.contact_count))]
    }
}
