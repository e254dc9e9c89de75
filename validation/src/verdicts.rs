//! Counts checks, and keeps the tables in the manual.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::{HERE, Outcome};

/// Counts the checks that pass and fail.
pub(crate) struct Verdicts {
    pub(crate) updates_docs: bool,
    passed: usize,
    failed: usize,
}

impl Verdicts {
    pub(crate) fn new(updates_docs: bool) -> Self {
        Self { updates_docs, passed: 0, failed: 0 }
    }

    pub(crate) fn count(&mut self, passed: bool) -> bool {
        *(if passed { &mut self.passed } else { &mut self.failed }) += 1;
        passed
    }

    /// Prints a table whose first row is its heading, and checks the one after `<!-- name -->`
    /// in that `page` of the docs against it.
    pub(crate) fn publish(&mut self, page: &str, name: &str, rows: &[Vec<String>]) -> Outcome<()> {
        let mut lines: Vec<_> = rows.iter().map(|row| format!("| {} |", row.join(" | "))).collect();
        lines.insert(1, format!("|{}", " --- |".repeat(rows[0].len())));
        let table = lines.join("\n");
        println!("{table}\n");

        let [before, old, after] = around_table(page, name)?;
        if self.updates_docs {
            std::fs::write(path(page), format!("{before}{table}{after}"))?;
        } else if !self.count(old == table) {
            println!("docs/{page} does not have the table above; run again with --update.\n");
        }
        Ok(())
    }

    /// The rows of the table that [`Self::publish`] last wrote there, with its heading.
    pub(crate) fn published(page: &str, name: &str) -> Outcome<Vec<Vec<String>>> {
        let [_, table, _] = around_table(page, name)?;
        let cells = |line: &str| {
            line.trim_matches('|').split('|').map(|cell| cell.trim().to_owned()).collect()
        };
        Ok(table.lines().filter(|line| !line.starts_with("| ---")).map(cells).collect())
    }

    pub(crate) fn close(self) -> ExitCode {
        if self.passed + self.failed > 0 {
            println!("validation: {} passed, {} failed", self.passed, self.failed);
        }
        if self.failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
    }
}

fn path(page: &str) -> PathBuf {
    Path::new(HERE).join("../docs").join(page)
}

/// A page's text before the table that follows `<!-- name -->`, the table, and the text after it.
fn around_table(page: &str, name: &str) -> Outcome<[String; 3]> {
    let (text, marker) = (std::fs::read_to_string(path(page))?, format!("<!-- {name} -->\n"));
    let start = text.find(&marker).ok_or(format!("{page} has no {marker}"))? + marker.len();
    let (before, rest) = text.split_at(start);
    let (table, after) = rest.split_at(rest.find("\n\n").unwrap_or(rest.trim_end().len()));
    Ok([before, table, after].map(str::to_owned))
}
