use etherparse::{IpNumber, Ipv4Header, UdpHeader};
use hopsim_base::NodeId;

use super::{EVERYONE, FIRST_ADDRESS, Field, IP_HEADER, Ip, UDP_HEADER, protocol};
use crate::transport::{TCP_HEADER, TcpHeader};

/// Turns a packet into bytes, for one hop.
pub struct Writer<'a> {
    out: &'a mut Vec<u8>,
    pub(crate) from: NodeId,
    pub(crate) to: Option<NodeId>,
    ids: &'a dyn Fn(NodeId) -> u32,
    pub(crate) is_detached: bool,
    /// The id of a message that is a TCP segment, and its header.
    segment: Option<(u64, TcpHeader)>,
}

impl<'a> Writer<'a> {
    /// A writer that adds to `out`. `ids` gives the number from which a node's address is made.
    #[doc(hidden)]
    pub fn new(
        out: &'a mut Vec<u8>,
        from: NodeId,
        to: Option<NodeId>,
        ids: &'a dyn Fn(NodeId) -> u32,
    ) -> Self {
        Self { out, from, to, ids, is_detached: false, segment: None }
    }

    /// The same writer for a real link, where a payload travels apart from its packet. The packet
    /// then has the message's id, size and priority in its place.
    #[doc(hidden)]
    #[must_use]
    pub fn detached(self) -> Self {
        Self { is_detached: true, ..self }
    }

    /// Has the payload of the `message` with this id written as a TCP segment.
    #[doc(hidden)]
    pub fn mark_segment(&mut self, message: u64, header: TcpHeader) {
        self.segment = Some((message, header));
    }

    pub(crate) fn is_segment(&self, message: u64) -> bool {
        self.segment.as_ref().is_some_and(|(id, _)| *id == message)
    }

    /// Adds the segment that has been marked, with zeros for its data.
    pub(crate) fn tcp(&mut self, ends: [Option<NodeId>; 2], length: u32) {
        let Some((_, TcpHeader(mut header))) = self.segment.clone() else { return };
        let [from, to] = ends.map(|end| self.address(end).to_be_bytes());
        let data = vec![0; (length - TCP_HEADER) as usize];
        header.checksum = header.calc_checksum_ipv4_raw(from, to, &data).unwrap_or(0);
        self.raw(&header.to_bytes()).raw(&data);
    }

    /// Adds a field.
    pub fn put(&mut self, field: &impl Field) -> &mut Self {
        field.write(self);
        self
    }

    /// Adds fields one after another, with no count.
    pub fn all<'f, F: Field + 'f>(&mut self, fields: impl IntoIterator<Item = &'f F>) -> &mut Self {
        fields.into_iter().for_each(|field| field.write(self));
        self
    }

    /// Adds bytes as they are.
    pub fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.out.extend_from_slice(bytes);
        self
    }

    /// Adds an IP header for this hop alone, and behind it what `body` writes.
    pub fn one_hop(&mut self, body: impl FnOnce(&mut Self)) {
        self.ip(self.hop_header(protocol::OWN, 1), body);
    }

    pub(crate) fn zeros(&mut self, count: usize) {
        self.out.resize(self.out.len() + count, 0);
    }

    pub(super) fn address(&self, node: Option<NodeId>) -> u32 {
        node.map_or(EVERYONE, |node| FIRST_ADDRESS.wrapping_add((self.ids)(node)))
    }

    fn hop_header(&self, protocol: u8, ttl: u8) -> Ip {
        Ip { source: self.from, destination: self.to, ttl, protocol, id: 0 }
    }

    pub(crate) fn ip(&mut self, ip: Ip, body: impl FnOnce(&mut Self)) {
        let start = self.out.len();
        self.zeros(IP_HEADER as usize);
        body(self);
        let mut header = Ipv4Header {
            total_len: u16::try_from(self.out.len() - start).unwrap_or(u16::MAX),
            identification: ip.id,
            dont_fragment: true,
            time_to_live: ip.ttl,
            protocol: IpNumber(ip.protocol),
            source: self.address(Some(ip.source)).to_be_bytes(),
            destination: self.address(ip.destination).to_be_bytes(),
            ..Ipv4Header::default()
        };
        header.header_checksum = header.calc_header_checksum();
        self.out[start..][..IP_HEADER as usize].copy_from_slice(&header.to_bytes());
    }

    /// Adds a datagram for this hop, from and to `port`.
    pub(crate) fn udp(&mut self, port: u16, ttl: u8, body: impl FnOnce(&mut Self)) {
        self.ip(self.hop_header(protocol::UDP, ttl), |this| {
            let [from, to] = [Some(this.from), this.to].map(|end| this.address(end).to_be_bytes());
            let start = this.out.len();
            this.zeros(UDP_HEADER as usize);
            body(this);
            let (place, payload) = this.out[start..].split_at_mut(UDP_HEADER as usize);
            let mut header =
                UdpHeader::without_ipv4_checksum(port, port, payload.len()).unwrap_or_default();
            header.checksum = header.calc_checksum_ipv4_raw(from, to, payload).unwrap_or(0);
            place.copy_from_slice(&header.to_bytes());
        });
    }
}
