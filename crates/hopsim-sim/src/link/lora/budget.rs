//! Who senses a node's frames, and how strongly.

use std::f64::consts::TAU;
use std::sync::Arc;

use hopsim_base::{NodeId, Rng, Time};
use hopsim_world::{MeasuredLink, SpatialIndex, World};

use super::LoraConfig;

/// Offsets are cut off at so many standard deviations, so that the search for nodes has a bound.
const MAX_DEVIATIONS: f64 = 4.0;

#[derive(Clone, Copy)]
pub(super) struct Listener {
    pub(super) node: NodeId,
    /// In dBm.
    pub(super) strength: f64,
    /// That it decodes a frame which is alone on the air. At 0 it only senses that.
    pub(super) chance: f64,
}

pub(crate) struct Earshot<'w> {
    config: &'w LoraConfig,
    world: &'w World,
    /// None where a table takes the place of propagation.
    locator: Option<SpatialIndex<'w>>,
    offsets: Rng,
    /// By sender, where nothing moves.
    known: Vec<Option<Arc<[Listener]>>>,
}

impl<'w> Earshot<'w> {
    /// `rng` is the link's stream.
    pub(crate) fn new(config: &'w LoraConfig, world: &'w World, rng: &Rng) -> Self {
        let luck = MAX_DEVIATIONS * (config.params.shadowing + config.params.asymmetry);
        let locator =
            world.trace().is_none().then(|| SpatialIndex::new(world, config.horizon(luck)));
        let is_fixed = locator.is_none() || world.is_static();
        Self {
            config,
            world,
            locator,
            offsets: rng.fork(0),
            known: vec![None; if is_fixed { world.count() } else { 0 }],
        }
    }

    /// In order of address.
    pub(super) fn listeners(&mut self, now: Time, from: NodeId) -> Arc<[Listener]> {
        if let Some(Some(known)) = self.known.get(from.index()) {
            return Arc::clone(known);
        }
        let listeners = self.work_out(now, from);
        self.known
            .get_mut(from.index())
            .into_iter()
            .for_each(|known| *known = Some(Arc::clone(&listeners)));
        listeners
    }

    fn work_out(&mut self, now: Time, from: NodeId) -> Arc<[Listener]> {
        let config = self.config;
        let Some(locator) = &mut self.locator else {
            let links = self.world.measured();
            let own = links[links.partition_point(|link| link.ends[0] < from)..]
                .iter()
                .take_while(|link| link.ends[0] == from);
            let listener = |link: &MeasuredLink| Listener {
                node: link.ends[1],
                strength: config.noise_floor + link.snr.unwrap_or(0.0),
                chance: link.chance,
            };
            return own.map(listener).collect();
        };
        locator.advance(now);
        let mut nodes = locator.around(from).to_vec();
        nodes.sort_unstable();
        let (here, own) = (locator.position(from), config.antenna(from.index()));
        let listener = |node: NodeId| {
            let (other, params) = (config.antenna(node.index()), &config.params);
            let loss =
                config.loss.over(here.distance(locator.position(node)), [own.height, other.height]);
            let offset =
                offset(&self.offsets, params.shadowing, 0, [from.min(node), from.max(node)])
                    + offset(&self.offsets, params.asymmetry, 1, [from, node]);
            let strength = own.power + own.gain + other.gain - loss + offset;
            let chance = if strength >= config.sensitivity { 1.0 } else { 0.0 };
            (strength >= config.sensitivity - params.sense_margin).then_some(Listener {
                node,
                strength,
                chance,
            })
        };
        nodes.into_iter().filter_map(listener).collect()
    }

    /// Every link over which frames can be decoded at the start.
    pub(crate) fn links(mut self) -> Vec<MeasuredLink> {
        let mut links = Vec::new();
        for from in self.world.nodes() {
            let listeners = self.work_out(Time::ZERO, from);
            let link = |listener: &Listener| MeasuredLink {
                ends: [from, listener.node],
                snr: Some(listener.strength - self.config.noise_floor),
                chance: listener.chance,
            };
            links.extend(listeners.iter().filter(|listener| listener.chance > 0.0).map(link));
        }
        links
    }
}

/// A normal draw that is always the same for one `kind` and pair.
fn offset(parent: &Rng, deviation: f64, kind: u64, [a, b]: [NodeId; 2]) -> f64 {
    if deviation == 0.0 {
        return 0.0;
    }
    let mut rng = parent.fork(kind).fork(a.0.into()).fork(b.0.into());
    let normal = libm::cos(rng.between(0.0, TAU)) * (-2.0 * libm::log(1.0 - rng.unit())).sqrt();
    deviation * normal.clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS)
}
