//! The keys of `[world]`, as the user writes them.

use std::collections::BTreeMap;
use std::path::PathBuf;

use hopsim_base::params::{Invalid, ensure, refuse};
use hopsim_base::units::Metres;
use hopsim_base::{Point, Rect, Region, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, de};

use super::added::AddedNode;
use crate::generate::field::VoidKeys;
use crate::generate::group::GroupKeys;
use crate::generate::mobility::Mobility;
use crate::trace::{Fields, Format, ListOptions};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Keys {
    /// How many nodes there are.
    pub(super) nodes: Option<u32>,
    /// The width and height of the world.
    pub(super) area: Option<[Metres; 2]>,
    /// The radius of a round world, in place of `area`.
    pub(super) radius: Option<Metres>,
    /// Disks and rectangles in which no node is placed.
    #[serde(default)]
    pub(super) voids: Vec<VoidKeys>,
    /// How the nodes are laid out.
    pub(super) placement: Option<PlacementName>,
    /// Rows and columns, with ids row by row from 0.
    pub(super) grid: Option<[u32; 2]>,
    /// The distance between neighbours of a grid or honeycomb.
    pub(super) spacing: Option<Metres>,
    /// How many neighbours an inner node of a grid has: 3, 4 or 6.
    pub(super) degree: Option<u32>,
    /// How the nodes move.
    #[schemars(schema_with = "Mobility::schema")]
    pub(super) mobility: Option<toml::Value>,
    /// Files of streets, in WKT or GeoJSON. Each is a layer, numbered from 1.
    #[serde(default, deserialize_with = "one_or_more")]
    #[schemars(extend("type" = ["string", "array"]))]
    pub(super) map: Vec<PathBuf>,
    /// For how long nodes move before the run starts.
    pub(super) warmup: Option<Time>,
    /// Nodes that move in a way of their own.
    #[serde(default)]
    pub(super) group: Vec<GroupKeys>,
    /// A file of movement, contacts, nodes or links.
    pub(super) file: Option<PathBuf>,
    /// What a file of ns-2's movement commands would hold, in place of `file`.
    pub(super) movement: Option<String>,
    /// That file's format, if it is not to be detected.
    pub(super) format: Option<Format>,
    /// The activity file of SUMO's ns-2 export, which says when each node of `file` is present.
    pub(super) activity: Option<PathBuf>,
    /// Numbers the nodes of a movement file of The ONE from 0, in the order listed, as that does.
    #[serde(default)]
    pub(super) renumber: bool,
    /// Files of measured links between the nodes. For a link that two have, the later one holds.
    #[serde(default, deserialize_with = "one_or_more")]
    #[schemars(extend("type" = ["string", "array"]))]
    pub(super) links: Vec<PathBuf>,
    /// What the links that were not measured are. Default: "none" with `links`, and else "model".
    pub(super) unlisted_links: Option<Unlisted>,
    /// Whether each row of a table of links holds in its own direction only.
    pub(super) one_way: Option<bool>,
    /// Refuses a node list with nodes that have no usable position, in place of leaving them out.
    #[serde(default)]
    pub(super) strict: bool,
    /// Whether each seed places a node afresh if its position was blurred. Default: true.
    pub(super) blur: Option<bool>,
    /// Nodes that are planned, beside those of a node list.
    #[serde(default)]
    pub(super) add: Vec<AddedNode>,
    /// Where a node list has its fields, as in `{ latitude = "place.north" }`.
    #[serde(default)]
    pub(super) fields: BTreeMap<String, String>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Unlisted {
    /// They are as the propagation model has them.
    Model,
    /// They do not exist.
    None,
}

fn one_or_more<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<PathBuf>, D::Error> {
    let value = toml::Value::deserialize(deserializer)?;
    let items = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
    let paths = items.iter().map(|item| item.as_str().map(PathBuf::from)).collect::<Option<_>>();
    paths.ok_or_else(|| {
        de::Error::custom("this names no files\ngive a path in quotes, or a list of them")
    })
}

impl Keys {
    pub(super) fn list_options(&self) -> Result<ListOptions, Invalid> {
        let is_modelled =
            self.unlisted_links.map_or(self.links.is_empty(), |it| it == Unlisted::Model);
        Ok(ListOptions {
            strict: self.strict,
            one_way: self.one_way,
            // Where only measured links count, a position decides nothing.
            is_exact: !is_modelled || self.blur == Some(false),
            is_modelled,
            has_link_files: !self.links.is_empty(),
            fields: Fields::new(self.fields.clone()).map_err(|invalid| invalid.at("fields"))?,
        })
    }

    /// Refuses the keys that are about node lists, for a world that has none.
    pub(super) fn refuse_list_keys(&self) -> Result<(), Invalid> {
        let idle = [
            ("strict", self.strict),
            ("add", !self.add.is_empty()),
            ("blur", self.blur.is_some()),
            ("fields", !self.fields.is_empty() && self.links.is_empty()),
        ];
        refuse(&idle, "unless the file is a node list")
    }

    /// The keys that generate nodes, and whether each is given.
    pub(super) fn layout_keys(&self) -> [(&str, bool); 6] {
        [
            ("placement", self.placement.is_some()),
            ("grid", self.grid.is_some()),
            ("spacing", self.spacing.is_some()),
            ("degree", self.degree.is_some()),
            ("voids", !self.voids.is_empty()),
            ("mobility", self.mobility.is_some()),
        ]
    }

    pub(super) fn refuse_geometry(&self) -> Result<(), Invalid> {
        let clashes = [
            ("area", self.area.is_some()),
            ("radius", self.radius.is_some()),
            ("group", !self.group.is_empty()),
            ("add", !self.add.is_empty()),
        ];
        refuse(&clashes, "with a file that has no positions")
    }

    pub(super) fn region(&self) -> Result<Option<Region>, Invalid> {
        if let Some([width, height]) = self.area {
            refuse(&[("radius", self.radius.is_some())], "with `area`")?;
            ensure(width.0.min(height.0) >= 0.001, "area", "at least 1 mm each way")?;
            return Ok(Some(Region::Rect(Rect::sized(width.0, height.0))));
        }
        ensure(self.radius.is_none_or(|radius| radius.0 >= 0.001), "radius", "at least 1 mm")?;
        Ok(self.radius.map(|Metres(radius)| Region::Disk(Point::new(radius, radius), radius)))
    }
}

#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum PlacementName {
    #[default]
    Uniform,
    JitteredGrid,
    Honeycomb,
}
