//! Sending a packet through its wire format.

use hopsim_base::NodeId;

use crate::wire::{Reader, Writer};
use crate::{Packet, Protocol};

pub(crate) fn encode(packet: &impl Packet, from: NodeId, to: Option<NodeId>) -> Vec<u8> {
    let mut bytes = Vec::new();
    packet.encode(&mut Writer::new(&mut bytes, from, to, &|node| node.0));
    bytes
}

/// The packet as its receiver would have it, after checking that nothing is lost on the way.
pub(crate) fn round_trip<P: Protocol>(
    receiver: &P,
    packet: &P::Packet,
    from: NodeId,
    to: Option<NodeId>,
) -> P::Packet {
    let bytes = encode(packet, from, to);
    assert_eq!(bytes.len() as u32, packet.bytes(), "the simulator charges another length");
    let decoded = receiver.read_packet(Reader::new(&bytes)).expect("a packet of our own");
    assert_eq!(encode(&decoded, from, to), bytes);
    assert_eq!((decoded.kind(), decoded.message()), (packet.kind(), packet.message()));
    decoded
}
