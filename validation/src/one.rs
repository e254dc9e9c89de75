//! The carrying protocols against The ONE, on the same contacts and messages, and
//! from the same settings files.

use hopsim::Loader;

use crate::{HERE, Outcome, Verdicts};

/// The label, the tolerance of its latency, and The ONE's delivery, latency, hops and transfers.
const REFERENCE: [(&str, f64, [f64; 4]); 4] = [
    ("epidemic", 0.15, [1.0, 43.3883, 5.1934, 97_020.0]),
    ("spray-and-wait", 0.15, [1.0, 76.498, 2.401, 15_433.0]),
    ("prophet", 0.15, [1.0, 59.4289, 3.3354, 97_020.0]),
    ("direct", 0.02, [0.9995, 361.9003, 1.0, 1979.0]),
];

/// Each of The ONE's routers, with hopsim's.
const ROUTERS: [(&str, &str); 6] = [
    ("Epidemic", "epidemic"),
    ("SprayAndWait", "spray-and-wait"),
    ("Prophet", "prophet"),
    ("MaxProp", "maxprop"),
    ("FirstContact", "first-contact"),
    ("DirectDelivery", "direct"),
];

pub(crate) fn compare(verdicts: &mut Verdicts) -> Outcome<()> {
    on_a_trace(verdicts)?;
    let town = from_settings(&format!("{HERE}/../examples/town/town.txt"), "town.csv", verdicts)?;
    verdicts.publish("evidence/validation.md", "one-town", &town)?;
    // Its maps may not be copied, so this needs a clone of The ONE.
    if let Ok(clone) = std::env::var("THE_ONE") {
        let helsinki =
            from_settings(&format!("{clone}/default_settings.txt"), "helsinki.csv", verdicts)?;
        verdicts.publish("evidence/validation.md", "one-helsinki", &helsinki)?;
    }
    Ok(())
}

/// Runs a settings file with every router, beside the means of The ONE's results in `reference`.
fn from_settings(
    settings: &str,
    reference: &str,
    verdicts: &mut Verdicts,
) -> Outcome<Vec<Vec<String>>> {
    let classes = ROUTERS.map(|(class, _)| format!("{class}Router")).join(";");
    let results = Loader::default()
        .set("Group.router", format!("[{classes}]"))
        .set("runs", 10)
        .load(settings)?
        .run();
    let text = std::fs::read_to_string(format!("{HERE}/one/{reference}"))?;
    let table = Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.split(','))));
    let heading = [
        "Router",
        "Delivery",
        "Difference",
        "Mean latency, s",
        "Difference",
        "Overhead ratio",
        "Difference",
    ];
    let mut rows = vec![heading.map(str::to_owned).to_vec()];
    for (summary, (class, name)) in results.summaries().iter().zip(ROUTERS) {
        let mut row = vec![format!("`{name}`")];
        for (column, metric, decimals, tolerance) in [
            ("delivery_prob", "delivery", 3, 0.02),
            ("latency_avg", "delay_mean_s", 0, 0.07),
            ("overhead_ratio", "overhead_ratio", 1, 0.15),
        ] {
            let place =
                table[0].iter().position(|own| *own == column).ok_or("a column is missing")?;
            let values = table
                .iter()
                .filter(|row| row[0] == class)
                .map(|row| row[place].parse())
                .collect::<Result<Vec<f64>, _>>()?;
            let (theirs, ours) = (
                values.iter().sum::<f64>() / values.len() as f64,
                summary.metric(metric).mean.unwrap_or(f64::NAN),
            );
            let (gap, shown) = match metric {
                "delivery" => (ours - theirs, format!("{:+.3}", ours - theirs)),
                _ => {
                    let share = if ours == theirs { 0.0 } else { ours / theirs - 1.0 };
                    (share, format!("{:+.1}%", share * 100.0))
                }
            };
            let verdict = if verdicts.count(summary.protocol() == name && gap.abs() <= tolerance) {
                ""
            } else {
                ": FAILED"
            };
            row.extend([format!("{theirs:.decimals$} / {ours:.decimals$}"), shown + verdict]);
        }
        rows.push(row);
    }
    Ok(rows)
}

fn on_a_trace(verdicts: &mut Verdicts) -> Outcome<()> {
    let results = Loader::default().load(format!("{HERE}/one/scenario.toml"))?.run();
    let heading =
        ["Protocol", "Delivery", "Mean latency, s", "Difference", "Mean hops", "Transfers"];
    let mut rows = vec![heading.map(str::to_owned).to_vec()];
    for (run, (label, tolerance, theirs)) in results.runs().iter().zip(REFERENCE) {
        let ours = ["delivery", "delay_mean_s", "hops_mean", "transfers"]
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
