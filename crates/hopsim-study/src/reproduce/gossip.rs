//! Haas, Halpern and Li, "Gossip-Based Ad Hoc Routing", 2006.

use std::ops::Range;

use super::claim::{Published, about, at_least, at_most};
use super::figures::members;
use super::{Claim, Runner};
use crate::{Estimate, Results, RunResult};

/// The paper's shares of runs come from this many runs each.
const PAPER_RUNS: f64 = 120.0;
/// How we read "almost all".
const ALMOST_ALL: f64 = 0.95;
const GRAPHS: usize = 200;

pub(super) fn claims(runner: &Runner<'_>) -> Vec<Claim> {
    [small_grids, random_graphs, zones, large_grid, aodv]
        .iter()
        .flat_map(|experiment| experiment(runner))
        .collect()
}

/// Two standard errors of a share of the paper's runs.
fn sampling_error(share: f64) -> f64 {
    2.0 * (share * (1.0 - share) / PAPER_RUNS).sqrt()
}

fn share_of_runs(share: f64) -> Published {
    about(share, sampling_error(share))
}

/// The share of broadcasts whose reach in the band lay within these `tenths`.
fn bimodal<'a>(
    title: &str,
    runs: impl IntoIterator<Item = &'a RunResult>,
    tenths: Range<usize>,
    published: Published,
) -> Claim {
    let histograms =
        runs.into_iter().filter_map(|run| Some(run.record.coverage.as_ref()?.histogram));
    let shares = histograms.map(|counts| {
        counts[tenths.clone()].iter().sum::<u64>() as f64 / counts.iter().sum::<u64>() as f64
    });
    let bound = if tenths.start == 0 {
        format!("under {}", tenths.end * 10)
    } else {
        format!("over {}", tenths.start * 10)
    };
    Claim::new(format!("{title}: runs reaching {bound}%"), published, Estimate::of(shares))
}

fn small_grids(runner: &Runner<'_>) -> Vec<Claim> {
    let grid = |degree: u32, p: f64| {
        runner.run(
            "gossip-grid",
            &[&format!("world.degree={degree}"), &format!("protocol.0.p={p}")],
            0.002,
        )
    };
    let reach = |(degree, p)| {
        let title = format!("Grid of degree {degree}, p {p}: reach in the band");
        Claim::new(
            title,
            at_least(ALMOST_ALL, 0.02),
            grid(degree, p).summaries()[0].metric("band_reach"),
        )
    };
    let mut claims = Vec::from([(4, 0.72), (6, 0.65), (3, 0.86)].map(reach));
    let (results, lower) = (grid(4, 0.65), grid(4, 0.6));
    let both = [("p = 0.65", &results), ("p = 0.6", &lower)]
        .map(|(label, results)| (label.to_owned(), results.summaries()[0]));
    runner.draw_reach("gossip-grid", "on a 20 × 50 grid (Figure 1)", &members(both));
    for (tenths, share) in [(0..1, 0.14), (0..2, 0.19), (8..10, 0.59), (9..10, 0.41)] {
        claims.push(bimodal("Grid, p 0.65", results.runs(), tenths, share_of_runs(share)));
    }
    let shares = [
        (0..2, at_least(0.5, sampling_error(0.5))),
        (8..10, share_of_runs(0.11)),
        (9..10, share_of_runs(0.04)),
    ];
    claims.extend(
        shares.map(|(tenths, published)| bimodal("Grid, p 0.6", lower.runs(), tenths, published)),
    );
    claims
}

/// The runs of each protocol on the first `count` graphs whose source can reach 90% of the nodes.
fn well_connected(results: &Results, nodes: f64, count: usize) -> Vec<Vec<&RunResult>> {
    let is_connected = |run: &&RunResult| {
        let rings = run.record.coverage.iter().flat_map(|coverage| &coverage.rings);
        rings.map(|ring| ring.nodes as f64).sum::<f64>() / figure(run, "broadcasts") + 1.0
            >= 0.9 * nodes
    };
    results
        .summaries()
        .iter()
        .map(|summary| summary.runs().iter().filter(is_connected).take(count).collect())
        .collect()
}

fn figure(run: &RunResult, metric: &str) -> f64 {
    run.metric(metric).unwrap_or(f64::NAN)
}

/// The mean of `of` over pairs of runs at the same seed, where it is defined.
fn paired<'a>(
    a: impl IntoIterator<Item = &'a RunResult>,
    b: impl IntoIterator<Item = &'a RunResult>,
    metric: &str,
    of: fn(f64, f64) -> f64,
) -> Estimate {
    Estimate::of(
        a.into_iter()
            .zip(b)
            .map(|(a, b)| of(figure(a, metric), figure(b, metric)))
            .filter(|value| value.is_finite()),
    )
}

fn random_graphs(runner: &Runner<'_>) -> Vec<Claim> {
    let results = runner.run("gossip-random", &["runs=280"], 0.09);
    let all =
        results.summaries().into_iter().map(|summary| (summary.protocol().to_owned(), summary));
    runner.draw_reach(
        "gossip-random",
        "on random networks, connected or not (Figures 2, 5 and 6)",
        &members(all),
    );
    let runs = well_connected(&results, 1000.0, GRAPHS);
    let [flood, p65, p75, gossip2, gossip3] =
        [0, 1, 2, 3, 4].map(|protocol| runs[protocol].iter().copied());
    let mut claims = Vec::new();
    for (tenths, share) in [(0..1, 0.2), (8..10, 0.75), (9..10, 0.7)] {
        claims.push(bimodal("Random, p 0.65", p65.clone(), tenths, share_of_runs(share)));
    }
    let stretch = Estimate::of(p65.filter_map(|run| run.metric("broadcast_stretch")));
    claims.push(Claim::new("Random, p 0.65: path stretch", about(1.125, 0.025), stretch));

    let rivals = [
        ("Random, p 0.75", &p75, 0.75),
        ("GOSSIP2(0.6,4,1,6)", &gossip2, 0.72),
        ("GOSSIP3(0.65,4,1)", &gossip3, 0.67),
    ];
    for (index, (name, runs, sends)) in rivals.into_iter().enumerate() {
        let reach = Estimate::of(runs.clone().filter_map(|run| run.metric("band_reach")));
        claims.push(Claim::new(
            format!("{name}: reach in the band"),
            at_least(ALMOST_ALL, 0.02),
            reach,
        ));
        let ratio = paired(runs.clone(), flood.clone(), "tx_per_broadcast", |ours, flooding| {
            ours / flooding
        });
        claims.push(Claim::new(
            format!("{name}: sends against flooding"),
            about(sends, 0.02),
            ratio,
        ));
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
        claims.push(Claim::new(
            format!("GOSSIP3(0.65,4,1): sends {sense}"),
            about(0.02, 0.01),
            share,
        ));
    }
    claims
}

fn zones(runner: &Runner<'_>) -> Vec<Claim> {
    let changes = [
        "runs=4000",
        "world={ nodes = 100, area = [1900, 600] }",
        "traffic=[{ kind = 'broadcast', source = [0, 300], count = 25 }]",
        "protocol=[{ name = 'gossip', p = 0.65, k = 1, zone = 3 }]",
    ];
    let results = runner.run("gossip-random", &changes, 0.01);
    let runs = &well_connected(&results, 100.0, usize::MAX)[0];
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

fn large_grid(runner: &Runner<'_>) -> Vec<Claim> {
    let thetas = [
        (1, 0.65, 0.95),
        (2, 0.65, 0.98),
        (5, 0.65, 1.0),
        (1, 0.6, 0.53),
        (4, 0.6, 0.67),
        (10, 0.6, 0.73),
    ];
    let protocols = thetas
        .map(|(k, p, _)| format!("{{ name = 'gossip', label = '{k} {p}', k = {k}, p = {p} }}"));
    let results = runner.run(
        "gossip-million",
        &["runs=800", &format!("protocol=[{}]", protocols.join(","))],
        0.44,
    );
    let claim = |((k, p, theta), summary): ((_, _, f64), crate::Summary<'_>)| {
        Claim::new(
            format!("Million-node grid, p {p}, k {k}: survival"),
            about(theta, sampling_error(theta).max(0.02)),
            summary.metric("survival"),
        )
    };
    thetas.into_iter().zip(results.summaries()).map(claim).collect()
}

fn aodv(runner: &Runner<'_>) -> Vec<Claim> {
    let mut claims = Vec::new();
    for speed in [5, 10, 15, 20] {
        let results =
            runner.run("gossip-aodv", &[&format!("world.mobility.speed=[1, {speed}]")], 0.1125);
        let [plain, gossiped] = [0, 1].map(|protocol| results.summaries()[protocol]);
        // Below the top speed the paper gives the direction of delay and delivery, but no figure.
        let (delay, delivery) = match speed {
            20 => (about(-0.15, 0.05), about(0.03, 0.02)),
            _ => (at_most(0.0, 0.05), at_least(0.0, 0.02)),
        };
        let metrics = [
            ("routing load", "routing_load", about(-0.245, 0.025)),
            ("delivery", "delivery", delivery),
            ("mean delay", "delay_mean_s", delay),
            ("route stretch", "route_stretch", about(0.0, 0.02)),
        ];
        claims.extend(metrics.map(|(title, metric, published)| {
            let change = paired(gossiped.runs(), plain.runs(), metric, |gossiped, plain| {
                gossiped / plain - 1.0
            });
            let [from, to] =
                [plain, gossiped].map(|summary| summary.metric(metric).mean.unwrap_or(f64::NAN));
            Claim::new(format!("AODV+G, {speed} m/s: change in {title}"), published, change)
                .noting(format!("{from:.2} to {to:.2}"))
        }));
    }
    claims
}
