//! Requests that arrive, and the replies of three kinds (sections 8.2.2 to 8.2.5 and 8.1.5).

use std::collections::VecDeque;

use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;

use super::packet::{Body, Payload, Request, Route, Routed, has_loop, joined, reversed};
use super::{Cx, Discovery, Dsr, Timer};
use crate::relay::{CopyOf, Hop, Reception};
use crate::{Conduct, Message};

/// Section 9's GratReplyHoldoff.
const GRATUITOUS_HOLDOFF: Time = Time::from_secs(1);
/// ns-2 remembers so many shortened routes.
const HELD_DOWN_ROUTES: usize = 10;

#[derive(Clone, Default)]
pub(super) struct Replies {
    /// Replies from the cache: when each is due, its route, and this node's place on that.
    held: Vec<(Time, Route, usize)>,
    /// The source and the sender of each packet lately answered with a shorter route.
    shortened: Vec<(Time, [NodeId; 2])>,
    /// Or else the last few routes that were shortened, each with the end of its hold-down.
    shortened_routes: VecDeque<(Time, Route)>,
    next_hold_down: Time,
    /// ns-2 knows a repeat by the highest number from its initiator.
    highest: FxHashMap<NodeId, u32>,
}

impl Replies {
    /// Whether a gratuitous reply may go about a packet with this source and sender.
    fn may_shorten_pair(&mut self, now: Time, pair: [NodeId; 2]) -> bool {
        self.shortened.retain(|(until, _)| now < *until);
        let is_new = self.shortened.iter().all(|(_, known)| *known != pair);
        self.shortened.extend(is_new.then_some((now + GRATUITOUS_HOLDOFF, pair)));
        is_new
    }

    /// The same for a whole `route`. In ns-2, a new route's hold-down runs from the last new one's reply.
    fn may_shorten_route(&mut self, now: Time, route: &Route) -> bool {
        if let Some((until, _)) = self.shortened_routes.iter_mut().find(|(_, known)| known == route)
        {
            let is_free = *until <= now;
            *until = if is_free { now + GRATUITOUS_HOLDOFF } else { *until };
            return is_free;
        }
        self.shortened_routes.truncate(HELD_DOWN_ROUTES - 1);
        let until = std::mem::replace(&mut self.next_hold_down, now + GRATUITOUS_HOLDOFF);
        self.shortened_routes.push_front((until, route.clone()));
        true
    }

    /// Drops the replies that are no better than a route of `length` on which `message` travels.
    #[inline]
    pub(super) fn hear_in_use(&mut self, message: &Message, length: usize) {
        if self.held.is_empty() {
            return;
        }
        self.held.retain(|(_, route, _)| {
            route[0] != message.source
                || route.last().copied() != message.destination
                || route.len() < length
        });
    }
}

impl<D: Discovery> Dsr<D> {
    pub(super) fn receive_request(
        &mut self,
        cx: &mut Cx<'_, D>,
        hop: Hop,
        copy: &CopyOf<D>,
        request: &Request,
    ) {
        let (own, origin) = (cx.id(), copy.key.origin);
        let is_target = request.target == own;
        let is_news = match self.strategy.hear(cx, hop, copy) {
            Reception::Ignored => false,
            Reception::Repeat => is_target,
            Reception::First if is_target || !self.config.rules.knows_only_highest_request => true,
            Reception::First => {
                let highest = self.replies.highest.entry(origin).or_default();
                std::mem::replace(highest, copy.key.number.max(*highest)) < copy.key.number
            }
        };
        if let Some(error) = request.error.filter(|_| self.config.rules.acts_on_every_error) {
            self.cut(own, [error.from, error.to]);
        }
        if !is_news
            || origin == own
            || request.record.contains(&own)
            || request.record.len() >= self.config.max_hops()
        {
            return;
        }
        if let Some(error) = request.error.filter(|_| !self.config.rules.acts_on_every_error) {
            self.cut(own, [error.from, error.to]);
        }
        let route = joined(&[&[origin], &request.record, &[own]]);
        let place = route.len() - 1;
        if !self.config.rules.learns_only_ahead || is_target {
            self.learn_route(cx, &reversed(&route[..place]));
        }
        if is_target {
            let delay = cx.rng().time_below(self.config.jitter);
            self.reply(cx, delay, route, place);
        } else if self.conduct != Conduct::Honest {
            let forged = joined(&[&route, &[request.target]]);
            let is_sound = place < self.config.max_hops() && !has_loop(&forged);
            if self.conduct == Conduct::AttractsRoutes && is_sound {
                self.reply(cx, Time::ZERO, forged, place);
            }
        } else if let Some(whole) = self.complete(cx.now(), &route, request.target) {
            self.hold_reply(cx, whole, place);
        } else if place < self.config.max_hops() {
            let onward = Request { record: Route::from_slice(&route[1..]), ..*request };
            self.strategy.relay(cx, hop.from, copy, Payload::Request(onward));
        }
    }

    /// `route` with a cached way on to `target`, if that gives a route that may be used.
    fn complete(&self, now: Time, route: &[NodeId], target: NodeId) -> Option<Route> {
        let rest = self.cache.peek(target, now).filter(|_| self.config.params.cached_replies)?;
        Some(joined(&[route, rest]))
            .filter(|whole| whole.len() <= self.config.max_hops() + 1 && !has_loop(whole))
    }

    /// Shorter routes go first, so that their use can silence the others.
    fn hold_reply(&mut self, cx: &mut Cx<'_, D>, route: Route, place: usize) {
        if self.config.reply_holdoff == Time::ZERO {
            return self.reply(cx, Time::ZERO, route, place);
        }
        let due =
            cx.now() + self.config.reply_holdoff.scaled((route.len() - 2) as f64 + cx.rng().unit());
        self.replies.held.push((due, route, place));
        cx.wake_at(due, Timer::Reply);
    }

    pub(super) fn send_held_replies(&mut self, cx: &mut Cx<'_, D>) {
        let due: Vec<_> = self.replies.held.extract_if(.., |(due, ..)| *due <= cx.now()).collect();
        due.into_iter().for_each(|(_, route, place)| self.reply(cx, Time::ZERO, route, place));
    }

    /// Sends `route` back to its first node, from this node's `place` on it.
    fn reply(&mut self, cx: &mut Cx<'_, D>, delay: Time, route: Route, place: usize) {
        self.send_back(cx, delay, &route[..place], Body::Reply(route.clone()));
    }

    /// Tells the source of an overheard packet that it can skip the nodes before this one.
    #[inline]
    pub(super) fn offer_shortcut(&mut self, cx: &mut Cx<'_, D>, packet: &Routed) {
        let Routed { path, at, body: Body::Data(_), .. } = packet else { return };
        let Some(skipped @ 1..) = path[*at..].iter().position(|&node| node == cx.id()) else {
            return;
        };
        if !self.config.params.gratuitous_reply || self.conduct == Conduct::AvoidsRoutes {
            return;
        }
        let is_allowed = match self.config.rules.shortens_each_route {
            true => self.replies.may_shorten_route(cx.now(), path),
            false => {
                packet.salvage == 0
                    && self.replies.may_shorten_pair(cx.now(), [path[0], path[at - 1]])
            }
        };
        if is_allowed {
            self.reply(cx, Time::ZERO, joined(&[&path[..*at], &path[at + skipped..]]), *at);
        }
    }
}
