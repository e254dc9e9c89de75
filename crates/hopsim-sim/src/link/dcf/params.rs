//! The parameters of the 802.11 link.

use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params, ensure, read_params};
use hopsim_base::units::{BitRate, Bytes, Hertz, Metres, Watts};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::standard::Standard;
use crate::phy::RadioKeys;

/// IEEE 802.11's distributed coordination function over two-ray ground, with ns-2's defaults.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct DcfParams {
    /// "b", "a", "g" or "p". The others change the defaults of the rates, the timing, `cw_min` and
    /// `frequency` to their own.
    pub(super) standard: Standard,
    /// How far a frame can be decoded, in metres. Default: 250.
    pub(super) range: Option<Metres>,
    /// How far a frame is sensed and can do harm. Default: 2.2 times the range.
    pub(super) sense_range: Option<Metres>,
    /// Transmit power in watts, for setting the ranges as ns-2 does. Default: 0.28183815.
    pub(super) power: Option<Watts>,
    /// The weakest signal that can be decoded, in watts. Default: 3.652e-10.
    pub(super) receive_threshold: Option<Watts>,
    /// The weakest signal that is sensed, in watts. Default: 1.559e-11.
    pub(super) sense_threshold: Option<Watts>,
    /// The carrier frequency, in hertz.
    pub(super) frequency: Hertz,
    /// The height of every antenna, in metres.
    pub(super) antenna_height: Metres,
    /// The gain of every antenna, as a factor.
    pub(super) antenna_gain: f64,
    /// A frame survives a later one if it is at least this many times as strong.
    pub(super) capture: f64,
    /// The bit rate of unicast data.
    pub(super) rate: BitRate,
    /// The bit rate of broadcasts, RTS, CTS and ACK.
    pub(super) basic_rate: BitRate,
    /// The preamble and PLCP header before every frame.
    pub(super) preamble: Time,
    /// One backoff slot.
    pub(super) slot: Time,
    /// The gap before a CTS, an ACK, or data that follows a CTS.
    pub(super) sifs: Time,
    /// The quiet time before a backoff counts down. Default: sifs + 2 slot.
    pub(super) difs: Option<Time>,
    /// The further wait after a frame that could not be decoded. Default: sifs + ACK, and
    /// under "b" difs as well.
    pub(super) eifs: Option<Time>,
    /// The first contention window; a backoff is 0 to so many slots, or to one less under "b".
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
    pub(super) rts_size: u16,
    /// The length of a CTS, in bytes.
    pub(super) cts_size: u16,
    /// The length of an ACK, in bytes.
    pub(super) ack_size: u16,
    /// The time a packet takes between the network layer and the MAC, each way.
    pub(super) layer_delay: Time,
    /// How many packets may wait for the MAC. ns-2's limit of 50 holds 49.
    pub(super) queue: u32,
    /// Whether a neighbour's address must first be found by ARP.
    pub(super) arp: bool,
    /// A table of further keys for the radio, in dB and dBm: path loss, shadowing, fading and
    /// summed interference.
    pub(crate) radio: Option<RadioKeys>,
}

impl Default for DcfParams {
    fn default() -> Self {
        Self {
            standard: Standard::B,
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
            radio: None,
        }
    }
}

impl Params for DcfParams {}

impl DcfParams {
    /// Reads `keys` on top of the defaults of the standard that they name.
    pub(super) fn read(keys: &toml::Table) -> Result<Self, Invalid> {
        let mut all = read_params::<Self>(keys)?.standard.defaults();
        all.extend(keys.clone());
        let params: Self = read_params(&all)?;
        params.check().map(|()| params)
    }

    fn check(&self) -> Result<(), Invalid> {
        let watts = |value: Option<Watts>| value.map_or(1.0, |watts| watts.0);
        let positive = [
            ("power", watts(self.power)),
            ("receive_threshold", watts(self.receive_threshold)),
            ("sense_threshold", watts(self.sense_threshold)),
            ("slot", self.slot.as_secs_f64()),
            ("sifs", self.sifs.as_secs_f64()),
            ("preamble", self.preamble.as_secs_f64()),
        ];
        for (key, value) in positive {
            ensure(value > 0.0 && value.is_finite(), key, "a number above 0")?;
        }
        let is_factor = self.antenna_gain > 0.0 && self.antenna_gain.is_finite();
        ensure(is_factor, "antenna_gain", "a factor above 0; for dBi, use `radio.gain_dbi`")?;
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

    pub(super) fn airtime(&self, bytes: u32, rate: BitRate) -> Time {
        self.preamble + self.standard.payload_time(bytes, rate)
    }
}
