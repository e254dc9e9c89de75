//! Looking for a route: rings, retries and rate limits (sections 6.3, 6.4 and 6.12).

use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;

use super::packet::{Payload, Request, Seq};
use super::params::{Config, ns2};
use super::{Aodv, Cx, Discovery, Timer};
use crate::relay::Scope;
use crate::toolkit::{ExpiringMap, RateLimit};
use crate::{Counter, Loss, Message};

/// Section 10's TIMEOUT_BUFFER and LOCAL_ADD_TTL.
const TIMEOUT_BUFFER: u32 = 2;
const LOCAL_ADD_TTL: u32 = 2;

#[derive(Clone, Default)]
pub(super) struct Searches {
    open: FxHashMap<NodeId, Search>,
    /// Routes that hellos showed to be broken, and until when a message may start their repair.
    repairable: ExpiringMap<NodeId, ()>,
    requests: RateLimit,
    /// For ns-2's waits: the time per hop of the last three searches for each destination.
    hop_times: FxHashMap<NodeId, [Time; 3]>,
}

#[derive(Clone)]
struct Search {
    /// The TTL of the next request.
    ttl: u32,
    /// Network-wide requests sent so far.
    wide_requests: u32,
    asked_at: Option<Time>,
    /// Nothing more is done before this.
    due: Time,
    /// For a local repair, the length of the route that broke.
    repairs: Option<u32>,
}

impl Searches {
    pub(super) fn is_repairing(&self, destination: NodeId) -> bool {
        self.open.get(&destination).is_some_and(|search| search.repairs.is_some())
    }

    pub(super) fn mark_repairable(&mut self, destination: NodeId, now: Time, until: Time) {
        self.repairable.insert(now, destination, until, ());
    }

    pub(super) fn take_repairable(&mut self, destination: NodeId, now: Time) -> bool {
        self.repairable.remove(now, &destination).is_some()
    }

    fn begin(&mut self, destination: NodeId, ttl: u32, repairs: Option<u32>) {
        let search = Search { ttl, wide_requests: 0, asked_at: None, due: Time::ZERO, repairs };
        self.open.insert(destination, search);
    }

    /// How long to wait for a reply, once `wide_requests` counts the request just sent.
    fn wait(&self, config: &Config, destination: NodeId, ttl: u32, wide_requests: u32) -> Time {
        let hop_time = config.params.node_traversal_time;
        if config.like_ns2() {
            let known = self
                .hop_times
                .get(&destination)
                .into_iter()
                .flatten()
                .filter(|time| **time > Time::ZERO);
            let (sum, count) =
                known.fold((Time::ZERO, 0), |(sum, count), time| (sum + *time, count + 1));
            let hop_time = if count > 0 { sum.scaled(1.0 / f64::from(count)) } else { hop_time };
            return (hop_time * 2 * ttl * wide_requests.max(1)).min(ns2::MAX_WAIT);
        }
        match wide_requests {
            0 => hop_time * 2 * (ttl + TIMEOUT_BUFFER),
            _ => config.net_traversal_time * 2_u32.saturating_pow(wide_requests - 1),
        }
    }
}

impl Config {
    /// The TTL after a ring of `ttl` has found nothing.
    fn widen(&self, ttl: u32) -> u32 {
        match ttl + u32::from(self.params.ttl_increment) {
            wider if wider <= self.params.ttl_threshold.into() => wider,
            _ => self.params.net_diameter.into(),
        }
    }

    fn first_ttl(&self, last_hops: Option<u32>) -> u32 {
        match last_hops {
            None => self.params.ttl_start.into(),
            Some(hops) if self.like_ns2() => self.widen(hops),
            Some(hops) => hops + u32::from(self.params.ttl_increment),
        }
    }
}

impl<D: Discovery> Aodv<D> {
    /// Looks for a route to `destination`, for which a message has been buffered.
    pub(super) fn search(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        if !self.searches.open.contains_key(&destination) {
            let last_hops = self.table.get(destination, cx.now()).map(|route| route.hops());
            // A core broadcast is too cheap for rings to pay.
            let wide = self.strategy.backbone().map(|_| self.config.params.net_diameter.into());
            self.searches.begin(
                destination,
                wide.unwrap_or(self.config.first_ttl(last_hops)),
                None,
            );
        }
        self.continue_search(cx, destination);
    }

    /// Looks for a way round a break in the route to `destination`, holding `message` meanwhile.
    pub(super) fn repair(&mut self, cx: &mut Cx<'_, D>, destination: NodeId, message: Message) {
        let Some(route) = self.table.get(destination, cx.now()) else {
            return cx.lose(&message, Loss::NoRoute);
        };
        route.suspend(cx.now());
        let hops = route.hops();
        let ttl = match self.config.like_ns2() {
            // ns-2 goes by the last route that it lost, so a first repair is network-wide.
            true => self.config.first_ttl(route.hops_when_lost()),
            false => hops.max(message.hops / 2) + LOCAL_ADD_TTL,
        };
        self.hold(cx, message);
        self.searches.begin(destination, ttl, Some(hops));
        self.continue_search(cx, destination);
    }

    /// Takes the search's next step, if that is due.
    pub(super) fn continue_search(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        let Some(search) =
            self.searches.open.get_mut(&destination).filter(|search| search.due <= cx.now())
        else {
            return;
        };
        let exhausted = search.wide_requests > self.config.params.rreq_retries.into();
        if search.asked_at.is_some() && !self.config.like_ns2() && search.repairs.take().is_some() {
            // The repair has failed. The node's own messages get a full search.
            let own = cx.id();
            self.drop_buffered(cx, destination, |source| source != own);
            self.report_unreachable(cx, &[destination], Time::ZERO);
        }
        if exhausted {
            self.drop_buffered(cx, destination, |_| true);
            if self.config.like_ns2() {
                self.searches.begin(destination, self.config.params.net_diameter.into(), None);
                return self.wait_until(cx, destination, cx.now() + ns2::MAX_WAIT);
            }
        }
        if !self.buffer.wants(cx, destination) {
            self.searches.open.remove(&destination);
        } else if let Err(allowed) =
            self.searches.requests.admit(cx.now(), self.config.params.rreq_ratelimit)
        {
            self.wait_until(cx, destination, allowed);
        } else {
            self.ask(cx, destination);
        }
    }

    fn ask(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        let Some(search) = self.searches.open.get_mut(&destination) else { return };
        let (now, params) = (cx.now(), &self.config.params);
        let ttl = search.ttl.min(params.net_diameter.into());
        let is_wide = ttl == u32::from(params.net_diameter);
        search.wide_requests += u32::from(is_wide);
        search.ttl = self.config.widen(ttl);
        search.asked_at = Some(now);
        let wide_requests = search.wide_requests;
        // ns-2 repairs with the broken route's own number, so the nodes upstream answer too.
        let understate = u32::from(self.config.like_ns2() && search.repairs.is_some());
        let due = now + self.searches.wait(&self.config, destination, ttl, wide_requests);

        // Two, not one: other nodes add one to their copy when its route expires or breaks.
        cx.advance_number(&mut self.seq.0, 2);
        let request = Request {
            destination,
            destination_seq: self.table.get(destination, now).and_then(|route| {
                route.keep_until(now);
                route.seq().map(|seq| Seq(seq.0.wrapping_sub(understate)))
            }),
            origin_seq: self.seq,
            destination_only: params.destination_only,
            gratuitous: params.gratuitous_reply,
        };
        let scope =
            Scope { hop_limit: ttl, is_small_ring: !is_wide && ttl <= params.ttl_threshold.into() };
        cx.count(Counter::Request);
        if is_wide {
            cx.count(Counter::WideRequest);
        }
        self.strategy.originate(cx, Payload::Request(request), scope);
        self.wait_until(cx, destination, due);
    }

    fn wait_until(&mut self, cx: &mut Cx<'_, D>, destination: NodeId, due: Time) {
        self.searches.open.entry(destination).and_modify(|search| search.due = due);
        let grain = if self.config.like_ns2() { ns2::SWEEP.as_nanos() } else { 1 };
        let wake =
            due.as_nanos().checked_next_multiple_of(grain).map_or(Time::NEVER, Time::from_nanos);
        cx.wake_at(wake, Timer::Search(destination));
    }

    fn drop_buffered(
        &mut self,
        cx: &mut Cx<'_, D>,
        destination: NodeId,
        from: impl Fn(NodeId) -> bool,
    ) {
        let doomed = self
            .buffer
            .take(cx, |message| message.destination == Some(destination) && from(message.source));
        doomed.iter().for_each(|message| cx.lose(message, Loss::NoRoute));
    }

    /// Ends any search for `destination` if it has a route now, and sends what was waiting.
    #[inline]
    pub(super) fn found(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        if !self.searches.open.is_empty() {
            self.finish_search(cx, destination);
        }
    }

    fn finish_search(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        let Some(hops) = self.table.active(destination, cx.now()).map(|route| route.hops()) else {
            return;
        };
        let Some(search) = self.searches.open.remove(&destination) else { return };
        self.strategy.answered(destination);
        if self.config.like_ns2() {
            if let Some(asked_at) = search.asked_at {
                let recent = self.searches.hop_times.entry(destination).or_default();
                recent.rotate_right(1);
                recent[0] = (cx.now() - asked_at).scaled(1.0 / f64::from(hops));
            }
        } else if search.repairs.is_some_and(|before| hops > before) {
            self.report_longer(cx, &[destination], Time::ZERO);
        }
        let waiting = self.buffer.take(cx, |message| message.destination == Some(destination));
        for (message, place) in waiting.into_iter().zip(0..) {
            if let Err(message) = self.forward(cx, message, self.config.jitter * place) {
                cx.lose(&message, Loss::NoRoute);
            }
        }
    }
}
