//! One carrying node: what it takes in, keeps, delivers and drops.

use std::mem::swap;
use std::sync::Arc;

use hopsim_base::params::{Invalid, Parameter, describe, read_params, read_with_common};
use hopsim_base::{NodeId, Time};

use super::buffer::Buffer;
use super::contact::{Advertised, Peer};
use super::ids::IdSet;
use super::node::{Contacts, Node, Requests};
use super::one::Template;
use super::packet::{AcceptPolicy, Bundle, CarryPacket};
use super::params::{CarryParams, Config};
use super::rule::{Forwarding, Manner, Named, victim};
use super::session::Session;
use crate::driver::{Action, Capacity, Extent, ProtocolFactory};
use crate::toolkit::ExpiringMap;
use crate::{
    Context, Failure, LinkState, Loss, Measurement, Message, MessageId, Protocol, Restored, Setting,
};

/// Room for 16 million ids in long stretches, or for a quarter of a million lone ones.
const MAX_ID_BYTES: usize = 4 << 20;

#[derive(Clone)]
pub(crate) struct Carrier {
    pub(super) config: Arc<Config>,
    pub(super) rule: Box<dyn Forwarding>,
    pub(super) manner: Manner,
    pub(super) policy: AcceptPolicy,
    pub(super) buffer: Buffer,
    /// What it would not take: all that it holds, has been delivered, or remembers.
    pub(super) unwanted: IdSet,
    /// What it has requested from some neighbour, and so asks no other for.
    pub(super) awaited: IdSet,
    /// What is known to have reached its addressee, if nodes tell each other that.
    pub(super) delivered: IdSet,
    /// What its own application has had.
    received: IdSet,
    /// Its own messages whose delivery it may yet hear of.
    unconfirmed: IdSet,
    pub(super) peers: Vec<Peer>,
    /// For each recent contact, when summaries may next be exchanged.
    pub(super) recent: ExpiringMap<NodeId, ()>,
    pub(super) advertised: Advertised,
    /// When it next looks for expired messages.
    sweep: Time,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Timer {
    Beacon,
    Advertisement,
    Open(NodeId),
    Sweep,
    Rule,
}

pub(super) type Cx<'a> = Context<'a, Carrier>;

impl Contacts for Vec<Peer> {
    fn ids(&self) -> Vec<NodeId> {
        self.iter().map(|peer| peer.id).collect()
    }
}

impl Requests for Vec<Action<CarryPacket, Timer>> {
    fn measure(&mut self, _: NodeId, measurement: Measurement) {
        self.push(Action::Measure(measurement));
    }

    fn wake_rule(&mut self, _: NodeId, time: Time) {
        self.push(Action::Wake(time, Timer::Rule));
    }
}

/// A carrier with this `buffer` and these `contacts`, as its rule sees it.
pub(super) fn as_node<'a>(
    cx: &'a mut Cx<'_>,
    buffer: &'a Buffer,
    contacts: &'a dyn Contacts,
) -> Node<'a> {
    Node {
        id: cx.id,
        now: cx.now,
        buffer,
        contacts,
        rng: cx.rng,
        env: cx.env,
        requests: cx.actions,
    }
}

impl Carrier {
    /// A blank one, whose rule `build` makes from those of the `keys` that are the rule's own.
    pub(crate) fn new(
        build: impl FnOnce(&toml::Table, &Setting) -> Result<Box<dyn Forwarding>, Invalid>,
        keys: &toml::Table,
        setting: &Setting,
    ) -> Result<Self, Invalid> {
        let (rule, common) = read_with_common(keys, |own, _: &CarryParams| build(own, setting))?;
        let config = Config::new(common, rule.manner(), setting)?;
        Ok(Self {
            manner: rule.manner(),
            rule,
            policy: config.usual.policy.clone(),
            buffer: Buffer::new(&config.params, &config.usual, config.params.ttl.is_some()),
            config: Arc::new(config),
            unwanted: IdSet::default(),
            awaited: IdSet::default(),
            delivered: IdSet::default(),
            received: IdSet::default(),
            unconfirmed: IdSet::default(),
            peers: Vec::new(),
            recent: ExpiringMap::default(),
            advertised: Advertised::default(),
            sweep: Time::NEVER,
        })
    }

    /// A blank one for the rule `F`, which has these `keys`.
    pub(crate) fn with_rule<F: Named>(
        keys: &toml::Table,
        setting: &Setting,
    ) -> Result<Self, Invalid> {
        Self::new(|own, _| Ok(Box::new(F::new(read_params(own)?)?)), keys, setting)
    }

    /// The keys that every rule has.
    pub(crate) fn common_parameters() -> Vec<Parameter> {
        describe::<CarryParams>().1
    }

    pub(crate) fn factory(self) -> ProtocolFactory {
        let (extent, capacity) = (self.extent(), self.capacity());
        let needs_movement = self.needs_movement();
        let template = self
            .is_like_the_one()
            .then(|| Template { config: Arc::clone(&self.config), rule: self.rule.clone() });
        let addressee_first = self.config.params.addressee_first;
        let is_scarce = self.is_scarce();
        let mut factory = ProtocolFactory::new(self);
        factory.interface.addressee_first = addressee_first;
        factory.interface.serves_first_answer = is_scarce;
        if let Some(template) = template {
            factory.replace_blank(template);
        }
        (factory.needs_movement, factory.capacity) = (needs_movement, capacity);
        (factory.extent, factory.carries) = (extent, true);
        factory
    }

    pub(crate) fn is_like_the_one(&self) -> bool {
        self.config.params.preset.is_some()
    }

    pub(crate) fn needs_movement(&self) -> Option<&'static str> {
        self.rule.needs_movement(self.config.beacon_interval.is_some())
    }

    /// Whether giving a copy to one neighbour leaves less for the others.
    pub(crate) fn is_scarce(&self) -> bool {
        self.rule.split(self.rule.copies()).0 != self.rule.copies()
    }

    pub(crate) fn is_selective(&self) -> bool {
        self.manner.is_selective
    }

    pub(crate) fn capacity(&self) -> Capacity {
        Capacity { messages: self.config.usual.messages, bytes: self.config.usual.bytes }
    }

    pub(crate) fn extent(&self) -> Extent {
        Extent { hop_limit: self.config.params.hop_limit.unwrap_or(u32::MAX), zone: 0 }
    }

    /// Notes that `id` is at its addressee, and tells whether that is so for the first time.
    pub(crate) fn note_received(&mut self, id: MessageId) -> bool {
        self.unwanted.insert(id);
        self.received.insert(id)
    }

    /// Starts to carry a message that no carrier gave to this node.
    pub(super) fn adopt(&mut self, cx: &mut Cx<'_>, message: Message) {
        let bundle = Bundle::new(message, cx.now(), self.rule.copies());
        let id = bundle.message.id;
        match bundle.message.destination {
            Some(to) if to == cx.id() => return self.arrive(cx, &bundle),
            Some(_) => self.expect_confirmation(cx.id(), &bundle),
            None => _ = self.note_received(id),
        }
        if !self.buffer.could_hold(&bundle.message) {
            if let Some(message) = bundle.payload() {
                cx.lose(message, Loss::Evicted);
            }
        } else if self.buffer.get(id).is_none() && !self.delivered.contains(id) {
            self.store(cx, bundle);
        }
    }

    /// Notes that word of a message's delivery may come, if it is this node's own.
    fn expect_confirmation(&mut self, own: NodeId, bundle: &Bundle) {
        let is_confirmed = self.config.params.acknowledge || self.config.params.delivered_vector;
        let is_own = |message: &&Message| {
            is_confirmed && message.source == own && message.destination.is_some()
        };
        if let Some(message) = bundle.payload().filter(is_own) {
            self.unconfirmed.insert(message.id);
        }
    }

    fn receive_bundle(&mut self, cx: &mut Cx<'_>, from: NodeId, bundle: &Bundle) {
        let bundle = Bundle { message: bundle.message.one_hop_on(), ..bundle.clone() };
        let Message { id, destination, .. } = bundle.message;
        let is_wanted = !self.unwanted.contains(id);
        self.note_bundle(cx.now(), from, &bundle.message);
        if destination.is_none_or(|to| to == cx.id()) {
            self.arrive(cx, &bundle);
        }
        let is_alive = self.config.params.ttl.is_none_or(|ttl| cx.now() < bundle.created + ttl);
        let is_carried = bundle.copies > 0 && destination != Some(cx.id());
        if is_wanted && is_carried && self.policy.admit(&bundle.message) {
            match bundle.payload() {
                _ if is_alive => self.store(cx, bundle),
                Some(message) => cx.lose(message, Loss::Expired),
                None => {}
            }
        }
    }

    /// A bundle that is meant for this node has come.
    fn arrive(&mut self, cx: &mut Cx<'_>, bundle: &Bundle) {
        let Message { id, destination, source, .. } = bundle.message;
        if !self.note_received(id) {
            return;
        }
        match bundle.acknowledges() {
            Some(acknowledged) => self.confirm(cx, acknowledged),
            None => cx.deliver(bundle.message.clone()),
        }
        if destination.is_some() {
            self.note_delivered(cx, id);
            if self.config.params.acknowledge && bundle.payload().is_some() && source != cx.id() {
                self.adopt(cx, bundle.acknowledgement(cx.id()));
            }
        }
    }

    fn confirm(&mut self, cx: &mut Cx<'_>, id: MessageId) {
        if self.unconfirmed.remove(id) {
            cx.actions.push(Action::Confirm(id));
            self.discard(cx, id, None);
        }
    }

    /// Frees the copy of a message that has reached its addressee, if nodes keep such a vector.
    pub(super) fn note_delivered(&mut self, cx: &mut Cx<'_>, id: MessageId) {
        if self.config.params.delivered_vector && self.delivered.insert(id) {
            self.confirm(cx, id);
            self.discard(cx, id, None);
            self.unwanted.insert(id);
            self.sessions().for_each(|session| _ = session.delivered.insert(id));
        }
    }

    fn store(&mut self, cx: &mut Cx<'_>, bundle: Bundle) {
        let id = bundle.message.id;
        // A node that misbehaves takes what it is offered, and throws it away.
        if let Some(why) = cx.env.discards(cx.id, &bundle.message) {
            self.unwanted.insert(id);
            return bundle.payload().into_iter().for_each(|message| cx.lose(message, why));
        }
        if bundle.payload().is_some() {
            cx.measure(Measurement::Buffered(id, true));
        }
        self.unwanted.insert(id);
        self.buffer.insert(bundle);
        while let Some(victim) =
            victim(&mut *self.rule, &mut as_node(cx, &self.buffer, &self.peers), None, None)
        {
            self.discard(cx, victim, Some(Loss::Evicted));
        }
        self.review(id);
        self.save(cx, id);
        self.announce(cx, id);
        self.plan_sweep(cx);
    }

    fn discard(&mut self, cx: &mut Cx<'_>, id: MessageId, why: Option<Loss>) {
        let Some(bundle) = self.buffer.remove(id) else { return };
        self.save(cx, id);
        if let Some(message) = bundle.payload() {
            cx.measure(Measurement::Buffered(id, false));
            if let Some(why) = why {
                cx.lose(message, why);
            }
        }
        if !self.config.params.remember && why.is_some() && !self.received.contains(id) {
            self.unwanted.remove(id);
        }
    }

    /// Works out whether a message may still go to others than its addressee.
    pub(super) fn review(&mut self, id: MessageId) {
        let Some(stored) = self.buffer.get(id) else { return };
        let is_open = self.config.is_open(&stored.bundle, &*self.rule);
        if is_open {
            self.buffer.open.insert(id)
        } else {
            self.buffer.open.remove(id)
        };
    }

    /// On a real node, has the store follow what the buffer now has of a message.
    pub(super) fn save(&self, cx: &mut Cx<'_>, id: MessageId) {
        if self.config.is_real {
            cx.actions.push(Action::Save(
                id,
                self.buffer.get(id).map(|stored| CarryPacket::Bundle(stored.bundle.clone())),
            ));
        }
    }

    /// On a real node, forgets the ids of what it no longer holds once they take too much room.
    pub(super) fn keep_within_bounds(&mut self) {
        let sets =
            [&mut self.unwanted, &mut self.delivered, &mut self.received, &mut self.unconfirmed];
        if self.config.is_real && sets.iter().any(|set| set.room() > MAX_ID_BYTES) {
            sets.into_iter().for_each(|set| *set = IdSet::default());
            self.buffer.bundles().for_each(|bundle| _ = self.unwanted.insert(bundle.message.id));
        }
    }

    fn plan_sweep(&mut self, cx: &mut Cx<'_>) {
        if let Some(((created, _), ttl)) = self.buffer.oldest().zip(self.config.params.ttl)
            && created + ttl < self.sweep
        {
            self.sweep = created + ttl;
            cx.wake_at(self.sweep, Timer::Sweep);
        }
    }

    fn sweep(&mut self, cx: &mut Cx<'_>) {
        if cx.now() < self.sweep {
            return;
        }
        while let Some(((created, id), ttl)) = self.buffer.oldest().zip(self.config.params.ttl)
            && created + ttl <= cx.now()
        {
            self.discard(cx, id, Some(Loss::Expired));
        }
        self.sweep = Time::NEVER;
        self.plan_sweep(cx);
    }

    /// Takes back the copies given with a bundle that has certainly not arrived.
    fn refund(&mut self, cx: &mut Cx<'_>, bundle: &Bundle) {
        let id = bundle.message.id;
        let Some(kept) = self.buffer.get(id).map(|stored| stored.bundle.copies) else { return };
        let copies = kept.saturating_add(bundle.copies).min(self.rule.copies());
        if copies > kept {
            self.buffer.set_copies(id, copies);
            self.save(cx, id);
            self.review(id);
            self.sessions().for_each(|session| _ = session.told.remove(id));
            self.announce(cx, id);
        }
    }
}

impl Protocol for Carrier {
    type Packet = CarryPacket;
    type Timer = Timer;

    fn start(&mut self, cx: &mut Cx<'_>) {
        if let Some(limits) = self.config.special.get(&cx.id()) {
            self.policy = limits.policy.clone();
            // One that has come through an outage has those limits already.
            if self.buffer.bundles().next().is_none() {
                self.buffer =
                    Buffer::new(&self.config.params, limits, self.config.params.ttl.is_some());
            }
        }
        self.plan_sweep(cx);
        self.rule.start(&mut as_node(cx, &self.buffer, &self.peers));
        if let Some(interval) = self.config.beacon_interval {
            let first = cx.now() + cx.rng().time_below(interval);
            cx.wake_at(first, Timer::Beacon);
        }
    }

    /// It keeps its messages and what it knows of others, and forgets its neighbours.
    fn inherit(&mut self, old: &mut Self) {
        swap(&mut self.rule, &mut old.rule);
        swap(&mut self.buffer, &mut old.buffer);
        swap(&mut self.unwanted, &mut old.unwanted);
        swap(&mut self.delivered, &mut old.delivered);
        swap(&mut self.received, &mut old.received);
        swap(&mut self.unconfirmed, &mut old.unconfirmed);
        self.advertised.serial = old.advertised.serial;
    }

    fn stop(&mut self, cx: &mut Cx<'_>) {
        let mut held = Vec::from_iter(self.buffer.bundles().map(|bundle| bundle.message.id));
        held.sort_unstable();
        held.into_iter().for_each(|id| self.discard(cx, id, Some(Loss::NodeDown)));
    }

    fn send(&mut self, cx: &mut Cx<'_>, message: Message) {
        self.adopt(cx, message);
        self.flush(cx);
    }

    fn receive(&mut self, cx: &mut Cx<'_>, from: NodeId, packet: &CarryPacket) {
        match packet {
            CarryPacket::Bundle(bundle) => self.receive_bundle(cx, from, bundle),
            CarryPacket::Exchange(exchange) => self.receive_exchange(cx, from, exchange),
            CarryPacket::Advertisement(advertisement) => {
                self.receive_advertisement(cx, from, advertisement)
            }
        }
        self.flush(cx);
    }

    fn timeout(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match timer {
            Timer::Beacon => self.beacon(cx),
            Timer::Advertisement => self.advertise_new(cx),
            Timer::Open(peer) => self.open_if_due(cx, peer),
            Timer::Sweep => self.sweep(cx),
            Timer::Rule => {
                self.rule.timeout(&mut as_node(cx, &self.buffer, &self.peers));
                self.sessions().for_each(Session::renew);
            }
        }
        self.flush(cx);
    }

    fn link_changed(&mut self, cx: &mut Cx<'_>, neighbour: NodeId, state: LinkState) {
        self.update_contact(cx, neighbour, state);
        self.flush(cx);
    }

    fn sent(&mut self, cx: &mut Cx<'_>, to: NodeId, packet: CarryPacket) {
        self.note_receipt(cx.now(), to);
        if let CarryPacket::Bundle(Bundle { message, .. }) = packet {
            self.buffer.count_sent(&message);
            self.rule.sent(&mut as_node(cx, &self.buffer, &self.peers), to, message.id);
            self.count_bytes(to, &message);
            let has_arrived = message.destination == Some(to);
            if has_arrived {
                self.note_delivered(cx, message.id);
            }
            if self.manner.hands_over || has_arrived && self.config.params.drop_delivered {
                self.discard(cx, message.id, None);
            }
        }
        self.flush(cx);
    }

    fn undelivered(&mut self, cx: &mut Cx<'_>, to: NodeId, packet: CarryPacket, why: Failure) {
        self.note_failure(cx, to, why);
        // With no answer, perhaps only the answer was lost, and a refund would make extra copies.
        // But a rule with only one copy must risk that.
        if let CarryPacket::Bundle(bundle) = packet
            && (why != Failure::NoAnswer || self.manner.hands_over)
        {
            self.refund(cx, &bundle);
        }
        self.flush(cx);
    }

    fn restore(&mut self, cx: &mut Cx<'_>, restored: Restored<CarryPacket>) {
        match restored {
            Restored::Delivered(id) => _ = self.note_received(id),
            Restored::Saved(CarryPacket::Bundle(bundle))
                if self.buffer.get(bundle.message.id).is_none() =>
            {
                self.expect_confirmation(cx.id(), &bundle);
                self.store(cx, bundle);
            }
            Restored::Saved(_) => {}
            Restored::InTransit(message) => self.adopt(cx, message),
        }
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        self.buffer.bundles().filter_map(Bundle::payload).for_each(visit);
    }
}
