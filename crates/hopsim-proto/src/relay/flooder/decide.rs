//! Asking the rule, and waiting while it has not made up its mind.

use hopsim_base::{NodeId, Rng, Time};

use super::{FloodHeader, RuleFlooder};
use crate::relay::any_rule::{AnyDecision, AnyHeard, AnyRule};
use crate::relay::dissemination::Host;
use crate::relay::node::{AnyMemory, NodeView};
use crate::relay::{CopyOf, FloodPacket, FloodTimer, Node, Payload};
use crate::toolkit::BroadcastId;
use crate::{Context, Counter, Protocol};

/// A broadcast about which the rule has yet to decide.
#[derive(Clone)]
pub(super) struct Waiting<T> {
    until: Time,
    rng: Rng,
    memory: Box<dyn AnyMemory>,
    /// The first copy, ready to go on.
    pub(super) onward: FloodPacket<FloodHeader, T>,
}

impl<T: Payload> RuleFlooder<T> {
    /// Asks the rule about a first copy, which would go on as `onward`.
    #[inline]
    pub(super) fn decide(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        heard: AnyHeard<'_>,
        onward: CopyOf<Self>,
    ) {
        let (decision, rng) =
            self.consult(cx, &onward, None, |rule, node| rule.first_copy(node, heard));
        self.act(cx, decision, rng, onward);
    }

    pub(super) fn hear_again(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        from: NodeId,
        copy: &CopyOf<Self>,
    ) {
        let Some(header) = &copy.header.rule else { return };
        let Some(mut waiting) = self.waiting.get_or_insert_default().remove(&copy.key) else {
            return;
        };
        let heard = AnyHeard { from, hops: copy.hops, header };
        let later = |rule: &dyn AnyRule, node: &mut Node| {
            rule.later_copy(node, &mut *waiting.memory, heard)
        };
        match self.consult(cx, copy, Some(waiting.rng.clone()), later) {
            (Some(decision), rng) => self.act(cx, decision, rng, waiting.onward),
            (None, rng) => drop(
                self.waiting.get_or_insert_default().insert(copy.key, Waiting { rng, ..waiting }),
            ),
        }
    }

    pub(super) fn end_wait(&mut self, cx: &mut Context<'_, impl Host<Self>>, key: BroadcastId) {
        if self
            .waiting
            .get_or_insert_default()
            .get(&key)
            .is_some_and(|waiting| waiting.until <= cx.now())
            && let Some(Waiting { rng, memory, mut onward, .. }) =
                self.waiting.get_or_insert_default().remove(&key)
        {
            let (decision, rng) =
                self.consult(cx, &onward, Some(rng), |rule, node| rule.timeout(node, memory));
            if matches!(decision, AnyDecision::Send(_)) {
                cx.tally(Counter::LateRelay);
                onward.header.was_delayed = true;
            }
            self.act(cx, decision, rng, onward);
        }
    }

    /// Asks the rule about `copy`, with the generator of an earlier question or a fresh one.
    #[inline]
    pub(super) fn consult<A>(
        &mut self,
        cx: &mut Context<'_, impl Protocol>,
        copy: &CopyOf<Self>,
        rng: Option<Rng>,
        ask: impl FnOnce(&dyn AnyRule, &mut Node) -> A,
    ) -> (A, Rng) {
        let id = cx.id();
        let rng = rng.unwrap_or_else(|| cx.broadcast_rng.fork(copy.key.packed()).fork(id.0.into()));
        let asked_probability =
            copy.header.ack_request.and_then(|ack_request| ack_request.p).map(f64::from);
        let (source, destination, mut notes) =
            (copy.key.origin, copy.payload.target(), self.notes.take());
        let view = &mut self.view(cx);
        let mut node =
            Node { id, rng, asked_probability, source, destination, view, notes: &mut notes };
        let answer = (ask(&*self.config.rule, &mut node), node.rng);
        if let Some(notes) = &mut notes {
            notes.counts.drain(..).for_each(|count| cx.measure(count));
        }
        self.notes = notes;
        answer
    }

    pub(super) fn view<'a>(&'a self, cx: &'a mut Context<'_, impl Protocol>) -> NodeView<'a> {
        let (learnt, position_error) = (self.neighbours.as_ref(), self.config.needs.position_error);
        NodeView {
            now: cx.now,
            env: cx.env,
            learnt,
            position_error,
            broadcast_rng: cx.broadcast_rng,
        }
    }

    fn act(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        decision: AnyDecision,
        rng: Rng,
        mut onward: CopyOf<Self>,
    ) {
        match decision {
            AnyDecision::Send(header) => {
                let delay = cx.rng().time_below(self.config.relay_jitter);
                onward.header.rule = Some(header);
                self.send(cx, delay, onward);
            }
            AnyDecision::Silent => cx.pass_over(onward.payload.message()),
            AnyDecision::Wait(time, memory) => {
                let until = cx.now() + time;
                cx.wake_at(until, FloodTimer::Wait(onward.key).into());
                self.waiting
                    .get_or_insert_default()
                    .insert(onward.key, Waiting { until, rng, memory, onward });
            }
        }
    }
}
