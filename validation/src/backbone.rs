//! The core on fixed graphs, against a small simulation that shares no code with hopsim.

use hopsim::Loader;

use crate::{HERE, Outcome, Verdicts};

const TOLERANCE: f64 = 0.1;
/// The one figure known to lie outside it, by its check. The docs say why, and pin its value.
const KNOWN_MISS: f64 = 52.7;

/// What is measured, the protocol's place in the example, and the check's figure for each world.
const CHECKS: [(&str, usize, &str, [f64; 2]); 7] = [
    ("Core nodes", 0, "core_size", [6.36, 17.5]),
    ("Core nodes, `sticky`", 2, "core_size", [8.47, 21.8]),
    ("Unicasts with overhearing and negative CTS", 0, "tx_per_broadcast", [6.34, 19.3]),
    ("Unicasts that bring a first copy, with neither", 1, "reach", [15.4, 52.7]),
    ("All unicasts, with neither", 1, "tx_per_broadcast", [0.0; 2]),
    ("Unicasts with overhearing alone", 3, "tx_per_broadcast", [0.0; 2]),
    ("Unicasts with overhearing and `handshake`", 4, "tx_per_broadcast", [0.0; 2]),
];

pub(crate) fn compare(verdicts: &mut Verdicts) -> Outcome<()> {
    let mut rows = vec![["Nodes", "Figure", "hopsim", "Check"].map(str::to_owned).to_vec()];
    for (world, (nodes, area)) in
        [(50, "[1500, 300]"), (100, "[2200, 600]")].into_iter().enumerate()
    {
        let loader =
            Loader::default().set("runs", 300).set("world.nodes", nodes).set("world.area", area);
        let results = loader.load(format!("{HERE}/../examples/core-static.toml"))?.run();
        for (title, protocol, metric, checks) in CHECKS {
            let scale = if metric == "reach" { f64::from(nodes - 1) } else { 1.0 };
            let estimate = results.summaries()[protocol].metric(metric);
            let [mean, ci95] =
                [estimate.mean, estimate.ci95].map(|figure| figure.unwrap_or(f64::NAN) * scale);
            let check = match checks[world] {
                0.0 => String::new(),
                KNOWN_MISS => {
                    format!("{KNOWN_MISS}: off by {:.1}%", 100.0 * (mean / KNOWN_MISS - 1.0))
                }
                check if verdicts.count((mean / check - 1.0).abs() <= TOLERANCE) => {
                    check.to_string()
                }
                check => format!("{check}: FAILED"),
            };
            rows.push(vec![
                nodes.to_string(),
                title.to_owned(),
                format!("{mean:.2} ± {ci95:.2}"),
                check,
            ]);
        }
    }
    verdicts.publish("evidence/core.md", "static", &rows)
}
