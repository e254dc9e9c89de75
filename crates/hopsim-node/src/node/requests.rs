//! Answers the requests of a node's clients.

use std::sync::Arc;

use hopsim_base::{NodeId, Time};
use hopsim_proto::{Message, MessageId};

use super::Node;
use crate::control::{
    Answer, ClientId, ClientRequest, MAX_MESSAGE, NUMBER_BITS, Request, Selection, name,
};
use crate::losses::Reason;
use crate::payload::Payload;
use crate::store::Change;

/// What is left of a datagram for a protocol's own headers, such as a long source route.
const HEADROOM: usize = 138;
/// A client that waits is answered by then, so that it is noticed if it has gone.
const LONGEST_WAIT_S: f64 = 5.0;

fn failure(error: &std::io::Error) -> Answer {
    Answer::Refused(
        false,
        error.to_string(),
        "make room on the node's disk, and try again; nothing that is stored is harmed".to_owned(),
    )
}

impl Node {
    pub(super) fn max_size(&self) -> usize {
        if self.driver.carries { MAX_MESSAGE } else { self.driver.link.fragment_size() - HEADROOM }
    }

    /// Answers the waiting requests and the `new` ones, or lets them wait.
    pub(super) fn answer(&mut self, new: Vec<ClientRequest>) {
        let (now, mut requests) = (self.clock.now(), std::mem::take(&mut self.waiting));
        for request in new {
            self.driver.inbox.release_claims(request.client);
            let wait_s = match request.request {
                Request::Send { wait_s, .. } => wait_s.unwrap_or(LONGEST_WAIT_S),
                Request::Fetch { wait: true, .. } => LONGEST_WAIT_S,
                _ => 0.0,
            };
            requests.push((request, now + Time::from_secs_f64(wait_s.clamp(0.0, LONGEST_WAIT_S))));
        }
        // A fetch is to see what the others have changed.
        requests.sort_by_key(|(request, _)| matches!(request.request, Request::Fetch { .. }));
        for (request, until) in requests {
            match self.try_to_answer(&request, now < until) {
                Some(answer) => _ = request.answer.send(answer),
                None => self.waiting.push((request, until)),
            }
        }
    }

    fn try_to_answer(&mut self, request: &ClientRequest, may_wait: bool) -> Option<Answer> {
        match request.request {
            Request::Send { .. } if request.payload.len() > self.max_size() => {
                Some(self.too_large())
            }
            Request::Send { to, priority, wait_s, .. } => {
                let (to, size) = (to.map(NodeId), request.payload.len() as u32);
                let Some(why) = self.driver.why_no_room(self.clock.now(), to, size) else {
                    return Some(self.send(to, priority, &request.payload));
                };
                (!may_wait).then(|| {
                    let cause = format!("the node has no room for the message: {why}");
                    match wait_s {
                        Some(_) => Answer::NoRoom(cause),
                        // The client is of release 0.1.0.
                        None => Answer::Refused(false, cause, "try again later".to_owned()),
                    }
                })
            }
            Request::Fetch { first, selection, most, .. } => {
                let answer =
                    self.fetch(request.client, selection, first, most.unwrap_or(usize::MAX));
                let is_empty = matches!(&answer, Answer::Messages(messages) if messages.is_empty());
                (!is_empty || !may_wait).then_some(answer)
            }
            Request::Collect(ref places) => Some(self.collect(places)),
            Request::Status => Some(Answer::Status(Box::new(self.status()))),
            Request::Leave => Some(Answer::Collected),
        }
    }

    fn too_large(&self) -> Answer {
        let (most, protocol) = (self.max_size(), self.config.name);
        let (cause, fix) = match self.driver.carries {
            true => (format!("a message may have at most {most} bytes"), "split it"),
            false => (
                format!(
                    "under {protocol} a message must fit one datagram, which is {most} bytes of it"
                ),
                "split it, or run a protocol that carries, such as epidemic",
            ),
        };
        Answer::Refused(true, cause, fix.to_owned())
    }

    fn send(&mut self, to: Option<NodeId>, priority: u8, bytes: &[u8]) -> Answer {
        let own = self.config.id;
        let id = (u64::from(own.0) << NUMBER_BITS) | (self.next_message % (1 << NUMBER_BITS));
        let mut message = Message::new(MessageId(id), own, to, bytes.len() as u32);
        message.priority = priority;
        let payload = Arc::new(Payload::new(&message, bytes));
        // The protocol gets it only once it is safe, so that a refusal leaves no trace.
        let keep = self.driver.carries.then(|| Change::Keep(Arc::clone(&payload)));
        if let Err(error) = self.commit(keep.as_slice()) {
            self.driver.link.counters.store_errors += 1;
            return failure(&error);
        }
        self.driver.payloads.unsaved.extend(keep.map(|_| id));
        self.next_message += 1;
        self.note_write(None);
        self.driver.link.counters.sent += 1;
        self.driver.send(self.clock.now(), message, payload);
        self.finish_round();
        match self
            .driver
            .last_loss
            .take()
            .filter(|&(lost, why)| lost == id && why != Reason::PEER_ABSENT)
        {
            Some((_, why)) => Answer::Refused(
                false,
                format!("the protocol dropped the message at once: {}", why.meaning),
                "see `hopsim status`".to_owned(),
            ),
            None => Answer::Sent(name(id)),
        }
    }

    fn fetch(&mut self, client: ClientId, selection: Selection, first: u64, most: usize) -> Answer {
        let (now, driver) = (self.clock.now(), &mut self.driver);
        let places = match selection {
            Selection::Claim => driver.inbox.unclaimed(first, most),
            _ => driver.inbox.places(selection == Selection::Read, first, most),
        };
        if places.is_empty() {
            return Answer::Messages(Vec::new());
        }
        let found = match driver.payloads.store.messages(&places) {
            Ok(found) => found,
            Err(error) => return failure(&error),
        };
        // While the store cannot be written, the latest have yet to reach it.
        let damaged = places
            .iter()
            .zip(&found)
            .filter(|(_, message)| message.is_none() && self.store_error.is_none());
        for (&place, _) in damaged {
            if let Some(entry) = driver.inbox.remove(place).filter(|entry| !entry.is_read) {
                driver.lose(now, entry.id, Reason::DAMAGED);
            }
            driver.payloads.changes.push(Change::Discard(place));
        }
        if selection == Selection::Claim {
            driver.inbox.claim(client, &places);
        }
        Answer::Messages(found.into_iter().flatten().collect())
    }

    fn collect(&mut self, places: &[u64]) -> Answer {
        // Reading must work while other changes cannot be written, since it is what makes room.
        let marks = Vec::from_iter(places.iter().copied().map(Change::MarkRead));
        if !marks.is_empty()
            && let Err(error) = self.driver.payloads.store.commit(&marks)
        {
            return failure(&error);
        }
        places.iter().for_each(|&place| self.driver.inbox.mark_read(place));
        self.driver.use_room_in_inbox(self.clock.now());
        self.finish_round();
        Answer::Collected
    }
}
