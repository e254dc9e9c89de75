//! The protocols of `hopsim-proto` on real sockets. `docs/guides/real-nodes.md` describes a node.
//!
//! This crate is a part of `hopsim`. Only what that crate re-exports is a stable interface.
//!
//! Each row imports only from itself and the rows above it.
//!
//! | Module | What it is for |
//! | --- | --- |
//! | `log`, `counters`, `key`, `clock` | The log, the counters in a node's status, the shared key, and the time |
//! | `config`, `resolver` | Reads `node.toml`, and keeps trying the names that did not resolve |
//! | `control`, `client` | The two ends of the control socket |
//! | `losses` | Counts and logs each message that is dropped |
//! | `link` | Finds neighbours, and gets encrypted packets to them over UDP |
//! | `payload`, `transfer` | A message's content, and how it crosses a link with its packet |
//! | `store`, `payloads`, `inbox` | What is kept on the disk, and what is known of it in memory |
//! | `held` | The messages that are only in memory, and whose loss must be noticed |
//! | `driver` | Runs the protocol, as the engine does in the simulator |
//! | `node` | The event loop that joins them all |

#![cfg(unix)]

mod client;
mod clock;
mod config;
mod control;
mod counters;
mod driver;
mod held;
mod inbox;
mod key;
mod link;
mod log;
mod losses;
mod node;
mod payload;
mod payloads;
mod resolver;
mod store;
mod transfer;

pub use client::Client;
pub use config::{Config, socket_of};
pub use control::{InboxMessage, MAX_MESSAGE, Selection, Status};
pub use key::Key;
pub use node::run;
