//! `[[world.group]]`: some nodes that move in a way of their own.

use hopsim_base::params::{Invalid, ensure, refuse};
use hopsim_base::{Id, NodeId, Point, Rect, Region, Time};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::generate::field::Field;
use crate::generate::mobility::{Mobility, Population};
use crate::{IdMap, MAX_NODES};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct GroupKeys {
    /// Adds so many nodes, placed uniformly.
    pub(crate) nodes: Option<u32>,
    /// Takes over these nodes of the world.
    ids: Option<Vec<Id>>,
    /// Two corners of the rectangle that they keep to. Alone, it takes the nodes that start there.
    within: Option<[[f64; 2]; 2]>,
    /// How they move.
    #[schemars(schema_with = "Mobility::schema")]
    mobility: Option<toml::Value>,
}

#[derive(Debug)]
pub(crate) struct Group {
    pub(crate) members: Members,
    pub(crate) field: Field,
    pub(crate) mobility: Mobility,
}

#[derive(Debug)]
pub(crate) enum Members {
    /// So many more nodes.
    Added(u32),
    /// In order of address.
    Listed(Vec<NodeId>),
    /// Those that start in the group's field.
    Inside,
}

impl GroupKeys {
    pub(crate) fn rect(&self) -> Result<Option<Rect>, Invalid> {
        let Some(corners) = self.within else { return Ok(None) };
        let is_sound = corners.as_flattened().iter().all(|coordinate| coordinate.abs() <= 1e9);
        ensure(is_sound, "within", "two opposite corners, as in [[0, 0], [300, 200]]")?;
        Ok(Some(Rect::around(corners.map(|[x, y]| Point::new(x, y)))))
    }

    /// The group, in a world that has these `names` without it. `spacing` is that of its grid.
    pub(crate) fn group(
        &self,
        names: &IdMap,
        field: &Field,
        spacing: Option<f64>,
        end: Time,
    ) -> Result<Group, Invalid> {
        let members = match (self.nodes, &self.ids) {
            (Some(nodes), ids) => {
                refuse(&[("ids", ids.is_some())], "with `nodes`, which adds new ones")?;
                ensure(
                    (1..=MAX_NODES).contains(&nodes),
                    "nodes",
                    &format!("from 1 to {MAX_NODES}"),
                )?;
                Members::Added(nodes)
            }
            (None, _) if names.count() == 0 => {
                return Err(Invalid::new(
                    "the world has no nodes to choose from",
                    "give the group `nodes`",
                ));
            }
            (None, Some(ids)) => {
                let find = |(index, id)| {
                    names
                        .find_id(id)
                        .map_err(|(cause, fix)| Invalid::new(cause, fix).at(index).at("ids"))
                };
                let mut nodes = ids.iter().enumerate().map(find).collect::<Result<Vec<_>, _>>()?;
                nodes.sort_unstable();
                Members::Listed(nodes)
            }
            (None, None) if self.within.is_some() => Members::Inside,
            (None, None) => {
                return Err(Invalid::new(
                    "the group has no members",
                    "give `nodes`, `ids` or `within`",
                ));
            }
        };
        let field = self
            .rect()?
            .map_or_else(|| field.clone(), |rect| field.with_region(Region::Rect(rect)));
        let count = match &members {
            Members::Added(count) => *count,
            Members::Listed(nodes) => nodes.len() as u32,
            Members::Inside => names.count() as u32,
        };
        let population = Population { count, is_uniform: self.nodes.is_some(), spacing };
        let mobility = Mobility::read(self.mobility.as_ref(), &field, population, end)?;
        Ok(Group { members, field, mobility })
    }
}

impl Group {
    /// Whether it takes over a node that the rest of the world has put at `start`.
    pub(crate) fn takes(&self, node: NodeId, start: Point) -> bool {
        match &self.members {
            Members::Added(_) => false,
            Members::Listed(nodes) => nodes.binary_search(&node).is_ok(),
            Members::Inside => self.field.region.contains(start),
        }
    }
}
