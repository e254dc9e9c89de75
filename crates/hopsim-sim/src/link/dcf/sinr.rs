//! Reception by the ratio of a frame's power to noise and summed interference.
//!
//! Each radio keeps the total power that is on the air. As it locks on to a frame, one draw from
//! the error curve sets the total that the frame can bear. So only the start of another frame can
//! destroy it, and the end of one just lowers the totals.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use hopsim_base::{NodeId, Rng, Time};
use hopsim_world::{LANES, lanes};
use multiversion::multiversion;

use super::channel::Header;
use super::config::DcfConfig;
use super::radios::{Block, Nanos, Radios, Sensed, Signal, Thresholds, joined};
use crate::phy::{CHUNK, ErrorCurve, FrameDraws, Lanes, Modulation, db_to_factor, from_db};

/// Powers count in multiples of the weakest that is summed, up to this many dB above it. Their
/// sums are then exact, or all but, and come back to nothing when the frames have ended.
const LOUDEST_DB: f32 = 108.0;

#[derive(Clone, Default)]
#[repr(align(64))]
struct Sums {
    total: [f64; LANES],
    /// The highest total that the frame which the radio is locked on to survives.
    bearable: [f64; LANES],
    /// The end of that frame, or of its own.
    locked_until: [Nanos; LANES],
}

/// What one frame adds to the totals: each block, and the power in each of its lanes.
type Footprint = Vec<(u32, [f32; LANES])>;

pub(super) struct Sinr<'w> {
    config: &'w DcfConfig,
    /// By block of slots.
    sums: Vec<Sums>,
    /// By sender. Only a frame that is on the air has one.
    footprints: Vec<Footprint>,
    spare: Vec<Footprint>,
    /// For the basic rate, and for unicast data.
    curves: [ErrorCurve; 2],
    floor_dbm: f32,
    noise: f64,
    rng: Rng,
    frame: NewFrame,
}

/// The frame that is starting.
struct NewFrame {
    sender: NodeId,
    curve: usize,
    bits: f32,
    draws: FrameDraws,
}

impl<'w> Sinr<'w> {
    /// `rng` is the link's stream.
    pub(super) fn new(
        config: &'w DcfConfig,
        modulations: [Modulation; 2],
        nodes: usize,
        rng: &Rng,
    ) -> Self {
        let rng = rng.fork(u64::MAX - 1);
        let draws = FrameDraws::new(&rng, NodeId(0), Time::ZERO);
        Self {
            config,
            sums: vec![Sums::default(); nodes.div_ceil(LANES)],
            footprints: vec![Vec::new(); nodes],
            spare: Vec::new(),
            curves: modulations.map(ErrorCurve::new),
            floor_dbm: config.radio.floor as f32,
            noise: from_db(config.radio.noise - config.radio.floor),
            rng,
            frame: NewFrame { sender: NodeId(0), curve: 0, bits: 0.0, draws },
        }
    }

    /// Turns to the frame that `sender`, in this `slot`, has on the air from `now` until `end`.
    #[inline]
    pub(super) fn begin(
        &mut self,
        now: Time,
        (sender, slot): (NodeId, usize),
        header: &Header,
        end: Nanos,
    ) {
        let params = &self.config.params;
        let rate = if header.is_at_data_rate { params.rate } else { params.basic_rate };
        self.frame = NewFrame {
            sender,
            curve: header.is_at_data_rate.into(),
            bits: ((header.airtime - params.preamble).as_secs_f64() * rate.0).max(1.0) as f32,
            draws: FrameDraws::new(&self.rng, sender, now),
        };
        self.footprints[sender.index()] = self.spare.pop().unwrap_or_default();
        let locked_until = &mut self.sums[slot / LANES].locked_until[slot % LANES];
        *locked_until = end.max(*locked_until);
    }

    /// Has each radio of a `chunk` take in that frame, at these powers. `nodes` are by slot.
    #[inline]
    pub(super) fn sense(
        &mut self,
        (chunk, nodes): (Range<usize>, &[NodeId]),
        radios: &mut Radios,
        (dbm, thresholds): (&Lanes<f32>, Thresholds),
        signal: &Signal,
        sensed: &mut Sensed,
    ) {
        let mut powers = [[0.0; LANES]; CHUNK];
        to_powers(&dbm[..chunk.len()], self.floor_dbm, &mut powers);
        let (blocks, sums) = (&mut radios.blocks[chunk.clone()], &mut self.sums[chunk.clone()]);
        add_all(blocks, sums, (dbm, &powers), thresholds, signal, sensed);
        let blocks = (chunk.start as u32..chunk.end as u32).zip(powers);
        self.footprints[self.frame.sender.index()].extend(blocks);

        let NewFrame { curve, bits, draws, .. } = self.frame;
        for lane in lanes(sensed.decoding) {
            let (slot, power) = (chunk.start * LANES + lane, powers.as_flattened()[lane]);
            let needed = self.curves[curve].needed_snr(bits, draws.bits(nodes[slot]));
            let bearable = f64::from(power) + f64::from(power / needed) - self.noise;
            let sums = &mut self.sums[slot / LANES];
            if sums.total[slot % LANES] <= bearable {
                (sums.bearable[slot % LANES], sums.locked_until[slot % LANES]) =
                    (bearable, signal.end);
                continue;
            }
            // It is drowned from its start, so the radio stays free for a stronger one.
            sensed.decoding &= !(1 << lane);
            radios.update(slot, |radio| {
                (radio.pending_nav, radio.nav) = (0, radio.nav.max(signal.end + signal.eifs));
            });
        }
    }

    /// Takes the frame of `sender` off the air.
    pub(super) fn end(&mut self, sender: NodeId) {
        let mut footprint = std::mem::take(&mut self.footprints[sender.index()]);
        subtract(&mut self.sums, &footprint);
        footprint.clear();
        self.spare.push(footprint);
    }

    /// Follows the nodes to their new slots.
    pub(super) fn reorder(&mut self, old_slots: &[u32]) {
        let (old, mut new_slots) = (self.sums.clone(), vec![0; old_slots.len()]);
        for (slot, old_slot) in old_slots.iter().map(|&old| old as usize).enumerate() {
            new_slots[old_slot] = slot;
            let (to, from) = (&mut self.sums[slot / LANES], &old[old_slot / LANES]);
            to.total[slot % LANES] = from.total[old_slot % LANES];
            to.bearable[slot % LANES] = from.bearable[old_slot % LANES];
            to.locked_until[slot % LANES] = from.locked_until[old_slot % LANES];
        }
        for footprint in self.footprints.iter_mut().filter(|footprint| !footprint.is_empty()) {
            for (block, powers) in std::mem::take(footprint) {
                for lane in (0..LANES).filter(|&lane| powers[lane] > 0.0) {
                    let (slot, mut moved) =
                        (new_slots[block as usize * LANES + lane], [0.0; LANES]);
                    moved[slot % LANES] = powers[lane];
                    footprint.push(((slot / LANES) as u32, moved));
                }
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
fn to_powers(dbm: &[[f32; LANES]], floor_dbm: f32, powers: &mut Lanes<f32>) {
    for (dbm, powers) in dbm.iter().zip(powers) {
        for lane in 0..LANES {
            let db = dbm[lane] - floor_dbm;
            powers[lane] =
                select(db >= 0.0, db_to_factor(select(db < LOUDEST_DB, db, LOUDEST_DB)), 0.0);
        }
    }
}

/// Adds a signal to the totals. It leaves as `decoding` the radios that are free to lock on to it.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
fn add_all(
    blocks: &mut [Block],
    sums: &mut [Sums],
    levels: (&Lanes<f32>, &Lanes<f32>),
    thresholds: Thresholds,
    signal: &Signal,
    sensed: &mut Sensed,
) {
    let (signal, mut disturbed, mut decoding) = (*signal, [0; LANES], [0; LANES]);
    for index in 0..blocks.len().min(sums.len()).min(CHUNK) {
        let (block, sums) = (&mut blocks[index], &mut sums[index]);
        let (dbm, powers) = (&levels.0[index], &levels.1[index]);
        for lane in 0..LANES {
            let mut radio = block.get(lane);
            let (near, bit) = (dbm[lane] >= thresholds.sense, 1u64 << (index * LANES));
            let idle_from = radio.idle_from().max(radio.backoff_frozen_until);
            sensed.idle_from[index][lane] = idle_from;
            disturbed[lane] |= select(near & (idle_from <= signal.disturbs_from), bit, 0);

            sums.total[lane] += f64::from(powers[lane]);
            let is_free = sums.locked_until[lane] <= signal.start;
            let locks = is_free & (dbm[lane] >= thresholds.decode);
            let destroys =
                !is_free & (radio.pending_nav != 0) & (sums.total[lane] > sums.bearable[lane]);
            radio.nav = radio.nav.max(select(is_free, radio.pending_nav, 0));
            radio.nav = radio.nav.max(select(destroys, sums.locked_until[lane] + signal.eifs, 0));
            radio.nav = radio.nav.max(select(near & !locks, signal.end + signal.eifs, 0));
            radio.pending_nav =
                select(locks, signal.nav_until, select(is_free | destroys, 0, radio.pending_nav));
            radio.busy_until = radio.busy_until.max(select(near, signal.end, 0));
            decoding[lane] |= select(locks, bit, 0);
            block.set(lane, radio);
        }
    }
    (sensed.disturbed, sensed.decoding) = (joined(disturbed), joined(decoding));
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
fn subtract(sums: &mut [Sums], footprint: &[(u32, [f32; LANES])]) {
    for (block, powers) in footprint {
        for (total, &power) in sums[*block as usize].total.iter_mut().zip(powers) {
            *total -= f64::from(power);
        }
    }
}
