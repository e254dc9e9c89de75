//! One TCP connection in a run: both of its ends, and what is measured of it.

use hopsim_base::{NodeId, Time};
use hopsim_proto::MessageId;
use hopsim_proto::transport::{Receiver, Segment, Sender, TcpConfig};

use crate::outcome::{ConnectionResult, MetricValue};

/// The window is sampled so often in a run, for so many connections.
const WINDOW_SAMPLES: u32 = 400;
const SAMPLED_CONNECTIONS: usize = 4;

/// A transfer as a `[[traffic]]` block describes it.
#[derive(Clone, Copy)]
pub(crate) struct Transfer {
    pub(crate) source: NodeId,
    pub(crate) destination: NodeId,
    pub(crate) start: Time,
    pub(crate) stop: Time,
    pub(crate) config: TcpConfig,
}

pub(crate) struct Connection {
    pub(crate) transfer: Transfer,
    pub(crate) sender: Sender,
    pub(crate) receiver: Receiver,
    /// By number, the message that each segment was when it was first sent.
    pub(crate) messages: Vec<MessageId>,
    /// When the scheduler next wakes the sender, and the receiver.
    pub(crate) alarms: [Time; 2],
    pub(crate) retransmissions: u64,
    timeouts: u64,
    first_send: Option<Time>,
    bytes_arrived: u64,
    last_arrival: Time,
    /// The sum of the round trips that the sender has measured, and their number.
    round_trips: (Time, u64),
    /// The congestion window at each multiple of `sample_gap`, up to the last input.
    windows: Vec<f32>,
    sample_gap: Time,
}

impl Connection {
    /// The connection of this `index` in a run of this `duration`.
    pub(crate) fn new(transfer: Transfer, index: usize, duration: Time) -> Self {
        let sample_gap = duration.scaled(1.0 / f64::from(WINDOW_SAMPLES)).max(Time::from_nanos(1));
        Self {
            transfer,
            sender: Sender::new(transfer.config),
            receiver: Receiver::new(&transfer.config),
            messages: Vec::new(),
            alarms: [Time::NEVER; 2],
            retransmissions: 0,
            timeouts: 0,
            first_send: None,
            bytes_arrived: 0,
            last_arrival: Time::ZERO,
            round_trips: (Time::ZERO, 0),
            windows: Vec::new(),
            sample_gap: if index < SAMPLED_CONNECTIONS { sample_gap } else { Time::NEVER },
        }
    }

    /// Brings the samples of the window up to `now`. Call it before the sender gets an input.
    fn sample(&mut self, now: Time) {
        while self.sample_gap * (self.windows.len() as u32 + 1) <= now {
            let window = if self.sender.is_done() { 0.0 } else { self.sender.window() };
            self.windows.push((window * 10.0).round() as f32 / 10.0);
        }
    }

    /// Times the sender out, if that is due.
    pub(crate) fn check_timer(&mut self, now: Time) {
        self.sample(now);
        self.check_stop(now);
        if self.sender.deadline() <= now {
            self.sender.timeout();
            self.timeouts += 1;
        }
    }

    fn check_stop(&mut self, now: Time) {
        if self.transfer.stop <= now {
            self.sender.close();
        }
    }

    /// The next segment that the sender may send.
    pub(crate) fn poll(&mut self, now: Time) -> Option<Segment> {
        self.check_stop(now);
        self.sender.poll(now).inspect(|_| _ = self.first_send.get_or_insert(now))
    }

    /// Gives `segment` to its end, and gives the receiver's answer if that goes at once.
    pub(crate) fn receive(&mut self, now: Time, segment: Segment) -> Option<Segment> {
        if let Segment::Data(number) = segment
            && !self.receiver.has(number)
        {
            self.bytes_arrived += u64::from(self.transfer.config.payload(number));
            self.last_arrival = now;
        }
        if segment.is_forward() {
            return self.receiver.receive(now, segment);
        }
        self.sample(now);
        if let Some(round_trip) = self.sender.receive(now, segment) {
            self.round_trips = (self.round_trips.0 + round_trip, self.round_trips.1 + 1);
        }
        None
    }

    /// Its own goodput counts the time from its first send until it was over, or else the `end`.
    fn finish(mut self, end: Time) -> ConnectionResult {
        self.sample(end);
        let over_at =
            if self.sender.is_done() && self.bytes_arrived > 0 { self.last_arrival } else { end };
        let start = self.first_send.unwrap_or(self.transfer.start);
        ConnectionResult {
            source: self.transfer.source,
            destination: self.transfer.destination,
            bytes: self.bytes_arrived,
            active: [start, over_at.max(start)],
            retransmissions: self.retransmissions,
            round_trips: (self.round_trips.0.as_secs_f64(), self.round_trips.1),
            windows: self.windows,
        }
    }

    /// The metrics of all `connections` together, and each one's results. Neither has any if there
    /// are no connections.
    pub(crate) fn results(
        connections: Vec<Self>,
        end: Time,
    ) -> (Vec<(&'static str, MetricValue)>, Vec<ConnectionResult>) {
        if connections.is_empty() {
            return Default::default();
        }
        let first_send = connections.iter().filter_map(|connection| connection.first_send).min();
        let timeouts = connections.iter().map(|connection| connection.timeouts).sum();
        let results =
            Vec::from_iter(connections.into_iter().map(|connection| connection.finish(end)));
        let sum = |of: fn(&ConnectionResult) -> f64| results.iter().map(of).sum::<f64>();
        let seconds = first_send.map_or(0.0, |first| (end - first).as_secs_f64());
        let goodputs = Vec::from_iter(results.iter().filter_map(ConnectionResult::goodput_kbps));
        let (total, squares) =
            goodputs.iter().fold((0.0, 0.0), |(a, b), each| (a + each, b + each * each));
        let metrics = vec![
            (
                "tcp_goodput_kbps",
                MetricValue::ratio(sum(|one| one.bytes as f64) * 8.0 / 1e3, seconds),
            ),
            (
                "tcp_retransmissions",
                MetricValue::Count(results.iter().map(|one| one.retransmissions).sum()),
            ),
            ("tcp_timeouts", MetricValue::Count(timeouts)),
            (
                "tcp_rtt_mean_s",
                MetricValue::ratio(
                    sum(|one| one.round_trips.0),
                    sum(|one| one.round_trips.1 as f64),
                ),
            ),
            // Jain's index.
            ("tcp_fairness", MetricValue::ratio(total * total, goodputs.len() as f64 * squares)),
        ];
        (metrics, results)
    }
}
