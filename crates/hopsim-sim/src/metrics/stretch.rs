//! How much longer the paths of delivered messages were than the shortest at their creation.
//!
//! The searches wait for the end of the run. Then lost messages need none, and the rest can be
//! shared among threads.

use hopsim_base::{NodeId, Time, parallel};
use hopsim_world::Paths;

use crate::connectivity::Connectivity;
use crate::outcome::MetricValue;

/// The way of one delivered message.
pub(super) struct Journey {
    pub(super) created: Time,
    pub(super) ends: [NodeId; 2],
    pub(super) hops: u32,
}

/// The mean ratio, over the `journeys` for which there was a path.
pub(super) fn mean_stretch(journeys: &[Journey], connectivity: &Connectivity<'_>) -> MetricValue {
    let mut by_time = Vec::from_iter(0..journeys.len());
    by_time.sort_by_key(|&index| journeys[index].created);
    let search = |mut paths: Paths<'_>, indexes: &[usize], may_change: bool| {
        let shortest = |&index: &usize| {
            let Journey { created, ends: [from, to], .. } = journeys[index];
            if may_change {
                paths.forget();
            }
            paths.hops(created, from, to).unwrap_or(0)
        };
        Vec::from_iter(indexes.iter().map(shortest))
    };
    let found = match connectivity.plain_range() {
        _ if journeys.is_empty() => Vec::new(),
        Some(range) => {
            let world = connectivity.world;
            // A search costs more in a large world, but so does each thread's index of it.
            let work = journeys.len() * world.count().min(1000) / 100;
            let parts = by_time.chunks(by_time.len().div_ceil(parallel::parts(work)));
            parallel::each(parts, |part| search(Paths::new(world, range), part, false)).concat()
        }
        None => search(connectivity.paths(), &by_time, connectivity.may_change_at_rest),
    };
    let mut shortest = vec![0; journeys.len()];
    by_time.into_iter().zip(found).for_each(|(index, hops)| shortest[index] = hops);
    let defined = journeys.iter().zip(shortest).filter(|&(_, shortest)| shortest > 0);
    let (sum, count) = defined.fold((0.0, 0.0), |(sum, count), (journey, shortest)| {
        (sum + f64::from(journey.hops) / f64::from(shortest), count + 1.0)
    });
    MetricValue::ratio(sum, count)
}
