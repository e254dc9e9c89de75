//! Links that come up and go down at known times, as studies of delay-tolerant networks have them.
//!
//! This file follows the contacts, and `transfers` moves the packets. Nothing happens in between.

mod params;
mod transfers;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use hopsim_base::{NodeId, Time};
use hopsim_proto::driver::{DynProtocol, PacketHandle};
use hopsim_proto::{Failure, Kind, LinkState};
use hopsim_world::Contact;

pub(super) use self::params::{ContactParams, transfer_time};
use super::outbox::Outbox;
use super::{Frame, Link, LinkEnv, Report};
use crate::energy::Airtime;
use crate::outcome::MetricValue;

pub(super) struct Contacts<'w> {
    params: &'w ContactParams,
    list: &'w [Contact],
    /// How many of the list have begun, and when the next one does.
    begun: (usize, Time),
    ends: BinaryHeap<Reverse<(Time, usize)>>,
    /// When each transfer ends, its number, and whose it is. Aborted ones stay in here.
    finishes: BinaryHeap<Reverse<(Time, u64, Owner)>>,
    stations: Vec<Station>,
    pairs: Vec<Pair>,
    unused_pairs: Vec<usize>,
    /// The pairs that the present instant changes, and which of their ways were up before.
    changed: Vec<(usize, [bool; 2])>,
    numbered: u64,
    outbox: Outbox,
    airtime: Airtime,
    meetings: u64,
    aborted: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Owner {
    Pair(usize),
    Broadcaster(NodeId),
}

#[derive(Clone, Default)]
struct Station {
    /// Each neighbour, and their pair.
    links: Vec<(NodeId, usize)>,
    /// Never set where each link has its own transfer.
    is_busy: bool,
    broadcasts: VecDeque<Waiting>,
    broadcasting: Option<Transfer>,
    queued: u32,
}

/// Two nodes of which at least one can send to the other.
#[derive(Default)]
struct Pair {
    ends: [NodeId; 2],
    /// From each end to the other.
    ways: [Way; 2],
    transfer: Option<(usize, Transfer)>,
}

#[derive(Default)]
struct Way {
    is_up: bool,
    since: Time,
    rate: f64,
    queue: VecDeque<Waiting>,
}

#[derive(Clone, Copy)]
struct Waiting {
    /// Packets go in the order of these.
    number: u64,
    parcel: PacketHandle,
}

#[derive(Clone, Copy)]
struct Transfer {
    packet: Waiting,
    start: Time,
}

impl Pair {
    fn side(&self, node: NodeId) -> usize {
        usize::from(self.ends[1] == node)
    }

    fn ups(&self) -> [bool; 2] {
        [self.ways[0].is_up, self.ways[1].is_up]
    }

    /// The rate at which `parcel` can leave that `side`. A one-way contact has a way back for
    /// control packets, since no exchange could work without one.
    fn rate(&self, side: usize, parcel: PacketHandle) -> Option<f64> {
        let back = Some(&self.ways[1 - side]).filter(|_| parcel.kind != Kind::Data);
        [Some(&self.ways[side]), back]
            .into_iter()
            .flatten()
            .find(|way| way.is_up)
            .map(|way| way.rate)
    }
}

impl<'w> Contacts<'w> {
    pub(super) fn new(params: &'w ContactParams, env: &LinkEnv<'w>) -> Self {
        let (list, nodes) =
            (env.cache.contacts(params.range(), env.duration), env.cache.world.count());
        let (ends, finishes, pairs, unused_pairs, changed) = Default::default();
        Self {
            params,
            list,
            begun: (0, list.first().map_or(Time::NEVER, |first| params.noticed(first.start))),
            ends,
            finishes,
            stations: vec![Station::default(); nodes],
            pairs,
            unused_pairs,
            changed,
            numbered: 0,
            outbox: Outbox::new(Time::ZERO),
            airtime: Airtime::new(nodes),
            meetings: 0,
            aborted: 0,
        }
    }

    fn pair_of(&self, node: NodeId, other: NodeId) -> Option<usize> {
        self.stations[node.index()].links.iter().find(|link| link.0 == other).map(|link| link.1)
    }

    fn next_change(&self) -> Time {
        self.ends.peek().map_or(Time::NEVER, |end| end.0.0).min(self.begun.1)
    }

    /// Makes all of this instant's changes, and reports only what they come to.
    fn change(&mut self, now: Time) {
        while let Some(&Reverse((_, index))) = self.ends.peek().filter(|end| end.0.0 == now) {
            self.ends.pop();
            self.switch(&self.list[index], false);
        }
        while self.begun.1 == now {
            let (index, contact) = (self.begun.0, &self.list[self.begun.0]);
            if contact.end > now {
                self.switch(contact, true);
                self.ends.push(Reverse((contact.end, index)));
            }
            let next = self.list.get(index + 1);
            self.begun =
                (index + 1, next.map_or(Time::NEVER, |next| self.params.noticed(next.start)));
        }
        let mut changed = std::mem::take(&mut self.changed);
        changed.sort_by_key(|change| change.0);
        changed.dedup_by_key(|change| change.0);
        changed.retain(|&(index, before)| self.pairs[index].ups() != before);
        changed.iter().for_each(|&(index, before)| self.report(now, index, before));
        let ends = Vec::from_iter(changed.iter().map(|&(index, _)| self.clear_out(now, index)));
        ends.into_iter().flatten().for_each(|node| self.start_next(now, node));
        changed.clear();
        self.changed = changed;
    }

    fn switch(&mut self, contact: &Contact, is_up: bool) {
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
        self.changed.push((index, pair.ups()));
        for [from, _] in contact.ways() {
            let way = &mut pair.ways[pair.side(from)];
            (way.is_up, way.rate) = (is_up, contact.rate.unwrap_or(self.params.rate()));
        }
    }

    fn report(&mut self, now: Time, index: usize, before: [bool; 2]) {
        let pair = &mut self.pairs[index];
        self.meetings += u64::from(before == [false; 2]);
        for (side, was_up) in before.into_iter().enumerate() {
            let state = match (pair.ways[side].is_up, pair.ways[1 - side].is_up) {
                (true, _) => LinkState::Up,
                (false, true) => LinkState::Listening,
                (false, false) => LinkState::Down,
            };
            if !was_up {
                pair.ways[side].since = now;
            }
            let (node, neighbour) = (pair.ends[side], pair.ends[1 - side]);
            self.outbox.post(now, Report::Changed { node, neighbour, state });
        }
    }

    /// Hands back what can no longer cross a pair, and gives its ends.
    fn clear_out(&mut self, now: Time, index: usize) -> [NodeId; 2] {
        let pair = &self.pairs[index];
        let ends = pair.ends;
        if pair
            .transfer
            .is_some_and(|(side, transfer)| pair.rate(side, transfer.packet.parcel).is_none())
        {
            self.end_transfer(now, index, false);
        }
        for side in 0..2 {
            self.hand_back(now, index, side, Failure::Aborted);
        }
        if self.pairs[index].ups() == [false; 2] {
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
            self.hand_back(now, index, self.pairs[index].side(from), Failure::Recalled);
        }
    }

    fn next_before(
        &mut self,
        horizon: Time,
        _: &dyn DynProtocol,
        receivers: &mut Vec<NodeId>,
    ) -> Option<(Time, Report)> {
        loop {
            let (report, change) = (self.outbox.next_time(), self.next_change());
            let finish = self.finishes.peek().map_or(Time::NEVER, |finish| finish.0.0);
            let now = report.min(finish).min(change);
            if now >= horizon {
                return None;
            } else if now == report {
                return self.outbox.pop(receivers);
            } else if now == finish {
                // A transfer that ends with its contact has got through.
                self.finish_next();
            } else {
                self.change(now);
            }
        }
    }

    fn airtime(&self) -> Option<&Airtime> {
        Some(&self.airtime)
    }

    fn figures(&self) -> Vec<(&'static str, MetricValue)> {
        vec![
            ("contacts", MetricValue::Count(self.meetings)),
            ("transfers_aborted", MetricValue::Count(self.aborted)),
        ]
    }
}
