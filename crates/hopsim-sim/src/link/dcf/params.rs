//! The parameters of the 802.11 link, and the timings that follow from them.

use std::f64::consts::PI;

use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params, ensure};
use hopsim_base::units::{BitRate, Bytes, Hertz, Metres, Watts};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(super) const SPEED_OF_LIGHT: f64 = 299_792_458.0;
const DEFAULT_RANGE: f64 = 250.0;
const SENSE_PER_RANGE: f64 = 2.2;
const DEFAULT_POWER: f64 = 0.281_838_15;
const DEFAULT_RECEIVE_THRESHOLD: f64 = 3.652e-10;
const DEFAULT_SENSE_THRESHOLD: f64 = 1.559e-11;

/// IEEE 802.11's distributed coordination function over two-ray ground, with ns-2's defaults.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct DcfParams {
    /// How far a frame can be decoded, in metres. Default: 250.
    range: Option<Metres>,
    /// How far a frame is sensed and can do harm. Default: 2.2 times the range.
    sense_range: Option<Metres>,
    /// Transmit power in watts, for setting the ranges as ns-2 does. Default: 0.28183815.
    power: Option<Watts>,
    /// The weakest signal that can be decoded, in watts. Default: 3.652e-10.
    receive_threshold: Option<Watts>,
    /// The weakest signal that is sensed, in watts. Default: 1.559e-11.
    sense_threshold: Option<Watts>,
    /// The carrier frequency, in hertz.
    frequency: Hertz,
    /// The height of every antenna, in metres.
    antenna_height: Metres,
    /// The gain of every antenna, as a factor.
    antenna_gain: f64,
    /// A frame survives a later one if it is at least this many times as strong.
    pub(super) capture: f64,
    /// The bit rate of unicast data.
    pub(super) rate: BitRate,
    /// The bit rate of broadcasts, RTS, CTS and ACK.
    pub(super) basic_rate: BitRate,
    /// The preamble and PLCP header before every frame.
    preamble: Time,
    /// One backoff slot.
    pub(super) slot: Time,
    /// The gap before a CTS, an ACK, or data that follows a CTS.
    pub(super) sifs: Time,
    /// The quiet time before a backoff counts down. Default: sifs + 2 slot.
    difs: Option<Time>,
    /// The further wait after a frame that could not be decoded. Default: sifs + ACK + difs.
    eifs: Option<Time>,
    /// The first contention window; a backoff is 0 to one less than the window, in slots.
    pub(super) cw_min: u16,
    /// The largest window; it grows as 2 CW + 1.
    pub(super) cw_max: u16,
    /// Unicast frames of at least this many bytes are preceded by RTS and CTS.
    pub(super) rts_threshold: Bytes,
    /// Attempts at an RTS, or at a frame sent without one.
    pub(super) short_retry_limit: u8,
    /// Attempts at a frame that follows a CTS.
    pub(super) long_retry_limit: u8,
    /// The MAC header and checksum of a data frame, in bytes.
    pub(super) header_size: u16,
    /// The length of an RTS, in bytes.
    rts_size: u16,
    /// The length of a CTS, in bytes.
    cts_size: u16,
    /// The length of an ACK, in bytes.
    ack_size: u16,
    /// The time a packet takes between the network layer and the MAC, each way.
    pub(super) layer_delay: Time,
    /// How many packets may wait for the MAC. ns-2's limit of 50 holds 49.
    pub(super) queue: u32,
    /// Whether a neighbour's address must first be found by ARP.
    pub(super) arp: bool,
}

impl Default for DcfParams {
    fn default() -> Self {
        Self {
            range: None,
            sense_range: None,
            power: None,
            receive_threshold: None,
            sense_threshold: None,
            frequency: Hertz(914e6),
            antenna_height: Metres(1.5),
            antenna_gain: 1.0,
            capture: 10.0,
            rate: BitRate(2e6),
            basic_rate: BitRate(1e6),
            preamble: Time::from_micros(192),
            slot: Time::from_micros(20),
            sifs: Time::from_micros(10),
            difs: None,
            eifs: None,
            cw_min: 31,
            cw_max: 1023,
            rts_threshold: Bytes(0),
            short_retry_limit: 7,
            long_retry_limit: 4,
            header_size: 34,
            rts_size: 20,
            cts_size: 14,
            ack_size: 14,
            layer_delay: Time::from_micros(25),
            queue: 49,
            arp: true,
        }
    }
}

impl Params for DcfParams {}

impl DcfParams {
    fn check(&self) -> Result<(), Invalid> {
        let watts = |value: Option<Watts>| value.map_or(1.0, |watts| watts.0);
        let positive = [
            ("power", watts(self.power)),
            ("receive_threshold", watts(self.receive_threshold)),
            ("sense_threshold", watts(self.sense_threshold)),
            ("antenna_gain", self.antenna_gain),
            ("slot", self.slot.as_secs_f64()),
            ("sifs", self.sifs.as_secs_f64()),
            ("preamble", self.preamble.as_secs_f64()),
        ];
        for (key, value) in positive {
            ensure(value > 0.0 && value.is_finite(), key, "a number above 0")?;
        }
        let at_least_one = [
            ("capture", self.capture),
            ("rate", self.rate.0),
            ("basic_rate", self.basic_rate.0),
            ("cw_min", self.cw_min.into()),
            ("short_retry_limit", self.short_retry_limit.into()),
            ("long_retry_limit", self.long_retry_limit.into()),
            ("queue", self.queue.into()),
        ];
        for (key, value) in at_least_one {
            ensure(value >= 1.0 && value.is_finite(), key, "a number, at least 1")?;
        }
        let gaps = [
            ("preamble", Some(self.preamble)),
            ("slot", Some(self.slot)),
            ("sifs", Some(self.sifs)),
            ("difs", self.difs),
            ("eifs", self.eifs),
            ("layer_delay", Some(self.layer_delay)),
        ];
        for (key, time) in gaps {
            ensure(
                time <= Some(Time::from_secs(1)),
                key,
                "at most 1 s; a bare number is in seconds",
            )?;
        }
        ensure(self.frequency.0 >= 1e6, "frequency", "at least 1 MHz; a bare number is in hertz")?;
        ensure(self.antenna_height.0 >= 0.01, "antenna_height", "at least 1 cm")?;
        ensure(self.difs.is_none_or(|difs| difs > self.sifs), "difs", "longer than `sifs`")?;
        ensure(self.cw_max >= self.cw_min, "cw_max", "at least `cw_min`")
    }

    /// Beyond this distance the ground's reflection matters, and loss goes as the fourth power.
    fn crossover(&self) -> f64 {
        4.0 * PI * self.antenna_height.0 * self.antenna_height.0 * self.frequency.0 / SPEED_OF_LIGHT
    }

    /// The distance at which the signal falls to `threshold`.
    fn reach(&self, threshold: f64) -> f64 {
        let power = self.power.map_or(DEFAULT_POWER, |power| power.0);
        let margin = self.antenna_gain * (power / threshold).sqrt();
        let two_ray = self.antenna_height.0 * margin.sqrt();
        if two_ray >= self.crossover() { two_ray } else { two_ray * two_ray / self.crossover() }
    }

    /// The receive range and the carrier-sense range.
    fn ranges(&self) -> Result<(f64, f64), Invalid> {
        let defaults = Self::default();
        let by_power = self.power.or(self.receive_threshold).or(self.sense_threshold).is_some()
            || self.antenna_gain != defaults.antenna_gain;
        if by_power && self.range.or(self.sense_range).is_some() {
            let cause = "the ranges are given both in metres and by power, gain or thresholds";
            let key = if self.range.is_some() { "range" } else { "sense_range" };
            return Err(Invalid::new(cause, "keep one or the other").at(key));
        }
        let same_antenna =
            self.antenna_height == defaults.antenna_height && self.frequency == defaults.frequency;
        let (range, sense_range) =
            if self.range.or(self.sense_range).is_some() || (same_antenna && !by_power) {
                let range = self.range.map_or(DEFAULT_RANGE, |range| range.0);
                (range, self.sense_range.map_or(range * SENSE_PER_RANGE, |range| range.0))
            } else {
                let reach = |threshold: Option<Watts>, default| {
                    self.reach(threshold.map_or(default, |watts| watts.0))
                };
                (
                    reach(self.receive_threshold, DEFAULT_RECEIVE_THRESHOLD),
                    reach(self.sense_threshold, DEFAULT_SENSE_THRESHOLD),
                )
            };
        let [receive_key, sense_key] = if by_power {
            ["receive_threshold", "sense_threshold"]
        } else {
            ["range", "sense_range"]
        };
        ensure((0.001..=1e9).contains(&range), receive_key, "a range from 1 mm to 1e9 m")?;
        ensure(
            (range..=1e10).contains(&sense_range),
            sense_key,
            &format!("sensing that goes at least as far as the range of {range:.0} m"),
        )?;
        Ok((range, sense_range))
    }

    pub(super) fn airtime(&self, bytes: u32, rate: BitRate) -> Time {
        self.preamble + Time::from_secs_f64(f64::from(bytes) * 8.0 / rate.0)
    }
}

/// A node's address, and a core broadcast's id: its source's address and a number of one byte.
const ADDRESS_BYTES: u32 = 4;
const BROADCAST_ID_BYTES: u32 = ADDRESS_BYTES + 1;

/// The parameters, with everything that follows from them worked out.
#[derive(Debug)]
pub(crate) struct DcfConfig {
    pub(super) params: DcfParams,
    pub(crate) range: f64,
    pub(super) sense_range: f64,
    pub(super) crossover: f64,
    pub(super) difs: Time,
    pub(super) eifs: Time,
    pub(super) rts: Time,
    pub(super) cts: Time,
    /// The same two when they name a core broadcast, and the CTS also its sender.
    pub(super) screened_rts: Time,
    pub(super) screened_cts: Time,
    pub(super) ack: Time,
    /// What a timeout allows for the signal's way there and back.
    pub(super) round_trip: Time,
}

impl DcfConfig {
    pub(crate) fn new(params: DcfParams) -> Result<Self, Invalid> {
        params.check()?;
        let (range, sense_range) = params.ranges()?;
        let [rts, cts, ack] = [params.rts_size, params.cts_size, params.ack_size]
            .map(|size| params.airtime(size.into(), params.basic_rate));
        let longer = |size: u32, more| params.airtime(size + more, params.basic_rate);
        let difs = params.difs.unwrap_or(params.sifs + params.slot * 2);
        Ok(Self {
            range,
            sense_range,
            crossover: params.crossover(),
            difs,
            eifs: params.eifs.unwrap_or(params.sifs + ack + difs),
            rts,
            cts,
            screened_rts: longer(params.rts_size.into(), BROADCAST_ID_BYTES),
            screened_cts: longer(params.cts_size.into(), BROADCAST_ID_BYTES + ADDRESS_BYTES),
            ack,
            round_trip: Time::from_secs_f64(2.0 * range / SPEED_OF_LIGHT).max(Time::from_micros(4)),
            params,
        })
    }

    pub(crate) fn always_has_rts(&self) -> bool {
        self.params.rts_threshold.0 <= self.params.header_size.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_defaults_give_ns2s_timings_and_ranges() {
        let config = DcfConfig::new(DcfParams::default()).unwrap();
        let timings = [config.rts, config.cts, config.ack, config.difs, config.eifs];
        assert_eq!(timings, [352, 304, 304, 50, 364].map(Time::from_micros));
        assert!((config.crossover - 86.2).abs() < 0.1);

        let by_power = DcfParams { power: Some(Watts(DEFAULT_POWER)), ..DcfParams::default() };
        let (range, sense_range) = by_power.ranges().unwrap();
        assert!((range - 250.0).abs() < 0.05 && (sense_range - 550.0).abs() < 0.05);
    }

    #[test]
    fn a_short_range_follows_free_space_loss() {
        let friis = DEFAULT_POWER * (SPEED_OF_LIGHT / 914e6 / (4.0 * PI * 40.0)).powi(2);
        assert!((DcfParams::default().reach(friis) - 40.0).abs() < 1e-9);
    }
}
