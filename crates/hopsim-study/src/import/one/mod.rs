//! The ONE's settings files. `docs/start/from-the-one.md` says what each setting becomes.

mod batch;
mod energy;
mod events;
mod hosts;
mod movement;
mod properties;
mod radios;
mod routers;
mod settings;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use hopsim_world::{InputError, Text};

use self::properties::Properties;
use self::settings::{Optional, Setting, Settings};
use super::draft::{Draft, Place, number};

const DEFAULTS: &str = "default_settings.txt";
/// The ONE's own folder is looked for so many levels above a settings file.
const LEVELS: usize = 4;
const MAX_RUN_INDICES: usize = 10_000;

/// Keys of a group that are read whenever they have an effect.
const GROUP_KEYS: [&str; 24] = [
    "groupID",
    "nrofHosts",
    "movementModel",
    "router",
    "speed",
    "waitTime",
    "bufferSize",
    "msgTtl",
    "nrofInterfaces",
    "nodeLocation",
    "okMaps",
    "pois",
    "routeFile",
    "routeType",
    "routeFirstStop",
    "activeTimes",
    "sendQueue",
    "scanEnergy",
    "transmitEnergy",
    "scanResponseEnergy",
    "busControlSystemNr",
    "energyWarmup",
    "clusterCenter",
    "clusterRange",
];

pub(super) fn is_settings(text: &Text) -> bool {
    let is_own = |line: &str| {
        let (section, key) = line.trim_start().split_once('.').unwrap_or_default();
        let section = section.trim_end_matches(|letter: char| letter.is_ascii_digit());
        ["Scenario", "Group", "Events", "MovementModel", "Report"].contains(&section)
            && key.starts_with(char::is_alphabetic)
    };
    text.content().lines().take(10_000).any(is_own)
}

/// No key of a scenario starts with a capital, or is one of a radio's.
pub(super) fn is_key(key: &str) -> bool {
    key.starts_with(char::is_uppercase)
        || key.split('.').nth(1).is_some_and(|key| radios::KEYS.contains(&key))
}

pub(super) fn import(files: Vec<Text>, overrides: &[(&str, &str)]) -> Result<Draft, InputError> {
    let names = Vec::from_iter(files.iter().map(|file| file.name().to_owned()));
    let folders = folders(&names);
    let is_given = names.iter().any(|name| name.ends_with(DEFAULTS));
    let defaults = folders
        .iter()
        .map(|folder| folder.join(DEFAULTS))
        .find(|path| path.is_file())
        .filter(|_| !is_given);
    let mut properties = Properties::new();
    for file in defaults.as_deref().map(Text::read).transpose()?.into_iter().chain(files) {
        properties::read(&Arc::new(file), &mut properties);
    }
    for (key, value) in overrides {
        let file = Arc::new(Text::new("--set", format!("{key}={value}")));
        properties.insert(
            key.to_string(),
            (value.trim().to_owned(), Place { span: 0..file.content().len(), file }),
        );
    }
    let mut source = names.join(", ");
    let (mut settings, mut runs) = (Settings::new(&properties, &folders), Vec::new());
    while settings.index < run_indices(&settings, &source)? {
        let run = translate(&settings);
        if !settings.missing.borrow().is_empty() {
            return Err(incomplete(&settings, &source, defaults.is_some() || is_given));
        }
        runs.push(run?);
        settings.index += 1;
    }
    let mut draft = batch::merge(runs);
    let mut passed_over = std::mem::take(&mut draft.warnings);
    passed_over.extend(unread(&properties, &settings));
    if !passed_over.is_empty() {
        draft.warnings.push(format!("{source}: hopsim cannot honour {}", passed_over.join("; ")));
    }
    source.extend(defaults.map(|path| format!(", over {}", path.display())));
    Ok(Draft { source, ..draft })
}

/// The ONE looks in the working directory. Here the folders of the files, and those above, do too.
fn folders(names: &[String]) -> Vec<PathBuf> {
    let above = |name: &String| {
        let folder = Path::new(name).parent().unwrap_or(Path::new("")).to_owned();
        std::iter::successors(Some(folder), |folder| Some(folder.join(".."))).take(LEVELS)
    };
    [PathBuf::new()].into_iter().chain(names.iter().rev().flat_map(above)).collect()
}

/// After how many runs the lists that have been read so far all start again together.
fn run_indices(settings: &Settings<'_>, source: &str) -> Result<usize, InputError> {
    let mut count = 1;
    for &length in settings.used.borrow().values() {
        count = (1..=length)
            .map(|times| count * times)
            .find(|multiple| multiple % length == 0)
            .unwrap_or(count);
        if count > MAX_RUN_INDICES {
            let cause = format!("its lists make over {MAX_RUN_INDICES} different runs");
            return Err(InputError::new(source, cause, "give the lists the same length"));
        }
    }
    Ok(count)
}

fn incomplete(settings: &Settings<'_>, source: &str, has_defaults: bool) -> InputError {
    let keys = Vec::from_iter(settings.missing.take()).join(", ");
    let fix = match has_defaults {
        true => "add them".to_owned(),
        false => format!(
            "add them, or put The ONE's {DEFAULTS} in the working directory or beside the file"
        ),
    };
    InputError::new(source, format!("these settings are missing: {keys}"), fix)
}

/// The scenario of one run index. Its warnings are the parts of one.
fn translate(settings: &Settings<'_>) -> Result<Draft, InputError> {
    let (mut draft, scenario) = (Draft::default(), settings.section("Scenario"));
    draft.set("version", 1);
    if let Some(end) = scenario.need("endTime") {
        draft.set("duration", number(end.number()?));
        draft.comes_from("duration", end.place);
    }
    draft.set(
        "seed",
        settings
            .get("MovementModel.rngSeed")
            .read(Setting::number)?
            .map_or(0, |seed| seed.abs() as i64),
    );
    let warmup =
        settings.get("MessageStatsReport.warmup").or_else(|| settings.get("Report.warmup"));
    if let Some(warmup) = warmup.read(Setting::number)?.filter(|&warmup| warmup > 0.0) {
        draft.set("warmup", number(warmup));
        draft.note("warmup", "earlier messages are not counted");
    }
    let groups = hosts::read(settings)?;
    let events = events::Events::read(settings)?;
    let has_movement = scenario.get("simulateConnections").read(Setting::switch)? != Some(false)
        && radios::have_range(&groups)?;
    match has_movement {
        true => movement::world(settings, &groups, &mut draft)?,
        false => draft.set("world.nodes", hosts::count(&groups) as i64),
    }
    events.contacts(has_movement, &mut draft)?;
    radios::link(settings, &groups, has_movement, &mut draft)?;
    hosts::name_groups(&groups, &mut draft);
    if has_movement {
        movement::groups(&groups, &mut draft)?;
    }
    radios::groups(&groups, has_movement, &mut draft)?;
    energy::read(settings, &groups, &mut draft)?;
    events.traffic(&mut draft)?;
    routers::read(settings, &groups, &mut draft)?;
    if let Some(name) = scenario.get("name") {
        draft.note("protocol.0", settings.fill(name.text));
        // It is only a comment, so a list of names adds no runs.
        settings.used.borrow_mut().insert(name.key, 1);
    }
    let reports =
        1..=settings.get("Report.nrofReports").read(Setting::count)?.unwrap_or(0).min(1000);
    let others = reports
        .filter_map(|report| settings.get(&format!("Report.report{report}")))
        .map(|report| report.text);
    let others = Vec::from_iter(others.filter(|&report| report != "MessageStatsReport"));
    draft
        .warnings
        .extend((!others.is_empty()).then(|| format!("the reports {}", others.join(", "))));
    Ok(draft)
}

/// The settings that were never asked for, in the sections that were.
fn unread(properties: &Properties, settings: &Settings<'_>) -> Option<String> {
    let used = settings.used.borrow();
    let is_live = |section: &str| used.keys().any(|key| key.split('.').next() == Some(section));
    let is_passed_over = |key: &&String| {
        let (section, name) = key.split_once('.').unwrap_or_default();
        let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let is_idle = match section {
            "Report" | "PointsOfInterest" => true,
            _ if section.starts_with("Group") => GROUP_KEYS.contains(&name) || stem == "interface",
            _ if section.starts_with("Events") => events::KEYS.contains(&name),
            _ => ["mapFile", "worldSize", "warmup"].contains(&stem) || radios::KEYS.contains(&name),
        };
        is_live(section)
            && !is_idle
            && !used.contains_key(key.as_str())
            && !["", "0"].contains(&properties[*key].0.as_str())
    };
    let keys = Vec::from_iter(properties.keys().filter(is_passed_over).map(String::as_str));
    (!keys.is_empty()).then(|| keys.join(", "))
}
