//! Reproducible random numbers.

use crate::Time;

/// The parts of a run that draw random numbers.
///
/// Each has its own stream, so that protocols compared at one seed see the same movement and
/// the same offered packets. The numbers are part of every result and must never change.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Stream {
    /// Where nodes start.
    Placement = 1,
    /// How nodes move.
    Mobility = 2,
    /// Who sends what, and when.
    Traffic = 3,
    /// Backoff and loss.
    Link = 4,
    /// A protocol's own choices.
    Protocol = 5,
    /// When nodes are off, and what misbehaving ones drop.
    Fault = 6,
    /// Which nodes are meant where a scenario gives only their number.
    Choice = 7,
}

/// SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number generators", 2014).
///
/// It is the same on every platform, and so small and quick to seed that each node, flow and
/// broadcast can have one of its own.
#[derive(Clone, Debug)]
pub struct Rng(u64);

const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

#[inline]
fn mix(z: u64) -> u64 {
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

impl Rng {
    /// The generator of one stream of the run with this seed.
    #[doc(hidden)]
    pub fn new(seed: u64, stream: Stream) -> Self {
        Self(mix(seed)).fork(stream as u64)
    }

    /// An independent generator, named by `label`. It takes nothing from this one.
    #[inline]
    #[must_use]
    pub fn fork(&self, label: u64) -> Self {
        // Complemented so that a child's state is none of its parent's outputs.
        Self(mix(!self.0.wrapping_add(label.wrapping_mul(GOLDEN_GAMMA))))
    }

    /// 64 random bits.
    #[doc(hidden)]
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN_GAMMA);
        mix(self.0)
    }

    /// A uniform number from 0 up to, but not including, 1.
    #[inline]
    pub fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as i64 as f64 * (1.0 / (1u64 << 53) as f64)
    }

    /// True with probability `p`.
    #[inline]
    pub fn chance(&mut self, p: f64) -> bool {
        self.unit() < p
    }

    /// Puts `items` in a random order, each as likely as any other.
    #[doc(hidden)]
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in 1..items.len() {
            items.swap(last, self.below(last as u64 + 1) as usize);
        }
    }

    /// A uniform whole number below `bound`, or 0 if that is 0.
    #[inline]
    pub fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.bits()) * u128::from(bound)) >> 64) as u64
    }

    /// A uniform number between `low` and `high`.
    #[inline]
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.unit()
    }

    /// A standard normal number, by the Box-Muller method.
    #[doc(hidden)]
    pub fn normal(&mut self) -> f64 {
        let angle = self.between(0.0, std::f64::consts::TAU);
        libm::cos(angle) * (-2.0 * libm::log(1.0 - self.unit())).sqrt()
    }

    /// A uniform time below `bound`, or zero if that is zero.
    #[inline]
    pub fn time_below(&mut self, bound: Time) -> Time {
        Time::from_nanos(self.below(bound.as_nanos()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_the_published_splitmix64_sequence() {
        let mut rng = Rng(1_234_567);
        let expected = [6457827717110365317, 3203168211198807973, 9817491932198370423];
        assert_eq!([rng.bits(), rng.bits(), rng.bits()], expected);
    }

    #[test]
    fn first_draws_of_neighbouring_seeds_and_labels_are_uniform_in_pairs() {
        let draw = |seed, label| Rng::new(seed, Stream::Protocol).fork(label).below(8) as usize;
        for (seed_step, label_step) in [(0, 1), (1, 0)] {
            let mut cells = [0.0_f64; 64];
            for i in 0..64_000 {
                let (seed, label) = (i / 250 * 2, i % 250 * 2);
                cells[draw(seed, label) * 8 + draw(seed + seed_step, label + label_step)] += 1.0;
            }
            let chi_square: f64 = cells.iter().map(|n| (n - 1000.0).powi(2) / 1000.0).sum();
            // The 99.9% point for 63 degrees of freedom.
            assert!(chi_square < 103.4, "{chi_square}");
        }
    }
}
