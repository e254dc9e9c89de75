//! Roles and modem presets, as Meshtastic and MeshCore name and number them.

use hopsim_base::MeshRole;

use crate::input::table::letters;
use crate::trace::words::{self, Fault};

/// Whose firmware a role's name belongs to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Firmware {
    Meshtastic,
    MeshCore,
}

/// In the order of the firmware's numbers.
const MESHTASTIC: [(&str, MeshRole); 13] = [
    ("client", MeshRole::Client),
    ("clientmute", MeshRole::Mute),
    ("router", MeshRole::Router),
    ("routerclient", MeshRole::Repeater),
    ("repeater", MeshRole::Repeater),
    ("tracker", MeshRole::Tracker),
    ("sensor", MeshRole::Sensor),
    ("tak", MeshRole::Client),
    ("clienthidden", MeshRole::Client),
    ("lostandfound", MeshRole::Client),
    ("taktracker", MeshRole::Tracker),
    ("routerlate", MeshRole::LateRouter),
    ("clientbase", MeshRole::ClientBase),
];

/// In the order of the firmware's numbers.
const PRESETS: [&str; 10] = [
    "LONG_FAST",
    "LONG_SLOW",
    "VERY_LONG_SLOW",
    "MEDIUM_SLOW",
    "MEDIUM_FAST",
    "SHORT_SLOW",
    "SHORT_FAST",
    "LONG_MODERATE",
    "SHORT_TURBO",
    "LONG_TURBO",
];

/// A role, and its firmware unless both have one of that name.
pub(super) fn role(word: &str) -> Result<(MeshRole, Option<Firmware>), Fault> {
    let name = letters(word);
    let found = match words::whole(word) {
        Some(number) => MESHTASTIC.get(number as usize),
        None => MESHTASTIC.iter().find(|(known, _)| *known == name),
    };
    match (found, name.as_str()) {
        (Some((_, role)), "repeater" | "sensor") => Ok((*role, None)),
        (Some((_, role)), _) => Ok((*role, Some(Firmware::Meshtastic))),
        (None, "mute" | "muted") => Ok((MeshRole::Mute, None)),
        (None, "companion" | "chat" | "room" | "roomserver") => {
            Ok((MeshRole::Mute, Some(Firmware::MeshCore)))
        }
        _ => Err(words::invalid(
            word,
            "role",
            "use one of Meshtastic's, such as CLIENT, CLIENT_MUTE, CLIENT_BASE, ROUTER or \
            ROUTER_LATE, or its number; or MeshCore's Companion, Repeater, Room Server or Sensor",
        )),
    }
}

/// The role of one of MeshCore's types, of which only repeaters relay.
pub(super) fn meshcore_type(word: &str) -> Result<MeshRole, Fault> {
    match (words::whole(word), letters(word).as_str()) {
        (Some(2), _) | (None, "repeater" | "rep") => Ok(MeshRole::Router),
        (Some(1 | 3 | 4), _)
        | (None, "companion" | "chat" | "cli" | "room" | "roomserver" | "sensor" | "sens") => {
            Ok(MeshRole::Mute)
        }
        _ => Err(words::invalid(
            word,
            "type of MeshCore's",
            "use 1 (companion), 2 (repeater), 3 (room server) or 4 (sensor)",
        )),
    }
}

/// Whether these values of a `type` can only be MeshCore's: a list of sensors may be anyone's.
pub(super) fn are_meshcore_types<S: AsRef<str>>(types: &[S]) -> bool {
    types.iter().all(|word| meshcore_type(word.as_ref()).is_ok())
        && types.iter().any(|word| letters(word.as_ref()) != "sensor")
}

/// What a role that both firmwares name means in MeshCore.
pub(super) fn in_meshcore(role: MeshRole) -> MeshRole {
    match role {
        MeshRole::Repeater => MeshRole::Router,
        MeshRole::Sensor => MeshRole::Mute,
        other => other,
    }
}

/// A preset's name as `[link]` has it, from that, from `LongFast` or from its number.
pub(super) fn preset(word: &str) -> Option<String> {
    if let Some(number) = words::whole(word) {
        return PRESETS.get(number as usize).map(|name| (*name).to_owned());
    }
    let name = letters(word).to_uppercase();
    let reaches = ["LONG", "MEDIUM", "SHORT", "VERYLONG", "LITE", "NARROW", "TINY"];
    let (reach, speed) = reaches.into_iter().find_map(|it| Some((it, name.strip_prefix(it)?)))?;
    let speed = if speed == "MOD" { "MODERATE" } else { speed };
    let is_known = ["FAST", "SLOW", "TURBO", "MODERATE"].contains(&speed);
    is_known.then(|| format!("{}_{speed}", reach.replace("VERY", "VERY_")))
}
