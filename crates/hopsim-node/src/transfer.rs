//! What crosses a link in one piece: a packet, any that rides on it, a trailer and the payload.
//!
//! The trailer lies within the length of the packets and cannot be taken for one, so release 0.1.0
//! passes over it.

use hopsim_base::Time;
use hopsim_proto::wire::Reader;

use crate::payload::Payload;

/// An IPv4 packet starts with 4 in its upper bits.
const TRAILER: u8 = 1;

pub(crate) struct Transfer<'a> {
    /// One, or two if a beacon is piggybacked.
    pub(crate) packets: Vec<Reader<'a>>,
    /// The payload's, if the sender gave one.
    pub(crate) checksum: Option<u32>,
    pub(crate) payload: &'a [u8],
}

pub(crate) fn encode(now: Time, packets: &[u8], payload: Option<&Payload>) -> Vec<u8> {
    let (checksum, bytes) =
        payload.map_or((0, &[][..]), |payload| (payload.checksum, &payload.bytes));
    let trailer = [&[TRAILER][..], &now.as_nanos().to_be_bytes(), &checksum.to_be_bytes()].concat();
    let length = (packets.len() + trailer.len()) as u32;
    [&length.to_be_bytes()[..], packets, &trailer, bytes].concat()
}

impl<'a> Transfer<'a> {
    /// Times in the packets are moved from the sender's clock to this node's, which shows `now`.
    pub(crate) fn decode(now: Time, bytes: &'a [u8]) -> Option<Self> {
        let mut input = Reader::new(bytes).detached();
        let mut head = input.get::<u32>().and_then(|length| input.part(length as usize))?;
        let mut packets = Vec::from_iter(std::iter::from_fn(|| head.packet()).take(2));
        let trailer = head.get::<(u8, (u64, u32))>().filter(|(tag, _)| *tag == TRAILER);
        if let Some((_, (sent, _))) = trailer {
            for packet in &mut packets {
                *packet = packet.with_clocks(Time::from_nanos(sent), now);
            }
        }
        let checksum = trailer.map(|(_, (_, checksum))| checksum);
        (!packets.is_empty()).then_some(Self { packets, checksum, payload: input.remaining() })
    }
}

#[cfg(test)]
mod tests {
    use hopsim_base::NodeId;
    use hopsim_proto::wire::Writer;
    use hopsim_proto::{Message, MessageId, Packet};

    use super::*;
    use crate::payload::checksum;

    #[test]
    fn the_trailer_is_optional_and_its_checksum_tells_an_altered_payload() {
        let (message, mut packet) = (Message::new(MessageId(7), NodeId(0), None, 7), Vec::new());
        message.encode(&mut Writer::new(&mut packet, NodeId(0), None, &|node| node.0).detached());
        let new = encode(Time::ZERO, &packet, Some(&Payload::new(&message, b"pay 100")));
        let old = [&(packet.len() as u32).to_be_bytes()[..], &packet, b"pay 100"].concat();
        for (bytes, sum) in [(new, Some(checksum(7, b"pay 100"))), (old, None)] {
            let transfer = Transfer::decode(Time::ZERO, &bytes).unwrap();
            assert_eq!((transfer.packets.len(), transfer.payload), (1, &b"pay 100"[..]));
            assert!(transfer.checksum == sum && sum != Some(checksum(7, b"pay 900")));
        }
    }
}
