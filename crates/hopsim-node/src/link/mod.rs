//! A link layer over datagrams: it finds neighbours, and gets packets to them or says that it did
//! not. It does no I/O itself.
//!
//! A neighbour counts only once it has answered a challenge, and from then on only with rising
//! counters. So no recorded datagram is ever taken, whichever node has restarted since.

mod acks;
mod frame;
mod incoming;
mod neighbours;
mod outgoing;
mod seal;
mod socket;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::net::SocketAddr;

use hopsim_base::{NodeId, Time};
use hopsim_proto::Failure;
use hopsim_proto::driver::PacketHandle;

use self::acks::HeldAcks;
use self::frame::{Body, FRAGMENT_HEADER, Fragment, Frame};
use self::incoming::{Incoming, Progress};
use self::outgoing::Outgoing;
use self::seal::{Cipher, Epoch, ReplayWindow};
pub(crate) use self::socket::kernel_drops;
use crate::config::Addressing;
use crate::counters::Counters;
use crate::key::Key;
use crate::log::{info, warning};

/// A neighbour is gone once it has been silent for so many hello intervals.
const SILENT_INTERVALS: u32 = 4;

/// The settings of one node's link.
pub(crate) struct LinkConfig {
    pub(crate) id: NodeId,
    pub(crate) protocol: &'static str,
    pub(crate) addressing: Addressing,
    pub(crate) mtu: usize,
    pub(crate) hop_time: Time,
    pub(crate) hello_interval: Time,
    /// Whether unicasts go to all, for others to overhear.
    pub(crate) is_promiscuous: bool,
}

/// What a unicast stands for.
#[derive(Clone, Copy)]
pub(crate) enum Ticket {
    Packet(PacketHandle),
    /// One neighbour's copy of a broadcast that holds the message with this id.
    Copy(u64),
}

pub(crate) struct Link {
    config: LinkConfig,
    cipher: Cipher,
    neighbours: BTreeMap<NodeId, Neighbour>,
    /// By the node that is challenged: the number, and when it was drawn and last sent.
    challenges: BTreeMap<NodeId, (u64, Time, Time)>,
    next_hello: Time,
    next_conflict_warning: Time,
    broadcasts: u64,
    /// How many were queued, for all neighbours together.
    unicasts: u64,
    /// Datagrams to be sent, each with where to.
    pub(crate) outbox: Vec<(SocketAddr, Vec<u8>)>,
    /// What has become of unicasts: `None` for one that arrived.
    pub(crate) outcomes: VecDeque<(NodeId, Ticket, Option<Failure>)>,
    pub(crate) counters: Counters,
}

pub(crate) struct Neighbour {
    pub(crate) address: SocketAddr,
    pub(crate) heard: Time,
    pub(crate) is_present: bool,
    epoch: Epoch,
    window: ReplayWindow,
    /// Whether it has said that it runs another protocol.
    is_foreign: bool,
    /// Reassembles its unicasts to this node, and all its other packets.
    incoming: [Incoming; 2],
    outgoing: Outgoing,
    transfers: u64,
    /// The epoch that had this id before.
    replaced: Option<Epoch>,
    held_acks: HeldAcks,
    /// The number of its latest broadcast.
    last_broadcast: Option<u64>,
}

/// A whole packet from a neighbour.
pub(crate) struct Arrival {
    pub(crate) from: NodeId,
    pub(crate) to: Option<NodeId>,
    pub(crate) bytes: Vec<u8>,
    last: Fragment,
}

fn or_count<T>(value: Option<T>, failures: &mut u64) -> Option<T> {
    *failures += u64::from(value.is_none());
    value
}

impl Link {
    pub(crate) fn new(config: LinkConfig, key: &Key) -> io::Result<Self> {
        let (neighbours, challenges, next_hello, broadcasts, unicasts, outbox, outcomes, counters) =
            Default::default();
        Ok(Self {
            config,
            cipher: Cipher::new(key)?,
            neighbours,
            challenges,
            next_hello,
            next_conflict_warning: Time::ZERO,
            broadcasts,
            unicasts,
            outbox,
            outcomes,
            counters,
        })
    }

    /// The most of a packet that one datagram takes.
    pub(crate) fn fragment_size(&self) -> usize {
        self.config.mtu - seal::OVERHEAD - FRAGMENT_HEADER
    }

    pub(crate) fn neighbours(&self) -> impl Iterator<Item = (NodeId, &Neighbour)> {
        self.neighbours
            .iter()
            .filter(|(_, neighbour)| neighbour.is_present)
            .map(|(&id, neighbour)| (id, neighbour))
    }

    pub(crate) fn has_listed_peers(&self) -> bool {
        matches!(self.config.addressing, Addressing::Peers { .. })
    }

    /// Whether a broadcast is sure to miss a listed peer, or else to reach no one.
    pub(crate) fn lacks_a_peer(&self) -> bool {
        let expected = match &self.config.addressing {
            Addressing::Peers { listen, peers } => {
                peers.iter().filter(|&peer| peer != listen).count()
            }
            Addressing::Interface(..) => 1,
        };
        self.neighbours().count() < expected.max(1)
    }

    pub(crate) fn add_peer(&mut self, address: SocketAddr) {
        if let Addressing::Peers { peers, .. } = &mut self.config.addressing
            && let Err(place) = peers.binary_search(&address)
        {
            peers.insert(place, address);
        }
    }

    /// The least time between a source's broadcasts that no one acknowledges: a millisecond by default.
    pub(crate) fn broadcast_gap(&self) -> Time {
        self.config.hop_time.scaled(0.025)
    }

    /// Sends a frame to one `address`, or else to all.
    fn send_frame(&mut self, to: Option<NodeId>, address: Option<SocketAddr>, body: Body<'_>) {
        let datagram = self.cipher.seal(&Frame { from: self.config.id, to, body }.encode());
        let addresses =
            address.map_or_else(|| self.config.addressing.everyone(), |address| vec![address]);
        self.outbox.extend(addresses.into_iter().map(|address| (address, datagram.clone())));
    }

    pub(crate) fn broadcast(&mut self, bytes: &[u8]) {
        self.broadcasts += 1;
        let (transfer, count) =
            (self.broadcasts, bytes.len().div_ceil(self.fragment_size()) as u16);
        for (data, index) in bytes.chunks(self.fragment_size()).zip(0..count) {
            self.send_frame(None, None, Body::Fragment(Fragment { transfer, index, count }, data));
        }
    }

    /// Queues a packet. What becomes of it will be among the `outcomes`.
    pub(crate) fn unicast(&mut self, to: NodeId, ticket: Ticket, bytes: Vec<u8>) {
        let fragment_size = self.fragment_size();
        let Some(neighbour) = self.neighbours.get_mut(&to).filter(|neighbour| neighbour.is_present)
        else {
            return self.outcomes.push_back((to, ticket, Some(Failure::Aborted)));
        };
        (neighbour.transfers, self.unicasts) = (neighbour.transfers + 1, self.unicasts + 1);
        if !neighbour.outgoing.push(neighbour.transfers, ticket, bytes, fragment_size) {
            self.outcomes.push_back((to, ticket, Some(Failure::Dropped)));
        }
    }

    pub(crate) fn recall(&mut self, id: NodeId) {
        let taken = self.neighbours.get_mut(&id).map(|neighbour| neighbour.outgoing.take(false));
        self.outcomes.extend(
            taken.into_iter().flatten().map(|(ticket, _)| (id, ticket, Some(Failure::Recalled))),
        );
    }

    /// Hands back all that is on its way to a neighbour.
    fn give_up(&mut self, id: NodeId) {
        for (ticket, has_started) in self
            .neighbours
            .get_mut(&id)
            .map(|neighbour| neighbour.outgoing.take(true))
            .unwrap_or_default()
        {
            self.outcomes.push_back((
                id,
                ticket,
                Some(if has_started { Failure::NoAnswer } else { Failure::Aborted }),
            ));
        }
    }

    fn drop_neighbour(&mut self, id: NodeId, why: &str) {
        self.give_up(id);
        if let Some(neighbour) =
            self.neighbours.get_mut(&id).filter(|neighbour| neighbour.is_present)
        {
            neighbour.is_present = false;
            neighbour.incoming.iter_mut().for_each(Incoming::abandon);
            info!("neighbour {} {why}", id.0);
        }
    }

    /// When [`Self::advance`] will next have something to do.
    pub(crate) fn deadline(&self) -> Time {
        self.neighbours
            .values()
            .map(|neighbour| neighbour.outgoing.deadline(self.config.hop_time))
            .fold(self.next_hello, Time::min)
    }

    /// Sends the hello and the fragments that are due.
    pub(crate) fn advance(&mut self, now: Time) {
        if now >= self.next_hello {
            self.next_hello = now + self.config.hello_interval;
            self.send_frame(None, None, Body::Hello(self.config.protocol.as_bytes()));
            let silence = self.config.hello_interval * SILENT_INTERVALS;
            for id in Vec::from_iter(
                self.neighbours()
                    .filter(|(_, neighbour)| neighbour.heard + silence < now)
                    .map(|entry| entry.0),
            ) {
                self.drop_neighbour(id, "has fallen silent");
            }
        }
        let mut due: Vec<(NodeId, Option<SocketAddr>, Fragment, Vec<u8>)> = Vec::new();
        let mut gone = Vec::new();
        for (&id, neighbour) in &mut self.neighbours {
            let address = neighbour.address;
            let send = |fragment: Fragment, data: &[u8], is_repeat: bool, ticket: Ticket| {
                self.counters.fragments_resent += u64::from(is_repeat);
                let is_for_all = self.config.is_promiscuous
                    && !is_repeat
                    && fragment.count == 1
                    && matches!(ticket, Ticket::Packet(_));
                due.push((id, (!is_for_all).then_some(address), fragment, data.to_vec()));
            };
            gone.extend(
                (!neighbour.outgoing.send_due(now, self.config.hop_time, send)).then_some(id),
            );
        }
        due.into_iter().for_each(|(to, address, fragment, data)| {
            self.send_frame(Some(to), address, Body::Fragment(fragment, &data))
        });
        gone.into_iter().for_each(|id| self.give_up(id));
    }

    pub(crate) fn say_goodbye(&mut self) {
        self.send_frame(None, None, Body::Goodbye);
    }

    /// Takes in a datagram, and gives the packet that it completes. See [`Self::accept`].
    pub(crate) fn receive(
        &mut self,
        now: Time,
        address: SocketAddr,
        datagram: &[u8],
    ) -> Option<Arrival> {
        self.counters.datagrams_in += 1;
        let rejected = &mut self.counters.rejected;
        or_count(self.config.addressing.admits(address).then_some(()), &mut rejected.not_a_peer)?;
        let opened = or_count(self.cipher.open(datagram), &mut rejected.unauthentic)?;
        let Frame { from, to, body } =
            or_count(Frame::decode(&opened.body), &mut rejected.malformed)?;
        if from == self.config.id {
            // A node hears its own broadcasts.
            if opened.epoch != self.cipher.epoch {
                rejected.own_id += 1;
                let places =
                    format!("this one, at {}, and one at {address}", self.config.addressing);
                self.warn_of_conflict(now, from, &places);
            }
            return None;
        }
        let is_mine = to == Some(self.config.id);
        let Some(neighbour) =
            self.neighbours.get_mut(&from).filter(|neighbour| neighbour.epoch == opened.epoch)
        else {
            self.verify(now, address, from, is_mine.then_some(&body), &opened);
            return None;
        };
        if !neighbour.window.admit(opened.counter) {
            rejected.replayed += 1;
            return None;
        }
        (neighbour.heard, neighbour.address) = (now, address);
        if !std::mem::replace(&mut neighbour.is_present, true) {
            info!("neighbour {} is back", from.0);
        }
        match body {
            Body::Hello(name)
                if name != self.config.protocol.as_bytes() && !neighbour.is_foreign =>
            {
                neighbour.is_foreign = true;
                warning!(
                    "neighbour {} runs {:?}, and this node {:?}",
                    from.0,
                    String::from_utf8_lossy(&name[..name.len().min(40)]),
                    self.config.protocol
                );
            }
            Body::Challenge(number) if is_mine => {
                self.send_frame(Some(from), Some(address), Body::Proof(number))
            }
            Body::Ack { transfer, next, index } if is_mine => {
                self.outcomes.extend(
                    neighbour
                        .outgoing
                        .acknowledge(now, transfer, next, index)
                        .map(|ticket| (from, ticket, None)),
                );
            }
            Body::Refusal(transfer) if is_mine => {
                let refused = neighbour.outgoing.refuse(transfer);
                self.outcomes.extend(refused.map(|ticket| (from, ticket, Some(Failure::Refused))));
            }
            Body::Fragment(last, _) if is_mine && neighbour.held_acks.contains(last.transfer) => {
                self.ask_for_patience(from, last.transfer)
            }
            Body::Fragment(last, data) if to.is_some() && !is_mine => {
                return (last.count == 1).then(|| Arrival { from, to, bytes: data.to_vec(), last });
            }
            Body::Fragment(last, data) => {
                if !is_mine && neighbour.last_broadcast < Some(last.transfer) {
                    let before = neighbour.last_broadcast.replace(last.transfer);
                    self.counters.broadcasts_missed +=
                        before.map_or(0, |before| last.transfer - before - 1);
                }
                match neighbour.incoming[usize::from(!is_mine)].add(last, data) {
                    Progress::Whole(bytes) => return Some(Arrival { from, to, bytes, last }),
                    Progress::UpTo(next) if is_mine => self.send_frame(
                        Some(from),
                        Some(address),
                        Body::Ack { transfer: last.transfer, next, index: last.index },
                    ),
                    Progress::UpTo(_) => {}
                }
            }
            Body::Goodbye => self.drop_neighbour(from, "has stopped"),
            _ => {}
        }
        None
    }
}
