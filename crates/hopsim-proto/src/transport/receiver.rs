//! The receiving end, which acknowledges as RFC 5681 says in section 4.2.

use std::collections::BTreeSet;

use hopsim_base::Time;

use super::{Segment, TcpConfig};

/// The receiving end of a connection.
pub struct Receiver {
    ack_delay: Time,
    /// The first segment that has not come.
    next: u64,
    /// Those after it that have.
    early: BTreeSet<u64>,
    ack_due: Time,
}

impl Receiver {
    /// One that has had nothing.
    pub fn new(config: &TcpConfig) -> Self {
        Self { ack_delay: config.ack_delay, next: 0, early: BTreeSet::new(), ack_due: Time::NEVER }
    }

    /// Whether the data of this `number` has come.
    pub fn has(&self, number: u64) -> bool {
        number < self.next || self.early.contains(&number)
    }

    /// When [`timeout`](Self::timeout) is due.
    pub fn deadline(&self) -> Time {
        self.ack_due
    }

    /// Takes a segment, and gives the answer if that goes at once.
    pub fn receive(&mut self, now: Time, segment: Segment) -> Option<Segment> {
        let number = match segment {
            Segment::Syn => return Some(Segment::SynAck),
            Segment::Data(number) => number,
            Segment::SynAck | Segment::Ack(_) => return None,
        };
        let is_in_order = number == self.next && self.early.is_empty();
        if number == self.next {
            self.next += 1;
            while self.early.remove(&self.next) {
                self.next += 1;
            }
        } else if number > self.next {
            self.early.insert(number);
        }
        if is_in_order && self.ack_delay > Time::ZERO && self.ack_due == Time::NEVER {
            self.ack_due = now + self.ack_delay;
            return None;
        }
        Some(self.timeout())
    }

    /// The acknowledgement that was held back.
    pub fn timeout(&mut self) -> Segment {
        self.ack_due = Time::NEVER;
        Segment::Ack(self.next)
    }
}
