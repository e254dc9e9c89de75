//! Diffraction: a weighted mean of that over two knife edges and that over a rounded earth.

use std::f64::consts::{PI, TAU};

use libm::{cbrt, exp, hypot, log, log10};

use super::path::{Line, Path};

/// The function B(K) reaches 0 just above this, beyond which the formulas give no number.
const MAX_K: f64 = 1.6;

/// The terms that do not depend on the distance.
pub(super) struct Diffraction<'p> {
    path: &'p Path,
    /// The sum of the terminals' normalised distances, and that of their height gains.
    x: f64,
    height_gain: f64,
    /// The model's own allowance for clutter.
    a_fo: f64,
}

impl<'p> Diffraction<'p> {
    /// The line through the attenuations at two distances well beyond the horizons.
    pub(super) fn line(path: &'p Path) -> Line {
        let [a, b] = path.ends;
        let arcs = path.ends.map(|end| arc(path, end.d_l * end.d_l / (2.0 * end.h_e), end.d_l));
        let clutter = 4.77e-4 * path.k * a.h_g * b.h_g * path.sigma_h(path.d_ls);
        let this = Self {
            path,
            x: arcs[0].0 + arcs[1].0,
            height_gain: arcs.iter().map(|&(x, k)| height_gain(x, k)).sum(),
            a_fo: (5.0 * log10(1.0 + clutter)).min(15.0),
        };
        let d_3 = path.d_ls.max(path.d_l + 1.3787 * path.x_ae());
        let d_4 = d_3 + 2.7574 * path.x_ae();
        Line::through([d_3, this.at(d_3)], [d_4, this.at(d_4)])
    }

    fn at(&self, s: f64) -> f64 {
        let (path, [a, b]) = (self.path, self.path.ends);
        let (theta, beyond) = (path.theta_e + s * path.gamma_e, s - path.d_l);
        let v_squared =
            |d_l: f64| path.k * theta * theta / (4.0 * PI) * d_l * beyond / (beyond + d_l);
        let a_k = knife_edge(v_squared(a.d_l)) + knife_edge(v_squared(b.d_l));
        let x_0 = arc(path, beyond / theta, beyond).0 + self.x;
        let a_r = distance_term(x_0) - self.height_gain - 20.0;
        let raised = ((a.h_e * b.h_e + 10.0) / (a.h_g * b.h_g + 10.0)).sqrt();
        let q = (path.k * path.delta_h_over(s)).min(1000.0 * TAU)
            * (raised + (path.d_l + path.theta_e / path.gamma_e) / s);
        let w = 25.1 / (25.1 + q.sqrt());
        (1.0 - w) * a_k + w * a_r + self.a_fo
    }
}

/// Vogler's normalised distance x and ground constant K, for an arc of this `radius` and `length`.
fn arc(path: &Path, radius: f64, length: f64) -> (f64, f64) {
    let alpha = cbrt(path.k * radius);
    let k = (1.0 / (alpha * hypot(path.z_g[0], path.z_g[1]))).min(MAX_K);
    (151.0 * (1.607 - k) * alpha * length / radius, k)
}

/// Fn(v), which approximates the Fresnel integral.
fn knife_edge(v_squared: f64) -> f64 {
    match v_squared < 5.76 {
        true => 6.02 + 9.11 * v_squared.sqrt() - 1.27 * v_squared,
        false => 12.953 + 10.0 * log10(v_squared),
    }
}

/// G(x).
fn distance_term(x: f64) -> f64 {
    0.05751 * x - 10.0 * log10(x)
}

/// F(x, K).
fn height_gain(x: f64, k: f64) -> f64 {
    let f_1 = 40.0 * log10(x.max(1.0)) - 117.0;
    match x {
        ..200.0 if k < 1e-5 || -x * log(k).powi(3) > 5495.0 => f_1,
        ..200.0 => 2.5e-5 * x * x / k + 20.0 * log10(k) - 15.0,
        ..2000.0 => {
            let w = 0.0134 * x * exp(-0.005 * x);
            (1.0 - w) * distance_term(x) + w * f_1
        }
        _ => distance_term(x),
    }
}
