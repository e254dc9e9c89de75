//! How far an 802.11 frame goes, by the link's own keys and those of its radio.

use std::f64::consts::PI;

use hopsim_base::params::{Invalid, ensure, read_params, refuse};
use hopsim_base::units::Watts;

use super::params::DcfParams;
use crate::phy::{
    Formula, Power, Radio, RadioDefaults, RadioKeys, SPEED_OF_LIGHT, Sensing, from_db, to_db,
};

const DEFAULT_RANGE: f64 = 250.0;
const SENSE_PER_RANGE: f64 = 2.2;
const DEFAULT_POWER: f64 = 0.281_838_15;
const DEFAULT_RECEIVE_THRESHOLD: f64 = 3.652e-10;
const DEFAULT_SENSE_THRESHOLD: f64 = 1.559e-11;
/// Interference starts to matter at about this bit error rate.
const HARMFUL_ERROR_RATE: f64 = 1e-5;

/// Each key of `radio`, with one of the link's own that says the same.
const TWINS: [(&str, &str); 10] = [
    ("power_dbm", "power"),
    ("power_dbm", "range"),
    ("range", "power"),
    ("range", "range"),
    ("gain_dbi", "antenna_gain"),
    ("height", "antenna_height"),
    ("sensitivity_dbm", "receive_threshold"),
    ("sense_dbm", "sense_threshold"),
    ("sense_dbm", "sense_range"),
    ("capture_db", "capture"),
];

/// A radio whose power depends on distance alone, in a form that needs no logarithms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Disk {
    pub(super) range: f64,
    pub(super) sense_range: f64,
    /// Loss goes as the square of the distance up to here, and as its fourth power beyond.
    pub(super) crossover: f64,
    /// The ratio of such losses at which a frame survives another.
    pub(super) capture: f64,
}

impl DcfParams {
    /// The radio, and what it comes to between usual nodes. `given` are the keys that the user gave.
    pub(super) fn radio(&self, given: &toml::Table) -> Result<(Radio, Disk), Invalid> {
        RadioKeys::refuse_twins(given, &TWINS)?;
        let keys = self.radio.clone().unwrap_or_default();
        let when = "when `interference` is \"sinr\"";
        refuse(&[("capture", keys.is_sinr() && given.contains_key("capture"))], when)?;
        let place = |error: Invalid| error.at("radio");
        refuse(&[("capture_db", keys.is_sinr() && keys.capture_db.is_some())], when)
            .map_err(place)?;
        let is_idle = !keys.is_sinr() && keys.noise_dbm.is_some();
        refuse(&[("noise_dbm", is_idle)], "unless `interference` is \"sinr\"").map_err(place)?;

        self.refuse_metres_and_power()?;
        let own_ranges = (!sets_ranges(&keys)).then(|| self.ranges()).transpose()?;
        let harmful = |radio: &Radio| {
            let modulation = self.standard.modulation("rate", self.rate);
            let needed = modulation.map_or(0.0, |it| it.snr_db_for(HARMFUL_ERROR_RATE));
            (radio.sensitivity - needed).max(radio.noise)
        };
        let radio = Radio::new(&keys, self.radio_defaults(&keys)?, harmful)?;
        // By way of decibels, the link's own ranges would change in their last digits.
        let (range, sense_range) = own_ranges.unwrap_or((radio.range, radio.sense_range));
        let capture = keys.capture_db.map_or(self.capture, |ratio| from_db(ratio.0));
        let (crossover, capture) = match radio.loss.formula {
            Formula::TwoRay => (self.crossover(radio.usual.height), capture),
            Formula::LogDistance => (sense_range, libm::pow(capture, 2.0 / radio.loss.exponent)),
            _ => (sense_range, capture),
        };
        Ok((radio, Disk { range, sense_range, crossover, capture }))
    }

    fn radio_defaults(&self, keys: &RadioKeys) -> Result<RadioDefaults, Invalid> {
        let dbm =
            |watts: Option<Watts>, default| to_db(watts.map_or(default, |watts| watts.0) * 1e3);
        let is_in_metres = self.range.is_some()
            || keys.range.is_some()
            || !(sets_ranges(keys)
                || self.is_by_power()
                || self.has_own_antenna()? && self.sense_range.is_none());
        let sensing = match (self.sense_range, self.sense_threshold) {
            (Some(range), _) => Sensing::AtRange(range.0),
            (None, None) if is_in_metres => Sensing::AtRangeTimes(SENSE_PER_RANGE),
            (None, None) if keys.sensitivity_dbm.is_some() => {
                Sensing::Margin(to_db(DEFAULT_RECEIVE_THRESHOLD / DEFAULT_SENSE_THRESHOLD))
            }
            (None, threshold) => Sensing::Dbm(dbm(threshold, DEFAULT_SENSE_THRESHOLD)),
        };
        let power = match is_in_metres {
            true => Power::ForRange(self.range.map_or(DEFAULT_RANGE, |range| range.0)),
            false => Power::Dbm(dbm(self.power, DEFAULT_POWER)),
        };
        Ok(RadioDefaults {
            frequency: self.frequency.0,
            formula: Formula::TwoRay,
            exponent: None,
            environment: None,
            power,
            gain: to_db(self.antenna_gain),
            height: self.antenna_height.0,
            sensitivity: dbm(self.receive_threshold, DEFAULT_RECEIVE_THRESHOLD),
            sensing,
            shadowing: 0.0,
            asymmetry: 0.0,
            noise: self.standard.noise(),
            capture: to_db(self.capture),
        })
    }

    fn is_by_power(&self) -> bool {
        self.power.or(self.receive_threshold).or(self.sense_threshold).is_some()
            || self.antenna_gain != 1.0
    }

    fn has_own_antenna(&self) -> Result<bool, Invalid> {
        let usual: Self = read_params(&self.standard.defaults())?;
        Ok(self.antenna_height != usual.antenna_height || self.frequency != usual.frequency)
    }

    /// Beyond this distance the ground's reflection matters, and loss goes as the fourth power.
    fn crossover(&self, height: f64) -> f64 {
        4.0 * PI * height * height * self.frequency.0 / SPEED_OF_LIGHT
    }

    /// The distance at which the signal falls to `threshold`.
    fn reach(&self, threshold: f64) -> f64 {
        let power = self.power.map_or(DEFAULT_POWER, |power| power.0);
        let margin = self.antenna_gain * (power / threshold).sqrt();
        let two_ray = self.antenna_height.0 * margin.sqrt();
        let crossover = self.crossover(self.antenna_height.0);
        if two_ray >= crossover { two_ray } else { two_ray * two_ray / crossover }
    }

    fn refuse_metres_and_power(&self) -> Result<(), Invalid> {
        if !self.is_by_power() || self.range.or(self.sense_range).is_none() {
            return Ok(());
        }
        let cause = "the ranges are given both in metres and by power, gain or thresholds";
        let key = if self.range.is_some() { "range" } else { "sense_range" };
        Err(Invalid::new(cause, "keep one or the other").at(key))
    }

    /// The receive range and the carrier-sense range, by the link's own keys.
    fn ranges(&self) -> Result<(f64, f64), Invalid> {
        let by_power = self.is_by_power();
        let same_antenna = !self.has_own_antenna()?;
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
}

/// Whether the radio's keys change how far a frame goes on average.
fn sets_ranges(keys: &RadioKeys) -> bool {
    let levels = keys.power_dbm.or(keys.sensitivity_dbm).or(keys.sense_dbm);
    keys.path_loss.is_some_and(|formula| formula != Formula::TwoRay)
        || (keys.terrain.is_some() && keys.path_loss.is_none())
        || levels.is_some()
        || keys.gain_dbi.is_some()
        || keys.range.or(keys.height).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ranges(keys: &str) -> [f64; 2] {
        let keys = keys.parse().unwrap();
        let (radio, disk) = DcfParams::read(&keys).unwrap().radio(&keys).unwrap();
        assert!((radio.range / disk.range - 1.0).abs() < 1e-6, "{keys}");
        assert!((radio.sense_range / disk.sense_range - 1.0).abs() < 1e-6, "{keys}");
        [disk.range, disk.sense_range].map(|metres| (metres * 10.0).round() / 10.0)
    }

    #[test]
    fn the_defaults_give_ns2s_ranges() {
        assert!((DcfParams::default().crossover(1.5) - 86.2).abs() < 0.1);
        for keys in [
            "",
            "power = 0.28183815",
            "radio.power_dbm = 24.5",
            "standard = 'a'",
            "radio.fading = 'nakagami'",
        ] {
            assert_eq!(ranges(keys), [250.0, 550.0], "{keys}");
        }
    }

    #[test]
    fn a_short_range_follows_free_space_loss() {
        let friis = DEFAULT_POWER * (SPEED_OF_LIGHT / 914e6 / (4.0 * PI * 40.0)).powi(2);
        assert!((DcfParams::default().reach(friis) - 40.0).abs() < 1e-9);
    }

    #[test]
    fn what_the_radio_leaves_out_follows_from_the_link() {
        let friis =
            |watts: f64| SPEED_OF_LIGHT / 914e6 / (4.0 * PI) * (DEFAULT_POWER / watts).sqrt();
        let expected = [DEFAULT_RECEIVE_THRESHOLD, DEFAULT_SENSE_THRESHOLD]
            .map(|watts| (friis(watts) * 10.0).round() / 10.0);
        assert_eq!(ranges("radio.path_loss = 'friis'"), expected);
        assert_eq!(ranges("range = 100\nradio.path_loss = 'log-distance'"), [100.0, 220.0]);
        assert_eq!(ranges("sense_range = 300\nradio.range = 80"), [80.0, 300.0]);
        // Under two rays, twice the height gives twice the range, and so do 12 dB.
        for keys in [
            "antenna_height = 3",
            "radio.height = 3",
            "radio.gain_dbi = 6.0206",
            "radio.sensitivity_dbm = -76.4159",
        ] {
            assert_eq!(ranges(keys), [500.0, 1100.0], "{keys}");
        }
    }
}
