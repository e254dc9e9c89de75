//! Sivakumar, Sinha and Bharghavan, "Braving the broadcast storm", 2003.
//!
//! Its text gives few figures, so most claims are directions.

use super::claim::{Published, about, at_least, at_most};
use super::figures::bars;
use super::{Claim, Runner};
use crate::report::chart::Axis;
use crate::{Estimate, Results};

const TOPOLOGIES: [(u32, [u32; 2]); 3] =
    [(50, [1500, 300]), (50, [1500, 1500]), (100, [2200, 600])];
/// The example's protocols in order: each plain one, and then that one over the core.
const PAIRS: [(&str, &str); 2] = [("AODV", "AODVCEDAR"), ("DSR", "DSRCEDAR")];
/// The metrics of Figures 5 to 21.
const DRAWN: [(&str, &str); 5] = [
    ("tx_per_request", "Transmissions per route request"),
    ("delivery", "Share delivered"),
    ("byte_overhead", "Overhead per byte delivered"),
    ("routing_load", "Control packets per delivery"),
    ("delay_mean_s", "Mean delay (s)"),
];
const SPEED: &str = "world.mobility.speed=[0, 20]";

pub(super) fn claims(runner: &Runner<'_>) -> Vec<Claim> {
    [storms, core_size, routing].iter().flat_map(|experiment| experiment(runner)).collect()
}

/// Section 2.2.2.
fn storms(runner: &Runner<'_>) -> Vec<Claim> {
    let claim = |(flows, reach)| {
        let traffic = format!(
            "traffic=[{{ kind = 'cbr', flows = {flows}, interval = '250ms', start = [0, 80], random = true }}, \
             {{ kind = 'broadcast', start = 80, interval = 2, count = 400 }}]"
        );
        let changes =
            ["duration=900", SPEED, &traffic, "protocol=[{ name = 'aodv', preset = 'ns-2' }]"];
        let ours = runner.run("core", &changes, 0.03).summaries()[0].metric("reach");
        Claim::new(format!("Reach of a flood beside {flows} flows"), about(reach, 0.03), ours)
    };
    [(10, 0.85), (50, 0.73)].map(claim).to_vec()
}

/// Section 5.1.
fn core_size(runner: &Runner<'_>) -> Vec<Claim> {
    let mut claims = Vec::new();
    for (nodes, [x, y]) in [TOPOLOGIES[0], TOPOLOGIES[2]] {
        let [moving, still] = [0, 900].map(|pause| {
            let (world, pause) = (world(nodes, x, y), format!("world.mobility.pause={pause}"));
            let changes = [
                "duration=900",
                "runs=8",
                &world[0],
                &world[1],
                SPEED,
                &pause,
                "traffic.0.flows=1",
                "protocol=[{ name = 'dsr', discovery = 'core' }]",
            ];
            by_seed(&[runner.run("core", &changes, 0.01)], 0, "core_size")
        });
        let share = Estimate::of(moving.iter().map(|size| size / f64::from(nodes)));
        let gain = Estimate::of(still.iter().zip(&moving).map(|(still, moving)| still - moving));
        claims.extend([
            Claim::new(format!("{x} x {y}: share of nodes in the core"), at_most(0.25, 0.0), share),
            Claim::new(
                format!("{x} x {y}: core nodes at rest, less those on the move"),
                at_most(0.0, 0.0),
                gain,
            )
            .noting(means(&moving, &still)),
        ]);
    }
    claims
}

fn world(nodes: u32, x: u32, y: u32) -> [String; 2] {
    [format!("world.nodes={nodes}"), format!("world.area=[{x}, {y}]")]
}

/// Sections 5.1 to 5.4.
fn routing(runner: &Runner<'_>) -> Vec<Claim> {
    let (rates, pauses): (&[u32], &[u32]) =
        if runner.is_full { (&[1, 2, 3, 4, 5], &[0, 100]) } else { (&[3], &[0]) };
    let mut settings = Vec::new();
    for flows in [10, 20] {
        for (rate, pause) in
            rates.iter().flat_map(|rate| pauses.iter().map(move |pause| (rate, pause)))
        {
            let interval = 1.0 / f64::from(*rate);
            settings.push([
                format!("traffic.0.flows={flows}"),
                format!("traffic.0.interval={interval}"),
                format!("world.mobility.pause={pause}"),
            ]);
        }
    }
    let (mut claims, mut groups) = (Vec::new(), DRAWN.map(|_| Vec::new()));
    for (index, (nodes, [x, y])) in TOPOLOGIES.into_iter().enumerate() {
        let world = world(nodes, x, y);
        let run = |setting: &[String; 3]| {
            let changes = world.iter().chain(setting).map(String::as_str).chain([SPEED, "runs=5"]);
            runner.run("core", &Vec::from_iter(changes), 0.3 / settings.len() as f64)
        };
        let studies = Vec::from_iter(settings.iter().map(run));
        for ((metric, _), groups) in DRAWN.iter().zip(&mut groups) {
            groups.push(Vec::from_iter(
                (0..4).map(|protocol| Estimate::of(by_seed(&studies, protocol, metric))),
            ));
        }
        for (pair, (plain, cedar)) in PAIRS.into_iter().enumerate() {
            let both = |metric| [0, 1].map(|side| by_seed(&studies, 2 * pair + side, metric));
            let change = |what: &str, metric, published: Published| {
                let [before, after] = both(metric);
                let changes = before.iter().zip(&after).map(|(before, after)| after / before - 1.0);
                Claim::new(
                    format!("{x} x {y}, {cedar} against {plain}: {what}"),
                    published,
                    Estimate::of(changes),
                )
                .noting(means(&before, &after))
            };
            // DSRCEDAR's bytes are said to be more, much the same, and fewer.
            let bytes = [at_least(0.0, 0.0), about(0.0, 0.15), at_most(0.0, 0.0)];
            let [_, delivery] = both("delivery");
            claims.extend([
                change("sends a request", "tx_per_request", at_most(0.0, 0.0)),
                change("delivery", "delivery", at_least(0.0, 0.0)),
                change("byte overhead", "byte_overhead", bytes[if pair == 0 { 2 } else { index }]),
                change("packet overhead", "routing_load", at_most(0.0, 0.0)),
                change("mean delay", "delay_mean_s", at_least(0.0, 0.0)),
                Claim::new(
                    format!("{x} x {y}, {cedar}: delivery"),
                    at_least(0.99, 0.01),
                    Estimate::of(delivery),
                ),
            ]);
        }
    }
    let labels = PAIRS.map(<[_; 2]>::from).concat();
    for ((metric, title), groups) in DRAWN.iter().zip(groups) {
        let areas = TOPOLOGIES.map(|(_, [x, y])| format!("{x} × {y}"));
        let y = if *metric == "delivery" { Axis::share(*title) } else { Axis::amount(*title) };
        let plot = bars(Axis::named("Area (m)", areas.to_vec()), y, &labels, &groups);
        runner.draw(
            &format!("core-{metric}"),
            &format!("{title}, as the mean over all loads."),
            &plot,
        );
    }
    claims
}

/// For each seed, the mean of a protocol's metric over `studies`.
fn by_seed(studies: &[Results], protocol: usize, metric: &str) -> Vec<f64> {
    let at_seed = |seed: usize| {
        let values = studies
            .iter()
            .filter_map(|study| study.summaries()[protocol].runs()[seed].metric(metric));
        Estimate::of(values).mean.unwrap_or(f64::NAN)
    };
    (0..studies[0].summaries()[0].runs().len()).map(at_seed).collect()
}

fn means(before: &[f64], after: &[f64]) -> String {
    let [before, after] =
        [before, after].map(|values| values.iter().sum::<f64>() / values.len() as f64);
    let decimals = if before < 2.0 { 3 } else { 1 };
    format!("{before:.decimals$} to {after:.decimals$}")
}
