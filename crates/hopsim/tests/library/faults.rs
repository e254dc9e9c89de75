//! Nodes that go off and come back.

use hopsim::{Loader, Loss, Results};

use crate::common::{assert_near, lost, mean, refusal, run};
use crate::matrix::protocols;

/// Each link, and the seconds between messages that suit it.
const LINKS: [(&str, u32); 5] =
    [("ideal", 1), ("802.11", 1), ("contact", 1), ("slotted", 30), ("lora", 200)];

fn line(nodes: u32, rest: &str) -> Results {
    run(&format!("world = {{ grid = [1, {nodes}], spacing = 200 }}\n{rest}"))
}

/// A `[[protocol]]` list of every protocol, with every discovery and fallback.
pub(crate) fn all_protocols() -> String {
    let block = |(index, keys)| format!("{{ label = 'p{index}', {keys} }}");
    format!(
        "protocol = [{}]",
        Vec::from_iter(protocols().into_iter().enumerate().map(block)).join(", ")
    )
}

#[test]
fn under_churn_every_message_is_accounted_for_by_every_protocol_on_every_link() {
    for (link, pace) in LINKS.into_iter().chain([("802.11', radio.interference = 'sinr", 1)]) {
        let results = run(&format!(
            "duration = {}\nruns = 2\nlink = {{ range = 250, model = '{link}' }}\n{}\n\
             world = {{ grid = [3, 4], spacing = 150 }}\n\
             outage = [{{ nodes = 5, mean_up = {pace}e-1, mean_down = {pace}e-2 }}, {{ nodes = 4, mean_up = {}, mean_down = {pace} }},\
                       {{ nodes = 1, from = {} }}]\n\
             traffic = [{{ kind = 'poisson', rate = {}, size = 40 }}, {{ kind = 'broadcast', count = 10, interval = {pace}, size = 40 }}]",
            20 * pace,
            all_protocols(),
            3 * pace,
            10 * pace,
            if link == "slotted" { 0.3 } else { 8.0 / f64::from(pace) },
        ));
        for run in results.runs() {
            assert_eq!(run.lost(Loss::Unexplained), 0, "{link}: {}", run.protocol());
            assert!(run.metric("reach") <= Some(1.0), "{link}: {}", run.protocol());
        }
        assert!(
            results.runs().iter().any(|run| run.lost(Loss::NodeDown) > 0) || link == "ideal",
            "{link}"
        );
    }
}

#[test]
fn every_protocol_works_again_once_all_nodes_have_been_off() {
    for (link, pace) in [("ideal", 2), ("802.11", 2), ("contact", 2)] {
        // The early flow uses up sequence numbers, which the nodes that stay on remember.
        let scenario = |outage: &str| {
            format!(
                "duration = {}\nruns = 2\nlink = {{ range = 250, model = '{link}' }}\n{}\n{outage}\n\
                 world = {{ grid = [3, 3], spacing = 150 }}\n\
                 traffic = [{{ kind = 'cbr', flows = [[0, 8]], size = 40, interval = {pace}, start = 24, count = 5 }},\
                            {{ kind = 'cbr', flows = [[0, 8]], size = 40, interval = {pace}, start = 80, count = 15 }}]",
                70 * pace,
                all_protocols(),
            )
        };
        let outages = "outage = [{ nodes = [0, 4], from = 40, to = 41 }, { nodes = '1..3', from = 43, to = 44 }, { nodes = '5..8', from = 46, to = 47 }]";
        let [steady, interrupted] = ["", outages].map(|outage| run(&scenario(outage)));
        for (index, keys) in protocols().iter().enumerate() {
            let [before, after] =
                [&steady, &interrupted].map(|results| mean(results, index, "delivery"));
            assert!(after > before - 0.11, "{link}, {keys}: {before} {after}");
        }
    }
}

#[test]
fn a_node_that_is_off_neither_makes_nor_relays_nor_receives() {
    for (link, pace) in LINKS {
        let counts = |node| {
            let results = line(
                3,
                &format!(
                    "duration = {}\nlink = {{ model = '{link}', range = 250 }}\n\
                 outage = [{{ nodes = [{node}], from = {}, to = {} }}]\n\
                 traffic = [{{ kind = 'cbr', flows = [[0, 2]], size = 40, start = 0, interval = {pace}, count = 10 }}]\n\
                 protocol = [{{ name = 'flood' }}, {{ name = 'shortest-path' }}]",
                    12 * pace,
                    3 * pace,
                    7 * pace,
                ),
            );
            assert_eq!(mean(&results, 0, "delivered"), mean(&results, 1, "delivered"), "{link}");
            ["sent", "delivered"].map(|name| mean(&results, 0, name))
        };
        assert_eq!([0, 1, 2].map(counts), [[6.0, 6.0], [10.0, 6.0], [10.0, 6.0]], "{link}");
    }
}

#[test]
fn shortest_paths_go_round_a_node_that_is_off() {
    let results =
        run("duration = 10\nworld = { grid = [2, 3], spacing = 200 }\nlink.model = 'ideal'\n\
         outage = [{ nodes = [1], from = 5 }]\nprotocol = [{ name = 'shortest-path' }]\n\
         traffic = [{ kind = 'cbr', flows = [[0, 2]], start = 0, interval = 1 }]");
    assert_eq!(
        ["delivery", "hops_mean", "route_stretch"].map(|name| mean(&results, 0, name)),
        [1.0, 3.0, 1.0]
    );
}

#[test]
fn a_router_forgets_its_routes_and_loses_what_it_held() {
    let scenario = |outage: &str| {
        line(
            3,
            &format!(
                "duration = 10\nlink.model = 'ideal'\noutage = [{outage}]\nprotocol = [{{ name = 'dsr' }}]\n\
             traffic = [{{ kind = 'cbr', flows = [[0, 2]], start = 0, interval = 1 }}]"
            ),
        )
    };
    let requests = |outage| mean(&scenario(outage), 0, "requests");
    // It asks its neighbours and then all; after the outage, a neighbour knows the way.
    assert_eq!([requests(""), requests("{ nodes = [0], from = 4.4, to = 4.5 }")], [2.0, 3.0]);
    let results = scenario("{ nodes = [1] }, { nodes = [0], from = 3.5, to = 20 }");
    assert_eq!([mean(&results, 0, "sent"), lost(&results, Loss::NodeDown)], [4.0, 4.0]);
}

#[test]
fn a_carrier_keeps_its_buffer_unless_it_is_off_for_good() {
    for link in ["contact", "802.11"] {
        let scenario = |to: &str| {
            line(
                2,
                &format!(
                    "duration = 60\nlink.model = '{link}'\nprotocol = [{{ name = 'epidemic' }}]\n\
                 outage = [{{ nodes = [1], to = 30 }}, {{ nodes = [0], from = 10{to} }}]\n\
                 traffic = [{{ kind = 'cbr', flows = [[0, 1]], interval = 1, count = 5 }}]"
                ),
            )
        };
        assert_eq!(mean(&scenario(", to = 40"), 0, "delivered"), 5.0);
        assert_eq!(mean(&scenario(", to = 90"), 0, "pending"), 5.0);
        let gone = scenario("");
        assert_eq!([lost(&gone, Loss::NodeDown), mean(&gone, 0, "live_messages")], [5.0, 0.0]);
    }
}

#[test]
fn churn_keeps_a_node_on_for_the_share_that_its_means_give() {
    let results = line(
        2,
        "duration = 4000\nlink.model = 'ideal'\noutage = [{ nodes = [0], mean_up = 0.75, mean_down = 0.25 }]\n\
         traffic = [{ kind = 'cbr', flows = [[0, 1]], interval = 0.2 }]\nprotocol = [{ name = 'flood' }]",
    );
    assert_near(mean(&results, 0, "sent") / 20_000.0, 0.75, 0.015);
}

#[test]
fn a_paced_flow_goes_on_after_its_source_was_off() {
    let results = line(
        2,
        "duration = 2000\nlink.model = 'lora'\noutage = [{ nodes = [0], from = 0.1, to = 5 }]\n\
         traffic = [{ kind = 'broadcast', source = 0, interval = 60, count = 5, paced = true }]\nprotocol = [{ name = 'managed' }]",
    );
    assert_eq!([mean(&results, 0, "broadcasts"), mean(&results, 0, "reach")], [5.0, 0.8]);
}

#[test]
fn outages_that_cannot_be_are_refused() {
    let scenario = |outage: &str| {
        format!(
            "duration = 100\nworld = {{ grid = [1, 4], spacing = 9 }}\noutage = [{{ {outage} }}]\n\
             traffic = [{{ kind = 'broadcast' }}]\nprotocol = [{{ name = 'flood' }}]"
        )
    };
    for (outage, expected) in [
        (
            "nodes = [1], from = 50, to = 20",
            "outage.0.to: the outage ends at 20s, but starts at 50s",
        ),
        ("nodes = [1], from = [5, 50], to = 20", "may not have started until 50s"),
        ("nodes = 'relays'", "unknown node or group `relays`"),
        ("nodes = '2..9'", "unknown node 9"),
        ("nodes = '3..1'", "runs backwards"),
        ("nodes = 7", "write [7] for the node with that id"),
        ("nodes = 1, mean_up = 5", "churn needs both"),
        ("nodes = 1, mean_up = '1ns', mean_down = '1ns'", "at most 5000000 outages"),
    ] {
        let error = refusal(&scenario(outage));
        assert!(error.contains(expected), "{error}");
    }
    let late = Loader::default().parse(&scenario("nodes = 1, from = 100")).unwrap();
    assert!(late.warnings()[0].contains("after the run ends"));
}
