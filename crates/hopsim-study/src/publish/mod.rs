//! Writes a result folder's CSV tables, figures and report from its runs.

mod visuals;

use std::fs::File;
use std::io::{self, Seek};

pub(crate) use self::visuals::write_page;
use crate::output::{CsvRows, Rows, write_summary_csv};
use crate::store::files::{failed, hold, replace};
use crate::{Folder, Results, RunResult, Scenario};

/// Writes a folder's tables as the runs go by. The old ones stay until it has finished.
pub struct Publisher<'a> {
    folder: &'a Folder,
    tables: Vec<(&'static str, CsvRows<File>)>,
}

impl<'a> Publisher<'a> {
    /// Starts on the tables that the folder has been asked for.
    pub fn new(folder: &'a Folder) -> io::Result<Self> {
        let wanted = [
            ("runs.csv", Rows::Runs, true),
            ("nodes.csv", Rows::Nodes, folder.tables().nodes),
            ("flows.csv", Rows::Flows, folder.tables().flows),
        ];
        // Files without a name leave nothing behind, however the process ends.
        let start = |(name, rows, _)| {
            Ok((name, CsvRows::new(folder.plan(), rows, tempfile::tempfile_in(&folder.path)?)?))
        };
        let tables =
            wanted.into_iter().filter(|table| table.2).map(start).collect::<io::Result<_>>();
        Ok(Self { folder, tables: tables.map_err(failed("write in", &folder.path))? })
    }

    /// Adds the next run.
    pub fn add(&mut self, run: &RunResult) -> io::Result<()> {
        self.tables
            .iter_mut()
            .try_for_each(|(_, table)| table.add(run))
            .map_err(failed("write in", &self.folder.path))
    }

    /// Puts every file in its place.
    pub fn finish(self, results: &Results) -> io::Result<()> {
        let path = &self.folder.path;
        let _editing = hold(path, ".editing", File::lock);
        for (name, table) in self.tables {
            let rewind = |mut file: File| file.rewind().map(|()| file);
            replace(
                &path.join(name),
                table.finish().and_then(rewind).map_err(failed("write in", path))?,
            )?;
        }
        let mut summary = Vec::new();
        write_summary_csv(results, &mut summary)?;
        replace(&path.join("summary.csv"), &summary[..])?;
        self.folder.write_report(results)
    }
}

impl Folder {
    /// Writes the replay, tables, figures and report of `results`, which have kept their runs.
    pub fn publish(&self, scenario: &Scenario, results: &Results) -> io::Result<()> {
        self.record_replay(scenario, results)?;
        let mut publisher = Publisher::new(self)?;
        results.runs_by_seed().into_iter().try_for_each(|run| publisher.add(run))?;
        publisher.finish(results)
    }
}
