//! The protocols of `hopsim-proto` on real sockets. `docs/guides/real-nodes.md` describes a node.
//!
//! This crate is a part of `hopsim`. Only what that crate re-exports is a stable interface.
//!
//! Each row imports only from itself and the rows above it.
//!
//! | Module | What it is for |
//! | --- | --- |
//! | `log`, `counters`, `key` | The log, the counters in a node's status, and the shared key |
//! | `config` | Reads `node.toml` |
//! | `control`, `client` | The two ends of the control socket |
//! | `link` | Finds neighbours, and gets encrypted packets to them over UDP |
//! | `store`, `payloads` | What is kept on the disk, and the payloads in memory |
//! | `driver` | Runs the protocol, as the engine does in the simulator |
//! | `node` | The event loop that joins them all |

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
