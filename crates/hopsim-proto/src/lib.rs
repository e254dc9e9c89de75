//! Routing and broadcast protocols as state machines, with no I/O, clock or threads.
//!
//! A [`Protocol`] takes one input at a time and asks for actions through its [`Context`].
//! The [`Registry`] turns a scenario's `[[protocol]]` block into a [`driver::ProtocolFactory`], from
//! which a simulator or a real node makes the machines it drives.
//!
//! Each module imports only from those above it:
//!
//! | Module | Job |
//! | --- | --- |
//! | `transport` | The two ends of a TCP connection |
//! | `wire` | Fields and IP headers as bytes |
//! | `packet`, `measurement`, `vocabulary` | Messages, packets, and what is reported for the results |
//! | `guest` | Protocols that were loaded into the program, as those in Python are |
//! | `classify` | The fluid model that chooses flooders, as plain functions |
//! | `setting`, `env` | What a protocol may assume when it is set up, and may ask while it runs |
//! | `machine` | The [`Protocol`] trait, its [`Context`] and its actions |
//! | `driver` | Running a protocol without knowing its types |
//! | `api` | What an outside router may use, to which DSDV keeps |
//! | `toolkit` | Tables that many protocols need |
//! | `relay` | Who rebroadcasts: flooding, gossip, OFP, the core, managed flooding |
//! | `route`, `carry` | MANET routing, and DTN store-and-carry |
//! | `compose` | Protocols made of other protocols |
//! | `registry` | Protocols by name |
//! | `testing` | A few nodes joined in memory, for unit tests |
//!
//! This crate is a part of `hopsim`. Only what that crate re-exports is a stable interface.

mod api;
pub mod carry;
pub mod classify;
mod compose;
pub mod driver;
mod env;
mod guest;
mod machine;
mod measurement;
mod packet;
mod registry;
pub mod relay;
mod route;
mod setting;
pub mod testing;
pub mod toolkit;
pub mod transport;
mod vocabulary;
pub mod wire;

pub use env::{Channel, Conduct, NodeEnv, Oracle};
pub use guest::{Abort, Guest};
pub use machine::{
    Configure, Context, Failure, KnownRoute, LinkState, MacEvent, Protocol, Restored, Screening,
};
pub use measurement::{Counter, Measurement, MissReason, Role};
pub use packet::{Kind, Loss, LossReason, MAX_DATAGRAM, Message, MessageId, Packet};
pub use registry::{Definition, Listing, Registry};
pub use setting::{DutyCycle, MeshNode, Setting, Slots};
pub use vocabulary::{Terms, Vocabulary};
use wire::{IP_HEADER, UDP_HEADER};
