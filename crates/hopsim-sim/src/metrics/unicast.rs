//! Delivery ratio, delay, path length and losses of unicast messages.

use std::collections::BTreeMap;

use hopsim_base::{NodeId, Time};
use hopsim_proto::{Loss, Message, MessageId};
use rustc_hash::FxHashMap;

use super::stretch::Journey;
use crate::outcome::{MetricValue, Outcome};

#[derive(Default)]
pub(super) struct Unicasts {
    records: Vec<Record>,
    delays: Vec<Time>,
    payload_bytes: u64,
    hops: u64,
    most_hops: u32,
    journeys: Vec<Journey>,
    /// How many sources have heard of a delivery, and the sum of the seconds that it took.
    confirmed: (u64, f64),
    /// The message that each retransmission repeats.
    originals: FxHashMap<MessageId, MessageId>,
    /// By source and destination, the delay of the last delivery.
    last_delays: FxHashMap<(NodeId, Option<NodeId>), Time>,
    /// The sum of the seconds by which each such delay differs from the one before, and their number.
    jitter: (f64, u64),
}

struct Record {
    created: Time,
    status: Status,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Unknown,
    /// A copy was lost, but another may yet arrive.
    Lost(Loss),
    /// The same, for the reason at this place among the protocol's own.
    LostFor(u32),
    Pending,
    Delivered,
    /// It is no message of its own, and only takes up an id.
    StandIn,
}

impl Unicasts {
    pub(super) fn create(&mut self, now: Time) -> u64 {
        self.records.push(Record { created: now, status: Status::Unknown });
        self.records.len() as u64 - 1
    }

    pub(super) fn create_stand_in(&mut self, now: Time, original: Option<MessageId>) -> MessageId {
        let id = MessageId(self.records.len() as u64);
        self.records.push(Record { created: now, status: Status::StandIn });
        self.originals.extend(original.map(|original| (id, original)));
        id
    }

    fn messages(&self) -> impl DoubleEndedIterator<Item = &Record> {
        self.records.iter().filter(|record| record.status != Status::StandIn)
    }

    fn undelivered(&mut self, id: MessageId) -> Option<&mut Record> {
        let id = self.originals.get(&id).unwrap_or(&id);
        let record = self.records.get_mut(id.0 as usize)?;
        (!matches!(record.status, Status::Delivered | Status::StandIn)).then_some(record)
    }

    pub(super) fn deliver(&mut self, now: Time, message: &Message) {
        let Some(record) = self.undelivered(message.id) else { return };
        record.status = Status::Delivered;
        let created = record.created;
        let delay = now - created;
        self.delays.push(delay);
        if let Some(last) = self.last_delays.insert((message.source, message.destination), delay) {
            self.jitter = (
                self.jitter.0 + (delay.max(last) - delay.min(last)).as_secs_f64(),
                self.jitter.1 + 1,
            );
        }
        self.payload_bytes += u64::from(message.size);
        self.hops += u64::from(message.hops);
        self.most_hops = self.most_hops.max(message.hops);
        self.journeys.extend(message.destination.map(|to| Journey {
            created,
            ends: [message.source, to],
            hops: message.hops,
        }));
    }

    pub(super) fn lose(&mut self, id: MessageId, why: Loss) {
        if let Some(record) = self.undelivered(id) {
            record.status = Status::Lost(why);
        }
    }

    pub(super) fn lose_for(&mut self, id: MessageId, reason: u32) {
        if let Some(record) = self.undelivered(id) {
            record.status = Status::LostFor(reason);
        }
    }

    pub(super) fn lost_for(&self, reason: u32) -> u64 {
        self.records.iter().filter(|record| record.status == Status::LostFor(reason)).count() as u64
    }

    pub(super) fn confirm(&mut self, now: Time, id: MessageId) {
        if let Some(record) =
            self.records.get(id.0 as usize).filter(|record| record.status != Status::StandIn)
        {
            self.confirmed =
                (self.confirmed.0 + 1, self.confirmed.1 + (now - record.created).as_secs_f64());
        }
    }

    pub(super) fn still_held(&mut self, id: MessageId) {
        if let Some(record) = self.undelivered(id) {
            record.status = Status::Pending;
        }
    }

    /// When each was made, and whether it has arrived.
    pub(super) fn fates(&self) -> impl Iterator<Item = (Time, bool)> {
        self.messages().map(|record| (record.created, record.status == Status::Delivered))
    }

    pub(super) fn journeys(&self) -> &[Journey] {
        &self.journeys
    }

    pub(super) fn payload_bytes(&self) -> u64 {
        self.payload_bytes
    }

    pub(super) fn finish(mut self, end: Time, time_unit: Time, silent_loss: Loss) -> Outcome {
        let (mut pending, mut losses) = (0, BTreeMap::new());
        for record in &self.records {
            match record.status {
                Status::Unknown => *losses.entry(silent_loss).or_default() += 1,
                Status::Lost(why) => *losses.entry(why).or_default() += 1,
                Status::Pending => pending += 1,
                Status::Delivered | Status::StandIn | Status::LostFor(_) => {}
            }
        }
        self.delays.sort_unstable();
        let (sent, delivered) = (self.messages().count(), self.delays.len());
        let total_delay: u128 = self.delays.iter().map(|delay| u128::from(delay.as_nanos())).sum();
        let sending =
            self.messages().next().map_or(0.0, |first| (end - first.created).as_secs_f64());
        let offering = self
            .messages()
            .next()
            .zip(self.messages().next_back())
            .map_or(Time::ZERO, |(first, last)| last.created - first.created);
        // n messages span n - 1 gaps.
        let offering = offering.as_secs_f64() * sent as f64 / (sent as f64 - 1.0).max(1.0);
        let metrics = vec![
            ("sent", MetricValue::Count(sent as u64)),
            ("delivered", MetricValue::Count(delivered as u64)),
            ("pending", MetricValue::Count(pending)),
            ("delivery", MetricValue::ratio(delivered as f64, sent as f64)),
            ("delay_mean_s", MetricValue::ratio(total_delay as f64 / 1e9, delivered as f64)),
            ("delay_median_s", percentile(&self.delays, 50)),
            ("delay_p95_s", percentile(&self.delays, 95)),
            ("delay_max_s", percentile(&self.delays, 100)),
            ("hops_mean", MetricValue::ratio(self.hops as f64, delivered as f64)),
            (
                "hops_max",
                if delivered > 0 {
                    MetricValue::Count(self.most_hops.into())
                } else {
                    MetricValue::Real(None)
                },
            ),
            ("throughput_kbps", MetricValue::ratio(self.payload_bytes as f64 * 8.0 / 1e3, sending)),
            ("goodput", MetricValue::ratio(delivered as f64 * time_unit.as_secs_f64(), offering)),
            ("acknowledged", MetricValue::Count(self.confirmed.0)),
            ("ack_delay_mean_s", MetricValue::ratio(self.confirmed.1, self.confirmed.0 as f64)),
            ("jitter_s", MetricValue::ratio(self.jitter.0, self.jitter.1 as f64)),
        ];
        Outcome {
            metrics,
            losses: losses.into_iter().collect(),
            delays: distribution(&self.delays),
            own_metrics: Vec::new(),
            own_losses: Vec::new(),
            airtime: Vec::new(),
            channel_use: Vec::new(),
            periods: Vec::new(),
            connections: Vec::new(),
            coverage: None,
            role_usage: None,
        }
    }
}

/// A histogram of the `sorted` times, with ten bins to a decade, each named by its upper bound.
/// Empty bins are left out.
fn distribution(mut sorted: &[Time]) -> Vec<(Time, u64)> {
    let decades = (1..=16).map(|power| 10u64.pow(power));
    let steps = decades.flat_map(|decade| {
        [100, 125, 160, 200, 250, 300, 400, 500, 600, 800].map(|step| decade * step)
    });
    let count = |step| {
        let within = sorted.partition_point(|&delay| delay <= step);
        sorted = &sorted[within..];
        (within > 0).then_some((step, within as u64))
    };
    steps.map(Time::from_nanos).filter_map(count).collect()
}

/// The smallest of the `sorted` times that at least `percent` of them do not exceed.
fn percentile(sorted: &[Time], percent: usize) -> MetricValue {
    let rank = (sorted.len() * percent).div_ceil(100);
    MetricValue::Real(rank.checked_sub(1).map(|index| sorted[index].as_secs_f64()))
}
