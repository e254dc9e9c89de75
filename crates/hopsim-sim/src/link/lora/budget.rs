//! The link budget: which nodes sense a sender's frames, and at what power.

use std::f64::consts::TAU;
use std::sync::Arc;

use hopsim_base::{NodeId, Rng, Time};
use hopsim_world::{MeasuredLink, SpatialIndex, World};

use super::LoraConfig;

/// Shadowing is cut off at this many standard deviations, so that the search for nodes has a bound.
const MAX_DEVIATIONS: f64 = 4.0;

#[derive(Clone, Copy)]
pub(super) struct Listener {
    pub(super) node: NodeId,
    pub(super) rx_power_dbm: f64,
    /// The probability that it decodes a frame which is alone on the air. At 0 it only senses it.
    pub(super) chance: f64,
}

pub(crate) struct LinkBudget<'w> {
    config: &'w LoraConfig,
    world: &'w World,
    /// `None` where a table of measured links replaces the path loss model.
    spatial_index: Option<SpatialIndex<'w>>,
    shadowing_rng: Rng,
    /// Each sender's listeners, kept only where nothing moves.
    cache: Vec<Option<Arc<[Listener]>>>,
}

impl<'w> LinkBudget<'w> {
    /// `rng` is the link's stream.
    pub(crate) fn new(config: &'w LoraConfig, world: &'w World, rng: &Rng) -> Self {
        let fade_margin = MAX_DEVIATIONS * (config.params.shadowing + config.params.asymmetry);
        let spatial_index = world
            .trace()
            .is_none()
            .then(|| SpatialIndex::new(world, config.max_sense_range(fade_margin)));
        let is_fixed = spatial_index.is_none() || world.is_static();
        Self {
            config,
            world,
            spatial_index,
            shadowing_rng: rng.fork(0),
            cache: vec![None; if is_fixed { world.count() } else { 0 }],
        }
    }

    /// The nodes that sense a frame from `from`, in order of address.
    pub(super) fn listeners(&mut self, now: Time, from: NodeId) -> Arc<[Listener]> {
        if let Some(Some(cached)) = self.cache.get(from.index()) {
            return Arc::clone(cached);
        }
        let listeners = self.compute_listeners(now, from);
        if let Some(cached) = self.cache.get_mut(from.index()) {
            *cached = Some(Arc::clone(&listeners));
        }
        listeners
    }

    fn compute_listeners(&mut self, now: Time, from: NodeId) -> Arc<[Listener]> {
        let config = self.config;
        let Some(spatial_index) = &mut self.spatial_index else {
            let links = self.world.measured();
            let own = links[links.partition_point(|link| link.ends[0] < from)..]
                .iter()
                .take_while(|link| link.ends[0] == from);
            let listener = |link: &MeasuredLink| Listener {
                node: link.ends[1],
                rx_power_dbm: config.noise_floor + link.snr.unwrap_or(0.0),
                chance: link.chance,
            };
            return own.map(listener).collect();
        };
        spatial_index.advance(now);
        let mut nodes = spatial_index.around(from).to_vec();
        nodes.sort_unstable();
        let (here, own) = (spatial_index.position(from), config.antenna(from.index()));
        let listener = |node: NodeId| {
            let (other, params) = (config.antenna(node.index()), &config.params);
            let loss = config.loss.at_distance(
                here.distance(spatial_index.position(node)),
                [own.height, other.height],
            );
            let shadowing =
                shadowing_db(
                    &self.shadowing_rng,
                    params.shadowing,
                    0,
                    [from.min(node), from.max(node)],
                ) + shadowing_db(&self.shadowing_rng, params.asymmetry, 1, [from, node]);
            let rx_power_dbm = own.power + own.gain + other.gain - loss + shadowing;
            let chance = if rx_power_dbm >= config.sensitivity { 1.0 } else { 0.0 };
            (rx_power_dbm >= config.sensitivity - params.sense_margin).then_some(Listener {
                node,
                rx_power_dbm,
                chance,
            })
        };
        nodes.into_iter().filter_map(listener).collect()
    }

    /// Every link over which frames can be decoded at the start.
    pub(crate) fn links(mut self) -> Vec<MeasuredLink> {
        let mut links = Vec::new();
        for from in self.world.nodes() {
            let listeners = self.compute_listeners(Time::ZERO, from);
            let link = |listener: &Listener| MeasuredLink {
                ends: [from, listener.node],
                snr: Some(listener.rx_power_dbm - self.config.noise_floor),
                chance: listener.chance,
            };
            links.extend(listeners.iter().filter(|listener| listener.chance > 0.0).map(link));
        }
        links
    }
}

/// A normally distributed gain in dB that is always the same for one `kind` and pair.
fn shadowing_db(parent: &Rng, deviation: f64, kind: u64, [a, b]: [NodeId; 2]) -> f64 {
    if deviation == 0.0 {
        return 0.0;
    }
    let mut rng = parent.fork(kind).fork(a.0.into()).fork(b.0.into());
    let normal = libm::cos(rng.between(0.0, TAU)) * (-2.0 * libm::log(1.0 - rng.unit())).sqrt();
    deviation * normal.clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS)
}
