//! Network interfaces.

use hopsim_world::InputError;
use toml::{Table, Value};

use super::hosts::Group;
use super::settings::{Optional, Section, Setting, Settings};
use crate::import::draft::{Draft, bytes, number};

pub(super) const KEYS: [&str; 5] =
    ["type", "transmitSpeed", "transmitRange", "scanInterval", "activeTimes"];
const CLASS: &str = "SimpleBroadcastInterface";

fn interfaces<'s, 'a>(group: &Group<'s, 'a>) -> Result<Vec<Section<'s, 'a>>, InputError> {
    let count = group.keys.need("nrofInterfaces").read(Setting::count)?.unwrap_or(1).min(32);
    let names = (1..=count).filter_map(|number| group.keys.need(&format!("interface{number}")));
    Ok(names.map(|name| group.keys.settings.section(name.text)).collect())
}

/// Each that any group has, in the order in which they first come.
fn kinds<'s, 'a>(groups: &[Group<'s, 'a>]) -> Result<Vec<Section<'s, 'a>>, InputError> {
    let mut kinds: Vec<Section<'_, '_>> = Vec::new();
    for group in groups {
        for interface in interfaces(group)? {
            if kinds.iter().all(|known| known.name != interface.name) {
                kinds.push(interface);
            }
        }
    }
    Ok(kinds)
}

/// Whether any can find another host. Studies that replay a trace often set all ranges to 0.
pub(super) fn have_range(groups: &[Group<'_, '_>]) -> Result<bool, InputError> {
    let ranges = kinds(groups)?
        .iter()
        .map(|kind| kind.need("transmitRange").read(Setting::number))
        .collect::<Result<Vec<_>, _>>()?;
    Ok(ranges.is_empty() || ranges.iter().any(|&range| range != Some(0.0)))
}

/// The time between scans. A group's own setting counts if all groups have it.
pub(super) fn scan_interval(kind: &Section<'_, '_>) -> Result<Option<f64>, InputError> {
    let scan = kind.settings.get("Group.net.scanInterval").or_else(|| kind.get("scanInterval"));
    Ok(scan.read(Setting::number)?.filter(|&scan| scan > 0.0))
}

pub(super) fn first<'s, 'a>(group: &Group<'s, 'a>) -> Result<Option<Section<'s, 'a>>, InputError> {
    Ok(interfaces(group)?.into_iter().next())
}

pub(super) fn link(
    settings: &Settings<'_>,
    groups: &[Group<'_, '_>],
    has_movement: bool,
    draft: &mut Draft,
) -> Result<(), InputError> {
    draft.set("link.model", "contact");
    if let Some(step) = settings.section("Scenario").need("updateInterval") {
        draft.set("link.step", number(step.number()?));
        draft.note("link.step", "updateInterval; without it, nothing waits for a step");
        draft.comes_from("link.step", step.place);
    }
    let (mut kinds, mut radios) = (kinds(groups)?, Table::new());
    if !has_movement && kinds.len() > 1 {
        draft.warnings.push(format!("any interface but {} in a trace of contacts", kinds[0].name));
        kinds.truncate(1);
    }
    for kind in &kinds {
        if let Some(class) = kind.need("type").filter(|class| class.text != CLASS) {
            draft.refusals.push(("link".to_owned(), class.unknown_class(&[CLASS])));
        }
        let (mut keys, path) = (Table::new(), format!("link.radios.{}", kind.name));
        if let Some(range) = kind.need("transmitRange").filter(|_| has_movement) {
            keys.insert("range".to_owned(), number(range.number()?.max(0.001)));
        }
        if let Some(rate) = kind.need("transmitSpeed") {
            keys.insert("rate".to_owned(), bytes(rate.number()?, "/s"));
            [&path, "link.rate"].into_iter().for_each(|path| draft.comes_from(path, rate.place));
        }
        keys.extend(
            scan_interval(kind)?
                .filter(|_| has_movement)
                .map(|scan| ("scan".to_owned(), number(scan))),
        );
        keys.extend(
            kind.get("activeTimes")
                .read(Setting::spans)?
                .filter(|_| has_movement)
                .map(|spans| ("active".to_owned(), spans)),
        );
        match is_plain(groups, has_movement)? {
            true => {
                keys.into_iter().for_each(|(key, value)| draft.set(&format!("link.{key}"), value))
            }
            false => _ = radios.insert(kind.name.clone(), keys.into()),
        }
    }
    if !radios.is_empty() {
        draft.set("link.radios", radios);
    }
    Ok(())
}

/// Whether all hosts have one and the same radio, which is always on.
fn is_plain(groups: &[Group<'_, '_>], has_movement: bool) -> Result<bool, InputError> {
    let is_one = matches!(&kinds(groups)?[..], [kind] if kind.get("activeTimes").is_none());
    Ok(!has_movement
        || is_one && groups.iter().all(|group| first(group).is_ok_and(|first| first.is_some())))
}

pub(super) fn groups(
    groups: &[Group<'_, '_>],
    has_movement: bool,
    draft: &mut Draft,
) -> Result<(), InputError> {
    let (kinds, is_plain) = (kinds(groups)?, is_plain(groups, has_movement)?);
    for group in groups {
        let names = Vec::from_iter(interfaces(group)?.into_iter().map(|interface| interface.name));
        if !is_plain && !matches!(&names[..], [only] if *only == kinds[0].name) {
            draft.set(&format!("{}.radios", group.path), Value::from(names));
        }
        if let Some(spans) = group.keys.get("net.activeTimes").read(Setting::spans)? {
            draft.set(&format!("{}.active", group.path), spans);
        }
    }
    Ok(())
}
