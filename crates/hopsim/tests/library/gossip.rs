use hopsim::Results;

use crate::common::{assert_near, mean, run};

/// Gossip along a line of 11 nodes, from one end.
fn line(traffic: &str, keys: &str) -> Results {
    run(&format!(
        "duration = 3000\nworld = {{ grid = [1, 11], spacing = 200 }}\nlink.model = 'ideal'\n\
         traffic = [{{ start = 5, {traffic} }}]\nprotocol = [{{ name = 'gossip', {keys} }}]"
    ))
}

const BROADCASTS: &str = "kind = 'broadcast', source = 0, count = 2900";
const MESSAGES: &str = "kind = 'cbr', flows = [[0, 10]], interval = 1, count = 2900";

#[test]
fn gossip2_raises_the_probability_after_a_node_with_few_neighbours() {
    for state in ["oracle", "measured"] {
        // Only the source has fewer than two neighbours; every node has fewer than three.
        let reach =
            |n| mean(&line(BROADCASTS, &format!("p = 0, n = {n}, state = '{state}'")), 0, "reach");
        assert_eq!([1, 2, 3].map(reach), [0.1, 0.2, 1.0]);
    }
    assert_near(mean(&line(BROADCASTS, "p = 0, n = 2, p2 = 0.5"), 0, "reach"), 0.15, 0.004);
}

#[test]
fn gossip4_brings_a_message_home_from_the_rim_of_the_zone() {
    for state in ["oracle", "measured"] {
        let results = |k| line(MESSAGES, &format!("p = 0, k = {k}, zone = 3, state = '{state}'"));
        assert_eq!([6, 7].map(|k| mean(&results(k), 0, "delivery")), [0.0, 1.0]);
        assert_eq!(mean(&results(7), 0, "beacon_tx") > 0.0, state == "measured");
    }
    let results = line(BROADCASTS, "p = 0, k = 2, zone = 3");
    assert_eq!([mean(&results, 0, "reach"), mean(&results, 0, "zone_reach")], [0.2, 0.5]);
}

#[test]
fn a_source_retries_exactly_when_its_gossip_dies_before_the_sampled_nodes() {
    let keys = "p = 0.9, retries = 2, ack_hops = 10, acks = 1, ack_probability = 1";
    let dies = 1.0 - 0.9_f64.powi(9);
    let results = line(MESSAGES, keys);
    assert_near(mean(&results, 0, "delivery"), 1.0 - dies.powi(3), 0.025);
    assert_near(mean(&results, 0, "retries") / 2900.0, dies + dies * dies, 0.05);

    // A node that hears several attempts still gets the broadcast once.
    let at_ends = line(BROADCASTS, keys).summaries()[0].reach_by_distance();
    assert_eq!(at_ends[0].reach, 1.0);
    assert_near(at_ends[9].reach, 1.0 - dies.powi(3), 0.025);
}

#[test]
fn adapting_the_sampling_saves_acknowledgements_and_needless_retries() {
    let keys = "p = 1, retries = 1, ack_hops = 12";
    let retries =
        |more| mean(&line(BROADCASTS, &format!("{keys}, adapt_acks = {more}")), 0, "retries");
    // No node is 12 hops away, so the source must learn to ask nearer ones.
    assert_eq!(retries(false), 2900.0);
    assert!(retries(true) < 500.0);
}

#[test]
fn a_source_finds_the_probability_that_gives_its_target_failure() {
    for p in [0.1, 1.0] {
        let results = line(MESSAGES, &format!("p = {p}, target_failure = 0.3"));
        assert_near(mean(&results, 0, "delivery"), 0.7, 0.03);
    }
}

#[test]
fn as_discovery_a_retry_comes_long_before_aodvs_own() {
    let delay = |keys: &str| {
        let results = run(&format!(
            "duration = 60\nruns = 200\nworld = {{ grid = [1, 6], spacing = 200 }}\nlink.model = 'ideal'\n\
             traffic = [{{ kind = 'cbr', flows = [[0, 5]], interval = 1, count = 1 }}]\n\
             protocol = [{{ name = 'aodv', ttl_start = 35, discovery = {{ name = 'gossip', p = 0.85{keys} }} }}]"
        ));
        mean(&results, 0, "delay_mean_s")
    };
    assert!(delay(", retries = 3, ack_hops = 4, acks = 1, ack_probability = 1") < delay("") * 0.6);
}

#[test]
fn with_piggybacking_a_node_must_miss_two_broadcasts_to_lose_one() {
    // On a line of three, the far node gets a broadcast only if the middle one relays it.
    let results =
        run("duration = 2100\nworld = { grid = [1, 3], spacing = 200 }\nlink.model = 'ideal'\n\
         traffic = [{ kind = 'broadcast', source = 0, count = 2000 }]\n\
         protocol = [{ name = 'gossip', p = 0.6, piggyback = true }]");
    assert_near(mean(&results, 0, "reach"), (1.0 + (1.0 - 0.4 * 0.4)) / 2.0, 0.015);
}
