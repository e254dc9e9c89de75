//! One JSON object, and which of its keys mean what.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::input::json::{self, Member};
use crate::input::table::{Column, letters};
use crate::trace::columns::{FIRST, SECOND};
use crate::trace::nodes::fields::{Field, Fields, NEIGHBOUR, OF_NODES, PROBABILITY, SNR, TYPE};

const fn spelt(names: &'static [&'static str]) -> Column {
    Column::new(names, &[])
}

/// Preferred to the spellings of tables. A site's `id` is often its database's own.
static BEFORE: [(Field, Column); 4] = [
    (Field::Id, spelt(&["nodeid", "nodeidhex", "hexid", "nodenum", "num"])),
    (Field::Name, spelt(&["longname"])),
    (Field::Role, spelt(&["rolename"])),
    (Field::Preset, spelt(&["modempresetname"])),
];
static AFTER: [(Field, Column); 18] = [
    (Field::Name, spelt(&["nodename", "displayname"])),
    (Field::Name, spelt(&["shortname"])),
    (Field::Type, TYPE),
    (Field::Precision, spelt(&["precision"])),
    (Field::Preset, spelt(&["preset"])),
    (Field::IsFavourite, spelt(&["isfavorite", "isfavourite"])),
    (Field::Hops, spelt(&["hopsaway"])),
    (Field::ViaMqtt, spelt(&["viamqtt"])),
    (Field::Neighbours, spelt(&["neighbors", "neighbours"])),
    (Field::Neighbour, NEIGHBOUR),
    (Field::From, FIRST),
    (Field::To, SECOND),
    (Field::From, spelt(&["fromnum", "fromnodenum"])),
    (Field::To, spelt(&["tonum", "tonodenum"])),
    (Field::Snr, SNR),
    (Field::Snr, spelt(&["avgsnr", "snravg", "meansnr", "lastsnr"])),
    (Field::Probability, PROBABILITY),
    (Field::Id, spelt(&["publickey", "pubkey"])),
];
/// A map's key is a better id than a public key, and a worse one than any other.
const RANK_OF_KEY: usize = 2 * (BEFORE.len() + OF_NODES.len() + AFTER.len()) - 1;
/// The objects within a record that are a part of it.
const PARTS: Column = spelt(&[
    "user",
    "position",
    "pos",
    "location",
    "loc",
    "coordinates",
    "coords",
    "gps",
    "geo",
    "geometry",
    "lastposition",
    "latestposition",
    "node",
    "info",
    "nodeinfo",
    "neighborinfo",
    "neighbourinfo",
    "properties",
    "attributes",
]);
/// A packet has a sender, an addressee and an SNR too, but may have come over several links.
const OF_PACKETS: Column =
    spelt(&["text", "message", "portnum", "payload", "decoded", "hopstart", "route", "packetid"]);

/// The value of a field in a record.
pub(super) struct Found<'t> {
    pub(super) field: Field,
    /// As it is written.
    pub(super) raw: &'t str,
    pub(super) factor: f64,
    /// The keys that lead to it. Those of the parts that it is not in are empty.
    pub(super) path: [&'t str; 3],
    /// Lower is better.
    rank: usize,
}

impl<'t> Found<'t> {
    pub(super) fn word(&self) -> Cow<'t, str> {
        json::word(self.raw)
    }

    /// The same place in the record, with another meaning and value.
    pub(super) fn standing_for(&self, field: Field, raw: &'t str) -> Self {
        Self { field, raw, ..*self }
    }
}

pub(super) struct Record<'t> {
    pub(super) source: &'t str,
    pub(super) found: Vec<Found<'t>>,
    pub(super) is_packet: bool,
}

impl<'t> Record<'t> {
    pub(super) fn get(&self, field: Field) -> Option<&Found<'t>> {
        self.found.iter().find(|found| found.field == field)
    }

    pub(super) fn has(&self, field: Field) -> bool {
        self.get(field).is_some()
    }

    pub(super) fn is_placed(&self) -> bool {
        self.has(Field::Latitude) || self.has(Field::X)
    }

    /// Whether it has an id or a name within itself, and not just a map's key.
    pub(super) fn is_named(&self) -> bool {
        self.has(Field::Name) || self.get(Field::Id).is_some_and(|id| id.rank != RANK_OF_KEY)
    }

    /// The sender and the receiver, if it is a link's.
    pub(super) fn ends(&self) -> Option<[&Found<'t>; 2]> {
        let pair = |from, to| Some([self.get(from)?, self.get(to)?]);
        pair(Field::From, Field::To).or_else(|| pair(Field::Neighbour, Field::Id))
    }

    fn offer(&mut self, new: Found<'t>) {
        match self.found.iter_mut().find(|old| old.field == new.field) {
            Some(old) if new.rank < old.rank => *old = new,
            Some(_) => {}
            None => self.found.push(new),
        }
    }
}

#[derive(Clone, Copy)]
struct Meaning {
    /// With its rank and the factor of its unit.
    field: Option<(Field, usize, f64)>,
    is_part: bool,
    is_of_packet: bool,
}

impl Meaning {
    fn of(key: &str) -> Self {
        let (key, spellings) = (letters(key), BEFORE.iter().chain(&OF_NODES).chain(&AFTER));
        let field = spellings
            .zip(1..)
            .find_map(|((field, column), rank)| Some((*field, 2 * rank, column.unit_in(&key)?)));
        let is = |column: &Column| column.unit_in(&key).is_some();
        Self { field, is_part: is(&PARTS), is_of_packet: is(&OF_PACKETS) }
    }
}

/// Reads records. It remembers what each key means, since every record has the same ones.
pub(super) struct RecordReader<'t> {
    fields: &'t Fields,
    meanings: FxHashMap<&'t str, Meaning>,
}

/// Whether `key` is that of a part of a record, and so no record's id.
pub(super) fn is_part(key: &str) -> bool {
    key.starts_with(char::is_alphabetic) && PARTS.matches(key).is_some()
}

fn is_set(raw: &str) -> bool {
    !matches!(raw, "null" | "\"\"")
}

impl<'t> RecordReader<'t> {
    pub(super) fn new(fields: &'t Fields) -> Self {
        Self { fields, meanings: FxHashMap::default() }
    }

    /// Reads an item of an array or a map.
    pub(super) fn read(&mut self, Member { key, value }: Member<'t>) -> Record<'t> {
        let mut record = Record { source: value, found: Vec::new(), is_packet: false };
        if !key.is_empty() && self.fields.get(Field::Id).is_none() {
            let path = ["(the key)", "", ""];
            record.offer(Found {
                field: Field::Id,
                raw: key,
                factor: 1.0,
                path,
                rank: RANK_OF_KEY,
            });
        }
        if value.starts_with('{') {
            self.take(value, [""; 3], 0, &mut record);
        }
        for (field, place) in self.fields.places() {
            if let Some(raw) = json::at(value, place).filter(|raw| is_set(raw)) {
                let unit = Meaning::of(place.rsplit('.').next().unwrap_or(place)).field;
                let factor = unit.filter(|it| it.0 == field).map_or(1.0, |it| it.2);
                record.offer(Found { field, raw, factor, path: [place, "", ""], rank: 0 });
            }
        }
        record
    }

    fn take(&mut self, object: &'t str, path: [&'t str; 3], depth: usize, record: &mut Record<'t>) {
        let members = json::members(object);
        let is_point = members.iter().any(|it| it.name() == "type" && it.value == "\"Point\"");
        for member in members.into_iter().filter(|member| is_set(member.value)) {
            let (name, raw, mut path) = (member.name(), member.value, path);
            let meaning = *self.meanings.entry(name).or_insert_with(|| Meaning::of(name));
            path[depth] = name;
            record.is_packet |= meaning.is_of_packet;
            let mut offer = |field, raw, factor, rank| {
                if self.fields.get(field).is_none() {
                    record.offer(Found { field, raw, factor, path, rank });
                }
            };
            match meaning.field {
                _ if is_point && name == "coordinates" => {
                    let axes = [Field::Longitude, Field::Latitude].into_iter();
                    axes.zip(json::members(raw)).for_each(|(it, at)| offer(it, at.value, 1.0, 0));
                }
                _ if is_point && name == "type" => {}
                Some((field @ Field::Neighbours, rank, _)) if raw.starts_with(['{', '[']) => {
                    offer(field, raw, 1.0, rank)
                }
                Some((field @ Field::Favourites, rank, _)) => offer(field, raw, 1.0, rank),
                _ if raw.starts_with('{') && meaning.is_part && depth + 1 < path.len() => {
                    self.take(raw, path, depth + 1, record)
                }
                _ if raw.starts_with(['{', '[']) => {}
                // A position has an `id`, a `name` or a `height` of its own in some databases.
                Some((field, ..))
                    if depth > 0
                        && !field.is_position()
                        && field != Field::Precision
                        && is_place(path[depth - 1]) => {}
                // People know their nodes by the ids that start with `!`.
                Some((Field::Id, ..)) if raw.starts_with("\"!") => offer(Field::Id, raw, 1.0, 1),
                Some((Field::Neighbours, ..)) | None => {}
                Some((field, rank, factor)) => offer(field, raw, factor, rank),
            }
        }
    }
}

/// Whether the part of a record with this `name` is its position.
fn is_place(name: &str) -> bool {
    ["pos", "Pos", "loc", "coord", "gps", "geo"].iter().any(|stem| name.contains(stem))
}
