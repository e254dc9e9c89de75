//! Sending a packet again while no one is heard to relay it.

use hopsim_base::Time;

use super::Managed;
use super::config::Turn;
use super::frame::Frame;
use super::packet::NO_NODE;
use crate::driver::Action;
use crate::relay::dissemination::Host;
use crate::relay::{FloodTimer, Payload};
use crate::toolkit::BroadcastId;
use crate::{Context, Counter};

/// How often in all a relay sends a packet for which it names a next hop.
pub(super) const RELAY_SENDS: u8 = 2;

#[derive(Clone)]
pub(super) struct Unsettled<T> {
    pub(super) frame: Frame<T>,
    turn: Turn,
    pub(super) sends_left: u8,
    pub(super) is_acknowledged: bool,
    due: Time,
    /// How long the channel had been used when its timeout was last set, its own frame included.
    used: Time,
}

impl<T: Payload> Managed<T> {
    /// Sends `frame`, and up to so many `sends` in all.
    pub(super) fn send_reliably(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        frame: Frame<T>,
        turn: Turn,
        sends: u8,
    ) {
        let (key, [due, used]) = (frame.key, [Time::ZERO; 2]);
        self.unsettled.insert(
            key.packed(),
            Unsettled { frame, turn, sends_left: sends, is_acknowledged: false, due, used },
        );
        self.send_again(cx, key);
    }

    fn send_again(&mut self, cx: &mut Context<'_, impl Host<Self>>, key: BroadcastId) {
        let (channel, share) = self.sense(cx);
        let Some(own) = self.unsettled.get_mut(&key.packed()) else { return };
        let airtime = self.config.airtime(own.frame.body_size());
        (own.sends_left, own.used) = (own.sends_left - 1, channel.used + airtime);
        own.due = cx.now() + self.config.patience(airtime, share);
        cx.wake_at(own.due, FloodTimer::Wait(key).into());
        let (frame, turn) = (own.frame.clone(), own.turn);
        if !self.enqueue(cx, frame, turn, u32::MAX) {
            self.settle(cx, key);
        }
    }

    pub(super) fn check(&mut self, cx: &mut Context<'_, impl Host<Self>>, key: BroadcastId) {
        let used = self.sense(cx).0.used;
        let Some(own) = self.unsettled.get_mut(&key.packed()).filter(|own| own.due <= cx.now())
        else {
            return;
        };
        // No relay can be heard while other frames are on the air, so the firmware leaves those out.
        let extension = used - std::mem::replace(&mut own.used, used);
        if self.config.is_firmware() && extension > Time::ZERO {
            own.due += extension;
            cx.wake_at(own.due, FloodTimer::Wait(key).into());
        } else if own.is_acknowledged || own.sends_left == 0 {
            self.settle(cx, key);
        } else {
            if own.sends_left == 1 && own.frame.header.next_hop != NO_NODE {
                own.frame.header.next_hop = NO_NODE;
                own.frame.addressee().into_iter().for_each(|to| self.directory.forget_route(to));
            }
            cx.tally(Counter::Retry);
            self.send_again(cx, key);
        }
    }

    /// The node has heard the packet relayed or acknowledged, and need do no more for it.
    pub(super) fn give_over(&mut self, cx: &mut Context<'_, impl Host<Self>>, key: BroadcastId) {
        while let Some(place) = self.place_of(key) {
            self.cancel(cx, place);
        }
        let Some(own) = self.unsettled.get_mut(&key.packed()) else { return };
        own.is_acknowledged = true;
        // The simulator finds that out only at the timeout.
        if self.config.is_firmware() {
            self.settle(cx, key);
        }
    }

    fn settle(&mut self, cx: &mut Context<'_, impl Host<Self>>, key: BroadcastId) {
        let own = self.unsettled.remove(&key.packed()).filter(|_| key.origin == cx.id());
        cx.actions.extend(own.and_then(|own| Some(Action::Settle(own.frame.message()?.id))));
    }
}
