//! The shared medium: who senses a frame, who decodes it, and how backoffs count down.

use std::hint::select_unpredictable as select;

use hopsim_base::prefetch::{Depth, prefetch};
use hopsim_base::{NodeId, Time};
use hopsim_world::{LANES, SpatialIndex, World, lanes};

use super::params::{DcfConfig, SPEED_OF_LIGHT};
use super::radios::{Nanos, Radio, Radios, Sensed, Signal, chunks, nanos};

pub(super) struct Channel<'w> {
    config: &'w DcfConfig,
    spatial_index: SpatialIndex<'w>,
    radios: Radios,
    /// By node: what remains of its backoff when its medium next falls idle.
    slots: Vec<Option<u16>>,
    sensed: Sensed,
    /// The longest that a signal takes to be sensed.
    max_propagation_delay: Time,
}

/// What the channel needs to know of a frame.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) to: Option<NodeId>,
    pub(super) airtime: Time,
    /// Its duration field: how long after its end it reserves the medium.
    pub(super) nav_duration: Time,
    /// Whether others than the addressee will want what is in it.
    pub(super) is_for_all: bool,
}

fn propagation_delay(distance: f64) -> Time {
    Time::from_nanos((distance * (1e9 / SPEED_OF_LIGHT)) as u32 as u64)
}

impl<'w> Channel<'w> {
    pub(super) fn new(config: &'w DcfConfig, world: &'w World) -> Self {
        Self {
            config,
            spatial_index: SpatialIndex::new(world, config.sense_range),
            radios: Radios::new(world.count()),
            slots: vec![None; world.count()],
            sensed: Sensed::NONE,
            max_propagation_delay: propagation_delay(config.sense_range),
        }
    }

    /// Puts a frame on the air, and lists as `receivers` who wants it and can decode it so far.
    ///
    /// Tells when it ends, which for everyone is when it does for its addressee.
    pub(super) fn begin(
        &mut self,
        now: Time,
        sender: NodeId,
        header: Header,
        receivers: &mut Vec<NodeId>,
    ) -> Time {
        if let Some(old_slots) = self.spatial_index.advance(now) {
            self.radios.reorder(&old_slots);
        }
        let (config, candidates) = (self.config, self.spatial_index.candidates(sender));
        let range_squared = SpatialIndex::reach_squared(config.range);
        let addressee = header
            .to
            .map(|to| (to, self.spatial_index.position(to).distance_squared(candidates.centre)));
        let addressee =
            addressee.filter(|(_, distance_squared)| *distance_squared <= range_squared);
        let end = now
            + header.airtime
            + propagation_delay(
                addressee.map_or(0.0, |(_, distance_squared)| distance_squared.sqrt()),
            );
        let signal = Signal {
            start: nanos(now),
            end: nanos(end),
            nav_until: nanos(end + header.nav_duration),
            disturbs_from: nanos(now + self.max_propagation_delay) - nanos(config.difs),
            eifs: nanos(config.eifs),
            capture: config.params.capture,
            range_squared,
            crossover_squared: config.crossover * config.crossover,
        };
        let listening =
            addressee.map(|(to, _)| to).filter(|&to| self.radio(to).busy_until <= signal.start);
        let mut own = self.radios.get(candidates.slot);
        own.transmit(signal.start, signal.end);

        receivers.clear();
        for run in candidates.runs {
            for chunk in chunks(run) {
                let (first, sensed) = (chunk.start * LANES, &mut self.sensed);
                self.radios.sense(chunk, &candidates, &signal, sensed);
                if header.is_for_all {
                    let others =
                        lanes(sensed.decoding).filter(|lane| first + lane != candidates.slot);
                    others.for_each(|lane| receivers.push(candidates.nodes[first + lane]));
                }
                for lane in lanes(sensed.disturbed) {
                    let idle_from = sensed.idle_from.as_flattened()[lane];
                    let arrival = now
                        + propagation_delay(sensed.distance_squared.as_flattened()[lane].sqrt());
                    let slots = &mut self.slots[candidates.nodes[first + lane].index()];
                    *slots = slots_left(config, slots.unwrap_or(0), idle_from, arrival);
                    let frozen = select(slots.is_none(), Nanos::MAX, 0);
                    self.radios.update(first + lane, |radio| {
                        radio.backoff_frozen_until = radio.backoff_frozen_until.max(frozen)
                    });
                }
            }
        }
        // Leaving the sender out would slow every lane, so it is put right afterwards.
        self.radios.update(candidates.slot, |radio| *radio = own);
        if let Some(to) = listening {
            self.radios.update(self.spatial_index.slot(to), |radio| radio.pending_nav = signal.end);
            if !header.is_for_all {
                receivers.push(to);
            }
        }
        end
    }

    /// Keeps those `receivers` of a frame that has just ended for whom it came through whole.
    pub(super) fn keep_decoded(&self, receivers: &mut Vec<NodeId>) {
        // Which are kept is a matter of chance, so this does not branch on it.
        let mut kept = 0;
        for index in 0..receivers.len() {
            let node = receivers[index];
            receivers[kept] = node;
            kept += usize::from(self.radio(node).pending_nav != 0);
        }
        receivers.truncate(kept);
    }

    #[inline]
    pub(super) fn prefetch(&self, node: NodeId, depth: Depth) {
        self.spatial_index.prefetch(node, depth);
        match depth {
            Depth::Outer => prefetch(&self.slots[node.index()]),
            Depth::Inner => {
                let block = self.spatial_index.slot(node) / LANES;
                self.radios.prefetch(block..block + 1);
            }
            Depth::Around => {
                for run in self.spatial_index.runs(node) {
                    self.radios.prefetch(run.start as usize..run.end as usize);
                }
            }
        }
    }

    pub(super) fn is_idle(&self, now: Time, node: NodeId) -> bool {
        self.radio(node).idle_from() <= nanos(now)
    }

    /// Gives `node` a backoff, which stays frozen until `resume_backoff`.
    pub(super) fn set_backoff(&mut self, node: NodeId, slots: Option<u16>) {
        self.slots[node.index()] = slots;
        self.freeze_backoff(node);
    }

    /// Keeps the backoff of `node` from counting.
    pub(super) fn freeze_backoff(&mut self, node: NodeId) {
        self.radios
            .update(self.spatial_index.slot(node), |radio| radio.backoff_frozen_until = Nanos::MAX);
    }

    /// Lets the backoff of `node`, if it has one, count whenever its medium is idle.
    pub(super) fn resume_backoff(&mut self, now: Time, node: NodeId) {
        if self.slots[node.index()].is_some() {
            self.radios.update(self.spatial_index.slot(node), |radio| {
                radio.backoff_frozen_until = nanos(now)
            });
        }
    }

    /// When the backoff of `node` will end if nothing more is sensed, unless it is over.
    #[inline(always)]
    pub(super) fn backoff_end(&self, now: Time, node: NodeId) -> Option<Time> {
        let (slots, radio) = (self.slots[node.index()]?, self.radio(node));
        let idle_from = Time::from_nanos(radio.idle_from().max(radio.backoff_frozen_until) as u64);
        let wait = self.config.difs + self.config.params.slot * slots.into();
        Some(idle_from + wait).filter(|end| *end > now)
    }

    #[inline(always)]
    fn radio(&self, node: NodeId) -> Radio {
        self.radios.get(self.spatial_index.slot(node))
    }
}

/// What remains of a backoff when a signal arrives. If it ran out first, its node sends anyway.
#[inline]
fn slots_left(config: &DcfConfig, slots: u16, idle_from: Nanos, arrival: Time) -> Option<u16> {
    let (counted, slot) =
        (nanos(arrival) - idle_from - nanos(config.difs), nanos(config.params.slot));
    let passed = counted.max(0) / slot;
    select(passed < slots.into() || counted < 0, Some(slots.wrapping_sub(passed as u16)), None)
}

#[cfg(test)]
mod tests;
