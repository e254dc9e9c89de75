//! Which nodes had a role, such as being core, and when.

use hopsim_base::{NodeId, Time};
use hopsim_proto::Role;

use crate::outcome::{MetricValue, RoleUsage};

/// The number of instants at which the nodes with the role are counted.
const SAMPLES: u32 = 50;

/// A protocol has one role at most.
pub(super) struct Roles {
    end: Time,
    role: Role,
    first: Time,
    /// By node: since when it has had the role, and for how long before that.
    nodes: Vec<(Option<Time>, Time)>,
    holders: u32,
    counts: Vec<u32>,
}

impl Roles {
    pub(super) fn new(role: Role, nodes: usize, first: Time, end: Time) -> Self {
        Self {
            end,
            role,
            first,
            nodes: vec![(None, Time::ZERO); nodes],
            holders: 0,
            counts: Vec::new(),
        }
    }

    pub(super) fn serve(&mut self, now: Time, node: NodeId, serves: bool) {
        while self.counts.len() < SAMPLES as usize
            && self.end.scaled((self.counts.len() + 1) as f64 / f64::from(SAMPLES)) <= now
        {
            self.counts.push(self.holders);
        }
        let (since, total) = &mut self.nodes[node.index()];
        if let Some(since) = std::mem::replace(since, serves.then_some(now)) {
            *total += now - since;
            self.holders -= 1;
        }
        self.holders += u32::from(serves);
    }

    pub(super) fn role_of(&self, node: NodeId) -> Option<Role> {
        self.nodes[node.index()].0.map(|_| self.role)
    }

    pub(super) fn finish(mut self) -> RoleUsage {
        self.counts.resize(SAMPLES as usize, self.holders);
        let span = (self.end - self.first).as_secs_f64();
        let share = |&(since, total): &(Option<Time>, Time)| {
            (total + (self.end - since.unwrap_or(self.end))).as_secs_f64() / span
        };
        RoleUsage {
            role: self.role,
            counts: self.counts,
            shares: self.nodes.iter().map(share).collect(),
        }
    }

    /// The mean number of nodes in each role, from when any node first had it.
    pub(super) fn metrics(role_usage: Option<&RoleUsage>) -> [(&'static str, MetricValue); 2] {
        let mean = |role| {
            MetricValue::Real(
                role_usage
                    .filter(|role_usage| role_usage.role == role)
                    .map(|role_usage| role_usage.shares.iter().sum()),
            )
        };
        [("core_size", mean(Role::Core)), ("flooders", mean(Role::Flooder))]
    }
}
