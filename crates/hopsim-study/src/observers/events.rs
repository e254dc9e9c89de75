//! One run's events, as JSON Lines.

use std::io::{self, Write};

use hopsim_base::params::Invalid;
use hopsim_base::{Id, NodeId, Time};
use hopsim_sim::{Event, Observer, WorldCache};
use hopsim_world::{IdMap, InputError};
use serde_json::{Value, json};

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
    out: &'a mut dyn Write,
    /// After a failure nothing more is written.
    state: io::Result<()>,
}

/// Writes the events of one protocol at the scenario's first seed.
pub fn write_events(
    scenario: &Scenario,
    filter: &EventFilter,
    out: &mut dyn Write,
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
    let mut log = Log { ids, point, nodes, messages: &filter.messages, out, state: Ok(()) };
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
        let id = |node| self.point.written_id(self.ids.of(node));
        let (name, details) = match event {
            Event::Created { to, size } => ("created", json!({ "to": to.map(id), "size": size })),
            Event::Sent { to, kind, bytes } => {
                ("sent", json!({ "to": to.map(id), "kind": kind, "bytes": bytes }))
            }
            Event::Received(from, kind) => ("received", json!({ "from": id(from), "kind": kind })),
            Event::Returned(to, why) => ("returned", json!({ "to": id(to), "reason": why })),
            Event::Delivered(hops) => ("delivered", json!({ "hops": hops })),
            Event::Dropped(why) => ("dropped", json!({ "reason": why })),
            Event::Stored(is_stored) => (if is_stored { "stored" } else { "removed" }, json!({})),
            Event::Role(role, serves) => ("role", json!({ "role": role, "serves": serves })),
            Event::Link(neighbour, state) => {
                ("link", json!({ "neighbour": id(neighbour), "state": state }))
            }
        };
        let mut line = json!({ "time_s": now.as_secs_f64(), "node": id(node), "event": name, "message": message });
        if let (Value::Object(line), Value::Object(details)) = (&mut line, details) {
            line.extend(details);
        }
        self.state = writeln!(self.out, "{line}");
    }
}
