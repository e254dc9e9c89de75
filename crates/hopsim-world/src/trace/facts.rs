//! What `hopsim inspect` says about a file.

use std::collections::BTreeSet;

use hopsim_base::{Id, MeshRole, NodeId, Time};
use serde::{Serialize, Serializer};

use super::contact_facts::ContactFacts;
use super::{
    Contacts, Format, LinkTable, ListOptions, Messages, Movement, NodeList, Ns2Flow, Ns2Source,
    Trace,
};
use crate::{IdMap, InputError, MeasuredLink, NodeAttributes, Text};

/// A description of a trace file.
#[derive(Debug, Serialize)]
pub struct Facts {
    schema: u32,
    format: Format,
    nodes: usize,
    first_id: Id,
    last_id: Id,
    /// The times of the first and the last event, once `origin_s` is taken off.
    start_s: f64,
    end_s: f64,
    origin_s: f64,
    #[serde(flatten)]
    details: Details,
    /// Which column or path each field of a node or a link was read from.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_map")]
    fields: Vec<(&'static str, String)>,
}

fn as_map<S: Serializer>(pairs: &[(&str, String)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(key, value)| (key, value)))
}

#[derive(Debug, Serialize)]
struct LinkFacts {
    links: usize,
    one_way_links: usize,
    min_snr: Option<f64>,
    max_snr: Option<f64>,
    mean_probability: Option<f64>,
}

impl LinkFacts {
    fn of(links: &[MeasuredLink]) -> Self {
        let links = Vec::from_iter(links.iter().filter(|link| link.chance > 0.0));
        let snrs = || links.iter().filter_map(|link| link.snr);
        let lacks =
            |[a, b]: [NodeId; 2]| links.binary_search_by_key(&[b, a], |link| link.ends).is_err();
        Self {
            links: links.len(),
            one_way_links: links.iter().filter(|link| lacks(link.ends)).count(),
            min_snr: snrs().reduce(f64::min),
            max_snr: snrs().reduce(f64::max),
            mean_probability: links
                .iter()
                .map(|link| link.chance / links.len() as f64)
                .reduce(|a, b| a + b),
        }
    }
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
enum Details {
    Movement {
        moves: usize,
        min_x: f64,
        max_x: f64,
        min_y: f64,
        max_y: f64,
        /// Over all nodes while they are present, from time zero to the last command.
        mean_speed: Option<f64>,
    },
    Traffic {
        flows: usize,
        min_size: u32,
        max_size: u32,
        /// With every flow on at once.
        offered_kbps: f64,
    },
    Contacts(ContactFacts),
    Nodes {
        width_m: f64,
        height_m: f64,
        is_projected: bool,
        routers: usize,
        muted: usize,
        /// Meshtastic's REPEATER and ROUTER_CLIENT, which are routers only in older firmware.
        repeaters: usize,
        left_out: usize,
        blurred: usize,
        preset: Option<String>,
        #[serde(flatten)]
        links: Option<LinkFacts>,
    },
    Links(LinkFacts),
    Messages {
        messages: usize,
        broadcasts: usize,
        min_size: u32,
        max_size: u32,
        total_bytes: u64,
    },
}

impl Facts {
    /// Reads `text` as `format` or else as the one detected, and adds to `warnings`.
    pub fn of(
        text: &Text,
        format: Option<Format>,
        warnings: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        Self::with(text, format, &ListOptions::default(), warnings)
    }

    /// The same, with the user's `options` for nodes and links.
    pub fn with(
        text: &Text,
        format: Option<Format>,
        options: &ListOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let (format, trace) = Trace::open_with(text, format, options, warnings)?;
        Ok(match trace {
            Trace::Movement(movement) => Self::of_movement(format, &movement),
            Trace::Contacts(contacts) => Self::of_contacts(format, &contacts),
            Trace::Nodes(list) => Self::of_nodes(format, &list),
            Trace::Links(table) => Self::of_links(format, &table),
            Trace::Flows(flows) => Self::of_traffic(format, &flows),
            Trace::Messages(messages) => Self::of_messages(format, &messages),
        })
    }

    /// The facts of a file that has nodes with these `names` and events at these `times`.
    fn new(
        format: Format,
        names: &IdMap,
        times: impl Iterator<Item = Time> + Clone,
        origin: Time,
        details: Details,
    ) -> Self {
        let times = times.filter(|time| *time != Time::NEVER);
        Self {
            schema: 1,
            format,
            nodes: names.count(),
            first_id: Id { number: names.of(NodeId(0)), text: None },
            last_id: Id { number: names.of(NodeId(names.count() as u32 - 1)), text: None },
            start_s: times.clone().min().unwrap_or_default().as_secs_f64(),
            end_s: times.max().unwrap_or_default().as_secs_f64(),
            origin_s: origin.as_secs_f64(),
            details,
            fields: Vec::new(),
        }
    }

    fn of_listed_nodes(
        format: Format,
        names: &IdMap,
        attributes: &[NodeAttributes],
        details: Details,
    ) -> Self {
        let (first_id, last_id) =
            (attributes[0].id.clone(), attributes[attributes.len() - 1].id.clone());
        Self {
            first_id,
            last_id,
            ..Self::new(format, names, std::iter::empty(), Time::ZERO, details)
        }
    }

    fn of_nodes(format: Format, list: &NodeList) -> Self {
        let size = list.world.area().size();
        let count = |role| list.attributes.iter().filter(|node| node.role == role).count();
        let details = Details::Nodes {
            width_m: size.x,
            height_m: size.y,
            is_projected: list.projection.is_some(),
            routers: count(MeshRole::Router) + count(MeshRole::LateRouter),
            muted: count(MeshRole::Mute),
            repeaters: count(MeshRole::Repeater),
            left_out: list.left_out.len(),
            blurred: list.cells.iter().filter(|cell| cell.y > 0.0).count(),
            preset: list.presets.first().map(|(name, _)| name.clone()),
            links: (!list.links.is_empty()).then(|| LinkFacts::of(&list.links)),
        };
        let facts = Self::of_listed_nodes(format, &list.names, &list.attributes, details);
        Self { fields: list.fields.clone(), ..facts }
    }

    fn of_links(
        format: Format,
        LinkTable { names, attributes, links, fields }: &LinkTable,
    ) -> Self {
        let details = Details::Links(LinkFacts::of(links));
        Self { fields: fields.clone(), ..Self::of_listed_nodes(format, names, attributes, details) }
    }

    fn of_contacts(format: Format, Contacts { names, list, origin }: &Contacts) -> Self {
        let times = list.iter().flat_map(|contact| [contact.start, contact.end]);
        Self::new(
            format,
            names,
            times,
            *origin,
            Details::Contacts(ContactFacts::of(list, names.count())),
        )
    }

    fn of_messages(format: Format, Messages { names, list, origin, named }: &Messages) -> Self {
        let sizes = || list.iter().map(|message| message.size);
        let details = Details::Messages {
            messages: list.len(),
            broadcasts: list.iter().filter(|message| message.destination.is_none()).count(),
            min_size: sizes().min().unwrap_or_default(),
            max_size: sizes().max().unwrap_or_default(),
            total_bytes: sizes().map(u64::from).sum(),
        };
        let facts = Self::new(format, names, list.iter().map(|it| it.time), *origin, details);
        let spelt = |id: Id| named.iter().find(|it| it.number == id.number).cloned().unwrap_or(id);
        Self { first_id: spelt(facts.first_id), last_id: spelt(facts.last_id), ..facts }
    }

    fn of_movement(
        format: Format,
        Movement { names, world, moves, last_command: end, origin, attributes, .. }: &Movement,
    ) -> Self {
        let travelled = |node| {
            let legs =
                world.path(node).windows(2).filter(|leg| leg[0].time < leg[1].time.min(*end));
            let reached = |to: crate::Waypoint| {
                if to.time > *end { world.position(node, *end) } else { to.at }
            };
            legs.map(|leg| leg[0].at.distance(reached(leg[1]))).sum::<f64>()
        };
        let absences = world.nodes().flat_map(|node| world.absences(node));
        let absent = absences.map(|&[from, to]| (to.min(*end) - from).as_secs_f64()).sum::<f64>();
        let node_seconds = world.count() as f64 * end.as_secs_f64() - absent;
        let area = world.area();
        let details = Details::Movement {
            moves: *moves,
            min_x: area.min.x,
            max_x: area.max.x,
            min_y: area.min.y,
            max_y: area.max.y,
            // An empty sum is −0, which adding 0 mends.
            mean_speed: (node_seconds > 0.0)
                .then(|| world.nodes().map(travelled).sum::<f64>() / node_seconds + 0.0),
        };
        let facts = Self::new(format, names, [Time::ZERO, *end].into_iter(), *origin, details);
        match attributes.first().zip(attributes.last()) {
            Some((first, last)) => {
                Self { first_id: first.id.clone(), last_id: last.id.clone(), ..facts }
            }
            None => facts,
        }
    }

    fn of_traffic(format: Format, flows: &[Ns2Flow]) -> Self {
        let ids: BTreeSet<_> =
            flows.iter().flat_map(|flow| [flow.source, flow.destination]).collect();
        let sizes = || flows.iter().map(|flow| flow.size);
        let kbps = |flow: &Ns2Flow| match flow.kind {
            Ns2Source::Cbr { interval, .. } => {
                f64::from(flow.size) * 8.0 / 1e3 / interval.as_secs_f64()
            }
            // TCP offers no fixed rate.
            Ns2Source::Ftp { .. } => 0.0,
        };
        let details = Details::Traffic {
            flows: flows.len(),
            min_size: sizes().min().unwrap_or_default(),
            max_size: sizes().max().unwrap_or_default(),
            offered_kbps: flows.iter().map(kbps).sum(),
        };
        let times = flows.iter().flat_map(|flow| [flow.start, flow.stop]);
        Self::new(format, &IdMap::Listed(Vec::from_iter(ids)), times, Time::ZERO, details)
    }
}
