//! The anti-entropy session with one neighbour: summary, request and transfer.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::mem::take;
use std::sync::Arc;

use hopsim_base::{NodeId, Time};

use super::Predictabilities;
use super::bloom::Bloom;
use super::buffer::Class;
use super::carrier::{Carrier, Cx};
use super::ids::IdSet;
use super::packet::{AcceptPolicy, Bundle, CarryPacket, Exchange, SessionStart};
use super::params::Queueing;
use crate::{Message, MessageId};

#[derive(Clone, Default)]
pub(super) struct Session {
    // What the neighbour has said:
    policy: Option<AcceptPolicy>,
    predictabilities: Option<(Time, Arc<Predictabilities>)>,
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
    owes_summary: bool,
    pub(super) owes_predictabilities: bool,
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
    utility: Reverse<u32>,
    arrival: u64,
    id: MessageId,
}

impl Session {
    pub(super) fn new(opens: bool, delivered: IdSet) -> Self {
        Self { session_start: Some(opens), owes_summary: true, delivered, ..Self::default() }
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
            || self.owes_summary
            || self.owes_predictabilities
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

    pub(super) fn note_bundle(&mut self, now: Time, from: NodeId, id: MessageId) {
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
        if let Some(predictabilities) = &exchange.predictabilities {
            (session.predictabilities, session.owes_summary) =
                (Some((now, Arc::clone(predictabilities))), true);
            let is_meeting = peer.counted.is_none();
            if is_meeting {
                peer.counted = Some(now);
                self.rule.meet(now, cx.id(), from, predictabilities);
            }
            // Neighbours that never part would otherwise learn nothing of nodes beyond.
            let has_beacons = self.config.beacon_interval.is_some();
            if is_meeting || has_beacons && self.rule.learn(now, cx.id(), from, predictabilities) {
                self.sessions().for_each(|session| session.owes_predictabilities = true);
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
        let summary = filter.map(|_| self.summary(index)).unwrap_or_default();
        let unseen =
            summary.iter().filter(|&id| filter.is_some_and(|filter| !filter.may_contain(id)));
        unseen.for_each(|id| _ = request.insert(id));
        if let Some(session) = &mut self.peers[index].session {
            session.told.add(&summary);
            session.delivered.subtract(&exchange.delivered);
        }
        request.iter().for_each(|id| self.enqueue(index, id));
    }

    /// How good the neighbour is for `message`, or `None` if it is not to have it.
    fn utility(&self, index: usize, message: &Message) -> Option<f32> {
        let peer = &self.peers[index];
        let session = peer.session.as_ref().filter(|_| peer.is_reachable)?;
        match message.destination {
            Some(to) if to == peer.id => Some(self.rule.is_selective().into()),
            _ if !self.buffer.open.contains(message.id) => None,
            None => Some(0.0),
            _ if self.config.is_untrusted(peer.id) && self.config.is_sensitive(message) => None,
            _ if session.policy.as_ref().is_some_and(|policy| !policy.admit(message)) => None,
            Some(to) => self.utility_for(session, to),
        }
    }

    fn utility_for(&self, session: &Session, to: NodeId) -> Option<f32> {
        match &session.predictabilities {
            Some((since, theirs)) => self.rule.utility(theirs, *since, to),
            None => self.rule.utility(&[], Time::ZERO, to),
        }
    }

    /// What the neighbour could be given, and has not been told of.
    fn summary(&self, index: usize) -> IdSet {
        let peer = &self.peers[index];
        let Some(session) = peer.session.as_ref().filter(|_| peer.is_reachable) else {
            return IdSet::default();
        };
        let mut summary = self.buffer.open.without(&session.told);
        if self.rule.is_selective() {
            for (&to, ids) in &self.buffer.by_addressee {
                if !summary.is_empty() && self.utility_for(session, to).is_none() {
                    summary.subtract(ids);
                }
            }
        }
        if self.config.is_untrusted(peer.id) {
            for Bundle { message, .. } in self.buffer.bundles() {
                if self.config.is_sensitive(message) {
                    summary.remove(message.id);
                }
            }
        }
        if let Some(ids) = self.buffer.by_addressee.get(&peer.id) {
            summary.add(&ids.without(&session.told));
        }
        summary
    }

    pub(super) fn offer_to_each(&mut self, id: MessageId) {
        let Some(stored) = self.buffer.get(id) else { return };
        for index in 0..self.peers.len() {
            if self.utility(index, &stored.bundle.message).is_some()
                && let Some(session) = &mut self.peers[index].session
                && !session.told.contains(id)
            {
                session.offer.insert(id);
            }
        }
    }

    fn enqueue(&mut self, index: usize, id: MessageId) {
        let found = self
            .buffer
            .get(id)
            .and_then(|stored| Some((stored, self.utility(index, &stored.bundle.message)?)));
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
            Reverse(utility.to_bits()),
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
        let has_summary = take(&mut session.owes_summary)
            && (self.config.bloom.is_none() || session.policy.is_some());
        let summary = has_summary.then(|| self.summary(index));
        let session = self.peers[index].session.as_mut()?;
        let mut offer = take(&mut session.offer);
        if let Some(summary) = summary {
            offer = summary;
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
        let has_predictabilities = (take(&mut session.owes_predictabilities)
            || session_start.is_some())
            && self.rule.is_selective();
        session.owes_delivered = false;
        let exchange = Exchange {
            session_start,
            predictabilities: has_predictabilities
                .then(|| self.rule.predictabilities(cx.now()).into()),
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
            let bundle = self.buffer.get(id).map(|stored| &stored.bundle);
            let bundle =
                bundle.filter(|bundle| self.utility(index, &bundle.message).is_some()).cloned();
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
            return Some(CarryPacket::Bundle(Bundle { copies: given, ..bundle }));
        }
    }
}
