//! What a node makes of each frame that it hears.

use hopsim_base::NodeId;

use super::Managed;
use super::frame::{Body, Envelope};
use super::packet::{Header, NO_NODE, Service};
use crate::Context;
use crate::driver::Action;
use crate::relay::dissemination::Host;
use crate::relay::{FloodPacket, Payload};
use crate::toolkit::BroadcastId;

/// What a copy is to the node that hears it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum News {
    First,
    /// A duplicate that is to be relayed, or answered, as a first copy would be.
    Again,
    None,
}

impl<T: Payload> Managed<T> {
    /// `is_message` if it must never go round twice.
    #[inline]
    pub(super) fn take_in(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        from: NodeId,
        packet: &Envelope,
        is_message: bool,
    ) -> News {
        let (key, is_firmware) = (packet.key, self.config.is_firmware());
        let is_direct = packet.payload.is_some() && !packet.header.is_bare();
        if is_firmware {
            self.directory.hear_neighbour(cx.now(), from);
        }
        let relayer = is_direct.then(|| self.config.last_byte(from));
        let is_fallback = relayer.is_some_and(|relayer| {
            self.history(cx, key).hear(relayer, packet.hops_left, packet.header.next_hop)
        });
        if key.origin == cx.id() {
            self.give_over(cx, key);
            return News::None;
        }
        if self.seen.insert(key, cx.now(), self.memory(), is_message) {
            if is_firmware {
                let relays = u32::from(packet.header.hop_start).saturating_sub(packet.hops_left);
                self.directory.hear_origin(cx.now(), key.origin, relays as u8);
            }
            return News::First;
        }
        let place = self.place_of(key);
        // An origin that sends again has heard no relay, so the firmware gives it another.
        if is_firmware && packet.hops == 1 || is_fallback {
            return if place.is_none() { News::Again } else { News::None };
        }
        if is_direct && self.unsettled.contains_key(&key.packed()) {
            // The node before this one, which sends again, shows nothing of the way ahead.
            if self.history(cx, key).sent_with >= Some(packet.hops_left) {
                self.give_over(cx, key);
            }
            return News::None;
        }
        match place {
            Some(place)
                if self.config.params.hop_upgrade
                    && packet.hops_left > self.queue[place].came_with
                    && packet.header.next_hop == NO_NODE =>
            {
                self.queue.remove(place);
                return News::Again;
            }
            Some(place) if packet.header.next_hop == NO_NODE => self.count_copy(cx, place),
            _ => {}
        }
        News::None
    }

    pub(super) fn hear_service(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        from: NodeId,
        packet: &FloodPacket<Header, Service>,
    ) {
        let of = if let Service::Ack(of) = packet.payload { Some(of) } else { None };
        let envelope = packet.carrying(of.map(|of| of.origin));
        let news = self.take_in(cx, from, &envelope, true);
        if let Some(of) = of.filter(|_| news == News::First) {
            self.hear_ack(cx, from, &envelope, of);
        }
        match news {
            News::None => {}
            _ if envelope.payload == Some(cx.id()) => {
                self.answer(cx, &envelope, false, news == News::First)
            }
            _ => self.pass_on(cx, from, packet.carrying(Body::Service(packet.payload))),
        }
    }

    /// `ack` says that the packet `of` has arrived.
    fn hear_ack(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        from: NodeId,
        ack: &Envelope,
        of: BroadcastId,
    ) {
        let (relayer, learns) = (self.config.last_byte(from), self.config.params.next_hop);
        let history = self.history(cx, of);
        let (is_good, message) = (
            history.vouches_for(relayer, ack.hops == 1, of.origin == cx.id()),
            history.message.take(),
        );
        if is_good && learns {
            self.directory.learn_route(cx.now(), ack.key.origin, relayer);
        }
        cx.actions.extend(message.map(Action::Confirm));
        self.give_over(cx, of);
    }
}
