//! One point of a sweep, ready to run. Each section is read by the crate that uses it.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::sync::Arc;

use hopsim_base::Time;
use hopsim_base::params::{Invalid, ensure, read};
use hopsim_proto::driver::ProtocolFactory;
use hopsim_proto::{Registry, Setting};
use hopsim_sim::{EnergySpec, LinkSpec, Observer, Run, TrafficSpec, WorldCache};
use hopsim_world::WorldSpec;
use hopsim_world::trace::{Files, LoadError};
use toml::{Table, Value};

use super::read::Keys;
use crate::record::Record;

/// The most blocks of each kind.
const MAX_PROTOCOLS: usize = 1000;
const MAX_TRAFFIC: usize = 10_000;

#[derive(Debug)]
pub(crate) struct Setup {
    pub(crate) duration: Time,
    pub(crate) world: Arc<WorldSpec>,
    pub(crate) link: LinkSpec,
    pub(crate) setting: Setting,
    energy: Option<EnergySpec>,
    traffic: Arc<[TrafficSpec]>,
    protocols: Vec<ProtocolFactory>,
}

/// Reads setups. Those that agree on their world or traffic share it, so each file is read once.
pub(super) struct Builder<'a> {
    pub(super) registry: &'a Registry,
    pub(super) files: Files,
    pub(super) worlds: HashMap<String, Arc<WorldSpec>>,
    pub(super) traffic: HashMap<String, Arc<[TrafficSpec]>>,
}

impl Setup {
    /// `world_cache` must have this setup's world for `seed`.
    pub(crate) fn run(
        &self,
        world_cache: &WorldCache,
        protocol: usize,
        seed: u64,
        observers: &mut [&mut dyn Observer],
        progress: &dyn Fn(f64),
    ) -> Record {
        self.run_with(world_cache, &self.protocols[protocol], seed, observers, progress)
    }

    pub(crate) fn run_with(
        &self,
        world_cache: &WorldCache,
        protocol: &ProtocolFactory,
        seed: u64,
        observers: &mut [&mut dyn Observer],
        progress: &dyn Fn(f64),
    ) -> Record {
        let (link, energy, traffic, duration) =
            (&self.link, self.energy.as_ref(), &*self.traffic, self.duration);
        let run = Run { cache: world_cache, link, energy, traffic, protocol, duration, seed };
        Record::new(run.simulate(progress, observers), self.world.names())
    }
}

impl Builder<'_> {
    /// The setup, and its protocols' labels.
    pub(super) fn build(&mut self, keys: Keys) -> Result<(Setup, Vec<String>), LoadError> {
        let duration = keys.duration;
        ensure(duration > Time::ZERO, "duration", "above 0")?;
        for (key, blocks, most) in
            [("protocol", &keys.protocol, MAX_PROTOCOLS), ("traffic", &keys.traffic, MAX_TRAFFIC)]
        {
            ensure(blocks.len() <= most, key, &format!("at most {most} blocks"))?;
        }
        let (link, world) = self.link_and_world(&keys)?;
        let energy = keys
            .energy
            .map(|keys| EnergySpec::read(&keys.into()))
            .transpose()
            .map_err(|error| error.at("energy"))?;
        let mut setting = link.setting(&world);
        setting.has_batteries = energy.as_ref().is_some_and(EnergySpec::has_batteries);
        let protocols = protocols(keys.protocol, self.registry, &setting)?;
        if keys.traffic.is_empty() {
            let fix = "add a [[traffic]] block; `hopsim init` shows one";
            return Err(Invalid::new("the scenario has no traffic", fix).into());
        }
        let key = format!("{:?} {:?} {duration} {:p}", keys.traffic, link.traffic_limits(), world);
        if !self.traffic.contains_key(&key) {
            let blocks = keys.traffic.into_iter().enumerate().map(|(index, block)| {
                let block =
                    TrafficSpec::read(&block.into(), &world, &link, duration, &mut self.files);
                block.map_err(|error| error.at(index).at("traffic"))
            });
            let blocks = blocks.collect::<Result<_, _>>()?;
            self.traffic.insert(key.clone(), blocks);
        }
        self.files.warnings.extend(mismatches(&protocols, &world, &self.traffic[&key]));
        let (labels, protocols) = protocols.into_iter().unzip();
        Ok((
            Setup {
                duration,
                world,
                link,
                setting,
                energy,
                traffic: Arc::clone(&self.traffic[&key]),
                protocols,
            },
            labels,
        ))
    }

    /// The world needs the link's range, and the link's default model depends on the world.
    fn link_and_world(&mut self, keys: &Keys) -> Result<(LinkSpec, Arc<WorldSpec>), LoadError> {
        let link = |model: &str| {
            let mut keys = keys.link.clone();
            keys.entry("model").or_insert(model.into());
            LinkSpec::read(&keys.into()).map_err(|error| error.or_keys(&["model"]).at("link"))
        };
        // A file's nodes are where it says, whatever the range.
        let range = if keys.world.contains_key("file") { 0.0 } else { link("802.11")?.range() };
        let key = format!("{:?} {range} {}", keys.world, keys.duration);
        if !self.worlds.contains_key(&key) {
            let world = WorldSpec::read(
                &Value::Table(keys.world.clone()),
                range,
                keys.duration,
                &mut self.files,
            );
            self.worlds.insert(key.clone(), Arc::new(world.map_err(|error| error.at("world"))?));
        }
        let world = Arc::clone(&self.worlds[&key]);
        let mut link = link(match (world.is_measured(), world.is_traced()) {
            (true, _) => "lora",
            (_, true) => "contact",
            _ => "802.11",
        })?;
        link.fit(&world, &keys.link, &mut self.files.warnings).map_err(|error| error.at("link"))?;
        Ok((link, world))
    }
}

/// Warnings for the protocols that cannot deliver nearly all in `world`, however well it is connected.
fn mismatches(
    protocols: &[(String, ProtocolFactory)],
    world: &WorldSpec,
    traffic: &[TrafficSpec],
) -> Vec<String> {
    let is_static = LazyCell::new(|| world.world(0).is_static());
    let has_unicasts = !traffic.iter().all(TrafficSpec::is_broadcast);
    let warning = |(label, factory): &(String, ProtocolFactory)| {
        if let Some(why) = factory.needs_movement.filter(|_| *is_static) {
            return Some(format!(
                "`{label}` may not deliver over several hops, since no node moves: {why}"
            ));
        }
        let why = factory.loses_unicasts.filter(|_| has_unicasts)?;
        Some(format!("`{label}` may lose messages even on an idle, connected network: {why}"))
    };
    protocols.iter().filter_map(warning).collect()
}

fn protocols(
    blocks: Vec<Table>,
    registry: &Registry,
    setting: &Setting,
) -> Result<Vec<(String, ProtocolFactory)>, Invalid> {
    let mut protocols: Vec<(String, ProtocolFactory)> = Vec::new();
    for (index, block) in blocks.into_iter().enumerate() {
        let place = |error: Invalid| error.at(index).at("protocol");
        let (label, factory) = protocol(block, registry, setting).map_err(place)?;
        if protocols.iter().any(|(other, _)| *other == label) {
            let cause = format!("two protocols have the label `{label}`");
            return Err(place(Invalid::new(cause, "give this one a `label` of its own")));
        }
        protocols.push((label, factory));
    }
    let fix = "add a [[protocol]] block; `hopsim protocols` lists the choices";
    if protocols.is_empty() {
        Err(Invalid::new("the scenario has no protocol", fix))
    } else {
        Ok(protocols)
    }
}

fn protocol(
    mut block: Table,
    registry: &Registry,
    setting: &Setting,
) -> Result<(String, ProtocolFactory), Invalid> {
    let label: Option<String> =
        block.remove("label").map(|label| read(&label)).transpose().map_err(|e| e.at("label"))?;
    let is_plain = |label: &String| !label.trim().is_empty() && !label.contains(char::is_control);
    ensure(label.as_ref().is_none_or(is_plain), "label", "one line of text")?;
    let (name, factory) =
        registry.factory(&block.into(), setting).map_err(|error| error.or_keys(&["label"]))?;
    Ok((label.unwrap_or(name.to_owned()), factory))
}
