//! What happens between the hosts: meetings, transfers and expiry.

use hopsim_base::{NodeId, Rng, Time};

use super::choice::choose;
use super::host::{Host, Link, Transfer};
use crate::carry::packet::Bundle;
use crate::carry::rule::Peer;
use crate::driver::{Action, DriverContext, PacketHandle, Pool, TimerHandle};
use crate::{Kind, LinkState, Loss, Message};

/// The ONE counts a message's life in whole minutes, and looks for dead ones as often.
const MINUTE: Time = Time::from_secs(60);

/// Hosts choose only when all else at an instant has happened.
pub(super) const UPDATE: TimerHandle = TimerHandle(0);
const SWEEP: TimerHandle = TimerHandle(1);

pub(super) struct Network {
    pub(super) hosts: Vec<Host>,
    /// Each with its sender.
    pub(super) packets: Pool<(NodeId, Bundle)>,
    pub(super) rng: Rng,
    /// The hosts that may have something to start: those that have just sent, and the others.
    due: [Vec<NodeId>; 2],
    pub(super) has_timer: bool,
}

impl Network {
    pub(super) fn new(hosts: Vec<Host>, rng: Rng) -> Self {
        Self { hosts, packets: Pool::new(), rng, due: Default::default(), has_timer: false }
    }

    /// Has `node` and its neighbours look for work.
    pub(super) fn rouse(&mut self, cx: &mut DriverContext<'_>, node: NodeId) {
        let links = &self.hosts[node.index()].links;
        if !links.is_empty() {
            self.due[1].extend(links.iter().map(|link| link.peer).chain([node]));
            if !std::mem::replace(&mut self.has_timer, true) {
                cx.actions.push((node, Action::Wake(cx.now, UPDATE)));
            }
        }
    }

    /// A host that has just sent goes first, and so keeps its link while it has more to give.
    pub(super) fn update(&mut self, cx: &mut DriverContext<'_>) {
        self.has_timer = false;
        for group in 0..2 {
            let mut due = std::mem::take(&mut self.due[group]);
            due.sort_unstable();
            due.dedup();
            self.rng.shuffle(&mut due);
            due.drain(..).for_each(|node| self.start_transfer(cx, node));
            self.due[group] = due;
        }
    }

    fn start_transfer(&mut self, cx: &mut DriverContext<'_>, node: NodeId) {
        if self.hosts[node.index()].config.params.drop_delivered {
            for index in 0..self.hosts[node.index()].links.len() {
                let peer = &self.hosts[self.hosts[node.index()].links[index].peer.index()];
                let own = self.hosts[node.index()].buffer.by_addressee.get(&peer.id);
                let known = own.map(|ids| ids.shared_with(&peer.received)).unwrap_or_default();
                self.hosts[node.index()].drop_delivered(cx, &known);
            }
        }
        let Some((ends @ [from, to], message)) = choose(&mut self.hosts, node, cx, &mut self.rng)
        else {
            return;
        };
        let sender = &self.hosts[from.index()];
        let Some(stored) = sender.buffer.get(message) else { return };
        let bundle = stored.bundle.onward(
            from,
            sender.rule.split(stored.bundle.copies).1,
            sender.manner.records_path,
        );
        let bytes = bundle.message.size;
        // Even the addressee makes room, and an abort does not give it back.
        self.hosts[to.index()].make_room(cx, bytes, &mut self.rng);
        let transfer =
            Transfer { ends, message, start: cx.now, rate: cx.env.rate(from, to).unwrap_or(0.0) };
        ends.iter().for_each(|end| self.hosts[end.index()].transfer = Some(transfer));
        let slot = self.packets.put((from, bundle));
        let packet = PacketHandle {
            slot,
            bytes,
            piggybacked_bytes: 0,
            may_be_declined: false,
            wants_receipt: true,
            kind: Kind::Data,
        };
        cx.actions.push((from, Action::Transmit { to: Some(to), packet, delay: Time::ZERO }));
    }

    pub(super) fn create(&mut self, cx: &mut DriverContext<'_>, message: Message) {
        let (node, host) = (message.source, &mut self.hosts[message.source.index()]);
        match message.destination {
            Some(to) if to == node => return cx.actions.push((node, Action::Deliver(message))),
            Some(_) => {}
            None => _ = host.received.insert(message.id),
        }
        let deadline = host.config.params.ttl.map_or(Time::NEVER, |ttl| cx.now + ttl - MINUTE);
        host.make_room(cx, message.size, &mut self.rng);
        host.store(
            cx,
            Bundle { aged_from: deadline, ..Bundle::new(message, cx.now, host.rule.copies()) },
        );
        self.plan_sweep(cx, node);
        self.rouse(cx, node);
    }

    pub(super) fn arrive(&mut self, cx: &mut DriverContext<'_>, node: NodeId, bundle: Bundle) {
        let (host, message) = (&mut self.hosts[node.index()], bundle.message.one_hop_on());
        let (id, is_addressee) = (message.id, message.destination == Some(node));
        if (is_addressee || message.destination.is_none()) && host.received.insert(id) {
            cx.actions.push((node, Action::Deliver(message.clone())));
        }
        if is_addressee && host.config.params.delivered_vector {
            host.delivered.insert(id);
        }
        match is_addressee || bundle.copies == 0 {
            true => _ = host.refused.insert(id),
            false => host.store(cx, Bundle { message, ..bundle }),
        }
        self.plan_sweep(cx, node);
        self.rouse(cx, node);
    }

    /// Frees both ends of the transfer that `node` is in.
    pub(super) fn free(&mut self, node: NodeId) -> Option<Transfer> {
        let transfer = self.hosts[node.index()].transfer?;
        transfer.ends.iter().for_each(|end| self.hosts[end.index()].transfer = None);
        Some(transfer)
    }

    /// The transfer from `node` has got through.
    pub(super) fn complete(&mut self, cx: &mut DriverContext<'_>, node: NodeId, message: &Message) {
        let Some(Transfer { ends: [_, to], .. }) = self.free(node) else { return };
        self.count_bytes([node, to], message.size.into());
        let (host, id) = (&mut self.hosts[node.index()], message.id);
        let (rule, mut own) = host.ruled(cx, &mut self.rng);
        rule.sent(&mut own, to, id);
        host.buffer.count_sent(message);
        let is_acknowledged =
            message.destination == Some(to) && host.config.params.delivered_vector;
        if is_acknowledged {
            host.delivered.insert(id);
        }
        match host.buffer.get(id).map(|stored| host.rule.split(stored.bundle.copies).0) {
            Some(kept @ 1..) if !is_acknowledged => {
                host.buffer.set_copies(id, kept);
                host.review(id);
            }
            _ => host.discard(cx, id, None),
        }
        self.due[0].push(node);
        self.after_transfer(cx, [node, to]);
    }

    pub(super) fn after_transfer(&mut self, cx: &mut DriverContext<'_>, ends: [NodeId; 2]) {
        self.sweep(cx, ends[0]);
        ends.into_iter().for_each(|end| self.rouse(cx, end));
    }

    fn count_bytes(&mut self, [a, b]: [NodeId; 2], bytes: u64) {
        for [node, peer] in [[a, b], [b, a]] {
            self.hosts[node.index()].link(peer).into_iter().for_each(|link| link.bytes += bytes);
        }
    }

    pub(super) fn change_link(
        &mut self,
        cx: &mut DriverContext<'_>,
        node: NodeId,
        peer: NodeId,
        state: LinkState,
    ) {
        let (host, is_reachable) = (&mut self.hosts[node.index()], state == LinkState::Up);
        match host.link(peer) {
            _ if state == LinkState::Down => self.part(cx.now, [node, peer]),
            Some(link) => link.is_reachable = is_reachable,
            None => {
                host.links.push(Link { peer, is_reachable, bytes: 0 });
                // Both ends are told, one after the other.
                if self.hosts[peer.index()].link(node).is_some() {
                    self.meet(cx, [node, peer]);
                }
            }
        }
        self.rouse(cx, node);
    }

    fn meet(&mut self, cx: &mut DriverContext<'_>, ends: [NodeId; 2]) {
        let Ok([a, b]) = self.hosts.get_disjoint_mut(ends.map(NodeId::index)) else { return };
        if a.config.params.delivered_vector {
            a.delivered.add(&b.delivered);
            b.delivered.clone_from(&a.delivered);
            a.drop_delivered(cx, &b.delivered);
            b.drop_delivered(cx, &a.delivered);
        }
        if a.manner.is_selective {
            let summaries = [b.take_summary(cx, &mut self.rng), a.take_summary(cx, &mut self.rng)];
            for ((host, id), summary) in [(a, ends[1]), (b, ends[0])].into_iter().zip(&summaries) {
                let (rule, mut node) = host.ruled(cx, &mut self.rng);
                let since = node.now;
                rule.meet(&mut node, Peer { id, summary, since });
            }
        }
    }

    pub(super) fn part(&mut self, now: Time, ends @ [a, b]: [NodeId; 2]) {
        if let Some(cut) =
            self.hosts[a.index()].transfer.filter(|transfer| transfer.ends.contains(&b))
        {
            self.count_bytes(ends, ((now - cut.start).as_secs_f64() * cut.rate / 8.0) as u64);
        }
        for [node, peer] in [[a, b], [b, a]] {
            let host = &mut self.hosts[node.index()];
            host.links
                .extract_if(.., |link| link.peer == peer)
                .for_each(|link| host.rule.part(link.bytes));
        }
    }

    pub(super) fn plan_sweep(&mut self, cx: &mut DriverContext<'_>, node: NodeId) {
        let host = &mut self.hosts[node.index()];
        let Some((deadline, _)) = host.buffer.oldest().filter(|oldest| oldest.0 != Time::NEVER)
        else {
            return;
        };
        let minutes = deadline.max(cx.now).as_nanos() / MINUTE.as_nanos() + 1;
        let time = Time::from_nanos(minutes.saturating_mul(MINUTE.as_nanos()));
        if time < host.sweep {
            host.sweep = time;
            cx.actions.push((node, Action::Wake(time, SWEEP)));
        }
    }

    /// Drops the expired messages of `node` if that is due. A host that is sending does so afterwards.
    pub(super) fn sweep(&mut self, cx: &mut DriverContext<'_>, node: NodeId) {
        let host = &mut self.hosts[node.index()];
        if cx.now < host.sweep || host.sending().is_some() {
            return;
        }
        while let Some((_, id)) = host.buffer.oldest().filter(|oldest| oldest.0 <= cx.now) {
            host.discard(cx, id, Some(Loss::Expired));
        }
        host.sweep = Time::NEVER;
        self.plan_sweep(cx, node);
    }
}
