//! Path loss in dB.

use std::f64::consts::PI;

use libm::log10;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) const SPEED_OF_LIGHT: f64 = 299_792_458.0;
/// Nearer nodes count as this far apart, in metres.
pub(super) const MIN_DISTANCE: f64 = 0.1;
/// The empirical formulas are for one mast and one low antenna, and break down if the lower is above this.
const MAX_LOW_HEIGHT: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Formula {
    #[serde(rename = "3gpp-suburban")]
    Suburban,
    #[serde(rename = "3gpp-urban")]
    Urban,
    LogDistance,
    OkumuraHata,
    Friis,
    TwoRay,
    // Over terrain. As a function of the distance alone it is free space, which is its least.
    Itm,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Environment {
    LargeCity,
    City,
    #[default]
    Suburban,
    Rural,
}

#[derive(Debug)]
pub(crate) struct PathLoss {
    pub(crate) formula: Formula,
    /// The logarithm of the frequency in MHz.
    log_mhz: f64,
    pub(crate) exponent: f64,
    environment: Environment,
    /// What is added to every path.
    pub(super) extra_db: f64,
}

impl PathLoss {
    pub(crate) fn new(
        formula: Formula,
        hertz: f64,
        exponent: f64,
        environment: Environment,
    ) -> Self {
        Self { formula, log_mhz: log10(hertz / 1e6), exponent, environment, extra_db: 0.0 }
    }

    /// The loss at 1 km, and its rise for each tenfold distance: by the formula, and in free space.
    pub(super) fn lines(&self, heights: [f64; 2]) -> [(f64, f64); 2] {
        self.plain_lines(heights).map(|(at_1_km, slope)| (at_1_km + self.extra_db, slope))
    }

    fn plain_lines(&self, [a, b]: [f64; 2]) -> [(f64, f64); 2] {
        let (high, low, f) = (a.max(b), a.min(b).min(MAX_LOW_HEIGHT), self.log_mhz);
        let (free, slope) = (32.45 + 20.0 * f, 44.9 - 6.55 * log10(high));
        let suburban = || 45.5 + (35.46 - 1.1 * low) * f - 13.82 * log10(low) + 0.7 * low;
        // The empirical formulas round the constant of free space; ns-2's models do not.
        let friis = || (20.0 * (f + log10(4e9 * PI / SPEED_OF_LIGHT)), 20.0);
        let line = match self.formula {
            Formula::Friis | Formula::Itm => return [friis(); 2],
            Formula::TwoRay => return [(120.0 - 20.0 * log10(a * b), 40.0), friis()],
            Formula::Suburban => (suburban(), slope),
            Formula::Urban => (suburban() + 3.0, slope),
            Formula::LogDistance => (free - 60.0 + 30.0 * self.exponent, 10.0 * self.exponent),
            Formula::OkumuraHata => {
                let city = (1.1 * f - 0.7) * low - (1.56 * f - 0.8);
                let correction = match self.environment {
                    Environment::LargeCity => 3.2 * log10(11.75 * low).powi(2) - 4.97,
                    Environment::City => city,
                    Environment::Suburban => city + 2.0 * (f - log10(28.0)).powi(2) + 5.4,
                    Environment::Rural => city + 4.78 * f * f - 18.33 * f + 40.94,
                };
                (69.55 + 26.16 * f - 13.82 * log10(high) - correction, slope)
            }
        };
        // An exponent below 2 is asked for on purpose, as for a corridor.
        [line, if self.formula == Formula::LogDistance { line } else { (free, 20.0) }]
    }

    /// Over so many `metres` between antennas of these `heights`. It is never less than in free space.
    pub(crate) fn at_distance(&self, metres: f64, heights: [f64; 2]) -> f64 {
        let decades = log10(metres.max(MIN_DISTANCE) / 1e3);
        let [model, free] = self.lines(heights).map(|(at_1_km, slope)| at_1_km + slope * decades);
        model.max(free)
    }

    /// The distance at which the loss is `budget`.
    pub(crate) fn reach(&self, budget: f64, heights: [f64; 2]) -> f64 {
        let [model, free] = self
            .lines(heights)
            .map(|(at_1_km, slope)| 1e3 * libm::exp10((budget - at_1_km) / slope));
        model.min(free).clamp(0.001, 1e9)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn losses_are_those_of_the_published_formulas() {
        let loss =
            |formula, environment, mhz: f64| PathLoss::new(formula, mhz * 1e6, 3.0, environment);
        let suburban = loss(Formula::Suburban, Environment::City, 908.75);
        let cases = [
            (suburban.at_distance(100.0, [1.0; 2]), 102.95),
            (suburban.at_distance(2000.0, [1.0; 2]), 161.37),
            (suburban.reach(161.5, [1.0; 2]) / 10.0, 201.35),
            // Hata's own reference case: 900 MHz, masts of 30 and 1.5 m, 1 km.
            (
                loss(Formula::OkumuraHata, Environment::City, 900.0).at_distance(1e3, [1.5, 30.0]),
                126.40,
            ),
            (
                loss(Formula::OkumuraHata, Environment::Suburban, 900.0)
                    .at_distance(1e3, [30.0, 1.5]),
                116.46,
            ),
            (
                loss(Formula::OkumuraHata, Environment::Rural, 900.0).at_distance(1e3, [30.0, 1.5]),
                97.90,
            ),
            (
                loss(Formula::LogDistance, Environment::City, 1000.0).at_distance(100.0, [1.0; 2]),
                92.45,
            ),
        ];
        cases
            .into_iter()
            .for_each(|(ours, theirs)| assert!((ours - theirs).abs() < 0.011, "{ours} {theirs}"));
    }
}
