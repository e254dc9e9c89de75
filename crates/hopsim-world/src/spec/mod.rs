//! A scenario's `[world]` section.

mod groups;
mod keys;
mod layout;

use std::path::Path;
use std::sync::Arc;

use hopsim_base::params::{Invalid, ensure, read, refuse, schema};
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
use crate::trace::{Contacts, Files, Format, LoadError, Trace, csv_links};
use crate::{IdMap, MAX_NODES, NodeAttributes, World};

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
        let keys: Keys = read(section).map_err(|error| place(error.into()))?;
        let (Start { names, field, base, origin, attributes }, mut groups) =
            Self::start(&keys, range, end, files).map_err(&place)?;
        let mut membership = Membership::new(names);
        let roster = groups::enrol(named, &mut membership).map_err(|error| error.at("group"))?;
        let has_positions = !matches!(&base, Base::Given(world) if !world.has_positions());
        for (index, group) in named.iter().enumerate() {
            let movement = || {
                let Some(own) = group.movement()? else { return Ok(None) };
                if !has_positions {
                    let fix = "leave out `add` and `mobility`";
                    return Err(Invalid::new("this world has no positions", fix));
                }
                let (nodes, spacing) = ((&roster, membership.names.count()), keys.spacing);
                own.group(nodes, &field, spacing.map(|spacing| spacing.0), end).map(Some)
            };
            groups.extend(movement().map_err(|error| error.at(index).at("group"))?);
        }
        let region = field.region;
        let model = Model { field, base, groups, end };
        let source =
            model.into_fixed().map_or_else(Source::Random, |world| Source::Fixed(Arc::new(world)));
        Self { membership, region, origin, attributes, source }
            .with_links(&keys, files)
            .map_err(place)
    }

    /// The world with the nodes of its own `group` blocks counted in, and those blocks.
    fn start(
        keys: &Keys,
        range: f64,
        end: Time,
        files: &mut Files,
    ) -> Result<(Start, Vec<Group>), LoadError> {
        ensure(keys.group.len() <= MAX_GROUPS, "group", &format!("at most {MAX_GROUPS} blocks"))?;
        let mut start = match &keys.file {
            Some(file) => Self::from_file(file, keys, files)?,
            None => Self::from_model(keys, range, end)?,
        };
        let (count, roster) = (start.names.count(), start.names.roster(0));
        let agrees = keys.nodes.is_none_or(|nodes| nodes as usize == count);
        ensure(agrees, "nodes", &format!("{count}, which the other keys give, or be left out"))?;
        let spacing = keys.spacing.map(|spacing| spacing.0);
        let group = |(index, keys): (usize, &GroupKeys)| {
            let group = keys.group((&roster, count), &start.field, spacing, end);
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
        let table = csv_links::read(&text, Some(self.names()), keys.one_way, &mut files.warnings)?;
        Ok(Self { source: Source::Fixed(Arc::new(self.world(0).with_links(table.links))), ..self })
    }

    fn from_file(file: &Path, keys: &Keys, files: &mut Files) -> Result<Start, LoadError> {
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
        let trace = match is_table {
            true => Trace::Links(csv_links::read(&text, None, keys.one_way, &mut files.warnings)?),
            false => Trace::read(&text, format, &mut files.warnings)?,
        };
        let mut attributes = Vec::new();
        let (names, world, origin) = match trace {
            Trace::Movement(movement) => (movement.names, movement.world, movement.origin),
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
                let cause = "this file holds traffic, not movement or contacts";
                return Err(text.error(cause, "name it under [[traffic]]").into());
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

    fn from_model(keys: &Keys, range: f64, end: Time) -> Result<Start, Invalid> {
        refuse(&[("format", keys.format.is_some())], "without `file`")?;
        let Layout { field, placement, names } = Layout::read(keys, range)?;
        let is_uniform = matches!(placement, Placement::Uniform { .. });
        let population = Population {
            count: placement.count(),
            is_uniform,
            spacing: keys.spacing.map(|spacing| spacing.0),
        };
        let mobility = Mobility::read(keys.mobility.as_ref(), &field, population, end)?;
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

    /// By node, what a node list says of each. Other worlds have none.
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
