//! Backoffs in a crowded network, where most are put off many times before they end.
//!
//! A station looks at its backoff when it expects that to end. If frames have put the end off, it
//! looks again then. Elsewhere each look is an event. Here none is but the first and the last: a
//! frame's start makes up for those that were due before it, for a block of stations at once.
//! The two ways give the same results.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use hopsim_base::NodeId;
use hopsim_world::LANES;
use multiversion::multiversion;

use super::radios::{Block, NANOS_PER_METRE, NEVER, Nanos, Radios, Sensed, Signal};
use super::tournament::{Times, Tournament};
use crate::phy::CHUNK;

/// How often backoffs must have been put off for a [`Crowd`] to pay.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crowding {
    /// So many do not count, or the first floods would make any network seem crowded.
    at_first: u64,
    per_frame: u64,
}

impl Crowding {
    pub(super) const USUAL: Self = Self { at_first: 100_000, per_frame: 3 };

    #[inline]
    pub(super) fn is_reached(self, put_off: u64, frames: u64) -> bool {
        put_off > self.at_first + self.per_frame * frames
    }
}

/// The stations whose backoffs have been put off, by slot.
pub(super) struct Crowd {
    /// When each would next look at its backoff. For other stations it is never.
    looks: Vec<Times>,
    /// When each will find it over, unless more is sensed.
    deadlines: Tournament,
    difs: Nanos,
    slot: f64,
    /// The inverse of `slot`, since multiplying is quicker than dividing.
    per_slot: f64,
}

/// A frame that the radios of a chunk have just sensed.
pub(super) struct Interruption<'a> {
    pub(super) sender: NodeId,
    pub(super) signal: &'a Signal,
    pub(super) sensed: &'a Sensed,
    /// All nodes, by slot.
    pub(super) nodes: &'a [NodeId],
}

impl Crowd {
    pub(super) fn new(blocks: usize, difs: Nanos, slot: Nanos) -> Self {
        let (looks, slot) = (vec![[NEVER; LANES]; blocks], slot as f64);
        Self { looks, deadlines: Tournament::new(blocks), difs, slot, per_slot: 1.0 / slot }
    }

    /// Takes in the station in `slot`, whose backoff now seems to `end` then.
    #[inline]
    pub(super) fn join(&mut self, slot: usize, end: Nanos) {
        self.looks.as_flattened_mut()[slot] = end;
        self.deadlines.set(slot, end);
    }

    #[inline]
    pub(super) fn leave(&mut self, slot: usize) {
        if std::mem::replace(&mut self.looks.as_flattened_mut()[slot], NEVER) != NEVER {
            self.deadlines.set(slot, NEVER);
        }
    }

    #[inline]
    pub(super) fn next_deadline(&self) -> Nanos {
        self.deadlines.earliest()
    }

    /// Lets go of a station whose deadline is `now`, and gives its slot.
    #[inline]
    pub(super) fn take_due(&mut self, now: Nanos) -> Option<usize> {
        let slot = (self.next_deadline() == now).then(|| self.deadlines.winner())?;
        self.leave(slot);
        Some(slot)
    }

    /// Follows the nodes to their new slots.
    pub(super) fn reorder(&mut self, old_slots: &[u32]) {
        let mut moved = Vec::new();
        for (slot, old_slot) in old_slots.iter().map(|&old| old as usize).enumerate() {
            let look = self.looks.as_flattened()[old_slot];
            if look != NEVER {
                moved.push((slot, look, self.deadlines.get(old_slot)));
                self.leave(old_slot);
            }
        }
        for (slot, look, deadline) in moved {
            self.looks.as_flattened_mut()[slot] = look;
            self.deadlines.set(slot, deadline);
        }
    }

    /// Takes the slots that have passed off every backoff of a `chunk`, and renews the deadlines.
    #[inline(never)]
    pub(super) fn interrupt(
        &mut self,
        radios: &mut Radios,
        chunk: Range<usize>,
        frame: &Interruption<'_>,
    ) {
        let (blocks, waits) = (&mut radios.blocks[chunk.clone()], &mut radios.waits[chunk.clone()]);
        interrupt_all(self, blocks, waits, chunk.start, frame);
    }

    /// The vector form of [`wait_left`](super::channel::wait_left).
    #[inline(always)]
    fn wait_left(&self, wait: Nanos, idle_for: Nanos, distance: f64) -> Nanos {
        let counted = to_real(idle_for.min(LONGEST).wrapping_sub(self.difs))
            + (distance * NANOS_PER_METRE).floor();
        // Half a nanosecond more keeps the rounding of the inverse from losing a whole slot.
        let slots = ((select(counted > 0.0, counted, 0.0) + 0.5) * self.per_slot).floor();
        let left = wait.wrapping_sub(to_whole(slots * self.slot));
        select((left > self.difs) | (counted < 0.0), left, 0)
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
fn interrupt_all(
    crowd: &mut Crowd,
    blocks: &mut [Block],
    waits: &mut [Times],
    first: usize,
    frame: &Interruption,
) {
    let (&Interruption { sender, sensed, nodes, .. }, start) = (frame, frame.signal.start);
    let count = blocks.len().min(waits.len()).min(CHUNK);
    // Only the first frame of an exchange finds any backoff counting.
    for index in 0..if sensed.disturbed == 0 { 0 } else { count } {
        one_block_at_a_time();
        let (mut frozen, mut left) = (blocks[index].backoff_frozen_until, waits[index]);
        for lane in 0..LANES {
            let is_disturbed = sensed.disturbed >> (index * LANES) & 1 << lane != 0;
            let idle_for = start.wrapping_sub(sensed.idle_from[index][lane]);
            let wait =
                crowd.wait_left(left[lane], idle_for, sensed.distance_squared[index][lane].sqrt());
            left[lane] = select(is_disturbed, wait, left[lane]);
            frozen[lane] = select(is_disturbed & (wait == 0), NEVER, frozen[lane]);
        }
        (blocks[index].backoff_frozen_until, waits[index]) = (frozen, left);
    }
    let nodes = &nodes.as_chunks::<LANES>().0[first..][..count];
    for (index, looks) in crowd.looks[first..][..count].iter_mut().enumerate() {
        let deadlines = crowd.deadlines.block(first + index);
        one_block_at_a_time();
        let (mut next, mut ends) = (*looks, *deadlines);
        for lane in 0..LANES {
            // At one instant, stations act in order of address.
            let has_looked = next[lane] < start + Nanos::from(nodes[index][lane] < sender);
            next[lane] = select(has_looked, ends[lane], next[lane]);
            let radio = blocks[index].get(lane);
            let counts_from = radio.idle_from().max(radio.backoff_frozen_until);
            let end = select(counts_from == NEVER, 0, counts_from.wrapping_add(waits[index][lane]));
            ends[lane] = next[lane].max(end);
        }
        (*looks, *deadlines) = (next, ends);
    }
    crowd.deadlines.renew(first..first + count);
}

/// Keeps the compiler from vectorising across blocks, with slow gathers, in place of across lanes.
#[inline(always)]
fn one_block_at_a_time() {
    std::hint::black_box(());
}

/// Longer than any backoff, and short enough to convert.
const LONGEST: Nanos = 1 << 49;
/// Adding this puts a whole number into the low bits of a float. Unlike `as`, that vectorises.
const SHIFT: f64 = (3u64 << 51) as f64;

#[inline(always)]
fn to_real(whole: Nanos) -> f64 {
    f64::from_bits(SHIFT.to_bits().wrapping_add(whole as u64)) - SHIFT
}

#[inline(always)]
fn to_whole(real: f64) -> Nanos {
    (real + SHIFT).to_bits().wrapping_sub(SHIFT.to_bits()) as Nanos
}

#[cfg(test)]
mod tests {
    use super::Crowding;
    use crate::engine;
    use crate::testing::Case;

    #[test]
    fn a_crowd_gives_exactly_what_an_event_for_each_look_gives() {
        let links = [
            "{ model = '802.11' }",
            "{ model = '802.11', standard = 'g', radio.interference = 'sinr' }",
            "{ model = '802.11', radio.fading = { model = 'nakagami', m = 2 } }",
        ];
        let protocols = ["{ name = 'aodv' }", "{ name = 'dsr', discovery = 'core' }"];
        for (link, protocol) in links.iter().flat_map(|link| protocols.map(|name| (link, name))) {
            let case = Case {
                world: "{ nodes = 90, area = [1800, 700], mobility = { model = 'random-waypoint', speed = 30 } }",
                link,
                traffic: &["{ kind = 'cbr', flows = 25, interval = '100ms', start = [0, 1] }"],
                protocol,
                millis: 6000,
                seed: 1,
            };
            let [plain, crowded] = [u64::MAX, 0].map(|at_first| {
                let crowding = Crowding { at_first, per_frame: 0 };
                case.run(
                    |link| link.dcf().crowding = crowding,
                    |run| engine::simulate(run, &|_| {}, &mut []),
                )
            });
            assert!(plain.metric("mac_frames") > Some(3000.0));
            assert_eq!(plain, crowded, "{link} {protocol}");
        }
    }
}
