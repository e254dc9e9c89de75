use std::path::{Path, PathBuf};

use hopsim_base::params::Invalid;
use hopsim_proto::Registry;
use hopsim_world::trace::Format;
use hopsim_world::trace::LoadError;
use hopsim_world::{InputError, Text};
use toml::{Table, Value};

use super::{Scenario, overrides, path, read};
use crate::import::{self, Draft, Tool};

/// Reads scenarios, with any changes of the caller's on top.
#[derive(Default)]
pub struct Loader {
    registry: Registry,
    changes: Vec<Change>,
}

struct Change {
    /// What an error in it is blamed on.
    place: String,
    key: String,
    value: String,
}

impl Loader {
    /// A loader that knows the protocols in `registry`. The default knows the built-in ones.
    pub fn new(registry: Registry) -> Self {
        Self { registry, changes: Vec::new() }
    }

    /// Overrides the key at a dotted path, such as `link.range` or `protocol.LABEL.p`.
    ///
    /// The value is read as TOML if it is that, and as a string if not. A key that the scenario
    /// sweeps is then swept no more, and `sweep.KEY` sweeps one.
    #[must_use]
    pub fn set(mut self, key: &str, value: impl ToString) -> Self {
        let (key, value) = (key.trim().to_owned(), value.to_string());
        self.changes.push(Change { place: format!("--set {key}={value}"), key, value });
        self
    }

    pub(crate) fn registry(&self) -> &Registry {
        &self.registry
    }

    /// Reads the scenario at `path`, and the files that it names. It may also be a settings file of The ONE,
    /// a script of ns-2, or a node list.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Scenario, InputError> {
        let (path, text) = (path.as_ref(), Text::read(path.as_ref())?);
        match Tool::of(&text) {
            Some(tool) => self.read_foreign(tool, vec![text]).map(|(scenario, _)| scenario),
            None => self.read(&text, path.parent().unwrap_or(path)),
        }
    }

    /// Reads a scenario from its text. Paths in it start at the working directory.
    pub fn parse(&self, text: &str) -> Result<Scenario, InputError> {
        self.read(&Text::new("scenario", text), Path::new(""))
    }

    /// Reads another tool's `files` in order. Gives the scenario, and its text for a file in `folder`.
    #[doc(hidden)]
    pub fn import(
        &self,
        files: &[PathBuf],
        folder: &Path,
    ) -> Result<(Scenario, String), InputError> {
        let texts = files.iter().map(|file| Text::read(file)).collect::<Result<Vec<_>, _>>()?;
        let Some(tool) = texts.iter().find_map(Tool::of) else {
            let fix = "give a script of ns-2, settings files of The ONE, or a node list and its links; a trace goes under `file` in a scenario, and `hopsim inspect` describes it";
            return Err(InputError::new(
                texts.first().map_or("import", Text::name),
                "this is no file that hopsim can import",
                fix,
            ));
        };
        let (scenario, draft) = self.read_foreign(tool, texts)?;
        Ok((scenario, import::render(&draft, folder)))
    }

    fn read(&self, text: &Text, folder: &Path) -> Result<Scenario, InputError> {
        let document =
            text.toml().map_err(|error| Format::misplaced(text, "a scenario").unwrap_or(error))?;
        let (document, changed) = apply(document, self.changes.iter())?;
        let scenario = read::scenario(
            document,
            &self.registry,
            folder,
            Vec::from_iter(text.encoding_warning()),
        );
        scenario.map_err(|error| {
            blame(error, &changed, |path| text.has_key(path), |invalid| text.blame(invalid))
        })
    }

    /// Changes may be in the tool's own terms, or in the scenario's.
    fn read_foreign(&self, tool: Tool, files: Vec<Text>) -> Result<(Scenario, Draft), InputError> {
        let (theirs, ours): (Vec<_>, Vec<_>) =
            self.changes.iter().partition(|change| tool.owns(&change.key));
        let overrides = Vec::from_iter(
            theirs.iter().map(|change| (change.key.as_str(), change.value.as_str())),
        );
        let later =
            Vec::from_iter(ours.iter().map(|change| (change.key.as_str(), change.value.as_str())));
        let mut draft = tool.import(files, &overrides, &later)?;
        let (document, changed) = apply(draft.document.clone(), ours.into_iter())?;
        for (key, refusal) in &draft.refusals {
            let key = Vec::from_iter(key.split('.').map(str::to_owned));
            if !changed
                .iter()
                .any(|(_, path)| key.starts_with(path) || path.starts_with(&key) && key.len() > 1)
            {
                return Err(refusal.clone());
            }
        }
        let scenario =
            read::scenario(document.clone(), &self.registry, Path::new(""), draft.warnings.clone());
        let has_key = |key: &[String]| path::find(&draft.document, key).is_some();
        let scenario = scenario
            .map_err(|error| blame(error, &changed, has_key, |invalid| draft.blame(invalid)))?;
        draft.document = document;
        Ok((Scenario { tool: Some(tool), ..scenario }, draft))
    }
}

/// Each change, with the path that it has set.
type Changed<'a> = Vec<(&'a Change, Vec<String>)>;

fn apply<'a>(
    document: Table,
    changes: impl Iterator<Item = &'a Change>,
) -> Result<(Table, Changed<'a>), InputError> {
    let (mut document, mut changed) = (document.into(), Vec::new());
    for change in changes {
        let path =
            overrides::change(&mut document, &change.key, overrides::parse_value(&change.value));
        changed.push((change, path.map_err(|invalid| change.blame(&invalid))?));
    }
    Ok((if let Value::Table(table) = document { table } else { Table::new() }, changed))
}

/// Points at the change that caused `error`, or else into the file.
fn blame(
    error: LoadError,
    changed: &Changed<'_>,
    file_has: impl Fn(&[String]) -> bool,
    in_file: impl Fn(&Invalid) -> InputError,
) -> InputError {
    let invalid = match error {
        LoadError::File(error) => return error,
        LoadError::Key(invalid) => invalid,
    };
    let is_cause = |path: &[String]| {
        invalid.path().starts_with(path)
            || (path.starts_with(invalid.path()) && !file_has(invalid.path()))
    };
    let change = changed.iter().rfind(|(_, path)| is_cause(path));
    change.map_or_else(|| in_file(&invalid), |(change, _)| change.blame(&invalid))
}

impl Change {
    fn blame(&self, invalid: &Invalid) -> InputError {
        InputError::new(&self.place, invalid.to_string(), invalid.fix())
    }
}
