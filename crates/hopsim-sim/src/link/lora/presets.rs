//! The modem presets and the regions that Meshtastic and MeshCore have.

use hopsim_base::Modem;
use hopsim_base::params::Invalid;

/// Each preset's spreading factor, bandwidth in kHz and coding rate.
const PRESETS: [(&str, u8, f64, u8); 19] = [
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
    ("MESHCORE_EU", 8, 62.5, 5),
    ("MESHCORE_US", 7, 62.5, 5),
];

pub(super) const USUAL: &str = PRESETS[0].0;

/// Every preset's name and modem.
pub(super) fn all(preamble: u16) -> impl Iterator<Item = (&'static str, Modem)> {
    PRESETS.into_iter().filter_map(move |(name, ..)| Some((name, modem(name, preamble).ok()?)))
}

/// What a region allows.
#[derive(Clone, Copy)]
pub(super) struct Region {
    name: &'static str,
    /// The middle of its band, in MHz.
    pub(super) mhz: f64,
    pub(super) power_dbm: f64,
    /// For most nodes, and for routers.
    pub(super) duty_cycle: [f64; 2],
    /// See [`hopsim_proto::DutyCycle`].
    pub(super) report_factor: u32,
}

const fn region(name: &'static str, mhz: f64, power_dbm: f64, duty_cycle: f64) -> Region {
    Region { name, mhz, power_dbm, duty_cycle: [duty_cycle; 2], report_factor: 1 }
}

const REGIONS: [Region; 7] = [
    region("US", 915.0, 30.0, 1.0),
    region("ANZ", 921.5, 30.0, 1.0),
    region("EU_868", 869.525, 27.0, 0.1),
    region("EU_N_868", 869.525, 27.0, 0.1),
    region("EU_433", 433.5, 10.0, 0.1),
    Region { duty_cycle: [0.025, 0.1], report_factor: 10, ..region("EU_866", 866.6, 27.0, 0.0) },
    region("JP", 922.0, 13.0, 1.0),
];

fn usual_spelling(name: &str) -> String {
    name.to_uppercase().replace('-', "_")
}

/// The modem of the preset of this `name`.
pub(super) fn modem(name: &str, preamble: u16) -> Result<Modem, Invalid> {
    let unknown = || Invalid::unknown("preset", name, &PRESETS.map(|preset| preset.0));
    let found = PRESETS.into_iter().find(|preset| preset.0 == usual_spelling(name));
    let (_, spreading_factor, khz, coding_rate) = found.ok_or_else(unknown)?;
    Ok(Modem { spreading_factor, bandwidth: khz * 1e3, coding_rate, preamble })
}

impl Region {
    /// The one of this `name`, if it allows the `preset`.
    pub(super) fn find(name: &str, preset: &str) -> Result<Self, Invalid> {
        let unknown =
            || Invalid::unknown("region", name, &REGIONS.map(|region| region.name)).at("region");
        let region = REGIONS
            .into_iter()
            .find(|region| region.name == usual_spelling(name))
            .ok_or_else(unknown)?;
        let preset = usual_spelling(preset);
        let is_allowed = match preset.split_once('_') {
            Some((_, "TURBO")) => region.name != "EU_868",
            Some(("LITE", _)) => region.name == "EU_866",
            Some(("NARROW", _)) => region.name == "EU_N_868",
            Some(("TINY", _)) => false,
            _ => true,
        };
        let refusal = || {
            Invalid::new(
                format!("{} has no {preset}", region.name),
                "choose another preset, or leave `region` out",
            )
            .at("preset")
        };
        is_allowed.then_some(region).ok_or_else(refusal)
    }
}
