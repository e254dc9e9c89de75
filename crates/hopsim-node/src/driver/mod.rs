//! Drives one protocol machine: the node's counterpart of the simulator's engine.

mod accounting;
mod deliver;
mod receive;
mod restore;
mod transmit;

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::io;

use hopsim_base::{NodeId, Point, Rng, Stream, Time};
use hopsim_proto::driver::{
    Action, Capacity, DriverContext, DynProtocol, PacketHandle, ProtocolFactory, TimerHandle,
};
use hopsim_proto::{Message, NodeEnv};

use crate::held::Held;
use crate::inbox::Inbox;
use crate::key::random;
use crate::link::Link;
use crate::log::info;
use crate::losses::{LossLog, Reason};
use crate::payloads::Payloads;
use crate::store::Change;

/// Packet numbers are reserved on the disk so many at a time.
const LEASE: u32 = 4096;
/// With more timers and delayed packets than these, the node takes nothing new for a while.
const MAX_EVENTS: usize = 100_000;

enum Event {
    Timeout(TimerHandle),
    Transmit(Option<NodeId>, PacketHandle),
}

/// What a real node can tell its protocol. Unlike the simulator, it has no oracle.
struct LocalEnv {
    position: Point,
    /// The protocol has used no number from here up.
    lease: u32,
    is_renewed: bool,
}

impl NodeEnv for LocalEnv {
    fn position(&mut self, _: Time, _: NodeId) -> Point {
        self.position
    }

    fn number_used(&mut self, number: u32) {
        if number.wrapping_sub(self.lease) as i32 >= 0 {
            (self.lease, self.is_renewed) = (number.wrapping_add(LEASE), true);
        }
    }
}

/// Where a node's messages are.
pub(crate) struct Storage {
    pub(crate) payloads: Payloads,
    pub(crate) inbox: Inbox,
    /// It stays empty under a protocol that carries.
    pub(crate) held: Held,
}

pub(crate) struct Driver {
    id: NodeId,
    pub(crate) instances: Box<dyn DynProtocol>,
    pub(crate) link: Link,
    pub(crate) payloads: Payloads,
    pub(crate) inbox: Inbox,
    pub(crate) held: Held,
    pub(crate) losses: LossLog,
    /// These four are as in [`ProtocolFactory`].
    pub(crate) carries: bool,
    is_promiscuous: bool,
    is_hybrid: bool,
    capacity: Capacity,
    env: LocalEnv,
    events: BTreeMap<(Time, u64), Event>,
    scheduled: u64,
    /// Under a protocol that carries: the sizes of this node's messages that no neighbour has yet.
    unsent: HashMap<u64, u32>,
    unsent_bytes: u64,
    /// Carried broadcasts that wait for room in the inbox, and the neighbours whose messages do.
    postponed: VecDeque<Message>,
    refused: BTreeSet<NodeId>,
    /// The next message of its own waits until then, where broadcasts are not acknowledged.
    paced_until: Time,
    next_sweep: Time,
    /// The message that was last lost here, and why.
    pub(crate) last_loss: Option<(u64, Reason)>,
    pub(crate) is_verbose: bool,
}

impl Driver {
    pub(crate) fn new(
        id: NodeId,
        factory: &ProtocolFactory,
        position: Point,
        first_number: u32,
        link: Link,
        Storage { payloads, inbox, held }: Storage,
    ) -> io::Result<Self> {
        let rng = Rng::new(u64::from_be_bytes(random()?), Stream::Protocol);
        Ok(Self {
            id,
            instances: factory.instances(id.0..id.0 + 1, rng),
            link,
            payloads,
            inbox,
            held,
            losses: LossLog::default(),
            carries: factory.carries,
            is_promiscuous: factory.interface.promiscuous,
            is_hybrid: factory.is_hybrid,
            capacity: factory.capacity,
            env: LocalEnv { position, lease: first_number, is_renewed: false },
            events: BTreeMap::new(),
            scheduled: 0,
            unsent: HashMap::new(),
            unsent_bytes: 0,
            postponed: VecDeque::new(),
            refused: BTreeSet::new(),
            paced_until: Time::ZERO,
            next_sweep: Time::ZERO,
            last_loss: None,
            is_verbose: false,
        })
    }

    fn is_overloaded(&self) -> bool {
        self.events.len() > MAX_EVENTS
    }

    pub(crate) fn deadline(&self) -> Time {
        let next_event = self.events.keys().next().map(|key| key.0);
        [next_event, self.losses.due()].into_iter().flatten().fold(self.link.deadline(), Time::min)
    }

    /// Does all that is due.
    pub(crate) fn advance(&mut self, now: Time) {
        let own = self.id;
        loop {
            if let Some((to, ticket, failure)) = self.link.outcomes.pop_front() {
                self.take_outcome(now, to, ticket, failure);
            } else if let Some(entry) =
                self.events.first_entry().filter(|entry| entry.key().0 <= now)
            {
                match entry.remove() {
                    Event::Timeout(timer) => {
                        self.drive(now, |instances, context| instances.timeout(context, own, timer))
                    }
                    Event::Transmit(to, handle) => self.transmit(now, to, handle),
                }
            } else {
                self.link.advance(now);
                if self.link.outcomes.is_empty() {
                    return self.let_neighbours_go_on(now);
                }
            }
        }
    }

    fn schedule(&mut self, time: Time, event: Event) {
        self.scheduled += 1;
        self.events.insert((time, self.scheduled), event);
    }

    fn drive(&mut self, now: Time, input: impl FnOnce(&mut dyn DynProtocol, DriverContext<'_>)) {
        let mut actions = Vec::new();
        input(
            self.instances.as_mut(),
            DriverContext { now, env: &mut self.env, actions: &mut actions },
        );
        if std::mem::take(&mut self.env.is_renewed) {
            self.payloads.changes.push(Change::PacketNumber(self.env.lease));
        }
        actions.into_iter().for_each(|(_, action)| self.act(now, action));
    }

    fn act(&mut self, now: Time, action: Action<PacketHandle, TimerHandle>) {
        match action {
            Action::Transmit { to, packet, delay: Time::ZERO } => self.transmit(now, to, packet),
            Action::Transmit { to, packet, delay } => {
                self.schedule(now + delay, Event::Transmit(to, packet))
            }
            Action::Wake(time, timer) => self.schedule(time, Event::Timeout(timer)),
            Action::Deliver(message) => self.deliver(now, message),
            Action::Lose(message, why) => self.lose(now, message.id.0, why.into()),
            Action::Recall(neighbour) => self.link.recall(neighbour),
            Action::Save(id, None) => self.payloads.unsave(id.0),
            Action::Save(id, Some(handle)) => {
                let packet = self.encode(None, handle);
                self.instances.release(handle);
                self.payloads.save(id.0, packet);
            }
            Action::Confirm(id) => {
                self.link.counters.acknowledged += 1;
                self.log_message(id.0, "was acknowledged");
            }
            // These serve the simulator's results alone.
            Action::Piggyback(_) | Action::Settle(_) | Action::Measure(_) => {}
        }
    }

    fn log_message(&self, id: u64, what: &str) {
        if self.is_verbose {
            info!("message {} {what}", crate::control::name(id));
        }
    }
}
