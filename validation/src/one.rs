//! The carrying protocols against The ONE, on the same contacts and messages.

use hopsim::Loader;

use crate::{HERE, Outcome, Verdicts};

/// The label, the tolerance of its latency, and The ONE's delivery, latency, hops and transfers.
const REFERENCE: [(&str, f64, [f64; 4]); 4] = [
    ("epidemic", 0.15, [1.0, 43.3883, 5.1934, 97_049.0]),
    ("spray-and-wait", 0.15, [1.0, 76.498, 2.401, 15_436.0]),
    ("prophet", 0.15, [1.0, 59.4289, 3.3354, 97_050.0]),
    ("direct", 0.02, [0.9995, 361.9003, 1.0, 1979.0]),
];

pub(crate) fn compare(verdicts: &mut Verdicts) -> Outcome<()> {
    let results = Loader::default().load(format!("{HERE}/one/scenario.toml"))?.run();
    let heading =
        ["Protocol", "Delivery", "Mean latency, s", "Difference", "Mean hops", "Transfers"];
    let mut rows = vec![heading.map(str::to_owned).to_vec()];
    for (run, (label, tolerance, theirs)) in results.runs().iter().zip(REFERENCE) {
        let ours = ["delivery", "delay_mean_s", "hops_mean", "data_tx"]
            .map(|name| run.metric(name).unwrap_or(f64::NAN));
        let both = |index: usize, decimals: usize| {
            format!("{:.decimals$} / {:.decimals$}", theirs[index], ours[index])
        };
        let change = ours[1] / theirs[1] - 1.0;
        let agrees = run.protocol() == label
            && (ours[0] - theirs[0]).abs() <= 0.01
            && change.abs() <= tolerance;
        let change = format!(
            "{:+.1}%{}",
            change * 100.0,
            if verdicts.count(agrees) { "" } else { ": FAILED" }
        );
        rows.push(vec![
            format!("`{label}`"),
            both(0, 4),
            both(1, 2),
            change,
            both(2, 2),
            both(3, 0),
        ]);
    }
    verdicts.publish("evidence/validation.md", "one", &rows)
}
