//! The part of `[[group]]` blocks that says who is in them, and how those nodes move.

use hopsim_base::params::{Invalid, ensure, refuse};
use hopsim_base::units::Spans;
use hopsim_base::{Id, NodeId, Nodes, Roster};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;

use crate::MAX_NODES;
use crate::generate::group::{Disk, GroupKeys};
use crate::generate::mobility::Mobility;
use crate::membership::Membership;

/// Some nodes with a name, and what they differ in from the rest.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GroupMembers {
    /// What other keys call it.
    pub name: String,
    /// Its members: ids, a range such as "2..8", an earlier group, or a number to choose at random.
    nodes: Option<Nodes>,
    /// In place of `nodes`: adds so many new nodes to the world, placed uniformly.
    add: Option<u32>,
    /// How they move. Default: as the world has it; nodes that are added stand still.
    #[schemars(schema_with = "mobility_schema")]
    mobility: Option<toml::Value>,
    /// Two corners of the rectangle that they keep to.
    within: Option<[[f64; 2]; 2]>,
    /// The disk that they keep to, in place of `within`.
    disk: Option<Disk>,
    /// The spans of time in which they move, as in `[[0, 100], [500, 900]]`. Default: always.
    moves: Option<Spans>,
}

fn mobility_schema(generator: &mut SchemaGenerator) -> Schema {
    Mobility::schema(generator)
}

impl GroupMembers {
    /// The same as a `[[world.group]]` block, if it changes where any node is.
    pub(super) fn movement(&self) -> Result<Option<GroupKeys>, Invalid> {
        if self.add.is_none() && self.mobility.is_none() {
            return refuse(
                &[
                    ("within", self.within.is_some()),
                    ("disk", self.disk.is_some()),
                    ("moves", self.moves.is_some()),
                ],
                "without `mobility` or `add`",
            )
            .map(|()| None);
        }
        let ids = self.add.is_none().then(|| Nodes::Listed(vec![Id::parse(&self.name)]));
        let (within, mobility) = (self.within, self.mobility.clone());
        Ok(Some(GroupKeys {
            nodes: self.add,
            ids,
            within,
            disk: self.disk,
            mobility,
            moves: self.moves.clone(),
        }))
    }
}

/// Adds the groups, and the nodes that they bring. Gives the roster at some seed.
pub(super) fn enrol(
    groups: &[GroupMembers],
    membership: &mut Membership,
) -> Result<Roster, Invalid> {
    let mut all = Vec::new();
    for (index, group) in groups.iter().enumerate() {
        all.push(members(group, membership).map_err(|error| error.at(index))?);
    }
    let mut roster = membership.roster(0);
    for (index, (group, nodes)) in groups.iter().zip(all).enumerate() {
        membership.add(&mut roster, &group.name, nodes).map_err(|error| error.at(index))?;
    }
    Ok(roster)
}

fn members(group: &GroupMembers, membership: &mut Membership) -> Result<Nodes, Invalid> {
    let Some(added) = group.add else {
        let fix = "give `nodes` to choose some of the world's, or `add` for new ones";
        return group.nodes.clone().ok_or(Invalid::new("the group has no members", fix));
    };
    refuse(&[("nodes", group.nodes.is_some())], "with `add`")?;
    let names = &mut membership.names;
    let first = names.count() as u32;
    let room = MAX_NODES.saturating_sub(first);
    ensure((1..=room).contains(&added), "add", &format!("from 1 to {room}"))?;
    names.extend(added);
    let [first, last] = [first, first + added - 1].map(|node| names.of(NodeId(node)));
    Ok(Nodes::Listed(vec![Id::parse(&format!("{first}..{last}"))]))
}
