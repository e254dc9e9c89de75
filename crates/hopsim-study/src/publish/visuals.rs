//! A folder's figures, report and replay.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use crate::report::chart::Figure;
use crate::report::page::Page;
use crate::report::replay::{self, Replay};
use crate::store::files::{failed, replace};
use crate::{Folder, Results, Scenario, report};

const REPLAY: &str = "replay.json";

impl Folder {
    fn replay_keys(&self) -> &[String] {
        &self.manifest.keys[replay::point(self.plan())]
    }

    fn replay(&self) -> Option<Replay> {
        Replay::read(&fs::read(self.path.join(REPLAY)).ok()?, self.replay_keys(), self.plan().seed)
    }

    /// Records the run that the report replays, unless the folder has it.
    pub fn record_replay(&self, scenario: &Scenario, results: &Results) -> io::Result<()> {
        if self.replay().is_some() {
            return Ok(());
        }
        let replay = Replay::record(scenario, results, self.replay_keys());
        replace(&self.path.join(REPLAY), &serde_json::to_vec(&replay)?[..])
    }

    pub(super) fn write_report(&self, results: &Results) -> io::Result<()> {
        let (scenario, replay) = (fs::read_to_string(self.scenario()).ok(), self.replay());
        let page = report::study(results, &self.manifest, scenario.as_deref(), replay.as_ref());
        write_page(&self.path, &page)
    }
}

/// Writes `report.html` and `figures/`, and deletes the figures of earlier reports.
pub(crate) fn write_page(folder: &Path, page: &Page) -> io::Result<()> {
    let figures = folder.join("figures");
    fs::create_dir_all(&figures).map_err(failed("create", &figures))?;
    let paths =
        Vec::from_iter(page.figures.iter().map(|f| figures.join(format!("{}.svg", f.name))));
    for (path, figure) in paths.iter().zip(&page.figures) {
        replace(path, figure.svg.as_bytes())?;
    }
    for entry in fs::read_dir(&figures).map_err(failed("read", &figures))? {
        let path = entry?.path();
        if !paths.contains(&path) && is_figure(&path) {
            fs::remove_file(&path).map_err(failed("delete", &path))?;
        }
    }
    replace(&folder.join("report.html"), page.html.as_bytes())
}

/// Whether hopsim wrote this file under this name. A copy that the user has renamed is theirs.
fn is_figure(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".svg"));
    name.filter(|_| path.is_file()).map(Figure::signature).is_some_and(|signature| {
        let mut start = vec![0; signature.len()];
        let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
        read.is_ok() && start == signature.as_bytes()
    })
}
