//! Offers and answers in place of RTS and negative CTS (section 6).
//!
//! A node offers to one neighbour at a time, so that the rest can overhear the copy and say no.

use hopsim_base::{NodeId, Time};

use super::packet::{Control, ForwardingSet};
use super::{CoreBroadcast, Nodes};
use crate::Context;
use crate::relay::dissemination::Host;
use crate::relay::{FloodPacket, FloodTimer, Payload, RelayPacket};
use crate::toolkit::BroadcastId;

#[derive(Clone)]
pub(super) struct Offering<T> {
    pub(super) copy: FloodPacket<ForwardingSet, T>,
    /// The last of them has been asked, and has until `due` to answer.
    waiting: Nodes,
    due: Time,
}

impl<T: Payload> CoreBroadcast<T> {
    pub(super) fn offer(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        copy: FloodPacket<ForwardingSet, T>,
        to: &[NodeId],
    ) {
        let key = copy.key;
        let fresh = || Offering { copy, waiting: Nodes::new(), due: Time::ZERO };
        let offering = self.offerings.entry(key).or_insert_with(fresh);
        let was_idle = offering.waiting.is_empty();
        offering.waiting.insert_from_slice(0, to);
        if was_idle {
            self.ask_next(cx, key);
        }
    }

    fn ask_next(&mut self, cx: &mut Context<'_, impl Host<Self>>, key: BroadcastId) {
        let Some(offering) = self.offerings.get_mut(&key) else { return };
        let Some(&next) = offering.waiting.last() else { return drop(self.offerings.remove(&key)) };
        offering.due = cx.now() + self.config.patience;
        cx.wake_at(offering.due, FloodTimer::Wait(key).into());
        cx.unicast(next, RelayPacket::Control(Control::Offer(key)).into());
    }

    pub(super) fn take_answer(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        from: NodeId,
        key: BroadcastId,
        is_wanted: bool,
    ) {
        if let Some(offering) = self.offerings.get_mut(&key)
            && offering.waiting.last() == Some(&from)
        {
            offering.waiting.pop();
            if is_wanted {
                cx.unicast(from, RelayPacket::Copy(offering.copy.clone()).into());
            }
            self.ask_next(cx, key);
        }
    }

    /// A neighbour that stays silent gets the copy, whose failure then repairs the set.
    pub(super) fn end_wait(&mut self, cx: &mut Context<'_, impl Host<Self>>, key: BroadcastId) {
        let overdue = self.offerings.get(&key).filter(|offering| offering.due <= cx.now());
        if let Some(&silent) = overdue.and_then(|offering| offering.waiting.last()) {
            self.take_answer(cx, silent, key, true);
        }
    }
}
