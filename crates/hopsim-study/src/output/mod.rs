//! Results as a table for people, and as CSV or JSON for programs.

mod coverage;
mod csv;
mod json;
pub(crate) mod nodes;
mod one;
pub mod rows;
mod table;

use std::io::{self, Write};

pub(crate) use self::csv::{CsvRows, write_summary as write_summary_csv};
pub use self::one::write_message_stats;
pub(crate) use self::rows::Rows;
pub use self::table::grid;
use crate::{Plan, Results, RunResult};

/// Prints a study. It writes each run as that goes by, and so keeps none.
pub struct Printer<'a>(Form<'a>);

/// Not generic, so that the printing is compiled with this crate's optimisation, not its caller's.
type Out<'a> = &'a mut (dyn Write + Send);

enum Form<'a> {
    Table(Out<'a>),
    Csv(Box<CsvRows<Out<'a>>>),
    /// With the number of runs so far.
    Json(Out<'a>, u64),
}

impl<'a> Printer<'a> {
    /// Means, differences and losses, for people.
    pub fn table(out: Out<'a>) -> Self {
        Self(Form::Table(out))
    }

    /// A row for each run.
    pub fn csv(plan: &Plan, out: Out<'a>) -> io::Result<Self> {
        Ok(Self(Form::Csv(Box::new(CsvRows::new(plan, Rows::Runs, out)?))))
    }

    /// Every run and every summary.
    pub fn json(out: Out<'a>) -> Self {
        Self(Form::Json(out, 0))
    }

    /// Adds the next run.
    pub fn add(&mut self, run: &RunResult) -> io::Result<()> {
        match &mut self.0 {
            Form::Table(_) => Ok(()),
            Form::Csv(rows) => rows.add(run),
            Form::Json(out, count) => {
                json::write_run(run, std::mem::replace(count, *count + 1) == 0, out)
            }
        }
    }

    /// Writes the rest.
    pub fn finish(self, results: &Results) -> io::Result<()> {
        match self.0 {
            Form::Table(out) => table::write(results, out),
            Form::Csv(rows) => rows.finish().map(drop),
            Form::Json(out, count) => json::write_rest(results, count == 0, out),
        }
    }
}
