//! How the attenuation varies with the time, the situation and the location.

use libm::{cbrt, exp, log};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::path::{Conditions, Path};

/// The standard deviation of the location variability over the roughest ground.
pub(crate) const MAX_LOCATION_DB: f64 = 10.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Climate {
    Equatorial,
    ContinentalSubtropical,
    MaritimeSubtropical,
    Desert,
    #[default]
    ContinentalTemperate,
    MaritimeTemperateLand,
    MaritimeTemperateSea,
}

/// By climate, the constants of a [`curve`]: two in dB, and three in km.
type Curves = [[f64; 5]; 7];

const MEDIAN: Curves = [
    [-9.67, 12.7, 144.9, 190.3, 133.8],
    [-0.62, 9.19, 228.9, 205.2, 143.6],
    [1.26, 15.5, 262.6, 185.2, 99.8],
    [-9.21, 9.05, 84.1, 101.1, 98.6],
    [-0.62, 9.19, 228.9, 205.2, 143.6],
    [-0.39, 2.86, 141.7, 315.9, 167.4],
    [3.15, 857.9, 2222.0, 164.8, 116.3],
];
/// The deviation over time of signals below the median.
const WEAKER: Curves = [
    [2.13, 159.5, 762.2, 123.6, 94.5],
    [2.66, 7.67, 100.4, 172.5, 136.4],
    [6.11, 6.65, 138.2, 242.2, 178.6],
    [1.98, 13.11, 139.1, 132.7, 193.5],
    [2.68, 7.16, 93.7, 186.8, 133.5],
    [6.86, 10.38, 187.8, 169.6, 108.9],
    [8.51, 169.8, 609.8, 119.9, 106.6],
];
/// The same above it.
const STRONGER: Curves = [
    [2.11, 102.3, 636.9, 134.8, 95.6],
    [6.87, 15.53, 138.7, 143.7, 98.6],
    [10.08, 9.60, 165.3, 225.7, 129.7],
    [3.68, 159.3, 464.4, 93.1, 94.2],
    [4.75, 8.12, 93.2, 135.9, 113.4],
    [8.58, 13.97, 216.0, 152.0, 122.7],
    [8.43, 8.19, 136.2, 188.5, 122.9],
];
/// Ducting multiplies that deviation by the first number, for deviates beyond the second.
const DUCTING: [[f64; 2]; 7] = [
    [1.224, 1.282],
    [0.801, 2.161],
    [1.38, 1.282],
    [1.0, 20.0],
    [1.224, 1.282],
    [1.518, 1.282],
    [1.518, 1.282],
];

fn curve([c_1, c_2, x_1, x_2, x_3]: [f64; 5], km: f64) -> f64 {
    let rise = (km / x_1).powi(2);
    (c_1 + c_2 / (1.0 + ((km - x_2) / x_3).powi(2))) * rise / (1.0 + rise)
}

fn frequency_factor(climate: Climate, is_stronger: bool, k: f64) -> f64 {
    let [base, peak, width] = match (climate, is_stronger) {
        (Climate::ContinentalTemperate, false) => [0.92, 0.25, 1.77],
        (Climate::ContinentalTemperate | Climate::ContinentalSubtropical, true) => {
            [0.93, 0.31, 2.0]
        }
        (Climate::Desert, true) => [0.93, 0.19, 1.79],
        _ => return 1.0,
    };
    base + peak / (1.0 + (width * log(0.133 * k)).powi(2))
}

/// The standard normal deviate that is exceeded with the probability `q`, by Hastings's approximation.
fn deviate(q: f64) -> f64 {
    let t = (-2.0 * log(q.min(1.0 - q))).sqrt();
    let z = t
        - (2.515517 + t * (0.802853 + t * 0.010328))
            / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    if q > 0.5 { -z } else { z }
}

/// The attenuation at the reliability and the confidence asked for, at the median location.
pub(super) fn quantile(path: &Path, conditions: &Conditions, reference: f64) -> f64 {
    let (climate, [z_t, z_s]) =
        (conditions.climate, [conditions.reliability, conditions.confidence].map(deviate));
    let d_ex =
        path.ends.iter().map(|end| (18e6 * end.h_e).sqrt()).sum::<f64>() + cbrt(575.7e12 / path.k);
    let d_e = if path.d < d_ex { 130.0 * path.d / d_ex } else { 130.0 + (path.d - d_ex) / 1e3 };
    let curves = if z_t < 0.0 { WEAKER } else { STRONGER };
    let sigma_t =
        curve(curves[climate as usize], d_e) * frequency_factor(climate, z_t >= 0.0, path.k);
    let [c_d, z_d] = DUCTING[climate as usize];
    let y_t = sigma_t * (z_t.min(z_d) + c_d * (z_t - z_d).max(0.0));
    let sigma_s = 5.0 + 3.0 * exp(-d_e / 100.0);
    let y_s = z_s * (sigma_s * sigma_s + y_t * y_t / (7.8 + z_s * z_s)).sqrt();
    let a = reference - curve(MEDIAN[climate as usize], d_e) - y_t - y_s;
    // A signal is seldom much stronger than in free space.
    if a < 0.0 { a * (29.0 - a) / (29.0 - 10.0 * a) } else { a }
}

pub(super) fn location_deviation(path: &Path) -> f64 {
    let roughness = path.k * path.delta_h_over(path.d);
    MAX_LOCATION_DB * roughness / (roughness + 13.0)
}
