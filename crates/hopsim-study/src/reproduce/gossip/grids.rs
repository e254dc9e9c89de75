//! Gossip on regular grids (sections III and IV).

use super::{ALMOST_ALL, BIMODAL, bimodal, sampling_error, share_of_runs};
use crate::report::chart::{Axis, Datum, Plot, Series, Shape};
use crate::reproduce::claim::{about, at_least, at_most};
use crate::reproduce::figures::members;
use crate::reproduce::{Claim, Runner};

/// Figure 1.
pub(super) fn small(runner: &Runner<'_>) -> Vec<Claim> {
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
        claims.push(
            bimodal("Grid, p 0.65", results.runs(), tenths, share_of_runs(share)).under(BIMODAL),
        );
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

/// Figure 4.
pub(super) fn threshold(runner: &Runner<'_>) -> Vec<Claim> {
    let survival = |p: f64| {
        let results = runner.run("gossip-million", &[&format!("protocol.0.p={p}")], 0.003);
        results.summaries()[0].metric("survival")
    };
    let chances = [0.55, 0.57, 0.58, 0.59, 0.6, 0.61, 0.62, 0.63, 0.65];
    let data = chances.into_iter().filter_map(|p| Datum::estimated(p, survival(p)));
    let plot = Plot {
        x: Axis::amount("Gossip probability"),
        y: Axis::share("Runs that survive"),
        series: vec![Series::new("k = 4", 0, Shape::Line, data)],
    };
    runner.draw("gossip-threshold", "Survival on a 1000 × 1000 grid (Figure 4).", &plot);
    let almost_none = at_most(1.0 - ALMOST_ALL, 0.02);
    let claim = |(p, published)| {
        Claim::new(format!("Figure 4, p {p}: survival"), published, survival(p))
            .under("On a large grid, survival jumps between p = 0.59 and 0.65")
    };
    [(0.55, almost_none), (0.58, almost_none), (0.65, at_least(ALMOST_ALL, 0.02))].map(claim).into()
}

/// How survival depends on k, the hops in which every node sends.
pub(super) fn sure_hops(runner: &Runner<'_>) -> Vec<Claim> {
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
        &["runs=400", &format!("protocol=[{}]", protocols.join(","))],
        0.25,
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
