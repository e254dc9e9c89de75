//! Finding disjoint paths: requests, and the replies to them.

use hopsim_base::{NodeId, Time};
use smallvec::SmallVec;

use super::params::Disjoint;
use super::table::{Path, Verdict};
use super::{Aomdv, Cx};
use crate::relay::{CopyOf, Hop, Reception};
use crate::route::aodv::Discovery;
use crate::route::aodv::packet::{AodvPacket, PathTag, Payload, Reply, Request, Seq};
use crate::toolkit::BroadcastId;
use crate::{Conduct, Loss};

/// For each reply to one request that a node has sent: the next hops back and onward.
pub(super) type Answered = SmallVec<[[NodeId; 2]; 3]>;

impl<D: Discovery> Aomdv<D> {
    /// Looks for a route to `destination`, for which a message has been buffered.
    pub(super) fn search(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        if self.searches.get(destination).is_none() {
            let last_hops =
                self.table.get(destination, cx.now()).and_then(|route| route.last_hops());
            self.searches.begin(destination, self.config.aodv.first_ttl(last_hops), None);
        }
        self.continue_search(cx, destination);
    }

    /// Takes the search's next step, if that is due.
    pub(super) fn continue_search(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        let (now, config) = (cx.now(), &self.config.aodv);
        let Some(search) = self.searches.due(destination, now) else { return };
        if search.is_exhausted(config) {
            for message in self.buffer.take(cx, |message| message.destination == Some(destination))
            {
                cx.lose(&message, Loss::NoRoute);
            }
            return self.searches.give_up(cx, config, destination);
        }
        if !self.buffer.wants(cx, destination) {
            return self.searches.abandon(destination);
        }
        self.searches.request(cx, config, destination, |cx, scope| {
            // Two, not one: other nodes add one to their copy when its route ends.
            cx.advance_number(&mut self.seq.0, 2);
            let request = Request {
                destination,
                destination_seq: self.table.get(destination, now).and_then(|route| route.seq()),
                origin_seq: self.seq,
                destination_only: false,
                gratuitous: false,
                first_hop: None,
            };
            self.strategy.originate(cx, Payload::Request(request), scope);
        });
    }

    /// Ends any search for `destination` if it has a path now, and sends what was waiting.
    #[inline]
    pub(super) fn found(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        if !self.searches.is_empty()
            && let Some(hops) =
                self.table.active(destination, cx.now()).map(|route| route.paths()[0].hops)
            && self.searches.finish(&self.config.aodv, destination, cx.now(), hops).is_some()
        {
            self.strategy.answered(destination);
            let gap = if self.config.rules.releases_at_once {
                Time::ZERO
            } else {
                self.config.aodv.jitter
            };
            let waiting = self.buffer.take(cx, |message| message.destination == Some(destination));
            for (message, place) in waiting.into_iter().zip(0..) {
                if let Err(message) = self.forward(cx, message, gap * place) {
                    cx.lose(&message, Loss::NoRoute);
                }
            }
        }
    }

    /// Every copy may show another way back, though only the first is relayed.
    #[inline]
    pub(super) fn receive_request(
        &mut self,
        cx: &mut Cx<'_, D>,
        hop: Hop,
        copy: &CopyOf<D>,
        request: &Request,
    ) {
        let (now, origin, reception) =
            (cx.now(), copy.key.origin, self.strategy.hear(cx, hop, copy));
        if reception == Reception::Ignored || origin == cx.id() {
            return;
        }
        if self.config.aodv.is_real
            && reception == Reception::First
            && self.table.active(origin, now).is_none()
        {
            // A real node's number goes back when its store is lost, and its request is new even so.
            self.table.forget(origin);
        }
        let way_back = Path {
            next_hop: hop.from,
            last_hop: request.first_hop.unwrap_or(cx.id()),
            hops: copy.hops,
            until: now + self.config.aodv.reverse_route_life(copy.hops),
        };
        let route = self.table.entry(origin, now);
        let is_overtaken = route.seq().is_some_and(|seq| seq.is_after(request.origin_seq));
        let verdict = route.offer(&self.config, request.origin_seq, way_back);
        // A source may search for two destinations at once, and the later request's way serves both.
        let is_first = reception == Reception::First;
        let serves_anyway = is_first && is_overtaken && !self.config.rules.may_starve_searches;
        if verdict == Verdict::Refused && !serves_anyway {
            return;
        }
        self.found(cx, origin);
        if request.destination == cx.id() {
            return self.answer_as_destination(cx, copy.key, request, way_back, verdict);
        }
        let known = self.table.get(request.destination, now);
        let known_seq = known.as_ref().and_then(|route| route.seq());
        let is_fresh = |seq: Seq| request.destination_seq.is_none_or(|asked| !asked.is_after(seq));
        // A node that has restarted would be sent back to itself.
        let leads_on =
            |path: &Path| path.next_hop != hop.from || self.config.rules.may_starve_searches;
        let can_answer = known.is_some_and(|route| route.paths().iter().any(leads_on))
            && known_seq.is_some_and(is_fresh);
        match self.conduct {
            Conduct::AttractsRoutes if is_first => {
                self.forge_reply(cx, hop.from, copy.key, request)
            }
            Conduct::AttractsRoutes | Conduct::AvoidsRoutes => {}
            Conduct::Honest if can_answer => {
                if verdict == Verdict::Taken || serves_anyway {
                    self.offer_path(cx, copy.key, request.destination, Some(hop.from), None);
                }
            }
            Conduct::Honest if is_first => {
                if !is_overtaken {
                    self.table.entry(origin, now).advertise_at_most(copy.hops);
                }
                let destination_seq =
                    request.destination_seq.into_iter().chain(known_seq).reduce(Seq::latest);
                let onward = Request {
                    destination_seq,
                    first_hop: Some(way_back.last_hop),
                    ..request.clone()
                };
                self.strategy.relay(cx, hop.from, copy, Payload::Request(onward));
            }
            Conduct::Honest => {}
        }
    }

    /// Copies that came by one first hop may still have parted since, so each neighbour's is answered.
    fn answer_as_destination(
        &mut self,
        cx: &mut Cx<'_, D>,
        key: BroadcastId,
        request: &Request,
        way_back: Path,
        verdict: Verdict,
    ) {
        let (now, from) = (cx.now(), way_back.next_hop);
        let is_no_longer =
            |path: &Path| path.last_hop == way_back.last_hop && way_back.hops <= path.hops;
        if verdict == Verdict::Overlaps
            && !self.table.entry(key.origin, now).paths().iter().any(is_no_longer)
        {
            return;
        }
        let answered = self.answered.renew(now, key, now + self.config.aodv.path_discovery_time());
        if answered.len() >= self.config.params.max_paths.into()
            && !self.config.rules.answers_every_copy
        {
            return;
        }
        let is_first_answer = answered.is_empty();
        answered.push([from, cx.id()]);
        if let Some(asked) = request.destination_seq.filter(|asked| asked.is_after(self.seq)) {
            self.seq = asked.next();
        } else if is_first_answer && !self.config.rules.may_starve_searches {
            // Under the old number, relays that have advertised a shorter path would refuse the reply.
            self.seq = self.seq.next().next();
        }
        self.seq.0 = self.seq.0.wrapping_add(self.seq.0 % 2);
        cx.env.number_used(self.seq.0);
        let own = Path { next_hop: cx.id(), last_hop: from, hops: 0, until: self.path_expiry(now) };
        reply(cx, from, key, (cx.id(), self.seq), own);
    }

    fn forge_reply(&self, cx: &mut Cx<'_, D>, to: NodeId, key: BroadcastId, request: &Request) {
        let seq = request.forged_seq();
        let until = self.path_expiry(cx.now());
        let forged = Path { next_hop: request.destination, last_hop: cx.id(), hops: 1, until };
        reply(cx, to, key, (request.destination, seq), forged);
    }

    /// Joins a way back to the source of the request `key` with a path to its `destination`, unless
    /// no pair is left that is disjoint from those joined before. Either may be given.
    fn offer_path(
        &mut self,
        cx: &mut Cx<'_, D>,
        key: BroadcastId,
        destination: NodeId,
        back: Option<NodeId>,
        onward: Option<NodeId>,
    ) -> Option<()> {
        let (now, until) = (cx.now(), self.path_expiry(cx.now()));
        let answered = self.answered.renew(now, key, now + self.config.aodv.path_discovery_time());
        if self.config.params.disjoint == Disjoint::Node && !answered.is_empty() {
            return None;
        }
        let is_free = |hop: NodeId| !answered.as_flattened().contains(&hop);
        let ways_back = self.table.active(key.origin, now);
        let mut ways = ways_back.iter().flat_map(|route| route.paths()).map(|path| path.next_hop);
        let back = back
            .or_else(|| ways.find(|&hop| is_free(hop) && Some(hop) != onward))
            .filter(|&hop| is_free(hop))?;
        let route = self.table.active(destination, now)?;
        let fits =
            |path: &&Path| is_free(path.next_hop) && onward.is_none_or(|hop| hop == path.next_hop);
        let path = *route.paths().iter().filter(fits).min_by_key(|path| path.next_hop == back)?;
        answered.push([back, path.next_hop]);
        route.has_users = true;
        reply(cx, back, key, (destination, route.seq()?), Path { hops: route.advertise(), ..path });
        self.table.active(key.origin, now)?.renew(back, until);
        Some(())
    }

    pub(super) fn receive_reply(&mut self, cx: &mut Cx<'_, D>, from: NodeId, reply: &Reply) {
        let (destination, origin, now) = (reply.destination, reply.origin, cx.now());
        let Some(tag) = reply.path.filter(|_| destination != cx.id()) else { return };
        let path = Path {
            next_hop: from,
            last_hop: tag.last_hop,
            hops: reply.hops + 1,
            until: now + reply.lifetime,
        };
        let verdict =
            self.table.entry(destination, now).offer(&self.config, reply.destination_seq, path);
        self.found(cx, destination);
        if origin == cx.id() {
            return;
        }
        let key = BroadcastId { origin, number: tag.request };
        if verdict == Verdict::Taken {
            self.offer_path(cx, key, destination, None, Some(from));
        } else if !self.config.rules.may_starve_searches && self.answered.get(now, &key).is_none() {
            // The source has had no answer from here yet, and any path is better than none.
            self.offer_path(cx, key, destination, None, None);
        }
    }
}

/// Tells the neighbour `to` of a `path`, in answer to the request `key`.
fn reply<D: Discovery>(
    cx: &mut Cx<'_, D>,
    to: NodeId,
    key: BroadcastId,
    (destination, destination_seq): (NodeId, Seq),
    path: Path,
) {
    let reply = Reply {
        destination,
        destination_seq,
        origin: key.origin,
        hops: path.hops,
        // The wire format counts whole milliseconds.
        lifetime: Time::from_millis((path.until - cx.now()).as_nanos() / 1_000_000),
        wants_ack: false,
        domains: None,
        path: Some(PathTag { request: key.number, last_hop: path.last_hop }),
    };
    cx.unicast(to, AodvPacket::Reply(reply));
}
