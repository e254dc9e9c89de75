//! The protocols of `hopsim-proto` on real sockets. `docs/guides/real-nodes.md` describes a node.
//!
//! This crate is a part of `hopsim`. Only what that crate re-exports is a stable interface.

#![cfg(unix)]

mod client;
mod config;
mod control;
mod counters;
mod driver;
mod key;
mod link;
mod log;
mod node;
mod payloads;
mod store;

pub use client::Client;
pub use config::{Config, socket_of};
pub use control::{InboxMessage, MAX_MESSAGE, Status};
pub use key::Key;
pub use node::run;
