//! Broken links, route errors and hellos. A route is reported only when its last path has gone.

use hopsim_base::{NodeId, Time};

use super::table::Path;
use super::{Aomdv, Cx, Timer};
use crate::route::aodv::Discovery;
use crate::route::aodv::packet::{AodvPacket, MAX_UNREACHABLE, RouteError, Seq};
use crate::{Failure, Loss};

/// In hello intervals, as in ns-2: the life of the path that a hello shows, and the silence after
/// which its sender counts as gone.
const HELLO_LIFE: u32 = 4;
const ALLOWED_SILENCE: f64 = 4.5;

impl<D: Discovery> Aomdv<D> {
    /// Deals with a packet that the link layer did not get to `neighbour`.
    pub(super) fn take_back(
        &mut self,
        cx: &mut Cx<'_, D>,
        neighbour: NodeId,
        packet: AodvPacket<D>,
        why: Failure,
    ) {
        let is_break = why.is_break() && !self.config.aodv.uses_hellos();
        if why.is_break() {
            self.strategy.forget(cx, neighbour);
            if !matches!(packet, AodvPacket::Flooded(_))
                && let Some(delay) = self.strategy.retry_delay(cx, neighbour)
            {
                return cx.transmit_after(delay, Some(neighbour), packet);
            }
        }
        if is_break && !matches!(packet, AodvPacket::Flooded(_)) {
            self.lose_link(cx, neighbour);
        }
        match packet {
            AodvPacket::Flooded(packet) => self.strategy.undelivered(cx, neighbour, packet),
            // The link has gone from every route, so this takes another path.
            AodvPacket::Data(message) if is_break || why == Failure::Recalled => {
                match self.forward(cx, message, Time::ZERO) {
                    Ok(()) => {}
                    Err(message)
                        if message.source == cx.id() && !self.config.rules.break_drops_own_data =>
                    {
                        self.hold_and_search(cx, message);
                    }
                    Err(message) => cx.lose(&message, Loss::LinkBreak),
                }
            }
            AodvPacket::Data(message) => cx.lose(&message, Loss::LinkBreak),
            _ => {}
        }
    }

    fn lose_link(&mut self, cx: &mut Cx<'_, D>, neighbour: NodeId) {
        let through = self.table.listing(cx.now()).filter(|route| route.next_hop == neighbour);
        let mut affected = Vec::from_iter(through.map(|route| (route.destination, None)));
        affected.sort_unstable_by_key(|(destination, _)| *destination);
        cx.recall(neighbour);
        let unreachable = self.remove_paths(cx.now(), neighbour, affected);
        self.send_error(cx, &unreachable, Time::ZERO);
    }

    pub(super) fn receive_error(&mut self, cx: &mut Cx<'_, D>, from: NodeId, error: &RouteError) {
        let reported = error.unreachable.iter().map(|&(destination, seq)| (destination, Some(seq)));
        let unreachable = self.remove_paths(cx.now(), from, reported);
        if !unreachable.is_empty() {
            let delay = cx.rng().time_below(self.config.aodv.jitter);
            self.send_error(cx, &unreachable, delay);
        }
    }

    /// Removes the paths through `neighbour` to these destinations, each with the number of any
    /// error about it. Gives those whose users must now be told.
    fn remove_paths(
        &mut self,
        now: Time,
        neighbour: NodeId,
        destinations: impl IntoIterator<Item = (NodeId, Option<Seq>)>,
    ) -> Vec<(NodeId, Seq)> {
        let mut unreachable = Vec::new();
        for (destination, reported) in destinations {
            let Some(route) = self.table.active(destination, now) else { continue };
            let is_stale =
                route.seq().zip(reported).is_some_and(|(own, theirs)| own.is_after(theirs));
            if !(is_stale && self.config.rules.ignores_stale_errors)
                && route.remove(neighbour, reported)
                && std::mem::take(&mut route.has_users)
            {
                unreachable.push((destination, route.seq().unwrap_or_default()));
            }
        }
        unreachable
    }

    pub(super) fn send_error(
        &mut self,
        cx: &mut Cx<'_, D>,
        unreachable: &[(NodeId, Seq)],
        delay: Time,
    ) {
        for part in unreachable.chunks(MAX_UNREACHABLE) {
            if self.errors.admit(cx.now() + delay, self.config.aodv.params.rerr_ratelimit).is_ok() {
                let error = RouteError { unreachable: part.into(), no_delete: false };
                cx.transmit_after(delay, None, AodvPacket::Error(error));
            }
        }
    }

    /// A node says hello while it has any route.
    pub(super) fn say_hello(&mut self, cx: &mut Cx<'_, D>) {
        let interval = self.config.aodv.params.hello_interval;
        if self.table.listing(cx.now()).next().is_some() {
            cx.broadcast(AodvPacket::Hello { seq: self.seq, lifetime: interval * HELLO_LIFE });
        }
        let gap = interval.scaled(cx.rng().between(0.75, 1.25));
        cx.wake_at(cx.now() + gap, Timer::Hello);
    }

    #[inline]
    pub(super) fn receive_hello(
        &mut self,
        cx: &mut Cx<'_, D>,
        from: NodeId,
        seq: Seq,
        lifetime: Time,
    ) {
        let now = cx.now();
        self.watch(cx, from, true);
        let path = Path { next_hop: from, last_hop: cx.id(), hops: 1, until: now + lifetime };
        self.table.entry(from, now).offer(&self.config, seq, path);
        self.found(cx, from);
    }

    /// From now on, silence from `neighbour` means that the link is broken.
    #[inline]
    pub(super) fn watch(&mut self, cx: &mut Cx<'_, D>, neighbour: NodeId, is_heard: bool) {
        let deadline = cx.now() + self.config.aodv.params.hello_interval.scaled(ALLOWED_SILENCE);
        let (expires, ()) = self.neighbours.entry(neighbour);
        if *expires == Time::ZERO {
            cx.wake_at(deadline, Timer::Silence(neighbour));
        } else if !is_heard {
            return;
        }
        *expires = deadline;
    }

    pub(super) fn check_silence(&mut self, cx: &mut Cx<'_, D>, neighbour: NodeId) {
        if let Some(deadline) =
            self.neighbours.expiry(neighbour).filter(|&deadline| cx.now() < deadline)
        {
            return cx.wake_at(deadline, Timer::Silence(neighbour));
        }
        self.neighbours.remove(neighbour);
        // The neighbour will add one to this node's number, and its hellos must outrank that.
        cx.advance_number(&mut self.seq.0, 2);
        self.strategy.forget(cx, neighbour);
        self.lose_link(cx, neighbour);
    }
}
