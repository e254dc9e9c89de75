//! The route table.
//!
//! Routes stay free of loops because a node takes only a route with a fresher sequence number, or
//! an equally fresh and shorter one. Every change to a route is in this file, to keep that so.

use super::Config;
use super::packet::{Entry, INFINITY};
use crate::api::{NodeId, Time};

#[derive(Clone)]
pub(super) struct Route {
    entry: Entry,
    next_hop: NodeId,
    /// The metric that the neighbours last heard.
    advertised_metric: u16,
    has_new_seq: bool,
    has_new_metric: bool,
    /// When its sequence number first came, and when the best route with that number did.
    first_heard: Time,
    best_heard: Time,
    /// The weighted average of the gap between those two.
    settling_time: Time,
    /// It is not advertised before this.
    settles_at: Time,
    /// When it is to prompt an incremental update, if ever.
    pub(super) prompts_at: Time,
}

/// What an advertised entry has done to the table.
pub(super) struct Change {
    /// The route is to prompt an update at this time.
    pub(super) prompts_at: Option<Time>,
    /// There was no route before, and there is now.
    pub(super) is_found: bool,
}

/// Sequence numbers are compared in a circle.
pub(super) fn is_fresher(seq: u32, other: u32) -> bool {
    seq.wrapping_sub(other) as i32 > 0
}

impl Route {
    pub(super) fn entry(&self) -> Entry {
        self.entry
    }

    pub(super) fn next_hop(&self) -> Option<NodeId> {
        (self.entry.metric != INFINITY).then_some(self.next_hop)
    }

    pub(super) fn has_settled(&self, now: Time) -> bool {
        self.settles_at <= now
    }

    /// Whether it belongs in an incremental update.
    pub(super) fn is_news(&self, now: Time) -> bool {
        (self.has_new_seq || self.has_new_metric) && self.has_settled(now)
    }

    /// Notes that the neighbours have been told, `for_good` or for the time being.
    pub(super) fn note_advertised(&mut self, for_good: bool) {
        self.advertised_metric = self.entry.metric;
        self.has_new_seq = false;
        self.has_new_metric &= !for_good;
    }

    /// Has it advertised at once.
    fn announce(&mut self, now: Time) {
        (self.has_new_metric, self.settles_at, self.prompts_at) = (true, now, now);
    }

    fn take(&mut self, config: &Config, now: Time, from: NodeId, offer: Entry) -> Change {
        let (old, is_fresh) = (self.entry, is_fresher(offer.seq, self.entry.seq));
        if !is_fresh && (offer.seq != old.seq || offer.metric >= old.metric) {
            // A neighbour that has lost an older route can use this one.
            let can_help = offer.metric == INFINITY && old.metric != INFINITY;
            if can_help {
                self.announce(now);
            }
            return Change { prompts_at: can_help.then_some(now), is_found: false };
        }
        if is_fresh {
            let weight = config.params.settling_weight;
            self.settling_time = self.settling_time.scaled(weight)
                + (self.best_heard - self.first_heard).scaled(1.0 - weight);
            (self.first_heard, self.has_new_seq) = (now, true);
        }
        (self.entry, self.next_hop, self.best_heard) = (offer, from, now);
        self.has_new_metric = offer.metric != self.advertised_metric;

        let breaks_or_heals = old.metric == INFINITY || offer.metric == INFINITY;
        self.settles_at = if breaks_or_heals {
            now
        } else if config.rules.every_route_settles {
            now + self.settling_time * 2
        } else if offer.metric > self.advertised_metric {
            // A wait as long as the interval would be renewed for ever.
            now + (self.settling_time * 2).min(config.params.update_interval.scaled(0.5))
        } else {
            now
        };
        let prompts = self.has_new_metric && !(is_fresh && config.rules.fresher_routes_wait);
        if prompts {
            self.prompts_at = self.settles_at;
        }
        Change {
            prompts_at: prompts.then_some(self.settles_at),
            is_found: old.metric == INFINITY && offer.metric != INFINITY,
        }
    }
}

/// Routes to other nodes, in order of address.
#[derive(Clone, Default)]
pub(super) struct Table(Vec<Route>);

impl Table {
    fn find(&self, destination: NodeId) -> Result<usize, usize> {
        // Where nodes are numbered from 0 and all are known, a route lies at its own number, or
        // just before it if this node's number is lower.
        for guess in [destination.0 as usize, (destination.0 as usize).wrapping_sub(1)] {
            if self.0.get(guess).is_some_and(|route| route.entry.destination == destination) {
                return Ok(guess);
            }
        }
        self.0.binary_search_by_key(&destination, |route| route.entry.destination)
    }

    pub(super) fn get(&self, destination: NodeId) -> Option<&Route> {
        self.find(destination).ok().map(|place| &self.0[place])
    }

    pub(super) fn routes(&self) -> impl ExactSizeIterator<Item = &Route> {
        self.0.iter()
    }

    pub(super) fn routes_mut(&mut self) -> impl Iterator<Item = &mut Route> {
        self.0.iter_mut()
    }

    /// Considers an entry that the neighbour `from` has advertised.
    pub(super) fn hear(
        &mut self,
        config: &Config,
        now: Time,
        from: NodeId,
        heard: Entry,
    ) -> Change {
        let offer = Entry { metric: heard.metric.saturating_add(1), ..heard };
        let place = match self.find(offer.destination) {
            Ok(place) => return self.0[place].take(config, now, from, offer),
            Err(place) => place,
        };
        let (is_found, settling_time) =
            (offer.metric != INFINITY, config.params.initial_settling_time);
        let settles = is_found && config.rules.every_route_settles;
        let settles_at = if settles { now + settling_time * 2 } else { now };
        let route = Route {
            entry: offer,
            next_hop: from,
            advertised_metric: INFINITY,
            has_new_seq: false,
            has_new_metric: is_found,
            first_heard: now,
            best_heard: now,
            settling_time,
            settles_at,
            prompts_at: if is_found { settles_at } else { Time::NEVER },
        };
        self.0.insert(place, route);
        Change { prompts_at: is_found.then_some(settles_at), is_found }
    }

    /// Breaks every route, and keeps only what stops the node from taking one that leads through itself.
    pub(super) fn lose_all(&mut self) {
        for route in &mut self.0 {
            route.entry.seq |= 1;
            (route.entry.metric, route.settles_at, route.prompts_at) =
                (INFINITY, Time::ZERO, Time::NEVER);
        }
    }

    /// Breaks every route through `neighbour`, and tells whether there was one.
    pub(super) fn lose_neighbour(&mut self, now: Time, neighbour: NodeId) -> bool {
        let mut has_broken = false;
        for route in self.0.iter_mut().filter(|route| route.next_hop() == Some(neighbour)) {
            route.entry.metric = INFINITY;
            route.entry.seq = route.entry.seq.wrapping_add(1);
            route.announce(now);
            has_broken = true;
        }
        has_broken
    }
}
