//! The energy that each node's radio uses, and the batteries that it comes from.

mod airtime;

use hopsim_base::params::{Invalid, ensure, read, refuse};
use hopsim_base::units::Watts;
use hopsim_base::{NodeId, Time};
use schemars::JsonSchema;
use serde::Deserialize;

pub(crate) use self::airtime::Airtime;
use crate::faults::Downtime;
use crate::outcome::MetricValue;

/// A battery is looked at no more often than it would take to drain by this share, and at least
/// and at most so many times in a run.
const FINEST_SHARE: f64 = 1e-5;
const LOOKS: [f64; 2] = [200.0, 1e6];

/// A scenario's `[energy]` section.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct EnergySpec {
    /// The power drawn while sending.
    transmit: Watts,
    /// The power drawn while receiving.
    receive: Watts,
    /// The power drawn for the rest of the time.
    idle: Watts,
    /// The joules that each node starts with.
    battery: Option<f64>,
    /// Whether a node whose battery is empty goes off.
    deplete: bool,
    /// Whether a radio pays for every frame that it senses, as in ns-2, and not just for those that
    /// it receives.
    overhear: bool,
    /// On the contact link: the joules that each end pays when a contact begins.
    per_contact: f64,
    /// On the contact link: whether a node with an empty battery loses only its radios, and goes on
    /// making and holding messages.
    keeps_running: bool,
    /// By node, as far as any has a battery of another size.
    #[serde(skip)]
    batteries: Vec<Option<f64>>,
}

impl Default for EnergySpec {
    /// A 2 Mb/s 802.11 card, as Chen, Jamieson, Balakrishnan and Morris measured it in "Span", 2001.
    /// Idling is left out, since it is the same for every protocol and would hide their differences.
    fn default() -> Self {
        Self {
            transmit: Watts(1.4),
            receive: Watts(1.0),
            idle: Watts(0.0),
            battery: None,
            deplete: false,
            overhear: false,
            per_contact: 0.0,
            keeps_running: false,
            batteries: Vec::new(),
        }
    }
}

/// What one node's radio did in a run.
#[derive(Clone, Copy, Debug)]
pub struct RadioUsage {
    /// How long it sent.
    pub sending: Time,
    /// The energy that it used.
    pub joules: f64,
    /// The frames that it lost to collisions, on the LoRa link.
    pub collisions: Option<u64>,
    /// On that link: the share of the run for which it sent or heard frames, and of its busiest minute.
    pub channel_use: Option<[f64; 2]>,
    /// When its battery ran out, if that switched it off.
    pub death: Option<Time>,
    /// How long it was off, if any node could be.
    pub off: Option<Time>,
}

fn check_battery(joules: f64) -> Result<(), Invalid> {
    ensure(joules > 0.0 && joules.is_finite(), "battery", "a number of joules above 0")
}

impl EnergySpec {
    /// Reads the section.
    pub fn read(section: &toml::Value) -> Result<Self, Invalid> {
        let spec: Self = read(section)?;
        ensure(
            (0.0..1e18).contains(&spec.per_contact),
            "per_contact",
            "a number of joules from 0",
        )?;
        refuse(&[("keeps_running", spec.keeps_running && !spec.deplete)], "without `deplete`")?;
        spec.battery.map_or(Ok(()), check_battery).map(|()| spec)
    }

    /// Gives some `nodes` a battery of so many `joules`, in place of any that they had.
    pub fn set_battery(&mut self, nodes: &[NodeId], joules: f64) -> Result<(), Invalid> {
        check_battery(joules)?;
        let count = nodes.iter().map(|node| node.index() + 1).max().unwrap_or(1);
        self.batteries.resize(self.batteries.len().max(count), None);
        nodes.iter().for_each(|node| self.batteries[node.index()] = Some(joules));
        Ok(())
    }

    /// Refuses keys that have no effect, once all batteries are known.
    pub fn check(&self, has_overhearing: bool) -> Result<(), Invalid> {
        if self.deplete && !self.has_batteries() {
            let fix = "add `battery`, in joules, here or to a group";
            return Err(Invalid::new("no node has a battery that could run out", fix).at("deplete"));
        }
        let of_contacts =
            [("per_contact", self.per_contact > 0.0), ("keeps_running", self.keeps_running)];
        refuse(
            &of_contacts.map(|(key, is_set)| (key, is_set && has_overhearing)),
            "except on the contact link",
        )?;
        let when = "on the contact link, where only a pair takes part in a transfer";
        refuse(&[("overhear", self.overhear && !has_overhearing)], when)
    }

    /// Whether any node has a battery of a known size.
    pub fn has_batteries(&self) -> bool {
        self.battery.is_some() || !self.batteries.is_empty()
    }

    pub(crate) fn depletes(&self) -> bool {
        self.deplete
    }

    pub(crate) fn keeps_running(&self) -> bool {
        self.keeps_running
    }

    pub(crate) fn overhears(&self) -> bool {
        self.overhear
    }

    fn battery(&self, node: NodeId) -> Option<f64> {
        self.batteries.get(node.index()).copied().flatten().or(self.battery)
    }
}

/// The batteries of one run.
#[derive(Clone, Copy)]
pub(crate) struct Meter<'a> {
    pub(crate) spec: &'a EnergySpec,
    pub(crate) airtime: &'a Airtime,
    pub(crate) downtime: &'a Downtime,
}

/// What a look at a battery finds.
pub(crate) enum Charge {
    /// It will never run out.
    Endless,
    /// It lasts at least so long.
    Lasts(Time),
    Empty,
}

impl Meter<'_> {
    fn joules(self, now: Time, node: NodeId) -> f64 {
        let (spec, [sent, received]) = (self.spec, self.airtime.by_node[node.index()]);
        let idle = self.downtime.time_on(node, now) - sent - received;
        let shares = [(spec.transmit, sent), (spec.receive, received), (spec.idle, idle)];
        let contacts =
            self.airtime.contacts.get(node.index()).map_or(0.0, |&count| f64::from(count));
        shares.iter().map(|(power, time)| power.0 * time.as_secs_f64()).sum::<f64>()
            + contacts * spec.per_contact
    }

    /// The share of its battery that `node` has left.
    pub(crate) fn level(self, now: Time, node: NodeId) -> f64 {
        self.spec.battery(node).map_or(1.0, |full| (1.0 - self.joules(now, node) / full).max(0.0))
    }

    /// Looks at the battery of `node`, in a run that lasts until `end`.
    pub(crate) fn charge(self, now: Time, node: NodeId, end: Time) -> Charge {
        let watts = self.spec.transmit.0.max(self.spec.receive.0).max(self.spec.idle.0);
        let Some(full) = self.spec.battery(node).filter(|_| watts + self.spec.per_contact > 0.0)
        else {
            return Charge::Endless;
        };
        let left = full - self.joules(now, node);
        if left <= 0.0 {
            return Charge::Empty;
        }
        // Half of it, since some links let a radio send and receive at once.
        let least = Time::from_secs_f64((left / 2.0).max(full * FINEST_SHARE) / watts);
        let [longest, shortest] =
            LOOKS.map(|looks| end.scaled(1.0 / looks).max(Time::from_nanos(1)));
        Charge::Lasts(least.clamp(shortest, longest))
    }

    pub(crate) fn radios(self, end: Time) -> Vec<RadioUsage> {
        let radio = |(node, times): (NodeId, &[Time; 2])| {
            let most = self.spec.battery(node).filter(|_| self.spec.deplete);
            RadioUsage {
                sending: times[0],
                joules: self.joules(end, node).min(most.unwrap_or(f64::INFINITY)),
                collisions: None,
                channel_use: None,
                death: self.downtime.death(node),
                off: self.downtime.is_possible().then(|| end - self.downtime.time_on(node, end)),
            }
        };
        (0..).map(NodeId).zip(&self.airtime.by_node).map(radio).collect()
    }

    /// The metrics of batteries that ran out, or would have.
    pub(crate) fn metrics(self, radios: &[RadioUsage]) -> Vec<(&'static str, MetricValue)> {
        if self.spec.deplete {
            let deaths = || radios.iter().filter_map(|radio| radio.death);
            return vec![
                ("dead_nodes", MetricValue::Count(deaths().count() as u64)),
                ("first_death_s", MetricValue::Real(deaths().min().map(Time::as_secs_f64))),
            ];
        }
        let is_overdrawn = |(node, radio): &(u32, &RadioUsage)| {
            self.spec.battery(NodeId(*node)).is_some_and(|full| radio.joules > full)
        };
        let count = (0..).zip(radios).filter(is_overdrawn).count() as u64;
        Vec::from_iter(
            self.spec.has_batteries().then_some(("overdrawn_nodes", MetricValue::Count(count))),
        )
    }
}

pub(crate) fn metrics(end: Time, radios: &[RadioUsage]) -> [(&'static str, MetricValue); 5] {
    let (count, seconds) = (radios.len() as f64, end.as_secs_f64());
    let (used, sending) = (
        || radios.iter().map(|radio| radio.joules),
        || radios.iter().map(|radio| radio.sending.as_secs_f64()),
    );
    [
        ("energy_mean_j", MetricValue::ratio(used().sum(), count)),
        ("energy_max_j", MetricValue::Real(used().reduce(f64::max))),
        ("airtime_s", MetricValue::Real(sending().reduce(|a, b| a + b))),
        ("airtime_mean", MetricValue::ratio(sending().sum(), count * seconds)),
        ("airtime_max", MetricValue::Real(sending().reduce(f64::max).map(|most| most / seconds))),
    ]
}
