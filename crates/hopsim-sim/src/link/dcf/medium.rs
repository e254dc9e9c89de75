//! The three ways in which radios can take in a frame.

use std::ops::Range;

use hopsim_base::{NodeId, Rng, Time};
use hopsim_world::{Candidates, LANES, World};

use super::channel::Header;
use super::config::DcfConfig;
use super::radios::{Radios, Sensed, Signal, Thresholds, sense_by_power};
use super::sinr::Sinr;
use crate::phy::Powers;

pub(super) enum Medium<'w> {
    /// ns-2's capture rule, where distance alone decides.
    Disk,
    /// The same rule, with a power for each frame and receiver.
    Capture(Box<Powers<'w>>, Thresholds),
    /// Noise and summed interference.
    Sinr(Box<Powers<'w>>, Thresholds, Box<Sinr<'w>>),
}

impl<'w> Medium<'w> {
    /// `rng` is the link's stream.
    pub(super) fn new(config: &'w DcfConfig, world: &World, rng: &Rng) -> Self {
        if config.is_disk() {
            return Self::Disk;
        }
        let (radio, powers) = (&config.radio, Box::new(Powers::new(&config.radio, world, rng)));
        let decode = radio.sensitivity as f32;
        let thresholds = Thresholds { sense: decode.min(radio.sense_level as f32), decode };
        match config.modulations {
            None => Self::Capture(powers, thresholds),
            Some(rates) => Self::Sinr(
                powers,
                thresholds,
                Box::new(Sinr::new(config, rates, world.count(), rng)),
            ),
        }
    }

    /// Turns to the frame that `sender`, in this `slot`, starts `now`.
    #[inline]
    pub(super) fn begin(
        &mut self,
        now: Time,
        (sender, slot): (NodeId, usize),
        header: &Header,
        signal: &Signal,
    ) {
        if let Self::Capture(powers, _) | Self::Sinr(powers, ..) = self {
            powers.begin(now, sender);
        }
        if let Self::Sinr(.., sinr) = self {
            sinr.begin(now, (sender, slot), header, signal.end);
        }
    }

    /// Has each radio of a `chunk` take in that frame.
    #[inline]
    pub(super) fn sense(
        &mut self,
        chunk: Range<usize>,
        radios: &mut Radios,
        candidates: &Candidates<'_>,
        signal: &Signal,
        sensed: &mut Sensed,
    ) {
        match self {
            Self::Disk => radios.sense(chunk, candidates, signal, sensed),
            Self::Capture(powers, thresholds) => {
                powers.measure(chunk.clone(), candidates, &mut sensed.distance_squared);
                sense_by_power(&mut radios.blocks[chunk], &powers.dbm, *thresholds, signal, sensed);
            }
            Self::Sinr(powers, thresholds, sinr) => {
                powers.measure(chunk.clone(), candidates, &mut sensed.distance_squared);
                sinr.sense(
                    (chunk, candidates.nodes),
                    radios,
                    (&powers.dbm, *thresholds),
                    signal,
                    sensed,
                );
            }
        }
    }

    /// Adds to `nodes` all of that last `chunk` that sensed the frame.
    pub(super) fn list_sensing(
        &self,
        chunk: Range<usize>,
        candidates: &Candidates<'_>,
        sensed: &Sensed,
        nodes: &mut Vec<NodeId>,
    ) {
        let senses = |lane: usize| match self {
            Self::Disk => sensed.distance_squared.as_flattened()[lane] <= candidates.limit,
            Self::Capture(powers, thresholds) | Self::Sinr(powers, thresholds, _) => {
                powers.dbm.as_flattened()[lane] >= thresholds.sense
            }
        };
        let first = chunk.start * LANES;
        let slots = (first..chunk.end * LANES)
            .filter(|&slot| senses(slot - first) && slot != candidates.slot);
        nodes.extend(slots.map(|slot| candidates.nodes[slot]));
    }
}
