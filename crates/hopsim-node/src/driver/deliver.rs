//! Putting messages in the inbox, and what happens while it is full.

use hopsim_base::Time;
use hopsim_proto::{LinkState, Message};

use super::Driver;
use crate::clock::unix_time;
use crate::control::{InboxMessage, name};
use crate::log::warning;
use crate::losses::Reason;
use crate::store::Change;

/// As many as a buffer holds by default.
const MAX_POSTPONED: usize = 100_000;

impl Driver {
    pub(super) fn deliver(&mut self, now: Time, message: Message) {
        let id = message.id.0;
        // A broadcast has yet to be relayed.
        if message.destination.is_some() {
            self.settle(id);
        } else if message.source == self.id {
            return;
        }
        if self.was_delivered(id) {
            return;
        }
        if self.inbox.has_room(message.size) {
            self.put_in_inbox(now, &message);
        } else if self.carries && self.postponed.len() < MAX_POSTPONED {
            self.postponed.push_back(message);
        } else {
            self.note(now, id, Reason::INBOX_FULL);
        }
    }

    /// If the store cannot tell, a second copy is better than none.
    fn was_delivered(&mut self, id: u64) -> bool {
        let mut changes = self.payloads.changes.iter();
        changes.any(|change| matches!(change, Change::Deliver(other, _) if *other == id))
            || self
                .payloads
                .store
                .was_delivered(id)
                .inspect_err(|error| warning!("{error}"))
                .unwrap_or(false)
    }

    fn put_in_inbox(&mut self, now: Time, message: &Message) {
        let id = message.id.0;
        let Some(payload) = self.payload(now, id) else { return };
        let entry = InboxMessage {
            place: self.inbox.next_place,
            id: name(id),
            from: message.source.0,
            to: message.destination.map(|to| to.0),
            hops: message.hops,
            priority: message.priority,
            time_s: unix_time().as_secs_f64(),
            size: payload.bytes.len(),
            payload: payload.bytes.clone(),
        };
        self.inbox.add(id, entry.size as u64, &mut self.payloads.changes);
        self.payloads.changes.push(Change::Deliver(id, entry));
        self.link.counters.delivered += 1;
        self.log_message(id, "has arrived");
    }

    /// A delivery that has just been put off can wait only if the protocol has kept the message.
    pub(super) fn check_postponed(&mut self, now: Time, id: u64) {
        let is_kept = self.payloads.saved.contains(&id);
        if self.postponed.pop_back_if(|last| last.id.0 == id && !is_kept).is_some() {
            self.note(now, id, Reason::INBOX_FULL);
        }
    }

    /// Delivers what has waited here, and has the neighbours offer again what they had to keep.
    pub(crate) fn use_room_in_inbox(&mut self, now: Time) {
        while let Some(message) = self.postponed.pop_front_if(|next| self.inbox.has_room(next.size))
        {
            match self.payloads.saved.contains(&message.id.0) {
                true => self.deliver(now, message),
                false => self.note(now, message.id.0, Reason::INBOX_FULL),
            }
        }
        let own = self.id;
        for neighbour in std::mem::take(&mut self.refused) {
            // The next beacon then starts a new session, with a full summary.
            self.drive(now, |instances, context| {
                instances.link_changed(context, own, neighbour, LinkState::Down)
            });
        }
    }
}
