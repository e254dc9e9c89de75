//! The route table, with several paths to each destination.
//!
//! Paths stay free of loops by the paper's rule. For one sequence number a node advertises one hop
//! count, which is at least that of each of its paths, and takes paths only from neighbours that
//! advertise less. Every change to a route is in this file, to keep that so.

use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::params::Config;
use crate::KnownRoute;
use crate::route::aodv::packet::Seq;
use crate::route::aodv::preset::noticed_at;

#[derive(Clone, Copy, Debug)]
pub(super) struct Path {
    pub(super) next_hop: NodeId,
    /// The destination's neighbour. Paths that differ in both ends share no link.
    pub(super) last_hop: NodeId,
    pub(super) hops: u32,
    pub(super) until: Time,
}

#[derive(Clone, Default)]
pub(super) struct Route {
    seq: Option<Seq>,
    /// The highest number that an error has given.
    reported_seq: Option<Seq>,
    advertised_hops: Option<u32>,
    /// Oldest first.
    paths: SmallVec<[Path; 3]>,
    /// The length of its longest path when it last gained one.
    last_hops: Option<u32>,
    /// Whether others may send by it, so that its loss must be reported.
    pub(super) has_users: bool,
}

/// What has become of a path that was offered.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    /// It is new, or the route had it already.
    Taken,
    /// It is disjoint, but the route has enough.
    Surplus,
    /// It shares an end with a path that the route has.
    Overlaps,
    /// It is stale or too long, or could close a loop.
    Refused,
}

impl Route {
    pub(super) fn seq(&self) -> Option<Seq> {
        self.seq
    }

    pub(super) fn last_hops(&self) -> Option<u32> {
        self.last_hops
    }

    pub(super) fn paths(&self) -> &[Path] {
        &self.paths
    }

    /// The path that data takes.
    pub(super) fn primary(&mut self, config: &Config) -> Option<&mut Path> {
        match config.rules.uses_oldest_path {
            true => self.paths.first_mut(),
            false => self.paths.iter_mut().min_by_key(|path| path.hops),
        }
    }

    pub(super) fn renew(&mut self, next_hop: NodeId, until: Time) {
        for path in self.paths.iter_mut().filter(|path| path.next_hop == next_hop) {
            path.until = path.until.max(until);
        }
    }

    /// The hop count that the node tells others, which from now on is fixed.
    pub(super) fn advertise(&mut self) -> u32 {
        *self
            .advertised_hops
            .get_or_insert(self.paths.iter().map(|path| path.hops).max().unwrap_or(0))
    }

    /// Notes that the node tells others of so many `hops`, as a request that it relays does.
    pub(super) fn advertise_at_most(&mut self, hops: u32) {
        self.paths.retain(|path| path.hops <= hops);
        self.advertised_hops = Some(self.advertised_hops.map_or(hops, |known| known.min(hops)));
    }

    pub(super) fn offer(&mut self, config: &Config, seq: Seq, path: Path) -> Verdict {
        if self.seq.is_none_or(|known| seq.is_after(known)) {
            (self.seq, self.advertised_hops) = (Some(seq), None);
            self.paths.clear();
        } else if self.seq != Some(seq) || self.advertised_hops.is_some_and(|own| own < path.hops) {
            return Verdict::Refused;
        }
        let shares_end =
            |known: &&mut Path| known.next_hop == path.next_hop || known.last_hop == path.last_hop;
        if let Some(known) = self.paths.iter_mut().find(shares_end) {
            if (known.next_hop, known.last_hop) != (path.next_hop, path.last_hop) {
                return Verdict::Overlaps;
            }
            known.until = known.until.max(path.until);
            return Verdict::Taken;
        }
        if self
            .paths
            .iter()
            .any(|known| path.hops > known.hops + u32::from(config.params.max_extra_hops))
        {
            return Verdict::Refused;
        }
        if self.paths.len() >= config.params.max_paths.into() {
            return Verdict::Surplus;
        }
        self.paths.push(path);
        self.last_hops = self.paths.iter().map(|path| path.hops).max();
        Verdict::Taken
    }

    /// Removes the path through `neighbour`, of which an error may have `reported` a number.
    /// Tells whether that was the last.
    pub(super) fn remove(&mut self, neighbour: NodeId, reported: Option<Seq>) -> bool {
        let Some(place) = self.paths.iter().position(|path| path.next_hop == neighbour) else {
            return false;
        };
        self.paths.remove(place);
        self.reported_seq = self.reported_seq.into_iter().chain(reported).reduce(Seq::latest);
        if self.paths.is_empty() {
            self.end();
        }
        self.paths.is_empty()
    }

    /// Its number rises past what others learnt from it.
    fn end(&mut self) {
        self.seq = self.seq.map(Seq::next).into_iter().chain(self.reported_seq).reduce(Seq::latest);
        self.advertised_hops = None;
    }

    /// Paths expire when next looked at, which saves a timer for each.
    #[inline]
    fn settle(&mut self, now: Time, sweep: Option<Time>) {
        if self.paths.iter().any(|path| path.until <= now) {
            self.paths.retain(|path| now < noticed_at(path.until, sweep));
            if self.paths.is_empty() {
                self.end();
            }
        }
    }
}

#[derive(Clone)]
pub(super) struct Table {
    routes: FxHashMap<NodeId, Route>,
    sweep: Option<Time>,
}

impl Table {
    pub(super) fn new(config: &Config) -> Self {
        Self { routes: FxHashMap::default(), sweep: config.rules.search.sweep }
    }

    /// The entry for `destination`, with or without paths.
    #[inline]
    pub(super) fn get(&mut self, destination: NodeId, now: Time) -> Option<&mut Route> {
        let route = self.routes.get_mut(&destination)?;
        route.settle(now, self.sweep);
        Some(route)
    }

    #[inline]
    pub(super) fn active(&mut self, destination: NodeId, now: Time) -> Option<&mut Route> {
        self.get(destination, now).filter(|route| !route.paths.is_empty())
    }

    #[inline]
    pub(super) fn entry(&mut self, destination: NodeId, now: Time) -> &mut Route {
        let route = self.routes.entry(destination).or_default();
        route.settle(now, self.sweep);
        route
    }

    /// Lets any path replace those to `destination`.
    pub(super) fn forget(&mut self, destination: NodeId) {
        self.routes.remove(&destination);
    }

    /// Every path, in no particular order.
    pub(super) fn listing(&self, now: Time) -> impl Iterator<Item = KnownRoute> {
        self.routes.iter().flat_map(move |(&destination, route)| {
            let alive =
                route.paths.iter().filter(move |path| now < noticed_at(path.until, self.sweep));
            alive.map(move |path| KnownRoute::new(destination, path.next_hop, path.hops))
        })
    }
}
