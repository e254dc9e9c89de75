//! The earliest of many times, kept up to date as they change.

use std::ops::Range;

use hopsim_world::LANES;

use super::radios::{NEVER, Nanos};

const FAN: usize = 8;

/// A time for each slot of a block.
pub(super) type Times = [Nanos; LANES];

/// A time for each slot, in a tree. Each lane has a tree of its own until the very top, so that
/// one vector instruction serves them all.
pub(super) struct Tournament {
    /// The blocks first. Above them, each entry is the earliest of a group of the level below.
    /// The last level has one group.
    levels: Vec<Vec<Group>>,
    top: Times,
    earliest: Nanos,
}

#[derive(Clone)]
#[repr(align(64))]
struct Group([Times; FAN]);

impl Group {
    #[inline(always)]
    fn earliest(&self) -> Times {
        let mut earliest = self.0[0];
        for times in &self.0[1..] {
            for lane in 0..LANES {
                earliest[lane] = earliest[lane].min(times[lane]);
            }
        }
        earliest
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> [Nanos; FAN] {
        std::array::from_fn(|entry| self.0[entry][lane])
    }
}

#[inline(always)]
fn earliest_of([a, b, c, d, e, f, g, h]: [Nanos; 8]) -> Nanos {
    (a.min(b).min(c.min(d))).min(e.min(f).min(g.min(h)))
}

#[inline(always)]
fn place_of(time: Nanos, times: [Nanos; 8]) -> usize {
    let mut equal = 0u32;
    for (place, &other) in times.iter().enumerate() {
        equal |= u32::from(other == time) << place;
    }
    equal.trailing_zeros() as usize % 8
}

impl Tournament {
    /// For so many blocks, all at never.
    pub(super) fn new(mut entries: usize) -> Self {
        let mut levels = Vec::new();
        while levels.is_empty() || entries > 1 {
            entries = entries.div_ceil(FAN).max(1);
            levels.push(vec![Group([[NEVER; LANES]; FAN]); entries]);
        }
        Self { levels, top: [NEVER; LANES], earliest: NEVER }
    }

    #[inline]
    pub(super) fn earliest(&self) -> Nanos {
        self.earliest
    }

    /// A slot that has the earliest time.
    #[inline]
    pub(super) fn winner(&self) -> usize {
        let (lane, mut entry) = (place_of(self.earliest, self.top), 0);
        for level in self.levels.iter().rev() {
            entry = entry * FAN + place_of(self.earliest, level[entry].lane(lane));
        }
        entry * LANES + lane
    }

    #[inline]
    pub(super) fn get(&self, slot: usize) -> Nanos {
        self.levels[0][slot / LANES / FAN].0[slot / LANES % FAN][slot % LANES]
    }

    #[inline]
    pub(super) fn set(&mut self, slot: usize, mut time: Nanos) {
        let (lane, mut entry) = (slot % LANES, slot / LANES);
        for level in &mut self.levels {
            let group = &mut level[entry / FAN];
            group.0[entry % FAN][lane] = time;
            (time, entry) = (earliest_of(group.lane(lane)), entry / FAN);
        }
        self.top[lane] = time;
        self.earliest = earliest_of(self.top);
    }

    /// The times of a `block`. A change to them must be followed by [`Self::renew`].
    #[inline(always)]
    pub(super) fn block(&mut self, block: usize) -> &mut Times {
        &mut self.levels[0][block / FAN].0[block % FAN]
    }

    /// Plays the matches above some `blocks` again: at least one, and no more than make a group.
    #[inline(always)]
    pub(super) fn renew(&mut self, blocks: Range<usize>) {
        debug_assert!((1..=FAN).contains(&blocks.len()));
        let mut ends = [blocks.start, blocks.end - 1];
        let Some((mut below, above)) = self.levels.split_first_mut() else { return };
        for level in above {
            ends = [ends[0] / FAN, ends[1] / FAN];
            for group in ends {
                level[group / FAN].0[group % FAN] = below[group].earliest();
            }
            below = level;
        }
        self.top = below[0].earliest();
        self.earliest = earliest_of(self.top);
    }
}

#[cfg(test)]
mod tests {
    use hopsim_base::{Rng, Stream};

    use super::*;

    #[test]
    fn the_winner_has_the_earliest_time() {
        let mut rng = Rng::new(1, Stream::Link);
        for count in [1, 7, 8, 9, 65, 600] {
            let (mut tree, mut plain) = (Tournament::new(count), vec![[NEVER; LANES]; count]);
            for _ in 0..2000 {
                let start = rng.below(count as u64) as usize;
                let blocks = start..count.min(start + 1 + rng.below(8) as usize);
                for block in blocks.clone() {
                    plain[block].fill_with(|| rng.below(50_000) as Nanos);
                    *tree.block(block) = plain[block];
                }
                tree.renew(blocks);
                let times = plain.as_flattened_mut();
                for _ in 0..2 {
                    let winner = tree.winner();
                    assert_eq!(Some(&tree.earliest()), times.iter().min());
                    assert_eq!([times[winner], tree.get(winner)], [tree.earliest(); 2]);
                    times[winner] = rng.below(50_000) as Nanos;
                    tree.set(winner, times[winner]);
                }
            }
        }
    }
}
