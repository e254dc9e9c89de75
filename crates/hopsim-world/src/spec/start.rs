//! The nodes of `[world]` before its groups: from a file, from commands, or from a model.

use std::path::Path;
use std::sync::Arc;

use hopsim_base::params::{Invalid, ensure, refuse};
use hopsim_base::{Region, Time};

use super::added;
use super::keys::Keys;
use super::layout::Layout;
use super::links::Listing;
use crate::generate::field::Field;
use crate::generate::mobility::{Mobility, Population};
use crate::generate::model::Base;
use crate::generate::placement::Placement;
use crate::trace::{
    Contacts, Files, Format, ListOptions, LoadError, NodeList, Trace, nodes, ns2_activity,
    ns2_movement, ns3_mob, one_movement,
};
use crate::{IdMap, MAX_NODES, Map, NodeAttributes, Projection, Text, World};

/// A world before its groups.
pub(super) struct Start {
    pub(super) names: IdMap,
    pub(super) field: Field,
    pub(super) base: Base,
    pub(super) origin: Time,
    pub(super) attributes: Vec<NodeAttributes>,
    pub(super) projection: Option<Projection>,
    /// If the nodes come from a node list.
    pub(super) listing: Option<Listing>,
}

impl Start {
    pub(super) fn from_file(
        file: &Path,
        keys: &Keys,
        end: Time,
        files: &mut Files,
    ) -> Result<Self, LoadError> {
        refuse(&keys.layout_keys(), "with `file`, which says where the nodes are")?;
        let holds_nodes = !keys.format.is_some_and(Format::is_traffic);
        ensure(holds_nodes, "format", "a format that holds movement or contacts")?;
        let text = files.open(file)?;
        let format = keys.format.map_or_else(|| Format::detect(&text), Ok)?;
        if !format.holds_nodes() {
            keys.refuse_list_keys()?;
        }
        let options = keys.list_options()?;
        refuse(
            &[("renumber", keys.renumber && format != Format::OneMovement)],
            "unless the file is The ONE's movement",
        )?;
        refuse(
            &[("activity", keys.activity.is_some() && format != Format::Ns2Movement)],
            "unless the file is ns-2 movement",
        )?;
        let trace = match format {
            _ if let Some(activity) = &keys.activity => {
                let activity = files.open_as("activity", activity)?;
                Trace::Movement(ns2_activity::read(&text, &activity, &mut files.warnings)?)
            }
            Format::Ns3Mob => {
                Trace::Movement(ns3_mob::read(&text, Some(end), &mut files.warnings)?)
            }
            _ if keys.renumber => Trace::Movement(one_movement::read_renumbered(
                &text,
                keys.nodes,
                &mut files.warnings,
            )?),
            _ => Trace::read_with(&text, format, &options, &mut files.warnings)?,
        };
        let (mut attributes, mut projection) = (Vec::new(), None);
        let (names, world, origin) = match trace {
            Trace::Movement(movement) => {
                files.warnings.extend(late_arrival(&text, &movement.world, end));
                (attributes, projection) = (movement.attributes, movement.projection);
                (movement.names, movement.world, movement.origin)
            }
            Trace::Contacts(contacts) => Self::from_contacts(contacts, keys)?,
            Trace::Nodes(list) => return Ok(Self::from_list(list, keys)?),
            Trace::Links(mut table) => {
                keys.refuse_geometry()?;
                let options = ListOptions { is_modelled: false, ..options };
                for file in &keys.links {
                    let text = files.open_as("links", file)?;
                    table = table.joined(nodes::read_links(
                        &text,
                        None,
                        &options,
                        &mut files.warnings,
                    )?);
                }
                attributes = table.attributes;
                let world = World::traced(table.names.count(), Vec::new()).with_links(table.links);
                (table.names, world, Time::ZERO)
            }
            Trace::Flows(_) | Trace::Messages(_) => {
                return Err(format.out_of_place(&text, "movement or contacts").into());
            }
        };
        if names.count() > MAX_NODES as usize {
            let cause =
                format!("the file has {} nodes, and the limit is {MAX_NODES}", names.count());
            return Err(text.error(cause, "cut it down to the nodes that you need").into());
        }
        let field = Field::new(keys.region()?.unwrap_or(Region::Rect(world.area())), &[])?;
        Ok(Self {
            names,
            field,
            base: Base::Given(world),
            origin,
            attributes,
            projection,
            listing: None,
        })
    }

    fn from_list(mut list: NodeList, keys: &Keys) -> Result<Self, Invalid> {
        let is_unheard = !keys.add.is_empty() && !keys.list_options()?.is_modelled;
        refuse(
            &[("add", is_unheard)],
            "unless `unlisted_links = \"model\"`, since a new node has no measured links",
        )?;
        added::append(&mut list, &keys.add)?;
        let field = Field::new(keys.region()?.unwrap_or(Region::Rect(list.bounds())), &[])?;
        let cells = Vec::from_iter(list.points().into_iter().zip(list.cells).map(<[_; 2]>::from));
        let base = match cells.is_empty() {
            true => Base::Given(list.world),
            false => Base::Generated(Placement::Blurred(cells), Mobility::Static),
        };
        Ok(Self {
            names: list.names,
            field,
            base,
            origin: Time::ZERO,
            attributes: list.attributes,
            projection: list.projection,
            listing: Some(Listing { links: list.links, left_out: list.left_out }),
        })
    }

    pub(super) fn from_commands(
        commands: &str,
        keys: &Keys,
        files: &mut Files,
    ) -> Result<Self, LoadError> {
        let why = "with `movement`, which says where the nodes are";
        refuse(&keys.layout_keys(), why)?;
        refuse(
            &[
                ("map", !keys.map.is_empty()),
                ("format", keys.format.is_some()),
                ("renumber", keys.renumber),
            ],
            why,
        )?;
        let text = Text::new("world.movement", commands);
        let movement = match &keys.activity {
            Some(activity) => ns2_activity::read(
                &text,
                &files.open_as("activity", activity)?,
                &mut files.warnings,
            )?,
            None => ns2_movement::read(&text, &mut files.warnings)?,
        };
        let field = Field::new(keys.region()?.unwrap_or(Region::Rect(movement.world.area())), &[])?;
        let base = Base::Given(movement.world);
        Ok(Self {
            names: movement.names,
            field,
            base,
            origin: Time::ZERO,
            attributes: movement.attributes,
            projection: None,
            listing: None,
        })
    }

    fn from_contacts(mut contacts: Contacts, keys: &Keys) -> Result<(IdMap, World, Time), Invalid> {
        keys.refuse_geometry()?;
        if let Some(nodes) = keys.nodes.filter(|&nodes| nodes as usize > contacts.names.count()) {
            ensure(nodes <= MAX_NODES, "nodes", &format!("at most {MAX_NODES}"))?;
            contacts.widen(nodes).map_err(|invalid| invalid.at("nodes"))?;
        }
        let Contacts { names, list, origin } = contacts;
        let world = World::traced(names.count(), list);
        Ok((names, world, origin))
    }

    pub(super) fn from_model(
        keys: &Keys,
        map: Option<Arc<Map>>,
        range: f64,
        end: Time,
        files: &mut Files,
    ) -> Result<Self, LoadError> {
        refuse(
            &[
                ("format", keys.format.is_some()),
                ("renumber", keys.renumber),
                ("activity", keys.activity.is_some()),
            ],
            "without `file`",
        )?;
        let Layout { mut field, placement, names } = Layout::read(keys, range)?;
        let projection = map.as_ref().and_then(|map| map.projection());
        field.map = map;
        let is_uniform = matches!(placement, Placement::Uniform { .. });
        let population = Population {
            count: placement.count(),
            is_uniform,
            spacing: keys.spacing.map(|spacing| spacing.0),
        };
        let mobility = Mobility::read(keys.mobility.as_ref(), &field, population, end, files)?;
        Ok(Self {
            names,
            field,
            base: Base::Generated(placement, mobility),
            origin: Time::ZERO,
            attributes: Vec::new(),
            projection,
            listing: None,
        })
    }
}

/// A warning if the run is over before any node is there, as when SUMO began at the rush hour.
fn late_arrival(text: &Text, world: &World, end: Time) -> Option<String> {
    let arrival = |node| match world.absences(node) {
        [[Time::ZERO, until], ..] => *until,
        _ => Time::ZERO,
    };
    let first = world.nodes().map(arrival).min().filter(|first| *first >= end)?;
    Some(format!(
        "{}: the first node appears at {first}, so the run is empty; give a longer `duration`",
        text.name()
    ))
}
