use hopsim_base::{NodeId, Rng, Stream, Time};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Router, blank};
use crate::relay::Gossip;
use crate::testing::Testbed;

const SETUPS: [&str; 6] = [
    "local_repair = true",
    // ns-2's way of repairing does make loops.
    "preset = 'ns-2'\nlocal_repair = false",
    "breaks = 'hello'",
    "gratuitous_reply = true\nttl_start = 35",
    "destination_only = true",
    "active_route_timeout = 0.5\nlocal_repair = true\ngratuitous_reply = true",
];

/// A node from which the active routes to some destination lead round in a circle.
fn find_loop(bed: &mut Testbed<Router>) -> Option<(u32, u32)> {
    let (count, now) = (bed.nodes.len() as u32, bed.now);
    let mut pairs = (0..count).flat_map(|from| (0..count).map(move |to| (from, to)));
    pairs.find(|&(from, to)| {
        let mut next =
            |at: NodeId| Some(bed.nodes[at.index()].table.active(NodeId(to), now)?.next_hop());
        (0..count).try_fold(NodeId(from), |at, _| next(at)).is_some()
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// Links come and go, some of them one way only, and packets overtake each other.
    #[test]
    fn routes_are_free_of_loops_after_every_event(
        seed: u64, count in 4..10_u32, setup in 0..SETUPS.len(), p in 0.6..1.0, pace in 50..2000_u64,
    ) {
        let mut bed = Testbed::new(&blank::<Gossip>(SETUPS[setup], &format!("p = {p}")), count, &[]);
        (bed.rng, bed.scatter) = (Rng::new(seed, Stream::Link), Time::from_millis(30));
        for _ in 0..400 {
            let a = bed.rng.below(count.into()) as u32;
            let b = (a + 1 + bed.rng.below(u64::from(count) - 1) as u32) % count;
            match bed.rng.below(20) {
                0..4 => bed.join(a, b),
                4..9 => bed.cut(a, b),
                9 => drop(bed.links.remove(&(a, b))),
                _ => bed.send(a, b % 3),
            }
            let end = bed.now + Time::from_millis(bed.rng.below(pace));
            while bed.step_until(end) {
                prop_assert_eq!(find_loop(&mut bed), None, "at {}", bed.now);
            }
        }
        prop_assert!(!bed.delivered.is_empty());
    }

    /// Steady flows keep some entries alive for far longer than their neighbours' are kept.
    #[test]
    fn routes_are_free_of_loops_under_long_steady_flows(seed: u64, setup in 0..SETUPS.len()) {
        let ladder: [&[u32]; 4] = [&[0, 1, 2, 3, 4, 5], &[0, 6, 7, 3], &[1, 6], &[2, 7, 8, 4]];
        let mut bed = Testbed::new(&blank::<Gossip>(SETUPS[setup], "p = 1"), 10, &ladder);
        (bed.rng, bed.scatter) = (Rng::new(seed, Stream::Link), Time::from_millis(10));
        for tick in 0..400 {
            bed.send(0, 5);
            // One search for a node that is not there moves the routes back to node 0.
            if tick == 20 {
                bed.send(0, 9);
            } else if tick % 110 == 0 {
                let from = 1 + bed.rng.below(8) as u32;
                bed.send(from, 0);
            }
            let end = bed.now + Time::from_millis(400);
            while bed.step_until(end) {}
            prop_assert_eq!(find_loop(&mut bed), None, "at {}", bed.now);
        }
    }
}
