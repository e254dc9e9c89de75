//! `[[world.group]]`: some nodes that move in a way of their own.

use hopsim_base::params::{Invalid, ensure, refuse};
use hopsim_base::{NodeId, Nodes, Point, Rect, Region, Roster, Time};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::MAX_NODES;
use crate::generate::field::Field;
use crate::generate::mobility::{Mobility, Population};

const PURPOSE: &str = "mobility";

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct GroupKeys {
    /// Adds so many nodes, placed uniformly.
    pub(crate) nodes: Option<u32>,
    /// Takes over these nodes of the world.
    pub(crate) ids: Option<Nodes>,
    /// Two corners of the rectangle that they keep to. Alone, it takes the nodes that start there.
    pub(crate) within: Option<[[f64; 2]; 2]>,
    /// How they move.
    #[schemars(schema_with = "Mobility::schema")]
    pub(crate) mobility: Option<toml::Value>,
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
    /// Those that are named.
    Named(Nodes),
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

    /// The group, in a world that has the `count` nodes of `roster` without it.
    /// `spacing` is that of its grid.
    pub(crate) fn group(
        &self,
        (roster, count): (&Roster, usize),
        field: &Field,
        spacing: Option<f64>,
        end: Time,
    ) -> Result<Group, Invalid> {
        let (members, count) = match (self.nodes, &self.ids) {
            (Some(nodes), ids) => {
                refuse(&[("ids", ids.is_some())], "with `nodes`, which adds new ones")?;
                ensure(
                    (1..=MAX_NODES).contains(&nodes),
                    "nodes",
                    &format!("from 1 to {MAX_NODES}"),
                )?;
                (Members::Added(nodes), nodes as usize)
            }
            (None, _) if count == 0 => {
                return Err(Invalid::new(
                    "the world has no nodes to choose from",
                    "give the group `nodes`",
                ));
            }
            (None, Some(ids)) => {
                let found = roster.find(ids, PURPOSE).map_err(|error| error.at("ids"))?;
                (Members::Named(ids.clone()), found.len())
            }
            (None, None) if self.within.is_some() => (Members::Inside, count),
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
        let population =
            Population { count: count as u32, is_uniform: self.nodes.is_some(), spacing };
        let mobility = Mobility::read(self.mobility.as_ref(), &field, population, end)?;
        Ok(Group { members, field, mobility })
    }
}

impl Group {
    /// The nodes that it takes over, given where the rest of the world has put each.
    pub(crate) fn takes(&self, roster: &Roster, starts: &[Point]) -> Vec<NodeId> {
        match &self.members {
            Members::Added(_) => Vec::new(),
            Members::Named(nodes) => roster.find(nodes, PURPOSE).unwrap_or_default(),
            Members::Inside => {
                let inside = (0..).zip(starts).filter(|(_, at)| self.field.region.contains(**at));
                inside.map(|(node, _)| NodeId(node)).collect()
            }
        }
    }
}
