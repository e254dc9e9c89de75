//! The MAC's part in a core broadcast: it sends and accepts a copy only if that is still needed.
//!
//! Sivakumar, Sinha and Bharghavan, "Braving the broadcast storm", 2003, section 3.2. The cache
//! that knows which are needed belongs to the protocol.

use hopsim_base::{NodeId, Time};
use hopsim_proto::driver::{DynProtocol, PacketHandle};
use hopsim_proto::{MacEvent, Screening};

use super::Dcf;
use super::interface::Msdu;
use crate::link::LinkEvent;

impl Dcf<'_> {
    /// The packet that `node` is trying to send, if its addressee may decline it.
    #[inline]
    pub(super) fn screened_packet(&self, node: NodeId) -> Option<PacketHandle> {
        let packet = self.stations[node.index()].outgoing.as_ref()?.msdu.packet();
        packet.filter(|packet| packet.may_be_declined)
    }

    /// The same, unless the addressee has it and only the ACK is missing.
    #[inline]
    fn undecided_packet(&self, node: NodeId) -> Option<PacketHandle> {
        let has_arrived = self.stations[node.index()].outgoing.as_ref()?.arrived;
        self.screened_packet(node).filter(|_| !has_arrived)
    }

    /// Whether `peer` refuses the frame of `node`.
    #[inline]
    pub(super) fn is_declined(
        &self,
        now: Time,
        node: NodeId,
        peer: NodeId,
        protocol: &mut dyn DynProtocol,
    ) -> bool {
        self.undecided_packet(node).is_some_and(|packet| {
            protocol.screen(now, peer, MacEvent::Rts { from: node }, packet) == Screening::Skip
        })
    }

    /// Asks the protocol about the frame whose backoff has just ended, and withdraws it if told to.
    #[inline]
    pub(super) fn is_withdrawn(
        &mut self,
        now: Time,
        node: NodeId,
        protocol: &mut dyn DynProtocol,
    ) -> bool {
        self.undecided_packet(node).is_some() && self.recheck(now, node, protocol)
    }

    fn recheck(&mut self, now: Time, node: NodeId, protocol: &mut dyn DynProtocol) -> bool {
        let mut ask = |msdu: Msdu, tries| match msdu.to().zip(msdu.packet()) {
            Some((to, packet)) if packet.may_be_declined => {
                protocol.screen(now, node, MacEvent::AboutToSend { to, tries }, packet)
            }
            _ => Screening::Proceed,
        };
        let Some(outgoing) = self.stations[node.index()].outgoing else { return false };
        match ask(outgoing.msdu, outgoing.short_retries) {
            Screening::Proceed => return false,
            Screening::GiveUp => {
                self.channel.set_backoff(node, None);
                self.give_up(now, node);
            }
            Screening::Skip => {
                // Needless copies behind it go too, so that none costs a backoff.
                let mut needless = self.take_outgoing(node);
                while let Some(packet) = needless.and_then(Msdu::packet) {
                    self.outbox.post(now, LinkEvent::Declined(packet));
                    let queue = &mut self.stations[node.index()].queue;
                    needless = queue.pop_front_if(|next| ask(*next, 0) == Screening::Skip);
                }
                self.channel.set_backoff(node, None);
                self.offer_next(now, node);
            }
        }
        true
    }
}
