//! Watchers of a run, which record more than its metrics.

mod capture;
mod events;
mod file;
mod ns2_trace;
mod tables;

pub use self::capture::Capture;
pub use self::events::{EventFilter, write_events};
pub use self::ns2_trace::Ns2Trace;
pub(crate) use self::tables::TableRecorder;
