//! The parameters of the LoRa link, and what follows from them.

use hopsim_base::params::{Invalid, Params, ensure, read_params, refuse};
use hopsim_base::units::{Hertz, Metres, Probability};
use hopsim_base::{Modem, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::phy::{Environment, Formula, Power, Radio, RadioDefaults, RadioKeys, Sensing};

/// Meshtastic's presets: spreading factor, bandwidth in kHz and coding rate.
const PRESETS: [(&str, u8, f64, u8); 17] = [
    ("LONG_FAST", 11, 250.0, 5),
    ("SHORT_TURBO", 7, 500.0, 5),
    ("SHORT_FAST", 7, 250.0, 5),
    ("SHORT_SLOW", 8, 250.0, 5),
    ("MEDIUM_TURBO", 9, 500.0, 5),
    ("MEDIUM_FAST", 9, 250.0, 5),
    ("MEDIUM_SLOW", 10, 250.0, 5),
    ("LONG_TURBO", 11, 500.0, 8),
    ("LONG_MODERATE", 11, 125.0, 8),
    ("LONG_SLOW", 12, 125.0, 8),
    ("VERY_LONG_SLOW", 12, 62.5, 8),
    ("LITE_FAST", 9, 125.0, 5),
    ("LITE_SLOW", 10, 125.0, 5),
    ("NARROW_FAST", 7, 62.5, 6),
    ("NARROW_SLOW", 8, 62.5, 6),
    ("TINY_FAST", 7, 15.6, 5),
    ("TINY_SLOW", 8, 15.6, 6),
];

/// One LoRa channel, with airtime by the formula, capture, half duplex and channel sensing.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LoraParams {
    /// One of Meshtastic's modem presets, such as "SHORT_FAST", "MEDIUM_SLOW" or "LONG_SLOW".
    preset: String,
    /// From 7 to 12. Default: the preset's.
    spreading_factor: Option<u8>,
    /// Default: the preset's.
    bandwidth: Option<Hertz>,
    /// From 5 to 8, for 4/5 to 4/8. Default: the preset's.
    coding_rate: Option<u8>,
    /// In symbols.
    preamble: u16,
    /// The carrier.
    frequency: Hertz,
    /// In dBm, for nodes that a node list gives none. Default: 30.
    power: Option<f64>,
    /// In place of `power`: the distance that two nodes with the usual antenna just span.
    range: Option<Metres>,
    /// In dBi, for nodes that a node list gives none.
    antenna_gain: f64,
    /// For nodes that a node list gives none.
    antenna_height: Metres,
    /// "3gpp-suburban", "3gpp-urban", "log-distance", "okumura-hata", "friis" or "two-ray".
    path_loss: Formula,
    /// For "log-distance", which is free space up to 1 m. Default: 3.
    exponent: Option<f64>,
    /// For "okumura-hata": "large-city", "city", "suburban" or "rural". Default: "suburban".
    environment: Option<Environment>,
    /// The standard deviation in dB of a fixed offset for each pair of nodes.
    shadowing: f64,
    /// The same for each direction, which makes some links one-way.
    asymmetry: f64,
    /// The weakest signal that can be decoded, in dBm. Default: -131.5 for LONG_FAST.
    sensitivity: Option<f64>,
    /// A frame is still sensed this many dB below that.
    sense_margin: f64,
    /// What a signal-to-noise ratio is counted from, in dBm. Default: -119.25 at 250 kHz.
    noise_floor: Option<f64>,
    /// A frame survives an overlap if it is this many dB stronger than the other.
    capture: f64,
    /// The share of any `duty_window` for which a node may send.
    pub(super) duty_cycle: Probability,
    /// The time over which that is judged.
    pub(super) duty_window: Time,
    /// The packets that may wait at a node.
    pub(super) queue: u32,
    /// A table of further keys for the radio, which are the same as on 802.11: fading, summed
    /// interference, and the keys above under names that give their units.
    radio: Option<RadioKeys>,
}

/// Each key of `radio`, with one of the link's own that says the same.
const TWINS: [(&str, &str); 15] = [
    ("path_loss", "path_loss"),
    ("exponent", "exponent"),
    ("environment", "environment"),
    ("power_dbm", "power"),
    ("power_dbm", "range"),
    ("range", "power"),
    ("range", "range"),
    ("gain_dbi", "antenna_gain"),
    ("height", "antenna_height"),
    ("sensitivity_dbm", "sensitivity"),
    ("sense_dbm", "sense_margin"),
    ("shadowing_db", "shadowing"),
    ("asymmetry_db", "asymmetry"),
    ("capture_db", "capture"),
    ("noise_dbm", "noise_floor"),
];

impl Default for LoraParams {
    fn default() -> Self {
        Self {
            preset: PRESETS[0].0.to_owned(),
            spreading_factor: None,
            bandwidth: None,
            coding_rate: None,
            preamble: 16,
            frequency: Hertz(908.75e6),
            power: None,
            range: None,
            antenna_gain: 0.0,
            antenna_height: Metres(1.0),
            path_loss: Formula::Suburban,
            exponent: None,
            environment: None,
            shadowing: 0.0,
            asymmetry: 0.0,
            sensitivity: None,
            sense_margin: 3.0,
            noise_floor: None,
            capture: 6.0,
            duty_cycle: Probability(1.0),
            duty_window: Time::from_secs(3600),
            queue: 16,
            radio: None,
        }
    }
}

impl Params for LoraParams {}

/// The parameters, with every derived default worked out.
#[derive(Debug)]
pub(crate) struct LoraConfig {
    pub(super) params: LoraParams,
    pub(crate) modem: Modem,
    pub(crate) radio: Radio,
}

impl LoraParams {
    fn modem(&self) -> Result<Modem, Invalid> {
        let name = self.preset.to_uppercase().replace('-', "_");
        let unknown = || {
            Invalid::unknown("preset", &self.preset, &PRESETS.map(|preset| preset.0)).at("preset")
        };
        let (_, factor, khz, rate) =
            PRESETS.into_iter().find(|preset| preset.0 == name).ok_or_else(unknown)?;
        let modem = Modem {
            spreading_factor: self.spreading_factor.unwrap_or(factor),
            bandwidth: self.bandwidth.map_or(khz * 1e3, |bandwidth| bandwidth.0),
            coding_rate: self.coding_rate.unwrap_or(rate),
            preamble: self.preamble,
        };
        ensure((7..=12).contains(&modem.spreading_factor), "spreading_factor", "from 7 to 12")?;
        ensure(
            (7e3..=2e6).contains(&modem.bandwidth),
            "bandwidth",
            "from 7 kHz to 2 MHz, as in \"125kHz\"",
        )?;
        ensure((5..=8).contains(&modem.coding_rate), "coding_rate", "from 5 to 8")?;
        Ok(modem)
    }

    fn check(&self) -> Result<(), Invalid> {
        let levels = [
            ("power", self.power, -50.0..=60.0),
            ("antenna_gain", Some(self.antenna_gain), -50.0..=50.0),
            ("antenna_height", Some(self.antenna_height.0), 0.01..=1e4),
            ("exponent", self.exponent, 1.0..=10.0),
            ("shadowing", Some(self.shadowing), 0.0..=30.0),
            ("asymmetry", Some(self.asymmetry), 0.0..=30.0),
            ("sensitivity", self.sensitivity, -200.0..=0.0),
            ("sense_margin", Some(self.sense_margin), 0.0..=50.0),
            ("noise_floor", self.noise_floor, -200.0..=0.0),
            ("capture", Some(self.capture), 0.001..=1e3),
            ("range", self.range.map(|range| range.0), 1.0..=1e7),
        ];
        for (key, value, range) in levels {
            ensure(
                value.is_none_or(|value| range.contains(&value)),
                key,
                &format!("from {} to {}", range.start(), range.end()),
            )?;
        }
        ensure(
            (1e8..=1e10).contains(&self.frequency.0),
            "frequency",
            "from 100 MHz to 10 GHz, as in \"868MHz\"",
        )?;
        ensure(self.queue > 0, "queue", "at least 1")?;
        refuse(&[("power", self.power.is_some() && self.range.is_some())], "with `range`")
    }
}

impl LoraConfig {
    pub(crate) fn read(keys: &toml::Table) -> Result<Self, Invalid> {
        let params: LoraParams = read_params(keys)?;
        params.check()?;
        RadioKeys::refuse_twins(keys, &TWINS)?;
        let modem = params.modem()?;
        let (allowance, longest) =
            (params.duty_window.scaled(params.duty_cycle.0), modem.airtime(super::MAX_FRAME));
        ensure(
            allowance >= longest,
            "duty_cycle",
            &format!("enough for a frame of {longest} in each `duty_window`"),
        )?;
        // Each doubling of the bandwidth costs 3 dB, and each step of spreading gains 2.5.
        let bandwidth_db = 3.0 * libm::log2(modem.bandwidth / 250e3);
        let sensitivity = -121.5 - 2.5 * f64::from(modem.spreading_factor - 7) + bandwidth_db;
        let power = Power::Dbm(params.power.unwrap_or(30.0));
        let defaults = RadioDefaults {
            frequency: params.frequency.0,
            formula: params.path_loss,
            exponent: params.exponent,
            environment: params.environment,
            power: params.range.map_or(power, |range| Power::ForRange(range.0)),
            gain: params.antenna_gain,
            height: params.antenna_height.0,
            sensitivity: params.sensitivity.unwrap_or(sensitivity),
            sensing: Sensing::Margin(params.sense_margin),
            shadowing: params.shadowing,
            asymmetry: params.asymmetry,
            noise: params.noise_floor.unwrap_or(-119.25 + bandwidth_db),
            capture: params.capture,
        };
        let keys = params.radio.clone().unwrap_or_default();
        let radio = Radio::new(&keys, defaults, |radio| radio.sensitivity - radio.capture)?;
        Ok(Self { params, modem, radio })
    }

    /// The backoff slot, which is the time that it takes to sense a frame.
    pub(crate) fn slot(&self) -> Time {
        self.modem.symbols(2.5) + Time::from_micros(7600)
    }
}
