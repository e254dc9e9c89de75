//! One node's part in spreading packets by a [`Relay`] rule.

use std::sync::Arc;

use hopsim_base::params::{Invalid, Parameter};
use hopsim_base::{NodeId, Rng, Time};
use rustc_hash::FxHashMap;
use toml::Table;

use super::campaign::Campaigns;
use super::neighbourhood::{Beacon, Neighbourhood, next_beacon};
use super::node::Sight;
use super::packet::{Cargo, Envelope, RelayPacket};
use super::seen::{Key, Seen};
use super::spreading::{CopyOf, Hearing, Hop, Host, Scope, SpreadTimer, Spreading};
use super::stamp::{Ack, Signal, Stamp};
use super::{Decision, Heard, Node, Relay, Spread};
use crate::driver::{Extent, StaticBroadcast};
use crate::{Context, Counter, Message, MissReason, Protocol, Setting};

#[derive(Clone)]
struct Waiting<R: Relay, T> {
    until: Time,
    rng: Rng,
    memory: R::Memory,
    /// The first copy, ready to go on.
    onward: Envelope<Stamp<R::Header>, T>,
}

/// Spreads cargo of type `T` by rule `R`.
#[derive(Clone)]
pub(crate) struct Spreader<R: Relay, T> {
    spread: Arc<Spread<R>>,
    last_number: u32,
    last_sent: Option<Time>,
    seen: Seen,
    waiting: FxHashMap<Key, Waiting<R, T>>,
    neighbourhood: Option<Neighbourhood>,
    campaigns: Option<Box<Campaigns<T>>>,
}

impl<R: Relay, T: Cargo> Spreading for Spreader<R, T> {
    const NAME: &'static str = R::NAME;
    type Cargo = T;
    type Header = Stamp<R::Header>;
    type Signal = Signal;

    fn describe() -> (String, Vec<Parameter>) {
        Spread::<R>::describe()
    }

    fn new(keys: &Table, setting: &Setting) -> Result<Self, Invalid> {
        let spread = Arc::new(Spread::<R>::read(keys, setting)?);
        let campaigns =
            spread.needs.feedback.clone().map(|feedback| Box::new(Campaigns::new(feedback)));
        let last_number = setting.last_number();
        let (last_sent, seen, waiting, neighbourhood) = Default::default();
        Ok(Self { spread, last_number, last_sent, seen, waiting, neighbourhood, campaigns })
    }

    fn extent(&self) -> Extent {
        self.spread.extent()
    }

    fn shortcut(&self) -> Option<Arc<dyn StaticBroadcast>> {
        self.spread.is_self_contained().then(|| self.spread.clone() as _)
    }

    fn start(&mut self, cx: &mut Context<'_, impl Host<Self>>) {
        if let Some(interval) = self.spread.beacon_interval {
            self.neighbourhood = Some(Neighbourhood::new(interval, cx.now()));
            let first = cx.now() + cx.rng().time_below(interval);
            cx.wake_at(first, SpreadTimer::Beacon.into());
        }
    }

    fn originate(&mut self, cx: &mut Context<'_, impl Host<Self>>, cargo: T, scope: Scope) {
        let number = self.last_number.wrapping_add(1);
        cx.count_on(&mut self.last_number, 1 + u32::from(self.spread.retries()));
        self.attempt(cx, number, 0, cargo, scope);
    }

    #[inline]
    fn hear(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        hop: Hop,
        copy: &CopyOf<Self>,
    ) -> Hearing {
        if hop.meant_for.is_some() {
            return Hearing::Ignored;
        }
        let (now, only_once) = (cx.now(), copy.cargo.message().is_some());
        // A message that no one may relay comes only once, so it need not be remembered.
        let is_lone =
            only_once && (copy.hops, copy.hops_left) == (1, 0) && self.campaigns.is_none();
        if copy.key.origin == cx.id()
            || !(is_lone && !self.spread.needs.steers
                || self.seen.insert(copy.key, now, self.spread.memory, only_once))
        {
            if !self.waiting.is_empty() {
                self.hear_again(cx, hop.from, copy);
            }
            return Hearing::Repeat;
        }
        if let (Some(campaigns), Some(terms)) = (&mut self.campaigns, copy.header.terms) {
            campaigns.note_parent(now, copy.key, hop.from);
            if copy.hops == u32::from(terms.ack_hops)
                && cx.rng().chance(terms.ack_probability.into())
            {
                self.pass_back(cx, Ack { key: copy.key, is_arrival: false });
            }
        }
        Hearing::First
    }

    fn relay(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        from: NodeId,
        copy: &CopyOf<Self>,
        cargo: T,
    ) {
        if self.spread.muted.binary_search(&cx.id()).is_ok() {
            return cx.withhold(cargo.message(), MissReason::Muted);
        }
        let Some(onward) = copy.onward(copy.header.clone(), cargo) else { return };
        let Some(header) = &copy.header.rule else {
            let delay = cx.rng().time_below(self.spread.jitter);
            return self.send(cx, delay, onward);
        };
        if let Err(onward) = self.steer(cx, onward) {
            let first = |rule: &R, node: &mut Node| {
                rule.first_copy(node, Heard { from, hops: copy.hops, header })
            };
            let (decision, rng) = self.consult(cx, copy, None, first);
            self.act(cx, decision, rng, onward);
        }
    }

    fn hear_message(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        hop: Hop,
        copy: &CopyOf<Self>,
        message: &Message,
    ) {
        if self.hear(cx, hop, copy) != Hearing::First {
            return;
        }
        let message = message.one_hop_on();
        if message.destination.is_none_or(|addressee| addressee == cx.id())
            && !self.has_heard_another_attempt(copy)
        {
            cx.deliver(message.clone());
        }
        match message.destination == Some(cx.id()) {
            true => self.pass_back(cx, Ack { key: copy.key, is_arrival: true }),
            false => self.relay(cx, hop.from, copy, message.into()),
        }
    }

    fn signal(&mut self, cx: &mut Context<'_, impl Host<Self>>, from: NodeId, signal: &Signal) {
        match signal {
            Signal::Beacon(beacon) => {
                self.neighbourhood.iter_mut().for_each(|learnt| learnt.hear(cx.now(), from, beacon))
            }
            Signal::Ack(ack) => self.pass_back(cx, *ack),
        }
    }

    fn timeout(&mut self, cx: &mut Context<'_, impl Host<Self>>, timer: SpreadTimer) {
        match timer {
            SpreadTimer::Wait(key) => self.end_wait(cx, key),
            SpreadTimer::Beacon => self.send_beacon(cx),
            SpreadTimer::Channel => {}
            SpreadTimer::Check(number) => {
                let retry = self.campaigns.as_mut().and_then(|campaigns| campaigns.check(number));
                if let Some((index, cargo, hop_limit)) = retry {
                    cx.tally(Counter::Retry);
                    let scope = Scope { hop_limit, is_small_ring: false };
                    self.attempt(cx, number.wrapping_add(1), index, cargo, scope);
                }
            }
            SpreadTimer::Close(number) => {
                self.campaigns.iter_mut().for_each(|campaigns| campaigns.close(number))
            }
        }
    }

    fn forget(&mut self, _: &mut Context<'_, impl Host<Self>>, neighbour: NodeId) {
        self.neighbourhood.iter_mut().for_each(|learnt| learnt.forget(neighbour));
    }

    /// A copy that was steered is broadcast instead.
    fn undelivered(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        _: NodeId,
        packet: RelayPacket<Self>,
    ) {
        if let RelayPacket::Copy(copy) = packet {
            self.send(cx, Time::ZERO, copy);
        }
    }

    fn answered(&mut self, target: NodeId) {
        self.campaigns.iter_mut().for_each(|campaigns| campaigns.answered(target));
    }

    fn last_sent(&self) -> Option<Time> {
        self.last_sent
    }

    fn prefetch(&self) {
        self.neighbourhood.iter().for_each(Neighbourhood::prefetch);
    }

    fn held(&self, visit: &mut dyn FnMut(&Message)) {
        let waiting = self.waiting.values().map(|waiting| &waiting.onward.cargo);
        let open = self.campaigns.iter().flat_map(|campaigns| campaigns.held());
        waiting.chain(open).filter_map(T::message).for_each(visit);
    }
}

impl<R: Relay, T: Cargo> Spreader<R, T> {
    fn attempt(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        number: u32,
        index: u8,
        cargo: T,
        scope: Scope,
    ) {
        let key = Key { origin: cx.id(), number };
        let hops_left = scope.hop_limit.min(self.spread.hop_limit).saturating_sub(1);
        let header = Stamp { rule: None, terms: None, was_delayed: false };
        let mut copy = Envelope { key, hops: 1, hops_left, header, cargo };
        if scope.is_small_ring && R::FLOODS_RINGS {
            return self.send(cx, Time::ZERO, copy);
        }
        if let Some(campaigns) = &mut self.campaigns {
            let (terms, [check, close]) =
                campaigns.open(number, index, copy.cargo.clone(), scope.hop_limit);
            cx.wake_at(cx.now() + check, SpreadTimer::Check(number).into());
            cx.wake_at(cx.now() + close, SpreadTimer::Close(number).into());
            copy.header.terms = Some(terms);
        }
        copy.header.rule = self.consult(cx, &copy, None, |rule, node| rule.originate(node)).0;
        if copy.header.rule.is_some()
            && let Err(copy) = self.steer(cx, copy)
        {
            self.send(cx, Time::ZERO, copy);
        }
    }

    fn hear_again(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        from: NodeId,
        copy: &CopyOf<Self>,
    ) {
        let Some(header) = &copy.header.rule else { return };
        let Some(mut waiting) = self.waiting.remove(&copy.key) else { return };
        let heard = Heard { from, hops: copy.hops, header };
        let later = |rule: &R, node: &mut Node| rule.later_copy(node, &mut waiting.memory, heard);
        match self.consult(cx, copy, Some(waiting.rng.clone()), later) {
            (Some(decision), rng) => self.act(cx, decision, rng, waiting.onward),
            (None, rng) => drop(self.waiting.insert(copy.key, Waiting { rng, ..waiting })),
        }
    }

    /// Asks the rule about `copy`, with the generator of an earlier question or a fresh one.
    #[inline]
    fn consult<A>(
        &self,
        cx: &mut Context<'_, impl Protocol>,
        copy: &CopyOf<Self>,
        rng: Option<Rng>,
        ask: impl FnOnce(&R, &mut Node) -> A,
    ) -> (A, Rng) {
        let id = cx.id();
        let rng = rng.unwrap_or_else(|| cx.coins.fork(copy.key.packed()).fork(id.0.into()));
        let asked_probability = copy.header.terms.and_then(|terms| terms.p).map(f64::from);
        let mut node = Node { id, rng, asked_probability, sight: &mut self.sight(cx) };
        (ask(&self.spread.rule, &mut node), node.rng)
    }

    fn sight<'a>(&'a self, cx: &'a mut Context<'_, impl Protocol>) -> Sight<'a> {
        let (learnt, position_error) =
            (self.neighbourhood.as_ref(), self.spread.needs.position_error);
        Sight {
            now: cx.now,
            surroundings: cx.surroundings,
            learnt,
            position_error,
            coins: cx.coins,
        }
    }

    fn end_wait(&mut self, cx: &mut Context<'_, impl Host<Self>>, key: Key) {
        if self.waiting.get(&key).is_some_and(|waiting| waiting.until <= cx.now())
            && let Some(Waiting { rng, memory, mut onward, .. }) = self.waiting.remove(&key)
        {
            let (decision, rng) =
                self.consult(cx, &onward, Some(rng), |rule, node| rule.timeout(node, memory));
            if matches!(decision, Decision::Send(_)) {
                cx.tally(Counter::LateRelay);
                onward.header.was_delayed = true;
            }
            self.act(cx, decision, rng, onward);
        }
    }

    fn act(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        decision: Decision<R>,
        rng: Rng,
        mut onward: CopyOf<Self>,
    ) {
        match decision {
            Decision::Send(header) => {
                let delay = cx.rng().time_below(self.spread.relay_jitter());
                onward.header.rule = Some(header);
                self.send(cx, delay, onward);
            }
            Decision::Silent => {}
            Decision::Wait(time, memory) => {
                let until = cx.now() + time;
                cx.wake_at(until, SpreadTimer::Wait(onward.key).into());
                self.waiting.insert(onward.key, Waiting { until, rng, memory, onward });
            }
        }
    }

    fn send(&mut self, cx: &mut Context<'_, impl Host<Self>>, delay: Time, copy: CopyOf<Self>) {
        if copy.header.was_delayed {
            cx.tally(Counter::DelayedRelay);
        }
        self.last_sent = Some(cx.now());
        cx.transmit_after(delay, None, RelayPacket::Copy(copy).into());
    }

    /// Sends `copy` towards its target if that is in this node's zone, or else gives it back.
    #[inline]
    fn steer(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        copy: CopyOf<Self>,
    ) -> Result<(), CopyOf<Self>> {
        let target =
            copy.cargo.target().filter(|&target| self.spread.needs.steers && target != cx.id());
        let next = target.and_then(|target| match &self.neighbourhood {
            Some(learnt) => learnt.towards(cx.now(), target),
            None => cx.surroundings.next_hop(cx.now, cx.id, target, self.spread.needs.radius),
        });
        let Some(next) = next else { return Err(copy) };
        cx.unicast(next, RelayPacket::Copy(copy).into());
        Ok(())
    }

    fn pass_back(&mut self, cx: &mut Context<'_, impl Host<Self>>, ack: Ack) {
        let Some(campaigns) = &mut self.campaigns else { return };
        if ack.key.origin == cx.id() {
            campaigns.acknowledge(ack);
        } else if let Some(parent) = campaigns.parent(cx.now(), ack.key) {
            cx.unicast(parent, RelayPacket::Signal(Signal::Ack(ack)).into());
        }
    }

    fn send_beacon(&mut self, cx: &mut Context<'_, impl Host<Self>>) {
        let (id, needs) = (cx.id(), &self.spread.needs);
        let position = needs.position_error.map(|_| self.sight(cx).position(id));
        let Some(learnt) = &mut self.neighbourhood else { return };
        let zone = learnt.inner_zone(cx.now(), id, needs.radius);
        cx.broadcast(RelayPacket::Signal(Signal::Beacon(Beacon::new(position, zone))).into());
        self.last_sent = Some(cx.now());
        let next = cx.now() + next_beacon(learnt.interval(), cx.rng());
        cx.wake_at(next, SpreadTimer::Beacon.into());
    }

    fn has_heard_another_attempt(&self, copy: &CopyOf<Self>) -> bool {
        let Some(terms) = copy.header.terms else { return false };
        let first = copy.key.number.wrapping_sub(terms.attempt.into());
        let others = (0..=self.spread.retries()).filter(|&attempt| attempt != terms.attempt);
        others
            .map(|attempt| Key { number: first.wrapping_add(attempt.into()), ..copy.key })
            .any(|key| self.seen.contains(key))
    }
}
