//! The route cache: whole paths from this node (section 4.1).

use hopsim_base::{NodeId, Time};

use super::packet::Route;
use super::params::Config;
use super::path_cache::PathCache;
use crate::KnownRoute;

/// Routes that a node relies on are kept apart, so that what it overhears cannot push them out.
#[derive(Clone)]
pub(super) struct Cache {
    primary: PathCache,
    secondary: PathCache,
    timeout: Time,
}

impl Cache {
    /// The way to each node of each path.
    pub(super) fn listing(&self, now: Time) -> impl Iterator<Item = KnownRoute> {
        let caches = [&self.primary, &self.secondary].into_iter();
        caches.flat_map(move |path_cache| path_cache.paths(now)).flat_map(|path| {
            path.iter().zip(1..).map(|(&destination, hops)| KnownRoute {
                destination,
                next_hop: path[0],
                hops,
            })
        })
    }

    pub(super) fn new(config: &Config) -> Self {
        let sizes = [config.params.primary_routes, config.params.secondary_routes];
        let [primary, secondary] =
            sizes.map(|size| PathCache::new(size, config.rules.keeps_duplicates));
        Self { primary, secondary, timeout: config.cache_timeout() }
    }

    /// Keeps a route that this node asked for.
    pub(super) fn adopt(&mut self, route: &[NodeId], now: Time) {
        self.primary.keep(route, now, now + self.timeout);
    }

    /// Keeps a route that it learnt in passing, and tells whether that is news.
    #[inline]
    pub(super) fn notice(&mut self, route: &[NodeId], now: Time) -> bool {
        self.secondary.keep(route, now, now + self.timeout)
    }

    /// The nodes after this one on the shortest known way to `target`.
    pub(super) fn peek(&self, target: NodeId, now: Time) -> Option<&[NodeId]> {
        let primary = self.primary.find(target, now, usize::MAX);
        self.secondary
            .find(target, now, primary.map_or(usize::MAX, |way| way.len() - 1))
            .or(primary)
    }

    /// The same for a route that is about to be used, and so is kept as a primary one.
    pub(super) fn take(&mut self, target: NodeId, now: Time) -> Option<Route> {
        let route = Route::from_slice(self.peek(target, now)?);
        self.adopt(&route, now);
        Some(route)
    }

    /// The same, but a secondary path moves over whole, and a primary one stays as it is.
    pub(super) fn take_whole(&mut self, target: NodeId, now: Time) -> Option<Route> {
        let primary = self.primary.find(target, now, usize::MAX);
        let most = primary.map_or(usize::MAX, |way| way.len() - 1);
        let Some(way) = self.secondary.find(target, now, most).map(Route::from_slice) else {
            return primary.map(Route::from_slice);
        };
        let whole = self.secondary.remove(&way, now)?;
        self.adopt(&whole, now);
        Some(way)
    }

    /// Ends every path where it crosses `link`: in its direction, or `either_way`.
    pub(super) fn cut(&mut self, own: NodeId, link: [NodeId; 2], either_way: bool) {
        self.primary.cut(own, link, either_way);
        self.secondary.cut(own, link, either_way);
    }
}
