//! Results as tidy tables, for CSV files and data frames alike.

use hopsim_sim::MetricValue;
use serde_json::Value;

use super::json::named_rows;
use crate::record::{FlowRow, NodeRow};
use crate::{Plan, Results, RunResult};

/// What a table of runs has a row for.
#[derive(Clone, Copy)]
pub enum Rows {
    /// Each run.
    Runs,
    /// Each node of each run.
    Nodes,
    /// Each flow of each run.
    Flows,
}

/// One cell.
#[derive(Clone)]
pub enum Cell {
    /// A measured value.
    Figure(MetricValue),
    /// A label, an id, a swept value, or a field of a node or a flow.
    Other(Value),
}

fn heading(plan: &Plan, rest: impl IntoIterator<Item = String>) -> Vec<String> {
    ["protocol".to_owned()].into_iter().chain(plan.axes.iter().cloned()).chain(rest).collect()
}

fn start(plan: &Plan, point: usize, label: &str) -> Vec<Cell> {
    let values = plan.points[point].values.iter().cloned();
    [label.into()].into_iter().chain(values).map(Cell::Other).collect()
}

fn count(count: u64) -> Cell {
    Cell::Figure(MetricValue::Count(count))
}

impl Rows {
    /// The names of the table's columns.
    pub fn columns(self, plan: &Plan) -> Vec<String> {
        let fields = |row: serde_json::Result<Value>| {
            Vec::from_iter(
                row.iter().filter_map(Value::as_object).flat_map(|row| row.keys().cloned()),
            )
        };
        let columns = match self {
            Self::Runs => {
                let losses = plan.causes().map(|why| format!("lost_{}", why.name));
                plan.metric_names().map(str::to_owned).chain(losses).collect()
            }
            Self::Nodes => fields(serde_json::to_value(NodeRow::default())),
            Self::Flows => fields(serde_json::to_value(FlowRow::default())),
        };
        heading(plan, ["seed".to_owned()].into_iter().chain(columns))
    }

    /// The rows that `run` adds to the table.
    pub fn of(self, run: &RunResult) -> Vec<Vec<Cell>> {
        let (plan, record) = (&run.plan, &run.record);
        let mut start = start(plan, run.id.point, run.protocol());
        start.push(count(run.seed()));
        let rows = match self {
            Self::Runs => {
                let places = 0..plan.metric_names().count();
                start.extend(places.map(|place| Cell::Figure(record.figure(plan, place))));
                start.extend(plan.causes().map(|why| count(record.lost(why.name))));
                return vec![start];
            }
            Self::Nodes => named_rows(run, &record.nodes),
            Self::Flows => named_rows(run, &record.flows),
        };
        let whole = |row: &serde_json::Map<_, _>| {
            start.iter().cloned().chain(row.values().cloned().map(Cell::Other)).collect()
        };
        rows.iter().flatten().filter_map(Value::as_object).map(whole).collect()
    }
}

/// The columns of the summary, and its rows: one for each metric and loss that is defined, of each
/// protocol at each point.
pub fn summary(results: &Results) -> (Vec<String>, Vec<Vec<Cell>>) {
    let columns =
        ["metric", "mean", "ci95", "n", "difference", "difference_ci95"].map(str::to_owned);
    let (losses, mut rows) = (results.losses(), Vec::new());
    let real = |value| Cell::Figure(MetricValue::Real(value));
    for summary in results.summaries() {
        let metrics = results.metric_names().map(|name| {
            (
                name.to_owned(),
                summary.metric(name),
                (summary.index > 0).then(|| summary.difference(name)),
            )
        });
        let losses =
            losses.iter().map(|&why| (format!("lost_{}", why.name), summary.lost_to(why), None));
        for (name, own, difference) in metrics.chain(losses).filter(|row| row.1.n > 0) {
            let mut row = start(&results.plan, summary.point, summary.protocol());
            row.extend([
                Cell::Other(name.into()),
                real(own.mean),
                real(own.ci95),
                count(own.n as u64),
            ]);
            row.extend(
                [difference.and_then(|gap| gap.mean), difference.and_then(|gap| gap.ci95)]
                    .map(real),
            );
            rows.push(row);
        }
    }
    (heading(&results.plan, columns), rows)
}
