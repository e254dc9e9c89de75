//! Requests and replies that arrive (sections 6.5 to 6.7).

use hopsim_base::{NodeId, Time};

use super::packet::{AodvPacket, Payload, Reply, Request};
use super::table::Offer;
use super::{Aodv, Cx, Discovery};
use crate::Conduct;
use crate::relay::{CopyOf, Hop, Reception};

/// Of one source's unanswered requests, a relay remembers so many.
const MAX_WANTS: usize = 64;

impl<D: Discovery> Aodv<D> {
    #[inline]
    pub(super) fn receive_request(
        &mut self,
        cx: &mut Cx<'_, D>,
        hop: Hop,
        copy: &CopyOf<D>,
        request: &Request,
    ) {
        let from = hop.from;
        if self.neighbours.is_blacklisted(from, cx.now()) {
            return;
        }
        let reception = self.strategy.hear(cx, hop, copy);
        if reception != Reception::Ignored {
            self.learn_neighbour(cx, from);
        }
        if reception == Reception::First {
            self.answer_or_relay(cx, from, copy, request);
        } else if self.strategy.backbone().is_some() && copy.key.origin != cx.id() {
            // A copy that is only overheard may show a shorter way back than the core's.
            self.note_way_back(cx.now(), from, copy, request);
            self.found(cx, copy.key.origin);
        }
    }

    /// Takes the route to a request's origin if it is the best yet. It tells how long that lasts.
    fn note_way_back(
        &mut self,
        now: Time,
        from: NodeId,
        copy: &CopyOf<D>,
        request: &Request,
    ) -> Time {
        let until = now + self.config.reverse_route_life(copy.hops);
        let way_back = Offer { next_hop: from, hops: copy.hops, seq: request.origin_seq, until };
        self.table.offer(copy.key.origin, way_back, now);
        until
    }

    fn answer_or_relay(
        &mut self,
        cx: &mut Cx<'_, D>,
        from: NodeId,
        copy: &CopyOf<D>,
        request: &Request,
    ) {
        let (now, origin) = (cx.now(), copy.key.origin);
        if self.config.is_real && self.table.active(origin, now).is_none() {
            // A real node's number goes back when its store is lost, and its request is new even so.
            self.table.forget_seq(origin);
        }
        let until = self.note_way_back(now, from, copy, request);
        // If a later request has overtaken this one, its route back serves for both.
        if let Some(way_back) = self.table.active(origin, now) {
            way_back.keep_until(until);
            if !self.config.rules.drops_needless_replies
                && !way_back.wants.contains(&request.destination)
            {
                way_back.wants.drain(..way_back.wants.len().saturating_sub(MAX_WANTS - 1));
                way_back.wants.push(request.destination);
            }
        } else if !self.config.rules.relays_without_way_back {
            return;
        }
        self.found(cx, origin);

        if request.destination == cx.id() {
            self.seq = self.seq.latest(request.destination_seq.unwrap_or(self.seq));
            if self.config.rules.reply_raises_seq {
                self.seq = self.seq.next().next();
            }
            cx.env.number_used(self.seq.0);
            let own = Offer {
                next_hop: cx.id(),
                hops: 0,
                seq: self.seq,
                until: now + self.config.my_route_timeout,
            };
            return self.reply(cx, origin, request.destination, own);
        }

        match self.conduct {
            Conduct::Honest => {}
            Conduct::AvoidsRoutes => return,
            Conduct::AttractsRoutes => {
                let seq = request.forged_seq();
                let until = now + self.config.my_route_timeout;
                let forged = Offer { next_hop: request.destination, hops: 1, seq, until };
                return self.reply(cx, origin, request.destination, forged);
            }
        }
        let route = self.table.get(request.destination, now);
        let known_seq = route.as_ref().and_then(|route| route.seq());
        let fresh = route.and_then(|route| route.advertisable()).filter(|offer| {
            !request.destination_only
                // A node that has restarted would be sent back to itself.
                && (offer.next_hop != from || self.config.rules.answers_next_hop)
                && request.destination_seq.is_none_or(|asked| !asked.is_after(offer.seq))
        });
        let Some(offer) = fresh else {
            let destination_seq =
                request.destination_seq.into_iter().chain(known_seq).reduce(|a, b| a.latest(b));
            let onward = Payload::Request(Request { destination_seq, ..request.clone() });
            return self.strategy.relay(cx, from, copy, onward);
        };
        self.reply(cx, origin, request.destination, offer);
        if let Some(route) = self.table.active(origin, now) {
            route.add_precursor(offer.next_hop);
            if let Some(way_back) = route.advertisable().filter(|_| request.gratuitous) {
                self.reply(cx, request.destination, origin, way_back);
            }
        }
    }

    /// Tells `origin` of this node's route to `destination`.
    fn reply(&mut self, cx: &mut Cx<'_, D>, origin: NodeId, destination: NodeId, route: Offer) {
        let now = cx.now();
        let Some(way_back) = self.table.active(origin, now) else { return };
        way_back.keep_until(now + self.config.params.active_route_timeout);
        way_back.wants.retain(|wanted| *wanted != destination);
        let upstream = way_back.next_hop();
        for used in [destination, route.next_hop] {
            if let Some(used) = self.table.active(used, now) {
                used.add_precursor(upstream);
            }
        }
        // The wire format counts whole milliseconds.
        let unit = if self.config.rules.rounds_lifetimes { 1_000_000_000 } else { 1_000_000 };
        let reply = Reply {
            destination,
            destination_seq: route.seq,
            origin,
            hops: route.hops,
            lifetime: Time::from_nanos((route.until - now).as_nanos() / unit * unit),
            wants_ack: self.config.reply_ack,
            domains: self.domains(now, destination),
            path: None,
        };
        cx.unicast(upstream, AodvPacket::Reply(reply));
        if self.config.reply_ack {
            self.expect_ack(cx, upstream);
        }
    }

    pub(super) fn receive_reply(&mut self, cx: &mut Cx<'_, D>, from: NodeId, reply: &Reply) {
        let Reply { destination, origin, .. } = *reply;
        let now = cx.now();
        if reply.wants_ack {
            cx.unicast(from, AodvPacket::ReplyAck);
        }
        if destination == cx.id() {
            return self.learn_neighbour(cx, from);
        }
        self.note_core_hint(cx, from, reply);
        let offer = Offer {
            next_hop: from,
            hops: reply.hops.saturating_add(1),
            seq: reply.destination_seq,
            until: now + reply.lifetime,
        };
        let taken = self.table.offer(destination, offer, now);
        if taken
            && self.config.rules.rounds_lifetimes
            && let Some(route) = self.table.active(destination, now)
        {
            route.expire_at(offer.until);
        }
        self.learn_neighbour(cx, from);
        self.found(cx, destination);
        self.table.remember(origin, now);

        // The RFC drops a reply that teaches this node nothing, which starves a second source
        // that asks for the same destination. Pass it on if that source has had no answer yet.
        let is_owed =
            self.table.active(origin, now).is_some_and(|route| route.wants.contains(&destination));
        if (taken || is_owed)
            && let Some(own) =
                self.table.active(destination, now).and_then(|route| route.advertisable())
        {
            self.reply(cx, origin, destination, own);
        }
    }

    /// Notes the direct route to the sender of a request or reply.
    #[inline]
    fn learn_neighbour(&mut self, cx: &mut Cx<'_, D>, neighbour: NodeId) {
        if !self.config.rules.keeps_only_asked_routes {
            self.table.heard(
                neighbour,
                cx.now() + self.config.params.active_route_timeout,
                cx.now(),
            );
            self.found(cx, neighbour);
        }
    }
}
