//! What each node senses, in blocks that a frame updates with a few vector instructions.
//!
//! Everything that a frame will mean to a radio is recorded as it starts: the EIFS if it cannot be
//! decoded, and the reservation if it can. So its end concerns only those that it is for.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use hopsim_base::Time;
use hopsim_base::prefetch::prefetch;
use hopsim_world::{Candidates, LANES, Legs};
use multiversion::multiversion;

use crate::phy::{CHUNK, Lanes, SPEED_OF_LIGHT, db_to_factor};

/// A centimetre, squared, so that nodes in one spot are equally strong and not infinitely so.
const MIN_DISTANCE_SQUARED: f64 = 1e-4;

/// Nanoseconds, signed because processors compare vectors of signed numbers best.
pub(super) type Nanos = i64;

pub(super) const NEVER: Nanos = Nanos::MAX;

pub(super) const NANOS_PER_METRE: f64 = 1e9 / SPEED_OF_LIGHT;

#[inline]
pub(super) fn nanos(time: Time) -> Nanos {
    time.as_nanos().min(i64::MAX as u64) as i64
}

/// One node's radio.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Radio {
    /// The end of the frame that it is locked on to, or is sending.
    pub(super) busy_until: Nanos,
    /// The path loss of that frame, to a constant factor.
    pub(super) loss: f64,
    /// The NAV that this frame will set if it is decoded; 0 once it cannot be.
    pub(super) pending_nav: Nanos,
    /// The network allocation vector from earlier frames, with EIFS folded in.
    pub(super) nav: Nanos,
    /// A backoff counts no time before this. Without a backoff, it is never.
    pub(super) backoff_frozen_until: Nanos,
}

impl Radio {
    const IDLE: Self =
        Self { busy_until: 0, loss: 0.0, pending_nav: 0, nav: 0, backoff_frozen_until: NEVER };

    #[inline(always)]
    pub(super) fn idle_from(&self) -> Nanos {
        self.busy_until.max(self.nav).max(self.pending_nav)
    }

    /// Sends until `end`. Whatever it was receiving is lost, as is whatever arrives meanwhile.
    pub(super) fn transmit(&mut self, start: Nanos, end: Nanos) {
        if self.busy_until <= start {
            self.nav = self.nav.max(self.pending_nav);
        }
        (self.busy_until, self.loss, self.pending_nav) =
            (self.busy_until.max(end), f64::INFINITY, 0);
    }

    /// Senses the start of `signal` if it is `near`, and tells whether it can decode it so far.
    #[inline(always)]
    fn sense(&mut self, signal: &Signal, near: bool, is_strong: bool, loss: f64) -> bool {
        let is_fresh = near & (self.busy_until <= signal.start);
        let can_decode = is_fresh & is_strong;
        let collides = near & !is_fresh & (loss < self.loss * signal.capture);
        let locks = is_fresh | (collides & (signal.end > self.busy_until));

        let garbled_until = select(collides, self.busy_until.max(signal.end), signal.end);
        self.nav = self.nav.max(select(near & !can_decode, garbled_until + signal.eifs, 0));
        self.nav = self.nav.max(select(is_fresh, self.pending_nav, 0));
        self.pending_nav =
            select(can_decode, signal.nav_until, select(is_fresh | collides, 0, self.pending_nav));
        self.busy_until = select(locks, signal.end, self.busy_until);
        self.loss = select(locks, loss, self.loss);
        can_decode
    }
}

/// A frame as it begins, with the constants that radios need to sense it.
#[derive(Clone, Copy)]
pub(super) struct Signal {
    pub(super) start: Nanos,
    pub(super) end: Nanos,
    /// No earlier than `end`.
    pub(super) nav_until: Nanos,
    /// A backoff is disturbed if its radio has been idle since this time or longer.
    pub(super) disturbs_from: Nanos,
    pub(super) eifs: Nanos,
    pub(super) capture: f64,
    pub(super) range_squared: f64,
    pub(super) crossover_squared: f64,
}

impl Signal {
    /// The path loss on a disk, to a constant factor.
    #[inline(always)]
    fn loss(&self, distance_squared: f64) -> f64 {
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        larger(distance_squared, MIN_DISTANCE_SQUARED)
            * larger(distance_squared, self.crossover_squared)
    }
}

/// The weakest signals that are sensed and that can be decoded, in dBm.
#[derive(Clone, Copy)]
pub(super) struct Thresholds {
    pub(super) sense: f32,
    pub(super) decode: f32,
}

#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Block {
    busy_until: [Nanos; LANES],
    loss: [f64; LANES],
    pending_nav: [Nanos; LANES],
    nav: [Nanos; LANES],
    pub(super) backoff_frozen_until: [Nanos; LANES],
}

impl Block {
    #[inline(always)]
    pub(super) fn get(&self, lane: usize) -> Radio {
        Radio {
            busy_until: self.busy_until[lane],
            loss: self.loss[lane],
            pending_nav: self.pending_nav[lane],
            nav: self.nav[lane],
            backoff_frozen_until: self.backoff_frozen_until[lane],
        }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, lane: usize, radio: Radio) {
        self.busy_until[lane] = radio.busy_until;
        self.loss[lane] = radio.loss;
        self.pending_nav[lane] = radio.pending_nav;
        self.nav[lane] = radio.nav;
        self.backoff_frozen_until[lane] = radio.backoff_frozen_until;
    }
}

/// Every radio, by its slot in the spatial index.
pub(super) struct Radios {
    pub(super) blocks: Vec<Block>,
    /// The next order's `blocks`. Allocators reuse aligned memory badly, so fresh ones would pile up.
    spare: Vec<Block>,
    /// How long each medium must be idle for its backoff to end: a DIFS and the slots left, or 0
    /// without a backoff. It lies apart, since most frames change none.
    pub(super) waits: Vec<[Nanos; LANES]>,
}

/// The nodes in one chunk of slots whose backoff or reception a signal affects.
#[repr(align(64))]
pub(super) struct Sensed {
    /// Since when each had been idle.
    pub(super) idle_from: Lanes<Nanos>,
    pub(super) distance_squared: Lanes<f64>,
    /// A bit for each whose backoff was counting.
    pub(super) disturbed: u64,
    /// A bit for each that can decode it so far.
    pub(super) decoding: u64,
}

impl Sensed {
    pub(super) const NONE: Self = Self {
        idle_from: [[0; LANES]; CHUNK],
        distance_squared: [[0.0; LANES]; CHUNK],
        disturbed: 0,
        decoding: 0,
    };
}

/// Splits a run of blocks that may be in sensing range into chunks.
#[inline]
pub(super) fn chunks(run: &Range<u32>) -> impl Iterator<Item = Range<usize>> + use<> {
    let (mut start, end) = (run.start as usize, run.end as usize);
    std::iter::from_fn(move || {
        let chunk = (start < end).then(|| start..end.min(start + CHUNK));
        start += CHUNK;
        chunk
    })
}

impl Radios {
    pub(super) fn new(count: usize) -> Self {
        let Radio { busy_until, loss, pending_nav, nav, backoff_frozen_until } = Radio::IDLE;
        let [busy_until, pending_nav, nav, backoff_frozen_until] =
            [busy_until, pending_nav, nav, backoff_frozen_until].map(|time| [time; LANES]);
        let idle =
            Block { busy_until, loss: [loss; LANES], pending_nav, nav, backoff_frozen_until };
        let blocks = vec![idle; count.div_ceil(LANES)];
        Self { spare: blocks.clone(), waits: vec![[0; LANES]; blocks.len()], blocks }
    }

    #[inline]
    pub(super) fn get(&self, slot: usize) -> Radio {
        self.blocks[slot / LANES].get(slot % LANES)
    }

    #[inline]
    pub(super) fn update(&mut self, slot: usize, change: impl FnOnce(&mut Radio)) {
        let mut radio = self.get(slot);
        change(&mut radio);
        self.blocks[slot / LANES].set(slot % LANES, radio);
    }

    #[inline]
    pub(super) fn wait(&mut self, slot: usize) -> &mut Nanos {
        &mut self.waits.as_flattened_mut()[slot]
    }

    #[inline]
    pub(super) fn prefetch(&self, blocks: Range<usize>) {
        prefetch(&self.blocks[blocks]);
    }

    /// Follows the nodes to their new slots.
    pub(super) fn reorder(&mut self, old_slots: &[u32]) {
        let old_waits = self.waits.clone();
        for (slot, &old_slot) in old_slots.iter().enumerate() {
            *self.wait(slot) = old_waits.as_flattened()[old_slot as usize];
            let radio = self.get(old_slot as usize);
            self.spare[slot / LANES].set(slot % LANES, radio);
        }
        std::mem::swap(&mut self.blocks, &mut self.spare);
    }

    /// Has each radio of a `chunk` that is in sensing range sense `signal`, the sender's included.
    #[inline]
    pub(super) fn sense(
        &mut self,
        chunk: Range<usize>,
        candidates: &Candidates<'_>,
        signal: &Signal,
        sensed: &mut Sensed,
    ) {
        sense_all(
            &mut self.blocks[chunk.clone()],
            &candidates.legs[chunk],
            candidates,
            signal,
            sensed,
        );
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
fn sense_all(
    blocks: &mut [Block],
    legs: &[Legs],
    candidates: &Candidates,
    signal: &Signal,
    sensed: &mut Sensed,
) {
    let (&Candidates { centre, secs, limit, .. }, signal) = (candidates, *signal);
    // The bits stay in their lanes until the end, so that nothing here branches on a radio.
    let (mut disturbed, mut decoding) = ([0; LANES], [0; LANES]);
    for index in 0..blocks.len().min(legs.len()).min(CHUNK) {
        let (block, legs) = (&mut blocks[index], &legs[index]);
        for lane in 0..LANES {
            let (mut radio, distance_squared) =
                (block.get(lane), legs.distance_squared(lane, secs, centre));
            let (near, bit) = (distance_squared <= limit, 1u64 << (index * LANES));
            let idle_from = radio.idle_from().max(radio.backoff_frozen_until);
            sensed.idle_from[index][lane] = idle_from;
            sensed.distance_squared[index][lane] = distance_squared;
            disturbed[lane] |= select(near & (idle_from <= signal.disturbs_from), bit, 0);
            let (is_strong, loss) =
                (distance_squared <= signal.range_squared, signal.loss(distance_squared));
            decoding[lane] |= select(radio.sense(&signal, near, is_strong, loss), bit, 0);
            block.set(lane, radio);
        }
    }
    (sensed.disturbed, sensed.decoding) = (joined(disturbed), joined(decoding));
}

/// The same as `sense_all`, for a signal whose power at each radio is known.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
pub(super) fn sense_by_power(
    blocks: &mut [Block],
    dbm: &Lanes<f32>,
    thresholds: Thresholds,
    signal: &Signal,
    sensed: &mut Sensed,
) {
    let (signal, mut disturbed, mut decoding) = (*signal, [0; LANES], [0; LANES]);
    for index in 0..blocks.len().min(CHUNK) {
        let (block, dbm) = (&mut blocks[index], &dbm[index]);
        for lane in 0..LANES {
            let mut radio = block.get(lane);
            let (near, bit) = (dbm[lane] >= thresholds.sense, 1u64 << (index * LANES));
            let idle_from = radio.idle_from().max(radio.backoff_frozen_until);
            sensed.idle_from[index][lane] = idle_from;
            disturbed[lane] |= select(near & (idle_from <= signal.disturbs_from), bit, 0);
            let (is_strong, loss) =
                (dbm[lane] >= thresholds.decode, db_to_factor(-dbm[lane]).into());
            decoding[lane] |= select(radio.sense(&signal, near, is_strong, loss), bit, 0);
            block.set(lane, radio);
        }
    }
    (sensed.disturbed, sensed.decoding) = (joined(disturbed), joined(decoding));
}

/// One word from the bits that each lane has gathered.
#[inline(always)]
pub(super) fn joined(bits: [u64; LANES]) -> u64 {
    (0..LANES).fold(0, |all, lane| all | bits[lane] << lane)
}
