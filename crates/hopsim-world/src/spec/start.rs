//! The nodes of `[world]` before its groups: from a file, from commands, or from a model.

use std::path::Path;
use std::sync::Arc;

use hopsim_base::params::{Invalid, ensure, refuse};
use hopsim_base::{Region, Time};

use super::keys::Keys;
use super::layout::Layout;
use crate::generate::field::Field;
use crate::generate::mobility::{Mobility, Population};
use crate::generate::model::Base;
use crate::generate::placement::Placement;
use crate::trace::{
    Contacts, Files, Format, LoadError, Trace, csv_links, ns2_activity, ns2_movement, ns3_mob,
    one_movement,
};
use crate::{IdMap, MAX_NODES, Map, NodeAttributes, Text, World};

/// A world before its groups.
pub(super) struct Start {
    pub(super) names: IdMap,
    pub(super) field: Field,
    pub(super) base: Base,
    pub(super) origin: Time,
    pub(super) attributes: Vec<NodeAttributes>,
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
        let is_table = format == Format::CsvLinks;
        refuse(
            &[("one_way", keys.one_way.is_some() && keys.links.is_none() && !is_table)],
            "without a table of links",
        )?;
        refuse(
            &[("renumber", keys.renumber && format != Format::OneMovement)],
            "unless the file is The ONE's movement",
        )?;
        refuse(
            &[("activity", keys.activity.is_some() && format != Format::Ns2Movement)],
            "unless the file is ns-2 movement",
        )?;
        let trace = match is_table {
            false if let Some(activity) = &keys.activity => {
                let activity = files.open_as("activity", activity)?;
                Trace::Movement(ns2_activity::read(&text, &activity, &mut files.warnings)?)
            }
            false if format == Format::Ns3Mob => {
                Trace::Movement(ns3_mob::read(&text, Some(end), &mut files.warnings)?)
            }
            false if keys.renumber => Trace::Movement(one_movement::read_renumbered(
                &text,
                keys.nodes,
                &mut files.warnings,
            )?),
            true => Trace::Links(csv_links::read(&text, None, keys.one_way, &mut files.warnings)?),
            false => Trace::read(&text, format, &mut files.warnings)?,
        };
        let mut attributes = Vec::new();
        let (names, world, origin) = match trace {
            Trace::Movement(movement) => {
                files.warnings.extend(late_arrival(&text, &movement.world, end));
                attributes = movement.attributes;
                (movement.names, movement.world, movement.origin)
            }
            Trace::Contacts(contacts) => Self::from_contacts(contacts, keys)?,
            Trace::Nodes(list) => {
                attributes = list.attributes;
                (list.names, list.world, Time::ZERO)
            }
            Trace::Links(table) => {
                keys.refuse_geometry()?;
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
        Ok(Self { names, field, base: Base::Given(world), origin, attributes })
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
        field.map = map;
        let is_uniform = matches!(placement, Placement::Uniform { .. });
        let population = Population {
            count: placement.count(),
            is_uniform,
            spacing: keys.spacing.map(|spacing| spacing.0),
        };
        let mobility = Mobility::read(keys.mobility.as_ref(), &field, population, end, files)?;
        refuse(
            &[("one_way", keys.one_way.is_some() && keys.links.is_none())],
            "without a table of links",
        )?;
        Ok(Self {
            names,
            field,
            base: Base::Generated(placement, mobility),
            origin: Time::ZERO,
            attributes: Vec::new(),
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
