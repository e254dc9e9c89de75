//! Within the smooth earth's horizon: a curve from the two-ray field up to the line of diffraction.

use std::f64::consts::{FRAC_PI_2, PI};

use libm::{exp, hypot, log, log10, sincos};

use super::path::{Line, Path, divide};

pub(super) fn attenuation(path: &Path, diffraction: Line) -> f64 {
    let (d_2, a_2) = (path.d_ls, diffraction.at(path.d_ls));
    let (mut d_0, is_above) =
        (1.908 * path.k * path.ends[0].h_e * path.ends[1].h_e, diffraction.intercept >= 0.0);
    let d_1 = if is_above {
        d_0 = d_0.min(path.d_l / 2.0);
        0.75 * d_0 + path.d_l / 4.0
    } else {
        (-diffraction.intercept / diffraction.slope).max(path.d_l / 4.0)
    };
    let a_1 = blend(path, diffraction, d_1);
    // The curve is a + k_1 d + k_2 ln d, through all three points if neither factor is then negative.
    let through_three = (d_0 < d_1).then(|| {
        let (a_0, span) = (blend(path, diffraction, d_0), log(d_2 / d_0));
        let k_2 = ((d_2 - d_0) * (a_1 - a_0) - (d_1 - d_0) * (a_2 - a_0))
            / ((d_2 - d_0) * log(d_1 / d_0) - (d_1 - d_0) * span);
        let k_1 = (a_2 - a_0 - k_2.max(0.0) * span) / (d_2 - d_0);
        (is_above || k_2 > 0.0).then(|| match k_1 >= 0.0 {
            true => [k_1, k_2.max(0.0)],
            false if a_2 > a_0 => [0.0, (a_2 - a_0) / span],
            false => [diffraction.slope, 0.0],
        })
    });
    let slope = if a_2 > a_1 { (a_2 - a_1) / (d_2 - d_1) } else { diffraction.slope };
    let [k_1, k_2] = through_three.flatten().unwrap_or([slope, 0.0]);
    a_2 + k_1 * (path.d - d_2) + k_2 * log(path.d / d_2)
}

/// The rougher the ground, the less the two rays count.
fn blend(path: &Path, diffraction: Line, s: f64) -> f64 {
    let w = 0.021 / (0.021 + path.k * path.delta_h / path.d_ls.max(10e3));
    (1.0 - w) * diffraction.at(s) + w * two_rays(path, s)
}

fn two_rays(path: &Path, s: f64) -> f64 {
    let ([a, b], [real, imaginary]) = (path.ends.map(|end| end.h_e), path.z_g);
    let sin_psi = (a + b) / hypot(s, a + b);
    let smooth = divide([sin_psi - real, -imaginary], [sin_psi + real, imaginary]);
    let size = hypot(smooth[0], smooth[1]);
    let rough = size * exp(-(path.k * path.sigma_h(s) * sin_psi).min(10.0));
    let effective = if rough < sin_psi.sqrt().max(0.5) { sin_psi.sqrt() } else { rough };
    let reflected = smooth.map(|part| part * effective / size);
    let delta = 2.0 * path.k * a * b / s;
    let (sin, cos) =
        sincos(if delta > FRAC_PI_2 { PI - FRAC_PI_2 * FRAC_PI_2 / delta } else { delta });
    -20.0 * log10(hypot(cos + reflected[0], reflected[1] - sin))
}
