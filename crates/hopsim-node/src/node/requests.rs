//! Answers the requests of a node's clients.

use std::collections::BTreeMap;

use hopsim_base::{NodeId, Time};

use super::Node;
use crate::control::{
    Answer, ClientRequest, MAX_MESSAGE, NUMBER_BITS, NeighbourStatus, Occupancy, Request,
    RouteStatus, Status, name,
};
use crate::payloads::Payloads;
use crate::store::{Change, Number};

/// What is left of a datagram for a protocol's own headers, such as a long source route.
const HEADROOM: usize = 138;
/// Message numbers are reserved on the disk so many at a time.
const LEASE: u64 = 1024;
const FETCHED_BYTES: usize = 1 << 20;
/// A client that waits is answered by then, so that it is noticed if it has gone.
const LONGEST_WAIT: Time = Time::from_secs(5);
const MAX_ROUTES: usize = 10_000;

fn failure(error: &std::io::Error) -> Answer {
    Answer::Refused(
        false,
        error.to_string(),
        "make room on the node's disk, and try again; nothing that is stored is harmed".to_owned(),
    )
}

impl Node {
    fn max_size(&self) -> usize {
        if self.carries { MAX_MESSAGE } else { self.driver.link.fragment_size() - HEADROOM }
    }

    pub(super) fn answer(&mut self, requests: Vec<ClientRequest>) {
        let now = self.now();
        let requests = Vec::from_iter(
            requests
                .into_iter()
                .map(|pending| (pending, now + LONGEST_WAIT))
                .chain(self.waiting.drain(..)),
        );
        let (mut fetches, others): (Vec<_>, Vec<_>) = requests
            .into_iter()
            .partition(|(pending, _)| matches!(pending.request, Request::Fetch { .. }));
        for (ClientRequest { request, payload, answer }, _) in others {
            _ = answer.send(match request {
                Request::Send { to, priority, .. } => self.send(to.map(NodeId), priority, &payload),
                Request::Collect(places) => self.collect(places),
                _ => Answer::Status(Box::new(self.status())),
            });
        }
        fetches.retain(|(pending, until)| {
            let Request::Fetch { first, wait } = pending.request else { return false };
            let has_any = self.driver.inbox.sizes.range(first..).next().is_some();
            let messages = if has_any {
                self.driver.payloads.store.messages(first, FETCHED_BYTES)
            } else {
                Ok(Vec::new())
            };
            let waits = wait && now < *until && messages.as_ref().is_ok_and(Vec::is_empty);
            if !waits {
                _ = pending
                    .answer
                    .send(messages.map_or_else(|error| failure(&error), Answer::Messages));
            }
            waits
        });
        self.waiting = fetches;
    }

    fn send(&mut self, to: Option<NodeId>, priority: u8, payload: &[u8]) -> Answer {
        let (own, most) = (self.config.id, self.max_size());
        if payload.len() > most {
            let (cause, fix) = match self.carries {
                true => (format!("a message may have at most {most} bytes"), "split it"),
                false => (
                    format!(
                        "under {} a message must fit one datagram, which is {most} bytes of it",
                        self.config.name
                    ),
                    "split it, or run a protocol that carries, such as epidemic",
                ),
            };
            return Answer::Refused(true, cause, fix.to_owned());
        }
        if self.driver.is_overloaded()
            || to == Some(own) && !self.driver.has_room(payload.len() as u32)
        {
            return Answer::Refused(
                false,
                "the node has no room for it now".to_owned(),
                "try again later, or empty the inbox".to_owned(),
            );
        }
        let id = (u64::from(own.0) << NUMBER_BITS) | (self.next_message % (1 << NUMBER_BITS));
        let (mut changes, renews) = (Vec::new(), self.next_message >= self.leased_until);
        changes
            .extend(renews.then_some(Change::Number(Number::Message, self.next_message + LEASE)));
        changes.extend(
            self.carries
                .then(|| Payloads::outbox_changes(id, to, priority, payload))
                .into_iter()
                .flatten(),
        );
        // The protocol gets it only once it is safe, so that a refusal leaves no trace.
        let payloads = &mut self.driver.payloads;
        if let Err(error) = payloads.commit().and_then(|()| {
            if changes.is_empty() { Ok(()) } else { payloads.store.commit(&changes) }
        }) {
            self.driver.link.counters.store_errors += 1;
            return failure(&error);
        }
        payloads.in_outbox.extend(self.carries.then_some(id));
        self.leased_until = if renews { self.next_message + LEASE } else { self.leased_until };
        self.next_message += 1;
        self.store_error = None;
        self.driver.link.counters.sent += 1;
        self.driver.send(self.now(), id, to, priority, payload);
        self.finish_round();
        match self.driver.last_loss.take().filter(|loss| loss.0.0 == id) {
            Some((_, why)) => Answer::Refused(
                false,
                format!("the protocol dropped the message at once: {}", why.meaning()),
                "see `hopsim status`".to_owned(),
            ),
            None => Answer::Sent(name(id)),
        }
    }

    fn collect(&mut self, places: Vec<u64>) -> Answer {
        if let Err(error) = self
            .driver
            .payloads
            .store
            .commit(&Vec::from_iter(places.iter().copied().map(Change::Collect)))
        {
            return failure(&error);
        }
        let inbox = &mut self.driver.inbox;
        inbox.bytes -= places.iter().filter_map(|place| inbox.sizes.remove(place)).sum::<u64>();
        Answer::Collected
    }

    fn status(&self) -> Status {
        let (now, driver) = (self.now(), &self.driver);
        let (mut routes, mut held) = (BTreeMap::new(), BTreeMap::new());
        driver.instances.routes(now, self.config.id, &mut |route| {
            let best = routes.entry(route.destination).or_insert(route);
            *best = if route.hops < best.hops { route } else { *best };
        });
        driver.instances.held(&mut |message| _ = held.insert(message.id, u64::from(message.size)));
        let neighbours = driver.link.neighbours().map(|(id, neighbour)| NeighbourStatus {
            id: id.0,
            address: neighbour.address.to_string(),
            heard_s_ago: (now - neighbour.heard).as_secs_f64(),
        });
        let routes = routes.into_values().take(MAX_ROUTES).map(|route| RouteStatus {
            destination: route.destination.0,
            next_hop: route.next_hop.0,
            hops: route.hops,
        });
        Status {
            schema: 1,
            id: self.config.id.0,
            protocol: self.config.name.to_owned(),
            uptime_s: (now - self.started.1).as_secs_f64(),
            is_secure: self.config.key.is_some(),
            max_size: self.max_size(),
            store_error: self.store_error.clone(),
            neighbours: neighbours.collect(),
            routes: routes.collect(),
            buffer: Occupancy { messages: held.len(), bytes: held.values().sum() },
            inbox: Occupancy { messages: driver.inbox.sizes.len(), bytes: driver.inbox.bytes },
            counters: driver.link.counters.clone(),
        }
    }
}
