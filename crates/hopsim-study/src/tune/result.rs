//! What a search has found, for people and for programs.

use std::collections::BTreeMap;
use std::io::{self, Write};

use hopsim_base::NodeId;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::checks::has_identities;
use super::evaluator::{Evaluator, TargetStatus};
use super::figures::{figure, short};
use super::mesh::Mesh;
use super::variants::is_scenario_key;
use super::{Confirmation, Target};
use crate::Estimate;
use crate::output::grid;
use crate::plan::plain;
use crate::record::Record;

const FRONTIER_ROWS: usize = 15;
const NAMED_NODES: usize = 20;

/// The result of `hopsim tune`.
#[derive(Serialize)]
pub struct TuneResult {
    schema: u32,
    targets: Vec<Target>,
    minimize: String,
    /// Whether `best` met every target on fresh seeds.
    met: bool,
    best: Setup,
    /// The scenario's first protocol as it stands, on the same seeds.
    current: Setup,
    /// Those that won the search, and then missed on fresh seeds.
    rejected: Vec<Setup>,
    /// On the search's seeds, the cheapest first.
    frontier: Vec<Setup>,
    /// The nodes that have no path to the largest part of the mesh.
    cut_off: Vec<Value>,
    /// The nodes that missed a broadcast in every run of `best`.
    always_missed: Vec<Value>,
    candidates: usize,
    runs: u64,
    fragment: String,
    #[serde(skip)]
    metrics: Vec<String>,
    #[serde(skip)]
    nodes: usize,
}

#[derive(Serialize)]
struct Setup {
    protocol: String,
    params: Map<String, Value>,
    first_seed: u64,
    runs: usize,
    metrics: BTreeMap<String, Estimate>,
}

/// The Pareto frontier: the candidates that no other beats on both the first target and the cost.
fn frontier(evaluator: &Evaluator<'_>) -> Vec<usize> {
    let target = &evaluator.targets[0];
    let point = |index| {
        Some((
            evaluator.mean(index, evaluator.cost)?,
            target.margin(evaluator.mean(index, &target.metric)?),
            index,
        ))
    };
    let mut points = Vec::from_iter((0..evaluator.candidates.len()).filter_map(point));
    points.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
    let mut best = f64::NEG_INFINITY;
    points.retain(|&(_, margin, _)| {
        let is_better = margin > best;
        best = best.max(margin);
        is_better
    });
    points.into_iter().map(|point| point.2).collect()
}

impl TuneResult {
    pub(super) fn new(evaluator: &Evaluator<'_>, confirmations: &[Confirmation]) -> Self {
        let (plan, world) = (&evaluator.scenario.plan, &evaluator.scenario.setups[0].world);
        let (last, earlier) =
            confirmations.split_last().expect("the scenario's own protocols are candidates");
        let mut metrics = Vec::new();
        let airtime = (!last.records[0].airtime.is_empty()).then_some("airtime_s");
        for name in evaluator
            .targets
            .iter()
            .map(|target| target.metric.as_str())
            .chain([evaluator.cost])
            .chain(airtime)
        {
            metrics.extend((!metrics.iter().any(|known| known == name)).then(|| name.to_owned()));
        }
        let setup = |candidate: usize, first_seed, records: &[Record]| Setup {
            protocol: plan.points[0].labels[evaluator.candidates[candidate].protocol].clone(),
            params: evaluator.candidates[candidate]
                .changes
                .iter()
                .map(|(key, value)| (key.clone(), json!(value)))
                .collect(),
            first_seed,
            runs: records.len(),
            metrics: metrics
                .iter()
                .map(|name| (name.clone(), evaluator.estimate(records, name)))
                .collect(),
        };
        let confirmed = |confirmation: &Confirmation| {
            setup(confirmation.candidate, confirmation.first_seed, &confirmation.records)
        };
        let name = |id| plan.points[0].written_id(id);
        let is_lasting =
            world.is_measured() || has_identities(world) && world.world(plan.seed).is_static();
        let cut_off = if is_lasting && !last.is_met {
            Mesh::of(&evaluator.scenario.setups[0], plan.seed).cut_off()
        } else {
            Vec::new()
        };
        let missed = |record: &Record| {
            record.coverage.as_ref().map_or_else(Vec::new, |coverage| coverage.missed.clone())
        };
        let mut always_missed = missed(&last.records[0]);
        last.records
            .iter()
            .map(missed)
            .for_each(|missed| always_missed.retain(|id| missed.binary_search(id).is_ok()));
        let keys = evaluator.candidates[last.candidate].block.as_table().into_iter().flatten();
        let changes = evaluator.candidates[last.candidate].changes.iter();
        let link_lines = String::from_iter(
            changes
                .filter(|change| is_scenario_key(&change.0))
                .map(|(key, value)| format!("# In [link]: {} = {value}\n", &key["link.".len()..])),
        );
        Self {
            schema: 1,
            targets: last.targets.clone(),
            minimize: evaluator.cost.to_owned(),
            met: last.is_met,
            best: confirmed(last),
            current: setup(0, last.first_seed, &last.baseline),
            rejected: earlier
                .iter()
                .filter(|earlier| evaluator.status(earlier.candidate) == TargetStatus::Meets)
                .map(confirmed)
                .collect(),
            frontier: frontier(evaluator)
                .into_iter()
                .map(|index| setup(index, plan.seed, &evaluator.candidates[index].records))
                .collect(),
            cut_off: cut_off
                .into_iter()
                .map(|node| name(world.names().of(NodeId(node as u32))))
                .collect(),
            always_missed: always_missed.into_iter().map(name).collect(),
            candidates: evaluator
                .candidates
                .iter()
                .filter(|candidate| !candidate.records.is_empty())
                .count(),
            runs: evaluator.runs,
            fragment: keys.fold(link_lines + "[[protocol]]\n", |text, (key, value)| {
                format!("{text}{key} = {value}\n")
            }),
            nodes: plan.points[0].nodes,
            metrics,
        }
    }

    fn table<'a>(
        &self,
        title: &str,
        setups: impl IntoIterator<Item = (&'a str, &'a Setup)>,
    ) -> String {
        let heading = [title.to_owned()]
            .into_iter()
            .chain(self.metrics.iter().cloned())
            .chain(["runs".to_owned()])
            .collect();
        let row = |(note, setup): (&str, &Setup)| {
            let param = |(key, value): (&String, &Value)| match value.as_array() {
                Some(ids) if key.ends_with("mute") => {
                    format!(", {} of {} relay", self.nodes - ids.len(), self.nodes)
                }
                Some(ids) if key.ends_with("routers") => format!(", {} routers", ids.len()),
                _ => format!(", {key} = {}", plain(value)),
            };
            let name = format!(
                "{note}{}{}",
                setup.protocol,
                String::from_iter(setup.params.iter().map(param))
            );
            [name]
                .into_iter()
                .chain(self.metrics.iter().map(|name| figure(setup.metrics[name])))
                .chain([setup.runs.to_string()])
                .collect()
        };
        grid([heading].into_iter().chain(setups.into_iter().map(row)), 1)
    }

    /// Writes it for people.
    pub fn write(&self, mut out: impl Write) -> io::Result<()> {
        let target = |target: &Target| {
            format!(
                "{} {} {}",
                target.metric,
                if target.is_least { "≥" } else { "≤" },
                short(target.bound.unwrap_or(f64::NAN))
            )
        };
        let targets = Vec::from_iter(self.targets.iter().map(target)).join(" and ");
        writeln!(
            out,
            "Looked for the least {} with {targets}: {} candidates, {} runs.\n",
            self.minimize, self.candidates, self.runs
        )?;
        let last = self.frontier.len().saturating_sub(1);
        let shown = (0..self.frontier.len().min(FRONTIER_ROWS))
            .map(|row| if last < FRONTIER_ROWS { row } else { row * last / (FRONTIER_ROWS - 1) });
        writeln!(
            out,
            "{}\n",
            self.table("Trade-off frontier", shown.map(|index| ("", &self.frontier[index])))
        )?;
        let rejected = self.rejected.iter().map(|setup| ("missed: ", setup));
        let rows = rejected.chain([
            (if self.met { "winner: " } else { "best found: " }, &self.best),
            ("now: ", &self.current),
        ]);
        writeln!(out, "{}\n", self.table("On fresh seeds", rows))?;
        if self.met {
            self.write_gain(&mut out)?
        } else {
            self.write_failure(&mut out)?
        }
        write!(out, "\n{}", self.fragment)
    }

    fn write_gain(&self, mut out: impl Write) -> io::Result<()> {
        let is_near = |target: &Target| {
            let Estimate { mean, ci95, .. } = self.best.metrics[&target.metric];
            mean.map(|mean| target.margin(mean)) < ci95
        };
        let doubt = if self.targets.iter().any(is_near) {
            ", though its interval still takes in the bound"
        } else {
            ""
        };
        writeln!(out, "The winner meets the target on seeds that the search never saw{doubt}.")?;
        for name in self
            .metrics
            .iter()
            .filter(|name| self.targets.iter().all(|target| target.metric != **name))
        {
            if let Some((best, now)) = self.best.metrics[name]
                .mean
                .zip(self.current.metrics[name].mean)
                .filter(|(_, now)| *now > 0.0)
            {
                writeln!(
                    out,
                    "It takes {:.0}% {} `{name}` than now.",
                    (best / now - 1.0).abs() * 100.0,
                    if best <= now { "less" } else { "more" }
                )?;
            }
        }
        Ok(())
    }

    fn write_failure(&self, mut out: impl Write) -> io::Result<()> {
        writeln!(
            out,
            "The target was not reached: no candidate meets it. The best that was found is below."
        )?;
        let others = Vec::from_iter(
            self.always_missed.iter().filter(|id| !self.cut_off.contains(id)).cloned(),
        );
        for (what, ids) in [
            ("Cut off from the rest of the mesh", &self.cut_off),
            ("Missed a broadcast in every run", &others),
        ] {
            let more = if ids.len() > NAMED_NODES {
                format!(" and {} more", ids.len() - NAMED_NODES)
            } else {
                String::new()
            };
            if !ids.is_empty() {
                writeln!(
                    out,
                    "{what}: {}{more}",
                    Vec::from_iter(ids.iter().take(NAMED_NODES).map(plain)).join(", ")
                )?;
            }
        }
        Ok(())
    }
}
