//! The timing of periodic beacons.

use hopsim_base::{Rng, Time};

/// A neighbour is forgotten once it has been silent for so many intervals.
pub(crate) const SILENT_INTERVALS: u32 = 3;

/// The time until a node's next beacon. Uneven gaps keep two hidden nodes from colliding for ever.
pub fn next_beacon(interval: Time, rng: &mut Rng) -> Time {
    interval.scaled(rng.between(0.9, 1.1))
}
