//! All of a run's inputs that name nodes. Where some are chosen at random, each seed has its own.

use std::cell::LazyCell;
use std::sync::Arc;

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Roster, Time};
use hopsim_proto::driver::ProtocolFactory;
use hopsim_proto::{Registry, Setting};
use hopsim_sim::{Behaviour, EnergySpec, FaultSpec, Ground, LinkSpec, TrafficSpec};
use hopsim_world::WorldSpec;
use hopsim_world::trace::{Files, LoadError};
use toml::{Table, Value};

use super::groups::GroupSettings;
use super::protocols::ProtocolBlock;

/// A random choice of nodes that breaks a rule, as when a flow's two ends are one, is made again
/// up to so many times.
const ATTEMPTS: u64 = 32;

/// The sections from which [`Inputs`] are made.
pub(super) struct Sections {
    pub(super) registry: Registry,
    pub(super) duration: Time,
    pub(super) world: Arc<WorldSpec>,
    /// With its `model`.
    pub(super) link: Table,
    pub(super) ground: Option<Ground>,
    pub(super) energy: Option<Table>,
    pub(super) groups: Vec<GroupSettings>,
    pub(super) outages: Vec<Table>,
    pub(super) behaviours: Vec<Table>,
    pub(super) traffic: Vec<Table>,
    pub(super) protocols: Vec<ProtocolBlock>,
}

#[derive(Debug)]
pub(crate) struct Inputs {
    pub(crate) link: LinkSpec,
    pub(super) setting: Setting,
    pub(super) energy: Option<EnergySpec>,
    pub(super) faults: FaultSpec,
    pub(super) traffic: Arc<[TrafficSpec]>,
    pub(super) protocols: Vec<ProtocolFactory>,
}

/// Traffic that has been read before.
#[derive(Clone, Copy)]
pub(super) enum KnownTraffic<'a> {
    None,
    /// Only the blocks that come from files hold for this seed.
    OfFiles(&'a [TrafficSpec]),
    All(&'a Arc<[TrafficSpec]>),
}

impl Sections {
    pub(super) fn inputs(
        &self,
        seed: u64,
        known: KnownTraffic<'_>,
        files: &mut Files,
    ) -> Result<Inputs, LoadError> {
        let groups = self.world.roster(seed);
        let mut attempt = 0;
        loop {
            let roster = groups.for_attempt(attempt);
            attempt += 1;
            match self.read(&roster, known, files) {
                Err(LoadError::Key(_)) if roster.has_drawn() && attempt < ATTEMPTS => {}
                result => return result,
            }
        }
    }

    fn read(
        &self,
        roster: &Roster,
        known: KnownTraffic<'_>,
        files: &mut Files,
    ) -> Result<Inputs, LoadError> {
        let link = self.link(roster, &mut files.warnings)?;
        let energy = self.energy(roster, &link)?;
        let faults = self.faults(roster, &mut files.warnings)?;
        let mut setting = link.setting(&self.world, roster);
        setting.has_batteries = energy.as_ref().is_some_and(EnergySpec::has_batteries);
        self.give_roles(&mut setting);
        let factory = |(index, block): (usize, &ProtocolBlock)| {
            block.factory(&self.registry, &setting, |error| error.at(index).at("protocol"))
        };
        let protocols = self.protocols.iter().enumerate().map(factory).collect::<Result<_, _>>()?;
        let block = |(index, block): (usize, &Table)| match known {
            KnownTraffic::OfFiles(known) if block.contains_key("file") => Ok(known[index].clone()),
            _ => TrafficSpec::read(
                &block.clone().into(),
                (&self.world, roster),
                &link,
                self.duration,
                files,
            )
            .map_err(|error| error.at(index).at("traffic")),
        };
        let traffic = match known {
            KnownTraffic::All(known) => Arc::clone(known),
            _ => self.traffic.iter().enumerate().map(block).collect::<Result<_, _>>()?,
        };
        Ok(Inputs { link, setting, energy, faults, traffic, protocols })
    }

    /// Each group's place, settings and members: the last first, so that an earlier one has the last word.
    fn groups_backwards<'a>(
        &'a self,
        roster: &'a Roster,
    ) -> impl Iterator<Item = (usize, (&'a GroupSettings, &'a Arc<[NodeId]>))> {
        Vec::from_iter(self.groups.iter().zip(roster.groups()).enumerate()).into_iter().rev()
    }

    fn link(&self, roster: &Roster, warnings: &mut Vec<String>) -> Result<LinkSpec, Invalid> {
        let mut link = read_link(&self.link)?;
        link.fit((&self.world, roster), &self.link, warnings).map_err(|error| error.at("link"))?;
        for (index, (group, nodes)) in self.groups_backwards(roster) {
            let place =
                |key: &'static str| move |error: Invalid| error.at(key).at(index).at("group");
            if let Some(radio) = &group.radio
                && (!link.vary_radio(nodes, radio).map_err(place("radio"))?
                    || self.world.is_traced())
            {
                warnings.push(format!("group.{index}.radio is not used; only the path loss of 802.11 and lora takes it"));
            }
            if let Some(names) = &group.radios
                && !link.give_radios(nodes, names).map_err(place("radios"))?
            {
                warnings.push(format!(
                    "group.{index}.radios is not used; only the contact link takes it"
                ));
            }
            if let Some(spans) = &group.active
                && !link.limit_activity(nodes, spans)
            {
                warnings.push(format!("group.{index}.active is not used; only the contact link takes it, and others take [[outage]]"));
            }
            if let Some(queue) = group.link
                && !link.vary_queue(nodes, queue).map_err(place("link"))?
            {
                warnings.push(format!(
                    "group.{index}.link is not used; only the slotted link takes it"
                ));
            }
        }
        if let Some(ground) = &self.ground {
            link.stand_on(ground, &self.world, warnings).map_err(|error| error.at("link"))?;
        }
        link.survey(&self.world, warnings).map_err(|error| error.at("link"))?;
        Ok(link)
    }

    fn energy(&self, roster: &Roster, link: &LinkSpec) -> Result<Option<EnergySpec>, Invalid> {
        let read = |keys: &Table| EnergySpec::read(&keys.clone().into());
        let mut energy =
            self.energy.as_ref().map(read).transpose().map_err(|error| error.at("energy"))?;
        for (index, (group, nodes)) in self.groups_backwards(roster) {
            if let Some(joules) = group.battery {
                let set = energy.get_or_insert_default().set_battery(nodes, joules);
                set.map_err(|error| error.at(index).at("group"))?;
            }
        }
        let checked = energy.iter().try_for_each(|energy| energy.check(link.has_overhearing()));
        checked.map(|()| energy).map_err(|error| error.at("energy"))
    }

    fn faults(&self, roster: &Roster, warnings: &mut Vec<String>) -> Result<FaultSpec, Invalid> {
        let (mut faults, value) =
            (FaultSpec::default(), |block: &Table| Value::Table(block.clone()));
        for (index, block) in self.outages.iter().enumerate() {
            let added = faults.add_outage(&value(block), roster, self.duration, warnings);
            added.map_err(|error| error.at(index).at("outage"))?;
        }
        for (index, (group, nodes)) in self.groups.iter().zip(roster.groups()).enumerate() {
            if let Some(behaviour) = &group.behaviour {
                let place = |error: Invalid| error.at("behaviour").at(index).at("group");
                faults.assign(nodes, Behaviour::read(behaviour).map_err(place)?);
            }
        }
        for (index, block) in self.behaviours.iter().enumerate() {
            faults
                .add_behaviour(&value(block), roster)
                .map_err(|error| error.at(index).at("behaviour"))?;
        }
        Ok(faults)
    }

    fn give_roles(&self, setting: &mut Setting) {
        let mut roles = setting.roles.to_vec();
        for (_, (group, nodes)) in self.groups_backwards(&setting.roster) {
            let Some(role) = group.role else { continue };
            roles.resize(self.world.names().count(), Default::default());
            nodes.iter().for_each(|node| roles[node.index()].role = role);
        }
        setting.roles = roles.into();
    }

    /// Warnings for the protocols that cannot deliver nearly all, however well the world is
    /// connected, and for those that a black hole cannot mislead.
    pub(super) fn mismatches(&self, inputs: &Inputs) -> Vec<String> {
        let is_static = LazyCell::new(|| {
            let world = self.world.world(0);
            self.outages.is_empty() && world.is_static() && !world.has_absences()
        });
        let has_unicasts = !inputs.traffic.iter().all(TrafficSpec::is_broadcast);
        let mut warnings = Vec::new();
        for (label, factory) in
            self.protocols.iter().map(ProtocolBlock::label).zip(&inputs.protocols)
        {
            if let Some(why) = factory.needs_movement.filter(|_| *is_static) {
                warnings.push(format!(
                    "`{label}` may not deliver over several hops, since no node moves: {why}"
                ));
            } else if let Some(why) = factory.loses_unicasts.filter(|_| has_unicasts) {
                warnings.push(format!(
                    "`{label}` may lose messages even on an idle, connected network: {why}"
                ));
            }
            warnings.extend(factory.caveat.map(|caveat| format!("`{label}` {caveat}")));
            if inputs.faults.has_black_holes() && !factory.can_be_misled {
                warnings.push(format!("under `{label}` a black hole has no routes to attract, so it only drops what comes its way"));
            }
        }
        warnings
    }
}

pub(super) fn read_link(keys: &Table) -> Result<LinkSpec, Invalid> {
    LinkSpec::read(&keys.clone().into()).map_err(|error| error.or_keys(&["model"]).at("link"))
}
