//! The size of the core on fixed graphs, and what a broadcast across it costs.

use hopsim::{Estimate, Loader, Summary};

use crate::{HERE, Outcome, Verdicts};

/// A core broadcast may take at most this share of a flood's airtime.
const MOST_AIRTIME: f64 = 0.6;

/// In milliseconds for each broadcast, with its RTS, CTS, NCTS and ACK frames.
fn airtime(summary: &Summary<'_>) -> Estimate {
    let runs = summary.runs().iter();
    Estimate::of(
        runs.filter_map(|run| {
            Some(1e3 * run.metric("data_airtime_s")? / run.metric("broadcasts")?)
        }),
    )
}

pub(crate) fn measure(verdicts: &mut Verdicts) -> Outcome<()> {
    let heading = ["Nodes", "Protocol", "Core nodes", "Copies sent", "Airtime, ms"];
    let mut rows = vec![heading.map(str::to_owned).to_vec()];
    for (nodes, area) in [(50, "[1500, 300]"), (100, "[2200, 600]")] {
        let loader = Loader::default().set("world.nodes", nodes).set("world.area", area);
        let results = loader.load(format!("{HERE}/../examples/core-static.toml"))?.run();
        let summaries = results.summaries();
        for summary in &summaries {
            let figures =
                [summary.metric("core_size"), summary.metric("tx_per_broadcast"), airtime(summary)];
            let cells = figures.map(|figure| match figure.mean.zip(figure.ci95) {
                Some((mean, ci95)) => format!("{mean:.1} ± {ci95:.1}"),
                None => String::new(),
            });
            rows.push(
                [nodes.to_string(), summary.protocol().to_owned()]
                    .into_iter()
                    .chain(cells)
                    .collect(),
            );
        }
        let of =
            |label| airtime(summaries.iter().find(|summary| summary.protocol() == label)?).mean;
        let share = of("core").zip(of("flood")).map(|(core, flood)| core / flood);
        if !verdicts.count(share.is_some_and(|share| share <= MOST_AIRTIME)) {
            println!(
                "FAILED: on {nodes} nodes a core broadcast takes {share:?} of a flood's airtime"
            );
        }
    }
    verdicts.publish("evidence/core.md", "static", &rows)
}
