//! The messages of one run, made one at a time as each falls due.

use std::sync::Arc;

use hopsim_base::units::Between;
use hopsim_base::{NodeId, Rng, Time};
use hopsim_world::trace::TracedMessage;
use rustc_hash::FxHashMap;

use crate::scheduler::Agenda;

/// The least and the most hops from the source at which nodes count.
pub(crate) type Band = Option<[u32; 2]>;

/// When a flow sends, and what.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    pub(super) gap: Gap,
    pub(super) stop: Time,
    pub(super) count: u64,
    pub(super) size: Between<u32>,
    pub(super) priority: u8,
    /// Whether each gap starts only when the protocol has settled the last message.
    pub(super) is_paced: bool,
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

impl Pace {
    /// About how many messages it makes between `start` and `end`.
    pub(super) fn messages(&self, start: Time, end: Time) -> u64 {
        let mean = self.gap.mean();
        (((end.min(self.stop) - start).as_secs_f64() / mean).ceil() as u64).min(self.count)
    }
}

/// Some nodes, in order of address.
#[derive(Clone, Debug)]
pub(super) enum Group {
    First(u32),
    Listed(Arc<[NodeId]>),
}

impl Group {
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

/// Whose each message of a flow is.
#[derive(Clone, Debug)]
pub(super) enum Ends {
    Fixed(NodeId, Option<NodeId>),
    /// A broadcast from any of these.
    AnySource(Group),
    /// From any of the first to any other of the second.
    Between(Group, Group),
    /// Each ordered pair once, in random order. The map holds what the shuffle has moved so far.
    Deck(Group, FxHashMap<u64, u64>),
    /// A file's messages, with their own times and sizes.
    Script(Arc<[TracedMessage]>),
}

/// A message, but for its source and its time.
#[derive(Clone, Copy, Default)]
pub(crate) struct Post {
    pub(crate) destination: Option<NodeId>,
    pub(crate) size: u32,
    pub(crate) priority: u8,
}

/// A series of messages in one run.
pub(crate) struct Flow {
    ends: Ends,
    pub(crate) band: Band,
    start: Time,
    next: Time,
    gap: Time,
    pace: Pace,
    rng: Rng,
    made: u64,
    due: Post,
}

impl Flow {
    pub(super) fn new(
        ends: Ends,
        band: Band,
        start: Between<Time>,
        pace: Pace,
        mut rng: Rng,
    ) -> Self {
        let start = start.draw(&mut rng);
        let mut next = start;
        if let Gap::Exponential(_) = pace.gap {
            next += pace.gap.draw(&mut rng);
        }
        Self { ends, band, start, next, gap: Time::ZERO, pace, rng, made: 0, due: Post::default() }
    }

    /// Puts `item` on the agenda of the next message's source, if there is a next message.
    pub(crate) fn schedule<T: Copy>(&mut self, agenda: &mut Agenda<T>, item: T) {
        if self.made >= self.pace.count || self.next >= self.pace.stop {
            return;
        }
        let rng = &mut self.rng;
        let (source, destination) = match &mut self.ends {
            &mut Ends::Fixed(source, destination) => (source, destination),
            Ends::AnySource(sources) => (sources.draw(rng), None),
            Ends::Between(sources, destinations) => loop {
                let (source, destination) = (sources.draw(rng), destinations.draw(rng));
                if source != destination {
                    break (source, Some(destination));
                }
            },
            Ends::Deck(nodes, moved) => {
                let (others, top) = (nodes.len() - 1, self.made);
                let chosen = top + rng.below(nodes.len() * others - top);
                let on_top = moved.remove(&top).unwrap_or(top);
                let card = if chosen == top {
                    on_top
                } else {
                    moved.insert(chosen, on_top).unwrap_or(chosen)
                };
                let (source, other) = (card / others, card % others);
                (nodes.get(source), Some(nodes.get(other + u64::from(other >= source))))
            }
            Ends::Script(messages) => {
                let TracedMessage { time, source, destination, size, priority } =
                    messages[self.made as usize];
                self.due = Post { destination, size, priority };
                return agenda.push(time, source, item);
            }
        };
        let Between { low, high } = self.pace.size;
        let size =
            if low == high { low } else { low + rng.below(u64::from(high - low) + 1) as u32 };
        self.due = Post { destination, size, priority: self.pace.priority };
        agenda.push(self.next, source, item);
    }

    /// Tells `add` of each pair's expected messages a second between `now` and `end`.
    pub(crate) fn demand(&self, now: Time, end: Time, add: &mut dyn FnMut(NodeId, NodeId, f64)) {
        let (span, active) =
            ((end - now).as_secs_f64(), end.min(self.pace.stop) - now.max(self.start));
        let left = if active == Time::ZERO { 0 } else { self.pace.count - self.made };
        let rate = (active.as_secs_f64() / self.pace.gap.mean()).min(left as f64) / span;
        let mut share_out = |sources: &Group, destinations: &Group| {
            let pairs = || {
                (0..sources.len()).flat_map(|a| {
                    (0..destinations.len()).map(move |b| (sources.get(a), destinations.get(b)))
                })
            };
            let count = pairs().filter(|(a, b)| a != b).count();
            pairs().filter(|(a, b)| a != b).for_each(|(a, b)| add(a, b, rate / count as f64));
        };
        match &self.ends {
            Ends::Script(messages) => {
                let due =
                    messages[self.made as usize..].iter().take_while(|message| message.time < end);
                due.for_each(|message| {
                    message
                        .destination
                        .into_iter()
                        .for_each(|to| add(message.source, to, 1.0 / span))
                });
            }
            _ if left == 0 => {}
            Ends::Between(sources, destinations) => share_out(sources, destinations),
            Ends::Deck(nodes, _) => share_out(nodes, nodes),
            &Ends::Fixed(source, Some(destination)) => add(source, destination, rate),
            Ends::Fixed(..) | Ends::AnySource(_) => {}
        }
    }

    pub(crate) fn is_paced(&self) -> bool {
        self.pace.is_paced
    }

    /// Counts the present gap from `now`.
    pub(crate) fn resume(&mut self, now: Time) {
        self.next = now + self.gap;
    }

    /// The message that is due.
    pub(crate) fn take(&mut self) -> Post {
        self.gap = self.pace.gap.draw(&mut self.rng);
        self.next += self.gap;
        self.made += 1;
        self.due
    }
}
