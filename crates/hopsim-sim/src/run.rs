//! One run, by whichever way is fastest.

use std::sync::{Arc, Mutex, OnceLock};

use hopsim_base::{Graph, Time};
use hopsim_proto::driver::ProtocolFactory;
use hopsim_world::{Contact, World, build_graph, solve_contacts};

use crate::ledger::Distances;
use crate::{EnergySpec, LinkSpec, Observer, Outcome, TrafficSpec, engine, waves};

/// A world, with what runs over one link model can share of their work on it.
pub struct WorldCache {
    pub(crate) world: Arc<World>,
    graph: OnceLock<Option<Graph>>,
    contacts: OnceLock<Vec<Contact>>,
    /// From the last source, which in most studies is the only one.
    pub(crate) distances: Mutex<Option<Arc<Distances>>>,
}

impl WorldCache {
    /// A stage on which nothing has been worked out yet.
    pub fn new(world: Arc<World>) -> Self {
        Self {
            world,
            graph: OnceLock::new(),
            contacts: OnceLock::new(),
            distances: Mutex::new(None),
        }
    }

    pub(crate) fn contacts(&self, range: f64, end: Time) -> &[Contact] {
        self.world.trace().unwrap_or_else(|| {
            self.contacts.get_or_init(|| solve_contacts(&self.world, range, end))
        })
    }

    pub(crate) fn graph(&self, range: f64) -> Option<&Graph> {
        self.graph.get_or_init(|| build_graph(&self.world, range)).as_ref()
    }
}

/// Everything that decides one run's outcome.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    /// Where the nodes are.
    pub stage: &'a WorldCache,
    /// How they reach each other.
    pub link: &'a LinkSpec,
    /// What their radios cost them, if the scenario says.
    pub energy: Option<&'a EnergySpec>,
    /// What their applications send.
    pub traffic: &'a [TrafficSpec],
    /// What they all run.
    pub protocol: &'a ProtocolFactory,
    /// How long for.
    pub duration: Time,
    /// The root of every random stream.
    pub seed: u64,
}

impl Run<'_> {
    /// Simulates the run. `progress` is told each share of it as that is done.
    pub fn simulate(&self, progress: &dyn Fn(f64), observers: &mut [&mut dyn Observer]) -> Outcome {
        let fast = if observers.is_empty() { waves::simulate(self, progress) } else { None };
        fast.unwrap_or_else(|| engine::simulate(self, progress, observers))
    }
}
