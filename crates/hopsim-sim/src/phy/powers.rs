//! The power of a frame at whole blocks of nodes, with vector instructions.
//!
//! Logarithms and powers are polynomials here, in plain arithmetic. Those are quick, and give the
//! same bits on every processor.

use std::f32::consts::{LN_2, LOG2_10, LOG2_E};
use std::hint::select_unpredictable as select;
use std::ops::Range;
use std::sync::Arc;

use hopsim_base::{NodeId, Rng, Time};
use hopsim_world::{Candidates, LANES, Legs, World};
use multiversion::multiversion;

use super::fading::{Fading, FrameDraws};
use super::losses::Losses;
use super::path_loss::MIN_DISTANCE;
use super::radio::{Radio, Span};

/// The blocks whose lanes make one word of bits.
pub(crate) const CHUNK: usize = 64 / LANES;
/// One value for each node of a chunk.
pub(crate) type Lanes<T> = [[T; LANES]; CHUNK];

/// The power at a node that is out of all reach, in dBm.
const SILENCE: f32 = -330.0;
/// Rounding must not put a node that is exactly at the range out of it.
const ROUNDING_DB: f64 = 1e-4;
/// The cache has room for so many pairs for each sender, and for so many in all.
const PAIRS: [usize; 2] = [512, 1 << 22];

/// The mean power in dBm as the lower of two lines, each over the binary logarithm of the square
/// of the distance. Each is its value at 1 m, and its slope.
#[derive(Clone, Copy, Default)]
struct Lines([[f32; 2]; 2]);

impl Lines {
    fn new(radio: &Radio, budget: f64, heights: [f64; 2]) -> Self {
        Self(radio.loss.lines(heights).map(|(at_1_km, per_decade)| {
            let at_1_m = budget + ROUNDING_DB - at_1_km + 3.0 * per_decade;
            [at_1_m as f32, (-per_decade * std::f64::consts::LOG10_2 / 2.0) as f32]
        }))
    }

    #[inline(always)]
    fn at(self, distance_squared: f64) -> f32 {
        let (squared, least) = (distance_squared as f32, (MIN_DISTANCE * MIN_DISTANCE) as f32);
        let x = log2(select(squared > least, squared, least));
        let [a, b] = [self.0[0][0] + self.0[0][1] * x, self.0[1][0] + self.0[1][1] * x];
        select(a < b, a, b)
    }
}

/// Works out powers, one frame at a time.
#[repr(align(64))]
pub(crate) struct Powers<'w> {
    /// The last chunk's, in dBm.
    pub(crate) dbm: Lanes<f32>,
    radio: &'w Radio,
    losses: Option<Arc<Losses>>,
    rng: Rng,
    fading_rng: Rng,
    /// From a sender of the usual power to any usual antenna.
    usual: Lines,
    /// Some pairs' lines, which are slow to work out. It is empty if all receivers are alike.
    pairs: Vec<([NodeId; 2], Lines)>,
    pairs_per_sender: usize,
    sender: NodeId,
    draws: FrameDraws,
}

impl<'w> Powers<'w> {
    /// `rng` is the link's stream.
    pub(crate) fn new(radio: &'w Radio, world: &World, rng: &Rng) -> Self {
        let nodes = world.count();
        let (usual, pairs_per_sender) = (radio.usual, nodes.next_power_of_two().min(PAIRS[0]));
        let pairs = (nodes * pairs_per_sender).next_power_of_two().min(PAIRS[1]);
        let unused = ([NodeId(u32::MAX); 2], Lines::default());
        // Stations fork the link's stream by their addresses.
        let fading_rng = rng.fork(u64::MAX);
        Self {
            dbm: [[SILENCE; LANES]; CHUNK],
            radio,
            losses: radio.losses(world),
            rng: rng.clone(),
            usual: Lines::new(radio, usual.power + 2.0 * usual.gain, [usual.height; 2]),
            pairs: vec![unused; if radio.varies_by_receiver() { pairs } else { 0 }],
            pairs_per_sender,
            sender: NodeId(0),
            draws: FrameDraws::new(&fading_rng, NodeId(0), Time::ZERO),
            fading_rng,
        }
    }

    /// Turns to the frame that `sender` starts `now`.
    #[inline]
    pub(crate) fn begin(&mut self, now: Time, sender: NodeId) {
        (self.sender, self.draws) = (sender, FrameDraws::new(&self.fading_rng, sender, now));
    }

    /// Fills in `dbm`, and the square of each distance, for a `chunk` of blocks.
    #[inline]
    pub(crate) fn measure(
        &mut self,
        chunk: Range<usize>,
        candidates: &Candidates<'_>,
        distances: &mut Lanes<f64>,
    ) {
        let slots = chunk.start * LANES..(chunk.end * LANES).min(candidates.nodes.len());
        let (nodes, mut lines) = (&candidates.nodes[slots.clone()], self.usual);
        let extra = (self.radio.antenna(self.sender).power - self.radio.usual.power) as f32;
        lines.0.iter_mut().for_each(|line| line[0] += extra);
        mean_powers(&candidates.legs[chunk], candidates, lines, distances, &mut self.dbm);
        if !self.pairs.is_empty() {
            for ((lane, &node), &distance) in nodes.iter().enumerate().zip(distances.as_flattened())
            {
                if distance <= candidates.limit {
                    self.dbm.as_flattened_mut()[lane] =
                        self.lines(node, slots.start + lane).at(distance);
                }
            }
        }
        if let Some(fading) = &self.radio.fading {
            fade(fading, self.draws, nodes, &mut self.dbm);
        }
        if slots.contains(&candidates.slot) {
            self.dbm.as_flattened_mut()[candidates.slot - slots.start] = SILENCE;
        }
    }

    /// Neighbours have runs of slots, so by slot they seldom push each other out of the cache.
    #[inline]
    fn lines(&mut self, to: NodeId, slot: usize) -> Lines {
        let own =
            self.sender.index() * self.pairs_per_sender + (slot & (self.pairs_per_sender - 1));
        let (place, ends) = (own & (self.pairs.len() - 1), [self.sender, to]);
        if self.pairs[place].0 != ends {
            self.pairs[place] = (ends, self.work_out(ends));
        }
        self.pairs[place].1
    }

    fn work_out(&self, ends: [NodeId; 2]) -> Lines {
        if let Some(losses) = &self.losses {
            // Nothing moves over terrain, so the distance has no more to say.
            let dbm = self.radio.mean_dbm(&self.rng, ends, Span::Terrain(losses.between(ends)));
            return Lines([[(dbm + ROUNDING_DB) as f32, 0.0]; 2]);
        }
        let [from, to] = ends.map(|node| self.radio.antenna(node));
        let budget = from.power + from.gain + to.gain + self.radio.shadowing_db(&self.rng, ends);
        Lines::new(self.radio, budget, [from.height, to.height])
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
fn mean_powers(
    legs: &[Legs],
    candidates: &Candidates,
    lines: Lines,
    distances: &mut Lanes<f64>,
    dbm: &mut Lanes<f32>,
) {
    let &Candidates { centre, secs, limit, .. } = candidates;
    for ((legs, distances), dbm) in legs.iter().zip(distances).zip(dbm) {
        for lane in 0..LANES {
            distances[lane] = legs.distance_squared(lane, secs, centre);
            dbm[lane] = select(distances[lane] <= limit, lines.at(distances[lane]), SILENCE);
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
fn fade(fading: &Fading, draws: FrameDraws, nodes: &[NodeId], dbm: &mut Lanes<f32>) {
    for (dbm, &node) in dbm.as_flattened_mut().iter_mut().zip(nodes) {
        *dbm += fading.db(draws, node);
    }
}

/// The binary logarithm of a positive number, to within rounding.
#[inline(always)]
pub(super) fn log2(x: f32) -> f32 {
    // A power of two is taken out, to leave a number between the root of a half and that of two.
    let exponent = (x.to_bits() as i32 - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let rest = f32::from_bits((x.to_bits() as i32 - (exponent << 23)) as u32);
    let t = (rest - 1.0) / (rest + 1.0);
    let tt = t * t;
    exponent as f32
        + 2.0 * LOG2_E * t * (1.0 + tt * (1.0 / 3.0 + tt * (1.0 / 5.0 + tt * (1.0 / 7.0))))
}

/// The ratio of so many `db`, which are held within ±330, to 5 digits.
#[inline(always)]
pub(crate) fn db_to_factor(db: f32) -> f32 {
    /// Adding this rounds to a whole number, which is then in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let db = select(db > SILENCE, db, SILENCE);
    let x = select(db < -SILENCE, db, -SILENCE) * (LOG2_10 / 10.0);
    let rounded = x + ROUNDER;
    let y = (x - (rounded - ROUNDER)) * LN_2;
    let series =
        1.0 + y * (1.0 + y * (0.5 + y * (1.0 / 6.0 + y * (1.0 / 24.0 + y * (1.0 / 120.0)))));
    f32::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 23))
}

#[cfg(test)]
mod tests {
    use hopsim_base::params::read;
    use hopsim_base::{Point, Stream};
    use hopsim_world::SpatialIndex;

    use super::*;
    use crate::phy::{Formula, Power, RadioDefaults, Sensing};

    #[test]
    fn the_polynomials_agree_with_the_library() {
        for step in -3000..3000 {
            let db = step as f32 / 10.0;
            let factor = crate::phy::from_db(db.into());
            assert!((f64::from(db_to_factor(db)) / factor - 1.0).abs() < 2e-5, "{db}");
            assert!((f64::from(log2(factor as f32)) - factor.log2()).abs() < 1e-5, "{db}");
        }
    }

    #[test]
    fn blocks_get_the_powers_that_the_formulas_give_one_by_one() {
        let mut rng = Rng::new(1, Stream::Link);
        let points = (0..61).map(|_| Point::new(rng.between(0.0, 900.0), rng.between(0.0, 90.0)));
        let world = World::fixed(&Vec::from_iter(points));
        let models = ["friis", "two-ray", "log-distance", "3gpp-urban", "okumura-hata"];
        let groups = ["{ power_dbm = 10 }", "{ height = 12, gain_dbi = 3 }"];
        for (model, (group, shadowing)) in
            models.iter().flat_map(|it| groups.iter().zip([0, 5]).map(move |own| (it, own)))
        {
            let value = |text: &str| text.parse::<toml::Value>().unwrap();
            let keys = format!("{{ path_loss = '{model}', shadowing_db = {shadowing} }}");
            let link = RadioDefaults {
                frequency: 2.4e9,
                formula: Formula::Friis,
                exponent: None,
                environment: None,
                power: Power::Dbm(20.0),
                gain: 1.0,
                height: 1.5,
                sensitivity: -80.0,
                sensing: Sensing::Margin(3.0),
                shadowing: 0.0,
                asymmetry: 0.0,
                noise: -95.0,
                capture: 10.0,
            };
            let mut radio = Radio::new(&read(&value(&keys)).unwrap(), link, |_| 0.0).unwrap();
            radio.vary(&[3, 9, 40].map(NodeId), &read(&value(group)).unwrap()).unwrap();
            let (mut index, mut powers) =
                (SpatialIndex::new(&world, 1e4), Powers::new(&radio, &world, &rng));
            index.advance(Time::ZERO);
            for from in world.nodes() {
                powers.begin(Time::ZERO, from);
                powers.measure(0..8, &index.candidates(from), &mut [[0.0; LANES]; CHUNK]);
                for to in world.nodes().filter(|&to| to != from) {
                    let metres = index.position(from).distance(index.position(to));
                    let fast = f64::from(powers.dbm.as_flattened()[index.slot(to)]);
                    let error = fast - radio.mean_dbm(&rng, [from, to], Span::Metres(metres));
                    assert!((0.0..2.0 * ROUNDING_DB).contains(&error), "{model}: {error}");
                }
            }
        }
    }
}
