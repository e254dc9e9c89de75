//! Segments, and their headers as a capture shows them (RFC 9293).

use super::TcpConfig;

/// The length of a header with no options.
pub const TCP_HEADER: u32 = 20;
/// The receiver's port: FTP's for data.
const RECEIVER_PORT: u16 = 20;
/// Senders' ports are the dynamic ones.
const DYNAMIC_PORTS: std::ops::RangeInclusive<u16> = 49152..=u16::MAX;

/// What one end sends the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Segment {
    /// The sender asks for a connection.
    Syn,
    /// The receiver agrees.
    SynAck,
    /// The data of this number.
    Data(u64),
    /// The receiver has all data before this number.
    Ack(u64),
}

/// A segment's header, all but its checksum.
#[derive(Clone, Debug)]
pub struct TcpHeader(pub(crate) etherparse::TcpHeader);

impl Segment {
    /// Whether it goes from the sender to the receiver.
    pub fn is_forward(self) -> bool {
        matches!(self, Self::Syn | Self::Data(_))
    }

    /// Its length without the IP header.
    pub fn bytes(self, config: &TcpConfig) -> u32 {
        TCP_HEADER + if let Self::Data(number) = self { config.payload(number) } else { 0 }
    }

    /// Its header on the `connection` of this number. Both ends start from sequence number 0.
    pub fn header(self, config: &TcpConfig, connection: usize) -> TcpHeader {
        let port = DYNAMIC_PORTS.start() + (connection % DYNAMIC_PORTS.len()) as u16;
        let [from, to] =
            if self.is_forward() { [port, RECEIVER_PORT] } else { [RECEIVER_PORT, port] };
        // The SYN takes up a number.
        let byte = |number| (config.offset(number) as u32).wrapping_add(1);
        let (seq, ack) = match self {
            Self::Syn => (0, None),
            Self::SynAck => (0, Some(1)),
            Self::Data(number) => (byte(number), Some(1)),
            Self::Ack(number) => (1, Some(byte(number))),
        };
        let window = u64::from(config.window) * u64::from(config.segment_size);
        let mut header =
            etherparse::TcpHeader::new(from, to, seq, window.try_into().unwrap_or(u16::MAX));
        header.syn = matches!(self, Self::Syn | Self::SynAck);
        (header.ack, header.acknowledgment_number) = (ack.is_some(), ack.unwrap_or(0));
        TcpHeader(header)
    }
}
