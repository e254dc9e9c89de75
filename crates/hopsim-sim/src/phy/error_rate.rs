//! The chance of a bit error at each signal-to-noise ratio. Interference counts as noise.

use std::f64::consts::SQRT_2;

use super::from_db;
use super::powers::log2;

/// How a frame's bits are sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Modulation {
    /// 802.11b's rates of 1, 2, 5.5 and 11 Mb/s, by index.
    Dsss(usize),
    /// The eight rates of 802.11a, g and p, by index.
    Ofdm(usize),
    /// LoRa with this spreading factor.
    Chirp(u8),
}

/// A punctured convolutional code: its input bits for each period, its free distance, and the
/// bit errors of the wrong paths at each distance from there on.
struct Code(f64, i32, &'static [f64]);

const HALF: Code =
    Code(1.0, 10, &[36.0, 0.0, 211.0, 0.0, 1404.0, 0.0, 11633.0, 0.0, 77433.0, 0.0, 502_690.0]);
const TWO_THIRDS: Code =
    Code(2.0, 6, &[3.0, 70.0, 285.0, 1276.0, 6160.0, 27128.0, 117_019.0, 498_860.0]);
const THREE_QUARTERS: Code =
    Code(3.0, 5, &[42.0, 201.0, 1492.0, 10469.0, 62935.0, 379_644.0, 2_253_373.0]);

/// Bits for each subcarrier, and the code.
const OFDM: [(i32, Code); 8] = [
    (1, HALF),
    (1, THREE_QUARTERS),
    (2, HALF),
    (2, THREE_QUARTERS),
    (4, HALF),
    (4, THREE_QUARTERS),
    (6, TWO_THIRDS),
    (6, THREE_QUARTERS),
];

/// The tail of the normal distribution.
fn q(x: f64) -> f64 {
    libm::erfc(x / SQRT_2) / 2.0
}

impl Modulation {
    /// `snr` is a ratio of powers.
    pub(crate) fn bit_error_rate(self, snr: f64) -> f64 {
        let union_bound = |terms: &[(f64, f64)]| -> f64 {
            terms.iter().map(|(words, distance)| words * q((distance * snr).sqrt())).sum()
        };
        let rate = match self {
            // IEEE 802.15.2-2003, annex C.
            Self::Dsss(0) => q((11.0 * snr).sqrt()),
            Self::Dsss(1) => q((5.5 * snr).sqrt()),
            Self::Dsss(2) => 8.0 / 15.0 * union_bound(&[(14.0, 8.0), (1.0, 16.0)]),
            Self::Dsss(_) => {
                let terms = [
                    (24.0, 4.0),
                    (16.0, 6.0),
                    (174.0, 8.0),
                    (16.0, 10.0),
                    (24.0, 12.0),
                    (1.0, 16.0),
                ];
                128.0 / 255.0 * union_bound(&terms)
            }
            // Pei and Henderson, "Validation of OFDM error rate model in ns-3", 2010.
            Self::Ofdm(index) => {
                let (bits, Code(period, free_distance, weights)) = OFDM[index];
                let points = libm::exp2(bits.into());
                let raw = match bits {
                    1 => q((2.0 * snr).sqrt()),
                    _ => {
                        4.0 / f64::from(bits)
                            * (1.0 - 1.0 / points.sqrt())
                            * q((3.0 * snr / (points - 1.0)).sqrt())
                    }
                };
                let chernoff = (4.0 * raw * (1.0 - raw)).sqrt();
                let paths = weights.iter().zip(free_distance..);
                paths
                    .map(|(weight, distance)| weight * libm::pow(chernoff, distance.into()))
                    .sum::<f64>()
                    / (2.0 * period)
            }
            // Elshabrawy and Robert, "Closed-form approximation of LoRa modulation BER performance", 2018.
            Self::Chirp(factor) => {
                let factor = f64::from(factor);
                q((snr * libm::exp2(factor + 1.0)).sqrt() - (1.386 * factor + 1.154).sqrt()) / 2.0
            }
        };
        rate.min(0.5)
    }

    /// The chance that so many `bits` all come through.
    pub(crate) fn success(self, snr: f64, bits: f64) -> f64 {
        libm::exp(bits * libm::log1p(-self.bit_error_rate(snr)))
    }

    /// The signal-to-noise ratio in dB at which bits fail at this `rate`.
    pub(crate) fn snr_db_for(self, rate: f64) -> f64 {
        let (mut low, mut high) = (-40.0, 40.0);
        for _ in 0..20 {
            let middle = (low + high) / 2.0;
            *(if self.bit_error_rate(from_db(middle)) > rate { &mut low } else { &mut high }) =
                middle;
        }
        high
    }
}

/// The table has so many entries for each halving of the hazard, from a hazard of 1 down.
const PER_OCTAVE: f32 = 4.0;
const ENTRIES: usize = 256;

/// An error curve turned round, so that a frame's fate takes one draw as it starts.
///
/// A frame of n bits survives with the chance exp(-n h), where the hazard h is -ln(1 - bit error
/// rate). So it survives just if n h is below an exponential draw, which sets the least ratio of
/// signal to noise that it needs.
pub(crate) struct ErrorCurve(Box<[f32; ENTRIES]>);

impl ErrorCurve {
    pub(crate) fn new(modulation: Modulation) -> Self {
        Self(Box::new(std::array::from_fn(|index| {
            let hazard = libm::exp2(-(index as f64) / f64::from(PER_OCTAVE));
            from_db(modulation.snr_db_for(-libm::expm1(-hazard))) as f32
        })))
    }

    /// The least ratio at which a frame of so many `bits` survives, given a uniform `draw`.
    #[inline]
    pub(crate) fn needed_snr(&self, bits: f32, draw: u32) -> f32 {
        let uniform = ((draw >> 9) as f32 + 0.5) / (1 << 23) as f32;
        let exponential = -log2(uniform) * std::f32::consts::LN_2;
        let place = (log2(bits / exponential) * PER_OCTAVE).clamp(0.0, (ENTRIES - 2) as f32);
        let index = place as usize;
        let [low, high] = [self.0[index], self.0[index + 1]];
        low + (high - low) * (place - index as f32)
    }
}

#[cfg(test)]
mod tests {
    use hopsim_base::{Rng, Stream};

    use super::*;

    #[test]
    fn the_drawn_threshold_is_met_as_often_as_the_formula_says() {
        let mut rng = Rng::new(1, Stream::Link);
        for modulation in (0..4).map(Modulation::Dsss).chain((0..8).map(Modulation::Ofdm)) {
            let curve = ErrorCurve::new(modulation);
            for (bits, error_rate) in [(112.0, 3e-3), (8000.0, 2e-4), (8000.0, 2e-5)] {
                let snr = from_db(modulation.snr_db_for(error_rate));
                let survives = |_: &u32| curve.needed_snr(bits, rng.bits() as u32) <= snr as f32;
                let share = (0..40_000).filter(survives).count() as f64 / 4e4;
                let expected = (1.0 - error_rate).powf(bits.into());
                assert!((share - expected).abs() < 0.01, "{modulation:?}: {share} {expected}");
            }
        }
    }

    /// The standard's least sensitivities (802.11-2020, table 17-18) allow for the same noise at
    /// each rate, so their steps should be those of the curves. They are in whole dB.
    #[test]
    fn the_ofdm_rates_need_as_much_more_signal_as_the_standard_allows() {
        let needed = |index| Modulation::Ofdm(index).snr_db_for(0.1 / 8000.0);
        for (index, sensitivity) in
            [-82.0, -81.0, -79.0, -77.0, -74.0, -70.0, -66.0, -65.0].iter().enumerate()
        {
            let gap = needed(index) - needed(0) - (sensitivity + 82.0);
            assert!(gap.abs() < 2.0, "{index}: {gap}");
        }
    }

    /// Semtech's SX1276 data sheet gives -7.5 dB at a spreading factor of 7, and -20 dB at 12.
    #[test]
    fn lora_works_down_to_about_the_ratios_of_the_data_sheet() {
        for (factor, db) in [(7, -7.5), (9, -12.5), (12, -20.0)] {
            let needed = Modulation::Chirp(factor).snr_db_for(1e-3);
            assert!((needed - db).abs() < 2.5, "{factor}: {needed}");
        }
    }
}
