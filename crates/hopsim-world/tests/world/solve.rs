//! Solved contacts, against a slow twin that samples every pair.

use std::collections::BTreeMap;

use hopsim_base::{NodeId, Point, Rect, Rng, Stream, Time};
use hopsim_world::{SpatialIndex, Waypoint, World, solve_contacts};

fn world_of(paths: &[&[(u64, f64)]]) -> World {
    let mut world = World::new(Rect::default());
    let point = |&(secs, x)| Waypoint { time: Time::from_secs(secs), at: Point::new(x, 0.0) };
    paths.iter().for_each(|path| world.add(&Vec::from_iter(path.iter().map(point))));
    world
}

fn spans(world: &World, end: Time) -> Vec<(f64, Option<f64>)> {
    let secs = |time: Time| (time.as_secs_f64() * 1e6).round() / 1e6;
    let contacts = solve_contacts(world, 10.0, end);
    contacts.iter().map(|c| (secs(c.start), (c.end != Time::NEVER).then(|| secs(c.end)))).collect()
}

/// Trips, pauses and jumps, with some nodes that never move.
fn random_world(rng: &mut Rng, nodes: u64, side: f64) -> World {
    let mut world = World::new(Rect::default());
    let place = |rng: &mut Rng| Point::new(rng.between(-side, side), rng.between(-side, side));
    for _ in 0..nodes {
        let mut last = Waypoint { time: Time::ZERO, at: place(rng) };
        let mut path = vec![last];
        for _ in 0..rng.below(12) {
            let later = last.time + rng.time_below(Time::from_secs(30));
            last = match rng.below(5) {
                0 => Waypoint { time: later, ..last },
                1 => Waypoint { at: place(rng), ..last },
                _ => Waypoint { time: later, at: place(rng) },
            };
            path.push(last);
        }
        world.add(&path);
    }
    world
}

#[test]
fn solved_contacts_agree_with_sampled_distances() {
    let (end, nudge) = (Time::from_secs(100), Time::from_nanos(10));
    for seed in 0..24 {
        let mut rng = Rng::new(seed, Stream::Mobility);
        let (nodes, range) = (5 + rng.below(70), rng.between(5.0, 150.0));
        let world = random_world(&mut rng, nodes, 300.0);
        let is_near = |ends: [NodeId; 2], time| {
            let [a, b] = ends.map(|node| world.position(node, time));
            a.distance_squared(b) <= SpatialIndex::reach_squared(range)
        };
        let contacts = solve_contacts(&world, range, end);
        assert!(contacts.is_sorted_by_key(|contact| (contact.start, contact.ends)));
        let mut by_pair = BTreeMap::<_, Vec<_>>::new();
        for contact in &contacts {
            let (ends, up, down) = (contact.ends, contact.start, contact.end);
            assert!(is_near(ends, up + nudge) && (up == Time::ZERO || !is_near(ends, up - nudge)));
            assert!(
                down == Time::NEVER || is_near(ends, down - nudge) && !is_near(ends, down + nudge)
            );
            assert!(down <= end || down == Time::NEVER);
            by_pair.entry(ends).or_default().push(up..down);
        }
        for ends in world.nodes().flat_map(|b| (0..b.0).map(move |a| [NodeId(a), b])) {
            let spans = by_pair.remove(&ends).unwrap_or_default();
            for time in (0..=400).map(|step| Time::from_millis(250) * step) {
                let count = spans.iter().filter(|span| span.contains(&time)).count();
                assert_eq!(
                    count,
                    usize::from(is_near(ends, time)),
                    "seed {seed}: {ends:?} at {time}"
                );
            }
        }
        assert!(by_pair.is_empty());
    }
}

#[test]
fn a_contact_lasts_across_legs_and_ends_at_a_jump() {
    let visitor =
        [(0, -30.0), (25, -5.0), (40, -5.0), (50, 5.0), (50, 99.0), (70, 99.0), (70, 10.0)];
    let world = world_of(&[&[(0, 0.0)], &visitor]);
    assert_eq!(spans(&world, Time::NEVER), [(20.0, Some(50.0)), (70.0, None)]);
    assert_eq!(spans(&world, Time::from_secs(30)), [(20.0, None)]);
    assert_eq!(spans(&world, Time::from_secs(19)), []);
}

#[test]
fn nodes_exactly_one_range_apart_stay_in_contact() {
    let convoy = world_of(&[&[(0, 0.1), (7, 70.1)], &[(0, 10.1), (3, 40.1), (7, 80.1)]]);
    assert_eq!(spans(&convoy, Time::from_secs(9)), [(0.0, None)]);
    assert_eq!(spans(&convoy, Time::ZERO), [(0.0, None)]);
}
