//! The shared medium: who senses a frame, who decodes it, and how backoffs count down.

use std::hint::select_unpredictable as select;

use hopsim_base::prefetch::{Depth, prefetch};
use hopsim_base::{NodeId, Rng, Time};
use hopsim_world::{LANES, SpatialIndex, World, lanes};

use super::config::DcfConfig;
use super::crowd::{Crowd, Interruption};
use super::medium::Medium;
use super::radios::{NANOS_PER_METRE, NEVER, Nanos, Radio, Radios, Sensed, Signal, chunks, nanos};
use crate::phy::from_db;

pub(super) struct Channel<'w> {
    config: &'w DcfConfig,
    spatial_index: SpatialIndex<'w>,
    radios: Radios,
    medium: Medium<'w>,
    /// If it is asked for: all who sensed the last frame.
    pub(super) sensing: Option<Vec<NodeId>>,
    /// The ratio of losses at which a frame survives another.
    capture: f64,
    /// Made once the network proves to be crowded.
    crowd: Option<Crowd>,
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
    /// Whether it is unicast data, and so is not sent at the basic rate.
    pub(super) is_at_data_rate: bool,
}

fn propagation_delay(distance: f64) -> Time {
    Time::from_nanos((distance * NANOS_PER_METRE) as u32 as u64)
}

impl<'w> Channel<'w> {
    /// `rng` is the link's stream.
    pub(super) fn new(config: &'w DcfConfig, world: &'w World, rng: &Rng) -> Self {
        let (radius, capture) = match config.is_disk() {
            true => (config.disk.sense_range, config.disk.capture),
            false => (config.radio.farthest_effect(), from_db(config.radio.capture)),
        };
        Self {
            config,
            spatial_index: SpatialIndex::new(world, radius),
            radios: Radios::new(world.count()),
            medium: Medium::new(config, world, rng),
            sensing: None,
            capture,
            crowd: None,
            sensed: Sensed::NONE,
            max_propagation_delay: propagation_delay(radius),
        }
    }

    /// Puts a frame on the air, and lists as `receivers` who wants it and can decode it so far.
    ///
    /// Tells when it ends, which for everyone is when it does for its addressee.
    #[inline(always)]
    pub(super) fn begin(
        &mut self,
        now: Time,
        sender: NodeId,
        header: Header,
        receivers: &mut Vec<NodeId>,
    ) -> Time {
        match (&self.medium, &self.sensing) {
            (Medium::Disk, None) => self.begin_in::<true>(now, sender, header, receivers),
            _ => self.begin_in_any(now, sender, header, receivers),
        }
    }

    #[inline(never)]
    fn begin_in_any(
        &mut self,
        now: Time,
        sender: NodeId,
        header: Header,
        receivers: &mut Vec<NodeId>,
    ) -> Time {
        self.begin_in::<false>(now, sender, header, receivers)
    }

    /// It is compiled twice, so that the default radio pays for none of the others.
    #[inline(always)]
    fn begin_in<const IS_DEFAULT: bool>(
        &mut self,
        now: Time,
        sender: NodeId,
        header: Header,
        receivers: &mut Vec<NodeId>,
    ) -> Time {
        if let Some(old_slots) = self.spatial_index.advance(now) {
            self.radios.reorder(&old_slots);
            self.crowd.iter_mut().for_each(|crowd| crowd.reorder(&old_slots));
            if let Medium::Sinr(.., sinr) = &mut self.medium {
                sinr.reorder(&old_slots);
            }
        }
        let is_disk = IS_DEFAULT || matches!(self.medium, Medium::Disk);
        let (config, candidates) = (self.config, self.spatial_index.candidates(sender));
        let range_squared = SpatialIndex::reach_squared(config.disk.range);
        let addressee = header
            .to
            .map(|to| (to, self.spatial_index.position(to).distance_squared(candidates.centre)));
        // It may be heard from farther, but timeouts allow only for the delay of the usual range.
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
            capture: self.capture,
            range_squared,
            crossover_squared: config.disk.crossover * config.disk.crossover,
        };
        let addressee = addressee.map(|(to, _)| to);
        let mut listening =
            addressee.filter(|&to| is_disk && self.radio(to).busy_until <= signal.start);
        if !IS_DEFAULT {
            self.medium.begin(now, (sender, candidates.slot), &header, &signal);
            self.sensing.iter_mut().for_each(Vec::clear);
        }
        let mut own = self.radios.get(candidates.slot);
        own.transmit(signal.start, signal.end);

        receivers.clear();
        for run in candidates.runs {
            for chunk in chunks(run) {
                let (first, sensed) = (chunk.start * LANES, &mut self.sensed);
                if IS_DEFAULT {
                    self.radios.sense(chunk.clone(), &candidates, &signal, sensed);
                } else {
                    self.medium.sense(
                        chunk.clone(),
                        &mut self.radios,
                        &candidates,
                        &signal,
                        sensed,
                    );
                    let lane = |to| self.spatial_index.slot(to).wrapping_sub(first);
                    let decodes =
                        |&to: &NodeId| lane(to) < 64 && sensed.decoding >> lane(to) & 1 == 1;
                    listening = listening.or(header.to.filter(decodes));
                    if let Some(nodes) = &mut self.sensing {
                        self.medium.list_sensing(chunk.clone(), &candidates, sensed, nodes);
                    }
                }
                if header.is_for_all {
                    let others =
                        lanes(sensed.decoding).filter(|lane| first + lane != candidates.slot);
                    others.for_each(|lane| receivers.push(candidates.nodes[first + lane]));
                }
                if let Some(crowd) = &mut self.crowd {
                    if let Some(slot) = listening.map(|to| self.spatial_index.slot(to))
                        && chunk.contains(&(slot / LANES))
                    {
                        self.radios.update(slot, |radio| radio.pending_nav = signal.end);
                    }
                    let frame =
                        Interruption { sender, signal: &signal, sensed, nodes: candidates.nodes };
                    crowd.interrupt(&mut self.radios, chunk, &frame);
                    continue;
                }
                for lane in lanes(sensed.disturbed) {
                    let idle_from = sensed.idle_from.as_flattened()[lane];
                    let arrival = now
                        + propagation_delay(sensed.distance_squared.as_flattened()[lane].sqrt());
                    let wait = self.radios.wait(first + lane);
                    *wait = wait_left(config, *wait, idle_from, arrival);
                    let frozen = select(*wait == 0, NEVER, 0);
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

    /// Ends the frame of `sender`, and keeps those of its `receivers` for whom it came through whole.
    pub(super) fn end(&mut self, sender: NodeId, receivers: &mut Vec<NodeId>) {
        if let Medium::Sinr(.., sinr) = &mut self.medium {
            sinr.end(sender);
        }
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
            Depth::Outer => {}
            Depth::Inner => {
                let block = self.spatial_index.slot(node) / LANES;
                self.radios.prefetch(block..block + 1);
                prefetch(&self.radios.waits[block]);
            }
            Depth::Around => {
                for run in self.spatial_index.runs(node) {
                    self.radios.prefetch(run.start as usize..run.end as usize);
                }
            }
        }
    }

    /// `node` has only now come on, so it has missed the start of any frame that is on the air.
    pub(super) fn miss_frame(&mut self, node: NodeId) {
        self.radios.update(self.spatial_index.slot(node), |radio| radio.pending_nav = 0);
    }

    pub(super) fn is_idle(&self, now: Time, node: NodeId) -> bool {
        self.radio(node).idle_from() <= nanos(now)
    }

    /// Gives `node` a backoff, which stays frozen until `resume_backoff`.
    #[inline(always)]
    pub(super) fn set_backoff(&mut self, node: NodeId, slots: Option<u16>) {
        let wait = |slots: u16| nanos(self.config.difs + self.config.params.slot * slots.into());
        *self.radios.wait(self.spatial_index.slot(node)) = slots.map_or(0, wait);
        self.freeze_backoff(node);
    }

    /// Keeps the backoff of `node` from counting.
    #[inline(always)]
    pub(super) fn freeze_backoff(&mut self, node: NodeId) {
        let slot = self.spatial_index.slot(node);
        self.radios.update(slot, |radio| radio.backoff_frozen_until = NEVER);
        if self.crowd.is_some() {
            self.leave_crowd(slot);
        }
    }

    #[inline(never)]
    fn leave_crowd(&mut self, slot: usize) {
        self.crowd.iter_mut().for_each(|crowd| crowd.leave(slot));
    }

    /// Lets the backoff of `node`, if it has one, count whenever its medium is idle.
    #[inline(always)]
    pub(super) fn resume_backoff(&mut self, now: Time, node: NodeId) {
        let slot = self.spatial_index.slot(node);
        if *self.radios.wait(slot) > 0 {
            self.radios.update(slot, |radio| radio.backoff_frozen_until = nanos(now));
        }
    }

    /// When the backoff of `node` will end if nothing more is sensed, unless it is over.
    #[inline(always)]
    pub(super) fn backoff_end(&self, now: Time, node: NodeId) -> Option<Time> {
        let (wait, radio) =
            (self.radios.waits.as_flattened()[self.spatial_index.slot(node)], self.radio(node));
        let end = radio.idle_from().max(radio.backoff_frozen_until) as u64 + wait as u64;
        Some(Time::from_nanos(end)).filter(|&end| wait > 0 && end > now)
    }

    /// Takes over the backoff of `node`, which has been put off and now seems to `end` then.
    #[inline(never)]
    pub(super) fn add_to_crowd(&mut self, node: NodeId, end: Time) {
        let (config, blocks) = (self.config, self.radios.blocks.len());
        let new = || Crowd::new(blocks, nanos(config.difs), nanos(config.params.slot));
        self.crowd.get_or_insert_with(new).join(self.spatial_index.slot(node), nanos(end));
    }

    #[inline]
    pub(super) fn is_crowded(&self) -> bool {
        self.crowd.is_some()
    }

    /// When the next of those backoffs ends, unless more is sensed.
    #[inline]
    pub(super) fn next_deadline(&self) -> Time {
        let deadline = self.crowd.as_ref().map_or(NEVER, Crowd::next_deadline);
        if deadline == NEVER { Time::NEVER } else { Time::from_nanos(deadline as u64) }
    }

    /// Gives back a station whose backoff ends `now`.
    #[inline(never)]
    pub(super) fn take_due(&mut self, now: Time) -> Option<NodeId> {
        self.crowd.as_mut()?.take_due(nanos(now)).map(|slot| self.spatial_index.node(slot))
    }

    #[inline(always)]
    fn radio(&self, node: NodeId) -> Radio {
        self.radios.get(self.spatial_index.slot(node))
    }
}

/// What remains of a backoff when a signal arrives. If it ran out first, its node sends anyway.
#[inline]
pub(super) fn wait_left(config: &DcfConfig, wait: Nanos, idle_from: Nanos, arrival: Time) -> Nanos {
    let (difs, slot) = (nanos(config.difs), nanos(config.params.slot));
    let counted = nanos(arrival) - idle_from - difs;
    let left = wait - counted.max(0) / slot * slot;
    select(left > difs || counted < 0, left, 0)
}

#[cfg(test)]
mod tests;
