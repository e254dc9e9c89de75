//! The sending end: RFC 5681's congestion control, with RFC 6582's NewReno and RFC 3042's limited
//! transmit. Section numbers are RFC 5681's.

use hopsim_base::Time;

use super::rto::Rto;
use super::{Segment, TcpConfig, Variant};

/// So many duplicate acknowledgements show a loss.
const DUPLICATE_THRESHOLD: u32 = 3;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// `tries` counts the SYNs sent.
    Connecting {
        tries: u32,
    },
    Open,
    /// Fast recovery.
    Recovering {
        has_partial_ack: bool,
    },
}

#[derive(Clone, Copy)]
enum Resent {
    Fast,
    ByTimer,
}

/// The sending end of a connection. After each input, call [`poll`](Self::poll) until it is dry.
pub struct Sender {
    config: TcpConfig,
    phase: Phase,
    /// How many segments the application has.
    end: u64,
    /// When it has the first that has never been sent. Unset before the start.
    ready: Option<Time>,
    /// SND.UNA and SND.NXT, which goes back after a timeout.
    unacknowledged: u64,
    next: u64,
    /// The first segment that has never been sent.
    highest: u64,
    /// What `highest` was when the last loss was found.
    recover: u64,
    /// cwnd and ssthresh, in segments.
    window: f64,
    threshold: f64,
    duplicates: u32,
    /// How the first segment that has not been acknowledged was last sent again, if it was.
    resent: Option<Resent>,
    /// The segments that limited transmit has sent beyond the window.
    beyond_window: u64,
    /// It goes before all else, whatever the window.
    urgent: Option<Segment>,
    /// The segment whose round trip is being measured, and when it left.
    timed: Option<(u64, Time)>,
    rto: Rto,
    deadline: Time,
}

impl Sender {
    /// One that starts by sending a SYN.
    pub fn new(config: TcpConfig) -> Self {
        Self {
            phase: Phase::Connecting { tries: 0 },
            end: config.segments(),
            ready: None,
            unacknowledged: 0,
            next: 0,
            highest: 0,
            recover: 0,
            window: config.initial_window.into(),
            threshold: config.window.into(),
            duplicates: 0,
            resent: None,
            beyond_window: 0,
            urgent: Some(Segment::Syn),
            timed: None,
            rto: Rto::new(&config),
            deadline: Time::NEVER,
            config,
        }
    }

    /// When [`timeout`](Self::timeout) is due.
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    /// When, after `now`, the application has a segment for which [`poll`](Self::poll) is waiting.
    pub fn next_data(&self, now: Time) -> Time {
        self.ready.filter(|&ready| ready > now && self.highest < self.end).unwrap_or(Time::NEVER)
    }

    /// The congestion window in segments, without the inflation of fast recovery.
    pub fn window(&self) -> f64 {
        match self.phase {
            Phase::Connecting { .. } => 0.0,
            Phase::Open => self.window.min(self.config.window.into()),
            Phase::Recovering { .. } => self.threshold,
        }
    }

    /// Whether all data has been acknowledged.
    pub fn is_done(&self) -> bool {
        self.unacknowledged == self.end
    }

    /// The application has no more data. What has been sent is still seen through.
    pub fn close(&mut self) {
        self.end = self.highest;
        if self.is_done() {
            (self.urgent, self.deadline) = (None, Time::NEVER);
        }
    }

    /// The next segment that may go.
    pub fn poll(&mut self, now: Time) -> Option<Segment> {
        self.ready.get_or_insert(now);
        let segment = self.urgent.take().or_else(|| self.next_in_window(now))?;
        match (segment, &mut self.phase) {
            (Segment::Data(number), _) if number == self.highest => {
                self.highest += 1;
                self.ready = self.ready.map(|ready| ready + self.config.interval);
                self.timed.get_or_insert((number, now));
            }
            (Segment::Syn, Phase::Connecting { tries }) => {
                self.timed = (*tries == 0).then_some((0, now));
                *tries += 1;
            }
            // Karn's rule: an acknowledgement could now be for either copy.
            _ => self.timed = None,
        }
        if self.deadline == Time::NEVER {
            self.deadline = now + self.rto.timeout();
        }
        Some(segment)
    }

    fn next_in_window(&mut self, now: Time) -> Option<Segment> {
        let flight = self.next - self.unacknowledged;
        if matches!(self.phase, Phase::Connecting { .. })
            || self.next >= self.end
            || self.next == self.highest && self.ready > Some(now)
            || flight >= self.config.window.into()
        {
            return None;
        }
        if flight >= self.window as u64 {
            let is_limited_transmit = self.phase == Phase::Open
                && self.next == self.highest
                && flight < self.window as u64 + u64::from(self.duplicates.min(2));
            if !is_limited_transmit {
                return None;
            }
            self.beyond_window += 1;
        }
        self.next += 1;
        Some(Segment::Data(self.next - 1))
    }

    /// Takes a segment from the receiver, and gives the round trip if it measures one.
    pub fn receive(&mut self, now: Time, segment: Segment) -> Option<Time> {
        match (segment, self.phase) {
            (Segment::SynAck, Phase::Connecting { tries }) => {
                (self.phase, self.deadline) = (Phase::Open, Time::NEVER);
                if tries > 1 {
                    self.window = 1.0;
                    self.rto.restart_after_lost_syn(&self.config);
                }
                self.measure(now, 1)
            }
            (Segment::Ack(ack), _) if ack > self.unacknowledged => {
                let round_trip = self.measure(now, ack);
                self.take_new_ack(now, ack);
                round_trip
            }
            (Segment::Ack(ack), _) if ack == self.unacknowledged && ack < self.highest => {
                self.take_duplicate();
                None
            }
            _ => None,
        }
    }

    fn measure(&mut self, now: Time, ack: u64) -> Option<Time> {
        let (_, sent_at) = self.timed.take_if(|(number, _)| *number < ack)?;
        self.rto.measure(now - sent_at);
        Some(now - sent_at)
    }

    fn take_new_ack(&mut self, now: Time, ack: u64) {
        let acknowledged = (ack - self.unacknowledged) as f64;
        (self.unacknowledged, self.next) = (ack, self.next.max(ack));
        (self.duplicates, self.beyond_window, self.resent) = (0, 0, None);
        match self.phase {
            Phase::Recovering { has_partial_ack }
                if self.config.variant == Variant::NewReno && ack < self.recover =>
            {
                self.urgent = Some(Segment::Data(ack));
                self.window = (self.window - acknowledged).max(0.0) + 1.0;
                self.phase = Phase::Recovering { has_partial_ack: true };
                // Only the first restarts the timer, so that a window of many losses times out.
                if has_partial_ack {
                    return;
                }
            }
            Phase::Recovering { .. } if self.config.variant == Variant::NewReno => {
                let flight = (self.highest - ack).max(1) as f64;
                (self.phase, self.window) = (Phase::Open, self.threshold.min(flight + 1.0));
            }
            Phase::Recovering { .. } => (self.phase, self.window) = (Phase::Open, self.threshold),
            _ => {
                let step = if self.window < self.threshold { 1.0 } else { 1.0 / self.window };
                self.window = (self.window + step).min(self.config.window.into());
            }
        }
        self.deadline = if ack == self.highest { Time::NEVER } else { now + self.rto.timeout() };
    }

    /// Section 3.2.
    fn take_duplicate(&mut self) {
        self.duplicates += 1;
        if self.phase != Phase::Open {
            self.window += 1.0;
            return;
        }
        // Segments that were sent twice after an earlier loss bring duplicates too.
        let is_new_loss = self.unacknowledged > self.recover || self.recover == 0;
        if self.duplicates != DUPLICATE_THRESHOLD || !is_new_loss {
            return;
        }
        self.halve_threshold();
        self.resent = Some(Resent::Fast);
        if self.config.variant == Variant::Tahoe {
            return self.restart();
        }
        if self.config.variant == Variant::NewReno {
            self.recover = self.highest;
        }
        self.phase = Phase::Recovering { has_partial_ack: false };
        self.window = self.threshold + f64::from(DUPLICATE_THRESHOLD);
        self.urgent = Some(Segment::Data(self.unacknowledged));
    }

    /// Equation 4.
    fn halve_threshold(&mut self) {
        let flight = self.next - self.unacknowledged - self.beyond_window;
        self.threshold = (flight / 2).max(2) as f64;
    }

    /// Slow start, from the first segment that has not been acknowledged.
    fn restart(&mut self) {
        (self.phase, self.window, self.next) = (Phase::Open, 1.0, self.unacknowledged);
        (self.recover, self.duplicates, self.beyond_window) = (self.highest, 0, 0);
        (self.urgent, self.deadline) = (None, Time::NEVER);
    }

    /// The retransmission timer has run out.
    pub fn timeout(&mut self) {
        self.rto.back_off();
        if let Phase::Connecting { .. } = self.phase {
            (self.urgent, self.deadline) = (Some(Segment::Syn), Time::NEVER);
            return;
        }
        match self.resent.replace(Resent::ByTimer) {
            Some(Resent::ByTimer) => {}
            None if self.phase == Phase::Open => self.halve_threshold(),
            // Section 4.3: a second sign of congestion. The flight no longer shows the window.
            Some(Resent::Fast) | None => self.threshold = (self.threshold / 2.0).floor().max(2.0),
        }
        self.restart();
    }
}
