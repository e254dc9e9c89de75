//! Tables and timers that many protocols need.

mod beacons;
mod duplicate_cache;
mod expiring_map;
mod mpr;
mod neighbour_table;
mod rate_limit;
mod send_buffer;

pub(crate) use self::beacons::{SILENT_INTERVALS, next_beacon};
pub(crate) use self::duplicate_cache::{BroadcastId, DuplicateCache, Hearers};
pub(crate) use self::expiring_map::ExpiringMap;
pub(crate) use self::mpr::{WILL_ALWAYS, WILL_DEFAULT, WILL_NEVER, select_mprs};
pub(crate) use self::neighbour_table::NeighbourTable;
pub(crate) use self::rate_limit::RateLimit;
pub(crate) use self::send_buffer::{Addressed, BufferTimer, SendBuffer};
