//! The timing of a node's searches for routes: rings, retries and rate limits (sections 6.3 and 6.4).
//! AOMDV uses it too.

use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;

use super::params::Config;
use super::preset::noticed_at;
use crate::relay::Scope;
use crate::toolkit::RateLimit;
use crate::{Context, Counter, Protocol};

/// Section 10's TIMEOUT_BUFFER.
const TIMEOUT_BUFFER: u32 = 2;

#[derive(Clone, Default)]
pub(crate) struct Searches {
    open: FxHashMap<NodeId, Search>,
    requests: RateLimit,
    /// For measured waits: the time per hop of the last three searches for each destination.
    hop_times: FxHashMap<NodeId, [Time; 3]>,
}

#[derive(Clone)]
pub(crate) struct Search {
    /// The TTL of the next request.
    ttl: u32,
    /// Network-wide requests sent so far.
    wide_requests: u32,
    pub(super) asked_at: Option<Time>,
    /// Nothing more is done before this.
    due: Time,
    /// For a local repair, the length of the route that broke.
    pub(super) repairs: Option<u32>,
}

/// The next step of the search for this destination may be due.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SearchTimer(pub(crate) NodeId);

/// A protocol that has [`Searches`] in it.
pub(crate) trait Host: Protocol<Timer: From<SearchTimer>> {}

impl<P: Protocol<Timer: From<SearchTimer>>> Host for P {}

impl Config {
    /// The TTL after a ring of `ttl` has found nothing.
    fn widen(&self, ttl: u32) -> u32 {
        match ttl + u32::from(self.params.ttl_increment) {
            wider if wider <= self.params.ttl_threshold.into() => wider,
            _ => self.params.net_diameter.into(),
        }
    }

    pub(crate) fn first_ttl(&self, last_hops: Option<u32>) -> u32 {
        match last_hops {
            None => self.params.ttl_start.into(),
            Some(hops) if self.search.widens_first_ring => self.widen(hops),
            Some(hops) => hops + u32::from(self.params.ttl_increment),
        }
    }
}

impl Search {
    pub(crate) fn is_exhausted(&self, config: &Config) -> bool {
        self.wide_requests > config.params.rreq_retries.into()
    }
}

impl Searches {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    pub(crate) fn get(&self, destination: NodeId) -> Option<&Search> {
        self.open.get(&destination)
    }

    /// The search for `destination`, if its next step is due.
    pub(crate) fn due(&mut self, destination: NodeId, now: Time) -> Option<&mut Search> {
        self.open.get_mut(&destination).filter(|search| search.due <= now)
    }

    pub(crate) fn begin(&mut self, destination: NodeId, ttl: u32, repairs: Option<u32>) {
        let search = Search { ttl, wide_requests: 0, asked_at: None, due: Time::ZERO, repairs };
        self.open.insert(destination, search);
    }

    pub(crate) fn abandon(&mut self, destination: NodeId) {
        self.open.remove(&destination);
    }

    /// Ends a search that is exhausted, after any silence that the rules ask for.
    pub(crate) fn give_up(
        &mut self,
        cx: &mut Context<'_, impl Host>,
        config: &Config,
        destination: NodeId,
    ) {
        self.abandon(destination);
        if let Some(silence) = config.search.measured_wait_limit {
            self.begin(destination, config.params.net_diameter.into(), None);
            self.wait_until(cx, config, destination, cx.now() + silence);
        }
    }

    /// Ends a search that has found a route of so many `hops`.
    pub(crate) fn finish(
        &mut self,
        config: &Config,
        destination: NodeId,
        now: Time,
        hops: u32,
    ) -> Option<Search> {
        let search = self.open.remove(&destination)?;
        if let Some(asked_at) =
            search.asked_at.filter(|_| config.search.measured_wait_limit.is_some())
        {
            let recent = self.hop_times.entry(destination).or_default();
            recent.rotate_right(1);
            recent[0] = (now - asked_at).scaled(1.0 / f64::from(hops));
        }
        Some(search)
    }

    /// Counts a request and has `ask` send it, unless the rate limit puts it off.
    pub(crate) fn request<H: Host>(
        &mut self,
        cx: &mut Context<'_, H>,
        config: &Config,
        destination: NodeId,
        ask: impl FnOnce(&mut Context<'_, H>, Scope),
    ) {
        let (now, params) = (cx.now(), &config.params);
        if let Err(allowed) = self.requests.admit(now, params.rreq_ratelimit) {
            return self.wait_until(cx, config, destination, allowed);
        }
        let Some(search) = self.open.get_mut(&destination) else { return };
        let ttl = search.ttl.min(params.net_diameter.into());
        let is_wide = ttl == u32::from(params.net_diameter);
        search.wide_requests += u32::from(is_wide);
        (search.ttl, search.asked_at) = (config.widen(ttl), Some(now));
        let wide_requests = search.wide_requests;
        cx.tally(Counter::Request);
        if is_wide {
            cx.tally(Counter::WideRequest);
        }
        ask(
            cx,
            Scope { hop_limit: ttl, is_small_ring: !is_wide && ttl <= params.ttl_threshold.into() },
        );
        let due = now + self.wait(config, destination, ttl, wide_requests);
        self.wait_until(cx, config, destination, due);
    }

    /// How long to wait for a reply, once `wide_requests` counts the request just sent.
    fn wait(&self, config: &Config, destination: NodeId, ttl: u32, wide_requests: u32) -> Time {
        let hop_time = config.params.node_traversal_time;
        if let Some(limit) = config.search.measured_wait_limit {
            let known = self
                .hop_times
                .get(&destination)
                .into_iter()
                .flatten()
                .filter(|time| **time > Time::ZERO);
            let (sum, count) =
                known.fold((Time::ZERO, 0), |(sum, count), time| (sum + *time, count + 1));
            let hop_time = if count > 0 { sum.scaled(1.0 / f64::from(count)) } else { hop_time };
            return (hop_time * 2 * ttl * wide_requests.max(1)).min(limit);
        }
        match wide_requests {
            0 => hop_time * 2 * (ttl + TIMEOUT_BUFFER),
            _ => config.net_traversal_time * 2_u32.saturating_pow(wide_requests - 1),
        }
    }

    fn wait_until(
        &mut self,
        cx: &mut Context<'_, impl Host>,
        config: &Config,
        destination: NodeId,
        due: Time,
    ) {
        self.open.entry(destination).and_modify(|search| search.due = due);
        cx.wake_at(noticed_at(due, config.search.sweep), SearchTimer(destination).into());
    }
}
