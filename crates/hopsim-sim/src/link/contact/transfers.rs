//! Which packet crosses which contact next: of those whose two ends are free, the oldest.
//! Under a protocol that asks for it, messages that would only be carried come last.

use std::cmp::Reverse;

use hopsim_base::{NodeId, Time};
use hopsim_proto::driver::{DynProtocol, PacketHandle};
use hopsim_proto::{Failure, Kind, Loss, Message};
use smallvec::SmallVec;

use super::params::{TransferScope, round_up};
use super::{Contacts, Direction, Owner, Pair, QueuedPacket, Transfer, transfer_time};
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
        if station.queued >= self.config.params.queue {
            return self.outbox.post(now, LinkEvent::Dropped(packet, Loss::QueueFull));
        }
        station.queued += 1;
        self.last_number += 1;
        let queue = match direction {
            Some((index, side)) => &mut self.pairs[index].directions[side].queue,
            None => &mut station.broadcasts,
        };
        queue.push_back(QueuedPacket {
            number: self.last_number,
            turn: (now, self.rng.bits() as u32),
            packet,
        });
        self.unsettle(now, from);
    }

    pub(super) fn unsettle(&mut self, now: Time, node: NodeId) {
        self.unsettled.0 = now;
        self.unsettled.1.push(node);
    }

    fn is_free(&self, owner: Owner) -> bool {
        match owner {
            Owner::Pair(index) => {
                let pair = &self.pairs[index];
                pair.transfer.is_none()
                    && !pair.ends.iter().any(|end| self.stations[end.index()].is_busy)
            }
            Owner::Broadcaster(node) => {
                let station = &self.stations[node.index()];
                station.broadcasting.is_none() && !station.is_busy
            }
        }
    }

    /// Starts all that can start. By now, both ends of each contact have had their say.
    pub(super) fn start_all(&mut self, now: Time, protocol: &dyn DynProtocol) {
        let mut heads = SmallVec::<[_; 8]>::new();
        for &node in &self.unsettled.1 {
            let station = &self.stations[node.index()];
            heads.extend(
                station
                    .broadcasts
                    .front()
                    .map(|entry| (false, entry.turn, Owner::Broadcaster(node), 0)),
            );
            for &(_, index) in station.links.iter().filter(|_| !station.is_busy) {
                let pair = &self.pairs[index];
                for (side, direction) in pair.directions.iter().enumerate() {
                    let Some(entry) = direction.queue.front() else { continue };
                    let is_for_another =
                        |message: &Message| message.destination != Some(pair.ends[1 - side]);
                    let yields = self.addressee_first
                        && protocol.message(entry.packet).is_some_and(is_for_another);
                    heads.push((yields, entry.turn, Owner::Pair(index), side));
                }
            }
        }
        self.unsettled.0 = Time::NEVER;
        self.unsettled.1.clear();
        heads.sort_unstable();
        for (.., owner, side) in heads {
            if self.is_free(owner) {
                self.start(now, owner, side);
            }
        }
    }

    fn start(&mut self, now: Time, owner: Owner, side: usize) {
        let is_exclusive = self.config.params.one_transfer_per == TransferScope::Node;
        let (sender, entry, rate) = match owner {
            Owner::Pair(index) => {
                let pair = &mut self.pairs[index];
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
        let end = now + transfer_time(entry.packet.bytes, rate.unwrap_or(self.config.rate()));
        let end = if entry.packet.kind == Kind::Data {
            round_up(end, self.config.params.step)
        } else {
            end
        };
        self.transfer_ends.push(Reverse((end, entry.number, owner)));
    }

    fn directions_from(&self, node: NodeId) -> impl Iterator<Item = (NodeId, &Direction)> {
        let links = self.stations[node.index()].links.iter();
        let directions = links.map(move |&(to, index)| {
            (to, &self.pairs[index].directions[self.pairs[index].side(node)])
        });
        directions.filter(|(_, direction)| direction.is_up)
    }

    pub(super) fn finish_next(&mut self, protocol: &mut dyn DynProtocol) {
        let Some(Reverse((now, number, owner))) = self.transfer_ends.pop() else { return };
        match owner {
            Owner::Pair(index) => {
                let is_current = self.pairs[index]
                    .transfer
                    .is_some_and(|(_, transfer)| transfer.entry.number == number);
                let Some((side, packet)) =
                    is_current.then(|| self.end_transfer(now, index)).flatten()
                else {
                    return;
                };
                let Pair { ends, ref directions, .. } = self.pairs[index];
                let (from, to, delay) = (ends[side], ends[1 - side], directions[side].delay);
                self.deliver((now, delay), from, Frame { to: Some(to), packet }, to, protocol);
                self.outbox.post(now, LinkEvent::Finished(packet));
                ends.into_iter().for_each(|node| self.unsettle(now, node));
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
                        .map(|(to, direction)| (to, direction.delay)),
                );
                receivers.sort_unstable();
                self.airtime.add(
                    from,
                    &Vec::from_iter(receivers.iter().map(|&(to, _)| to)),
                    now - start,
                    packet.kind,
                );
                for (to, delay) in receivers {
                    self.deliver((now, delay), from, Frame { to: None, packet }, to, protocol);
                }
                self.outbox.post(now, LinkEvent::Finished(packet));
                self.unsettle(now, from);
            }
        }
    }

    /// Only messages take the `delay`. An exchange that had to wait for each answer would never get
    /// to them, and nodes that follow a plan need none.
    fn deliver(
        &mut self,
        (now, delay): (Time, Time),
        from: NodeId,
        frame: Frame,
        receiver: NodeId,
        protocol: &mut dyn DynProtocol,
    ) {
        if delay == Time::ZERO || frame.packet.kind != Kind::Data {
            return self.outbox.post_received(now, from, frame, &[receiver]);
        }
        self.last_number += 1;
        let frame = Frame { packet: protocol.duplicate(frame.packet), ..frame };
        self.in_flight.insert((now + delay, self.last_number), (from, frame, receiver));
    }

    pub(super) fn land_next(&mut self) {
        let Some(((now, _), (from, frame, receiver))) = self.in_flight.pop_first() else { return };
        self.outbox.post_received(now, from, frame, &[receiver]);
        self.outbox.post(now, LinkEvent::Finished(frame.packet));
    }

    /// Frees a pair, and tells which side was sending what.
    fn end_transfer(&mut self, now: Time, index: usize) -> Option<(usize, PacketHandle)> {
        let pair = &mut self.pairs[index];
        let (side, Transfer { entry: QueuedPacket { packet, .. }, start }) =
            pair.transfer.take()?;
        pair.ends.iter().for_each(|end| self.stations[end.index()].is_busy = false);
        self.airtime.add(pair.ends[side], &[pair.ends[1 - side]], now - start, packet.kind);
        Some((side, packet))
    }

    pub(super) fn abort(&mut self, now: Time, index: usize) {
        let Some((side, packet)) = self.end_transfer(now, index) else { return };
        let [from, to] = [side, 1 - side].map(|side| self.pairs[index].ends[side]);
        self.outbox.post(now, LinkEvent::CutShort(packet));
        self.outbox.post(now, LinkEvent::Returned { from, to, packet, why: Failure::Aborted });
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
