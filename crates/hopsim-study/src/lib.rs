//! Many runs: scenario files, parallel runs, statistics and output.
//!
//! This crate is a part of `hopsim`. Only what that crate re-exports is a stable interface.

mod capture;
mod conduct;
mod error;
mod events;
mod examples;
mod folder;
pub mod output;
mod plan;
mod record;
mod report;
pub mod reproduce;
mod results;
mod scenario;
mod stats;
mod tables;
mod tally;
pub mod tune;

pub use capture::Capture;
pub use error::Error;
pub use events::{EventFilter, write_events};
pub use examples::EXAMPLES;
pub use folder::{Folder, OverwritePolicy, Publisher};
pub use plan::{Plan, Shard};
pub use record::RunResult;
pub use results::{AtDistance, Results, Summary, WithinDelay};
pub use scenario::{Loader, MAX_RUNS, RunOptions, Scenario, scenario_schema};
pub use stats::Estimate;
pub use tables::Tables;
