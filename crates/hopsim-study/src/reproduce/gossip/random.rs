//! Gossip and its heuristics on random graphs (sections IV and V).

use super::{ALMOST_ALL, bimodal, figure, paired, share_of_runs};
use crate::reproduce::claim::{about, at_least, at_most};
use crate::reproduce::figures::members;
use crate::reproduce::{Claim, Runner};
use crate::{Estimate, Results, RunResult};

const SAVING: &str = "Gossip reaches almost all nodes with up to 35% fewer sends";

/// The runs of each protocol on the graphs whose source can reach 90% of the nodes.
fn well_connected(results: &Results, nodes: f64) -> Vec<Vec<&RunResult>> {
    let is_connected = |run: &&RunResult| {
        let rings = run.record.coverage.iter().flat_map(|coverage| &coverage.rings);
        rings.map(|ring| ring.nodes as f64).sum::<f64>() / figure(run, "broadcasts") + 1.0
            >= 0.9 * nodes
    };
    results
        .summaries()
        .iter()
        .map(|summary| summary.runs().iter().filter(is_connected).collect())
        .collect()
}

/// Figures 2, 5 and 6.
pub(super) fn variants(runner: &Runner<'_>) -> Vec<Claim> {
    let results = runner.run("gossip-random", &["runs=280"], 0.09);
    let all =
        results.summaries().into_iter().map(|summary| (summary.protocol().to_owned(), summary));
    runner.draw_reach(
        "gossip-random",
        "on random networks, connected or not (Figures 2, 5 and 6)",
        &members(all),
    );
    let runs = well_connected(&results, 1000.0);
    let [flood, p65, p75, gossip2, gossip3] =
        [0, 1, 2, 3, 4].map(|protocol| runs[protocol].iter().copied());
    let mut claims = Vec::new();
    for (tenths, share) in [(0..1, 0.2), (8..10, 0.75), (9..10, 0.7)] {
        claims.push(bimodal("Random, p 0.65", p65.clone(), tenths, share_of_runs(share)));
    }
    let stretch = Estimate::of(p65.filter_map(|run| run.metric("broadcast_stretch")));
    claims.push(
        Claim::new("Random, p 0.65: path stretch", about(1.125, 0.025), stretch)
            .because("the choice of p"),
    );

    let rivals = [
        ("Random, p 0.75", &p75, 0.75),
        ("GOSSIP2(0.6,4,1,6)", &gossip2, 0.72),
        ("GOSSIP3(0.65,4,1)", &gossip3, 0.67),
    ];
    for (index, (name, runs, sends)) in rivals.into_iter().enumerate() {
        let reach = Estimate::of(runs.clone().filter_map(|run| run.metric("band_reach")));
        claims.push(
            Claim::new(format!("{name}: reach in the band"), at_least(ALMOST_ALL, 0.02), reach)
                .under(SAVING),
        );
        let ratio = paired(runs.clone(), flood.clone(), "tx_per_broadcast", |ours, flooding| {
            ours / flooding
        });
        claims.push(
            Claim::new(format!("{name}: sends against flooding"), about(sends, 0.02), ratio)
                .under(SAVING),
        );
        if index > 0 {
            let gain = paired(runs.clone(), p75.clone(), "band_reach", |ours, plain| ours - plain);
            claims.push(Claim::new(
                format!("{name}: reach above that of p 0.75"),
                at_least(0.0, 0.0),
                gain,
            ));
        }
    }
    let wins = paired(gossip2, p75, "band_reach", |ours, plain| f64::from(ours > plain));
    claims.push(Claim::new(
        "GOSSIP2(0.6,4,1,6): graphs on which it beats p 0.75",
        at_least(0.5, 0.0),
        wins,
    ));
    for (sense, metric) in [
        ("made after a timeout", "late_relays"),
        ("with a timeout anywhere on their way", "delayed_relays"),
    ] {
        let share =
            Estimate::of(gossip3.clone().map(|run| figure(run, metric) / figure(run, "data_tx")));
        claims.push(
            Claim::new(format!("GOSSIP3(0.65,4,1): sends {sense}"), about(0.02, 0.01), share)
                .because("the way of counting"),
        );
    }
    claims
}

/// The share of the nodes at `hops` from the source that a run's broadcasts reached.
fn reach_at(run: &RunResult, hops: usize) -> Option<f64> {
    let ring = run.record.coverage.as_ref()?.rings.get(hops - 1)?;
    Some(ring.reached as f64 / ring.nodes as f64)
}

/// Retries (section V) and piggybacking (section VII).
pub(super) fn second_attempts(runner: &Runner<'_>) -> Vec<Claim> {
    // No attempt gets 1000 acknowledgements, so that source always sends twice.
    let variants = ["retries = 0", "retries = 1, acks = 1000", "retries = 1", "piggyback = true"];
    let blocks =
        variants.map(|keys| format!("{{ name = 'gossip', label = '{keys}', k = 4, {keys} }}"));
    let protocols = format!("protocol=[{}]", blocks.join(", "));
    let results = runner.run("gossip-random", &["runs=60", &protocols], 0.04);
    let runs = well_connected(&results, 1000.0);
    let reach =
        |protocol: usize| Estimate::of(runs[protocol].iter().filter_map(|run| reach_at(run, 25)));
    let gain =
        paired(runs[2].clone(), runs[0].clone(), "band_reach", |retried, once| retried - once);
    vec![
        Claim::new("One attempt: reach at 25 hops", share_of_runs(0.77), reach(0)),
        Claim::new("Two attempts: reach at 25 hops", share_of_runs(0.95), reach(1)),
        Claim::new("A retry on too few acknowledgements: gain in reach", at_least(0.0, 0.0), gain),
        Claim::new("Piggybacking: reach at 25 hops", at_least(ALMOST_ALL, 0.02), reach(3)),
    ]
}

/// Figure 7.
pub(super) fn zones_in_large(runner: &Runner<'_>) -> Vec<Claim> {
    let changes = [
        "runs=40",
        "traffic.0.count=25",
        "protocol=[{ name = 'gossip', label = '4', k = 4, zone = 4 }, \
                   { name = 'gossip', label = '8', k = 4, zone = 8 }]",
    ];
    let results = runner.run("gossip-random", &changes, 0.02);
    let runs = well_connected(&results, 1000.0);
    // The shares of the band that were reached, and that lay in the zone of a node that was.
    let shares = |run: &RunResult| {
        let rings = run.record.coverage.iter().flat_map(|coverage| &coverage.rings);
        let [nodes, reached, in_zone] = rings.take(35).skip(14).fold([0; 3], |sums, ring| {
            [sums[0] + ring.nodes, sums[1] + ring.reached, sums[2] + ring.in_zone]
        });
        [reached, in_zone].map(|count| count as f64 / nodes as f64)
    };
    let four = runs[0].iter().map(|run| shares(run)).map(|[reached, in_zone]| in_zone - reached);
    let eight =
        runs[1].iter().zip(&runs[0]).map(|(eight, four)| shares(eight)[1] - shares(four)[1]);
    let a_few_percent = at_most(0.05, 0.02);
    vec![
        Claim::new(
            "Figure 7: what a zone of 4 hops adds in the band",
            a_few_percent,
            Estimate::of(four),
        ),
        Claim::new(
            "Figure 7: what a zone of 8 hops adds to that",
            a_few_percent,
            Estimate::of(eight),
        ),
    ]
}

/// Figure 8.
pub(super) fn zones_in_small(runner: &Runner<'_>) -> Vec<Claim> {
    let changes = [
        "runs=4000",
        "world={ nodes = 100, area = [1900, 600] }",
        "traffic=[{ kind = 'broadcast', source = [0, 300], count = 25 }]",
        "protocol=[{ name = 'gossip', p = 0.65, k = 1, zone = 3 }]",
    ];
    let results = runner.run("gossip-random", &changes, 0.01);
    let runs = &well_connected(&results, 100.0)[0];
    let at_ten_hops = || runs.iter().filter_map(|run| run.record.coverage.as_ref()?.rings.get(9));
    let plain = Estimate::of(at_ten_hops().map(|ring| ring.reached as f64 / ring.nodes as f64));
    let zoned = Estimate::of(at_ten_hops().map(|ring| ring.in_zone as f64 / ring.nodes as f64));
    let gain = Estimate::of(
        at_ten_hops().map(|ring| (ring.in_zone - ring.reached) as f64 / ring.nodes as f64),
    );
    vec![
        Claim::new("100 nodes, GOSSIP1(0.65,1): reach at 10 hops", about(0.76, 0.03), plain),
        Claim::new("100 nodes, GOSSIP4(0.65,1,3): reach at 10 hops", about(0.96, 0.03), zoned),
        Claim::new("100 nodes: what the zone adds at 10 hops", about(0.2, 0.03), gain),
    ]
}
