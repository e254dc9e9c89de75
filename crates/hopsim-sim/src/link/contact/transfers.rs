//! Which packet crosses which contact next: of those whose two ends are free, the oldest.

use std::cmp::Reverse;

use hopsim_base::{NodeId, Time};
use hopsim_proto::{Failure, Kind, Loss};

use super::params::TransferScope;
use super::{Contacts, Direction, Owner, QueuedPacket, Transfer, transfer_time};
use crate::link::{Frame, LinkEvent};

impl Contacts<'_> {
    pub(super) fn enqueue(&mut self, now: Time, from: NodeId, Frame { to, packet }: Frame) {
        let pair = to.and_then(|to| self.pair_of(from, to));
        let direction = pair.map(|index| (index, self.pairs[index].side(from)));
        let direction =
            direction.filter(|&(index, side)| self.pairs[index].rate(side, packet).is_some());
        if let (Some(to), None) = (to, direction) {
            return self
                .outbox
                .post(now, LinkEvent::Returned { from, to, packet, why: Failure::Aborted });
        }
        let station = &mut self.stations[from.index()];
        if station.queued >= self.params.queue {
            return self.outbox.post(now, LinkEvent::Dropped(packet, Loss::QueueFull));
        }
        station.queued += 1;
        self.last_number += 1;
        let queue = match direction {
            Some((index, side)) => &mut self.pairs[index].directions[side].queue,
            None => &mut station.broadcasts,
        };
        queue.push_back(QueuedPacket { number: self.last_number, packet });
        // Whatever else could have started has done so already.
        let owner = direction.map_or(Owner::Broadcaster(from), |(index, _)| Owner::Pair(index));
        if !station.is_busy && self.ready(owner).is_some() {
            self.start(now, owner);
        }
    }

    /// The number of the packet that `owner` could start now.
    fn ready(&self, owner: Owner) -> Option<u64> {
        let first = |direction: &Direction| direction.queue.front().map(|entry| entry.number);
        match owner {
            Owner::Pair(index) => {
                let pair = &self.pairs[index];
                let is_free = || {
                    pair.transfer.is_none()
                        && !pair.ends.iter().any(|end| self.stations[end.index()].is_busy)
                };
                pair.directions.iter().filter_map(first).min().filter(|_| is_free())
            }
            Owner::Broadcaster(node) => {
                let station = &self.stations[node.index()];
                station
                    .broadcasts
                    .front()
                    .filter(|_| station.broadcasting.is_none())
                    .map(|entry| entry.number)
            }
        }
    }

    pub(super) fn start_next(&mut self, now: Time, node: NodeId) {
        while let station = &self.stations[node.index()]
            && !station.is_busy
            && let Some((_, owner)) = (station.links.iter().map(|link| Owner::Pair(link.1)))
                .chain([Owner::Broadcaster(node)])
                .filter_map(|owner| Some((self.ready(owner)?, owner)))
                .min()
        {
            self.start(now, owner);
        }
    }

    fn start(&mut self, now: Time, owner: Owner) {
        let is_exclusive = self.params.one_transfer_per == TransferScope::Node;
        let (sender, entry, rate) = match owner {
            Owner::Pair(index) => {
                let pair = &mut self.pairs[index];
                let number = |direction: &Direction| {
                    direction.queue.front().map_or(u64::MAX, |entry| entry.number)
                };
                let side = usize::from(number(&pair.directions[1]) < number(&pair.directions[0]));
                let Some(entry) = pair.directions[side].queue.pop_front() else { return };
                pair.transfer = Some((side, Transfer { entry, start: now }));
                self.stations[pair.ends[1 - side].index()].is_busy = is_exclusive;
                (pair.ends[side], entry, pair.rate(side, entry.packet))
            }
            Owner::Broadcaster(node) => {
                let station = &mut self.stations[node.index()];
                let Some(entry) = station.broadcasts.pop_front() else { return };
                station.broadcasting = Some(Transfer { entry, start: now });
                (
                    node,
                    entry,
                    self.directions_from(node)
                        .map(|(_, direction)| direction.rate)
                        .reduce(f64::min),
                )
            }
        };
        let station = &mut self.stations[sender.index()];
        (station.is_busy, station.queued) = (is_exclusive, station.queued - 1);
        let end = now + transfer_time(entry.packet.bytes, rate.unwrap_or(self.params.rate()));
        self.transfer_ends.push(Reverse((end, entry.number, owner)));
    }

    fn directions_from(&self, node: NodeId) -> impl Iterator<Item = (NodeId, &Direction)> {
        let links = self.stations[node.index()].links.iter();
        let directions = links.map(move |&(to, index)| {
            (to, &self.pairs[index].directions[self.pairs[index].side(node)])
        });
        directions.filter(|(_, direction)| direction.is_up)
    }

    pub(super) fn finish_next(&mut self) {
        let Some(Reverse((now, number, owner))) = self.transfer_ends.pop() else { return };
        match owner {
            Owner::Pair(index) => {
                let pair = &self.pairs[index];
                if let Some((side, _)) =
                    pair.transfer.filter(|(_, transfer)| transfer.entry.number == number)
                {
                    let ends = [pair.ends[1 - side], pair.ends[side]];
                    self.end_transfer(now, index, true);
                    ends.into_iter().for_each(|node| self.start_next(now, node));
                }
            }
            Owner::Broadcaster(from) => {
                let station = &mut self.stations[from.index()];
                let Some(Transfer { entry: QueuedPacket { packet, .. }, start }) =
                    station.broadcasting.take_if(|transfer| transfer.entry.number == number)
                else {
                    return;
                };
                station.is_busy = false;
                let mut receivers = Vec::from_iter(
                    self.directions_from(from)
                        .filter(|(_, direction)| direction.since <= start)
                        .map(|(to, _)| to),
                );
                receivers.sort_unstable();
                self.airtime.add(from, &receivers, now - start, packet.kind);
                self.outbox.post_received(now, from, Frame { to: None, packet }, &receivers);
                self.outbox.post(now, LinkEvent::Finished(packet));
                self.start_next(now, from);
            }
        }
    }

    pub(super) fn end_transfer(&mut self, now: Time, index: usize, is_complete: bool) {
        let pair = &mut self.pairs[index];
        let Some((side, Transfer { entry: QueuedPacket { packet, .. }, start })) =
            pair.transfer.take()
        else {
            return;
        };
        let (from, to) = (pair.ends[side], pair.ends[1 - side]);
        pair.ends.iter().for_each(|end| self.stations[end.index()].is_busy = false);
        self.airtime.add(from, &[to], now - start, packet.kind);
        if is_complete {
            self.outbox.post_received(now, from, Frame { to: Some(to), packet }, &[to]);
            self.outbox.post(now, LinkEvent::Finished(packet));
        } else {
            self.aborted += u64::from(packet.kind == Kind::Data);
            self.outbox.post(now, LinkEvent::Returned { from, to, packet, why: Failure::Aborted });
        }
    }

    /// Returns the packets that wait on one `side`: all if recalled, else those that cannot go.
    pub(super) fn return_queued(&mut self, now: Time, index: usize, side: usize, why: Failure) {
        let pair = &mut self.pairs[index];
        let (from, to) = (pair.ends[side], pair.ends[1 - side]);
        let mut queue = std::mem::take(&mut pair.directions[side].queue);
        queue.retain(|&QueuedPacket { packet, .. }| {
            let stays = why != Failure::Recalled && pair.rate(side, packet).is_some();
            if !stays {
                self.stations[from.index()].queued -= 1;
                self.outbox.post(now, LinkEvent::Returned { from, to, packet, why });
            }
            stays
        });
        pair.directions[side].queue = queue;
    }
}
