//! What a node learns from the packets that pass it (sections 3.3.1 and 8.1.4).

use hopsim_base::NodeId;

use super::overheard::Overheard;
use super::packet::{Body, Routed, reversed};
use super::{Cx, Discovery, Dsr};

impl<D: Discovery> Dsr<D> {
    /// Tells whether this is the first of a packet's hops that the node overhears.
    #[inline]
    pub(super) fn note_overheard(&mut self, cx: &mut Cx<'_, D>, packet: &Routed) -> bool {
        let new = || Overheard::new(cx.id, self.config.nodes, cx.env);
        self.overheard.get_or_insert_with(new).insert(packet)
    }

    /// Learns from a packet that this node has received or overheard.
    pub(super) fn learn_from(&mut self, cx: &mut Cx<'_, D>, packet: &Routed) {
        let (own, heard) = (cx.id(), packet.at - 1);
        match &packet.body {
            Body::Data(message) => self.replies.hear_in_use(message, packet.path.len()),
            Body::Error(errors) => {
                errors.iter().for_each(|error| self.cut(own, [error.from, error.to]))
            }
            Body::Reply(route) if route[0] == own && packet.path[packet.at] == own => {
                if route.len() <= self.config.max_hops() + 1 && !route[1..].contains(&own) {
                    self.cache.adopt(&route[1..], cx.now());
                    self.found(cx, &route[1..]);
                    self.unanswered.remove(&route[route.len() - 1]);
                }
            }
            Body::Reply(_) => {}
        }
        if self.config.rules.learns_only_ahead {
            return self.learn_ahead(cx, packet);
        }
        match &packet.body {
            // The links that a reply has yet to cross are not known to work both ways.
            Body::Reply(route) => {
                if let Some(place) = route.iter().position(|&node| node == packet.path[heard]) {
                    self.learn_route(cx, &route[place..]);
                }
            }
            _ => {
                self.learn_route(cx, &packet.path[heard..]);
                self.learn_route(cx, &reversed(&packet.path[..=heard]));
            }
        }
    }

    #[inline]
    fn learn_ahead(&mut self, cx: &mut Cx<'_, D>, packet: &Routed) {
        let own = cx.id();
        if let Body::Reply(route) = &packet.body
            && packet.path[packet.at] != own
            && route.contains(&own)
        {
            self.learn_route(cx, route);
        }
        let start = if packet.path[..packet.at].contains(&own) { 0 } else { packet.at - 1 };
        self.learn_route(cx, &packet.path[start..]);
    }

    /// Learns a route that starts at a neighbour. If it passes this node, only the rest counts.
    pub(super) fn learn_route(&mut self, cx: &mut Cx<'_, D>, route: &[NodeId]) {
        let start = route.iter().rposition(|&node| node == cx.id()).map_or(0, |place| place + 1);
        let route = &route[start..route.len().min(start + self.config.max_hops())];
        if self.cache.notice(route, cx.now()) && !self.config.rules.polls_buffer {
            self.found(cx, route);
        }
    }
}
