//! The inputs of one run.

use hopsim_base::Time;
use hopsim_proto::driver::ProtocolFactory;

use crate::energy::EnergySpec;
use crate::faults::FaultSpec;
use crate::link::LinkSpec;
use crate::traffic::TrafficSpec;
use crate::world_cache::WorldCache;

/// Everything that decides one run's outcome.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    /// Where the nodes are.
    pub cache: &'a WorldCache,
    /// How they reach each other.
    pub link: &'a LinkSpec,
    /// The energy model, if the scenario has one.
    pub energy: Option<&'a EnergySpec>,
    /// Which of them are off at times, and which misbehave.
    pub faults: &'a FaultSpec,
    /// What their applications send.
    pub traffic: &'a [TrafficSpec],
    /// The protocol that they all run.
    pub protocol: &'a ProtocolFactory,
    /// The simulated time.
    pub duration: Time,
    /// Unicast messages that are made before this time are not counted.
    pub warmup: Time,
    /// The root of every random stream.
    pub seed: u64,
}
