//! Forward scatter from the troposphere, far beyond the horizon.

use std::f64::consts::SQRT_2;

use libm::{exp, log, log10};

use super::path::{Line, Path};

/// The line through the attenuations at two far distances, unless the antennas are too low for scatter.
pub(super) fn line(path: &Path) -> Option<Line> {
    let [d_5, d_6] = [200e3, 400e3].map(|beyond| path.d_l + beyond);
    let far = frequency_gain(path, d_6)?;
    // A gain above 15 dB is not trusted to vary with the distance.
    let near = if far > 15.0 { far } else { frequency_gain(path, d_5)? };
    let near = if near > 15.0 { far } else { near };
    Some(Line::through([d_5, attenuation(path, d_5) + near], [d_6, attenuation(path, d_6) + far]))
}

fn attenuation(path: &Path, s: f64) -> f64 {
    let theta = path.theta_e + s * path.gamma_e;
    let x = theta * s;
    let f = match x {
        ..=10e3 => 133.4 + 0.332e-3 * x - 10.0 * log10(x),
        ..=70e3 => 104.6 + 0.212e-3 * x - 2.5 * log10(x),
        _ => 71.8 + 0.157e-3 * x + 5.0 * log10(x),
    };
    f + 10.0 * log10(47.7 * path.k * theta.powi(4)) - 0.1 * (path.n_s - 301.0) * exp(-x / 40e3)
}

/// H₀.
fn frequency_gain(path: &Path, s: f64) -> Option<f64> {
    let [a, b] = path.ends;
    let [long, short] = if a.d_l >= b.d_l { [a, b] } else { [b, a] };
    let theta = a.theta_e + b.theta_e + s * path.gamma_e;
    let r = path.ends.map(|end| 2.0 * path.k * theta * end.h_e);
    if r[0].max(r[1]) < 0.2 {
        return None;
    }
    let skew = long.d_l - short.d_l;
    let asymmetry = (s - skew) / (s + skew);
    let q = (short.h_e / long.h_e / asymmetry).clamp(0.1, 10.0);
    // The height at which the horizon rays cross, and the efficiency of scatter there.
    let z_0 = (s - skew) * (s + skew) * theta / (4.0 * s);
    let air = 0.031 + path.n_s * (5.67e-6 * path.n_s - 2.32e-3);
    let eta = z_0 / 1755.6 * (1.0 + air * exp(-(z_0 / 8e3).min(1.7).powi(6)));
    let mean = (curve(r[0], eta) + curve(r[1], eta)) / 2.0;
    let correction = 0.49 * (1.38 - log(eta.max(1.0))) * log(asymmetry.max(0.1)) * log(q);
    let h_0 = (mean + correction.min(mean)).max(0.0);
    if eta >= 1.0 {
        return Some(h_0);
    }
    let (product, sum) = ((1.0 + SQRT_2 / r[0]) * (1.0 + SQRT_2 / r[1]), r[0] + r[1]);
    Some(eta * h_0 + (1.0 - eta) * 10.0 * log10(product * product * sum / (sum + 2.0 * SQRT_2)))
}

/// H₀₁(r, η), between its curves for η from 1 to 5.
fn curve(r: f64, eta: f64) -> f64 {
    const FACTORS: [[f64; 2]; 5] =
        [[25.0, 24.0], [80.0, 45.0], [177.0, 68.0], [395.0, 80.0], [705.0, 105.0]];
    let (x, place) = (1.0 / (r * r), eta.clamp(1.0, 5.0) - 1.0);
    let below = (place as usize).min(3);
    let [low, high] =
        [FACTORS[below], FACTORS[below + 1]].map(|[a, b]| 10.0 * log10((a * x + b) * x + 1.0));
    low + (place - below as f64) * (high - low)
}
