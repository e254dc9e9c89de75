//! One run's events, as JSON Lines.

use std::io::{self, Write};

use hopsim_base::params::Invalid;
use hopsim_base::{Id, NodeId, Time};
use hopsim_sim::{Event, Observer, WorldCache};
use hopsim_world::{IdMap, InputError};
use serde::Serialize;

use crate::plan::Point;
use crate::{Error, Scenario};

/// Which events to write. An empty list lets all through.
#[derive(Default)]
pub struct EventFilter {
    /// The protocol's label, if not the first.
    pub protocol: Option<String>,
    /// Ids of nodes, as the user writes them.
    pub nodes: Vec<String>,
    /// Numbers of messages.
    pub messages: Vec<u64>,
}

struct Log<'a> {
    ids: &'a IdMap,
    point: &'a Point,
    nodes: Vec<NodeId>,
    messages: &'a [u64],
    out: &'a mut (dyn Write + Send),
    /// The line in the making.
    line: Vec<u8>,
    /// After a failure nothing more is written.
    state: io::Result<()>,
}

/// Writes the events of one protocol at the scenario's first seed.
pub fn write_events(
    scenario: &Scenario,
    filter: &EventFilter,
    out: &mut (dyn Write + Send),
) -> Result<(), Error> {
    if let Some(axis) = scenario.plan.axes.first() {
        let fix = format!("choose one point, as in --set {axis}=VALUE");
        return Err(InputError::new(
            "hopsim events",
            "the log is of one run, and the scenario has a sweep",
            fix,
        )
        .into());
    }
    let (setup, point, seed) = (&scenario.setups[0], &scenario.plan.points[0], scenario.plan.seed);
    let (ids, label) = (setup.world.names(), filter.protocol.as_ref().unwrap_or(&point.labels[0]));
    let protocol = point.labels.iter().position(|known| known == label).ok_or_else(|| {
        let invalid = Invalid::unknown(
            "label",
            label,
            &Vec::from_iter(point.labels.iter().map(String::as_str)),
        );
        InputError::new("--protocol", invalid.to_string(), invalid.fix())
    })?;
    let node = |id: &String| {
        ids.find_id(&Id::parse(id)).map_err(|(cause, fix)| InputError::new("--node", cause, fix))
    };
    let nodes = filter.nodes.iter().map(node).collect::<Result<_, _>>()?;
    let mut log =
        Log { ids, point, nodes, messages: &filter.messages, out, line: Vec::new(), state: Ok(()) };
    setup.run(&WorldCache::new(setup.world.world(seed)), protocol, seed, &mut [&mut log], &|_| {});
    Ok(log.state?)
}

impl Observer for Log<'_> {
    fn event(&mut self, now: Time, node: NodeId, message: Option<u64>, event: Event) {
        let is_wanted = (self.nodes.is_empty() || self.nodes.contains(&node))
            && (self.messages.is_empty()
                || message.is_some_and(|number| self.messages.contains(&number)));
        if !is_wanted || self.state.is_err() {
            return;
        }
        self.line.clear();
        self.describe(now, node, message, event);
        self.line.extend(b"}\n");
        self.state = self.out.write_all(&self.line);
    }
}

impl Log<'_> {
    fn describe(&mut self, now: Time, node: NodeId, message: Option<u64>, event: Event) {
        let (point, ids) = (self.point, self.ids);
        let id = |node| point.written_id(ids.of(node));
        let line = self.field("time_s", now.as_secs_f64()).field("node", id(node));
        line.field("event", name(event)).field("message", message);
        match event {
            Event::Created { to, size, .. } => line.field("to", to.map(id)).field("size", size),
            Event::Sent { to, kind, bytes } => {
                line.field("to", to.map(id)).field("kind", kind).field("bytes", bytes)
            }
            Event::Received(from, kind) => line.field("from", id(from)).field("kind", kind),
            Event::Returned(to, why) => line.field("to", id(to)).field("reason", why),
            Event::Delivered(hops) => line.field("hops", hops),
            Event::Dropped(why) => line.field("reason", why.name()),
            Event::Stored(_) | Event::Power(_) => line,
            Event::Misbehaves(kind) => line.field("kind", kind),
            Event::Role(role, serves) => line.field("role", role).field("serves", serves),
            Event::Link(neighbour, state) => {
                line.field("neighbour", id(neighbour)).field("state", state)
            }
        };
    }

    fn field(&mut self, key: &str, value: impl Serialize) -> &mut Self {
        self.line.push(if self.line.is_empty() { b'{' } else { b',' });
        for part in ["\"", key, "\":"] {
            self.line.extend_from_slice(part.as_bytes());
        }
        serde_json::to_writer(&mut self.line, &value).expect("a plain value, written to memory");
        self
    }
}

fn name(event: Event) -> &'static str {
    match event {
        Event::Created { .. } => "created",
        Event::Sent { .. } => "sent",
        Event::Received(..) => "received",
        Event::Returned(..) => "returned",
        Event::Delivered(_) => "delivered",
        Event::Dropped(_) => "dropped",
        Event::Stored(true) => "stored",
        Event::Stored(false) => "removed",
        Event::Role(..) => "role",
        Event::Link(..) => "link",
        Event::Power(true) => "on",
        Event::Power(false) => "off",
        Event::Misbehaves(_) => "behaviour",
    }
}
