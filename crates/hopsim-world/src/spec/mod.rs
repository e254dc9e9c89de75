//! A scenario's `[world]` section.

mod groups;
mod keys;
mod layout;

use std::path::Path;
use std::sync::Arc;

use hopsim_base::params::{Invalid, ensure, read, refuse, schema};
use hopsim_base::units::Metres;
use hopsim_base::{Region, Roster, Time};
use schemars::{Schema, SchemaGenerator};

pub use self::groups::GroupMembers;
use self::keys::Keys;
use self::layout::Layout;
use crate::generate::field::Field;
use crate::generate::group::{Group, GroupKeys};
use crate::generate::mobility::{Mobility, Population};
use crate::generate::model::{Base, Model};
use crate::generate::placement::Placement;
use crate::membership::Membership;
use crate::trace::{
    Contacts, Files, Format, LoadError, Trace, csv_links, ns2_activity, ns3_mob, one_movement,
};
use crate::{IdMap, MAX_LAYERS, MAX_NODES, Map, NodeAttributes, Text, World};

const MAX_GROUPS: usize = 1000;

/// A world before its groups.
struct Start {
    names: IdMap,
    field: Field,
    base: Base,
    origin: Time,
    attributes: Vec<NodeAttributes>,
}

/// Makes the world for each seed.
#[derive(Debug)]
pub struct WorldSpec {
    membership: Membership,
    region: Region,
    map: Option<Arc<Map>>,
    origin: Time,
    attributes: Vec<NodeAttributes>,
    source: Source,
}

#[derive(Debug)]
enum Source {
    Fixed(Arc<World>),
    Random(Box<Model>),
}

impl WorldSpec {
    /// The JSON Schema of the section.
    pub fn schema(_: &mut SchemaGenerator) -> Schema {
        schema::of::<Keys>()
    }

    /// Reads the section, for a run over links of this `range` that lasts until `end`.
    pub fn read(
        section: &toml::Value,
        range: f64,
        end: Time,
        files: &mut Files,
    ) -> Result<Self, LoadError> {
        Self::read_with_groups(section, &[], range, end, files, |error| error)
    }

    /// The same, with a scenario's `[[group]]` blocks. A fault in one of those is placed under
    /// `group`, and any other goes through `place`.
    pub fn read_with_groups(
        section: &toml::Value,
        named: &[GroupMembers],
        range: f64,
        end: Time,
        files: &mut Files,
        place: impl Fn(LoadError) -> LoadError,
    ) -> Result<Self, LoadError> {
        ensure(named.len() <= MAX_GROUPS, "group", &format!("at most {MAX_GROUPS} blocks"))?;
        let mut keys: Keys = read(section).map_err(|error| place(error.into()))?;
        let map = Self::read_map(&mut keys, files).map_err(&place)?;
        let (run_end, warmup) = (end, keys.warmup.unwrap_or_default());
        let end = warmup + end;
        let (Start { names, field, base, origin, attributes }, mut groups) =
            Self::start(&keys, map, range, end, files).map_err(&place)?;
        let mut membership = Membership::new(names);
        let roster = groups::enrol(named, &mut membership).map_err(|error| error.at("group"))?;
        let has_positions = !matches!(&base, Base::Given(world) if !world.has_positions());
        for (index, group) in named.iter().enumerate() {
            let mut movement = || {
                let Some(own) = group.movement()? else { return Ok(None) };
                if !has_positions {
                    let fix = "leave out `add` and `mobility`";
                    return Err(Invalid::new("this world has no positions", fix).into());
                }
                let (nodes, spacing) = ((&roster, membership.names.count()), keys.spacing);
                own.group(nodes, &field, spacing.map(|spacing| spacing.0), end, files).map(Some)
            };
            groups.extend(movement().map_err(|error: LoadError| error.at(index).at("group"))?);
        }
        let (region, map) = (field.region, field.map.clone());
        let is_still = groups.is_empty()
            && matches!(base, Base::Given(_) | Base::Generated(_, Mobility::Static));
        refuse(&[("warmup", is_still && keys.warmup.is_some())], "unless a model moves some nodes")
            .map_err(|error| place(error.into()))?;
        let model = Model { field, base, groups, end: run_end, warmup };
        let source =
            model.into_fixed().map_or_else(Source::Random, |world| Source::Fixed(Arc::new(world)));
        Self { membership, region, map, origin, attributes, source }
            .with_links(&keys, files)
            .map_err(place)
    }

    /// Reads the map, whose size is the world's unless the `keys` give another.
    fn read_map(keys: &mut Keys, files: &Files) -> Result<Option<Arc<Map>>, LoadError> {
        if keys.map.is_empty() {
            return Ok(None);
        }
        refuse(&[("map", keys.file.is_some())], "with `file`, which says where the nodes are")?;
        ensure(keys.map.len() <= MAX_LAYERS, "map", &format!("at most {MAX_LAYERS} files"))?;
        let layers = keys.map.iter().map(|file| files.open_as("map", file));
        let layers = layers.collect::<Result<Vec<_>, _>>()?;
        let map = Map::read(&layers).map_err(|error| {
            layers.iter().find_map(|text| Format::misplaced(text, "streets")).unwrap_or(error)
        })?;
        if keys.radius.is_none() {
            keys.area
                .get_or_insert([map.size().x, map.size().y].map(|side| Metres(side.max(0.001))));
        }
        Ok(Some(Arc::new(map)))
    }

    /// The world with the nodes of its own `group` blocks counted in, and those blocks.
    fn start(
        keys: &Keys,
        map: Option<Arc<Map>>,
        range: f64,
        end: Time,
        files: &mut Files,
    ) -> Result<(Start, Vec<Group>), LoadError> {
        ensure(keys.group.len() <= MAX_GROUPS, "group", &format!("at most {MAX_GROUPS} blocks"))?;
        let mut start = match &keys.file {
            Some(file) => Self::from_file(file, keys, end, files)?,
            None => Self::from_model(keys, map, range, end, files)?,
        };
        let (count, roster) = (start.names.count(), start.names.roster(0));
        let agrees = keys.nodes.is_none_or(|nodes| nodes as usize == count);
        ensure(agrees, "nodes", &format!("{count}, which the other keys give, or be left out"))?;
        let spacing = keys.spacing.map(|spacing| spacing.0);
        let group = |(index, keys): (usize, &GroupKeys)| {
            let group = keys.group((&roster, count), &start.field, spacing, end, files);
            group.map_err(|error| error.at(index).at("group"))
        };
        let groups = keys.group.iter().enumerate().map(group).collect::<Result<_, _>>()?;
        let added = keys.group.iter().filter_map(|group| group.nodes).fold(0, u32::saturating_add);
        let fits = count + added as usize <= MAX_NODES as usize;
        ensure(fits, "group", &format!("small enough to give at most {MAX_NODES} nodes"))?;
        start.names.extend(added);
        Ok((start, groups))
    }

    fn with_links(self, keys: &Keys, files: &mut Files) -> Result<Self, LoadError> {
        let Some(links) = &keys.links else { return Ok(self) };
        let is_still = self.fixed().is_some_and(World::is_static);
        ensure(is_still, "links", "left out unless the nodes are a fixed list or grid")?;
        let text = files.open_as("links", links)?;
        let table = csv_links::read(&text, Some(self.names()), keys.one_way, &mut files.warnings)
            .map_err(|error| Format::misplaced(&text, "links").unwrap_or(error))?;
        Ok(Self { source: Source::Fixed(Arc::new(self.world(0).with_links(table.links))), ..self })
    }

    fn from_file(
        file: &Path,
        keys: &Keys,
        end: Time,
        files: &mut Files,
    ) -> Result<Start, LoadError> {
        let clashes = [
            ("placement", keys.placement.is_some()),
            ("grid", keys.grid.is_some()),
            ("spacing", keys.spacing.is_some()),
            ("degree", keys.degree.is_some()),
            ("voids", !keys.voids.is_empty()),
            ("mobility", keys.mobility.is_some()),
        ];
        refuse(&clashes, "with `file`, which says where the nodes are")?;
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
        Ok(Start { names, field, base: Base::Given(world), origin, attributes })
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

    fn from_model(
        keys: &Keys,
        map: Option<Arc<Map>>,
        range: f64,
        end: Time,
        files: &mut Files,
    ) -> Result<Start, LoadError> {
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
        Ok(Start {
            names,
            field,
            base: Base::Generated(placement, mobility),
            origin: Time::ZERO,
            attributes: Vec::new(),
        })
    }

    /// The user's ids for the nodes, which are the same for every seed.
    pub fn names(&self) -> &IdMap {
        &self.membership.names
    }

    /// The nodes and the named groups in the run with this seed.
    pub fn roster(&self, seed: u64) -> Roster {
        self.membership.roster(seed)
    }

    /// The region that the nodes are in.
    pub fn region(&self) -> Region {
        self.region
    }

    /// Its streets, if it has any.
    pub fn map(&self) -> Option<&Map> {
        self.map.as_deref()
    }

    /// By node, what a node list or a trace with names says of each. Other worlds have none.
    pub fn attributes(&self) -> &[NodeAttributes] {
        &self.attributes
    }

    /// The world, if it is the same for every seed.
    pub fn fixed(&self) -> Option<&World> {
        if let Source::Fixed(world) = &self.source { Some(world) } else { None }
    }

    /// Whether its nodes have positions.
    pub fn has_positions(&self) -> bool {
        self.fixed().is_none_or(World::has_positions)
    }

    /// Whether a table of links says who hears whom.
    pub fn is_measured(&self) -> bool {
        self.fixed().is_some_and(|world| !world.measured().is_empty())
    }

    /// Whether such a table or a list of contacts does.
    pub fn is_traced(&self) -> bool {
        matches!(&self.source, Source::Fixed(world) if world.trace().is_some())
    }

    /// What was taken off every time in the world's file, so that the run starts at zero.
    pub fn origin(&self) -> Time {
        self.origin
    }

    /// Whether every seed has the same world.
    pub fn is_fixed(&self) -> bool {
        matches!(self.source, Source::Fixed(_))
    }

    /// The world of the run with this seed.
    pub fn world(&self, seed: u64) -> Arc<World> {
        match &self.source {
            Source::Fixed(world) => Arc::clone(world),
            Source::Random(model) => Arc::new(model.generate(seed, || self.roster(seed))),
        }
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
