//! Exact contact times from piecewise-linear paths.
//!
//! Time is cut into windows, and only pairs whose boxes touch in a window are solved in it. Roots
//! are found on whole legs, so the windows change the cost but never a result.

use hopsim_base::{NodeId, Point, Rect, Time};
use rustc_hash::FxHashMap;

use super::boxes::Boxes;
use crate::{Contact, SpatialIndex, Waypoint, World};

const TICK: Time = Time::from_nanos(1);
/// Windows grow until each node has about this many partners to solve, besides its neighbours.
const PARTNERS: usize = 2;

/// Every span up to `end` in which two nodes of `world` are present and within `range` of
/// each other.
///
/// They are in order of start and then of ends. Those still up at `end` never go down.
pub fn solve_contacts(world: &World, range: f64, end: Time) -> Vec<Contact> {
    solve_contacts_among(world, &Vec::from_iter(world.nodes()), range, end)
}

/// The same for only some `nodes`, which are in order.
pub fn solve_contacts_among(
    world: &World,
    nodes: &[NodeId],
    range: f64,
    end: Time,
) -> Vec<Contact> {
    let limit = SpatialIndex::reach_squared(range);
    // A micrometre more, so that rounding in a box never hides a pair.
    let reach = limit.sqrt() + 1e-6;
    let horizon = end + TICK;
    // By node: its path from the last waypoint at or before the window's start.
    let mut paths: Vec<_> = nodes.iter().map(|&node| world.path(node)).collect();
    let (mut boxes, mut pairs) = (Boxes::default(), Vec::new());
    let (mut contacts, mut present) = (Vec::<Contact>::new(), Vec::new());
    // The contacts that are up at the window's start, and at its end.
    let (mut open, mut still_open) = (FxHashMap::default(), FxHashMap::default());
    let (mut from, mut span) =
        (Time::ZERO, if world.is_static() { horizon } else { Time::from_secs(1) });
    while from < horizon {
        let to = (from + span).min(horizon);
        paths.iter_mut().for_each(|path| *path = onwards(path, from));
        // Absent vehicles wait in heaps where roads begin, and would make many pairs.
        present.clear();
        present.extend((0..nodes.len()).filter(|&index| !is_absent(world, nodes[index], from, to)));
        let travel = boxes.fill(present.iter().map(|&index| swept(paths[index], from, to)), reach);
        let budget = PARTNERS * present.len() + 2 * open.len();
        let can_shrink = travel > reach / 2.0 && span > TICK;
        if !boxes.touching(if can_shrink { 4 * budget } else { usize::MAX }, &mut pairs) {
            span = Time::from_nanos((to - from).as_nanos().div_ceil(2));
            continue;
        }
        for pair in &pairs {
            let ends = pair.map(|end: NodeId| NodeId(present[end.index()] as u32));
            let mut last: Option<usize> = None;
            in_range(ends.map(|node: NodeId| paths[node.index()]), limit, from, to, |up, down| {
                let before =
                    last.or_else(|| if up == from { open.get(&ends).copied() } else { None });
                let index =
                    before.filter(|&index| contacts[index].end == up).unwrap_or_else(|| {
                        contacts.push(Contact {
                            start: up,
                            end: down,
                            ends,
                            is_one_way: false,
                            rate: None,
                            delay: None,
                        });
                        contacts.len() - 1
                    });
                contacts[index].end = down;
                last = Some(index);
            });
            if let Some(index) = last.filter(|&index| contacts[index].end == to) {
                still_open.insert(ends, index);
            }
        }
        std::mem::swap(&mut open, &mut still_open);
        still_open.clear();
        if pairs.len() <= budget || travel < reach / 4.0 {
            span = span * 2;
        }
        from = to;
    }
    open.into_values().for_each(|index| contacts[index].end = Time::NEVER);
    contacts
        .iter_mut()
        .for_each(|contact| contact.ends = contact.ends.map(|end| nodes[end.index()]));
    let mut contacts = while_present(world, contacts, end);
    contacts.sort_unstable_by_key(|contact| (contact.start, contact.ends));
    contacts
}

/// Whether `node` is absent for all of the time between two times.
fn is_absent(world: &World, node: NodeId, from: Time, to: Time) -> bool {
    let gaps = world.absences(node);
    gaps.get(gaps.partition_point(|gap| gap[1] < to)).is_some_and(|gap| gap[0] <= from)
}

/// The parts of the contacts in `list` during which both ends are present, up to `end`.
fn while_present(world: &World, list: Vec<Contact>, end: Time) -> Vec<Contact> {
    if !world.has_absences() {
        return list;
    }
    let mut parts = Vec::new();
    for mut rest in list {
        let mut gaps = rest.ends.map(|node| world.absences(node)).concat();
        gaps.sort_unstable();
        for [from, to] in gaps.into_iter().filter(|gap| gap[0] <= end) {
            parts.push(Contact { end: rest.end.min(from), ..rest });
            rest.start = rest.start.max(to);
        }
        parts.push(rest);
    }
    parts.retain(|part| part.start < part.end && part.start <= end);
    parts
}

/// `path` from its last waypoint at or before `time`.
fn onwards(mut path: &[Waypoint], time: Time) -> &[Waypoint] {
    while path.get(1).is_some_and(|next| next.time <= time) {
        path = &path[1..];
    }
    path
}

/// The position at `time` and the velocity, on the first leg of `path`.
fn motion(path: &[Waypoint], time: Time) -> (Point, Point) {
    let from = path[0];
    let Some(to) = path.get(1) else { return (from.at, Point::default()) };
    let velocity = (to.at - from.at) * (1.0 / (to.time - from.time).as_secs_f64());
    (from.at + velocity * (time - from.time).as_secs_f64(), velocity)
}

/// The box around all that `path` covers between two times.
///
/// A jump at `to` is left out, so that a window can end where many nodes jump at once.
fn swept(path: &[Waypoint], from: Time, to: Time) -> Rect {
    let turns = path[1..].iter().take_while(|point| point.time < to).map(|point| point.at);
    Rect::around(turns.chain([motion(path, from).0, motion(onwards(path, to - TICK), to).0]))
}

/// Calls `visit` with each span between two times in which the paths are near, leg by leg.
fn in_range(
    [mut a, mut b]: [&[Waypoint]; 2],
    limit: f64,
    from: Time,
    to: Time,
    mut visit: impl FnMut(Time, Time),
) {
    let turn = |path: &[Waypoint]| path.get(1).map_or(Time::NEVER, |next| next.time);
    loop {
        let (since, until) = (a[0].time.max(b[0].time), turn(a).min(turn(b)));
        let ((at_a, velocity_a), (at_b, velocity_b)) = (motion(a, since), motion(b, since));
        if let Some([up, down]) = roots(at_a - at_b, velocity_a - velocity_b, limit) {
            let up = (since + Time::from_secs_f64(up)).max(from);
            let down = (since + Time::from_secs_f64(down)).min(until).min(to);
            if up < down {
                visit(up, down);
            }
        }
        if until >= to {
            return;
        }
        (a, b) = (onwards(a, until), onwards(b, until));
    }
}

/// The seconds between which the square of `gap + velocity * t` is at most `limit`.
fn roots(gap: Point, velocity: Point, limit: f64) -> Option<[f64; 2]> {
    let dot = |a: Point, b: Point| a.x * b.x + a.y * b.y;
    let speed_squared = dot(velocity, velocity);
    if speed_squared == 0.0 {
        return (dot(gap, gap) <= limit).then_some([0.0, f64::INFINITY]);
    }
    // Working from the closest approach avoids the cancellation in the usual discriminant.
    let closest = -dot(gap, velocity) / speed_squared;
    let miss = gap + velocity * closest;
    let room = limit - dot(miss, miss);
    (room >= 0.0).then(|| {
        let half = (room / speed_squared).sqrt();
        [closest - half, closest + half]
    })
}
