//! The slotted link, the link-state protocols, and their classifier.

use hopsim::{Loader, Loss, Results, Rng, classify};
use hopsim_base::Stream;

use crate::common::{assert_near, mean, run};
use crate::literal::Literal;

/// Links, traffic and capacities for 5 to 12 nodes, from idle to overloaded.
fn network(seed: u64) -> (Vec<Vec<f64>>, Vec<Vec<f64>>, Vec<f64>) {
    let (mut rng, count) = (Rng::new(seed, Stream::Placement), 5 + seed as usize % 8);
    let mut matrix = |density, most| {
        let mut entry = || if rng.chance(density) { most * rng.between(0.1, 1.0) } else { 0.0 };
        Vec::from_iter((0..count).map(|_| Vec::from_iter((0..count).map(|_| entry()))))
    };
    let (links, traffic) = (matrix(0.35, 1.0), matrix(0.5, [0.02, 0.2, 0.6][seed as usize % 3]));
    (links, traffic, (0..count).map(|_| rng.between(0.5, 2.0)).collect())
}

#[test]
fn k_flood_picks_what_algorithm_1_does() {
    for seed in 0..120 {
        let (links, traffic, capacities) = network(seed);
        let (literal, k) = (Literal::new(&links, &traffic, &capacities), links.len() / 2);
        let ours = classify::k_flood(&links, &traffic, &capacities, k).unwrap();
        assert_eq!(ours.flooders, literal.k_flood(k), "{seed}");
        assert_near(ours.goodput, literal.goodput(&ours.flooders), 1e-7);
    }
}

#[test]
fn adaptive_flood_predicts_what_algorithm_2_does() {
    for seed in 0..120 {
        let (links, traffic, capacities) = network(seed);
        let literal = Literal::new(&links, &traffic, &capacities);
        let expected = literal.goodput(&literal.adaptive_flood());
        let ours = classify::adaptive_flood(&links, &traffic, &capacities).unwrap();
        assert_near(ours.goodput, expected, expected * 0.005);
    }
}

/// One flow along a slotted chain of four nodes, with slots of 1 s.
fn chain(link: &str, flow: &str) -> Results {
    run(&format!(
        "duration = 2100\nworld = {{ grid = [1, 4], spacing = 200 }}\n\
         link = {{ model = 'slotted', {link} }}\nprotocol = [{{ name = 'link-state' }}]\n\
         traffic = [{{ kind = 'cbr', flows = [[0, 3]], {flow} }}]"
    ))
}

#[test]
fn a_hop_takes_one_slot_from_the_start_of_the_next() {
    for (start, delay) in [(4.0, 6.0), (4.5, 7.5)] {
        let results = chain("slot = 2", &format!("interval = 10, count = 5, start = {start}"));
        assert_near(mean(&results, 0, "delay_mean_s"), delay, 1e-6);
    }
}

#[test]
fn a_burst_fills_the_queue_and_drains_at_the_capacity() {
    for (capacity, queue) in [(1, 20), (3, 12), (4, 9)] {
        let limits = format!("capacity = {capacity}, queue = {queue}");
        let results = chain(&limits, "interval = 0, count = 50, start = 0");
        assert_eq!(mean(&results, 0, "delivered"), f64::from(queue));
        assert_eq!(results.runs()[0].lost(Loss::QueueFull), u64::from(50 - queue));
        assert_eq!(mean(&results, 0, "delay_max_s"), f64::from(u32::div_ceil(queue, capacity) + 2));
    }
}

#[test]
fn the_slowest_node_sets_the_goodput_as_the_model_expects() {
    for (per_node, goodput) in [("", 4.0), ("{ ids = [2], capacity = 2 }", 2.0)] {
        let link = format!("capacity = 4, per_node = [{per_node}]");
        let results = chain(&link, "interval = 0.2, start = 0, stop = 1800");
        assert_near(mean(&results, 0, "goodput"), goodput, 0.03);
        assert_near(mean(&results, 0, "goodput_predicted"), goodput, 1e-6);
    }
    let link = "capacity = 4, per_node = [{ ids = [1], capacity = 1, queue = 2 }]";
    assert_eq!(mean(&chain(link, "interval = 0, count = 4, start = 0"), 0, "delivered"), 2.0);
}

#[test]
fn losses_multiply_along_a_chain_as_the_model_expects() {
    let results = chain("capacity = 5, loss = 0.2", "interval = 0.25, start = 0, stop = 1800");
    assert_near(mean(&results, 0, "goodput_predicted"), 4.0 * 0.512, 1e-6);
    assert_near(mean(&results, 0, "delivery"), 0.512, 0.02);
}

#[test]
fn every_message_is_accounted_for_in_both_states_on_every_link() {
    let blocks = ["link-state", "k-flood", "adaptive-flood"].map(|name| {
        let block = |state| format!("{{ name = '{name}', label = '{name}-{state}', state = '{state}', hello_interval = 0.5, epoch = 3 }}");
        ["oracle", "measured"].map(block).join(", ")
    });
    let links = [
        "model = '802.11', queue = 5",
        "model = 'ideal', loss = 0.1",
        "model = 'contact', rate = '200kb/s', queue = 10",
        "model = 'slotted', slot = '20ms', queue = 5, loss = 0.1",
    ];
    for link in links {
        let results = run(&format!(
            "duration = 20\nruns = 2\nlink = {{ {link} }}\nprotocol = [{}]\n\
             world = {{ nodes = 14, area = [900, 400], mobility = {{ model = 'random-waypoint', speed = [5, 40] }} }}\n\
             traffic = [{{ kind = 'poisson', rate = {} }}, {{ kind = 'broadcast', count = 5 }}]",
            blocks.join(", "),
            if link.contains("slotted") { 2 } else { 100 },
        ));
        for run in results.runs() {
            let count = |name| run.metric(name).unwrap() as u64;
            let reasons =
                [Loss::NoRoute, Loss::LinkBreak, Loss::QueueFull, Loss::Arp, Loss::NotReached];
            let lost: u64 = reasons.iter().map(|&why| run.lost(why)).sum();
            assert_eq!(count("sent"), count("delivered") + count("pending") + lost, "{run:?}");
            assert!(count("delivered") > 0 && lost > 0, "{run:?}");
        }
        for (index, summary) in results.summaries().iter().enumerate() {
            let is_measured = summary.protocol().ends_with("measured");
            assert_eq!(mean(&results, index, "control_bytes") > 0.0, is_measured);
        }
    }
}

#[test]
fn measured_state_finds_the_losses_and_the_traffic_that_the_oracle_is_told() {
    let results = run("duration = 600\nruns = 4\nworld = { grid = [1, 3], spacing = 200 }\n\
         link = { model = 'ideal', loss = 0.2 }\n\
         traffic = [{ kind = 'cbr', flows = [[0, 2]], interval = 0.5, start = 0 }]\n\
         protocol = [{ name = 'link-state', state = 'measured' }]");
    assert_near(mean(&results, 0, "goodput_predicted"), 2.0 * 0.64, 0.1);
}

#[test]
fn adaptive_follows_the_better_of_routing_and_flooding_and_beats_both_between() {
    let flooders = [0.5, 4.0, 12.0].map(|load| {
        let loader = Loader::default().set("traffic.0.rate", load).set("runs", 3);
        let results =
            loader.parse(include_str!("../../../../examples/adaptive-flood.toml")).unwrap().run();
        let [routing, flooding, adaptive] =
            [0, 1, 3].map(|index| mean(&results, index, "delivery"));
        let margin = if load == 4.0 { 0.015 } else { -0.015 };
        assert!(
            adaptive > routing.max(flooding) + margin,
            "{load}: {routing} {flooding} {adaptive}"
        );
        assert!(load == 4.0 || (flooding > routing) == (load < 4.0));
        mean(&results, 3, "flooders")
    });
    assert!(flooders.is_sorted_by(|more, fewer| *more > fewer + 3.0), "{flooders:?}");
}

#[test]
fn a_random_order_gives_relayed_packets_no_advantage_at_a_full_queue() {
    // Node 1 can send one packet a slot. It gets one to relay, and makes one of its own.
    let mean_hops = |order| {
        let results = run(&format!(
            "duration = 2400\nworld = {{ grid = [1, 3], spacing = 100 }}\n\
             link = {{ model = 'slotted', range = 100, order = '{order}' }}\n\
             traffic = [{{ kind = 'cbr', flows = [[0, 2], [1, 2]], interval = 1, start = 400.5 }}]\n\
             protocol = [{{ name = 'link-state' }}]"
        ));
        mean(&results, 0, "hops_mean")
    };
    assert_near(mean_hops("relayed-first"), 2.0, 0.03);
    assert_near(mean_hops("random"), 1.5, 0.03);
}
