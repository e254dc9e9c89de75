//! DSDV, OLSR, AOMDV, GPSR and multipoint relays on whole networks.

use hopsim::{Loss, Results};

use crate::common::{lost, mean, refusal, run, run_at};

/// One message between each pair of nodes, once proactive routers have settled.
const ALL_PAIRS: &str = "duration = 100\nlink = { model = 'ideal', range = 250 }\n\
    traffic = [{ kind = 'all-pairs', start = 60, interval = '10ms' }]\n";

/// By protocol and then by seed.
fn by_run(results: &Results, label: &str, metric: &str) -> Vec<Option<f64>> {
    let own = results.runs().iter().filter(|run| run.protocol() == label);
    own.map(|run| run.metric(metric)).collect()
}

#[test]
fn gpsr_delivers_between_all_connected_nodes_of_sparse_graphs() {
    for world in [
        "nodes = 40, area = [1200, 1200]",
        "nodes = 40, area = [2500, 400]",
        "grid = [6, 6], spacing = 170",
    ] {
        let results = run(&format!(
            "runs = 12\nworld = {{ {world} }}\n{ALL_PAIRS}protocol = [{{ name = 'shortest-path' }}, {{ name = 'gpsr' }},\n\
             {{ name = 'gpsr', label = 'gabriel', planarization = 'gabriel', state = 'measured' }}]"
        ));
        for (index, label) in [(1, "gpsr"), (2, "gabriel")] {
            assert_eq!(
                by_run(&results, label, "delivered"),
                by_run(&results, "shortest-path", "delivered")
            );
            // A message for a node that is cut off tours its face once, and is dropped.
            assert_eq!(results.summaries()[index].lost(Loss::HopLimit).mean, Some(0.0));
        }
    }
}

#[test]
fn only_perimeter_mode_gets_round_a_void() {
    // A horseshoe, with two nodes at one point of it. Its ends are 400 m apart.
    let places = [
        [0., 0.],
        [0., 200.],
        [0., 400.],
        [200., 400.],
        [200., 400.],
        [400., 400.],
        [400., 200.],
        [400., 0.],
    ];
    let results = run_at(
        &places,
        "duration = 5\nlink.model = 'ideal'\ntraffic = [{ kind = 'cbr', flows = [[0, 7]], interval = 1 }]\n\
         protocol = [{ name = 'gpsr', perimeter = false }, { name = 'gpsr', label = 'whole' }]",
    );
    assert_eq!(lost(&results, Loss::NoRoute), 5.0);
    assert_eq!(["delivered", "hops_mean"].map(|metric| mean(&results, 1, metric)), [5.0, 6.0]);
}

#[test]
fn settled_proactive_routes_are_all_shortest() {
    let results = run(&format!(
        "runs = 8\nworld = {{ nodes = 30, area = [1000, 700] }}\n{ALL_PAIRS}\
         protocol = [{{ name = 'shortest-path' }}, {{ name = 'olsr' }}, {{ name = 'dsdv' }}]"
    ));
    for label in ["olsr", "dsdv"] {
        assert_eq!(
            by_run(&results, label, "delivered"),
            by_run(&results, "shortest-path", "delivered")
        );
    }
    assert_eq!(mean(&results, 1, "route_stretch"), 1.0);
    // DSDV takes whichever route brings a fresh sequence number first, until a shorter one follows.
    assert!(mean(&results, 2, "route_stretch") < 1.1);
}

#[test]
fn multipoint_relays_reach_everyone_that_a_flood_does_with_fewer_sends() {
    let results = run(
        "duration = 20\nruns = 10\nworld = { nodes = 100, area = [1100, 1100] }\nlink.model = 'ideal'\n\
         traffic = [{ kind = 'broadcast', start = 5, count = 10 }]\n\
         protocol = [{ name = 'flood' }, { name = 'mpr' }, { name = 'mpr', label = 'measured', state = 'measured' }]",
    );
    for (index, label) in [(1, "mpr"), (2, "measured")] {
        assert_eq!(by_run(&results, label, "reach"), by_run(&results, "flood", "reach"));
        assert!(
            mean(&results, index, "tx_per_broadcast") < 0.6 * mean(&results, 0, "tx_per_broadcast")
        );
    }
}

#[test]
fn link_feedback_saves_what_proactive_routers_send_into_broken_links() {
    for name in ["olsr", "dsdv"] {
        let results = run(&format!(
            "duration = 80\nruns = 4\ntraffic = [{{ kind = 'cbr', flows = 6, interval = 0.25, start = 20 }}]\n\
             world = {{ nodes = 30, area = [1000, 300], mobility = {{ model = 'random-waypoint', speed = [10, 20] }} }}\n\
             protocol = [{{ name = '{name}' }}, {{ name = '{name}', label = 'told', link_feedback = true }}]"
        ));
        assert!(mean(&results, 1, "delivery") > mean(&results, 0, "delivery") + 0.02, "{name}");
    }
}

#[test]
fn a_black_hole_attracts_more_than_a_grey_hole_that_drops_all() {
    for name in ["dsdv", "olsr", "aomdv"] {
        let delivery = |kind: &str| {
            let scenario = format!(
                "duration = 60\nruns = 4\nworld = {{ grid = [5, 5], spacing = 170 }}\nlink.model = 'ideal'\n\
                 traffic = [{{ kind = 'cbr', flows = [[0, 4], [20, 24]], interval = 1, start = 40 }}]\n\
                 behaviour = [{{ nodes = [10], {kind} }}]\nprotocol = [{{ name = '{name}' }}]"
            );
            mean(&run(&scenario), 0, "delivery")
        };
        assert!(
            delivery("kind = 'blackhole'") < delivery("kind = 'greyhole', p = 1") - 0.2,
            "{name}"
        );
    }
}

#[test]
fn keys_that_cannot_work_are_refused() {
    for (keys, named) in [
        ("name = 'olsr', willingness = 8", "willingness"),
        ("name = 'olsr', hello_interval = '1h'", "hello_interval"),
        ("name = 'olsr', max_jitter = 5", "max_jitter"),
        ("name = 'olsr', fallbak = 'epidemic'", "fallback"),
        ("name = 'dsdv', settling_weight = 2", "settling_weight"),
        ("name = 'aomdv', max_paths = 0", "max_paths"),
        ("name = 'gpsr', beacon_interval = 2", "beacon_interval"),
    ] {
        let error = refusal(&format!(
            "world = {{ grid = [1, 3], spacing = 200 }}\n{ALL_PAIRS}protocol = [{{ {keys} }}]"
        ));
        assert!(error.contains(named), "{error}");
    }
}

#[test]
fn gpsr_goes_on_sending_beacons_where_data_cannot_be_overheard() {
    let results = run(
        "duration = 60\nworld = { grid = [1, 4], spacing = 200 }\nlink = { model = 'contact', range = 250 }\n\
         traffic = [{ kind = 'cbr', flows = [[0, 3]], interval = 0.25, start = 5, stop = 55 }]\n\
         protocol = [{ name = 'gpsr', state = 'measured' }]",
    );
    assert_eq!(mean(&results, 0, "delivery"), 1.0);
}
