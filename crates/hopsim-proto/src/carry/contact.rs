//! Who a carrier's neighbours are, and when it starts a session with each.

use std::collections::VecDeque;

use hopsim_base::{NodeId, Time};

use super::carrier::{Carrier, Cx, Timer};
use super::ids::IdSet;
use super::packet::{Advertisement, CarryPacket};
use super::session::Session;
use crate::toolkit::{SILENT_INTERVALS, next_beacon};
use crate::{Failure, LinkState, Message, MessageId};

/// A session that has made no headway for so many beacon intervals is started again.
const STALLED_INTERVALS: u32 = 10;
/// Each advertisement repeats so many before it, so that a lost one seldom costs a new session.
const REPEATED_ADVERTISEMENTS: usize = 4;

#[derive(Clone)]
pub(super) struct Peer {
    pub(super) id: NodeId,
    /// Whether messages can go to it, and not only come from it.
    pub(super) is_reachable: bool,
    /// Whether a packet for it is with the link. One at a time keeps the rest open to change.
    pub(super) is_busy: bool,
    /// When the forwarding rule was told of this meeting.
    pub(super) counted: Option<Time>,
    pub(super) heard: Time,
    /// The payload that has gone either way.
    bytes: u64,
    /// When a packet last went to it or a message came from it.
    pub(super) progress_at: Time,
    /// When this node will next open a session with it.
    opens_at: Time,
    pub(super) session: Option<Box<Session>>,
}

/// New messages, which on a shared channel are offered to all neighbours in one broadcast.
#[derive(Clone, Default)]
pub(super) struct Advertised {
    pub(super) serial: u16,
    untold: IdSet,
    told: VecDeque<IdSet>,
}

impl Carrier {
    pub(super) fn find(&self, id: NodeId) -> Option<usize> {
        self.peers.iter().position(|peer| peer.id == id)
    }

    pub(super) fn can_reach(&self, id: NodeId) -> bool {
        self.peers.iter().any(|peer| peer.id == id && peer.is_reachable && peer.session.is_some())
    }

    /// The place of a neighbour that has just been heard, and whether it is new.
    pub(super) fn hear(&mut self, now: Time, id: NodeId) -> (usize, bool) {
        let known = self.find(id).inspect(|&index| self.peers[index].heard = now);
        if known.is_none() {
            self.peers.push(Peer {
                id,
                is_reachable: true,
                is_busy: false,
                counted: None,
                heard: now,
                bytes: 0,
                progress_at: now,
                opens_at: Time::NEVER,
                session: None,
            });
        }
        (known.unwrap_or(self.peers.len() - 1), known.is_none())
    }

    fn end_contact(&mut self, id: NodeId) {
        if let Some(index) = self.find(id) {
            self.replace_session(index, None);
            self.rule.part(self.peers.remove(index).bytes);
        }
    }

    pub(super) fn update_contact(&mut self, cx: &mut Cx<'_>, id: NodeId, state: LinkState) {
        if state == LinkState::Down {
            return self.end_contact(id);
        }
        let (index, is_new) = self.hear(cx.now(), id);
        self.peers[index].is_reachable = state == LinkState::Up;
        self.replace_session(index, None);
        if cx.id() < id {
            if !is_new {
                self.recent.remove(cx.now(), &id);
            }
            self.open_after(cx, index, Time::ZERO);
        }
    }

    /// Opens a session after `delay`, or later if there has been one too recently.
    pub(super) fn open_after(&mut self, cx: &mut Cx<'_>, index: usize, delay: Time) {
        let peer = &mut self.peers[index];
        let time =
            (cx.now() + delay).max(self.recent.expiry(cx.now(), &peer.id).unwrap_or_default());
        if time == cx.now() {
            self.begin(cx, index, true);
        } else if time < peer.opens_at {
            peer.opens_at = time;
            cx.wake_at(time, Timer::Open(peer.id));
        }
    }

    pub(super) fn open_if_due(&mut self, cx: &mut Cx<'_>, id: NodeId) {
        if let Some(index) = self.find(id).filter(|&index| self.peers[index].opens_at <= cx.now()) {
            self.begin(cx, index, true);
        }
    }

    /// Starts a session, as the one who `opens` it or as the one who answers.
    pub(super) fn begin(&mut self, cx: &mut Cx<'_>, index: usize, opens: bool) {
        let (now, peer) = (cx.now(), &mut self.peers[index]);
        (peer.opens_at, peer.progress_at) = (Time::NEVER, now);
        let id = peer.id;
        self.recent.insert(now, id, now + self.config.params.recent, ());
        self.replace_session(index, Some(Session::new(opens, self.delivered.clone())));
        // A false positive hides a message only until the next filter, which has another salt.
        if let Some((_, interval)) = self.config.bloom.filter(|_| cx.id() < id) {
            self.open_after(cx, index, interval);
        }
    }

    pub(super) fn count_bytes(&mut self, id: NodeId, message: &Message) {
        if let Some(index) = self.find(id) {
            self.peers[index].bytes += u64::from(message.size);
        }
    }

    pub(super) fn note_receipt(&mut self, now: Time, id: NodeId) {
        if let Some(peer) = self.peers.iter_mut().find(|peer| peer.id == id) {
            (peer.is_busy, peer.heard, peer.progress_at) = (false, now, now);
        }
    }

    pub(super) fn note_failure(&mut self, cx: &mut Cx<'_>, id: NodeId, why: Failure) {
        let Some(index) = self.find(id) else { return };
        self.peers[index].is_busy = false;
        match why {
            // The link has told of the change already.
            Failure::Aborted => {}
            // The neighbour asks for it again when it has room.
            Failure::Refused => {}
            Failure::NoAnswer if self.config.beacon_interval.is_some() => self.end_contact(id),
            _ => {
                self.replace_session(index, None);
                self.open_after(cx, index, self.config.retry);
            }
        }
    }

    pub(super) fn beacon(&mut self, cx: &mut Cx<'_>) {
        let Some(interval) = self.config.beacon_interval else { return };
        let now = cx.now();
        for index in (0..self.peers.len()).rev() {
            let peer = &mut self.peers[index];
            let waits =
                peer.is_busy || peer.session.as_ref().is_some_and(|session| session.waits());
            if now > peer.heard + interval * SILENT_INTERVALS {
                let id = peer.id;
                self.end_contact(id);
            } else if waits && now > peer.progress_at + interval * STALLED_INTERVALS {
                peer.is_busy = false;
                self.open_after(cx, index, Time::ZERO);
            } else if let Some(session) = &mut peer.session {
                session.hurry_delivered();
                let renewal = self.rule.renewal();
                if peer.counted.take_if(|at| renewal.is_some_and(|age| *at + age <= now)).is_some()
                {
                    session.owes_summary = true;
                }
            }
        }
        self.keep_within_bounds();
        self.broadcast_advertisement(cx, true);
        let next = now + next_beacon(interval, cx.rng());
        cx.wake_at(next, Timer::Beacon);
    }

    /// Offers a message that is new here to the present neighbours.
    pub(super) fn announce(&mut self, cx: &mut Cx<'_>, id: MessageId) {
        let is_for_all = !self.manner.is_selective && self.buffer.open.contains(id);
        if !is_for_all || self.config.beacon_interval.is_none() {
            return self.offer_to_each(cx, id);
        }
        if self.advertised.untold.is_empty() {
            let time = cx.now() + cx.rng().time_below(self.config.jitter);
            cx.wake_at(time, Timer::Advertisement);
        }
        self.advertised.untold.insert(id);
    }

    pub(super) fn advertise_new(&mut self, cx: &mut Cx<'_>) {
        let advertised = &mut self.advertised;
        advertised.serial = advertised.serial.wrapping_add(1);
        advertised.told.truncate(REPEATED_ADVERTISEMENTS - 1);
        advertised.told.push_front(std::mem::take(&mut advertised.untold));
        if !self.peers.is_empty() {
            self.broadcast_advertisement(cx, false);
        }
    }

    fn broadcast_advertisement(&mut self, cx: &mut Cx<'_>, is_beacon: bool) {
        let mut offer = IdSet::default();
        self.advertised.told.iter().for_each(|ids| offer.add(ids));
        // It may have closed since, and still be for one of the neighbours.
        let closed = offer.without(&self.buffer.open);
        closed
            .iter()
            .filter(|&id| self.buffer.get(id).is_none())
            .for_each(|id| _ = offer.remove(id));
        cx.broadcast(CarryPacket::Advertisement(Advertisement {
            is_beacon,
            serial: self.advertised.serial,
            offer,
        }));
    }

    pub(super) fn receive_advertisement(
        &mut self,
        cx: &mut Cx<'_>,
        from: NodeId,
        advertisement: &Advertisement,
    ) {
        let (index, is_new) = self.hear(cx.now(), from);
        let Some(session) = &mut self.peers[index].session else {
            // The larger id waits, in case the smaller thinks that their last session still stands.
            let wait = self.config.beacon_interval.filter(|_| cx.id() > from).unwrap_or_default();
            if is_new {
                let delay = wait * 2 + cx.rng().time_below(self.config.jitter);
                self.open_after(cx, index, delay);
            }
            return;
        };
        let Some(serial) = &mut session.serial else { return };
        match advertisement.serial.wrapping_sub(*serial) as i16 {
            ..=0 => {}
            missed if missed as usize > REPEATED_ADVERTISEMENTS => {
                self.open_after(cx, index, Time::ZERO)
            }
            _ => {
                *serial = advertisement.serial;
                self.take_offer(index, &advertisement.offer);
            }
        }
    }
}
