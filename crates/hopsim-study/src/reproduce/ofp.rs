//! Paruchuri, Durresi, Dash and Jain, "Optimal Flooding Protocol for Routing in Ad-hoc Networks".

use super::claim::{about, at_least, at_most};
use super::{Claim, Runner};
use crate::report::chart::{Axis, Datum, Plot, Series, Shape};
use crate::{Estimate, Results};

/// The paper's protocol has no repairs.
const HELLO_ONLY: &str = "protocol=[{ name = 'ofp', repair = false }]";
const RIVALS: &str = "protocol=[{ name = 'flood' }, { name = 'gossip', p = 0.65, k = 4 }, \
    { name = 'ofp', label = 'Hello mode', repair = false }, \
    { name = 'ofp', label = 'Timer mode', repair = false, mode = 'timer' }]";
const FLOODING: usize = 0;
const GOSSIP: usize = 1;
const MODES: [usize; 2] = [2, 3];

/// The default quiet radius was chosen to match Table 2, which is therefore no test of it.
const FITTED: &str = "quiet radius fitted to this table";

const GAPS: &str = "gaps between relays";

/// Table 1(A): each radius, and its transmissions.
const DISKS: [(u32, u32); 7] =
    [(600, 12), (900, 24), (1200, 42), (1500, 60), (1800, 90), (2100, 126), (2400, 168)];

/// Nodes in each square of 300 m, as in the columns of Table 2.
const DENSITIES: [f64; 5] = [100.0, 25.0, 11.0, 6.25, 4.0];

/// Tables 1(B) and 2: each area, and its transmissions in the ideal case and at each density.
const RECTANGLES: [([u32; 2], u32, [u32; 5]); 9] = [
    ([900, 900], 8, [9, 9, 10, 10, 11]),
    ([1200, 1200], 10, [11, 12, 15, 17, 19]),
    ([1500, 1500], 16, [20, 24, 28, 31, 33]),
    ([1800, 1800], 26, [30, 35, 38, 42, 48]),
    ([2400, 2400], 42, [48, 59, 69, 78, 90]),
    ([3000, 3000], 74, [85, 100, 118, 131, 145]),
    ([1200, 1800], 18, [19, 22, 23, 27, 33]),
    ([1800, 2400], 36, [41, 51, 55, 62, 69]),
    ([2400, 3000], 54, [68, 85, 90, 98, 105]),
];

pub(super) fn claims(runner: &Runner<'_>) -> Vec<Claim> {
    [ideal_case, jittered_grids, against_flooding, around_a_void, route_lengths]
        .iter()
        .flat_map(|experiment| experiment(runner))
        .collect()
}

/// The transmissions as the paper counts them, without the source's.
fn relays(results: &Results) -> Estimate {
    Estimate::of(
        results.runs().iter().filter_map(|run| Some(run.metric("tx_per_broadcast")? - 1.0)),
    )
}

fn ideal_case(runner: &Runner<'_>) -> Vec<Claim> {
    let disks = DISKS.map(|(radius, count)| {
        (format!("Table 1(A), radius {radius}"), format!("radius = {radius}"), count)
    });
    let rectangles = RECTANGLES.map(|([x, y], count, _)| {
        (format!("Table 1(B), {x} x {y}"), format!("area = [{x}, {y}]"), count)
    });
    let claim = |(title, region, count): (String, String, u32)| {
        let world = format!("world={{ placement = 'honeycomb', {region} }}");
        let published = about(count.into(), 0.05 * f64::from(count));
        Claim::new(
            format!("{title}: relays"),
            published,
            relays(&runner.run("ofp", &["runs=1", &world, HELLO_ONLY], 0.0)),
        )
        .under("The ideal case takes the transmissions of Table 1")
    };
    disks.into_iter().chain(rectangles).map(claim).collect()
}

fn jittered_grids(runner: &Runner<'_>) -> Vec<Claim> {
    let squares = |[x, y]: [u32; 2]| f64::from(x * y) / 90_000.0;
    let all_nodes =
        RECTANGLES.iter().map(|row| squares(row.0)).sum::<f64>() * DENSITIES.iter().sum::<f64>();
    let (mut claims, mut errors) = (Vec::new(), Vec::new());
    let mut series = Vec::new();
    for ([x, y], _, counts) in RECTANGLES {
        let mut measured = Vec::new();
        for (density, count) in DENSITIES.into_iter().zip(counts.map(f64::from)) {
            let nodes = (density * squares([x, y])).round();
            let changes = [
                "runs=60",
                &format!("world.area=[{x}, {y}]"),
                &format!("world.nodes={nodes}"),
                HELLO_ONLY,
            ];
            let ours = || relays(&runner.run("ofp", &changes, 0.7 * nodes / all_nodes));
            claims.extend(runner.settle(|| {
                let cell = format!("Table 2, {x} x {y}, density {density}: relays");
                vec![Claim::new(cell, about(count, 0.1 * count), ours()).noting(FITTED.to_owned())]
            }));
            measured.extend(Datum::estimated(density, ours()));
            errors.extend(ours().mean.map(|mean| (mean / count - 1.0).abs()));
        }
        if x == y && x % 600 == 0 {
            let (label, style) = (format!("{x} m"), series.len() / 2);
            let published =
                DENSITIES.into_iter().zip(counts).map(|(x, y)| Datum::exact(x, y.into()));
            series.push(Series::new(&label, style, Shape::Line, measured));
            series.push(Series::new(label + ", paper", style, Shape::Published, published));
        }
    }
    let plot =
        Plot { x: Axis::log("Nodes in each square of 300 m"), y: Axis::amount("Relays"), series };
    runner.draw(
        "ofp-density",
        "Transmissions against density, in squares of four sizes (Table 2).",
        &plot,
    );
    let error = Estimate { ci95: None, ..Estimate::of(errors) };
    claims.push(
        Claim::new("Table 2, all 45 cells: mean relative error", at_most(0.0, 0.1), error)
            .noting(FITTED.to_owned()),
    );
    claims
}

/// A metric of the `protocol` over that of the `rival`, seed by seed.
fn ratios(results: &Results, [protocol, rival]: [usize; 2], metric: &str) -> Vec<f64> {
    let summaries = results.summaries();
    let pairs = summaries[protocol].runs().iter().zip(summaries[rival].runs());
    pairs.filter_map(|(ours, theirs)| Some(ours.metric(metric)? / theirs.metric(metric)?)).collect()
}

/// The claims that `about_mode` makes of each mode, given its place and a title for it.
fn in_both_modes(
    runner: &Runner<'_>,
    changes: &[&str],
    about_mode: impl Fn(&Results, usize, &str) -> Vec<Claim>,
) -> Vec<Claim> {
    runner.settle(|| {
        let results = runner.run("ofp", &[changes, &[RIVALS]].concat(), 0.075);
        let claims = |mode: usize| about_mode(&results, mode, results.summaries()[mode].protocol());
        MODES.into_iter().flat_map(claims).collect()
    })
}

/// The abstract, and Figure 6.
fn against_flooding(runner: &Runner<'_>) -> Vec<Claim> {
    in_both_modes(runner, &["runs=1000"], |results, mode, title| {
        let claim = |what, published, values: Vec<f64>| {
            Claim::new(format!("{title}: {what}"), published, Estimate::of(values))
        };
        let reach = ratios(results, [mode, FLOODING], "reach");
        let is_complete = reach.iter().map(|&ratio| f64::from(ratio >= 1.0)).collect();
        let sends = |rival| ratios(results, [mode, rival], "tx_per_broadcast");
        vec![
            claim("reach against flooding", at_least(1.0, 0.0), reach)
                .under("OFP reaches every node that flooding reaches")
                .because(GAPS),
            claim("runs with flooding's reach", at_least(1.0, 0.0), is_complete).because(GAPS),
            claim("sends against flooding", at_most(0.35, 0.02), sends(FLOODING))
                .under("It sends at least 65% less than flooding"),
            claim("sends against gossip", at_most(0.5, 0.02), sends(GOSSIP))
                .under("It sends at least 50% less than gossip"),
        ]
    })
}

/// Section VI-A. The void lies between the source and an edge.
fn around_a_void(runner: &Runner<'_>) -> Vec<Claim> {
    let void = "world.voids=[{ centre = [1700, 1200], size = [600, 600] }]";
    in_both_modes(runner, &["runs=200", void], |results, mode, title| {
        let reach = Estimate::of(ratios(results, [mode, FLOODING], "reach"));
        let what = format!("{title}, with a void of 600 x 600: reach against flooding");
        vec![Claim::new(what, at_least(1.0, 0.01), reach)]
    })
}

/// Section VI-B.
fn route_lengths(runner: &Runner<'_>) -> Vec<Claim> {
    let at_density = |(density, runs): (u32, &str)| {
        let nodes = format!("world.nodes={}", 64 * density);
        in_both_modes(runner, &[runs, &nodes], |results, mode, title| {
            let hops = Estimate::of(ratios(results, [mode, FLOODING], "broadcast_stretch"));
            let what = format!("{title}, density {density}: hops of a route against flooding's");
            vec![Claim::new(what, at_most(1.0, 0.0), hops).because("flooding without jitter")]
        })
    };
    [(11, "runs=100"), (100, "runs=10")].into_iter().flat_map(at_density).collect()
}
