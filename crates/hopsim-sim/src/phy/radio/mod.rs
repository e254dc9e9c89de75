//! Every node's radio, and the mean power that each gets from each.

mod terrain;

use hopsim_base::params::{Invalid, ensure, refuse};
use hopsim_base::{NodeId, Rng};
use hopsim_world::NodeAttributes;

use super::fading::{Fading, FadingModel};
use super::ground::Ground;
use super::itm::{Conditions, MAX_LOCATION_DB, Prediction};
use super::keys::{NodeRadio, RadioKeys};
use super::losses::Losses;
use super::path_loss::{Environment, Formula, PathLoss};

/// Shadowing is cut off at this many standard deviations, so that the search for nodes has a bound.
const MAX_DEVIATIONS: f64 = 4.0;
/// By default, a signal is left out of the sum if it is a twentieth of one that could matter.
const NEGLIGIBLE_DB: f64 = 13.0;

/// What a link's own keys and defaults say of its radio. Levels are in dBm, and gains in dB.
pub(crate) struct RadioDefaults {
    pub(crate) frequency: f64,
    pub(crate) formula: Formula,
    pub(crate) exponent: Option<f64>,
    pub(crate) environment: Option<Environment>,
    pub(crate) power: Power,
    pub(crate) gain: f64,
    pub(crate) height: f64,
    pub(crate) sensitivity: f64,
    pub(crate) sensing: Sensing,
    pub(crate) shadowing: f64,
    pub(crate) asymmetry: f64,
    pub(crate) noise: f64,
    pub(crate) capture: f64,
}

#[derive(Clone, Copy)]
pub(crate) enum Power {
    Dbm(f64),
    /// Just enough for this range.
    ForRange(f64),
}

/// The weakest signal that is sensed.
#[derive(Clone, Copy)]
pub(crate) enum Sensing {
    Dbm(f64),
    /// So many dB below the sensitivity.
    Margin(f64),
    /// That at this distance from a usual node.
    AtRange(f64),
    /// That at this multiple of the range.
    AtRangeTimes(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Antenna {
    pub(crate) power: f64,
    pub(crate) gain: f64,
    pub(crate) height: f64,
}

/// What the signal-to-noise ratios of measured links are worth to a radio.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measurements {
    /// What its bandwidth adds to them.
    pub(crate) gain_db: f64,
    /// A link that is then below this carries nothing.
    pub(crate) least_snr: f64,
}

/// What lies between two antennas.
#[derive(Clone, Copy)]
pub(crate) enum Span {
    Metres(f64),
    Terrain(Prediction),
}

impl Span {
    /// `losses` are the radio's, in the world where the `ends` are so many `metres` apart.
    pub(crate) fn new(losses: Option<&Losses>, ends: [NodeId; 2], metres: f64) -> Self {
        losses.map_or(Self::Metres(metres), |losses| Self::Terrain(losses.between(ends)))
    }
}

/// Levels are in dBm, and gains in dB.
#[derive(Debug)]
pub(crate) struct Radio {
    pub(crate) loss: PathLoss,
    pub(crate) frequency: f64,
    pub(crate) ground: Option<Ground>,
    /// If the path loss is that over the ground.
    itm: Option<Conditions>,
    /// For a node that no node list or group describes.
    pub(crate) usual: Antenna,
    /// By node, as far as any is unusual.
    antennas: Vec<Antenna>,
    pub(crate) sensitivity: f64,
    pub(crate) sense_level: f64,
    /// The weakest signal that has any effect. Only under `sinr` is it below the sense level.
    pub(crate) floor: f64,
    pub(crate) noise: f64,
    pub(crate) capture: f64,
    pub(crate) is_sinr: bool,
    shadowing: f64,
    /// Whether each path's location variability stands in for that, which is then only its bound.
    has_location_variability: bool,
    asymmetry: f64,
    pub(super) fading: Option<Fading>,
    /// Between two usual nodes, with no shadowing or fading. Over terrain, it is that of free space.
    pub(crate) range: f64,
    pub(crate) sense_range: f64,
    pub(crate) measurements: Measurements,
}

impl Radio {
    /// `harmful` gives the weakest interference that could by itself destroy a frame.
    pub(crate) fn new(
        keys: &RadioKeys,
        link: RadioDefaults,
        harmful: impl Fn(&Self) -> f64,
    ) -> Result<Self, Invalid> {
        let loss = path_loss(keys, &link)?;
        let mut radio = Self::with_loss(keys, &link, loss).map_err(|error| error.at("radio"))?;
        if radio.is_sinr {
            let floor = keys.floor_dbm.map_or(harmful(&radio) - NEGLIGIBLE_DB, |level| level.0);
            radio.floor = radio.floor.min(floor);
        }
        Ok(radio)
    }

    fn with_loss(keys: &RadioKeys, link: &RadioDefaults, loss: PathLoss) -> Result<Self, Invalid> {
        let sensitivity = keys.sensitivity_dbm.map_or(link.sensitivity, |level| level.0);
        let gain = keys.gain_dbi.map_or(link.gain, |gain| gain.0);
        let height = keys.height.map_or(link.height, |height| height.0);
        let given = keys.range.map(|range| Power::ForRange(range.0));
        let given = given.or(keys.power_dbm.map(|power| Power::Dbm(power.0))).unwrap_or(link.power);
        let loss_at = |metres| loss.at_distance(metres, [height; 2]);
        let reach = |power: f64, level: f64| loss.reach(power + 2.0 * gain - level, [height; 2]);
        let power = match given {
            Power::Dbm(power) => power,
            // Slightly more, so that nodes placed exactly that far apart do hear each other.
            Power::ForRange(range) => sensitivity + loss_at(range) - 2.0 * gain + 1e-9,
        };
        let range = reach(power, sensitivity);
        let level_at = |metres| power + 2.0 * gain - loss_at(metres) - 1e-9;
        let sense_level = match keys.sense_dbm.map_or(link.sensing, |level| Sensing::Dbm(level.0)) {
            Sensing::Dbm(level) => level,
            Sensing::Margin(margin) => sensitivity - margin,
            Sensing::AtRange(metres) => level_at(metres),
            Sensing::AtRangeTimes(factor) => level_at(range * factor),
        };
        if sense_level > sensitivity + 1e-6 {
            let cause = format!(
                "frames of {sensitivity:.1} dBm could be decoded, but are sensed only from {sense_level:.1} dBm"
            );
            return Err(Invalid::new(cause, "let sensing go at least as far as the range"));
        }
        let fading = keys.fading.as_ref().map_or(Ok(None), FadingModel::read);
        let itm = keys.conditions(loss.formula, link.frequency)?;
        let usual_shadowing = if itm.is_some() { MAX_LOCATION_DB } else { link.shadowing };
        Ok(Self {
            frequency: link.frequency,
            ground: None,
            has_location_variability: itm.is_some() && keys.shadowing_db.is_none(),
            itm,
            usual: Antenna { power, gain, height },
            antennas: Vec::new(),
            sensitivity,
            sense_level,
            floor: sense_level,
            noise: keys.noise_dbm.map_or(link.noise, |level| level.0),
            capture: keys.capture_db.map_or(link.capture, |ratio| ratio.0),
            is_sinr: keys.is_sinr(),
            shadowing: keys.shadowing_db.map_or(usual_shadowing, |spread| spread.0),
            asymmetry: keys.asymmetry_db.map_or(link.asymmetry, |spread| spread.0),
            fading: fading.map_err(|error| error.at("fading"))?.map(Fading::new),
            range,
            measurements: Measurements { gain_db: 0.0, least_snr: f64::NEG_INFINITY },
            sense_range: reach(power, sense_level),
            loss,
        })
    }

    /// Takes the antennas of a node list.
    pub(crate) fn fit(&mut self, nodes: &[NodeAttributes]) {
        let Antenna { power, gain, height } = self.usual;
        let antenna = |node: &NodeAttributes| Antenna {
            power: node.power.unwrap_or(power),
            gain: node.gain.unwrap_or(gain),
            height: node.height.unwrap_or(height),
        };
        self.antennas = nodes.iter().map(antenna).collect();
    }

    /// Makes every path so many dB worse, and gives it this `shadowing` unless it has some.
    pub(crate) fn correct(&mut self, extra_db: f64, shadowing: f64) {
        self.loss.extra_db += extra_db;
        if self.shadowing == 0.0 || self.has_location_variability {
            (self.shadowing, self.has_location_variability) = (shadowing, false);
        }
        let Antenna { power, gain, height } = self.usual;
        [self.range, self.sense_range] = [self.sensitivity, self.sense_level]
            .map(|level| self.loss.reach(power + 2.0 * gain - level, [height; 2]));
    }

    /// Gives some `nodes` what `keys` say, in place of what they had.
    pub(crate) fn vary(&mut self, nodes: &[NodeId], keys: &NodeRadio) -> Result<(), Invalid> {
        keys.check()?;
        if self.itm.is_some() && keys.range.is_some() {
            return Err(terrain::no_range().at("range"));
        }
        let count = nodes.iter().map(|node| node.index() + 1).max().unwrap_or(0);
        self.antennas.resize(self.antennas.len().max(count), self.usual);
        for node in nodes {
            let own = &mut self.antennas[node.index()];
            own.gain = keys.gain_dbi.map_or(own.gain, |gain| gain.0);
            own.height = keys.height.map_or(own.height, |height| height.0);
            own.power = keys.power_dbm.map_or(own.power, |power| power.0);
            if let Some(range) = keys.range {
                let loss = self.loss.at_distance(range.0, [own.height, self.usual.height]);
                own.power = self.sensitivity + loss - own.gain - self.usual.gain + 1e-9;
            }
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn antenna(&self, node: NodeId) -> Antenna {
        self.antennas.get(node.index()).copied().unwrap_or(self.usual)
    }

    /// Whether two nodes at one distance from a sender may get different mean powers from it.
    pub(super) fn varies_by_receiver(&self) -> bool {
        let is_unusual =
            |own: &Antenna| (own.gain, own.height) != (self.usual.gain, self.usual.height);
        self.itm.is_some()
            || self.shadowing + self.asymmetry > 0.0
            || self.antennas.iter().any(is_unusual)
    }

    /// Whether the range alone tells who is connected to whom.
    pub(crate) fn has_one_range(&self) -> bool {
        !self.varies_by_receiver() && self.antennas.iter().all(|own| *own == self.usual)
    }

    pub(crate) fn has_fading(&self) -> bool {
        self.fading.is_some()
    }

    /// The mean power at `to` of frames from `from`. `rng` is the link's stream.
    pub(super) fn mean_dbm(&self, rng: &Rng, ends: [NodeId; 2], span: Span) -> f64 {
        self.median_dbm(ends, span) + self.offset_db(rng, ends, self.shadowing_over(span))
    }

    /// The same with no shadowing.
    pub(crate) fn median_dbm(&self, ends: [NodeId; 2], span: Span) -> f64 {
        let [own, other] = ends.map(|node| self.antenna(node));
        own.power + own.gain + other.gain - self.loss_db(ends, span)
    }

    pub(crate) fn loss_db(&self, ends: [NodeId; 2], span: Span) -> f64 {
        match span {
            Span::Metres(metres) => {
                self.loss.at_distance(metres, ends.map(|node| self.antenna(node).height))
            }
            Span::Terrain(path) => f64::from(path.loss_db) + self.loss.extra_db,
        }
    }

    fn shadowing_over(&self, span: Span) -> f64 {
        match span {
            Span::Terrain(path) if self.has_location_variability => path.deviation_db.into(),
            _ => self.shadowing,
        }
    }

    /// The standard deviation of the mean power over the seeds.
    pub(crate) fn deviation_db(&self, span: Span) -> f64 {
        libm::hypot(self.shadowing_over(span), self.asymmetry)
    }

    /// The distance up to which that power is enough to decode.
    pub(crate) fn range_between(&self, rng: &Rng, ends: [NodeId; 2]) -> f64 {
        let [own, other] = ends.map(|node| self.antenna(node));
        let budget = own.power + own.gain + other.gain + self.shadowing_db(rng, ends);
        self.loss.reach(budget - self.sensitivity, [own.height, other.height])
    }

    pub(super) fn shadowing_db(&self, rng: &Rng, ends: [NodeId; 2]) -> f64 {
        self.offset_db(rng, ends, self.shadowing)
    }

    fn offset_db(&self, rng: &Rng, [from, to]: [NodeId; 2], shadowing: f64) -> f64 {
        let parent = rng.fork(0);
        normal(&parent.fork(0), shadowing, [from.min(to), from.max(to)])
            + normal(&parent.fork(1), self.asymmetry, [from, to])
    }

    /// The weakest mean power that fading could raise to have an effect.
    pub(super) fn least_mean(&self) -> f64 {
        self.floor - self.fading.as_ref().map_or(0.0, Fading::largest_db)
    }

    /// A distance beyond which no frame has any effect.
    pub(crate) fn farthest_effect(&self) -> f64 {
        self.farthest(self.least_mean())
    }

    /// A distance beyond which no node gets a mean power of `level` from any other.
    pub(crate) fn farthest(&self, level: f64) -> f64 {
        let extreme = |of: fn(&Antenna) -> f64, pick: fn(f64, f64) -> f64| {
            self.antennas.iter().map(of).fold(of(&self.usual), pick)
        };
        let budget = extreme(|own| own.power + own.gain, f64::max)
            + extreme(|own| own.gain, f64::max)
            + MAX_DEVIATIONS * (self.shadowing + self.asymmetry);
        let [low, high] = [f64::min, f64::max].map(|pick| extreme(|own| own.height, pick));
        let reach = |heights| self.loss.reach(budget - level, heights);
        [[low, low], [low, high], [high, high]].map(reach).into_iter().fold(1.0, f64::max) * 1.001
    }
}

fn path_loss(keys: &RadioKeys, link: &RadioDefaults) -> Result<PathLoss, Invalid> {
    let formula =
        keys.path_loss.unwrap_or(if keys.terrain.is_some() { Formula::Itm } else { link.formula });
    let refuse_idle = |exponent: bool, environment: bool| {
        let is_idle = exponent && formula != Formula::LogDistance;
        refuse(&[("exponent", is_idle)], "unless `path_loss` is \"log-distance\"")?;
        let is_idle = environment && formula != Formula::OkumuraHata;
        refuse(&[("environment", is_idle)], "unless `path_loss` is \"okumura-hata\"")
    };
    refuse_idle(link.exponent.is_some(), link.environment.is_some())?;
    let own = keys
        .check()
        .and_then(|()| refuse_idle(keys.exponent.is_some(), keys.environment.is_some()));
    own.map_err(|error| error.at("radio"))?;
    let is_empirical = matches!(formula, Formula::Suburban | Formula::Urban | Formula::OkumuraHata);
    let fits = !is_empirical || (1e8..=1e10).contains(&link.frequency);
    ensure(fits, "frequency", "from 100 MHz to 10 GHz for this path loss")?;
    let exponent = keys.exponent.or(link.exponent).unwrap_or(3.0);
    let environment = keys.environment.or(link.environment).unwrap_or_default();
    let mut loss = PathLoss::new(formula, link.frequency, exponent, environment);
    if formula == Formula::Itm {
        terrain::check_itm(keys, link)?;
        loss.extra_db = keys.clutter_db.map_or(0.0, |it| it.0);
    }
    Ok(loss)
}

/// A normally distributed gain in dB that is always the same for one pair.
fn normal(parent: &Rng, deviation: f64, [a, b]: [NodeId; 2]) -> f64 {
    if deviation == 0.0 {
        return 0.0;
    }
    let normal = parent.fork(a.0.into()).fork(b.0.into()).normal();
    deviation * normal.clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS)
}
