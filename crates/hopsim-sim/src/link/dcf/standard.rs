//! The rates and the timing of each variant of 802.11 (IEEE 802.11-2020, clauses 15 to 18).

use hopsim_base::Time;
use hopsim_base::params::{Invalid, ensure};
use hopsim_base::units::BitRate;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::Table;

use crate::phy::Modulation;

/// An OFDM frame starts with a service field of 16 bits, and ends with a tail of 6.
const SERVICE_AND_TAIL_BITS: u32 = 22;
/// What a receiver adds to the thermal noise, in dB.
const NOISE_FIGURE: f64 = 7.0;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum Standard {
    B,
    A,
    G,
    P,
}

impl Standard {
    /// The keys of the link whose defaults are not those of 802.11b.
    pub(super) fn defaults(self) -> Table {
        let [slot, sifs, preamble, basic_rate, frequency] = match self {
            Self::B => return Table::new(),
            Self::A => ["9us", "16us", "20us", "6Mb/s", "5.18GHz"],
            Self::G => ["9us", "10us", "20us", "6Mb/s", "2.412GHz"],
            Self::P => ["13us", "32us", "40us", "3Mb/s", "5.9GHz"],
        };
        toml::toml! {
            slot = slot
            sifs = sifs
            preamble = preamble
            basic_rate = basic_rate
            frequency = frequency
            rate = "6Mb/s"
            cw_min = 15
        }
    }

    /// In Mb/s.
    fn rates(self) -> &'static [f64] {
        match self {
            Self::B => &[1.0, 2.0, 5.5, 11.0],
            Self::A | Self::G => &[6.0, 9.0, 12.0, 18.0, 24.0, 36.0, 48.0, 54.0],
            Self::P => &[3.0, 4.5, 6.0, 9.0, 12.0, 18.0, 24.0, 27.0],
        }
    }

    /// The modulation of the `rate` that is given under `key`.
    pub(super) fn modulation(self, key: &str, rate: BitRate) -> Result<Modulation, Invalid> {
        let index = self.rates().iter().position(|known| (known * 1e6 - rate.0).abs() < 1.0);
        let known = Vec::from_iter(self.rates().iter().map(f64::to_string)).join(", ");
        ensure(index.is_some(), key, &format!("one of this standard's rates: {known} Mb/s"))?;
        let index = index.unwrap_or_default();
        Ok(if self == Self::B { Modulation::Dsss(index) } else { Modulation::Ofdm(index) })
    }

    pub(super) fn lowest_rate(self) -> BitRate {
        BitRate(self.rates()[0] * 1e6)
    }

    /// The time on the air of so many `bytes`, after the preamble.
    #[inline]
    pub(super) fn payload_time(self, bytes: u32, rate: BitRate) -> Time {
        let (symbol_micros, signal_extension) = match self {
            Self::B => return Time::from_secs_f64(f64::from(bytes) * 8.0 / rate.0),
            Self::A => (4, 0),
            Self::G => (4, 6),
            Self::P => (8, 0),
        };
        let bits_per_symbol = (rate.0 * f64::from(symbol_micros) / 1e6 + 0.5) as u32;
        let symbols = (SERVICE_AND_TAIL_BITS + 8 * bytes).div_ceil(bits_per_symbol);
        Time::from_micros((symbols * symbol_micros + signal_extension).into())
    }

    /// The noise at a receiver, in dBm.
    pub(super) fn noise(self) -> f64 {
        let bandwidth = match self {
            Self::B => 22e6,
            Self::A | Self::G => 20e6,
            Self::P => 10e6,
        };
        -174.0 + crate::phy::to_db(bandwidth) + NOISE_FIGURE
    }
}
