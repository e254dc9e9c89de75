//! The neighbour index and the path search against slow, obvious twins.

use std::collections::VecDeque;

use hopsim_base::{NodeId, Point, Rect, Rng, Stream, Time};
use hopsim_world::{Paths, SpatialIndex, Waypoint, World};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Nodes that rest, crawl, race and jump, on both sides of the origin.
fn restless_world(seed: u64, nodes: u32, turns: u32) -> World {
    let mut rng = Rng::new(seed, Stream::Mobility);
    let mut world = World::new(Rect::default());
    for _ in 0..nodes {
        let mut time = Time::ZERO;
        let path: Vec<_> = (0..=turns)
            .map(|_| {
                let at = Point::new(rng.between(-600.0, 600.0), rng.between(-400.0, 400.0));
                let point = Waypoint { time, at };
                time +=
                    [0, 1, 20, 90].map(Time::from_secs)[rng.below(4) as usize].scaled(rng.unit());
                point
            })
            .collect();
        world.add(&path);
    }
    world
}

fn neighbours(world: &World, node: NodeId, now: Time, radius: f64) -> Vec<NodeId> {
    let gap = |other| world.position(other, now).distance(world.position(node, now));
    world.nodes().filter(|&other| other != node && gap(other) <= radius).collect()
}

fn hops_to(world: &World, goal: NodeId, now: Time, radius: f64) -> Vec<Option<u32>> {
    let mut hops = vec![None; world.count()];
    let mut queue = VecDeque::from([(goal, 0)]);
    while let Some((node, distance)) = queue.pop_front() {
        if hops[node.index()].is_none() {
            hops[node.index()] = Some(distance);
            queue.extend(
                neighbours(world, node, now, radius).into_iter().map(|n| (n, distance + 1)),
            );
        }
    }
    hops
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_index_finds_what_a_full_scan_finds(
        seed: u64, nodes in 1..40_u32, turns in 0..4_u32, radius in 20.0..700.0,
    ) {
        let world = restless_world(seed, nodes, turns);
        let mut locator = SpatialIndex::new(&world, radius);
        for tick in 0..400 {
            let now = Time::from_millis(tick * tick);
            locator.advance(now);
            for node in world.nodes() {
                let mut found = locator.around(node).to_vec();
                found.sort();
                prop_assert_eq!(found, neighbours(&world, node, now, radius));
            }
        }
    }

    #[test]
    fn paths_are_as_short_as_breadth_first_search_finds(
        seed: u64, nodes in 2..60_u32, turns in 0..2_u32, radius in 100.0..400.0,
    ) {
        let world = restless_world(seed, nodes, turns);
        let mut paths = Paths::new(&world, radius);
        for now in [0, 1, 2, 5, 30].map(Time::from_secs) {
            let hops = hops_to(&world, NodeId(0), now, radius);
            for from in world.nodes().skip(1) {
                prop_assert_eq!(paths.hops(now, from, NodeId(0)), hops[from.index()]);
                let step = paths.step(now, from, NodeId(0));
                prop_assert_eq!(step.map(|step| step.hops), hops[from.index()]);
                if let Some(step) = step {
                    prop_assert!(neighbours(&world, from, now, radius).contains(&step.next));
                    prop_assert_eq!(hops[step.next.index()], Some(step.hops - 1));
                }
            }
        }
    }
}

#[test]
fn nodes_exactly_one_range_apart_are_linked() {
    let points: Vec<_> = (0..50).map(|i| Point::new(f64::from(i) * 0.1, 0.0)).collect();
    let world = World::fixed(&points);
    let step = Paths::new(&world, 0.1).step(Time::ZERO, NodeId(0), NodeId(49));
    assert_eq!(step.map(|step| step.hops), Some(49));
}

#[test]
fn a_long_search_tells_an_island_from_the_far_end() {
    let points = Vec::from_iter((0..1000).chain(1001..1005).map(|x| Point::new(f64::from(x), 0.0)));
    let world = World::fixed(&points);
    let hops = |from, to| Paths::new(&world, 1.0).hops(Time::ZERO, NodeId(from), NodeId(to));
    assert_eq!([hops(999, 0), hops(1003, 0), hops(0, 1003)], [Some(999), None, None]);
}
