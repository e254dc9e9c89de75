//! The packets on their way to one neighbour. Each fragment is sent until it is acknowledged.

use std::collections::VecDeque;

use hopsim_base::Time;

use super::Ticket;
use super::frame::Fragment;

/// The most fragments that may await their ACKs.
const WINDOW: usize = 32;
const MAX_PACKETS: usize = 1024;
const MAX_BYTES: usize = 4 << 20;
/// The neighbour is given up after so many timeouts with no ACK at all. With a fifth of all
/// datagrams lost each way, chance does that once in 200,000 packets.
const MAX_TIMEOUTS: u32 = 12;

#[derive(Default)]
pub(super) struct Outgoing {
    transfers: VecDeque<Transfer>,
    bytes: usize,
    in_flight: Vec<InFlight>,
    /// The smoothed time to an ACK.
    round_trip: Option<Time>,
    /// The timeouts since the last ACK, and when the last was.
    timeouts: (u32, Time),
}

struct Transfer {
    number: u64,
    ticket: Ticket,
    bytes: Vec<u8>,
    /// The size and the count of its fragments, and how many of them have been sent.
    fragment_size: usize,
    count: u16,
    sent: u16,
}

struct InFlight {
    transfer: u64,
    index: u16,
    sent: Time,
    is_repeat: bool,
}

impl Transfer {
    fn fragment(&self, index: u16) -> (Fragment, &[u8]) {
        let data = self.bytes.chunks(self.fragment_size).nth(index.into()).unwrap_or_default();
        (Fragment { transfer: self.number, index, count: self.count }, data)
    }
}

impl Outgoing {
    /// Queues a packet in fragments of `fragment_size` bytes, and tells whether there was room.
    pub(super) fn push(
        &mut self,
        number: u64,
        ticket: Ticket,
        bytes: Vec<u8>,
        fragment_size: usize,
    ) -> bool {
        let count = u16::try_from(bytes.len().div_ceil(fragment_size)).ok();
        let Some(count) =
            count.filter(|_| self.transfers.len() < MAX_PACKETS && self.bytes < MAX_BYTES)
        else {
            return false;
        };
        self.bytes += bytes.len();
        self.transfers.push_back(Transfer { number, ticket, bytes, fragment_size, count, sent: 0 });
        true
    }

    /// How long to wait for an ACK. It grows with each timeout, up to four hop times.
    fn retransmit_timeout(&self, hop_time: Time) -> Time {
        let usual = self
            .round_trip
            .map_or(hop_time, |round_trip| (round_trip * 3).max(hop_time.scaled(0.25)));
        usual.max((usual * (1 << (self.timeouts.0 / 2))).min(hop_time * 4))
    }

    /// When [`Self::send_due`] will next have something to do.
    pub(super) fn deadline(&self, hop_time: Time) -> Time {
        self.in_flight
            .iter()
            .map(|in_flight| in_flight.sent + self.retransmit_timeout(hop_time))
            .min()
            .unwrap_or(Time::NEVER)
    }

    /// Sends what is due, telling `send` whether each is a repeat and whose it is. False if the neighbour is gone.
    pub(super) fn send_due(
        &mut self,
        now: Time,
        hop_time: Time,
        mut send: impl FnMut(Fragment, &[u8], bool, Ticket),
    ) -> bool {
        let retransmit_timeout = self.retransmit_timeout(hop_time);
        for in_flight in
            self.in_flight.iter_mut().filter(|in_flight| in_flight.sent + retransmit_timeout <= now)
        {
            if self.timeouts.1 + retransmit_timeout <= now {
                self.timeouts = (self.timeouts.0 + 1, now);
            }
            let Some(transfer) =
                self.transfers.iter().find(|transfer| transfer.number == in_flight.transfer)
            else {
                continue;
            };
            let (fragment, data) = transfer.fragment(in_flight.index);
            send(fragment, data, true, transfer.ticket);
            (in_flight.sent, in_flight.is_repeat) = (now, true);
        }
        // Only the first few may start, since the receiver remembers only so many that it has had.
        let newest = self
            .transfers
            .front()
            .map_or(0, |first| first.number + super::incoming::REMEMBERED as u64);
        for transfer in self
            .transfers
            .iter_mut()
            .enumerate()
            .take_while(|(place, transfer)| *place == 0 || transfer.number < newest)
            .map(|entry| entry.1)
        {
            while transfer.sent < transfer.count && self.in_flight.len() < WINDOW {
                let (fragment, data) = transfer.fragment(transfer.sent);
                send(fragment, data, false, transfer.ticket);
                self.in_flight.push(InFlight {
                    transfer: transfer.number,
                    index: transfer.sent,
                    sent: now,
                    is_repeat: false,
                });
                transfer.sent += 1;
            }
            if self.in_flight.len() == WINDOW {
                break;
            }
        }
        self.timeouts.0 <= MAX_TIMEOUTS
    }

    /// Takes an ACK, and gives the packet if that was its last.
    pub(super) fn acknowledge(
        &mut self,
        now: Time,
        number: u64,
        next: u16,
        index: u16,
    ) -> Option<Ticket> {
        let place = self.transfers.iter().position(|transfer| transfer.number == number)?;
        self.timeouts.0 = 0;
        for in_flight in self.in_flight.extract_if(.., |in_flight| {
            in_flight.transfer == number && (in_flight.index < next || in_flight.index == index)
        }) {
            // An ACK for a repeat may be that of either sending.
            if in_flight.index == index && !in_flight.is_repeat {
                let sample = now - in_flight.sent;
                self.round_trip =
                    Some(self.round_trip.map_or(sample, |old| (old * 7 + sample).scaled(0.125)));
            }
        }
        let transfer = &mut self.transfers[place];
        if next >= transfer.count {
            self.bytes -= transfer.bytes.len();
            return self.transfers.remove(place).map(|transfer| transfer.ticket);
        }
        // All was acknowledged and yet it is not whole, so the receiver has dropped some of it.
        if transfer.sent == transfer.count
            && !self.in_flight.iter().any(|in_flight| in_flight.transfer == number)
        {
            transfer.sent = next;
        }
        None
    }

    /// Takes out a packet that the neighbour will not have.
    pub(super) fn refuse(&mut self, number: u64) -> Option<Ticket> {
        self.acknowledge(Time::ZERO, number, u16::MAX, u16::MAX)
    }

    /// Takes out every packet, or only those that have not started. Each with whether it has.
    pub(super) fn take(&mut self, all: bool) -> Vec<(Ticket, bool)> {
        let first = if all {
            0
        } else {
            self.transfers.iter().rposition(|transfer| transfer.sent > 0).map_or(0, |last| last + 1)
        };
        let taken = self.transfers.split_off(first);
        self.bytes -= taken.iter().map(|transfer| transfer.bytes.len()).sum::<usize>();
        self.in_flight.retain(|in_flight| {
            self.transfers.iter().any(|transfer| transfer.number == in_flight.transfer)
        });
        self.timeouts.0 = 0;
        taken.into_iter().map(|transfer| (transfer.ticket, transfer.sent > 0)).collect()
    }
}
