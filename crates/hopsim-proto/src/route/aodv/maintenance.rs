//! Broken links and route errors (sections 6.11 and 6.12).

use hopsim_base::{NodeId, Time};

use super::packet::{AodvPacket, MAX_UNREACHABLE, RouteError, Unreachable};
use super::table::NodeList;
use super::{Aodv, Cx, Discovery};
use crate::{Failure, Loss, Message};

impl<D: Discovery> Aodv<D> {
    /// Deals with a packet that the link layer did not get to `neighbour`.
    pub(super) fn take_back(
        &mut self,
        cx: &mut Cx<'_, D>,
        neighbour: NodeId,
        packet: AodvPacket<D>,
        why: Failure,
    ) {
        let drops_data = self.config.rules.break_drops_data;
        let is_break = why.is_break() && !self.config.uses_hellos();
        if why.is_break() {
            self.strategy.forget(cx, neighbour);
            if let Some(delay) = self.strategy.retry_delay(cx, neighbour) {
                return match packet {
                    AodvPacket::Flooded(packet) => self.strategy.undelivered(cx, neighbour, packet),
                    packet => cx.transmit_after(delay, Some(neighbour), packet),
                };
            }
        }
        let AodvPacket::Data(message) = packet else {
            match packet {
                AodvPacket::Reply(_) if is_break => self.blacklist(cx, neighbour),
                AodvPacket::Flooded(packet) => self.strategy.undelivered(cx, neighbour, packet),
                AodvPacket::Salvaged(salvaged) => {
                    self.carry_salvaged(cx, salvaged, Loss::LinkBreak)
                }
                _ => {}
            }
            if is_break && !drops_data {
                self.lose_link(cx, neighbour);
            }
            return;
        };
        if is_break && let Some(destination) = self.repairable(cx, neighbour, &message) {
            self.repair(cx, destination, message);
            if !self.config.rules.repairs_in_silence {
                self.lose_link(cx, neighbour);
            }
            return;
        }
        if is_break {
            self.lose_link(cx, neighbour);
        }
        // Without a break, the route would lead straight back to the same neighbour.
        let retry = !drops_data && (is_break || why == Failure::Recalled);
        let outcome = if retry { self.route(cx, message) } else { Err(message) };
        match outcome {
            // Salvaging the whole queue behind it would feed the jam that often causes a break.
            Err(message) if why.is_break() => self.salvage(cx, message, Loss::LinkBreak),
            Err(message) => cx.lose(&message, Loss::LinkBreak),
            Ok(()) => {}
        }
    }

    /// The destination of `message`, if this node should mend its route.
    fn repairable(
        &mut self,
        cx: &Cx<'_, D>,
        neighbour: NodeId,
        message: &Message,
    ) -> Option<NodeId> {
        let destination = message.destination.filter(|_| self.config.params.local_repair)?;
        let route = self.table.get(destination, cx.now()).filter(|route| route.is_set())?;
        let is_near = match self.config.rules.repairs_in_silence {
            true => route.hops() < message.hops,
            false => route.next_hop() == neighbour && route.hops() <= self.config.max_repair_ttl(),
        };
        (is_near && message.source != cx.id()).then_some(destination)
    }

    /// Deals with a neighbour that has fallen silent, when no message is at hand.
    ///
    /// Routes that may be repaired end without an error, and wait for their next message.
    pub(super) fn lose_silent_link(&mut self, cx: &mut Cx<'_, D>, neighbour: NodeId) {
        let (now, config) = (cx.now(), &self.config);
        for destination in self.table.through(neighbour, now) {
            if let Some(route) = self.table.get(destination, now)
                && config.params.local_repair
                && route.hops() <= config.max_repair_ttl()
            {
                route.suspend(now);
                self.repairable.insert(
                    now,
                    destination,
                    now + config.params.active_route_timeout,
                    (),
                );
            }
        }
        self.strategy.forget(cx, neighbour);
        self.lose_link(cx, neighbour);
    }

    /// Ends a route that is too long to be of use, so that its users look for another.
    pub(super) fn abandon_route(&mut self, cx: &mut Cx<'_, D>, destination: NodeId) {
        if let Some(route) = self.table.active(destination, cx.now()) {
            route.invalidate(cx.now(), None);
            self.report_unreachable(cx, &[destination], Time::ZERO);
        }
    }

    /// Ends every route through `neighbour`, and says so upstream.
    pub(super) fn lose_link(&mut self, cx: &mut Cx<'_, D>, neighbour: NodeId) {
        let now = cx.now();
        let lost = self.table.through(neighbour, now);
        for &destination in &lost {
            if let Some(route) = self.table.get(destination, now) {
                route.invalidate(now, None);
            }
        }
        cx.recall(neighbour);
        if self.config.rules.break_raises_seq {
            cx.advance_number(&mut self.seq.0, 2);
        }
        let (unreachable, precursors) =
            self.list(&lost, now, self.config.rules.broadcasts_errors, true);
        self.send_error(cx, RouteError { unreachable, no_delete: false }, &precursors, Time::ZERO);
    }

    /// Tells `upstream`, which has just sent a message for `destination`, that there is no route.
    pub(super) fn report_no_route(
        &mut self,
        cx: &mut Cx<'_, D>,
        upstream: NodeId,
        destination: NodeId,
    ) {
        let now = cx.now();
        self.table.remember(destination, now);
        let seq =
            self.table.get(destination, now).and_then(|route| route.seq()).unwrap_or_default();
        let unreachable = Unreachable::from_slice(&[(destination, seq)]);
        self.send_error(cx, RouteError { unreachable, no_delete: false }, &[upstream], Time::ZERO);
    }

    /// Tells the users of these invalid routes that they are gone.
    pub(super) fn report_unreachable(
        &mut self,
        cx: &mut Cx<'_, D>,
        destinations: &[NodeId],
        delay: Time,
    ) {
        let (unreachable, precursors) = self.list(destinations, cx.now(), false, true);
        self.send_error(cx, RouteError { unreachable, no_delete: false }, &precursors, delay);
    }

    /// Tells the users of these routes that a repair has made them longer.
    pub(super) fn report_longer(
        &mut self,
        cx: &mut Cx<'_, D>,
        destinations: &[NodeId],
        delay: Time,
    ) {
        let (unreachable, precursors) = self.list(destinations, cx.now(), false, false);
        self.send_error(cx, RouteError { unreachable, no_delete: true }, &precursors, delay);
    }

    pub(super) fn receive_error(&mut self, cx: &mut Cx<'_, D>, from: NodeId, error: &RouteError) {
        let now = cx.now();
        let mut affected = NodeList::new();
        for &(destination, seq) in &error.unreachable {
            if let Some(route) = self.table.get(destination, now)
                && route.is_set()
                && route.next_hop() == from
                && !(self.config.rules.ignores_stale_errors
                    && route.seq().is_some_and(|own| own.is_after(seq)))
            {
                affected.push(destination);
                if !error.no_delete {
                    route.invalidate(now, Some(seq));
                }
            }
        }
        if affected.is_empty() {
            return;
        }
        let delay = cx.rng().time_below(self.config.jitter);
        if error.no_delete {
            return self.report_longer(cx, &affected, delay);
        }
        if self.config.rules.broadcasts_errors {
            cx.recall(from);
        }
        self.report_unreachable(cx, &affected, delay);
    }

    /// Those of `destinations` that have precursors (or all, with `even_unused`), and the precursors.
    fn list(
        &mut self,
        destinations: &[NodeId],
        now: Time,
        even_unused: bool,
        forget: bool,
    ) -> (Unreachable, NodeList) {
        let (mut unreachable, mut precursors) = (Unreachable::new(), NodeList::new());
        for &destination in destinations {
            let Some(route) = self.table.get(destination, now) else { continue };
            if even_unused || !route.precursors.is_empty() {
                unreachable.push((destination, route.seq().unwrap_or_default()));
                precursors.extend_from_slice(&route.precursors);
            }
            if forget {
                route.precursors.clear();
            }
        }
        precursors.sort_unstable();
        precursors.dedup();
        (unreachable, precursors)
    }

    fn send_error(
        &mut self,
        cx: &mut Cx<'_, D>,
        error: RouteError,
        precursors: &[NodeId],
        delay: Time,
    ) {
        let to = match precursors {
            &[only] if !self.config.rules.broadcasts_errors => Some(only),
            _ => None,
        };
        for part in error.unreachable.chunks(MAX_UNREACHABLE) {
            if self.errors.admit(cx.now() + delay, self.config.params.rerr_ratelimit).is_ok() {
                let error = RouteError { unreachable: part.into(), no_delete: error.no_delete };
                cx.transmit_after(delay, to, AodvPacket::Error(error));
            }
        }
    }
}
