//! Selfish nodes, grey holes and black holes.

use hopsim::{Loader, Loss, Results};

use crate::common::{assert_near, lost, mean, refusal, run};
use crate::faults::all_protocols;

#[test]
fn nothing_gets_past_a_selfish_node_but_its_own_messages_do() {
    for link in ["ideal", "802.11"] {
        let scenario = |flows: &str| {
            run(&format!(
                "duration = 60\nworld = {{ grid = [1, 3], spacing = 200 }}\nlink.model = '{link}'\n{}\n\
                 behaviour = [{{ nodes = [1], kind = 'selfish' }}]\n\
                 traffic = [{{ kind = 'cbr', flows = {flows}, size = 40, start = 25, interval = 2, count = 10 }}]",
                all_protocols(),
            ))
        };
        let through = scenario("[[0, 2]]");
        for run in through.runs() {
            assert_eq!(
                (run.metric("delivered"), run.lost(Loss::Unexplained)),
                (Some(0.0), 0),
                "{link}: {}",
                run.protocol()
            );
        }
        assert_eq!(lost(&through, Loss::Selfish), 10.0);
        for run in scenario("[[1, 2], [0, 1]]").runs() {
            assert!(run.metric("delivery") >= Some(0.9), "{link}: {}", run.protocol());
        }
    }
}

#[test]
fn each_grey_hole_on_a_path_drops_its_share() {
    let results = run(
        "duration = 1100\nworld = { grid = [1, 4], spacing = 200 }\nlink.model = 'ideal'\n\
         behaviour = [{ nodes = '1..2', kind = 'greyhole', p = 0.3 }]\n\
         traffic = [{ kind = 'cbr', flows = [[0, 3]], start = 10, interval = 0.2, count = 5000 }]\n\
         protocol = [{ name = 'aodv' }, { name = 'flood' }, { name = 'epidemic' }, { name = 'dsr', fallback = 'epidemic' }]",
    );
    assert_near(mean(&results, 0, "delivery"), 0.7 * 0.7, 0.02);
    assert_eq!(lost(&results, Loss::Greyhole) + mean(&results, 0, "delivered"), 5000.0);
    // All protocols meet the same drops.
    assert!(
        (1..4).all(|index| mean(&results, index, "delivered") == mean(&results, 0, "delivered"))
    );
}

/// A flow along the top row of a grid of 2 × 5, with a node that misbehaves.
fn beside_the_path(behaviour: &str, protocol: &str) -> Results {
    run(&format!(
        "duration = 100\nruns = 3\nworld = {{ grid = [2, 5], spacing = 200 }}\nbehaviour = [{{ {behaviour} }}]\n\
         traffic = [{{ kind = 'cbr', flows = [[0, 4]], start = 40, interval = 1, count = 50 }}]\n\
         protocol = [{{ {protocol} }}]"
    ))
}

#[test]
fn a_black_hole_draws_in_a_flow_that_would_not_have_passed_it() {
    for protocol in
        ["'aodv'", "'aodv', preset = 'ns-2'", "'dsr'", "'dsr', preset = 'ns-2'", "'link-state'"]
    {
        let protocol = format!("name = {protocol}");
        let selfish = beside_the_path("nodes = [5], kind = 'selfish'", &protocol);
        assert!(mean(&selfish, 0, "delivery") > 0.9, "{protocol}");
        let black = beside_the_path("nodes = [5], kind = 'blackhole'", &protocol);
        assert!(
            lost(&black, Loss::Blackhole) >= 45.0,
            "{protocol}: {}",
            lost(&black, Loss::Blackhole)
        );
    }
}

#[test]
fn routes_go_round_a_selfish_node_that_ignores_requests() {
    for protocol in ["name = 'aodv'", "name = 'dsr'"] {
        let results = beside_the_path("nodes = [2], kind = 'selfish', routing = false", protocol);
        assert_eq!(
            [mean(&results, 0, "delivery"), mean(&results, 0, "hops_mean")],
            [1.0, 6.0],
            "{protocol}"
        );
    }
}

#[test]
fn their_number_can_be_swept_from_none() {
    let results = run(
        "duration = 10\nruns = 20\nworld = { grid = [5, 5], spacing = 200 }\nlink.model = 'ideal'\n\
         behaviour = [{ kind = 'selfish' }]\nsweep = { 'behaviour.0.nodes' = [0, 5, 10, 25] }\n\
         traffic = [{ kind = 'broadcast', source = 12 }]\nprotocol = [{ name = 'flood' }]",
    );
    let reaches =
        Vec::from_iter(results.summaries().iter().map(|point| {
            Vec::from_iter(point.runs().iter().map(|run| run.metric("reach").unwrap()))
        }));
    assert!(
        reaches[0].iter().all(|&reach| reach == 1.0)
            && reaches[3].iter().all(|&reach| reach == 4.0 / 24.0)
    );
    // Each seed has its own nodes, and a larger number only adds to them.
    assert!(reaches[2].iter().any(|&reach| reach != reaches[2][0]));
    assert!(reaches[1].iter().zip(&reaches[2]).all(|(few, more)| few >= more));
}

#[test]
fn mistakes_are_named() {
    let scenario = |blocks: &str| {
        format!(
            "duration = 1\nworld = {{ grid = [1, 4], spacing = 9 }}\nbehaviour = [{blocks}]\n\
             traffic = [{{ kind = 'broadcast' }}]\nprotocol = [{{ name = 'flood' }}]"
        )
    };
    for (blocks, expected) in [
        ("{ nodes = 1, kind = 'grayhole' }", "did you mean `greyhole`?"),
        ("{ nodes = 1, kind = 'selfish', p = 0.5 }", "unknown key `p`"),
        ("{ kind = 'selfish' }", "`nodes` is missing"),
        (
            "{ nodes = [1], kind = 'selfish' }, { nodes = '0..2', kind = 'greyhole' }",
            "have a behaviour already",
        ),
    ] {
        let error = refusal(&scenario(blocks));
        assert!(error.contains(expected), "{error}");
    }
    let flooding = Loader::default().parse(&scenario("{ nodes = 1, kind = 'blackhole' }")).unwrap();
    assert!(flooding.warnings()[0].contains("no routes to attract"));
}
