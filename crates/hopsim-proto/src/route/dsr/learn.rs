//! What a node learns from the packets that pass it (sections 3.3.1 and 8.1.4).

use hopsim_base::NodeId;

use super::packet::{Body, Routed, reversed};
use super::{Cx, Discovery, Dsr};

/// The packets that a node has lately overheard. A newer one may take an older one's place.
#[derive(Clone, Default)]
pub(super) struct Overheard(Vec<u64>);

impl Overheard {
    const PLACES: usize = 512;

    /// Notes `packet`, and tells whether it is new.
    #[inline]
    pub(super) fn insert(&mut self, packet: &Routed) -> bool {
        let name = match &packet.body {
            Body::Data(message) => !message.id.0,
            _ => u64::from(packet.source.0) << 16 | u64::from(packet.id),
        };
        if self.0.is_empty() {
            self.0 = vec![0; Self::PLACES];
        }
        let place = (name as usize).wrapping_add(packet.source.index() * 61) % Self::PLACES;
        std::mem::replace(&mut self.0[place], name) != name
    }
}

impl<D: Discovery> Dsr<D> {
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
