//! Changes to when a node is where: a warm-up before the run, and times at which it stands still.

use hopsim_base::{Point, Time};

use crate::Waypoint;

/// Where `path` is at `time`, which is not before its start.
pub(super) fn position(path: &[Waypoint], time: Time) -> Point {
    let next = path.partition_point(|point| point.time <= time);
    let from = path[next - 1];
    path.get(next).map_or(from.at, |to| {
        from.at
            + (to.at - from.at)
                * ((time - from.time).as_secs_f64() / (to.time - from.time).as_secs_f64())
    })
}

/// Cuts off the start of `path`, so that what was at `warmup` is at time 0.
pub(crate) fn skip(path: &mut Vec<Waypoint>, warmup: Time) {
    if warmup > Time::ZERO {
        let start = Waypoint { time: warmup, at: position(path, warmup) };
        path.splice(..path.partition_point(|point| point.time <= warmup), [start]);
        path.iter_mut().for_each(|point| point.time = point.time - warmup);
    }
}

/// Makes a node follow `path` only during `spans`, and stand still between them.
pub(super) fn move_only_during(path: &mut Vec<Waypoint>, spans: &[[Time; 2]]) {
    let (whole, mut used) = (std::mem::take(path), Time::ZERO);
    path.push(whole[0]);
    for &[start, end] in spans {
        let (until, shift) = (used + (end - start), start - used);
        let [first, last] =
            [used, until].map(|time| whole.partition_point(|point| point.time <= time));
        let at = |time| Waypoint { time, at: position(&whole, time) };
        let part =
            [at(used)].into_iter().chain(whole[first..last].iter().copied()).chain([at(until)]);
        path.extend(part.map(|point| Waypoint { time: point.time + shift, ..point }));
        used = until;
    }
    path.dedup();
}
