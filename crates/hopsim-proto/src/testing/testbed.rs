//! A few machines joined in memory, with links that a test cuts and mends.

use std::collections::{BTreeMap, BTreeSet};

use hopsim_base::{NodeId, Point, Rng, Stream, Time};

use super::blanks::HOP;
use super::wire::round_trip;
#[cfg(test)]
use crate::Kind;
use crate::machine::Action;
use crate::{
    Context, Failure, LossReason, Measurement, Message, MessageId, NodeEnv, Packet, Protocol,
};

/// Far more than any test needs, so that a livelock fails and does not hang.
const MAX_STEPS: u64 = 2_000_000;

/// One transmission.
#[non_exhaustive]
pub struct Sent<P> {
    /// When it began.
    pub time: Time,
    /// Its sender.
    pub from: u32,
    /// Its addressee, or `None` for all neighbours.
    pub to: Option<u32>,
    /// What it carried.
    pub packet: P,
}

enum Event<P: Protocol> {
    Transmit(Option<NodeId>, P::Packet),
    Receive(NodeId, Option<NodeId>, P::Packet),
    Undelivered(NodeId, P::Packet),
    Sent(NodeId, P::Packet),
    Timeout(P::Timer),
}

/// Nodes numbered from 0, on links that lose nothing and take 1 ms.
///
/// Time moves only when the test says so, and the same test always takes the same course.
pub struct Testbed<P: Protocol> {
    pub(crate) nodes: Vec<P>,
    /// Each pair is one direction of a link.
    pub(crate) links: BTreeSet<(u32, u32)>,
    /// Each packet takes up to this much longer than `HOP`, so that packets overtake each other.
    pub(crate) scatter: Time,
    pub(crate) now: Time,
    pub(crate) sent: Vec<Sent<P::Packet>>,
    pub(crate) delivered: Vec<(u32, Message)>,
    pub(crate) lost: Vec<LossReason>,
    counts: BTreeMap<&'static str, f64>,
    hardware: Hardware,
    checks_wire_format: bool,
    pub(crate) rng: Rng,
    broadcast_rng: Rng,
    events: BTreeMap<(Time, u64), (NodeId, Event<P>)>,
    scheduled: u64,
    messages: u64,
}

/// By node: its position, and the share of its battery that is left.
struct Hardware(Vec<(Point, f64)>);

impl NodeEnv for Hardware {
    fn position(&mut self, _: Time, node: NodeId) -> Point {
        self.0[node.index()].0
    }

    fn battery(&mut self, _: Time, node: NodeId) -> f64 {
        self.0[node.index()].1
    }
}

impl<P: Protocol> Testbed<P> {
    /// So many clones of `blank`, switched on, with each of `paths` linked from end to end.
    pub fn new(blank: &P, count: u32, paths: &[&[u32]]) -> Self {
        let rng = Rng::new(1, Stream::Protocol);
        let mut bed = Self {
            nodes: vec![blank.clone(); count as usize],
            links: BTreeSet::new(),
            scatter: Time::ZERO,
            now: Time::ZERO,
            sent: Vec::new(),
            delivered: Vec::new(),
            lost: Vec::new(),
            counts: BTreeMap::new(),
            hardware: Hardware(vec![(Point::default(), 1.0); count as usize]),
            // Every built-in protocol has a wire format.
            checks_wire_format: cfg!(test),
            broadcast_rng: rng.fork(0),
            rng,
            events: BTreeMap::new(),
            scheduled: 0,
            messages: 0,
        };
        paths.iter().flat_map(|path| path.windows(2)).for_each(|pair| bed.join(pair[0], pair[1]));
        (0..count).for_each(|id| bed.call(NodeId(id), P::start));
        bed
    }

    /// From now on each packet crosses as bytes. That panics if one does not decode to what was
    /// sent, or is not as long as it says.
    pub fn check_wire_format(&mut self) {
        self.checks_wire_format = true;
    }

    /// Puts `node` somewhere. All start at the origin, and no link depends on that.
    pub fn place(&mut self, node: u32, position: Point) {
        self.hardware.0[node as usize].0 = position;
    }

    /// Leaves `node` this `share` of its battery. All start full.
    pub fn set_battery(&mut self, node: u32, share: f64) {
        self.hardware.0[node as usize].1 = share;
    }

    /// Links two nodes, both ways.
    pub fn join(&mut self, a: u32, b: u32) {
        self.links.extend([(a, b), (b, a)]);
    }

    /// Ends the link between two nodes. Neither is told.
    pub fn cut(&mut self, a: u32, b: u32) {
        self.links.retain(|link| ![(a, b), (b, a)].contains(link));
    }

    /// Gives a node a message of 100 bytes for one other, or with `None` for all.
    pub fn send(&mut self, from: u32, to: impl Into<Option<u32>>) {
        self.messages += 1;
        let message =
            Message::new(MessageId(self.messages), NodeId(from), to.into().map(NodeId), 100);
        self.call(NodeId(from), |node, cx| node.send(cx, message));
    }

    /// Gives `packet` to a node, and drops whatever that asks for.
    #[cfg(test)]
    pub(crate) fn inject(&mut self, from: u32, to: u32, packet: &P::Packet) {
        let (id, now, rng, broadcast_rng) =
            (NodeId(to), self.now, &mut self.rng, &self.broadcast_rng);
        let cx = &mut Context {
            id,
            now,
            rng,
            broadcast_rng,
            env: &mut self.hardware,
            actions: &mut Vec::new(),
        };
        self.nodes[id.index()].receive(cx, NodeId(from), packet);
        self.nodes[id.index()].overhear(cx, NodeId(from), NodeId(to + 1), packet);
    }

    /// The machine of `node`.
    pub fn node(&self, node: u32) -> &P {
        &self.nodes[node as usize]
    }

    /// Every transmission so far.
    pub fn sent(&self) -> &[Sent<P::Packet>] {
        &self.sent
    }

    /// Every delivery so far, with the node at which it was made.
    pub fn delivered(&self) -> &[(u32, Message)] {
        &self.delivered
    }

    /// The name of the reason for each loss so far.
    pub fn lost(&self) -> Vec<&'static str> {
        self.lost.iter().map(|why| why.name()).collect()
    }

    /// The sum of what all nodes have counted for one of the protocol's own metrics.
    pub fn counted(&self, metric: &str) -> f64 {
        self.counts.get(metric).copied().unwrap_or_default()
    }

    /// Lets so many milliseconds pass. It panics after two million events, as in a livelock.
    pub fn run_millis(&mut self, millis: u64) {
        let end = self.now + Time::from_millis(millis);
        while self.step_until(end) {}
    }

    /// Handles one event if there is one by `end`, and else moves the clock there.
    pub(crate) fn step_until(&mut self, end: Time) -> bool {
        let Some(entry) = self.events.first_entry().filter(|entry| entry.key().0 <= end) else {
            self.now = end;
            return false;
        };
        self.now = entry.key().0;
        match entry.remove() {
            (id, Event::Transmit(to, packet)) => self.transmit(id, to, packet),
            (id, Event::Receive(from, to, packet)) => self.call(id, |node, cx| match to {
                Some(to) if to != id => node.overhear(cx, from, to, &packet),
                _ => node.receive(cx, from, &packet),
            }),
            (id, Event::Undelivered(to, packet)) => {
                self.call(id, |node, cx| node.undelivered(cx, to, packet, Failure::NoAnswer));
            }
            (id, Event::Sent(to, packet)) => self.call(id, |node, cx| node.sent(cx, to, packet)),
            (id, Event::Timeout(timer)) => self.call(id, |node, cx| node.timeout(cx, timer)),
        }
        true
    }

    /// The transmissions of one kind so far.
    #[cfg(test)]
    pub(crate) fn sent_of(&self, kind: Kind) -> impl Iterator<Item = &Sent<P::Packet>> {
        self.sent.iter().filter(move |sent| sent.packet.kind() == kind)
    }

    /// The sender and the addressee of each transmission of one kind.
    #[cfg(test)]
    pub(crate) fn hops_of(&self, kind: Kind) -> Vec<(u32, Option<u32>)> {
        self.sent_of(kind).map(|sent| (sent.from, sent.to)).collect()
    }

    /// The links that each delivered message crossed.
    #[cfg(test)]
    pub(crate) fn delivered_hops(&self) -> Vec<u32> {
        self.delivered.iter().map(|(_, message)| message.hops).collect()
    }

    fn transmit(&mut self, from: NodeId, to: Option<NodeId>, packet: P::Packet) {
        let packet = match self.checks_wire_format {
            true => round_trip(&self.nodes[0], &packet, from, to),
            false => packet,
        };
        let arrival = self.now + HOP + self.rng.time_below(self.scatter);
        let linked = self.links.range((from.0, 0)..=(from.0, u32::MAX)).map(|link| NodeId(link.1));
        let receivers: Vec<_> = linked
            .filter(|id| to.is_none_or(|to| to == *id) || self.nodes[0].is_promiscuous())
            .collect();
        if let Some(to) = to.filter(|to| !receivers.contains(to)) {
            self.schedule(arrival, from, Event::Undelivered(to, packet.clone()));
        } else if let Some(to) = to.filter(|_| packet.wants_receipt()) {
            self.schedule(arrival, from, Event::Sent(to, packet.clone()));
        }
        for id in receivers {
            self.schedule(arrival, id, Event::Receive(from, to, packet.clone()));
        }
        self.sent.push(Sent { time: self.now, from: from.0, to: to.map(|to| to.0), packet });
    }

    fn call(&mut self, id: NodeId, input: impl FnOnce(&mut P, &mut Context<'_, P>)) {
        let mut actions = Vec::new();
        let (now, rng, broadcast_rng) = (self.now, &mut self.rng, &self.broadcast_rng);
        input(
            &mut self.nodes[id.index()],
            &mut Context {
                id,
                now,
                rng,
                broadcast_rng,
                env: &mut self.hardware,
                actions: &mut actions,
            },
        );
        for action in actions {
            match action {
                Action::Transmit { to, packet, delay } => {
                    self.schedule(now + delay, id, Event::Transmit(to, packet))
                }
                Action::Wake(time, timer) => self.schedule(time, id, Event::Timeout(timer)),
                Action::Deliver(message) => self.delivered.push((id.0, message)),
                Action::Lose(_, why) => self.lost.push(why),
                Action::Measure(Measurement::Own(metric, amount)) => {
                    *self.counts.entry(metric).or_default() += amount
                }
                Action::Piggyback(packet) => self.schedule(now, id, Event::Transmit(None, packet)),
                _ => {}
            }
        }
    }

    fn schedule(&mut self, time: Time, id: NodeId, event: Event<P>) {
        self.scheduled += 1;
        assert!(self.scheduled < MAX_STEPS, "livelock");
        self.events.insert((time, self.scheduled), (id, event));
    }
}
