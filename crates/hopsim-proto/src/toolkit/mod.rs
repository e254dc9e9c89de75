//! Tables and timers that many protocols need.

mod beacons;
mod duplicate_cache;
mod duty_log;
mod expiring_map;
mod mpr;
mod neighbour_table;
mod rate_limit;
mod send_buffer;

pub(crate) use self::beacons::SILENT_INTERVALS;
pub use self::beacons::next_beacon;
pub(crate) use self::duplicate_cache::Hearers;
pub use self::duplicate_cache::{BroadcastId, DuplicateCache};
pub use self::duty_log::DutyLog;
pub use self::expiring_map::ExpiringMap;
pub(crate) use self::mpr::{WILL_ALWAYS, WILL_DEFAULT, WILL_NEVER, select_mprs};
pub use self::neighbour_table::NeighbourTable;
pub use self::rate_limit::RateLimit;
pub use self::send_buffer::{Addressed, BufferTimer, SendBuffer};
