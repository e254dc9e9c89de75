//! Sivakumar, Sinha and Bharghavan, "Braving the broadcast storm", 2003.
//!
//! Its text gives few figures, so most claims are directions.

use super::claim::{Published, about, at_least, at_most};
use super::figures::bars;
use super::{Claim, Runner};
use crate::report::chart::{Axis, Datum, Plot, Series, Shape};
use crate::{Estimate, Results};

/// Nodes, and the sides of their area.
#[derive(Clone, Copy, PartialEq)]
struct Topology(u32, [u32; 2]);

const TOPOLOGIES: [Topology; 3] =
    [Topology(50, [1500, 300]), Topology(50, [1500, 1500]), Topology(100, [2200, 600])];

impl Topology {
    fn name(self) -> String {
        format!("{} x {}", self.1[0], self.1[1])
    }

    fn world(self, mobility: &str) -> String {
        format!("world={{ nodes = {}, area = {:?}, mobility = {{ {mobility} }} }}", self.0, self.1)
    }
}

fn waypoints(pause: u32) -> String {
    format!("model = 'random-waypoint', speed = [0, 20], pause = {pause}")
}

/// A plain protocol, the same over the core, and the keys that run the two.
struct Pair {
    plain: &'static str,
    cedar: &'static str,
    protocols: &'static str,
}

/// The paper's AODV has one ring and no local repair (section 2.1.2).
const AODV: Pair = Pair {
    plain: "AODV",
    cedar: "AODVCEDAR",
    protocols: "protocol=[\
        { name = 'aodv', preset = 'ns-2', local_repair = false, ttl_start = 1, ttl_threshold = 1 }, \
        { name = 'aodv', label = 'cedar', preset = 'ns-2', local_repair = false, discovery = 'core' }]",
};
const DSR: Pair = Pair {
    plain: "DSR",
    cedar: "DSRCEDAR",
    protocols: "protocol=[{ name = 'dsr', preset = 'ns-2' }, \
        { name = 'dsr', label = 'cedar', preset = 'ns-2', discovery = 'core' }]",
};

/// Flows, the packets that each sends in a second, and the pause time.
type Load = [u32; 3];

/// The metrics of Figures 5 to 21.
const DRAWN: [(&str, &str); 6] = [
    ("tx_per_wide_request", "Transmissions per network-wide request"),
    ("airtime_per_wide_request_s", "Airtime per network-wide request (s)"),
    ("delivery", "Share delivered"),
    ("byte_overhead", "Overhead per byte delivered"),
    ("routing_load", "Control packets per delivery"),
    ("delay_mean_s", "Mean delay (s)"),
];
/// A gap in delivery too small to read from the paper's plots.
const UNREADABLE: f64 = 0.005;

pub(super) fn claims(runner: &Runner<'_>) -> Vec<Claim> {
    let settled = |experiment: fn(&Runner<'_>) -> Vec<Claim>| runner.settle(|| experiment(runner));
    [
        flood_reach(runner),
        settled(interference),
        core_size(runner),
        load_by_load(runner),
        routing(runner),
    ]
    .concat()
}

/// Runs AODV with `flows` flows, beside these broadcasts.
fn storm(runner: &Runner<'_>, flows: u32, broadcasts: &str, seconds: u32) -> Results {
    let changes = [
        &format!(
            "traffic=[{{ kind = 'cbr', flows = {flows}, interval = '250ms', start = [0, 80], random = true }}, \
             {{ kind = 'broadcast', start = 80, {broadcasts} }}]"
        ),
        &format!("duration={seconds}"),
        &TOPOLOGIES[0].world(&waypoints(0)),
        "protocol=[{ name = 'aodv', preset = 'ns-2' }]",
    ];
    runner.run("core", &changes, 0.015)
}

/// Figure 1.
fn flood_reach(runner: &Runner<'_>) -> Vec<Claim> {
    let claim = |flows, reach| {
        let results = storm(runner, flows, "interval = 2, count = 400", 900);
        let ours = results.summaries()[0].metric("reach");
        Claim::new(
            format!("Figure 1: reach of a flood beside {flows} flows"),
            about(reach, 0.03),
            ours,
        )
    };
    let settled = |(flows, reach)| runner.settle(|| vec![claim(flows, reach)]);
    [(10, 0.85), (50, 0.73)].into_iter().flat_map(settled).collect()
}

/// Figure 2, whose axes the text does not give.
fn interference(runner: &Runner<'_>) -> Vec<Claim> {
    let deliveries = [1, 5, 10, 20].map(|rate| {
        let broadcasts = format!("interval = {}, count = {}", 1.0 / f64::from(rate), 100 * rate);
        (rate, by_seed(&[storm(runner, 10, &broadcasts, 180)], 0, "delivery"))
    });
    let data = deliveries.iter().filter_map(|(rate, values)| {
        Datum::estimated((*rate).into(), Estimate::of(values.clone()))
    });
    let plot = Plot {
        x: Axis::amount("Floods a second"),
        y: Axis::share("Share of the flows' packets delivered"),
        series: vec![Series::new("AODV", 0, Shape::Line, data)],
    };
    runner.draw("core-interference", "Delivery beside broadcast storms (Figure 2).", &plot);
    let claim = |pair: &[(u32, Vec<f64>)]| {
        let [(fewer, before), (more, after)] = [&pair[0], &pair[1]];
        let what = format!("Figure 2: change in delivery from {fewer} to {more} floods a second");
        Claim::new(what, at_most(0.0, 0.0), differences(before, after)).noting(means(before, after))
    };
    deliveries.windows(2).map(claim).collect()
}

/// Figure 4.
fn core_size(runner: &Runner<'_>) -> Vec<Claim> {
    let claims = |topology: Topology| {
        let [moving, still] = [0, 900].map(|pause| {
            let changes = [
                "duration=900",
                "runs=6",
                &topology.world(&waypoints(pause)),
                "traffic.0.flows=1",
                "protocol=[{ name = 'dsr', discovery = 'core' }]",
            ];
            by_seed(&[runner.run("core", &changes, 0.01)], 0, "core_size")
        });
        let share = Estimate::of(moving.iter().map(|size| size / f64::from(topology.0)));
        let title = format!("Figure 4, {}", topology.name());
        vec![
            Claim::new(format!("{title}: share of nodes in the core"), at_most(0.25, 0.0), share)
                .under("The core is a small fraction of the nodes"),
            Claim::new(
                format!("{title}: core nodes at rest, less those on the move"),
                at_most(0.0, 0.0),
                differences(&moving, &still),
            )
            .noting(means(&moving, &still)),
        ]
    };
    let settled = |topology| runner.settle(|| claims(topology));
    [TOPOLOGIES[0], TOPOLOGIES[2]].into_iter().flat_map(settled).collect()
}

/// The loads with these `rates` and no pause, or with full effort all of the paper's.
fn loads(runner: &Runner<'_>, rates: &[u32]) -> Vec<Load> {
    let (rates, pauses): (&[u32], &[u32]) =
        if runner.is_full() { (&[1, 2, 3, 4, 5], &[0, 100]) } else { (rates, &[0]) };
    let mut loads = Vec::new();
    for flows in [10, 20] {
        for &rate in rates {
            loads.extend(pauses.iter().map(|&pause| [flows, rate, pause]));
        }
    }
    loads
}

fn study(
    runner: &Runner<'_>,
    topology: Topology,
    pair: &Pair,
    [flows, rate, pause]: Load,
) -> Results {
    let changes = [
        &topology.world(&waypoints(pause)),
        &format!("traffic.0.flows={flows}"),
        &format!("traffic.0.interval={}", 1.0 / f64::from(rate)),
        pair.protocols,
    ];
    runner.run("core", &changes, if runner.is_full() { 0.87 / 120.0 } else { 0.87 / 24.0 })
}

/// The paper's main result, at each load by itself.
fn load_by_load(runner: &Runner<'_>) -> Vec<Claim> {
    let claim = |topology: Topology, load @ [flows, rate, pause]: Load| {
        let results = [study(runner, topology, &AODV, load)];
        let [plain, cedar] = [0, 1].map(|side| by_seed(&results, side, "delivery"));
        let pause = if pause == 0 { String::new() } else { format!(", pause {pause}") };
        let what = format!(
            "{}, {flows} flows at {rate} a second{pause}: AODVCEDAR's delivery less AODV's",
            topology.name()
        );
        Claim::new(what, at_least(0.0, UNREADABLE), differences(&plain, &cedar))
            .noting(means(&plain, &cedar))
            .under("AODVCEDAR delivers no less than AODV, load by load")
            .because("congestion")
    };
    let mut claims = Vec::new();
    for topology in TOPOLOGIES {
        for load in loads(runner, &[1, 3, 5]) {
            claims.extend(runner.settle(|| vec![claim(topology, load)]));
        }
    }
    claims
}

/// Sections 5.1 to 5.4.
fn routing(runner: &Runner<'_>) -> Vec<Claim> {
    let (mut claims, mut groups) = (Vec::new(), DRAWN.map(|_| Vec::new()));
    for topology in TOPOLOGIES {
        groups.iter_mut().for_each(|groups| groups.push(Vec::new()));
        for pair in [&AODV, &DSR] {
            let at_load = |load| study(runner, topology, pair, load);
            let studies = || Vec::from_iter(loads(runner, &[3]).into_iter().map(at_load));
            claims.extend(runner.settle(|| compare(topology, pair, &studies())));
            let studies = studies();
            for ((metric, _), groups) in DRAWN.iter().zip(&mut groups) {
                let group: &mut Vec<_> = groups.last_mut().expect("this topology's");
                group.extend([0, 1].map(|side| Estimate::of(by_seed(&studies, side, metric))));
            }
        }
    }
    let labels = [AODV.plain, AODV.cedar, DSR.plain, DSR.cedar];
    for ((metric, title), groups) in DRAWN.iter().zip(groups) {
        let areas = TOPOLOGIES.map(Topology::name).to_vec();
        let y = if *metric == "delivery" { Axis::share(*title) } else { Axis::amount(*title) };
        let plot = bars(Axis::named("Area (m)", areas), y, &labels, &groups);
        runner.draw(
            &format!("core-{metric}"),
            &format!("{title}, as the mean over all loads."),
            &plot,
        );
    }
    claims
}

fn compare(
    topology: Topology,
    Pair { plain, cedar, .. }: &Pair,
    studies: &[Results],
) -> Vec<Claim> {
    let area = topology.name();
    let both = |metric| [0, 1].map(|side| by_seed(studies, side, metric));
    let change = |what: &str, metric, published: Published| {
        let [before, after] = both(metric);
        // A few runs with a tiny figure would dominate a mean of ratios.
        let scale = before.iter().sum::<f64>() / before.len() as f64;
        let changes = before.iter().zip(&after).map(|(before, after)| (after - before) / scale);
        Claim::new(
            format!("{area}, {cedar} against {plain}: {what}"),
            published,
            Estimate::of(changes),
        )
        .noting(means(&before, &after))
    };
    let (less, more) = (at_most(0.0, 0.0), at_least(0.0, 0.0));
    let is_dsr = *plain == DSR.plain;
    // DSRCEDAR's bytes are said to be more in the first area, and much the same in the second.
    let bytes = match TOPOLOGIES.iter().position(|&other| other == topology) {
        Some(0) if is_dsr => more,
        Some(1) if is_dsr => about(0.0, 0.15),
        _ => less,
    };
    let mut claims = Vec::new();
    if topology == TOPOLOGIES[0] {
        let sends = change("sends of a request, Figure 5", "tx_per_wide_request", less);
        claims.push(sends.under("Far fewer nodes forward a route request"));
    }
    if is_dsr {
        let delivery = change("delivery", "delivery", at_least(0.0, UNREADABLE));
        claims.push(delivery.under("DSRCEDAR delivers no less than DSR"));
    }
    let [_, delivery] = both("delivery");
    let delivery = Claim::new(
        format!("{area}, {cedar}: delivery"),
        at_least(0.99, 0.01),
        Estimate::of(delivery),
    )
    .under("Both deliver 99% or more");
    claims.extend([
        change("byte overhead", "byte_overhead", bytes),
        change("packet overhead", "routing_load", less),
        change("mean delay", "delay_mean_s", more),
        if topology == TOPOLOGIES[1] { delivery.because("partitions") } else { delivery },
    ]);
    claims
}

/// For each seed that all `studies` have, the mean of a protocol's metric over them.
fn by_seed(studies: &[Results], protocol: usize, metric: &str) -> Vec<f64> {
    let runs = Vec::from_iter(studies.iter().map(|study| study.summaries()[protocol].runs()));
    let at_seed = |seed: usize| {
        Estimate::of(runs.iter().filter_map(|runs| runs[seed].metric(metric)))
            .mean
            .unwrap_or(f64::NAN)
    };
    (0..runs.iter().map(|runs| runs.len()).min().unwrap_or(0)).map(at_seed).collect()
}

fn differences(before: &[f64], after: &[f64]) -> Estimate {
    Estimate::of(before.iter().zip(after).map(|(before, after)| after - before))
}

fn means(before: &[f64], after: &[f64]) -> String {
    let [before, after] =
        [before, after].map(|values| values.iter().sum::<f64>() / values.len() as f64);
    let decimals = if before < 2.0 { 3 } else { 1 };
    format!("{before:.decimals$} to {after:.decimals$}")
}
