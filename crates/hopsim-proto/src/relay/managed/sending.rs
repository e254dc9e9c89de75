//! Starting a packet, and passing another node's on.

use hopsim_base::{MeshRole, NodeId};

use super::Managed;
use super::config::Turn;
use super::frame::{Body, Envelope, Frame};
use super::history::History;
use super::packet::{Header, NO_NODE, PUBLIC_KEY_TAG, SIGNATURE, Service};
use super::retries::RELAY_SENDS;
use crate::relay::dissemination::Host;
use crate::relay::{FloodPacket, Payload};
use crate::toolkit::BroadcastId;
use crate::{Context, MissReason};

impl<T: Payload> Managed<T> {
    /// Starts a packet that may be relayed so many times.
    pub(super) fn start_packet(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        body: Body<T>,
        hops_left: u32,
        wants_ack: bool,
    ) {
        let key =
            BroadcastId { origin: cx.id(), number: cx.advance_number(&mut self.last_number, 1) };
        let mut frame =
            FloodPacket { key, hops: 1, hops_left, header: Header::default(), payload: body };
        frame.header = self.header_for(&frame);
        frame.header.wants_ack = wants_ack;
        frame.header.hop_start = hops_left.min(u8::MAX.into()) as u8;
        if let Some(to) = frame.addressee().filter(|_| !frame.header.is_bare()) {
            frame.header.next_hop = self.directory.next_hop(cx.now(), to, &self.config);
            let history = self.history(cx, key);
            (history.sent_with, history.message) =
                (Some(hops_left), frame.message().map(|message| message.id));
        }
        match wants_ack {
            true => self.send_reliably(cx, frame, Turn::Own, self.config.params.sends),
            false => _ = self.enqueue(cx, frame, Turn::Own, u32::MAX),
        }
    }

    fn header_for(&self, frame: &Frame<T>) -> Header {
        let params = &self.config.params;
        let extra = match (&frame.payload, frame.addressee()) {
            (Body::Payload(payload), _)
                if payload.message().is_none() || !self.config.is_firmware() =>
            {
                return Header::default();
            }
            (Body::Payload(_), Some(_)) if params.public_keys => PUBLIC_KEY_TAG,
            (_, None) if params.signing => SIGNATURE,
            _ => 0,
        };
        Header::around(frame.body_size(), extra, self.config.setting.modem.is_some())
    }

    pub(super) fn history(
        &mut self,
        cx: &Context<'_, impl Host<Self>>,
        key: BroadcastId,
    ) -> &mut History {
        self.histories.renew(cx.now(), key, cx.now() + self.memory())
    }

    /// Answers a direct packet that has arrived, for the first time or as a repeat.
    pub(super) fn answer(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        packet: &Envelope,
        is_text: bool,
        is_first: bool,
    ) {
        let ack = Body::Service(Service::Ack(packet.key));
        if packet.header.is_bare() {
            if packet.hops == 1 {
                let receipt =
                    FloodPacket { header: Header::default(), ..packet.carrying(Body::Receipt) };
                self.enqueue(cx, receipt, Turn::Own, u32::MAX);
            }
        } else if packet.header.wants_ack && is_text && is_first {
            let (start, own) = (u32::from(packet.header.hop_start), self.config.relays(cx.id()));
            let hops_left = match start.saturating_sub(packet.hops_left) {
                used if used > own => used,
                _ if start == 0 => 0,
                used => own.min(used + 2),
            };
            self.start_packet(cx, ack, hops_left, true);
        } else if packet.header.wants_ack && (packet.hops == 1 || packet.header.next_hop != NO_NODE)
        {
            self.start_packet(cx, ack, 0, false);
        }
    }

    /// Queues the relay of a `frame` that has come `from` a neighbour, if this node is to make one.
    pub(super) fn pass_on(
        &mut self,
        cx: &mut Context<'_, impl Host<Self>>,
        from: NodeId,
        mut frame: Frame<T>,
    ) {
        let (came_with, asked) = (frame.hops_left, frame.header.next_hop);
        let refusal = match () {
            () if self.role == MeshRole::Mute => Some(MissReason::Muted),
            () if came_with == 0 => Some(MissReason::HopLimit),
            () if asked != NO_NODE && asked != self.config.last_byte(cx.id()) => {
                Some(MissReason::StayedSilent)
            }
            () => None,
        };
        if let Some(why) = refusal {
            return cx.withhold(frame.message(), why);
        }
        frame.hops_left -= u32::from(!(frame.hops > 1 && self.is_free_hop(cx.id(), from)));
        frame.hops += 1;
        if let Some(to) = frame.addressee().filter(|_| !frame.header.is_bare()) {
            self.history(cx, frame.key).sent_with = Some(frame.hops_left);
            if asked != NO_NODE {
                let next_hop = self.directory.next_hop(cx.now(), to, &self.config);
                frame.header.next_hop =
                    if next_hop == self.config.last_byte(from) { NO_NODE } else { next_hop };
            }
        }
        let turn = self.config.relay_turn(cx.env.snr(cx.id));
        match frame.header.next_hop != NO_NODE && frame.header.wants_ack {
            true => self.send_reliably(cx, frame, turn, RELAY_SENDS),
            false => _ = self.enqueue(cx, frame, turn, came_with),
        }
    }

    fn is_free_hop(&self, own: NodeId, from: NodeId) -> bool {
        let config = &self.config;
        config.favourites(own).contains(&from)
            && config.params.free_hops
            && config.is_backbone(own)
            && config.is_backbone(from)
            && !self.directory.is_ambiguous(from, config)
    }
}
