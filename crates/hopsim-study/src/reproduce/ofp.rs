//! Paruchuri, Durresi, Dash and Jain, "Optimal Flooding Protocol for Routing in Ad-hoc Networks".

use super::claim::{about, at_least, at_most};
use super::{Claim, Runner};
use crate::report::chart::{Axis, Datum, Plot, Series, Shape};
use crate::{Estimate, Results};

const HELLO_ONLY: &str = "protocol=[{ name = 'ofp' }]";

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
    [ideal_case, jittered_grids, against_flooding]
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
            let ours = relays(&runner.run("ofp", &changes, 0.95 * nodes / all_nodes));
            measured.extend(Datum::estimated(density, ours));
            errors.extend(ours.mean.map(|mean| (mean / count - 1.0).abs()));
            if x == y && [1800, 3000].contains(&x) {
                claims.push(Claim::new(
                    format!("Table 2, {x} x {y}, density {density}: relays"),
                    about(count, 0.1 * count),
                    ours,
                ));
            }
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
    claims.push(Claim::new("Table 2, all 45 cells: mean relative error", at_most(0.0, 0.1), error));
    claims
}

fn against_flooding(runner: &Runner<'_>) -> Vec<Claim> {
    let results = runner.run("ofp", &["runs=1000"], 0.05);
    let summaries = results.summaries();
    let mut claims = Vec::new();
    for (mode, summary) in ["Hello", "Timer"].into_iter().zip(&summaries[1..]) {
        let ratios = |metric| {
            let pairs = summary.runs().iter().zip(summaries[0].runs());
            pairs.filter_map(move |(ofp, flood)| Some(ofp.metric(metric)? / flood.metric(metric)?))
        };
        let title = format!("{mode} mode, 2400 x 2400, density 11");
        claims.extend([
            Claim::new(
                format!("{title}: reach against flooding"),
                at_least(1.0, 0.0),
                Estimate::of(ratios("reach")),
            ),
            Claim::new(
                format!("{title}: runs with flooding's reach"),
                at_least(1.0, 0.0),
                Estimate::of(ratios("reach").map(|ratio| f64::from(ratio >= 1.0))),
            ),
            Claim::new(
                format!("{title}: sends against flooding"),
                at_most(0.35, 0.02),
                Estimate::of(ratios("tx_per_broadcast")),
            ),
        ]);
    }
    claims
}
