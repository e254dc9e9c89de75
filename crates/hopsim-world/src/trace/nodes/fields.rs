//! What a column or a key can say, how it is spelt, and the user's corrections to that.

use std::collections::BTreeMap;

use hopsim_base::params::Invalid;

use crate::input::table::{Column, ColumnRef, Table};
use crate::{InputError, Text};

/// What a column or a key can say of a node or a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Field {
    Id,
    Name,
    Role,
    /// MeshCore's kind of node, whose numbers are not those of Meshtastic's roles.
    Type,
    HopLimit,
    Height,
    Gain,
    Power,
    X,
    Y,
    Latitude,
    Longitude,
    Precision,
    Favourites,
    Preset,
    IsFavourite,
    Hops,
    ViaMqtt,
    Neighbours,
    /// The node that a neighbour report names, which is the sender.
    Neighbour,
    From,
    To,
    Snr,
    Probability,
}

const KEYS: [(&str, Field); 24] = [
    ("id", Field::Id),
    ("name", Field::Name),
    ("role", Field::Role),
    ("type", Field::Type),
    ("hop_limit", Field::HopLimit),
    ("height", Field::Height),
    ("gain", Field::Gain),
    ("power", Field::Power),
    ("x", Field::X),
    ("y", Field::Y),
    ("latitude", Field::Latitude),
    ("longitude", Field::Longitude),
    ("precision", Field::Precision),
    ("favourites", Field::Favourites),
    ("preset", Field::Preset),
    ("is_favourite", Field::IsFavourite),
    ("hops", Field::Hops),
    ("via_mqtt", Field::ViaMqtt),
    ("neighbours", Field::Neighbours),
    ("neighbour", Field::Neighbour),
    ("from", Field::From),
    ("to", Field::To),
    ("snr", Field::Snr),
    ("probability", Field::Probability),
];

impl Field {
    /// What `fields` and `inspect` call it.
    pub(super) fn key(self) -> &'static str {
        KEYS[self as usize].0
    }

    pub(super) fn is_number(self) -> bool {
        (Self::HopLimit..=Self::Precision).contains(&self)
    }

    pub(super) fn is_position(self) -> bool {
        (Self::X..=Self::Longitude).contains(&self)
    }

    fn is_of_link(self) -> bool {
        self >= Self::Neighbour
    }
}

const METRES: &[(&str, f64)] = &[("m", 1.0), ("km", 1e3), ("ft", 0.3048)];
const DEGREES: &[(&str, f64)] =
    &[("deg", 1.0), ("degrees", 1.0), ("i", 1e-7), ("e7", 1e-7), ("e6", 1e-6)];

pub(in crate::trace) const ID: Column =
    Column::new(&["id", "node", "nodeid", "num", "nodenum", "number"], &[]);
pub(in crate::trace) const NAME: Column = Column::new(&["name", "longname", "label", "title"], &[]);
pub(in crate::trace) const X: Column = Column::new(&["x", "easting"], METRES);
pub(in crate::trace) const Y: Column = Column::new(&["y", "northing"], METRES);
pub(in crate::trace) const LONGITUDE: Column =
    Column::new(&["longitude", "lon", "lng", "long"], DEGREES);
pub(in crate::trace) const LATITUDE: Column = Column::new(&["latitude", "lat"], DEGREES);
pub(super) const NEIGHBOUR: Column =
    Column::new(&["neighbor", "neighbour"], &[("id", 1.0), ("nodeid", 1.0), ("num", 1.0)]);
pub(super) const SNR: Column = Column::new(&["snr", "rxsnr"], &[("db", 1.0)]);
pub(super) const PROBABILITY: Column = Column::new(
    &["probability", "p", "prob", "success", "successprobability", "successrate", "pdr", "prr"],
    &[("percent", 0.01), ("pct", 0.01)],
);

/// The spellings of a node's fields in every format. Of two for one field, the first is preferred.
pub(super) static OF_NODES: [(Field, Column); 17] = [
    (Field::Id, ID),
    (Field::Name, NAME),
    (Field::Name, Column::new(&["advname"], &[])),
    (Field::Role, Column::new(&["role", "devicerole"], &[])),
    (Field::HopLimit, Column::new(&["hoplimit"], &[])),
    (Field::Height, Column::new(&["height", "antennaheight", "z"], METRES)),
    (Field::Gain, Column::new(&["gain", "antennagain"], &[("dbi", 1.0), ("db", 1.0)])),
    (Field::Power, Column::new(&["power", "txpower"], &[("dbm", 1.0)])),
    (Field::X, X),
    (Field::Y, Y),
    (Field::Longitude, LONGITUDE),
    (Field::Latitude, LATITUDE),
    (Field::Longitude, Column::new(&["advlon", "gpslon", "lastlon", "lastlong"], DEGREES)),
    (Field::Latitude, Column::new(&["advlat", "gpslat", "lastlat"], DEGREES)),
    (Field::Precision, Column::new(&["precisionbits", "positionprecision"], &[])),
    (Field::Favourites, Column::new(&["favourites", "favorites"], &[])),
    (Field::Preset, Column::new(&["modempreset"], &[])),
];

/// A word that other lists use for other things, so its values must bear it out.
pub(super) const TYPE: Column = Column::new(&["type", "advtype", "nodetype", "contacttype"], &[]);

/// The field of a node that `key` names, and the factor of its unit.
pub(super) fn of_node(key: &str) -> Option<(Field, f64)> {
    OF_NODES.iter().find_map(|(field, column)| Some((*field, column.matches(key)?)))
}

/// By field, the columns or paths that it was read from.
#[derive(Debug, Default)]
pub(super) struct Taken(BTreeMap<Field, Vec<String>>);

impl Taken {
    pub(super) fn add(&mut self, field: Field, source: &str) {
        let sources = self.0.entry(field).or_default();
        if sources.len() < 8 && !sources.iter().any(|known| known == source) {
            sources.push(source.to_owned());
        }
    }

    pub(super) fn has(&self, field: Field) -> bool {
        self.0.contains_key(&field)
    }

    pub(super) fn describe(&self) -> Vec<(&'static str, String)> {
        self.0.iter().map(|(field, sources)| (field.key(), sources.join(", "))).collect()
    }
}

/// Where the user says that fields are: a column's heading, or a dotted path in a JSON record.
/// An empty one is not to be read.
#[derive(Clone, Debug, Default)]
pub struct Fields(BTreeMap<Field, String>);

impl Fields {
    pub(super) const NONE: &Self = &Self(BTreeMap::new());

    /// Reads pairs of a field's name and its place.
    pub fn new(pairs: impl IntoIterator<Item = (String, String)>) -> Result<Self, Invalid> {
        let pair = |(key, place): (String, String)| match KEYS.iter().find(|it| it.0 == key) {
            Some((_, field)) => Ok((*field, place)),
            None => Err(Invalid::unknown("field", &key, &KEYS.map(|it| it.0)).at(key)),
        };
        pairs.into_iter().map(pair).collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn get(&self, field: Field) -> Option<&str> {
        self.0.get(&field).map(String::as_str)
    }

    /// Those that are to be read.
    pub(super) fn places(&self) -> impl Iterator<Item = (Field, &str)> {
        self.0.iter().map(|(field, place)| (*field, place.as_str())).filter(|it| !it.1.is_empty())
    }

    /// Those that are about links.
    pub(super) fn of_links(mut self) -> Self {
        self.0.retain(|field, _| field.is_of_link());
        self
    }

    /// Whether any is about links.
    pub(crate) fn has_links(&self) -> bool {
        self.places().any(|(field, _)| field.is_of_link())
    }

    pub(super) fn check_nodes(&self, text: &Text, taken: &Taken) -> Result<(), InputError> {
        self.check(text, |field| field.is_of_link() || taken.has(field))
    }

    pub(super) fn check_links(&self, text: &Text, taken: &Taken) -> Result<(), InputError> {
        self.check(text, |field| !field.is_of_link() || taken.has(field))
    }

    fn check(&self, text: &Text, is_met: impl Fn(Field) -> bool) -> Result<(), InputError> {
        self.places().find(|(field, _)| !is_met(*field)).map_or(Ok(()), |(field, place)| {
            Err(text.error(
                format!(
                    "nothing in the file is at `{place}`, which is given for `{}`",
                    field.key()
                ),
                "give the heading of a table's column, or the dotted path within a JSON record",
            ))
        })
    }

    /// The column of `table` for `field`: the user's, or else the first of the `usual` that it has.
    pub(super) fn column<'c>(
        &self,
        table: &Table<'_>,
        field: Field,
        usual: impl IntoIterator<Item = &'c Column>,
        taken: &mut Taken,
    ) -> Result<Option<ColumnRef>, InputError> {
        let mut usual = usual.into_iter();
        let found = match self.get(field) {
            Some(heading) => table.headed(heading, usual),
            None => usual.find(|it| table.has(it)).map_or(Ok(None), |it| table.optional(it))?,
        };
        found.inspect(|column| taken.add(field, table.heading(*column)));
        Ok(found)
    }

    /// The headings that the user has named.
    pub(super) fn headings(&self) -> Vec<&str> {
        self.places().map(|(_, place)| place).collect()
    }
}
