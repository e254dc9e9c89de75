//! Result folders, which keep finished runs so that a study can be resumed or split up.
//!
//! `docs/guides/studies.md` gives their layout.

pub(crate) mod files;
mod flusher;
mod journal;
mod manifest;
mod shards;

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use hopsim_world::InputError;

use self::files::{failed, hold, replace};
use self::journal::Journal;
use self::manifest::FORMAT;
pub(crate) use self::manifest::Manifest;
use crate::plan::{Plan, RunId};
use crate::record::Record;
use crate::{Error, Results, Scenario, Tables};

const MANIFEST: &str = "manifest.json";
const SCENARIO: &str = "scenario.toml";
const JOURNAL: &str = "runs";
/// All else that hopsim writes there.
const OUTPUTS: [&str; 10] = [
    "runs.csv",
    "summary.csv",
    "nodes.csv",
    "flows.csv",
    "figures",
    "report.html",
    "replay.json",
    "report-map.json",
    "report.geojson",
    "report.kml",
];

/// A study's folder, open for use. Any number of processes may have it open at once.
pub struct Folder {
    pub(crate) path: PathBuf,
    pub(crate) manifest: Manifest,
    journal: Journal,
    reused: AtomicUsize,
    /// Held shared, so that no one empties the folder meanwhile.
    _in_use: Option<File>,
}

/// What the user allows to happen to a folder that holds other results.
#[derive(Clone, Copy, Default)]
pub struct OverwritePolicy {
    /// Delete them.
    pub overwrite: bool,
    /// Add to them, though another build of hopsim made them.
    pub mix_builds: bool,
}

fn read_manifest(folder: &Path) -> Result<Option<Manifest>, InputError> {
    let path = folder.join(MANIFEST);
    let refusal = |cause: String, fix: &str| InputError::new(path.display(), cause, fix);
    let damaged = |cause: String| {
        refusal(
            format!("this is no manifest of hopsim's, or it is damaged: {cause}"),
            "restore it, or use another folder",
        )
    };
    let text = match fs::read(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        text => text.map_err(|error| {
            refusal(format!("cannot read the file: {error}"), "check the folder")
        })?,
    };
    let value: serde_json::Value =
        serde_json::from_slice(&text).map_err(|error| damaged(error.to_string()))?;
    if let Some(format) = value["format"].as_u64().filter(|&format| format > FORMAT.into()) {
        return Err(refusal(
            format!("the folder has format {format}, and this hopsim reads up to {FORMAT}"),
            "upgrade hopsim",
        ));
    }
    let manifest: Manifest =
        serde_json::from_value(value).map_err(|error| damaged(error.to_string()))?;
    if manifest.is_damaged() {
        Err(damaged("its parts do not fit together".to_owned()))
    } else {
        Ok(Some(manifest))
    }
}

impl Folder {
    /// Makes a folder for `scenario`, or opens one that has more or less of the same study.
    pub fn prepare(
        path: &Path,
        scenario: &Scenario,
        tables: Tables,
        policy: OverwritePolicy,
    ) -> Result<Self, Error> {
        let mut manifest = Manifest::of(scenario, tables)?;
        let refusal =
            |cause: String, fix: &str| Error::from(InputError::new(path.display(), cause, fix));
        match fs::create_dir_all(path) {
            Err(error)
                if [ErrorKind::AlreadyExists, ErrorKind::NotADirectory].contains(&error.kind()) =>
            {
                return Err(refusal("this is not a folder".to_owned(), "choose another name"));
            }
            made => made.map_err(failed("create", path))?,
        }
        let _editing = hold(path, ".editing", File::lock);
        let mut old = read_manifest(path)?;
        if old.is_none()
            && let Some(name) =
                OUTPUTS.iter().chain(&[SCENARIO, JOURNAL]).find(|name| path.join(name).exists())
        {
            return Err(refusal(
                format!("the folder has a `{name}` that is not from a study"),
                "choose another folder, or move that away",
            ));
        }
        if policy.overwrite && old.take().is_some() {
            let users = File::open(path.join(".in-use")).map(|file| file.try_lock());
            if let Ok(Err(TryLockError::WouldBlock)) = users {
                return Err(refusal(
                    "another hopsim is using the folder".to_owned(),
                    "wait for it, or choose another folder",
                ));
            }
            empty(path)?;
        }
        if let Some(old) = &old {
            let fix = "choose another folder, or add --overwrite to delete what is there";
            if let Some(change) = old.conflict(&manifest) {
                return Err(refusal(format!("the folder holds another study: {change}"), fix));
            }
            if !old.builds.contains(&manifest.builds[0]) {
                let version = old.builds.first().map_or("", |build| &build.version);
                let cause = format!(
                    "its runs were made by another build of hopsim (version {version}), whose results may differ"
                );
                match (old.plan.metrics == manifest.plan.metrics, policy.mix_builds) {
                    (false, _) => return Err(refusal(cause, fix)),
                    (true, false) => {
                        return Err(refusal(
                            cause,
                            &format!("{fix}, or --mix-builds to add to it all the same"),
                        ));
                    }
                    (true, true) => {}
                }
            }
            manifest.builds.retain(|build| !old.builds.contains(build));
            manifest.builds.splice(..0, old.builds.iter().cloned());
            manifest.tables = Tables {
                nodes: tables.nodes || old.tables.nodes,
                flows: tables.flows || old.tables.flows,
            };
        }
        if old.as_ref() != Some(&manifest) {
            replace(
                &path.join(MANIFEST),
                &serde_json::to_vec_pretty(&manifest).map_err(io::Error::from)?[..],
            )?;
        }
        let text = toml::to_string(&manifest::resolved(scenario)).map_err(io::Error::other)?;
        // It may be the very file that is being run, with the user's comments in it.
        let stored = fs::read_to_string(path.join(SCENARIO))
            .ok()
            .and_then(|text| text.parse::<toml::Table>().ok());
        if stored != text.parse().ok() {
            replace(&path.join(SCENARIO), text.as_bytes())?;
        }
        Ok(Self::with(path, manifest)?)
    }

    /// Opens a folder to read what is there.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let missing = || {
            InputError::new(
                path.display(),
                format!("this is not a result folder: it has no {MANIFEST}"),
                "name a folder that `hopsim run --out` made",
            )
        };
        Ok(Self::with(path, read_manifest(path)?.ok_or_else(missing)?)?)
    }

    fn with(path: &Path, manifest: Manifest) -> io::Result<Self> {
        let (_in_use, journal) =
            (hold(path, ".in-use", File::lock_shared), Journal::open(path.join(JOURNAL))?);
        Ok(Self { path: path.to_owned(), manifest, journal, reused: AtomicUsize::new(0), _in_use })
    }

    /// The study's runs.
    pub fn plan(&self) -> &Arc<Plan> {
        &self.manifest.plan
    }

    /// The tables that it has been asked for, now or before.
    pub fn tables(&self) -> Tables {
        self.manifest.tables
    }

    /// The path of its copy of the scenario.
    pub fn scenario(&self) -> PathBuf {
        self.path.join(SCENARIO)
    }

    /// How many stored runs were used, how many there are, and how many records are damaged.
    pub fn counts(&self) -> (usize, usize, u64) {
        (self.reused.load(Ordering::Relaxed), self.journal.len(), self.journal.damaged)
    }

    /// Makes sure that every finished run is on the disk.
    pub fn sync(&self) -> io::Result<()> {
        self.journal.sync()
    }

    /// Keeps those runs of `results` that it lacks. They must be of the scenario that it was prepared for.
    pub fn adopt(&self, results: &Results) -> io::Result<()> {
        for run in results.runs() {
            if self.fetch(run.id)?.is_none() {
                self.keep(run.id, &run.record)?;
            }
        }
        self.sync()
    }

    pub(crate) fn fetch(
        &self,
        RunId { point, seed, protocol }: RunId,
    ) -> io::Result<Option<Record>> {
        let record =
            self.journal.fetch(&self.manifest.keys[point][protocol], seed, self.tables())?;
        self.reused.fetch_add(record.is_some().into(), Ordering::Relaxed);
        Ok(record)
    }

    pub(crate) fn keep(
        &self,
        RunId { point, seed, protocol }: RunId,
        record: &Record,
    ) -> io::Result<()> {
        self.journal.append(&self.manifest.keys[point][protocol], seed, record)
    }
}

/// Deletes a study's results. Its manifest stays until it is replaced, so a crash here
/// harms nothing.
fn empty(folder: &Path) -> io::Result<()> {
    for path in
        OUTPUTS.iter().chain(&[JOURNAL]).map(|name| folder.join(name)).filter(|path| path.exists())
    {
        if path.is_dir() { fs::remove_dir_all(&path) } else { fs::remove_file(&path) }
            .map_err(failed("delete", &path))?;
    }
    Ok(())
}
