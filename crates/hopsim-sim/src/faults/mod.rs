//! Nodes that are off for a time, and nodes that misbehave. `docs/models/faults.md` describes both.

mod behaviour;
mod downtime;
mod outage;

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Rng, Roster, Stream, Time};
use hopsim_proto::{Conduct, Loss, Message};
use hopsim_world::World;
use schemars::{Schema, SchemaGenerator, json_schema};
use toml::Value;

pub use self::behaviour::Behaviour;
pub(crate) use self::downtime::Downtime;
use self::outage::Outage;

/// A scenario's `[[outage]]` and `[[behaviour]]` blocks, with their nodes chosen.
#[derive(Debug, Default)]
pub struct FaultSpec {
    outages: Vec<Outage>,
    /// By node, as far as any misbehaves.
    behaviours: Vec<Option<Behaviour>>,
}

impl FaultSpec {
    /// The JSON Schema of a list of `[[outage]]` blocks.
    pub fn outage_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "array", "items": Outage::schema() })
    }

    /// Reads an `[[outage]]` block, for a run that lasts until `end`.
    pub fn add_outage(
        &mut self,
        block: &Value,
        roster: &Roster,
        end: Time,
        warnings: &mut Vec<String>,
    ) -> Result<(), Invalid> {
        let taken = Vec::from_iter(self.outages.iter().flat_map(Outage::nodes).copied());
        let outage = Outage::read(block, roster, &taken, end)?;
        if outage.earliest() >= end {
            warnings.push(format!("an [[outage]] block starts only after the run ends at {end}"));
        }
        self.outages.push(outage);
        Ok(())
    }

    /// Reads a `[[behaviour]]` block.
    pub fn add_behaviour(&mut self, block: &Value, roster: &Roster) -> Result<(), Invalid> {
        let (nodes, behaviour) = Behaviour::read_block(block)?;
        let taken = Vec::from_iter(self.misbehaving().map(|(node, _)| node));
        let nodes =
            roster.find_outside(&nodes, "behaviour", &taken).map_err(|error| error.at("nodes"))?;
        if nodes.iter().any(|&node| self.behaviour(node).is_some()) {
            let fix = "leave out the nodes that an earlier block or a group has";
            return Err(
                Invalid::new("some of these nodes have a behaviour already", fix).at("nodes")
            );
        }
        self.assign(&nodes, behaviour);
        Ok(())
    }

    /// Gives `behaviour` to those `nodes` that have none yet.
    pub fn assign(&mut self, nodes: &[NodeId], behaviour: Behaviour) {
        for node in nodes {
            self.behaviours.resize(self.behaviours.len().max(node.index() + 1), None);
            self.behaviours[node.index()].get_or_insert(behaviour);
        }
    }

    /// Whether any node is a black hole.
    pub fn has_black_holes(&self) -> bool {
        self.misbehaving().any(|(_, behaviour)| behaviour.conduct() == Conduct::AttractsRoutes)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.outages.is_empty() && self.behaviours.is_empty()
    }

    pub(crate) fn misbehaving(&self) -> impl Iterator<Item = (NodeId, Behaviour)> {
        (0..).zip(&self.behaviours).filter_map(|(node, own)| Some((NodeId(node), (*own)?)))
    }

    #[inline]
    fn behaviour(&self, node: NodeId) -> Option<Behaviour> {
        self.behaviours.get(node.index()).copied().flatten()
    }

    pub(crate) fn conduct(&self, node: NodeId) -> Conduct {
        self.behaviour(node).map_or(Conduct::Honest, Behaviour::conduct)
    }

    #[inline]
    pub(crate) fn misbehaves(&self, node: NodeId) -> bool {
        self.behaviour(node).is_some()
    }

    /// The reason to give, if `node` drops `message` in the run with this `seed`. It is a hash of
    /// the two, so that all protocols meet the same drops, and a second copy fares like the first.
    pub(crate) fn discards(&self, seed: u64, node: NodeId, message: &Message) -> Option<Loss> {
        let behaviour = self.behaviour(node).filter(|_| message.source != node)?;
        let mut rng = Rng::new(seed, Stream::Fault).fork(0).fork(node.0.into()).fork(message.id.0);
        rng.chance(behaviour.drop_chance()).then_some(behaviour.loss())
    }

    /// When each node of `world` is off or absent in the run with this `seed`.
    /// If they `may_run_flat`, it is ready to be told of that.
    pub(crate) fn downtime(
        &self,
        world: &World,
        seed: u64,
        end: Time,
        may_run_flat: bool,
    ) -> Downtime {
        if self.outages.is_empty() && !may_run_flat && !world.has_absences() {
            return Downtime::default();
        }
        let mut spans = Vec::from_iter(world.nodes().map(|node| world.absences(node).to_vec()));
        let rng = Rng::new(seed, Stream::Fault).fork(1);
        for (outage, index) in self.outages.iter().zip(0..) {
            for &node in outage.nodes() {
                outage.draw(
                    &mut rng.fork(index).fork(node.0.into()),
                    end,
                    &mut spans[node.index()],
                );
            }
        }
        Downtime::new(spans)
    }
}
