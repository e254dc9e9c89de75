//! Lists of fixed nodes: CSV, GeoJSON and Meshtasticator's YAML.

pub(super) mod csv;
pub(super) mod geojson;
pub(super) mod yaml;

use std::collections::BTreeSet;

use hopsim_base::{Id, MeshRole, Point};
use rustc_hash::FxHashMap;

use super::words::{self, Fault, MAX_COORDINATE};
use crate::input::projection;
use crate::input::table::Column;
use crate::{IdMap, InputError, MAX_NODES, NodeAttributes, Text, World};

/// What a node list holds.
#[derive(Debug)]
pub struct NodeList {
    /// The file's ids for the nodes.
    pub names: IdMap,
    /// Where they are.
    pub world: World,
    /// By node.
    pub attributes: Vec<NodeAttributes>,
    /// Whether positions were given as latitude and longitude.
    pub is_projected: bool,
}

/// What a column or a key can say of a node.
#[derive(Clone, Copy, PartialEq)]
enum Attribute {
    Id,
    Name,
    Role,
    HopLimit,
    Height,
    Gain,
    Power,
    X,
    Y,
    Longitude,
    Latitude,
}

const METRES: &[(&str, f64)] = &[("m", 1.0), ("km", 1e3), ("ft", 0.3048)];
const DEGREES: &[(&str, f64)] = &[("deg", 1.0), ("degrees", 1.0), ("i", 1e-7)];

pub(super) const ID: Column =
    Column::new(&["id", "node", "nodeid", "num", "nodenum", "number"], &[]);
pub(super) const NAME: Column = Column::new(&["name", "longname", "label", "title"], &[]);
pub(super) const X: Column = Column::new(&["x", "easting"], METRES);
pub(super) const Y: Column = Column::new(&["y", "northing"], METRES);
pub(super) const LONGITUDE: Column = Column::new(&["longitude", "lon", "lng", "long"], DEGREES);
pub(super) const LATITUDE: Column = Column::new(&["latitude", "lat"], DEGREES);

static ATTRIBUTES: [(Attribute, Column); 11] = [
    (Attribute::Id, ID),
    (Attribute::Name, NAME),
    (Attribute::Role, Column::new(&["role", "devicerole"], &[])),
    (Attribute::HopLimit, Column::new(&["hoplimit"], &[])),
    (Attribute::Height, Column::new(&["height", "antennaheight", "z"], METRES)),
    (Attribute::Gain, Column::new(&["gain", "antennagain"], &[("dbi", 1.0), ("db", 1.0)])),
    (Attribute::Power, Column::new(&["power", "txpower"], &[("dbm", 1.0)])),
    (Attribute::X, X),
    (Attribute::Y, Y),
    (Attribute::Longitude, LONGITUDE),
    (Attribute::Latitude, LATITUDE),
];

/// One node as it is being read.
struct Entry<'t> {
    /// The slice of the file that errors point at.
    source: &'t str,
    has_id: bool,
    attributes: NodeAttributes,
    /// East and north, in metres and in degrees.
    metres: [Option<f64>; 2],
    degrees: [Option<f64>; 2],
}

impl Attribute {
    fn is_number(self) -> bool {
        !matches!(self, Self::Id | Self::Name | Self::Role)
    }
}

/// What programs write in a cell that has no value.
const BLANKS: [&str; 7] = ["", "-", "na", "n/a", "nan", "null", "none"];

pub(super) fn is_blank(word: &str) -> bool {
    BLANKS.iter().any(|blank| word.eq_ignore_ascii_case(blank))
}

/// An id in a table, where a spreadsheet may have made a float of it.
pub(super) fn id(word: &str) -> Result<Id, Fault> {
    let is_number = words::value(word).is_some_and(f64::is_finite);
    match words::whole(word) {
        Some(number) if number <= i64::MAX as u64 => Ok(Id { number, text: None }),
        _ if is_number
            || is_blank(word)
            || word.starts_with('#')
            || word.contains(char::is_control) =>
        {
            Err(words::invalid(
                word,
                "node id",
                "give a whole number from 0, a Meshtastic id such as !a1b2c3d4, or a name",
            ))
        }
        _ => Ok(Id::parse(word)),
    }
}

fn mesh_role(word: &str) -> Result<MeshRole, Fault> {
    let letters = String::from_iter(word.chars().filter(|c| c.is_alphanumeric())).to_lowercase();
    Ok(match letters.as_str() {
        "client" | "clientbase" | "clienthidden" | "tracker" | "sensor" | "tak" | "taktracker"
        | "lostandfound" => MeshRole::Client,
        "clientmute" | "mute" | "muted" => MeshRole::Mute,
        "router" | "routerclient" | "repeater" => MeshRole::Router,
        "routerlate" => MeshRole::LateRouter,
        _ => {
            return Err(words::invalid(
                word,
                "role",
                "use CLIENT, CLIENT_MUTE, ROUTER, ROUTER_LATE or REPEATER",
            ));
        }
    })
}

impl<'t> Entry<'t> {
    fn new(source: &'t str) -> Self {
        Self {
            source,
            has_id: false,
            attributes: NodeAttributes::plain(Id { number: 0, text: None }),
            metres: [None; 2],
            degrees: [None; 2],
        }
    }

    /// Takes in one of its attributes, whose unit is `factor` of ours.
    fn set(&mut self, what: Attribute, word: &str, factor: f64) -> Result<(), Fault> {
        let number = |what, min: f64, max: f64| {
            words::number(word, what, min / factor, max / factor).map(|value| Some(value * factor))
        };
        match what {
            Attribute::Id => (self.attributes.id, self.has_id) = (id(word)?, true),
            Attribute::Name => self.attributes.name = Some(word.replace(char::is_control, " ")),
            Attribute::Role => self.attributes.role = mesh_role(word)?,
            Attribute::HopLimit => {
                let limit = words::whole(word).filter(|&limit| limit <= 7);
                self.attributes.hop_limit = Some(limit.ok_or_else(|| {
                    words::invalid(word, "hop limit", "give a whole number from 0 to 7")
                })? as u8);
            }
            Attribute::Height => self.attributes.height = number("antenna height", 0.01, 10_000.0)?,
            Attribute::Gain => self.attributes.gain = number("gain in dBi", -50.0, 50.0)?,
            Attribute::Power => self.attributes.power = number("power in dBm", -50.0, 60.0)?,
            Attribute::X => self.metres[0] = number("coordinate", -MAX_COORDINATE, MAX_COORDINATE)?,
            Attribute::Y => self.metres[1] = number("coordinate", -MAX_COORDINATE, MAX_COORDINATE)?,
            Attribute::Longitude => self.degrees[0] = number("longitude", -180.0, 180.0)?,
            Attribute::Latitude => self.degrees[1] = number("latitude", -90.0, 90.0)?,
        }
        Ok(())
    }
}

/// A warning about the `keys` that were not read, since one may be a typo.
fn ignored(text: &Text, what: &str, keys: &BTreeSet<String>) -> Option<String> {
    let keys = Vec::from_iter(keys.iter().take(20).map(|key| format!("`{}`", key.escape_debug())));
    (!keys.is_empty()).then(|| format!("{}: ignored {what}: {}", text.name(), keys.join(", ")))
}

/// Checks the `entries` of `text` against each other. Without ids, names or else rows stand in.
fn finish(text: &Text, mut entries: Vec<Entry<'_>>) -> Result<NodeList, InputError> {
    if entries.is_empty() || entries.len() > MAX_NODES as usize {
        return Err(text.error(
            format!("the file lists {} nodes", entries.len()),
            format!("list from 1 to {MAX_NODES}"),
        ));
    }
    let has_ids = entries.iter().any(|entry| entry.has_id);
    let has_names = entries.iter().all(|entry| entry.attributes.name.is_some());
    let is_projected = entries.iter().all(|entry| entry.metres == [None; 2]);
    let (mut seen, mut points) = (FxHashMap::default(), Vec::new());
    for (entry, row) in entries.iter_mut().zip(0..) {
        let fail = |cause: String, fix: &str| text.error_in(entry.source, cause, fix);
        match (has_ids, &entry.attributes.name) {
            (true, _) if !entry.has_id => {
                return Err(fail(
                    "this node has no id".to_owned(),
                    "give it one, as the others have",
                ));
            }
            (true, _) => {}
            (false, Some(name)) if has_names => entry.attributes.id = Id::parse(name),
            (false, _) => entry.attributes.id.number = row,
        }
        if let Some(first) = seen.insert(entry.attributes.id.number, entry.source) {
            let line = text.error_in(first, "", "").line().unwrap_or_default();
            return Err(fail(
                format!("the id {} is already on line {line}", entry.attributes.id),
                "give each node an id of its own",
            ));
        }
        let [Some(east), Some(north)] = (if is_projected { entry.degrees } else { entry.metres })
        else {
            let fix =
                "give every node x and y, or every node latitude and longitude; or remove this one";
            return Err(fail(format!("node {} has no position", entry.attributes.id), fix));
        };
        points.push(Point::new(east, north));
    }
    if is_projected {
        points = projection::flatten(&points)
            .map_err(|(index, (cause, fix))| text.error_in(entries[index].source, cause, fix))?;
    }
    let mut nodes = Vec::from_iter(entries.into_iter().map(|entry| entry.attributes).zip(points));
    nodes.sort_by_key(|(attributes, _)| attributes.id.number);
    let (attributes, points): (Vec<_>, Vec<_>) = nodes.into_iter().unzip();
    let names = IdMap::Listed(attributes.iter().map(|node| node.id.number).collect());
    Ok(NodeList { names, world: World::fixed(&points), attributes, is_projected })
}
