//! Managed flooding against Meshtasticator, on the same nodes.

use hopsim::Loader;

use crate::{HERE, Outcome, Verdicts};

/// The period, the tolerance of reach, and Meshtasticator's reach, messages, transmissions and
/// collided share.
const REFERENCE: [(u32, f64, [f64; 4]); 2] =
    [(900, 0.03, [0.917, 67.0, 592.0, 0.218]), (100, 0.06, [0.767, 440.0, 3387.0, 0.161])];

pub(crate) fn compare(verdicts: &mut Verdicts) -> Outcome<()> {
    let heading = ["Period, s", "Reach %", "Messages", "Transmissions for each", "Collided %"];
    let mut rows = vec![heading.map(str::to_owned).to_vec()];
    for (period, tolerance, theirs) in REFERENCE {
        let results = Loader::default()
            .set("traffic.0.period", period)
            .load(format!("{HERE}/lora/scenario.toml"))?
            .run();
        let ours = ["reach", "broadcasts", "data_tx", "collided"]
            .map(|name| results.summaries()[0].metric(name).mean.unwrap_or(f64::NAN));
        let both = |of: fn([f64; 4]) -> f64| format!("{:.1} / {:.1}", of(theirs), of(ours));
        let failure =
            if verdicts.count((ours[0] - theirs[0]).abs() <= tolerance) { "" } else { ": FAILED" };
        let others = [both(|all| all[1]), both(|all| all[2] / all[1]), both(|all| all[3] * 100.0)];
        rows.push(
            [period.to_string(), both(|all| all[0] * 100.0) + failure]
                .into_iter()
                .chain(others)
                .collect(),
        );
    }
    verdicts.publish("evidence/validation.md", "lora", &rows)
}
