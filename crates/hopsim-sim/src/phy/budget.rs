//! The link budget: which nodes a sender's frames reach, and at what power.

use std::sync::Arc;

use hopsim_base::{NodeId, Rng, Time};
use hopsim_world::{MeasuredLink, SpatialIndex, World};

use super::fading::FrameDraws;
use super::radio::Radio;

#[derive(Clone, Copy)]
pub(crate) struct Listener {
    pub(crate) node: NodeId,
    pub(crate) rx_power_dbm: f64,
    /// The probability that it decodes a frame which is alone on the air.
    pub(crate) chance: f64,
    /// Whether the frame makes its channel seem busy, and does not merely add to the noise.
    pub(crate) is_sensed: bool,
}

pub(crate) struct LinkBudget<'w> {
    radio: &'w Radio,
    world: &'w World,
    /// `None` where a table of measured links replaces the path loss model.
    spatial_index: Option<SpatialIndex<'w>>,
    rng: Rng,
    /// Each sender's listeners before fading, kept only where nothing moves.
    cache: Vec<Option<Arc<[Listener]>>>,
}

impl<'w> LinkBudget<'w> {
    /// `rng` is the link's stream.
    pub(crate) fn new(radio: &'w Radio, world: &'w World, rng: &Rng) -> Self {
        let spatial_index =
            world.trace().is_none().then(|| SpatialIndex::new(world, radio.farthest_effect()));
        let is_fixed = spatial_index.is_none() || world.is_static();
        let cache = vec![None; if is_fixed { world.count() } else { 0 }];
        Self { radio, world, spatial_index, rng: rng.clone(), cache }
    }

    /// Every link of `world` whose mean power is enough to decode, at the start.
    pub(crate) fn links(radio: &Radio, world: &World, rng: &Rng) -> Vec<MeasuredLink> {
        let mut spatial_index = SpatialIndex::new(world, radio.farthest(radio.sensitivity));
        let mut links = Vec::new();
        for from in world.nodes() {
            let around = around(radio, &mut spatial_index, rng, Time::ZERO, from);
            links.extend(around.filter(|listener| listener.chance > 0.0).map(|listener| {
                MeasuredLink {
                    ends: [from, listener.node],
                    snr: Some(listener.rx_power_dbm - radio.noise),
                    chance: 1.0,
                }
            }));
        }
        links
    }

    /// The nodes on which a frame that `from` starts `now` has any effect, in order of address.
    pub(crate) fn listeners(&mut self, now: Time, from: NodeId) -> Arc<[Listener]> {
        let (radio, listeners) = (self.radio, self.before_fading(now, from));
        // A measured link's chance has its fading in it.
        let Some(fading) = radio.fading.as_ref().filter(|_| self.spatial_index.is_some()) else {
            return listeners;
        };
        let draws = FrameDraws::new(&self.rng.fork(2), from, now);
        let faded = listeners.iter().map(|mean| {
            listener(radio, mean.node, mean.rx_power_dbm + f64::from(fading.db(draws, mean.node)))
        });
        faded.filter(|listener| listener.rx_power_dbm >= radio.floor).collect()
    }

    fn before_fading(&mut self, now: Time, from: NodeId) -> Arc<[Listener]> {
        if let Some(Some(cached)) = self.cache.get(from.index()) {
            return Arc::clone(cached);
        }
        let (radio, least) = (self.radio, self.radio.least_mean());
        let listeners = match &mut self.spatial_index {
            Some(spatial_index) => around(radio, spatial_index, &self.rng, now, from)
                .filter(|listener| listener.rx_power_dbm >= least)
                .collect(),
            None => self.measured(from),
        };
        if let Some(cached) = self.cache.get_mut(from.index()) {
            *cached = Some(Arc::clone(&listeners));
        }
        listeners
    }

    fn measured(&self, from: NodeId) -> Arc<[Listener]> {
        let links = self.world.measured();
        let own = links[links.partition_point(|link| link.ends[0] < from)..].iter();
        let listener = |link: &MeasuredLink| Listener {
            node: link.ends[1],
            rx_power_dbm: self.radio.noise + link.snr.unwrap_or(0.0),
            chance: link.chance,
            is_sensed: true,
        };
        own.take_while(|link| link.ends[0] == from).map(listener).collect()
    }
}

/// The mean power at each node that the index finds near `from`, in order of address.
fn around(
    radio: &Radio,
    spatial_index: &mut SpatialIndex<'_>,
    rng: &Rng,
    now: Time,
    from: NodeId,
) -> impl Iterator<Item = Listener> {
    spatial_index.advance(now);
    let mut nodes = spatial_index.around(from).to_vec();
    nodes.sort_unstable();
    let here = spatial_index.position(from);
    nodes.into_iter().map(move |node| {
        let metres = here.distance(spatial_index.position(node));
        listener(radio, node, radio.mean_dbm(rng, [from, node], metres))
    })
}

fn listener(radio: &Radio, node: NodeId, rx_power_dbm: f64) -> Listener {
    let chance = if rx_power_dbm >= radio.sensitivity { 1.0 } else { 0.0 };
    Listener { node, rx_power_dbm, chance, is_sensed: rx_power_dbm >= radio.sense_level }
}
