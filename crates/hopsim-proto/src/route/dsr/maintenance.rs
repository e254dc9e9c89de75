//! Broken links, route errors and salvage (sections 8.3.4 and 8.3.6).

use hopsim_base::{NodeId, Time};

use super::packet::{
    Body, DsrPacket, Errors, Route, RouteError, Routed, Unrouted, has_loop, joined,
};
use super::{Cx, Discovery, Dsr};
use crate::toolkit::Addressed;
use crate::{Failure, Loss};

/// The most errors in one packet, as in ns-2.
const MAX_ERRORS: usize = 3;
/// Errors about errors could multiply without end on a link with no queue to overflow.
const ERRORS_A_SECOND: u32 = 100;

impl<D: Discovery> Dsr<D> {
    /// Deals with a packet that the link layer did not get to `neighbour`.
    pub(super) fn take_back(
        &mut self,
        cx: &mut Cx<'_, D>,
        neighbour: NodeId,
        packet: DsrPacket<D>,
        why: Failure,
    ) {
        if why.is_break() {
            self.strategy.forget(cx, neighbour);
            if let Some(delay) = self.strategy.retry_delay(cx, neighbour) {
                return match packet {
                    DsrPacket::Flooded(packet) => self.strategy.undelivered(cx, neighbour, packet),
                    packet => cx.transmit_after(delay, Some(neighbour), packet),
                };
            }
            self.cut(cx.id(), [cx.id(), neighbour]);
            // Some links hand back a whole queue as failed, which is still one break.
            let this = Some((cx.now(), neighbour));
            if std::mem::replace(&mut self.last_break, this) != this {
                self.told.clear();
            }
            cx.recall(neighbour);
        }
        let Routed { id, source, path, at, salvage, body, .. } = match packet {
            DsrPacket::Routed(packet) => packet,
            DsrPacket::Flowing(packet) => match self.flows.expand(cx.now(), &packet) {
                Some(packet) => packet,
                None => return cx.lose(&packet.message, Loss::LinkBreak),
            },
            DsrPacket::Flooded(packet) => return self.strategy.undelivered(cx, neighbour, packet),
        };
        let is_told = self.told.contains(&path[0])
            || (self.config.rules.tells_one_source && why == Failure::Recalled);
        let lost = if let Body::Error(lost) = &body { &lost[..] } else { &[] };
        if !is_told
            && lost.len() < MAX_ERRORS
            && (lost.is_empty() || self.errors.admit(cx.now(), ERRORS_A_SECOND).is_ok())
        {
            self.told.push(path[0]);
            let error = RouteError { from: cx.id(), to: neighbour, destination: path[0], salvage };
            if at == 1 && !self.config.rules.spreads_only_fresh_errors {
                self.last_error = Some((cx.now(), error));
            }
            let errors = std::iter::once(error).chain(lost.iter().copied()).collect();
            self.send_back(cx, Time::ZERO, &path[..at - 1], Body::Error(errors));
        }
        let (salvages_all, destination) =
            (self.config.rules.salvages_everything, path[path.len() - 1]);
        let is_own = source == cx.id() && at == 1 && salvage == 0;
        let goes_on = match body {
            Body::Data(_) => true,
            // The broken link may be one of those that it offers. ns-2 checks that only in one case.
            Body::Reply(_) => {
                salvages_all
                    && (is_own
                        || why == Failure::Recalled
                        || self.cache.peek(destination, cx.now()).is_none())
            }
            // ns-2 salvages an error even though it has just sent a copy back.
            Body::Error(_) => salvages_all || at == 1 || is_told,
        };
        if goes_on {
            let packet = Unrouted { id, source, destination, salvage, body };
            match is_own && (packet.message().is_some() || salvages_all) {
                true => self.dispatch_or_search(cx, packet),
                false => self.salvage(cx, packet, path.split_at(at)),
            }
        }
    }

    /// Takes the first of `errors`, and sends any others on to whom they are for (section 8.3.5).
    pub(super) fn take_errors(&mut self, cx: &mut Cx<'_, D>, errors: &[RouteError]) {
        self.last_error = errors.first().map(|&error| (cx.now(), error));
        self.reported = self.last_error;
        if let Some(place) = errors.iter().skip(1).position(|error| error.destination != cx.id()) {
            let rest = Errors::from_slice(&errors[place + 1..]);
            let (source, destination) = (cx.id(), rest[0].destination);
            self.last_id = self.last_id.wrapping_add(1);
            self.reroute(
                cx,
                Unrouted {
                    id: self.last_id,
                    source,
                    destination,
                    salvage: 0,
                    body: Body::Error(rest),
                },
            );
        }
    }

    /// Finds another way for a packet whose route is split at the break.
    fn salvage(
        &mut self,
        cx: &mut Cx<'_, D>,
        mut packet: Unrouted,
        (behind, ahead): (&[NodeId], &[NodeId]),
    ) {
        packet.salvage += 1;
        if packet.salvage > self.config.params.max_salvage {
            packet.lose(cx, Loss::LinkBreak);
        } else if let Some(route) = self.patch(behind, ahead) {
            self.send_along(cx, Time::ZERO, &route, packet);
        } else {
            self.reroute(cx, packet);
        }
    }

    /// Sends another node's packet by a route from the cache. ns-2 asks the neighbours for one.
    pub(super) fn reroute(&mut self, cx: &mut Cx<'_, D>, packet: Unrouted) {
        if self.config.rules.salvages_everything {
            self.dispatch_or_search(cx, packet);
        } else if let Err(packet) = self.dispatch(cx, packet, Time::ZERO) {
            packet.lose(cx, Loss::LinkBreak);
        }
    }

    /// A way from the core's beacons to a node `ahead`, and on from there as before.
    ///
    /// Sivakumar, Sinha and Bharghavan, 2003, section 4.1.
    fn patch(&self, behind: &[NodeId], ahead: &[NodeId]) -> Option<Route> {
        let backbone = self.strategy.backbone()?;
        let routes = (0..ahead.len()).filter_map(|place| {
            Some(joined(&[&backbone.path_to(ahead[place])?, &ahead[place + 1..]]))
        });
        let is_sound = |route: &Route| {
            route.len() <= self.config.max_hops() && !has_loop(&joined(&[behind, route]))
        };
        routes.filter(is_sound).min_by_key(|route| route.len())
    }
}
