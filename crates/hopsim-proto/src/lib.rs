//! Routing and broadcast protocols as state machines, with no I/O, clock or threads.
//!
//! A [`Protocol`] takes one input at a time and asks for actions through its [`Context`].
//! The [`Registry`] turns a scenario's `[[protocol]]` block into a [`driver::ProtocolFactory`], from
//! which a simulator or a real node makes the machines it drives.
//!
//! This crate is a part of `hopsim`. Only what that crate re-exports is a stable interface.

mod carry;
pub mod classify;
mod context;
pub mod driver;
mod message;
mod protocol;
mod registry;
pub mod relay;
mod route;
mod setting;
#[cfg(test)]
mod testbed;
pub mod wire;

pub use context::{Channel, Context, Counter, MissReason, NodeEnv, Role};
pub use message::{Loss, MAX_DATAGRAM, Message, MessageId};
pub use protocol::{Configure, Failure, Kind, KnownRoute, LinkState, Packet, Protocol, Restored};
pub use registry::{Listing, Registry};
pub use route::link_state::Plans;
pub use setting::{Setting, Slots};

/// The length of an IPv4 header, which every packet carries.
const IP_HEADER: u32 = 20;
/// The length of a UDP header.
const UDP_HEADER: u32 = 8;
