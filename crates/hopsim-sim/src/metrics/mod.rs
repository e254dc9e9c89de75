//! Follows every message and transmission, and turns them into metrics.

mod audit;
mod broadcast;
mod buffers;
mod causes;
mod own;
mod periods;
mod reach;
mod roles;
mod stretch;
mod transfers;
mod unicast;

use hopsim_base::{NodeId, Time};
use hopsim_proto::driver::{DynProtocol, PacketHandle};
use hopsim_proto::{
    Counter, Kind, Loss, LossReason, Measurement, Message, MessageId, MissReason, Packet, Role,
};

use self::audit::Audit;
use self::broadcast::Broadcasts;
use self::buffers::Buffers;
use self::own::OwnTerms;
pub(crate) use self::reach::Reach;
use self::roles::Roles;
use self::transfers::Transfers;
use self::unicast::Unicasts;
use crate::config::Run;
use crate::connectivity::Connectivity;
use crate::outcome::{MetricValue, Outcome};
use crate::traffic::Band;

/// Set in the id of a broadcast. The other bits count messages of the same sort.
const BROADCAST: u64 = 1 << 63;

const CONTROL_KINDS: [(Kind, &str); 4] = [
    (Kind::Request, "request_tx"),
    (Kind::Reply, "reply_tx"),
    (Kind::Error, "error_tx"),
    (Kind::Beacon, "beacon_tx"),
];

pub(crate) struct Metrics<'w> {
    unicasts: Unicasts,
    /// Set if the protocol undertakes to account for every copy.
    pub(crate) audit: Option<Audit>,
    broadcasts: Broadcasts<'w>,
    counts: Counts,
    own: OwnTerms<'w>,
    transfers: Transfers,
    /// The end of the warm-up, and the id of the first unicast after it.
    warmup: Time,
    first_counted: u64,
    roles: Option<Roles>,
    nodes: usize,
    end: Time,
    time_unit: Time,
    /// Whether a neighbour can miss a frame.
    is_lossy: bool,
}

#[derive(Default)]
struct Counts {
    buffers: Buffers,
    /// The sum of the goodputs that nodes expected, and how many there were.
    forecasts: (f64, f64),
    data_tx: u64,
    control_tx: u64,
    control_bytes: u64,
    control_by_kind: [u64; CONTROL_KINDS.len()],
    retries: u64,
    requests: u64,
    wide_requests: u64,
    piggybacked: u64,
    /// What protocols add to data packets, beyond the IP header.
    header_bytes: u64,
    payload_bytes: u64,
}

impl<'w> Metrics<'w> {
    pub(crate) fn new(run: &Run<'w>, connectivity: &Connectivity<'w>) -> Self {
        let mut broadcasts =
            Broadcasts::new(connectivity.clone(), run.protocol.extent, run.duration);
        if run.link.is_lora() {
            broadcasts.reach.tally_nodes();
        }
        let (unicasts, counts, roles) = Default::default();
        Self {
            unicasts,
            audit: run.protocol.accounts_for_copies.then(|| Audit::new(connectivity.world.count())),
            broadcasts,
            counts,
            own: OwnTerms::new(&run.protocol.vocabulary),
            roles,
            transfers: Transfers::new(run.protocol.carries, run.link.contact_radios().is_some()),
            warmup: run.warmup,
            first_counted: 0,
            nodes: run.cache.world.count(),
            end: run.duration,
            time_unit: run.link.time_unit(),
            is_lossy: run.link.lossless_delay().is_none() || !connectivity.is_static(),
        }
    }

    pub(crate) fn create_unicast(&mut self, now: Time, source: NodeId) -> MessageId {
        if now < self.warmup {
            let id = self.unicasts.create_stand_in(now, None);
            self.first_counted = id.0 + 1;
            return id;
        }
        let id = MessageId(self.unicasts.create(now));
        if let Some(audit) = &mut self.audit {
            audit.create(id, source);
        }
        id
    }

    /// An id for a unicast that does not count as a message: one that repeats the `original`, or else
    /// one that has no payload.
    pub(crate) fn create_stand_in(&mut self, now: Time, original: Option<MessageId>) -> MessageId {
        self.unicasts.create_stand_in(now, original)
    }

    /// A new broadcast. Now and then, those of which no node has a copy are closed first.
    pub(crate) fn create_broadcast(
        &mut self,
        now: Time,
        source: NodeId,
        band: Band,
        protocol: &dyn DynProtocol,
    ) -> MessageId {
        if self.broadcasts.is_due() {
            let mut live = u64::MAX;
            protocol.held(&mut |message| live = live.min(message.id.0 ^ BROADCAST));
            self.broadcasts.close_before(live);
        }
        MessageId(self.broadcasts.create(now, source, band) | BROADCAST)
    }

    fn note_not_relayed(&mut self, node: NodeId, message: MessageId, why: MissReason) {
        if message.0 & BROADCAST != 0 {
            self.broadcasts.note(message.0 & !BROADCAST, node, why);
        } else if let Some(audit) = &mut self.audit {
            audit.settle(message, node);
        }
    }

    pub(crate) fn transmit(
        &mut self,
        node: NodeId,
        packet: PacketHandle,
        message: Option<&Message>,
    ) {
        if let Some(message) = message.filter(|_| self.is_lossy) {
            self.note_not_relayed(node, message.id, MissReason::NotHeard);
        }
        let counts = &mut self.counts;
        if packet.kind == Kind::Data {
            counts.data_tx += 1;
            counts.piggybacked += u64::from(packet.piggybacked_bytes > 0);
            counts.control_bytes += u64::from(packet.piggybacked_bytes);
            let own = packet.bytes - packet.piggybacked_bytes;
            counts.header_bytes +=
                u64::from(message.map_or(0, |message| own.saturating_sub(message.bytes())));
            self.broadcasts.reach.transmissions +=
                u64::from(message.is_some_and(|message| message.destination.is_none()));
            return;
        }
        counts.control_tx += 1;
        counts.control_bytes += u64::from(packet.bytes);
        if let Some(index) = CONTROL_KINDS.iter().position(|(kind, _)| *kind == packet.kind) {
            counts.control_by_kind[index] += 1;
        }
    }

    /// Whether [`Self::transfer`] need be called.
    #[inline]
    pub(crate) fn counts_transfers(&self) -> bool {
        self.transfers.completed.is_some()
    }

    /// So many neighbours have got a copy of `message`.
    pub(crate) fn transfer(&mut self, message: MessageId, receivers: u64) {
        if let Some(count) =
            self.transfers.completed.as_mut().filter(|_| message.0 >= self.first_counted)
        {
            *count += receivers;
        }
    }

    pub(crate) fn abort_transfer(&mut self, message: MessageId) {
        if let Some(count) =
            self.transfers.aborted.as_mut().filter(|_| message.0 >= self.first_counted)
        {
            *count += 1;
        }
    }

    pub(crate) fn record(&mut self, now: Time, node: NodeId, measurement: Measurement) {
        match measurement {
            Measurement::Buffered(message, is_kept) if message.0 & BROADCAST == 0 => {
                self.counts.buffers.keep(now, message.0 as usize, is_kept)
            }
            Measurement::Buffered(..) => {}
            Measurement::NotRelayed(message, why) => self.note_not_relayed(node, message, why),
            Measurement::Count(counter) => self.count(counter),
            Measurement::Own(metric, amount) => self.own.count(metric, amount),
            Measurement::Role(role, serves) => self
                .roles
                .get_or_insert_with(|| Roles::new(role, self.nodes, now, self.end))
                .serve(now, node, serves),
            Measurement::PredictedGoodput(goodput) => {
                let (sum, count) = self.counts.forecasts;
                self.counts.forecasts = (sum + goodput * self.time_unit.as_secs_f64(), count + 1.0);
            }
        }
    }

    fn count(&mut self, counter: Counter) {
        *match counter {
            Counter::LateRelay => &mut self.broadcasts.reach.late_relays,
            Counter::DelayedRelay => &mut self.broadcasts.reach.delayed_relays,
            Counter::Retry => &mut self.counts.retries,
            Counter::Request => &mut self.counts.requests,
            Counter::WideRequest => &mut self.counts.wide_requests,
        } += 1;
    }

    pub(crate) fn deliver(&mut self, now: Time, node: NodeId, message: &Message) {
        match message.destination {
            Some(addressee) if addressee == node => {
                self.unicasts.deliver(now, message);
                if let Some(audit) = &mut self.audit {
                    audit.deliver(message.id);
                }
            }
            None if message.source != node => {
                self.broadcasts.deliver(now, message.id.0 & !BROADCAST, node, message.hops)
            }
            _ => {}
        }
    }

    /// The protocol at `node` has dropped its copy.
    pub(crate) fn lose_at(&mut self, node: NodeId, message: MessageId, why: LossReason) {
        if let Some(audit) = &mut self.audit {
            audit.settle(message, node);
        }
        let why = match why {
            LossReason::Common(why) => why,
            LossReason::Own(reason) => {
                return self.unicasts.lose_for(message, self.own.reason(reason));
            }
        };
        match why {
            Loss::Evicted | Loss::Expired if message.0 >= self.first_counted => {
                self.transfers.dropped.iter_mut().for_each(|count| *count += 1)
            }
            Loss::NodeDown => self.note_not_relayed(node, message, MissReason::WentOff),
            Loss::Selfish | Loss::Greyhole | Loss::Blackhole => {
                self.note_not_relayed(node, message, MissReason::Misbehaved)
            }
            _ => {}
        }
        self.lose(message, why);
    }

    pub(crate) fn wide_requests(&self) -> f64 {
        self.counts.wide_requests as f64
    }

    pub(crate) fn role_of(&self, node: NodeId) -> Option<Role> {
        self.roles.as_ref()?.role_of(node)
    }

    pub(crate) fn lose(&mut self, message: MessageId, why: Loss) {
        if message.0 & BROADCAST == 0 {
            self.unicasts.lose(message, why);
        }
    }

    pub(crate) fn confirm(&mut self, now: Time, message: MessageId) {
        self.unicasts.confirm(now, message);
    }

    /// The outcome at the end. A message is pending only if some node or link still holds it.
    pub(crate) fn finish(mut self, protocol: &dyn DynProtocol, silent_loss: Loss) -> Outcome {
        for message in self.audit.iter().flat_map(Audit::leaks) {
            self.unicasts.lose(message, Loss::Unexplained);
        }
        protocol.held(&mut |message| {
            if message.destination.is_some() {
                self.unicasts.still_held(message.id);
            }
        });
        self.broadcasts.close_before(u64::MAX);
        self.counts.payload_bytes = self.unicasts.payload_bytes();
        let role_usage = self.roles.map(Roles::finish);
        let mut periods = self.broadcasts.periods;
        for (created, has_arrived) in self.unicasts.fates() {
            let Some(period) = periods.at(created) else { break };
            period.unicasts = [period.unicasts[0] + 1, period.unicasts[1] + u64::from(has_arrived)];
        }
        let periods = periods.finish(self.nodes);
        let stretch =
            stretch::mean_stretch(self.unicasts.journeys(), &self.broadcasts.connectivity);
        let mut outcome = Outcome {
            role_usage,
            periods,
            own_metrics: self.own.metrics(),
            own_losses: self.own.losses(|reason| self.unicasts.lost_for(reason)),
            ..self.unicasts.finish(self.end, self.time_unit, silent_loss)
        };
        outcome.metrics.push(("route_stretch", stretch));
        outcome
            .metrics
            .extend(self.transfers.metrics(outcome.metric("delivered").unwrap_or_default()));
        self.counts.complete(self.end, outcome, self.broadcasts.reach, |node| node.0)
    }

    /// The outcome of a run that had broadcasts alone.
    /// `index` gives the number under which a node was recorded.
    pub(crate) fn of_static_broadcasts(reach: Reach, index: impl Fn(NodeId) -> u32) -> Outcome {
        let counts = Counts { data_tx: reach.transmissions, ..Counts::default() };
        counts.complete(
            Time::ZERO,
            Unicasts::default().finish(Time::ZERO, Time::ZERO, Loss::Unexplained),
            reach,
            index,
        )
    }
}

impl Counts {
    fn complete(
        self,
        end: Time,
        mut outcome: Outcome,
        reach: Reach,
        index: impl Fn(NodeId) -> u32,
    ) -> Outcome {
        let delivered = outcome.metric("delivered").unwrap_or_default();
        outcome.metrics.extend([
            ("data_tx", MetricValue::Count(self.data_tx)),
            ("control_tx", MetricValue::Count(self.control_tx)),
            ("transmissions", MetricValue::Count(self.data_tx + self.control_tx)),
            ("control_bytes", MetricValue::Count(self.control_bytes)),
            ("routing_load", MetricValue::ratio(self.control_tx as f64, delivered)),
        ]);
        let by_kind = CONTROL_KINDS.iter().zip(self.control_by_kind);
        outcome
            .metrics
            .extend(by_kind.map(|((_, name), count)| (*name, MetricValue::Count(count))));
        let (metrics, coverage) = reach.finish(index);
        outcome.metrics.extend(metrics);
        let overhead = (self.control_bytes + self.header_bytes) as f64;
        outcome.metrics.extend([
            ("goodput_predicted", MetricValue::ratio(self.forecasts.0, self.forecasts.1)),
            ("retries", MetricValue::Count(self.retries)),
            ("requests", MetricValue::Count(self.requests)),
            (
                "tx_per_request",
                MetricValue::ratio(self.control_by_kind[0] as f64, self.requests as f64),
            ),
            ("wide_requests", MetricValue::Count(self.wide_requests)),
            (
                "tx_per_wide_request",
                MetricValue::ratio(self.control_by_kind[0] as f64, self.wide_requests as f64),
            ),
            ("beacons_piggybacked", MetricValue::Count(self.piggybacked)),
            ("byte_overhead", MetricValue::ratio(overhead, self.payload_bytes as f64)),
        ]);
        outcome.metrics.extend(Roles::metrics(outcome.role_usage.as_ref()));
        outcome.metrics.extend(self.buffers.metrics(end));
        Outcome { coverage, ..outcome }
    }
}
