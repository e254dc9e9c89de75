//! Puts what the search has found into an operator's words.

use std::collections::BTreeMap;

use hopsim_base::NodeId;
use hopsim_proto::MeshNode;
use serde_json::{Value, json};

use super::change::{Change, Workshop};
use super::goal::{Samples, level, rise};
use super::result::{Action, AdvisedChange, Finding, RunnerUp, WeakPoint, signed};
use crate::Estimate;
use crate::plan::plain;
use crate::tune::figures::figure;

const RUNNERS_UP: usize = 2;

pub(super) struct Words<'a> {
    pub(super) workshop: &'a Workshop<'a>,
    /// How each node is set today.
    pub(super) today: &'a [MeshNode],
    pub(super) metrics: &'a [String],
}

impl Words<'_> {
    pub(super) fn levels(&self, samples: &Samples) -> BTreeMap<String, Estimate> {
        self.by_metric(|metric| level(samples, metric))
    }

    fn by_metric(&self, estimate: impl Fn(usize) -> Estimate) -> BTreeMap<String, Estimate> {
        self.metrics
            .iter()
            .enumerate()
            .map(|(metric, name)| (name.clone(), estimate(metric)))
            .collect()
    }

    /// A node's id, its name, and both for people.
    fn node(&self, node: NodeId) -> (Value, Option<String>, String) {
        let scenario = self.workshop.scenario;
        let (point, number) = (&scenario.plan.points[0], scenario.setups[0].world.names().of(node));
        let (id, name) = (point.written_id(number), point.other_name(number).map(str::to_owned));
        let label = match &name {
            Some(name) => format!("\"{name}\" ({})", plain(&id)),
            None => format!("node {}", plain(&id)),
        };
        (id, name, label)
    }

    fn action(&self, change: &Change) -> Action {
        let firmware = self.workshop.firmware;
        let action = |kind, key: &str, value, text, command| Action {
            kind,
            node: None,
            name: None,
            key: key.to_owned(),
            value,
            site: None,
            text,
            command,
        };
        match change {
            &Change::Role(node, role) => {
                let (id, name, label) = self.node(node);
                let [old, new] =
                    [self.today[node.index()].role, role].map(|role| firmware.role_name(role));
                let text = format!("Change {label} from {old} to {new}");
                Action {
                    node: Some(id),
                    name,
                    ..action("role", "role", json!(role), text, firmware.role_command(role))
                }
            }
            &Change::HopLimit(node, limit) => {
                let (id, name, label) = self.node(node);
                let (text, command) = (
                    format!("Set the hop limit of {label} to {limit}"),
                    firmware.command("hop_limit", &limit.to_string()),
                );
                Action {
                    node: Some(id),
                    name,
                    ..action("node-setting", "hop_limit", json!(limit), text, command)
                }
            }
            Change::Key(key, value) => {
                let (value, shown) = (json!(value), plain(&json!(value)));
                let text = match key.as_str() {
                    "link.preset" => format!("Move every node to the preset {shown}"),
                    "hop_limit" => format!("Set the hop limit of every node to {shown}"),
                    _ => format!("Set `{key}` to {shown} on every node"),
                };
                action("mesh-setting", key, value, text, firmware.command(key, &shown))
            }
            &Change::Site(site, role) => {
                let site = &self.workshop.sites[site];
                let text = format!("Put a new {} at \"{}\"", firmware.role_name(role), site.name);
                let action = action("site", "role", json!(role), text, firmware.role_command(role));
                Action { name: Some(site.name.clone()), site: Some(site.block.clone()), ..action }
            }
        }
    }

    pub(super) fn advised(&self, finding: &Finding) -> AdvisedChange {
        let Finding { change, metric, first_seed, before, after, runners_up } = finding;
        let (action, name) = (self.action(change), &self.metrics[*metric]);
        let mean = |samples, metric| figure(Estimate { ci95: None, ..level(samples, metric) });
        let others = self.metrics.iter().enumerate().filter(|it| it.0 != *metric);
        let others = Vec::from_iter(
            others.map(|(other, name)| format!("{name} {}", signed(rise(before, after, other)))),
        );
        let sentence = format!(
            "{}: {name} goes from {} to {}, by {} ({}){}.",
            action.text,
            mean(before, *metric),
            mean(after, *metric),
            signed(rise(before, after, *metric)),
            others.join(", "),
            action
                .command
                .as_ref()
                .map(|command| format!("; the setting is `{command}`"))
                .unwrap_or_default(),
        );
        let distinct = runners_up.iter().enumerate().filter(|(place, (change, _))| {
            !runners_up[..*place].iter().any(|earlier| earlier.0.excludes(change))
        });
        let runner_up = |(_, (change, rise)): (usize, &(Change, Estimate))| RunnerUp {
            action: self.action(change),
            difference: *rise,
        };
        AdvisedChange {
            action,
            sentence,
            metric: name.clone(),
            first_seed: *first_seed,
            before: self.levels(before),
            after: self.levels(after),
            difference: self.by_metric(|metric| rise(before, after, metric)),
            runners_up: distinct.take(RUNNERS_UP).map(runner_up).collect(),
        }
    }

    pub(super) fn weak_point(&self, (node, cuts_off): (NodeId, f64)) -> WeakPoint {
        let (node, name, label) = self.node(node);
        WeakPoint { node, name, label, cuts_off }
    }
}
