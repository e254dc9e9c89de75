//! The link budget: which nodes a sender's frames reach, and at what power.

use std::sync::Arc;

use hopsim_base::{NodeId, Rng, Time};
use hopsim_world::{MeasuredLink, SpatialIndex, World};

use super::fading::FrameDraws;
use super::losses::Losses;
use super::radio::{Measurements, Radio, Span};

#[derive(Clone, Copy)]
pub(crate) struct Listener {
    pub(crate) node: NodeId,
    pub(crate) rx_power_dbm: f64,
    /// The probability that it decodes a frame which is alone on the air.
    pub(crate) chance: f64,
    /// Whether the frame makes its channel seem busy, and does not merely add to the noise.
    pub(crate) is_sensed: bool,
    is_measured: bool,
}

pub(crate) struct LinkBudget<'w> {
    radio: &'w Radio,
    world: &'w World,
    /// `None` where a table of measured links replaces the path loss model.
    spatial_index: Option<SpatialIndex<'w>>,
    losses: Option<Arc<Losses>>,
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
        Self { radio, world, spatial_index, losses: radio.losses(world), rng: rng.clone(), cache }
    }

    /// Every link of `world` whose mean power is enough to decode, at the start.
    pub(crate) fn links(radio: &Radio, world: &World, rng: &Rng) -> Vec<MeasuredLink> {
        let reach = radio.farthest(radio.sensitivity);
        let mut spatial_index = world.trace().is_none().then(|| SpatialIndex::new(world, reach));
        let (mut links, losses) = (Vec::new(), radio.losses(world));
        for from in world.nodes() {
            let modelled = spatial_index
                .as_mut()
                .map(|index| around(radio, losses.as_deref(), index, rng, Time::ZERO, from));
            let listeners = with_measured(radio, world, from, modelled.into_iter().flatten());
            links.extend(listeners.iter().filter(|listener| listener.chance > 0.0).map(
                |listener| MeasuredLink {
                    ends: [from, listener.node],
                    snr: Some(listener.rx_power_dbm - radio.noise),
                    chance: listener.chance,
                },
            ));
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
        let faded = listeners.iter().map(|mean| match mean.is_measured {
            true => *mean,
            false => listener(
                radio,
                mean.node,
                mean.rx_power_dbm + f64::from(fading.db(draws, mean.node)),
            ),
        });
        faded
            .filter(|listener| listener.is_measured || listener.rx_power_dbm >= radio.floor)
            .collect()
    }

    fn before_fading(&mut self, now: Time, from: NodeId) -> Arc<[Listener]> {
        if let Some(Some(cached)) = self.cache.get(from.index()) {
            return Arc::clone(cached);
        }
        let (radio, least, losses) = (self.radio, self.radio.least_mean(), self.losses.as_deref());
        let modelled = self
            .spatial_index
            .as_mut()
            .map(|index| around(radio, losses, index, &self.rng, now, from));
        let modelled =
            modelled.into_iter().flatten().filter(|listener| listener.rx_power_dbm >= least);
        let listeners = Arc::from(with_measured(radio, self.world, from, modelled));
        if let Some(cached) = self.cache.get_mut(from.index()) {
            *cached = Some(Arc::clone(&listeners));
        }
        listeners
    }
}

/// The listeners of `from` in order of address: its measured links, and the `modelled` for the rest.
fn with_measured(
    radio: &Radio,
    world: &World,
    from: NodeId,
    modelled: impl Iterator<Item = Listener>,
) -> Vec<Listener> {
    let (links, Measurements { gain_db, least_snr }) = (world.measured(), radio.measurements);
    let own = links[links.partition_point(|link| link.ends[0] < from)..].iter();
    let listener = |link: &MeasuredLink| {
        let snr = link.snr.map_or(0.0, |snr| snr + gain_db);
        Listener {
            node: link.ends[1],
            rx_power_dbm: radio.noise + snr,
            chance: if snr >= least_snr { link.chance } else { 0.0 },
            is_sensed: snr >= least_snr - (radio.sensitivity - radio.sense_level),
            is_measured: true,
        }
    };
    let mut listeners = Vec::from_iter(own.take_while(|link| link.ends[0] == from).map(listener));
    let has_measured = !listeners.is_empty();
    listeners.extend(modelled);
    if has_measured {
        listeners.sort_by_key(|listener| listener.node);
        listeners.dedup_by_key(|listener| listener.node);
    }
    listeners
}

/// The mean power at each node that the index finds near `from`, in order of address.
fn around(
    radio: &Radio,
    losses: Option<&Losses>,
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
        listener(
            radio,
            node,
            radio.mean_dbm(rng, [from, node], Span::new(losses, [from, node], metres)),
        )
    })
}

fn listener(radio: &Radio, node: NodeId, rx_power_dbm: f64) -> Listener {
    let chance = if rx_power_dbm >= radio.sensitivity { 1.0 } else { 0.0 };
    Listener {
        node,
        rx_power_dbm,
        chance,
        is_sensed: rx_power_dbm >= radio.sense_level,
        is_measured: false,
    }
}
