//! The settings of a TCP connection.

use hopsim_base::Time;
use schemars::JsonSchema;
use serde::Deserialize;

/// How a sender recovers from a loss that duplicate acknowledgements show.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Variant {
    /// Fast retransmit, and then slow start.
    Tahoe,
    /// Fast recovery until the first new acknowledgement (RFC 5681).
    Reno,
    /// Fast recovery until the whole window is acknowledged (RFC 6582).
    NewReno,
}

/// Everything that both ends need.
#[derive(Clone, Copy, Debug)]
pub struct TcpConfig {
    /// The sender's congestion control.
    pub variant: Variant,
    /// The payload of a full segment.
    pub segment_size: u32,
    /// The receiver's window, in segments.
    pub window: u32,
    /// The bytes to transfer.
    pub bytes: u64,
    /// The congestion window at the start, in segments.
    pub initial_window: u32,
    /// The retransmission timeout before any round trip has been measured.
    pub initial_rto: Time,
    /// The least and the most that it may be.
    pub rto_limits: [Time; 2],
    /// How long the receiver may wait for a second segment to acknowledge.
    pub ack_delay: Time,
    /// The time in which the application makes a segment. 0 is for all at once.
    pub interval: Time,
}

impl TcpConfig {
    /// An endless NewReno transfer, with the constants of RFC 5681 and RFC 6298.
    pub fn rfc(segment_size: u32) -> Self {
        Self {
            variant: Variant::NewReno,
            segment_size,
            window: 20,
            bytes: u64::MAX,
            initial_window: match segment_size {
                ..=1095 => 4,
                1096..=2190 => 3,
                _ => 2,
            },
            initial_rto: Time::from_secs(1),
            rto_limits: [Time::from_secs(1), Time::from_secs(60)],
            ack_delay: Time::ZERO,
            interval: Time::ZERO,
        }
    }

    /// The same with ns-2's constants.
    pub fn ns2(segment_size: u32) -> Self {
        Self {
            initial_window: 2,
            initial_rto: Time::from_secs(3),
            rto_limits: [Time::from_millis(200), Time::from_secs(60)],
            ..Self::rfc(segment_size)
        }
    }

    /// How many segments the transfer has.
    pub fn segments(&self) -> u64 {
        self.bytes.div_ceil(self.segment_size.into())
    }

    /// How many bytes come before the segment of this `number`.
    pub fn offset(&self, number: u64) -> u64 {
        number.saturating_mul(self.segment_size.into()).min(self.bytes)
    }

    /// The payload of the segment of this `number`.
    pub fn payload(&self, number: u64) -> u32 {
        (self.offset(number + 1) - self.offset(number)) as u32
    }
}
