//! A folder's figures, report, map and replay.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use serde::de::DeserializeOwned;

use crate::report::chart::Figure;
use crate::report::mesh::{Mesh, MeshMap};
use crate::report::page::Page;
use crate::report::recorded::Recorded;
use crate::report::replay::Replay;
use crate::store::files::{failed, replace};
use crate::{Folder, Results, Scenario, report};

const REPLAY: &str = "replay.json";
const MESH: &str = "report-map.json";

impl Folder {
    fn shown_keys(&self) -> &[String] {
        &self.manifest.keys[self.plan().shown_point()]
    }

    fn recorded<T: DeserializeOwned>(&self, name: &str) -> Option<Recorded<T>> {
        Recorded::read(&fs::read(self.path.join(name)).ok()?, self.shown_keys(), self.plan().seed)
    }

    /// Records what the report's map and replay need of the scenario, unless the folder has it.
    pub fn record_replay(&self, scenario: &Scenario, results: &Results) -> io::Result<()> {
        let (keys, seed) = (self.shown_keys(), self.plan().seed);
        if self.recorded::<Mesh>(MESH).is_none()
            && let Some(mesh) = Mesh::of(scenario)
        {
            let mesh = Recorded::new(keys, seed, mesh);
            replace(&self.path.join(MESH), &serde_json::to_vec(&mesh)?[..])?;
        }
        if self.replay().is_some() {
            return Ok(());
        }
        let replay = Replay::record(scenario, results, keys);
        replace(&self.path.join(REPLAY), &serde_json::to_vec(&replay)?[..])
    }

    fn replay(&self) -> Option<Replay> {
        self.recorded(REPLAY)
    }

    pub(super) fn write_report(&self, results: &Results) -> io::Result<()> {
        let (scenario, replay) = (fs::read_to_string(self.scenario()).ok(), self.replay());
        let mesh = self.recorded::<Mesh>(MESH).map(|mesh| mesh.content).filter(Mesh::is_sound);
        let map = mesh.as_ref().map(|mesh| MeshMap::new(mesh, results));
        self.write_layer("report.geojson", map.as_ref().and_then(MeshMap::geojson))?;
        self.write_layer("report.kml", map.as_ref().and_then(MeshMap::kml))?;
        let (scenario, replay) = (scenario.as_deref(), replay.as_ref());
        write_page(
            &self.path,
            &report::study(results, &self.manifest, scenario, replay, map.as_ref()),
        )
    }

    /// Writes a file for other map programs, or deletes one that would show other runs.
    fn write_layer(&self, name: &str, content: Option<String>) -> io::Result<()> {
        let path = self.path.join(name);
        match content {
            Some(text) => replace(&path, text.as_bytes()),
            None if path.is_file() && self.path.join(MESH).exists() => {
                fs::remove_file(&path).map_err(failed("delete", &path))
            }
            None => Ok(()),
        }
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
