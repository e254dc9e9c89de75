//! One simulated run: the event loop, link models, traffic and metrics.
//!
//! This crate is a part of `hopsim`. Only what that crate re-exports is a stable interface.

mod agenda;
mod energy;
mod engine;
mod ledger;
mod link;
mod outcome;
mod queue;
mod run;
mod traffic;
mod truth;
mod watch;
mod waves;

pub use energy::EnergySpec;
pub use link::LinkSpec;
pub use outcome::{Cause, Coverage, MAX_MISSED, MetricValue, Outcome, Ring, RoleUsage};
pub use run::{Run, WorldCache};
pub use traffic::TrafficSpec;
pub use watch::{Event, Observer, Radio};
