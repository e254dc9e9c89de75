//! Tidy tables as CSV. An undefined figure is an empty cell.

use std::io::{self, Write};

use serde_json::Value;

use super::rows::{self, Cell, Rows};
use crate::plan::plain;
use crate::{Plan, Results, RunResult};

pub(crate) struct CsvRows<W: Write> {
    rows: Rows,
    csv: csv::Writer<W>,
}

fn text(cell: &Cell) -> String {
    match cell {
        Cell::Figure(figure) => figure.value().map(|value| value.to_string()).unwrap_or_default(),
        Cell::Other(Value::Null) => String::new(),
        Cell::Other(Value::Number(number)) => number.to_string(),
        Cell::Other(other) => as_text(&plain(other)),
    }
}

fn begin<W: Write>(columns: &[String], out: W) -> io::Result<csv::Writer<W>> {
    let mut csv = csv::Writer::from_writer(out);
    csv.write_record(columns.iter().map(|name| as_text(name))).map_err(to_io).map(|()| csv)
}

fn write_rows(rows: &[Vec<Cell>], csv: &mut csv::Writer<impl Write>) -> io::Result<()> {
    rows.iter().try_for_each(|row| csv.write_record(row.iter().map(text)).map_err(to_io))
}

impl<W: Write> CsvRows<W> {
    pub(crate) fn new(plan: &Plan, rows: Rows, out: W) -> io::Result<Self> {
        Ok(Self { rows, csv: begin(&rows.columns(plan), out)? })
    }

    pub(crate) fn add(&mut self, run: &RunResult) -> io::Result<()> {
        write_rows(&self.rows.of(run), &mut self.csv)
    }

    pub(crate) fn finish(self) -> io::Result<W> {
        self.csv.into_inner().map_err(csv::IntoInnerError::into_error)
    }
}

pub(crate) fn write_summary(results: &Results, out: impl Write) -> io::Result<()> {
    let (columns, rows) = rows::summary(results);
    let mut csv = begin(&columns, out)?;
    write_rows(&rows, &mut csv)?;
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
