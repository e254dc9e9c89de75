use etherparse::{Ipv4Slice, UdpSlice};
use hopsim_base::{NodeId, Time};

use super::{EVERYONE, FIRST_ADDRESS, Field, Ip, protocol};

/// Bytes that are being turned into a packet. Every read is checked against their end.
#[derive(Clone, Copy, Debug)]
pub struct Reader<'a> {
    bytes: &'a [u8],
    pub(crate) is_detached: bool,
    /// What the writer's clock and the reader's showed at one instant, if they differ.
    clocks: Option<(Time, Time)>,
}

pub(super) fn node(address: u32) -> Option<NodeId> {
    (address != EVERYONE).then(|| NodeId(address.wrapping_sub(FIRST_ADDRESS)))
}

impl<'a> Reader<'a> {
    /// A reader at the start of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, is_detached: false, clocks: None }
    }

    /// The same reader for what a [detached](super::Writer::detached) writer wrote.
    #[doc(hidden)]
    #[must_use]
    pub fn detached(self) -> Self {
        Self { is_detached: true, ..self }
    }

    /// The same reader for a node whose clock shows `ours` when the writer's shows `theirs`.
    #[doc(hidden)]
    #[must_use]
    pub fn with_clocks(self, theirs: Time, ours: Time) -> Self {
        Self { clocks: Some((theirs, ours)), ..self }
    }

    /// Takes a past instant, which keeps its age between clocks: RFC 9171's bundle age.
    pub(crate) fn instant(&mut self) -> Option<Time> {
        let instant = Time::from_nanos(self.get()?);
        Some(self.clocks.map_or(instant, |(theirs, ours)| ours - (theirs - instant)))
    }

    /// Takes a field.
    pub fn get<F: Field>(&mut self) -> Option<F> {
        F::read(self)
    }

    /// Takes fields until the end.
    pub fn rest<F: Field, C: FromIterator<F>>(&mut self) -> Option<C> {
        std::iter::from_fn(|| (!self.is_empty()).then(|| self.get())).collect()
    }

    /// Takes so many bytes.
    pub fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.bytes.split_off(..count)
    }

    /// Takes so many bytes, to be read apart from the rest.
    pub fn part(&mut self, count: usize) -> Option<Self> {
        self.take(count).map(|bytes| Self { bytes, ..*self })
    }

    /// Whether all has been read.
    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// The body of a packet that [`Writer::one_hop`](super::Writer::one_hop) wrote.
    pub fn one_hop(self) -> Option<Self> {
        self.ip().filter(|(ip, _)| ip.protocol == protocol::OWN).map(|(_, body)| body)
    }

    /// All that has not been read.
    pub fn remaining(self) -> &'a [u8] {
        self.bytes
    }

    /// Takes one whole IP packet.
    #[doc(hidden)]
    pub fn packet(&mut self) -> Option<Self> {
        self.part(Ipv4Slice::from_slice(self.bytes).ok()?.header().total_len().into())
    }

    pub(crate) fn ip(self) -> Option<(Ip, Self)> {
        let packet = Ipv4Slice::from_slice(self.bytes).ok()?;
        let header = packet.header();
        let ip = Ip {
            source: node(u32::from_be_bytes(header.source()))?,
            destination: node(u32::from_be_bytes(header.destination())),
            ttl: header.ttl(),
            protocol: header.protocol().0,
            id: header.identification(),
        };
        (ip.ttl > 0 && !header.is_fragmenting_payload())
            .then(|| (ip, Self { bytes: packet.payload().payload, ..self }))
    }

    /// The payload of a UDP datagram for `port`.
    pub(crate) fn udp(self, port: u16) -> Option<Self> {
        let datagram = UdpSlice::from_slice(self.bytes).ok()?;
        (datagram.destination_port() == port).then(|| Self { bytes: datagram.payload(), ..self })
    }
}
