//! Looking for a route: neighbours first, then everyone, with backoff (section 8.2.1).

use hopsim_base::{NodeId, Time};

use super::packet::{Payload, Request, Route, Unrouted};
use super::{Cx, Discovery, Dsr, Timer};
use crate::relay::Scope;
use crate::toolkit::Addressed;
use crate::{Counter, Loss};

/// ns-2 puts an error on a request only while it is this fresh.
const NS2_ERROR_LIFE: Time = Time::from_secs(1);

/// It polls its buffer after one to two times this.
const NS2_POLL: Time = Time::from_millis(30);

#[derive(Clone, Default)]
pub(super) struct Search {
    /// Rounds that have gone unanswered.
    rounds: u32,
    has_asked_neighbours: bool,
    /// Nothing more is sent before this.
    due: Time,
    /// When the buffer is next polled, under ns-2's rules.
    poll: Time,
}

impl<D: Discovery> Dsr<D> {
    pub(super) fn dispatch_or_search(&mut self, cx: &mut Cx<'_, D>, packet: Unrouted) {
        if let Err(packet) = self.dispatch(cx, packet, Time::ZERO) {
            let (params, target) = (&self.config.params, packet.destination);
            self.buffer.push(cx, packet, params.buffer_messages, params.buffer_timeout);
            let unanswered = &mut self.unanswered;
            self.searches
                .entry(target)
                .or_insert_with(|| unanswered.remove(&target).unwrap_or_default());
            self.continue_search(cx, target);
        }
    }

    /// Takes the search's next step, if that is due.
    pub(super) fn continue_search(&mut self, cx: &mut Cx<'_, D>, target: NodeId) {
        let Some(search) = self.searches.get_mut(&target) else { return };
        let (is_due, is_poll) =
            (search.due <= cx.now(), self.config.rules.polls_buffer && search.poll <= cx.now());
        if is_poll {
            search.poll = cx.now() + NS2_POLL + cx.rng().time_below(NS2_POLL);
            cx.wake_at(search.poll, Timer::Search(target));
        }
        if (is_due || is_poll)
            && (self.find_route(cx.now(), target, false).is_some()
                || !self.buffer.wants(cx, target))
        {
            return self.finish_search(cx, target, Time::ZERO);
        } else if !is_due {
            return;
        }
        let (params, own) = (&self.config.params, cx.id());
        let is_source =
            self.buffer.items().any(|packet| packet.destination == target && packet.source == own);
        let Some(search) = self.searches.get_mut(&target) else { return };
        if search.rounds > params.max_request_retries.into() {
            return self.finish_search(cx, target, Time::ZERO);
        }
        // The core's beacons have answered for the neighbours already.
        let has_ring =
            params.nonprop_request_timeout > Time::ZERO && self.strategy.backbone().is_none();
        let is_refused =
            self.config.rules.keeps_backoff && search.rounds > 0 && !search.has_asked_neighbours;
        let doomed = is_refused
            .then(|| self.buffer.take_oldest(target, |packet| packet.source != own))
            .flatten();
        let is_ring = has_ring && !search.has_asked_neighbours && doomed.is_none();
        let wait = if is_ring {
            search.has_asked_neighbours = true;
            params.nonprop_request_timeout
        } else {
            let power = search.rounds + u32::from(self.config.rules.polls_buffer);
            search.rounds += 1;
            search.has_asked_neighbours = !self.config.rules.polls_buffer;
            (params.request_period * u32::from(params.backoff).saturating_pow(power))
                .min(params.max_request_period)
        };
        search.due = cx.now() + wait;
        if !self.config.rules.polls_buffer {
            cx.wake_at(search.due, Timer::Search(target));
        }
        if let Some(packet) = doomed {
            packet.lose(cx, Loss::NoRoute);
        } else if is_ring || is_source {
            // A relay that holds another's message asks its neighbours and no one else.
            self.ask(cx, target, is_ring);
        }
    }

    fn ask(&mut self, cx: &mut Cx<'_, D>, target: NodeId, is_ring: bool) {
        let is_fresh = |(time, _): &_| {
            !self.config.rules.spreads_only_fresh_errors || cx.now() < *time + NS2_ERROR_LIFE
        };
        let error = self.last_error.filter(is_fresh).map(|(_, error)| error);
        self.last_error.take_if(|_| !is_ring);
        let hop_limit = if is_ring { 1 } else { self.config.max_hops() as u32 };
        let request = Payload::Request(Request { target, record: Route::new(), error });
        cx.tally(Counter::Request);
        if !is_ring {
            cx.tally(Counter::WideRequest);
        }
        self.strategy.originate(cx, request, Scope { hop_limit, is_small_ring: is_ring });
    }

    /// Ends any search for a node of a `route` that has just been learnt.
    #[inline]
    pub(super) fn found(&mut self, cx: &mut Cx<'_, D>, route: &[NodeId]) {
        for &node in route {
            if self.searches.contains_key(&node) {
                self.strategy.answered(node);
                self.finish_search(cx, node, self.config.release_gap);
            }
        }
    }

    /// Sends what was waiting for `target`, `gap` apart, or loses it if there is still no route.
    fn finish_search(&mut self, cx: &mut Cx<'_, D>, target: NodeId, gap: Time) {
        if let Some(search) =
            self.searches.remove(&target).filter(|_| self.config.rules.keeps_backoff)
        {
            self.unanswered.insert(target, Search { poll: Time::ZERO, ..search });
        }
        // The error has served, and would go on cutting a link that may have healed.
        self.last_error.take_if(|_| !self.config.rules.spreads_only_fresh_errors);
        let waiting = self.buffer.take(cx, |packet| packet.destination == target);
        for (packet, place) in waiting.into_iter().zip(0..) {
            if let Err(packet) = self.dispatch(cx, packet, gap * place) {
                packet.lose(cx, Loss::NoRoute);
            }
        }
    }
}
