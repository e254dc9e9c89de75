//! Drives one protocol machine: the node's counterpart of the simulator's engine.

use std::collections::BTreeMap;
use std::io;

use hopsim_base::{NodeId, Point, Rng, Stream, Time};
use hopsim_proto::driver::{
    Action, DriverContext, DynProtocol, PacketHandle, ProtocolFactory, TimerHandle,
};
use hopsim_proto::wire::{Reader, Writer};
use hopsim_proto::{Failure, Kind, Loss, Message, MessageId, NodeEnv, Restored};

use crate::control::InboxMessage;
use crate::key::random;
use crate::link::{Arrival, Link};
use crate::log::{info, warning};
use crate::payloads::Payloads;
use crate::store::{Change, Contents, Number};

/// Packet numbers are reserved on the disk so many at a time.
const LEASE: u32 = 4096;
const MAX_INBOX: usize = 100_000;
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

/// The places and the sizes of the messages in the inbox.
pub(crate) struct Inbox {
    pub(crate) sizes: BTreeMap<u64, u64>,
    pub(crate) bytes: u64,
    pub(crate) limit: u64,
    pub(crate) next_place: u64,
}

pub(crate) struct Driver {
    id: NodeId,
    pub(crate) instances: Box<dyn DynProtocol>,
    pub(crate) link: Link,
    pub(crate) payloads: Payloads,
    pub(crate) inbox: Inbox,
    env: LocalEnv,
    is_promiscuous: bool,
    events: BTreeMap<(Time, u64), Event>,
    scheduled: u64,
    /// The message that was last lost here, and why.
    pub(crate) last_loss: Option<(MessageId, Loss)>,
    pub(crate) is_verbose: bool,
}

impl Driver {
    pub(crate) fn new(
        id: NodeId,
        factory: &ProtocolFactory,
        position: Point,
        first_number: u32,
        link: Link,
        payloads: Payloads,
        inbox: Inbox,
    ) -> io::Result<Self> {
        Ok(Self {
            id,
            instances: factory.instances(
                id.0..id.0 + 1,
                Rng::new(u64::from_be_bytes(random()?), Stream::Protocol),
            ),
            link,
            payloads,
            inbox,
            env: LocalEnv { position, lease: first_number, is_renewed: false },
            is_promiscuous: factory.interface.promiscuous,
            events: BTreeMap::new(),
            scheduled: 0,
            last_loss: None,
            is_verbose: false,
        })
    }

    /// Starts the protocol, and gives it back what it had.
    pub(crate) fn start(&mut self, now: Time, contents: Contents) -> io::Result<()> {
        let own = self.id;
        self.drive(now, |instances, context| instances.start(context));
        for id in contents.delivered {
            self.drive(now, |instances, context| {
                instances.restore(context, own, Restored::Delivered(MessageId(id)))
            });
        }
        let mut foreign = 0;
        for (id, packet) in contents.carried {
            let Some(handle) = self.instances.decode(own, Reader::new(&packet).detached()) else {
                foreign += 1;
                continue;
            };
            self.payloads.saved.insert(id);
            self.drive(now, |instances, context| {
                instances.restore(context, own, Restored::Saved(handle))
            });
        }
        // They are there as they were, and writing them again would need room that may be lacking.
        self.payloads.changes.retain(|change| !matches!(change, Change::Save(..)));
        if foreign > 0 {
            warning!(
                "the store has {foreign} carried messages, which stay there unsent under this protocol"
            );
        }
        for (id, to, priority) in contents.outbox {
            let payload = self.payloads.get(id)?;
            self.payloads.in_outbox.insert(id);
            self.send(now, id, to, priority, &payload);
        }
        Ok(())
    }

    pub(crate) fn is_overloaded(&self) -> bool {
        self.events.len() > MAX_EVENTS
    }

    pub(crate) fn send(
        &mut self,
        now: Time,
        id: u64,
        to: Option<NodeId>,
        priority: u8,
        payload: &[u8],
    ) {
        let mut message = Message::new(MessageId(id), self.id, to, payload.len() as u32);
        message.priority = priority;
        self.payloads.add(id, payload);
        self.drive(now, |instances, context| instances.send(context, message));
    }

    pub(crate) fn has_room(&self, size: u32) -> bool {
        self.inbox.sizes.len() < MAX_INBOX && self.inbox.bytes + u64::from(size) <= self.inbox.limit
    }

    /// Takes a packet from the link. With `takes_messages` false, only control packets are taken.
    pub(crate) fn receive(&mut self, now: Time, arrival: &Arrival, takes_messages: bool) {
        let (own, mut input) = (self.id, Reader::new(&arrival.bytes).detached());
        let is_overheard = arrival.to.is_some_and(|to| to != own);
        if is_overheard && !self.is_promiscuous {
            return;
        }
        let mut packets = input.get::<u32>().and_then(|length| input.part(length as usize));
        let mut handles = Vec::new();
        while handles.len() < 2
            && let Some(packet) = packets.as_mut().and_then(Reader::packet)
        {
            handles.push(self.instances.decode(arrival.from, packet));
        }
        let message =
            handles.first().and_then(|handle| self.instances.message((*handle)?)).cloned();
        let is_sound = !handles.is_empty()
            && !handles.contains(&None)
            && message.as_ref().map_or(0, |message| message.size as usize)
                == input.remaining().len();
        let fits = |message: &Message| {
            takes_messages
                && (message.destination.is_some_and(|to| to != own) || self.has_room(message.size))
        };
        if !is_sound {
            self.link.counters.rejected.malformed += 1;
            self.link.accept(arrival);
        } else if self.is_overloaded() || !message.as_ref().is_none_or(fits) {
            self.link.counters.rejected.no_room += 1;
        } else {
            self.link.accept(arrival);
            message.iter().for_each(|message| self.payloads.add(message.id.0, input.remaining()));
            // A beacon piggybacked on the packet is for all, and comes first.
            for (handle, to) in handles
                .iter()
                .flatten()
                .zip([arrival.to, None])
                .collect::<Vec<_>>()
                .into_iter()
                .rev()
            {
                self.drive(now, |instances, context| {
                    instances.receive(context, arrival.from, to, *handle, &[own])
                });
            }
        }
        handles.into_iter().flatten().for_each(|handle| _ = self.instances.release(handle));
    }

    pub(crate) fn deadline(&self) -> Time {
        self.events.keys().next().map_or(Time::NEVER, |key| key.0).min(self.link.deadline())
    }

    /// Does all that is due.
    pub(crate) fn advance(&mut self, now: Time) {
        let own = self.id;
        loop {
            if let Some((to, handle, failure)) = self.link.outcomes.pop_front() {
                self.link.counters.unicasts_failed += u64::from(failure.is_some());
                match failure {
                    None | Some(Failure::Dropped) if handle.wants_receipt => self
                        .drive(now, |instances, context| {
                            instances.receipt(context, handle, failure.is_none())
                        }),
                    None => _ = self.instances.release(handle),
                    Some(Failure::Dropped) => self
                        .instances
                        .release(handle)
                        .into_iter()
                        .for_each(|id| self.lose(id, Loss::QueueFull)),
                    Some(why) => self.drive(now, |instances, context| {
                        instances.undelivered(context, own, to, handle, why)
                    }),
                }
            } else if let Some(entry) =
                self.events.first_entry().filter(|entry| entry.key().0 <= now)
            {
                match entry.remove() {
                    Event::Timeout(timer) => {
                        self.drive(now, |instances, context| instances.timeout(context, own, timer))
                    }
                    Event::Transmit(to, handle) => self.transmit(to, handle),
                }
            } else {
                self.link.advance(now);
                if self.link.outcomes.is_empty() {
                    return;
                }
            }
        }
    }

    fn encode(&self, to: Option<NodeId>, handle: PacketHandle, bytes: &mut Vec<u8>) {
        self.instances
            .encode(handle, &mut Writer::new(bytes, self.id, to, &|node| node.0).detached());
    }

    /// On the link, a packet is its length, itself, any piggybacked packet, and its payload.
    fn transmit(&mut self, to: Option<NodeId>, handle: PacketHandle) {
        let counters = &mut self.link.counters;
        *(if handle.kind == Kind::Data {
            &mut counters.data_tx
        } else {
            &mut counters.control_tx
        }) += 1;
        let mut bytes = vec![0; 4];
        self.encode(to, handle, &mut bytes);
        let length = (bytes.len() as u32 - 4).to_be_bytes();
        bytes[..4].copy_from_slice(&length);
        let payload = self
            .instances
            .message(handle)
            .map(|message| self.payloads.get(message.id.0))
            .transpose();
        let is_whole = payload
            .map(|payload| bytes.extend_from_slice(&payload.unwrap_or_default()))
            .inspect_err(|error| warning!("{error}"))
            .is_ok();
        match to {
            Some(to) if is_whole => self.link.unicast(to, handle, bytes),
            Some(to) => self.link.outcomes.push_back((to, handle, Some(Failure::Dropped))),
            None => {
                self.instances.release(handle);
                if is_whole {
                    self.link.broadcast(&bytes);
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
            self.payloads.changes.push(Change::Number(Number::Packet, self.env.lease.into()));
        }
        for (_, action) in actions {
            match action {
                Action::Transmit { to, packet, delay: Time::ZERO } => self.transmit(to, packet),
                Action::Transmit { to, packet, delay } => {
                    self.schedule(now + delay, Event::Transmit(to, packet))
                }
                Action::Wake(time, timer) => self.schedule(time, Event::Timeout(timer)),
                Action::Deliver(message) => self.deliver(now, &message).unwrap_or_else(|error| {
                    warning!("a message from {} is lost: {error}", message.source.0)
                }),
                Action::Lose(message, why) => self.lose(message.id, why),
                Action::Recall(neighbour) => self.link.recall(neighbour),
                Action::Save(id, None) => self.payloads.unsave(id.0),
                Action::Save(id, Some(handle)) => {
                    let mut packet = Vec::new();
                    self.encode(None, handle, &mut packet);
                    self.instances.release(handle);
                    self.payloads.save(id.0, packet);
                }
                Action::Confirm(id) => {
                    self.link.counters.acknowledged += 1;
                    self.log_message(id, "was acknowledged");
                }
                // These serve the simulator's results alone.
                Action::Piggyback(_) | Action::Settle(_) | Action::Measure(_) => {}
            }
        }
    }

    fn log_message(&self, id: MessageId, what: &str) {
        if self.is_verbose {
            info!("message {} {what}", crate::control::name(id.0));
        }
    }

    fn lose(&mut self, id: MessageId, why: Loss) {
        *self.link.counters.lost.entry(why.name().to_owned()).or_default() += 1;
        self.last_loss = Some((id, why));
        self.log_message(id, &format!("was dropped: {}", why.meaning()));
    }

    fn deliver(&mut self, now: Time, message: &Message) -> io::Result<()> {
        let id = message.id.0;
        let is_pending = self
            .payloads
            .changes
            .iter()
            .any(|change| matches!(change, Change::Deliver(other, _) if *other == id));
        if is_pending
            || message.destination.is_none() && message.source == self.id
            || self.payloads.store.was_delivered(id)?
        {
            return Ok(());
        }
        let (place, payload) = (self.inbox.next_place, self.payloads.get(id)?.to_vec());
        self.inbox.sizes.insert(place, payload.len() as u64);
        (self.inbox.bytes, self.inbox.next_place) =
            (self.inbox.bytes + payload.len() as u64, place + 1);
        let (from, to) = (message.source.0, message.destination.map(|to| to.0));
        let entry = InboxMessage {
            place,
            id: crate::control::name(id),
            from,
            to,
            hops: message.hops,
            priority: message.priority,
            time_s: now.as_secs_f64(),
            size: payload.len(),
            payload,
        };
        self.payloads
            .changes
            .extend([Change::Deliver(id, entry), Change::Number(Number::Place, place + 1)]);
        self.link.counters.delivered += 1;
        self.log_message(message.id, "has arrived");
        Ok(())
    }
}
