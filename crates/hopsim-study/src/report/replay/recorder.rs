//! Watches a run, and keeps as much of it as a budget allows.
//!
//! Over budget it drops half of the messages, and not the end of the run, so each that stays can
//! be followed to its fate.

use std::collections::{BTreeMap, BTreeSet};

use hopsim_base::{NodeId, Time};
use hopsim_proto::{Kind, Loss, Role};
use hopsim_sim::{Event, Observer};
use serde::{Deserialize, Serialize};

use crate::record::Record;

/// The most messages that the replay offers to choose from.
const MESSAGES: usize = 1000;

// What a step is. The script has the same numbers.
const SENT: u8 = 0;
const RECEIVED: u8 = 1;
const DELIVERED: u8 = 2;
const DROPPED: u8 = 3;
const REMOVED: u8 = 4;

/// Microseconds since the message was made, what happened, where, and for a reception from whom.
type Step = (u64, u8, u32, u32);

/// All that happened to one message.
#[derive(Serialize, Deserialize)]
pub(crate) struct MessageTrace {
    number: u64,
    created_us: u64,
    from: u32,
    /// `None` for a broadcast.
    to: Option<u32>,
    /// `delivered`, `pending` or the name of a loss. Empty for a broadcast.
    fate: String,
    steps: Vec<Step>,
    /// The nodes that have had a copy. Their later ones are not worth the room.
    #[serde(skip)]
    holders: BTreeSet<u32>,
}

/// One protocol's run.
#[derive(Serialize, Deserialize)]
pub(crate) struct Recording {
    /// How many messages the run had.
    pub(crate) created: u64,
    /// How many of them were broadcasts. Older recordings do not say.
    pub(crate) broadcasts: Option<u64>,
    pub(crate) messages: Vec<MessageTrace>,
    /// The microsecond and the sender of one in `control_stride` control packets, beacons aside.
    control: Vec<(u64, u32)>,
    pub(crate) control_stride: u64,
    /// The microsecond at which a node took up the role, or laid it down.
    roles: Vec<(u64, u32, bool)>,
    /// The microsecond at which a node came on, or went off.
    #[serde(default)]
    power: Vec<(u64, u32, bool)>,
    /// The nodes that misbehave.
    #[serde(default)]
    misbehaving: Vec<u32>,
    /// Whether steps, or changes of role or power, did not fit.
    pub(crate) is_cut: bool,
    pub(crate) role: Option<String>,
    /// These three are by node, and count the whole run.
    pub(crate) relayed: Vec<u64>,
    pub(crate) missed: Vec<u64>,
    pub(crate) role_shares: Vec<f32>,
}

#[derive(Default)]
pub(super) struct Recorder {
    budget: usize,
    traces: BTreeMap<u64, MessageTrace>,
    steps: usize,
    /// One message in two to this power is kept.
    level: u32,
    created: u64,
    broadcasts: u64,
    control: Vec<(u64, u32)>,
    control_seen: u64,
    control_level: u32,
    roles: Vec<(u64, u32, bool)>,
    power: Vec<(u64, u32, bool)>,
    misbehaving: Vec<u32>,
    is_cut: bool,
}

/// Multiples of the golden ratio spread evenly, yet never fall in step with flows that take turns.
/// Message 0 is always kept.
fn is_kept(number: u64, level: u32) -> bool {
    number.wrapping_mul(0x9e37_79b9_7f4a_7c15).leading_zeros() >= level
}

impl Recorder {
    pub(super) fn new(budget: usize) -> Self {
        Self { budget, ..Self::default() }
    }

    pub(super) fn level(&self) -> u32 {
        self.level
    }

    /// `record` must have its table of nodes.
    pub(super) fn finish(mut self, level: u32, record: &Record) -> Recording {
        self.traces.retain(|&number, _| is_kept(number, level));
        let nodes = || record.nodes.iter().flatten();
        let role = record.role_usage.as_ref().map(|usage| match usage.role {
            Role::Core => "core".to_owned(),
            _ => "flooder".to_owned(),
        });
        Recording {
            created: self.created,
            broadcasts: Some(self.broadcasts),
            messages: self.traces.into_values().collect(),
            control: self.control,
            control_stride: 1 << self.control_level,
            roles: self.roles,
            power: self.power,
            misbehaving: self.misbehaving,
            is_cut: self.is_cut,
            role,
            relayed: nodes().map(|row| row.relayed).collect(),
            missed: nodes().map(|row| row.broadcasts_missed).collect(),
            role_shares: nodes().filter_map(|row| Some(row.role_share? as f32)).collect(),
        }
    }

    fn add_control(&mut self, now: u64, node: u32) {
        if self.control_seen.trailing_zeros() >= self.control_level {
            self.control.push((now, node));
        }
        self.control_seen += 1;
        if self.control.len() > self.budget / 8 {
            self.control = self.control.iter().copied().step_by(2).collect();
            self.control_level += 1;
        }
    }

    fn add_step(&mut self, now: u64, node: u32, number: u64, event: Event) {
        let Some(trace) = self.traces.get_mut(&number) else { return };
        let is_open = trace.to.is_some() && trace.fate != "delivered";
        let (what, other) = match event {
            Event::Sent { .. } => (SENT, 0),
            Event::Received(from, _) if trace.holders.insert(node) => (RECEIVED, from.0),
            Event::Delivered(hops) if is_open || trace.to.is_none() => {
                trace.fate = if is_open { "delivered" } else { "" }.to_owned();
                (DELIVERED, hops)
            }
            Event::Dropped(why) if is_open => {
                trace.fate = why.name().to_owned();
                (DROPPED, 0)
            }
            Event::Stored(false) => (REMOVED, 0),
            _ => return,
        };
        // A delivery always fits: there is at most one for each node.
        if trace.steps.len() < self.budget * 3 / 4 || what == DELIVERED {
            trace.steps.push((now - trace.created_us, what, node, other));
            self.steps += 1;
        } else {
            self.is_cut = true;
        }
    }
}

impl Observer for Recorder {
    fn event(&mut self, now: Time, NodeId(node): NodeId, message: Option<u64>, event: Event) {
        let now = now.as_nanos() / 1000;
        match (message, event) {
            (Some(number), Event::Created { to, .. }) => {
                self.created += 1;
                self.broadcasts += u64::from(to.is_none());
                if is_kept(number, self.level) {
                    let trace = MessageTrace {
                        number,
                        created_us: now,
                        from: node,
                        to: to.map(|to| to.0),
                        fate: String::new(),
                        steps: Vec::new(),
                        holders: BTreeSet::from([node]),
                    };
                    self.traces.insert(number, trace);
                }
            }
            (Some(number), _) => self.add_step(now, node, number, event),
            (None, Event::Sent { kind, .. }) if !matches!(kind, Kind::Beacon | Kind::Data) => {
                self.add_control(now, node)
            }
            (None, Event::Role(_, serves)) if self.roles.len() < self.budget / 8 => {
                self.roles.push((now, node, serves))
            }
            (None, Event::Power(is_on)) if self.power.len() < self.budget / 4 => {
                self.power.push((now, node, is_on))
            }
            (None, Event::Role(..) | Event::Power(_)) => self.is_cut = true,
            (None, Event::Misbehaves(_)) => self.misbehaving.push(node),
            _ => {}
        }
        while self.traces.len() > MESSAGES
            || (self.steps > self.budget * 3 / 4 && self.traces.len() > 1)
        {
            self.level += 1;
            self.traces.retain(|&number, _| is_kept(number, self.level));
            self.steps = self.traces.values().map(|trace| trace.steps.len()).sum();
        }
    }

    fn still_held(&mut self, held: &[u64], silent_loss: Loss) {
        for trace in self.traces.values_mut().filter(|trace| trace.to.is_some()) {
            if trace.fate != "delivered" && held.binary_search(&trace.number).is_ok() {
                trace.fate = "pending".to_owned();
            } else if trace.fate.is_empty() {
                trace.fate = silent_loss.name().to_owned();
            }
        }
    }
}
