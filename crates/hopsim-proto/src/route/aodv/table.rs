//! The route table (RFC 3561, sections 6.1 and 6.2).
//!
//! Routes stay free of loops because, for one destination, a node's sequence number never falls,
//! and a route it has advertised is only replaced by a fresher or a shorter one. Every change to
//! a route is in this file, to keep that so. Only ns-2's way of repairing breaks the rule.

use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::packet::Seq;
use super::preset::noticed_at;
use crate::KnownRoute;

pub(super) type NodeList = SmallVec<[NodeId; 4]>;

#[derive(Clone, Debug)]
pub(super) struct Route {
    next_hop: NodeId,
    hops: u32,
    /// The least that a new route must have. `None` if no number was ever heard.
    seq: Option<Seq>,
    state: State,
    /// When an active route expires, or when an invalid one stopped being of use.
    until: Time,
    /// Its length when it last ended other than for a repair, or 0.
    hops_when_lost: u16,
    pub(super) precursors: NodeList,
    /// What the destination has asked this node for, while no reply has gone back to it.
    pub(super) wants: NodeList,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    /// Learnt with its sequence number, so it may be offered to others.
    ValidSeq,
    /// To a neighbour that was merely heard.
    Heard,
    /// Broken and of no use for data, yet still offered to others.
    UnderRepair,
    Invalid,
}

/// A route as a request, a reply or a hello offers it.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    pub(super) next_hop: NodeId,
    pub(super) hops: u32,
    pub(super) seq: Seq,
    pub(super) until: Time,
}

impl Route {
    pub(super) fn next_hop(&self) -> NodeId {
        self.next_hop
    }

    /// For an invalid route, the last length it had.
    pub(super) fn hops(&self) -> u32 {
        self.hops
    }

    pub(super) fn hops_when_lost(&self) -> Option<u32> {
        (self.hops_when_lost > 0).then_some(self.hops_when_lost.into())
    }

    pub(super) fn seq(&self) -> Option<Seq> {
        self.seq
    }

    pub(super) fn is_active(&self) -> bool {
        matches!(self.state, State::ValidSeq | State::Heard)
    }

    pub(super) fn is_under_repair(&self) -> bool {
        self.state == State::UnderRepair
    }

    /// Whether it still has a next hop.
    pub(super) fn is_set(&self) -> bool {
        self.state != State::Invalid
    }

    fn has_valid_seq(&self) -> bool {
        matches!(self.state, State::ValidSeq | State::UnderRepair)
    }

    pub(super) fn put_under_repair(&mut self) {
        self.state = State::UnderRepair;
    }

    pub(super) fn end_repair(&mut self) {
        if self.is_under_repair() {
            (self.state, self.hops_when_lost) = (State::Invalid, self.hops as u16);
        }
    }

    pub(super) fn expire_at(&mut self, time: Time) {
        self.until = time;
    }

    /// The route as this node may offer it to others.
    pub(super) fn advertisable(&self) -> Option<Offer> {
        let seq = self.seq.filter(|_| self.has_valid_seq())?;
        Some(Offer { next_hop: self.next_hop, hops: self.hops, seq, until: self.until })
    }

    /// Puts off the route's expiry, or the deletion of an invalid one.
    pub(super) fn keep_until(&mut self, until: Time) {
        self.until = self.until.max(until);
    }

    /// Notes that `neighbour` may send by this route.
    pub(super) fn add_precursor(&mut self, neighbour: NodeId) {
        if !self.precursors.contains(&neighbour) {
            self.precursors.push(neighbour);
        }
    }

    /// Ends the route. Its number rises past what others learnt from it, and to `reported`.
    pub(super) fn invalidate(&mut self, now: Time, reported: Option<Seq>) {
        self.suspend(now);
        self.seq = self.seq.map(|seq| seq.latest(reported.unwrap_or(seq)));
        self.hops_when_lost = self.hops as u16;
    }

    /// Ends the route in order to repair it.
    pub(super) fn suspend(&mut self, now: Time) {
        if self.has_valid_seq() {
            self.seq = self.seq.map(Seq::next);
        }
        self.state = State::Invalid;
        self.until = now;
    }

    /// Routes expire when next looked at, which saves a timer for each.
    #[inline]
    fn settle(&mut self, now: Time, lifetimes: &Lifetimes) {
        if self.until <= now {
            self.expire(now, lifetimes);
        }
    }

    fn expire(&mut self, now: Time, lifetimes: &Lifetimes) {
        if lifetimes.is_alive(self, now) {
            return;
        }
        if self.is_active() {
            self.invalidate(self.until, None);
            self.precursors.clear();
            self.wants.clear();
        }
        if self.until + lifetimes.delete_period <= now {
            *self = Self::unknown(now);
        }
    }

    fn unknown(now: Time) -> Self {
        let (next_hop, precursors, wants) = Default::default();
        Self {
            next_hop,
            hops: 0,
            seq: None,
            state: State::Invalid,
            until: now,
            hops_when_lost: 0,
            precursors,
            wants,
        }
    }

    fn is_unknown(&self) -> bool {
        self.hops == 0
    }
}

#[derive(Clone)]
pub(super) struct Table {
    routes: FxHashMap<NodeId, Route>,
    lifetimes: Lifetimes,
}

#[derive(Clone)]
struct Lifetimes {
    delete_period: Time,
    sweep: Option<Time>,
}

impl Lifetimes {
    #[inline]
    fn is_alive(&self, route: &Route, now: Time) -> bool {
        route.is_active() && noticed_at(route.until, self.sweep) > now || route.is_under_repair()
    }
}

impl Table {
    pub(super) fn listing(&self, now: Time) -> impl Iterator<Item = KnownRoute> {
        let active =
            self.routes.iter().filter(move |(_, route)| route.is_active() && route.until > now);
        active.map(|(&destination, route)| KnownRoute {
            destination,
            next_hop: route.next_hop,
            hops: route.hops,
        })
    }

    pub(super) fn new(delete_period: Time, sweep: Option<Time>) -> Self {
        Self { routes: FxHashMap::default(), lifetimes: Lifetimes { delete_period, sweep } }
    }

    /// The entry for `destination`, active or not.
    #[inline]
    pub(super) fn get(&mut self, destination: NodeId, now: Time) -> Option<&mut Route> {
        let route = self.routes.get_mut(&destination)?;
        route.settle(now, &self.lifetimes);
        (!route.is_unknown()).then_some(route)
    }

    #[inline]
    pub(super) fn active(&mut self, destination: NodeId, now: Time) -> Option<&mut Route> {
        self.get(destination, now).filter(|route| route.is_active())
    }

    /// Keeps an invalid entry from deletion, since a neighbour's route may still lead here.
    ///
    /// Without its sequence number, this node could take that neighbour's route and close a loop.
    pub(super) fn remember(&mut self, destination: NodeId, now: Time) {
        if let Some(route) = self.get(destination, now) {
            route.keep_until(now);
        }
    }

    /// The destinations whose active routes lead through `neighbour`, in order.
    pub(super) fn through(&self, neighbour: NodeId, now: Time) -> Vec<NodeId> {
        let uses =
            |route: &Route| route.next_hop == neighbour && self.lifetimes.is_alive(route, now);
        let mut found: Vec<_> =
            self.routes.iter().filter(|(_, route)| uses(route)).map(|(id, _)| *id).collect();
        found.sort_unstable();
        found
    }

    /// Takes `offer` if it is fresher than the present route, or as fresh and better.
    pub(super) fn offer(&mut self, destination: NodeId, offer: Offer, now: Time) -> bool {
        let route = self.entry(destination, now);
        let better = match route.seq {
            None => true,
            Some(seq) if seq == offer.seq => !route.has_valid_seq() || offer.hops < route.hops,
            Some(seq) => offer.seq.is_after(seq),
        };
        if better {
            // Others may rely on the lifetime they were told, so it is never cut short.
            route.until =
                if route.is_active() { route.until.max(offer.until) } else { offer.until };
            (route.next_hop, route.hops) = (offer.next_hop, offer.hops);
            (route.seq, route.state) = (Some(offer.seq), State::ValidSeq);
        }
        better
    }

    /// Lets any offer replace the route to `destination`.
    pub(super) fn forget_seq(&mut self, destination: NodeId) {
        self.routes.entry(destination).and_modify(|route| route.seq = None);
    }

    /// Makes the route to a `neighbour` that was just heard a direct one.
    pub(super) fn heard(&mut self, neighbour: NodeId, until: Time, now: Time) {
        let route = self.entry(neighbour, now);
        if !route.is_active() {
            route.state = State::Heard;
        }
        (route.next_hop, route.hops) = (neighbour, 1);
        route.keep_until(until);
    }

    #[inline]
    fn entry(&mut self, destination: NodeId, now: Time) -> &mut Route {
        if self.routes.len() == self.routes.capacity() {
            self.sweep(now);
        }
        let route = self.routes.entry(destination).or_insert_with(|| Route::unknown(now));
        route.settle(now, &self.lifetimes);
        route
    }

    /// Frees deleted entries before the table would have to grow.
    #[cold]
    fn sweep(&mut self, now: Time) {
        self.routes.retain(|_, route| {
            route.until + self.lifetimes.delete_period > now && !route.is_unknown()
        });
        self.routes.reserve(self.routes.len() / 2 + 1);
    }
}
