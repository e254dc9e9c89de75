//! TCP's sender and receiver, for a transfer in one direction above any protocol.
//!
//! Both count in whole segments, from 0. Like the protocols, they have no I/O and no clock.

mod params;
mod receiver;
mod rto;
mod segment;
mod sender;
#[cfg(test)]
mod tests;

pub use self::params::{TcpConfig, Variant};
pub use self::receiver::Receiver;
pub use self::segment::{Segment, TCP_HEADER, TcpHeader};
pub use self::sender::Sender;
