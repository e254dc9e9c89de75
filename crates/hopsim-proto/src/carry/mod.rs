//! Protocols that store messages and carry them until they meet someone to give them to.
//!
//! One `Carrier` keeps the buffer and runs the exchanges. A [`Forwarding`] rule
//! only says who is worth a copy. `one` runs the same rules in the manner of The ONE.
//! `docs/protocols/carry.md` describes them all.

mod bloom;
mod buffer;
mod carrier;
mod contact;
mod ids;
mod node;
mod one;
mod packet;
mod params;
mod rule;
mod rules;
mod session;
mod summary;
#[cfg(test)]
mod tests;

pub(crate) use self::carrier::{Carrier, Timer as CarryTimer};
pub use self::node::Node;
pub use self::packet::Bundle;
pub(crate) use self::packet::CarryPacket;
pub use self::rule::{Forwarding, Manner, Named, Peer};
pub(crate) use self::rules::{Direct, Epidemic, FirstContact, MaxProp, Prophet, SprayAndWait};
pub use self::summary::Summary;
