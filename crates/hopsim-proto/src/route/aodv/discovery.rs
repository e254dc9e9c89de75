//! Looking for a route, and repairing one (sections 6.3 and 6.12).

use hopsim_base::{NodeId, Time};

use super::packet::{Payload, Request};
use super::{Aodv, Cx, Discovery, Timer};
use crate::{Loss, Message};

/// Section 10's LOCAL_ADD_TTL.
const LOCAL_ADD_TTL: u32 = 2;

impl<D: Discovery> Aodv<D> {
    /// Looks for a route to `destination`, for which a message has been buffered.
    pub(super) fn search(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        if self.searches.get(destination).is_none() {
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

    pub(super) fn is_repairing(&mut self, destination: NodeId, now: Time) -> bool {
        self.searches.get(destination).is_some_and(|search| search.repairs.is_some())
            || self.table.get(destination, now).is_some_and(|route| route.is_under_repair())
    }

    /// Looks for a way round a break in the route to `destination`, holding `message` meanwhile.
    pub(super) fn repair(&mut self, cx: &mut Cx<'_, D>, destination: NodeId, message: Message) {
        let now = cx.now();
        let Some(route) = self.table.get(destination, now) else {
            return cx.lose(&message, Loss::NoRoute);
        };
        let hops = route.hops();
        if !self.config.rules.repairs_in_silence {
            route.suspend(now);
            self.searches.begin(
                destination,
                hops.max(message.hops / 2) + LOCAL_ADD_TTL,
                Some(hops),
            );
        } else {
            route.put_under_repair();
            // It goes by the last route that it lost, so a first repair is network-wide.
            let ttl = self.config.first_ttl(route.hops_when_lost().map(|lost| lost.max(hops)));
            if self.searches.get(destination).is_none() {
                self.searches.begin(destination, ttl, None);
            }
            let wait = self.config.params.node_traversal_time * 2 * ttl;
            cx.wake_at(now * 2 + wait, Timer::Repair(destination));
        }
        self.hold(cx, message);
        self.continue_search(cx, destination);
    }

    /// Takes the search's next step, if that is due.
    pub(super) fn continue_search(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        let Some(search) = self.searches.due(destination, cx.now()) else { return };
        let is_exhausted = search.is_exhausted(&self.config);
        if search.asked_at.is_some() && search.repairs.take().is_some() {
            // The repair has failed. The node's own messages get a full search.
            let own = cx.id();
            self.drop_buffered(cx, destination, |source| source != own);
            self.report_unreachable(cx, &[destination], Time::ZERO);
        }
        if is_exhausted {
            self.drop_buffered(cx, destination, |_| true);
            self.searches.give_up(cx, &self.config, destination);
        } else if self.buffer.wants(cx, destination) {
            self.ask(cx, destination);
        } else {
            self.searches.abandon(destination);
        }
    }

    fn ask(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        let (now, params) = (cx.now(), &self.config.params);
        self.searches.request(cx, &self.config, destination, |cx, scope| {
            // Two, not one: other nodes add one to their copy when its route expires or breaks.
            cx.advance_number(&mut self.seq.0, 2);
            let request = Request {
                destination,
                destination_seq: self.table.get(destination, now).and_then(|route| {
                    route.keep_until(now);
                    route.seq()
                }),
                origin_seq: self.seq,
                destination_only: params.destination_only,
                gratuitous: params.gratuitous_reply,
                first_hop: None,
            };
            self.strategy.originate(cx, Payload::Request(request), scope);
        });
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
        if !self.searches.is_empty() {
            self.finish_search(cx, destination);
        }
    }

    fn finish_search(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        let Some(hops) = self.table.active(destination, cx.now()).map(|route| route.hops()) else {
            return;
        };
        let Some(search) = self.searches.finish(&self.config, destination, cx.now(), hops) else {
            return;
        };
        self.strategy.answered(destination);
        if search.repairs.is_some_and(|before| hops > before) {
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
