//! Tidy tables. An undefined figure is an empty cell.

use std::io::{self, Write};

use hopsim_proto::Loss;
use serde_json::Value;

use super::json::named_rows;
use crate::plan::plain;
use crate::record::{FlowRow, NodeRow};
use crate::{Plan, Results, RunResult};

/// What a table has a row for.
#[derive(Clone, Copy)]
pub(crate) enum Rows {
    Runs,
    Nodes,
    Flows,
}

pub(crate) struct CsvRows<W: Write> {
    rows: Rows,
    csv: csv::Writer<W>,
}

fn heading(plan: &Plan, rest: impl IntoIterator<Item = String>) -> impl Iterator<Item = String> {
    ["protocol".to_owned()]
        .into_iter()
        .chain(plan.axes.iter().map(|axis| as_text(axis)))
        .chain(rest)
}

fn start(plan: &Plan, point: usize, label: &str) -> Vec<String> {
    [as_text(label)].into_iter().chain(plan.points[point].values.iter().map(cell)).collect()
}

fn number(value: Option<f64>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Number(number) => number.to_string(),
        other => as_text(&plain(other)),
    }
}

impl<W: Write> CsvRows<W> {
    pub(crate) fn new(plan: &Plan, rows: Rows, out: W) -> io::Result<Self> {
        let fields = |row: serde_json::Result<Value>| {
            Vec::from_iter(
                row.iter().filter_map(Value::as_object).flat_map(|row| row.keys().cloned()),
            )
        };
        let columns = match rows {
            Rows::Runs => {
                let losses = Loss::ALL.iter().map(|why| format!("lost_{}", why.name()));
                plan.metrics.iter().map(|name| as_text(name)).chain(losses).collect()
            }
            Rows::Nodes => fields(serde_json::to_value(NodeRow::default())),
            Rows::Flows => fields(serde_json::to_value(FlowRow::default())),
        };
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(heading(plan, ["seed".to_owned()].into_iter().chain(columns)))
            .map_err(to_io)?;
        Ok(Self { rows, csv })
    }

    pub(crate) fn add(&mut self, run: &RunResult) -> io::Result<()> {
        let mut start = start(&run.plan, run.id.point, run.protocol());
        start.push(run.seed().to_string());
        let rows = match self.rows {
            Rows::Runs => {
                start.extend(
                    (0..run.plan.metrics.len()).map(|index| number(run.record.value(index))),
                );
                start.extend(Loss::ALL.iter().map(|&why| run.lost(why).to_string()));
                return self.csv.write_record(start).map_err(to_io);
            }
            Rows::Nodes => named_rows(run, &run.record.nodes),
            Rows::Flows => named_rows(run, &run.record.flows),
        };
        for row in rows.iter().flatten().filter_map(Value::as_object) {
            self.csv
                .write_record(start.iter().cloned().chain(row.values().map(cell)))
                .map_err(to_io)?;
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> io::Result<W> {
        self.csv.into_inner().map_err(csv::IntoInnerError::into_error)
    }
}

/// Writes a row for each metric and loss that is defined, of each protocol at each point.
pub(crate) fn write_summary(results: &Results, out: impl Write) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(out);
    let columns =
        ["metric", "mean", "ci95", "n", "difference", "difference_ci95"].map(str::to_owned);
    csv.write_record(heading(&results.plan, columns)).map_err(to_io)?;
    let losses = results.losses();
    for summary in results.summaries() {
        let metrics = results.metric_names().map(|name| {
            (
                as_text(name),
                summary.metric(name),
                (summary.index > 0).then(|| summary.difference(name)),
            )
        });
        let losses =
            losses.iter().map(|&why| (format!("lost_{}", why.name()), summary.lost(why), None));
        for (name, own, difference) in metrics.chain(losses).filter(|row| row.1.n > 0) {
            let mut row = start(&results.plan, summary.point, summary.protocol());
            row.extend([name, number(own.mean), number(own.ci95), own.n.to_string()]);
            row.extend(
                [difference.and_then(|gap| gap.mean), difference.and_then(|gap| gap.ci95)]
                    .map(number),
            );
            csv.write_record(row).map_err(to_io)?;
        }
    }
    csv.flush()
}

/// Keeps a spreadsheet from taking a user's label for a formula, wherever it splits the cells.
fn as_text(label: &str) -> String {
    let guard = |part: &str| {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        format!("{}{part}", if start.starts_with(['=', '+', '-', '@']) { "'" } else { "" })
    };
    label.split_inclusive([';', '\t', '\n', '\r']).map(guard).collect()
}

/// Keeps the kind of an I/O error, by which callers know a closed pipe.
fn to_io(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

#[cfg(test)]
mod tests {
    use super::as_text;

    #[test]
    fn no_part_of_a_cell_starts_like_a_formula() {
        let cases = [
            ("a;=2+2;", "a;'=2+2;"),
            ("=1\t @x", "'=1\t' @x"),
            ("a;\"-1", "a;'\"-1"),
            ("a-b;c", "a-b;c"),
        ];
        cases.into_iter().for_each(|(label, cell)| assert_eq!(as_text(label), cell));
    }
}
