//! A simulator and protocol library for multi-hop wireless networks.
//!
//! What this crate exports is hopsim's stable interface.
//!
//! ```
//! let scenario = hopsim::Loader::default().set("runs", 3).parse(
//!     r#"
//!     duration = "10s"
//!     world = { grid = [1, 4], spacing = 200 }
//!     traffic = [{ kind = "cbr", flows = [[0, 3]], interval = "1s", start = 0 }]
//!     protocol = [{ name = "aodv" }]
//!     "#,
//! )?;
//! let results = scenario.run();
//! assert_eq!(results.summaries()[0].metric("hops_mean").mean, Some(3.0));
//! # Ok::<(), hopsim::InputError>(())
//! ```
//!
//! To add a protocol, implement [`relay::Relay`] for a rule on who rebroadcasts,
//! [`carry::Forwarding`] for a rule on who stores and carries, or [`protocol::Configure`] for
//! anything else. Put it in a [`Registry`], and hand that to a [`Loader`] or to [`cli::main`].
//! [`parameters!`] declares its keys, and [`testing`] has a bed for its unit tests. The pages under
//! the repository's `docs/developers` go through whole examples.
//!
//! Two features are on by default: `cli` is the command line, and `node` adds the commands for
//! real nodes to it. A program that only simulates builds faster without them.

#[cfg(feature = "cli")]
pub mod cli;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod memory;
mod parameters;

pub use hopsim_base::{NodeId, Point, Rect, Region, Rng, Time};
pub use hopsim_proto::{Loss, Registry};
pub use hopsim_study::{
    AtDistance, Estimate, Loader, Results, RunResult, Scenario, Summary, WithinDelay,
};
pub use hopsim_world::InputError;

/// Parameter structs, and the quantities that go in them.
pub mod params {
    pub use hopsim_base::params::{Invalid, Params, ensure};
    pub use hopsim_base::units::{Bytes, Metres, Probability};
    pub use hopsim_proto::Setting;
}

/// What it takes to write a protocol.
pub mod protocol {
    pub use hopsim_proto::wire::{Field, Reader, Writer};
    pub use hopsim_proto::{
        Conduct, Configure, Context, Failure, Kind, KnownRoute, LinkState, Message, MessageId,
        Packet, Protocol,
    };
}

/// What it takes to write a rule on who rebroadcasts.
pub mod relay {
    pub use hopsim_proto::relay::{Decision, Heard, Needs, Neighbour, Node, Relay};
}

/// What it takes to write a rule on who stores and carries a message in a delay-tolerant network.
pub mod carry {
    pub use hopsim_proto::carry::{Bundle, Forwarding, Manner, Named, Node, Peer, Summary};
}

/// Tables and timers that the built-in protocols are made of.
pub mod toolkit {
    pub use hopsim_proto::toolkit::{
        BroadcastId, BufferTimer, DuplicateCache, ExpiringMap, NeighbourTable, RateLimit,
        SendBuffer, next_beacon,
    };
}

/// A few nodes joined in memory, for a protocol's unit tests.
///
/// [`protocol`](testing::protocol), [`relay`](testing::relay) and [`forwarding`](testing::forwarding)
/// each give a blank machine, of which a [`Testbed`](testing::Testbed) makes its nodes.
pub mod testing {
    pub use hopsim_proto::testing::{Sent, Testbed, forwarding, protocol, relay};
}

/// Which nodes should route and which should flood, as plain functions.
///
/// Nodes are numbered from 0. `links[i][j]` is the chance that node j gets a packet that node i
/// sends. `traffic[i][j]` is what i originates for j, and `capacities[i]` what i can send, both in
/// packets for one unit of time.
///
/// ```
/// // Node 0 reaches each of two relays half of the time, and they always reach node 3.
/// let mut links = vec![vec![0.0; 4]; 4];
/// (links[0][1], links[0][2], links[1][3], links[2][3]) = (0.5, 0.5, 1.0, 1.0);
/// let mut traffic = vec![vec![0.0; 4]; 4];
/// traffic[0][3] = 1.0;
/// let chosen = hopsim::classify::adaptive_flood(&links, &traffic, &[1.0; 4])?;
/// assert_eq!((chosen.flooders, chosen.goodput), (vec![0], 0.75));
/// # Ok::<(), hopsim::params::Invalid>(())
/// ```
pub mod classify {
    pub use hopsim_proto::classify::{Classification, adaptive_flood, goodput, k_flood};
}

/// For the code that [`parameters!`] writes.
#[doc(hidden)]
pub mod derives {
    pub use {schemars, serde};
}
