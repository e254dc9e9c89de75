//! What ns-2 2.35 gave on the cases, and ns-3 3.37 for OLSR.

use std::collections::BTreeSet;
use std::path::Path;

use serde::Deserialize;

use crate::{HERE, Outcome};

/// One run, as `ns2/run.sh` reports it.
#[derive(Deserialize)]
pub(crate) struct Row {
    case: String,
    /// Only the file from ns-3 leaves it out.
    #[serde(default = "olsr")]
    protocol: String,
    variant: Option<String>,
    pub(crate) delivered: Option<f64>,
    pub(crate) delivery_fraction: Option<f64>,
    pub(crate) median_delay_s: Option<f64>,
    pub(crate) routing_load: Option<f64>,
    pub(crate) mean_hops: Option<f64>,
    pub(crate) throughput_kbps: Option<f64>,
    pub(crate) dead_nodes: Option<f64>,
    pub(crate) first_death_s: Option<f64>,
    pub(crate) routing_bytes: Option<f64>,
}

fn olsr() -> String {
    "OLSR".to_owned()
}

pub(crate) struct Reference(Vec<Row>);

impl Reference {
    /// The protocol of a variant goes by a name such as `AODV battery`.
    pub(crate) fn read() -> Outcome<Self> {
        let mut rows = Vec::new();
        for file in ["ns2/results.csv", "ns2/variants.csv", "ns2/olsr-ns3.csv"] {
            for row in csv::Reader::from_path(Path::new(HERE).join(file))?.deserialize() {
                let mut row: Row = row?;
                row.protocol.extend(row.variant.iter().map(|variant| format!(" {variant}")));
                rows.push(row);
            }
        }
        Ok(Self(rows))
    }

    /// The cases of `family` on which ns-2 ran `protocol`.
    pub(crate) fn cases(&self, family: &str, protocol: &str) -> BTreeSet<String> {
        let rows = self.0.iter().filter(|row| {
            row.protocol == protocol
                && (row.case == family || row.case.split('-').next() == Some(family))
        });
        rows.map(|row| row.case.clone()).collect()
    }

    /// The mean over ns-2's seeds.
    pub(crate) fn mean(&self, case: &str, protocol: &str, of: fn(&Row) -> Option<f64>) -> f64 {
        let values: Vec<_> = self
            .0
            .iter()
            .filter(|row| row.case == case && row.protocol == protocol)
            .filter_map(of)
            .collect();
        values.iter().sum::<f64>() / values.len() as f64
    }
}

/// A case's length in seconds.
pub(crate) fn duration(case: &str) -> Outcome<String> {
    let text = std::fs::read_to_string(Path::new(HERE).join(format!("ns2/cases/{case}/case.txt")))?;
    let seconds = text.lines().find_map(|line| line.strip_prefix("seconds "));
    Ok(seconds.ok_or("case.txt has no `seconds` line")?.to_owned())
}
