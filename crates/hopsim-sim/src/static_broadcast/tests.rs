use crate::testing::Case;
use crate::{Outcome, engine, static_broadcast};

const WORLDS: [&str; 4] = [
    "{ grid = [8, 12], spacing = 200 }",
    "{ nodes = 120, area = [2500, 1200] }",
    "{ nodes = 200, radius = 700, placement = 'jittered-grid', voids = [{ centre = [500, 500], radius = 200 }] }",
    "{ area = [1500, 1500], placement = 'honeycomb' }",
];

/// The outcome by the fast path, if it applies, and by the event engine.
fn both(world: &str, link: &str, protocol: &str, seed: u64) -> (Option<Outcome>, Outcome) {
    let traffic = &[
        "{ kind = 'broadcast', count = 9, interval = '7ms' }",
        "{ kind = 'broadcast', source = 'centre', count = 3, interval = '1ms', band = [2, 4] }",
    ];
    // The last broadcasts are cut short by the end of the run.
    let case = Case { world, link, traffic, protocol, millis: 60, seed };
    case.run(
        |_| {},
        |run| (static_broadcast::simulate(run, &|_| {}), engine::simulate(run, &|_| {}, &mut [])),
    )
}

#[test]
fn the_fast_path_gives_exactly_what_the_event_engine_gives() {
    let protocols = [
        "{ name = 'flood' }",
        "{ name = 'flood', hop_limit = 3 }",
        "{ name = 'gossip', p = 0.6, k = 0 }",
        "{ name = 'gossip', p = 0.5, k = 2, zone = 2 }",
        "{ name = 'gossip', p = 0.4, m = 2, hop_limit = 6 }",
        "{ name = 'gossip', p = 0.3, p2 = 0.8, n = 5, m = 1 }",
        "{ name = 'counter', jitter = '4ms' }",
        "{ name = 'ofp', jitter = '5ms' }",
        "{ name = 'ofp', jitter = 0, position_error = 20 }",
        "{ name = 'ofp', mode = 'timer', jitter = '5ms' }",
    ];
    for (world, protocol) in
        WORLDS.iter().flat_map(|world| protocols.map(|protocol| (world, protocol)))
    {
        for seed in 0..5 {
            let (fast, slow) = both(world, "{ model = 'ideal' }", protocol, seed);
            assert_eq!(fast, Some(slow), "{world} {protocol} {seed}");
        }
    }
}

#[test]
fn whatever_could_make_them_differ_goes_to_the_engine() {
    let (ideal, flood) = ("{ model = 'ideal' }", "{ name = 'flood' }");
    let cases = [
        (
            "{ nodes = 9, area = [99, 99], mobility = { model = 'random-waypoint', speed = 1 } }",
            ideal,
            flood,
        ),
        (WORLDS[0], "{ model = 'ideal', loss = 0.1 }", flood),
        (WORLDS[0], "{ model = '802.11' }", "{ name = 'flood', jitter = 0 }"),
        (WORLDS[0], ideal, "{ name = 'flood', jitter = '1ms' }"),
        (WORLDS[0], ideal, "{ name = 'ofp', state = 'measured' }"),
        (WORLDS[0], ideal, "{ name = 'gossip', retries = 1 }"),
        (WORLDS[0], ideal, "{ name = 'aodv' }"),
    ];
    for (world, link, protocol) in cases {
        assert_eq!(both(world, link, protocol, 1).0, None, "{world} {link} {protocol}");
    }
}
