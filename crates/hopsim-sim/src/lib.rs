//! One simulated run: the event loop, link models, traffic and metrics.
//!
//! Start at [`Run::simulate`]. Each module imports only from those listed before it:
//!
//! - `queue`: a priority queue.
//! - `scheduler`: the engine's future events, in a fixed order.
//! - `outcome`: what a run measured, and the list of all metrics.
//! - `world_cache`: the graph, contacts and hop counts that runs in one world share.
//! - `faults`: nodes that are off at times, and nodes that misbehave.
//! - `energy`: each radio's airtime, the energy that it costs, and batteries.
//! - `phy`: the radio of 802.11 and LoRa: path loss, terrain, shadowing, fading and bit errors.
//! - `link`: the link models (802.11, LoRa, contact, slotted and ideal).
//! - `connectivity`: who is connected to whom, for the metrics and the oracle.
//! - `traffic`: the messages that applications send, and TCP connections.
//! - `config`: [`Run`], the inputs of one run.
//! - `metrics`: follows messages and transmissions, and computes the outcome.
//! - `observe`: passes events to observers, such as a packet capture.
//! - `env`: answers a protocol's questions about the world.
//! - `engine`: the discrete-event loop.
//! - `static_broadcast`: a faster way to the same outcome, for broadcasts in a static network.
//!
//! This crate is a part of `hopsim`. Only what that crate re-exports is a stable interface.

mod config;
mod connectivity;
mod energy;
mod engine;
mod env;
mod faults;
mod link;
mod metrics;
mod observe;
mod outcome;
mod phy;
mod queue;
mod scheduler;
mod static_broadcast;
#[cfg(test)]
mod testing;
mod traffic;
mod world_cache;

pub use config::Run;
pub use energy::{EnergySpec, RadioUsage};
pub use faults::{Behaviour, FaultSpec};
pub use link::{Explanation, LinkSpec, NodeQueue, PresetMargin, Station};
pub use observe::{Event, Observer};
pub use outcome::{
    ConnectionResult, Coverage, HopRing, MAX_MISSED, MAX_TALLIED, MetricValue, MissCause,
    NodeTally, Outcome, Period, RoleUsage,
};
pub use phy::{Ground, NodeRadio};
pub use traffic::TrafficSpec;
pub use world_cache::WorldCache;

impl Run<'_> {
    /// Simulates the run. `progress` is called with each further fraction of it that is done.
    pub fn simulate(&self, progress: &dyn Fn(f64), observers: &mut [&mut dyn Observer]) -> Outcome {
        // The fast path has no events to show to observers.
        let fast =
            if observers.is_empty() { static_broadcast::simulate(self, progress) } else { None };
        fast.unwrap_or_else(|| engine::simulate(self, progress, observers))
    }
}
