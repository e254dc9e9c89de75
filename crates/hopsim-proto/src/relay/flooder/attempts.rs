//! A source's attempts at one packet, and the acknowledgements that come back for them.

use hopsim_base::{NodeId, Time};

use super::{Ack, Control, FloodHeader, RuleFlooder};
use crate::relay::dissemination::Host;
use crate::relay::{CopyOf, FloodPacket, FloodTimer, Payload, RelayPacket, Scope};
use crate::toolkit::{BroadcastId, Hearers};
use crate::{Context, Counter};

impl<T: Payload> RuleFlooder<T> {
    /// Floods `payload` under this `number`. The first attempt has the `index` 0.
    pub(super) fn attempt(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        number: u32,
        index: u8,
        payload: T,
        scope: Scope,
    ) {
        let key = BroadcastId { origin: cx.id(), number };
        let hops_left = scope.hop_limit.min(self.config.hop_limit).saturating_sub(1);
        let nodes = self.config.simulated_nodes.filter(|_| payload.message().is_none());
        let header = FloodHeader { hearers: nodes.map(Hearers::new), ..FloodHeader::default() };
        let mut copy = FloodPacket { key, hops: 1, hops_left, header, payload };
        if scope.is_small_ring && self.config.floods_rings {
            return self.send(cx, Time::ZERO, copy);
        }
        if let Some(retries) = &mut self.retries {
            let (ack_request, [check, close]) =
                retries.open(number, index, copy.payload.clone(), scope.hop_limit);
            cx.wake_at(cx.now() + check, FloodTimer::Check(number).into());
            cx.wake_at(cx.now() + close, FloodTimer::Close(number).into());
            copy.header.ack_request = Some(ack_request);
        }
        copy.header.rule = self.consult(cx, &copy, None, |rule, node| rule.originate(node)).0;
        let next_rider = self.piggybacking.is_some().then(|| copy.clone());
        if copy.header.rule.is_none() {
            cx.pass_over(copy.payload.message());
        } else if let Err(copy) = self.steer(cx, copy) {
            self.send(cx, Time::ZERO, copy);
        }
        if let Some((piggybacking, copy)) = self.piggybacking.as_mut().zip(next_rider) {
            piggybacking.keep(copy);
        }
    }

    /// Makes another attempt if too few acknowledgements have come for that of this `number`.
    pub(super) fn check_attempt(&mut self, cx: &mut Context<'_, impl Host<Self>>, number: u32) {
        let retry = self.retries.as_mut().and_then(|retries| retries.check(number));
        if let Some((index, payload, hop_limit)) = retry {
            cx.tally(Counter::Retry);
            let scope = Scope { hop_limit, is_small_ring: false };
            self.attempt(cx, number.wrapping_add(1), index, payload, scope);
        }
    }

    /// Notes the way back to the source of a first copy, and acknowledges it if this node is sampled.
    #[inline]
    pub(super) fn note_attempt(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        from: NodeId,
        copy: &CopyOf<Self>,
    ) {
        if let (Some(retries), Some(ack_request)) = (&mut self.retries, copy.header.ack_request) {
            retries.note_parent(cx.now(), copy.key, from);
            if copy.hops == u32::from(ack_request.ack_hops)
                && cx.rng().chance(ack_request.ack_probability.into())
            {
                self.pass_back(cx, Ack { key: copy.key, is_arrival: false });
            }
        }
    }

    pub(super) fn pass_back(&mut self, cx: &mut Context<'_, impl Host<Self>>, ack: Ack) {
        let Some(retries) = &mut self.retries else { return };
        if ack.key.origin == cx.id() {
            retries.acknowledge(ack);
        } else if let Some(parent) = retries.parent(cx.now(), ack.key) {
            cx.unicast(parent, RelayPacket::Control(Control::Ack(ack)).into());
        }
    }

    pub(super) fn has_heard_another_attempt(&self, copy: &CopyOf<Self>) -> bool {
        let Some(ack_request) = copy.header.ack_request else { return false };
        let first = copy.key.number.wrapping_sub(ack_request.attempt.into());
        let others = (0..=self.config.retries()).filter(|&attempt| attempt != ack_request.attempt);
        others
            .map(|attempt| BroadcastId { number: first.wrapping_add(attempt.into()), ..copy.key })
            .any(|key| self.seen.contains(key))
    }
}
