//! An `[[outage]]` block: some nodes that are off for a time, once or again and again.

use hopsim_base::params::{Invalid, ensure, read, schema};
use hopsim_base::units::Between;
use hopsim_base::{NodeId, Nodes, Rng, Roster, Time};
use schemars::{JsonSchema, Schema};
use serde::Deserialize;
use toml::Value;

/// The most outages that one block may be expected to make in a run.
const MAX_SPANS: f64 = 5e6;

/// Nodes that are off for a time.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Keys {
    /// Ids, a range such as "2..8", a group's name, or a number to choose at random.
    nodes: Nodes,
    /// When they go off, or a range to draw that from for each. Default: at the start.
    from: Option<Between<Time>>,
    /// When they come back, or a range to draw that from for each. Default: never.
    to: Option<Between<Time>>,
    /// For churn between `from` and `to`: the mean time for which a node stays on.
    mean_up: Option<Time>,
    /// For churn: the mean time for which it stays off.
    mean_down: Option<Time>,
}

#[derive(Debug)]
pub(super) struct Outage {
    nodes: Vec<NodeId>,
    from: Between<Time>,
    to: Between<Time>,
    /// The mean times on and off.
    churn: Option<[Time; 2]>,
}

impl Outage {
    pub(super) fn schema() -> Schema {
        schema::of::<Keys>()
    }

    /// A random choice of nodes avoids the `taken`.
    pub(super) fn read(
        block: &Value,
        roster: &Roster,
        taken: &[NodeId],
        end: Time,
    ) -> Result<Self, Invalid> {
        let Keys { nodes, from, to, mean_up, mean_down } = read(block)?;
        let mut nodes =
            roster.find_outside(&nodes, "outage", taken).map_err(|error| error.at("nodes"))?;
        nodes.sort_unstable();
        nodes.dedup();
        let (from, to) = (from.unwrap_or_default(), to.unwrap_or(Between::exactly(Time::NEVER)));
        if to.low <= from.high {
            let cause = format!(
                "the outage ends at {}, and may not have started until {}",
                to.low, from.high
            );
            let cause = if from.low == from.high {
                format!("the outage ends at {}, but starts at {}", to.low, from.low)
            } else {
                cause
            };
            return Err(
                Invalid::new(cause, "make `to` later than `from`, or leave it out").at("to")
            );
        }
        let churn = match (mean_up, mean_down) {
            (None, None) => None,
            (Some(up), Some(down)) => Some([up, down]),
            (up, _) => {
                let cause = "churn needs both `mean_up` and `mean_down`";
                let key = if up.is_some() { "mean_up" } else { "mean_down" };
                return Err(Invalid::new(cause, "add the other").at(key));
            }
        };
        if let Some([up, down]) = churn {
            ensure(up > Time::ZERO, "mean_up", "above 0")?;
            ensure(down > Time::ZERO, "mean_down", "above 0")?;
            let cycles = (end.min(to.high) - from.low).as_secs_f64() / (up + down).as_secs_f64();
            let rule = format!("long enough to give at most {MAX_SPANS} outages in a run");
            ensure(cycles * nodes.len() as f64 <= MAX_SPANS, "mean_up", &rule)?;
        }
        Ok(Self { nodes, from, to, churn })
    }

    pub(super) fn nodes(&self) -> &[NodeId] {
        &self.nodes
    }

    pub(super) fn earliest(&self) -> Time {
        self.from.low
    }

    /// Adds to `spans` when one node is off, as far as that starts before `end`.
    pub(super) fn draw(&self, rng: &mut Rng, end: Time, spans: &mut Vec<[Time; 2]>) {
        let (mut now, to) = (self.from.draw(rng), self.to.draw(rng));
        let Some([up, down]) = self.churn else { return spans.push([now, to]) };
        let mut exponential = |mean: Time| mean.scaled(-libm::log(1.0 - rng.unit()));
        while let start = now + exponential(up)
            && start < to.min(end)
        {
            now = start + exponential(down);
            spans.push([start, now.min(to)]);
        }
    }
}
