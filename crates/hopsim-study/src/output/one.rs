//! Results under the names of The ONE's MessageStatsReport.

use std::io::{self, Write};

use super::table::grid;
use crate::{Results, Summary};

/// Each of its names, the metrics whose sum that is, and its decimals.
const ROWS: [(&str, &[&str], usize); 11] = [
    ("created", &["sent"], 0),
    ("started", &["transfers", "transfers_aborted"], 0),
    ("relayed", &["transfers"], 0),
    ("aborted", &["transfers_aborted"], 0),
    ("dropped", &["copies_dropped"], 0),
    ("delivered", &["delivered"], 0),
    ("delivery_prob", &["delivery"], 4),
    ("overhead_ratio", &["overhead_ratio"], 4),
    ("latency_avg", &["delay_mean_s"], 4),
    ("latency_med", &["delay_median_s"], 4),
    ("hopcount_avg", &["hops_mean"], 4),
];

/// Writes a table of means over the seeds, for each point of the sweep.
pub fn write_message_stats(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    for point in results.summaries().chunk_by(|a, b| a.params() == b.params()) {
        let mut heading = vec!["MessageStatsReport".to_owned()];
        point[0]
            .params()
            .iter()
            .for_each(|(key, value)| heading[0] += &format!(", {key} = {value}"));
        heading.extend(point.iter().map(|summary| summary.protocol().to_owned()));
        let row = |&(name, metrics, decimals): &(&str, &[&str], usize)| {
            let cell = |summary: &Summary<'_>| {
                let sum =
                    metrics.iter().map(|metric| summary.metric(metric).mean).sum::<Option<f64>>();
                sum.map_or_else(|| "NaN".to_owned(), |sum| format!("{sum:.decimals$}"))
            };
            [name.to_owned()].into_iter().chain(point.iter().map(cell)).collect()
        };
        writeln!(out, "\n{}", grid([heading].into_iter().chain(ROWS.iter().map(row)), 1))?;
    }
    Ok(())
}
