//! The anti-entropy session with one neighbour: summary, request and transfer.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::mem::take;
use std::sync::Arc;

use hopsim_base::{NodeId, Time};

use super::bloom::Bloom;
use super::buffer::Class;
use super::carrier::{Carrier, Cx, as_node};
use super::ids::IdSet;
use super::packet::{AcceptPolicy, Bundle, CarryPacket, Exchange, SessionStart};
use super::params::Queueing;
use super::rule::Peer;
use super::summary::Summary;
use crate::{Message, MessageId};

#[derive(Clone, Default)]
pub(super) struct Session {
    // What the neighbour has said:
    policy: Option<AcceptPolicy>,
    /// Its rule's summary, and when that came.
    summary: (Summary, Time),
    /// That of its last advertisement.
    pub(super) serial: Option<u16>,
    /// What it has, or has been offered.
    pub(super) told: IdSet,
    /// What it offers that is awaited from another.
    spare: IdSet,
    /// What is awaited from it.
    asked: IdSet,

    // What it is yet to hear:
    /// Set until this node has greeted it: whether that opens the session.
    session_start: Option<bool>,
    owes_vector: bool,
    pub(super) owes_summary: bool,
    owes_delivered: bool,
    offer: IdSet,
    request: IdSet,
    withdrawn: IdSet,
    pub(super) delivered: IdSet,

    /// What it has requested.
    queue: BinaryHeap<Reverse<QueueEntry>>,
    /// Self-clocked fair queueing: the tag of the message last sent, and each class's latest.
    clock: u64,
    tags: BTreeMap<Class, u64>,
}

/// A message's place in the queue.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct QueueEntry {
    is_for_another: bool,
    tag: u64,
    utility: Reverse<i64>,
    arrival: u64,
    id: MessageId,
}

/// A whole number that sorts as `real` does.
fn in_order(real: f64) -> i64 {
    let size = real.abs().to_bits() as i64;
    if real < 0.0 { -size } else { size }
}

impl Session {
    pub(super) fn new(opens: bool, delivered: IdSet) -> Self {
        Self { session_start: Some(opens), owes_vector: true, delivered, ..Self::default() }
    }

    /// The neighbour is to get the rule's summary and the summary vector again.
    pub(super) fn renew(&mut self) {
        (self.owes_summary, self.owes_vector) = (true, true);
    }

    /// Whether the neighbour owes this node something.
    pub(super) fn waits(&self) -> bool {
        self.policy.is_none() || !self.asked.is_empty()
    }

    /// On a shared channel word of deliveries waits for another packet, or for this.
    pub(super) fn hurry_delivered(&mut self) {
        self.owes_delivered = !self.delivered.is_empty();
    }

    fn has_control(&self) -> bool {
        self.session_start.is_some()
            || self.owes_vector
            || self.owes_summary
            || self.owes_delivered
            || !(self.offer.is_empty() && self.request.is_empty())
    }

    /// Requests what is on offer here and awaited from no one.
    fn ask(&mut self, unwanted: &IdSet, awaited: &mut IdSet) {
        self.spare.subtract(unwanted);
        let wanted = self.spare.without(awaited);
        if !wanted.is_empty() {
            self.spare.subtract(&wanted);
            [awaited, &mut self.asked, &mut self.request]
                .into_iter()
                .for_each(|set| set.add(&wanted));
        }
    }
}

impl Carrier {
    pub(super) fn sessions(&mut self) -> impl Iterator<Item = &mut Session> {
        self.peers.iter_mut().filter_map(|peer| peer.session.as_deref_mut())
    }

    pub(super) fn replace_session(&mut self, index: usize, new: Option<Session>) {
        if let Some(old) = std::mem::replace(&mut self.peers[index].session, new.map(Box::new)) {
            self.ask_elsewhere(&old.asked);
        }
    }

    /// Gives up waiting for `ids` from one neighbour, and asks any other that has offered them.
    fn ask_elsewhere(&mut self, ids: &IdSet) {
        if !ids.is_empty() {
            self.awaited.subtract(ids);
            for session in self.peers.iter_mut().filter_map(|peer| peer.session.as_mut()) {
                session.ask(&self.unwanted, &mut self.awaited);
            }
        }
    }

    pub(super) fn take_offer(&mut self, index: usize, offer: &IdSet) {
        if let Some(session) = self.peers[index].session.as_mut().filter(|_| !offer.is_empty()) {
            session.told.add(offer);
            session.offer.subtract(offer);
            session.spare.add(&offer.without(&self.unwanted));
            session.ask(&self.unwanted, &mut self.awaited);
        }
    }

    pub(super) fn note_bundle(&mut self, now: Time, from: NodeId, message: &Message) {
        let id = message.id;
        self.count_bytes(from, message);
        self.awaited.remove(id);
        for peer in &mut self.peers {
            let Some(session) = &mut peer.session else { continue };
            session.asked.remove(id);
            session.request.remove(id);
            if peer.id == from {
                session.told.insert(id);
                (peer.heard, peer.progress_at) = (now, now);
            }
        }
    }

    pub(super) fn receive_exchange(&mut self, cx: &mut Cx<'_>, from: NodeId, exchange: &Exchange) {
        let (now, (index, _)) = (cx.now(), self.hear(cx.now(), from));
        if exchange.session_start.as_ref().is_some_and(|session_start| session_start.opens) {
            self.begin(cx, index, false);
        }
        let peer = &mut self.peers[index];
        let Some(session) = &mut peer.session else {
            return self.open_after(cx, index, Time::ZERO);
        };
        if let Some(session_start) = &exchange.session_start {
            (session.policy, session.serial) =
                (Some(session_start.policy.clone()), Some(session_start.serial));
        }
        let withdrawn = exchange.withdrawn.shared_with(&session.asked);
        session.asked.subtract(&withdrawn);
        if let Some(summary) = &exchange.summary {
            (session.summary, session.owes_vector) = ((summary.clone(), now), true);
            let (is_meeting, met) =
                (peer.counted.is_none(), Peer { id: from, summary, since: now });
            if is_meeting {
                peer.counted = Some(now);
                self.rule.meet(&mut as_node(cx, &self.buffer, &self.peers), met);
            }
            // Neighbours that never part would otherwise learn nothing of nodes beyond.
            let has_beacons = self.config.beacon_interval.is_some();
            if is_meeting && self.manner.goes_by_addressee
                || !is_meeting
                    && has_beacons
                    && self.rule.learn(&mut as_node(cx, &self.buffer, &self.peers), met)
            {
                self.sessions().for_each(|session| session.owes_summary = true);
            }
        }
        self.ask_elsewhere(&withdrawn);
        exchange
            .delivered
            .without(&self.delivered)
            .iter()
            .for_each(|id| self.note_delivered(cx, id));
        self.take_offer(index, &exchange.offer);

        let mut request = exchange.request.clone();
        let filter = exchange
            .session_start
            .as_ref()
            .and_then(|session_start| session_start.unwanted.as_ref());
        let vector = filter.map(|_| self.vector(cx, index)).unwrap_or_default();
        let unseen =
            vector.iter().filter(|&id| filter.is_some_and(|filter| !filter.may_contain(id)));
        unseen.for_each(|id| _ = request.insert(id));
        if let Some(session) = &mut self.peers[index].session {
            session.told.add(&vector);
            session.delivered.subtract(&exchange.delivered);
        }
        request.iter().for_each(|id| self.enqueue(cx, index, id));
    }

    /// How good the neighbour is for a message, or `None` if it is not to have it.
    fn utility(&mut self, cx: &mut Cx<'_>, index: usize, id: MessageId) -> Option<f64> {
        let (peer, message) = (&self.peers[index], &self.buffer.get(id)?.bundle.message);
        let session = peer.session.as_ref().filter(|_| peer.is_reachable)?;
        match message.destination {
            // It has only one copy, and that is on its way to another.
            _ if self.manner.hands_over && self.buffer.get(id)?.bundle.copies == 0 => None,
            Some(to) if to == peer.id => Some(self.manner.is_selective.into()),
            Some(to) if self.manner.hands_over && self.can_reach(to) => None,
            _ if !self.buffer.open.contains(id) => None,
            None => Some(0.0),
            _ if self.config.is_untrusted(peer.id) && self.config.is_sensitive(message) => None,
            _ if session.policy.as_ref().is_some_and(|policy| !policy.admit(message)) => None,
            Some(_) => self.ask_rule(cx, index, id),
        }
    }

    fn ask_rule(&mut self, cx: &mut Cx<'_>, index: usize, id: MessageId) -> Option<f64> {
        let (summary, since) = &self.peers[index].session.as_ref()?.summary;
        let peer = Peer { id: self.peers[index].id, summary, since: *since };
        self.rule.decide(
            &mut as_node(cx, &self.buffer, &self.peers),
            &self.buffer.get(id)?.bundle,
            peer,
        )
    }

    /// The summary vector: what the neighbour could be given, and has not been told of.
    fn vector(&mut self, cx: &mut Cx<'_>, index: usize) -> IdSet {
        let peer = &self.peers[index];
        let Some(session) = peer.session.as_ref().filter(|_| peer.is_reachable) else {
            return IdSet::default();
        };
        let mut vector = self.buffer.open.without(&session.told);
        let (summary, since) = (&session.summary.0, session.summary.1);
        let node = &mut as_node(cx, &self.buffer, &self.peers);
        let mut is_unsuited = |id| {
            let peer = Peer { id: peer.id, summary, since };
            let unicast =
                self.buffer.get(id).filter(|stored| stored.bundle.message.destination.is_some());
            unicast.is_some_and(|stored| self.rule.decide(node, &stored.bundle, peer).is_none())
        };
        if self.manner.goes_by_addressee {
            for ids in self.buffer.by_addressee.values() {
                if !vector.is_empty() && ids.iter().next().is_some_and(&mut is_unsuited) {
                    vector.subtract(ids);
                }
            }
        } else if self.manner.is_selective || self.manner.records_path {
            vector
                .clone()
                .iter()
                .filter(|&id| is_unsuited(id))
                .for_each(|id| _ = vector.remove(id));
        }
        if self.config.is_untrusted(peer.id) {
            for Bundle { message, .. } in self.buffer.bundles() {
                if self.config.is_sensitive(message) {
                    vector.remove(message.id);
                }
            }
        }
        if let Some(ids) = self.buffer.by_addressee.get(&peer.id) {
            vector.add(&ids.without(&session.told));
        }
        vector
    }

    pub(super) fn offer_to_each(&mut self, cx: &mut Cx<'_>, id: MessageId) {
        for index in 0..self.peers.len() {
            if self.utility(cx, index, id).is_some()
                && let Some(session) = &mut self.peers[index].session
                && !session.told.contains(id)
            {
                session.offer.insert(id);
            }
        }
    }

    fn enqueue(&mut self, cx: &mut Cx<'_>, index: usize, id: MessageId) {
        let found =
            self.utility(cx, index, id).and_then(|utility| Some((self.buffer.get(id)?, utility)));
        let peer = &mut self.peers[index];
        let Some(session) = &mut peer.session else { return };
        let Some((stored, utility)) = found else {
            session.withdrawn.insert(id);
            return;
        };
        let (message, mut tag) = (&stored.bundle.message, 0);
        if self.config.params.queueing == Queueing::Fair {
            let last = session.tags.entry(self.buffer.class(message)).or_default();
            tag = session.clock.max(*last)
                + u64::from(message.size) * 256 / (u64::from(message.priority) + 1);
            *last = tag;
        }
        let (is_for_another, utility) = (
            self.config.params.addressee_first && message.destination != Some(peer.id),
            Reverse(in_order(utility)),
        );
        session.queue.push(Reverse(QueueEntry {
            is_for_another,
            tag,
            utility,
            arrival: stored.arrival,
            id,
        }));
    }

    /// Gives the link a packet for each neighbour that is owed one and has none under way.
    pub(super) fn flush(&mut self, cx: &mut Cx<'_>) {
        for index in 0..self.peers.len() {
            let peer = &mut self.peers[index];
            let Some(session) = peer.session.as_mut().filter(|_| !peer.is_busy) else { continue };
            if self.config.beacon_interval.is_none() {
                session.hurry_delivered();
            }
            let has_control = session.has_control();
            if !has_control && session.queue.is_empty() && session.withdrawn.is_empty() {
                continue;
            }
            let control = if has_control { self.next_exchange(cx, index) } else { None };
            let packet = control
                .or_else(|| self.next_bundle(cx, index))
                .or_else(|| self.next_exchange(cx, index));
            if let Some(packet) = packet {
                let peer = &mut self.peers[index];
                (peer.is_busy, peer.progress_at) = (true, cx.now());
                cx.unicast(peer.id, packet);
            }
        }
    }

    fn next_exchange(&mut self, cx: &mut Cx<'_>, index: usize) -> Option<CarryPacket> {
        let session = self.peers[index].session.as_mut()?;
        // A filter asks for messages, so with those no summary need offer them.
        let has_vector = take(&mut session.owes_vector)
            && (self.config.bloom.is_none() || session.policy.is_some());
        let vector = has_vector.then(|| self.vector(cx, index));
        let session = self.peers[index].session.as_mut()?;
        let mut offer = take(&mut session.offer);
        if let Some(vector) = vector {
            offer = vector;
        }
        session.told.add(&offer);
        let session_start = session.session_start.take().map(|opens| SessionStart {
            opens,
            serial: self.advertised.serial,
            policy: self.policy.clone(),
            unwanted: self
                .config
                .bloom
                .map(|(error, _)| Bloom::of(&self.unwanted, error, cx.rng().below(1 << 32) as u32)),
        });
        let has_summary = (take(&mut session.owes_summary) || session_start.is_some())
            && self.manner.is_selective;
        session.owes_delivered = false;
        let summary =
            has_summary.then(|| self.rule.summary(&mut as_node(cx, &self.buffer, &self.peers)));
        let session = self.peers[index].session.as_mut()?;
        let exchange = Exchange {
            session_start,
            summary: summary.map(|summary| summary.within(self.config.summary_bytes, cx.rng())),
            offer,
            request: take(&mut session.request),
            withdrawn: take(&mut session.withdrawn),
            delivered: take(&mut session.delivered),
        };
        (!exchange.is_empty()).then(|| CarryPacket::Exchange(Arc::new(exchange)))
    }

    fn next_bundle(&mut self, cx: &mut Cx<'_>, index: usize) -> Option<CarryPacket> {
        loop {
            let Reverse(QueueEntry { id, tag, .. }) =
                self.peers[index].session.as_mut()?.queue.pop()?;
            let bundle = self
                .utility(cx, index, id)
                .and_then(|_| self.buffer.get(id))
                .map(|stored| stored.bundle.clone());
            let peer = &mut self.peers[index];
            let session = peer.session.as_mut()?;
            let Some(bundle) = bundle else {
                session.withdrawn.insert(id);
                continue;
            };
            session.clock = tag;
            let (kept, given) = match bundle.message.destination == Some(peer.id) {
                true => (bundle.copies, 0),
                false => self.rule.split(bundle.copies),
            };
            if kept != bundle.copies {
                self.buffer.set_copies(id, kept);
                self.save(cx, id);
                self.review(id);
            }
            return Some(CarryPacket::Bundle(bundle.onward(
                cx.id(),
                given,
                self.manner.records_path,
            )));
        }
    }
}
