//! An undefined figure is `null`. Each run has one line, so that it can be written and forgotten.

use std::io::{self, Write};

use hopsim_proto::{MissReason, Role};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::plan::Point;
use crate::results::{AtTime, InPeriod};
use crate::{AtDistance, Estimate, Results, RunResult, WithinDelay};

/// `schema` is raised only if a field has to change its meaning. New fields leave it as it is.
const START: &str = "{\n\"schema\": 1,\n\"runs\": [";

#[derive(Serialize)]
struct Run<'a> {
    protocol: &'a str,
    seed: u64,
    params: Named<'a, &'a Value>,
    metrics: Named<'a, hopsim_sim::MetricValue>,
    losses: Named<'a, u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    missed: Option<Vec<Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    missed_because: Option<Vec<Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nodes: Option<Vec<Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    flows: Option<Vec<Value>>,
}

#[derive(Serialize)]
struct Summary<'a> {
    protocol: &'a str,
    params: Named<'a, &'a Value>,
    metrics: Named<'a, Estimate>,
    losses: Named<'a, Estimate>,
    /// `null` for the first protocol, which the others are compared with.
    difference: Option<Named<'a, Estimate>>,
    delay_distribution: Vec<WithinDelay>,
    #[serde(flatten)]
    broadcasts: Option<Broadcasts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    core_size_over_time: Option<Vec<AtTime>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    core_nodes: Option<Vec<Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    flooders: Option<Vec<Value>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    airtime_by_node: Vec<Value>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    channel_use_by_node: Vec<Value>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    over_time: Vec<InPeriod>,
}

#[derive(Serialize)]
struct Broadcasts {
    reach_histogram: [u64; 10],
    reach_by_distance: Vec<AtDistance>,
    missed_because: Vec<Value>,
}

struct Named<'a, T>(Vec<(&'a str, T)>);

impl<T: Serialize> Serialize for Named<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

/// The rows of one of a run's tables, with ids as the user writes them.
pub(super) fn named_rows(
    run: &RunResult,
    rows: &Option<Vec<impl Serialize>>,
) -> Option<Vec<Value>> {
    let named = |row| {
        let mut row = json!(row);
        let point = &run.plan.points[run.id.point];
        for (key, name) in
            [("id", "name"), ("source", "source_name"), ("destination", "destination_name")]
        {
            if let Some(id) = row[key].as_u64() {
                (row[key], row[name]) = (point.written_id(id), json!(point.names.get(&id)));
            }
        }
        row
    };
    Some(rows.as_ref()?.iter().map(named).collect())
}

/// Adds to `object`, under each key, the name of that node if it has one.
fn with_names(point: &Point, mut object: Value, nodes: &[(&str, Option<u64>)]) -> Value {
    for (key, id) in nodes {
        if let Some(name) = id.and_then(|id| point.other_name(id)) {
            object[key] = name.into();
        }
    }
    object
}

fn causes(point: &Point, causes: &[(u64, Option<u64>, MissReason, u64)]) -> Vec<Value> {
    let cause = |&(node, neighbour, why, count): &(u64, Option<u64>, MissReason, u64)| {
        let (id, other) = (point.written_id(node), neighbour.map(|id| point.written_id(id)));
        let cause = json!({ "node": id, "neighbour": other, "reason": why, "broadcasts": count });
        with_names(point, cause, &[("node_name", Some(node)), ("neighbour_name", neighbour)])
    };
    causes.iter().map(cause).collect()
}

pub(super) fn write_run(run: &RunResult, is_first: bool, mut out: impl Write) -> io::Result<()> {
    let (plan, record) = (&run.plan, &run.record);
    let name = |&id: &u64| plan.points[run.id.point].written_id(id);
    let run = Run {
        protocol: run.protocol(),
        seed: run.seed(),
        params: Named(plan.params(run.id.point).collect()),
        metrics: Named(
            plan.metric_names().zip((0..).map(|place| record.figure(plan, place))).collect(),
        ),
        losses: Named(record.named_losses().collect()),
        missed: record.coverage.as_ref().map(|coverage| coverage.missed.iter().map(name).collect()),
        missed_because: record
            .coverage
            .as_ref()
            .map(|coverage| causes(&plan.points[run.id.point], &coverage.causes)),
        nodes: named_rows(run, &record.nodes),
        flows: named_rows(run, &record.flows),
    };
    writeln!(out, "{}", if is_first { START } else { "," })?;
    Ok(serde_json::to_writer(out, &run)?)
}

pub(super) fn write_rest(
    results: &Results,
    has_no_runs: bool,
    mut out: impl Write,
) -> io::Result<()> {
    let each_metric = |of: &dyn Fn(&str) -> Estimate| {
        Named(results.metric_names().map(|name| (name, of(name))).collect())
    };
    let losses = results.losses();
    let summaries = results.summaries().into_iter().map(|summary| {
        let share = |(id, share)| {
            with_names(
                summary.sweep_point(),
                json!({ "id": summary.sweep_point().written_id(id), "share": share }),
                &[("name", Some(id))],
            )
        };
        let shares =
            |role| summary.shares(role).map(|shares| shares.into_iter().map(share).collect());
        Summary {
            protocol: summary.protocol(),
            params: Named(results.plan.params(summary.point).collect()),
            metrics: each_metric(&|name| summary.metric(name)),
            losses: Named(losses.iter().map(|&why| (why.name, summary.lost_to(why))).collect()),
            difference: (summary.index > 0).then(|| each_metric(&|name| summary.difference(name))),
            delay_distribution: summary.delay_distribution(),
            broadcasts: (summary.metric("broadcasts").mean > Some(0.0)).then(|| Broadcasts {
                reach_histogram: summary.reach_histogram(),
                reach_by_distance: summary.reach_by_distance(),
                missed_because: causes(summary.sweep_point(), &summary.causes()),
            }),
            core_size_over_time: summary.over_time(Role::Core),
            core_nodes: shares(Role::Core),
            flooders: shares(Role::Flooder),
            airtime_by_node: summary.airtime().into_iter().map(share).collect(),
            channel_use_by_node: summary.channel_use().into_iter().map(share).collect(),
            over_time: summary.periods(),
        }
    });
    write!(out, "{}\n],\n\"summary\": ", if has_no_runs { START } else { "" })?;
    serde_json::Serializer::pretty(&mut out).collect_seq(summaries)?;
    if !results.missing.is_empty() {
        write!(out, ",\n\"missing\": {}", json!(results.missing()))?;
    }
    writeln!(out, "\n}}")
}
