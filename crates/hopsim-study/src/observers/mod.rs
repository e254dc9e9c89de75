//! Watchers of a run, which record more than its metrics.

mod capture;
mod events;
mod tables;

pub use self::capture::Capture;
pub use self::events::{EventFilter, write_events};
pub(crate) use self::tables::TableRecorder;
