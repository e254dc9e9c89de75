//! The messages of one run, made one at a time as each falls due.

use std::sync::Arc;

use hopsim_base::units::Between;
use hopsim_base::{NodeId, Rng, Time};
use hopsim_proto::transport::TcpConfig;
use hopsim_world::trace::TracedMessage;
use rustc_hash::FxHashMap;

use super::connection::Transfer;
use super::on_off::OnOff;
use crate::scheduler::Scheduler;

/// The least and the most hops from a broadcast's source at which nodes count for `band_reach`.
pub(crate) type Band = Option<[u32; 2]>;

/// When a flow sends, and what.
#[derive(Clone, Copy, Debug)]
pub(super) struct ArrivalProcess {
    pub(super) gap: Gap,
    pub(super) stop: Time,
    pub(super) count: u64,
    pub(super) size: Between<u32>,
    pub(super) priority: u8,
    /// Whether each gap starts only when the protocol has finished with the last message.
    pub(super) is_paced: bool,
}

/// What makes a flow more than a plain series of messages.
#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    /// Its gaps pass only during its on periods.
    OnOff(OnOff),
    /// It makes no messages itself, and stands for a TCP connection.
    Tcp(TcpConfig),
}

/// The time between messages.
#[derive(Clone, Copy, Debug)]
pub(super) enum Gap {
    Fixed(Time),
    /// Uniform between a half and one and a half of this.
    Jittered(Time),
    Uniform(Between<Time>),
    /// With this mean, in seconds.
    Exponential(f64),
}

impl Gap {
    /// In seconds.
    fn mean(self) -> f64 {
        match self {
            Self::Fixed(interval) | Self::Jittered(interval) => interval.as_secs_f64(),
            Self::Uniform(range) => (range.low + range.high).as_secs_f64() / 2.0,
            Self::Exponential(mean) => mean,
        }
    }

    pub(super) fn draw(self, rng: &mut Rng) -> Time {
        match self {
            Self::Fixed(interval) => interval,
            Self::Jittered(interval) => interval.scaled(rng.between(0.5, 1.5)),
            Self::Uniform(range) => range.draw(rng),
            Self::Exponential(mean) => Time::from_secs_f64(-mean * libm::log(1.0 - rng.unit())),
        }
    }
}

impl ArrivalProcess {
    /// About how many messages it makes between `start` and `end`.
    pub(super) fn messages(&self, start: Time, end: Time) -> u64 {
        let mean = self.gap.mean();
        (((end.min(self.stop) - start).as_secs_f64() / mean).ceil() as u64).min(self.count)
    }
}

/// Some nodes, in order of address.
#[derive(Clone, Debug)]
pub(super) enum NodeSet {
    First(u32),
    Listed(Arc<[NodeId]>),
}

impl NodeSet {
    pub(super) fn len(&self) -> u64 {
        match self {
            Self::First(count) => (*count).into(),
            Self::Listed(nodes) => nodes.len() as u64,
        }
    }

    pub(super) fn get(&self, index: u64) -> NodeId {
        match self {
            Self::First(_) => NodeId(index as u32),
            Self::Listed(nodes) => nodes[index as usize],
        }
    }

    fn draw(&self, rng: &mut Rng) -> NodeId {
        self.get(rng.below(self.len()))
    }
}

/// The source and destination of each message of a flow.
#[derive(Clone, Debug)]
pub(super) enum Endpoints {
    Fixed(NodeId, Option<NodeId>),
    /// A broadcast from any of these.
    AnySource(NodeSet),
    /// From any of the first to any other of the second.
    Between(NodeSet, NodeSet),
    /// Each ordered pair once, in random order. The map holds what the shuffle has moved so far.
    ShuffledPairs(NodeSet, FxHashMap<u64, u64>),
    /// A file's messages, with their own times and sizes.
    Trace(Arc<[TracedMessage]>),
}

/// A message to create, apart from its source and its time.
#[derive(Clone, Copy, Default)]
pub(crate) struct MessageSpec {
    pub(crate) destination: Option<NodeId>,
    pub(crate) size: u32,
    pub(crate) priority: u8,
}

/// A series of messages in one run.
pub(crate) struct Flow {
    endpoints: Endpoints,
    pub(crate) band: Band,
    start: Time,
    next: Time,
    gap: Time,
    arrivals: ArrivalProcess,
    rng: Rng,
    made: u64,
    due: MessageSpec,
    /// With what is left of the present on period. Boxed, since most flows have none.
    shape: Option<Box<(Shape, Time)>>,
}

impl Flow {
    pub(super) fn new(
        endpoints: Endpoints,
        band: Band,
        start: Between<Time>,
        arrivals: ArrivalProcess,
        shape: Option<Shape>,
        mut rng: Rng,
    ) -> Self {
        let start = start.draw(&mut rng);
        let mut next = start;
        if let Gap::Exponential(_) = arrivals.gap {
            next += arrivals.gap.draw(&mut rng);
        }
        let on_period = match shape {
            Some(Shape::OnOff(periods)) => periods.draw(periods.on, &mut rng),
            _ => Time::ZERO,
        };
        Self {
            shape: shape.map(|shape| Box::new((shape, on_period))),
            endpoints,
            band,
            start,
            next,
            gap: Time::ZERO,
            arrivals,
            rng,
            made: 0,
            due: MessageSpec::default(),
        }
    }

    /// The TCP transfer that it stands for, if it does.
    pub(crate) fn transfer(&self) -> Option<Transfer> {
        match (self.shape.as_deref()?, &self.endpoints) {
            (&(Shape::Tcp(config), _), &Endpoints::Fixed(source, Some(destination))) => {
                Some(Transfer {
                    source,
                    destination,
                    start: self.start,
                    stop: self.arrivals.stop,
                    config,
                })
            }
            _ => None,
        }
    }

    /// Schedules `item` at the time and source of the next message, if there is one.
    pub(crate) fn schedule<T: Copy>(&mut self, scheduler: &mut Scheduler<T>, item: T) {
        if self.made >= self.arrivals.count || self.next >= self.arrivals.stop {
            return;
        }
        let rng = &mut self.rng;
        let (source, destination) = match &mut self.endpoints {
            &mut Endpoints::Fixed(source, destination) => (source, destination),
            Endpoints::AnySource(sources) => (sources.draw(rng), None),
            Endpoints::Between(sources, destinations) => loop {
                let (source, destination) = (sources.draw(rng), destinations.draw(rng));
                if source != destination {
                    break (source, Some(destination));
                }
            },
            Endpoints::ShuffledPairs(nodes, moved) => {
                let (others, top) = (nodes.len() - 1, self.made);
                let chosen = top + rng.below(nodes.len() * others - top);
                let first_left = moved.remove(&top).unwrap_or(top);
                let pair = if chosen == top {
                    first_left
                } else {
                    moved.insert(chosen, first_left).unwrap_or(chosen)
                };
                let (source, other) = (pair / others, pair % others);
                (nodes.get(source), Some(nodes.get(other + u64::from(other >= source))))
            }
            Endpoints::Trace(messages) => {
                let TracedMessage { time, source, destination, size, priority } =
                    messages[self.made as usize];
                self.due = MessageSpec { destination, size, priority };
                return scheduler.push(time, source, item);
            }
        };
        let Between { low, high } = self.arrivals.size;
        let size =
            if low == high { low } else { low + rng.below(u64::from(high - low) + 1) as u32 };
        self.due = MessageSpec { destination, size, priority: self.arrivals.priority };
        scheduler.push(self.next, source, item);
    }

    /// Tells `add` of each pair's expected messages a second between `now` and `end`.
    pub(crate) fn demand(&self, now: Time, end: Time, add: &mut dyn FnMut(NodeId, NodeId, f64)) {
        let (span, active) =
            ((end - now).as_secs_f64(), end.min(self.arrivals.stop) - now.max(self.start));
        let left = if active == Time::ZERO { 0 } else { self.arrivals.count - self.made };
        let duty = match self.shape.as_deref() {
            Some((Shape::OnOff(periods), _)) => periods.duty(),
            _ => 1.0,
        };
        let rate = (active.as_secs_f64() * duty / self.arrivals.gap.mean()).min(left as f64) / span;
        let mut split_evenly = |sources: &NodeSet, destinations: &NodeSet| {
            let pairs = || {
                (0..sources.len()).flat_map(|a| {
                    (0..destinations.len()).map(move |b| (sources.get(a), destinations.get(b)))
                })
            };
            let count = pairs().filter(|(a, b)| a != b).count();
            pairs().filter(|(a, b)| a != b).for_each(|(a, b)| add(a, b, rate / count as f64));
        };
        match &self.endpoints {
            Endpoints::Trace(messages) => {
                let due =
                    messages[self.made as usize..].iter().take_while(|message| message.time < end);
                for message in due {
                    if let Some(to) = message.destination {
                        add(message.source, to, 1.0 / span);
                    }
                }
            }
            _ if left == 0 => {}
            Endpoints::Between(sources, destinations) => split_evenly(sources, destinations),
            Endpoints::ShuffledPairs(nodes, _) => split_evenly(nodes, nodes),
            &Endpoints::Fixed(source, Some(destination)) => add(source, destination, rate),
            Endpoints::Fixed(..) | Endpoints::AnySource(_) => {}
        }
    }

    pub(crate) fn is_paced(&self) -> bool {
        self.arrivals.is_paced
    }

    /// Counts the present gap from `now`.
    pub(crate) fn resume(&mut self, now: Time) {
        self.next = now + self.gap;
    }

    /// The message that is due.
    pub(crate) fn take(&mut self) -> MessageSpec {
        self.gap = self.arrivals.gap.draw(&mut self.rng);
        if let Some((Shape::OnOff(periods), left)) = self.shape.as_deref_mut() {
            self.gap = periods.stretch(self.gap, left, &mut self.rng);
        }
        self.next += self.gap;
        self.made += 1;
        self.due
    }
}
