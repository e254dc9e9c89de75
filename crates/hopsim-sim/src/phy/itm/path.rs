//! What the model takes from a profile: horizons, effective heights and the terrain's irregularity.

use libm::{cbrt, exp, hypot};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::variability::Climate;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Polarization {
    Horizontal,
    #[default]
    Vertical,
}

/// All that the model needs besides a path.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conditions {
    pub(crate) mhz: f64,
    pub(crate) polarization: Polarization,
    /// The ground's relative permittivity, and its conductivity in S/m.
    pub(crate) ground: [f64; 2],
    /// At sea level, in N-units.
    pub(crate) refractivity: f64,
    pub(crate) climate: Climate,
    /// The loss is not exceeded for this share of the time, with this confidence.
    pub(crate) reliability: f64,
    pub(crate) confidence: f64,
}

/// An attenuation that is linear in the distance.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub(super) intercept: f64,
    pub(super) slope: f64,
}

impl Line {
    pub(super) fn through([x0, y0]: [f64; 2], [x1, y1]: [f64; 2]) -> Self {
        let slope = (y1 - y0) / (x1 - x0);
        Self { intercept: y0 - slope * x0, slope }
    }

    pub(super) fn at(self, x: f64) -> f64 {
        self.intercept + self.slope * x
    }
}

#[derive(Clone, Copy)]
pub(super) struct Terminal {
    /// The antenna's height above the ground, and its effective height.
    pub(super) h_g: f64,
    pub(super) h_e: f64,
    /// The distance to its horizon, and the elevation of that.
    pub(super) d_l: f64,
    pub(super) theta_e: f64,
}

pub(super) struct Path {
    pub(super) d: f64,
    /// The wave number.
    pub(super) k: f64,
    /// The refractivity at the ground, and the earth's effective curvature.
    pub(super) n_s: f64,
    pub(super) gamma_e: f64,
    /// The ground's surface transfer impedance, as its real and imaginary parts.
    pub(super) z_g: [f64; 2],
    /// The terrain irregularity parameter.
    pub(super) delta_h: f64,
    pub(super) ends: [Terminal; 2],
    /// The sum of the horizon distances, and the same over a smooth earth.
    pub(super) d_l: f64,
    pub(super) d_ls: f64,
    /// The angle between the horizon rays.
    pub(super) theta_e: f64,
}

pub(super) fn surface_refractivity(conditions: &Conditions, ground: &[f64]) -> f64 {
    let tenth = (ground.len() - 1) / 10;
    let middle = &ground[tenth..ground.len() - tenth];
    conditions.refractivity * exp(-middle.iter().sum::<f64>() / middle.len() as f64 / 9460.0)
}

pub(super) fn curvature(n_s: f64) -> f64 {
    157e-9 * (1.0 - 0.04665 * exp(n_s / 179.3))
}

/// How much of the terrain's irregularity shows over a distance `s`.
fn share_seen(s: f64) -> f64 {
    1.0 - 0.8 * exp(-s / 50e3)
}

/// The quotient of two complex numbers.
pub(super) fn divide([a, b]: [f64; 2], [c, d]: [f64; 2]) -> [f64; 2] {
    [a * c + b * d, b * c - a * d].map(|part| part / (c * c + d * d))
}

fn impedance(conditions: &Conditions, k: f64) -> [f64; 2] {
    let [real, imaginary] = [conditions.ground[0], 376.62 * conditions.ground[1] / k];
    let size = hypot(real - 1.0, imaginary);
    let root = [size + (real - 1.0), size - (real - 1.0)].map(|twice| (twice / 2.0).sqrt());
    match conditions.polarization {
        Polarization::Horizontal => root,
        Polarization::Vertical => divide(root, [real, imaginary]),
    }
}

impl Path {
    pub(super) fn new(conditions: &Conditions, ground: &[f64], d: f64, h_g: [f64; 2]) -> Self {
        let (k, n_s) = (conditions.mhz / 47.7, surface_refractivity(conditions, ground));
        let (gamma_e, last) = (curvature(n_s), ground.len() - 1);
        let step = d / last as f64;
        let mut ends = horizons(ground, d, h_g, gamma_e);
        // The ground at an antenna's foot does not count.
        let [near, far] = ends.map(|end| (15.0 * end.h_g).min(0.1 * end.d_l));
        let span = [near, d - far].map(|x| x / step);
        let delta_h = interdecile_range(ground, span) / share_seen(d - far - near);
        let is_in_sight = ends[0].d_l + ends[1].d_l > 1.5 * d;
        let lines = match is_in_sight {
            true => [fit(ground, span); 2],
            false => {
                [[span[0], 0.9 * ends[0].d_l / step], [(d - 0.9 * ends[1].d_l) / step, span[1]]]
                    .map(|foreground| fit(ground, foreground))
            }
        };
        for ((end, line), at) in ends.iter_mut().zip(lines).zip([0, last]) {
            end.h_e += (ground[at] - line.at(at as f64)).max(0.0);
        }
        let smooth = |end: &Terminal| (2.0 * end.h_e / gamma_e).sqrt();
        if is_in_sight {
            // There are no horizons to measure, so they are estimated, and must reach past each other.
            let rough =
                |end: &Terminal| smooth(end) * exp(-0.07 * (delta_h / end.h_e.max(5.0)).sqrt());
            let shortfall = (d / ends.iter().map(rough).sum::<f64>()).max(1.0);
            for end in &mut ends {
                end.h_e *= shortfall * shortfall;
                end.d_l = rough(end);
                let d_ls = smooth(end);
                end.theta_e = (0.65 * delta_h * (d_ls / end.d_l - 1.0) - 2.0 * end.h_e) / d_ls;
            }
        }
        let (d_l, d_ls) = (ends[0].d_l + ends[1].d_l, ends.iter().map(smooth).sum());
        let theta_e = (ends[0].theta_e + ends[1].theta_e).max(-d_l * gamma_e);
        Self {
            d,
            k,
            n_s,
            gamma_e,
            z_g: impedance(conditions, k),
            delta_h,
            ends,
            d_l,
            d_ls,
            theta_e,
        }
    }

    /// The interdecile range of heights over a distance `s`.
    pub(super) fn delta_h_over(&self, s: f64) -> f64 {
        share_seen(s) * self.delta_h
    }

    /// Their standard deviation within the first Fresnel zone.
    pub(super) fn sigma_h(&self, s: f64) -> f64 {
        let delta_h = self.delta_h_over(s);
        0.78 * delta_h * exp(-(delta_h / 16.0).sqrt().sqrt())
    }

    /// The scale of distance for diffraction around the earth.
    pub(super) fn x_ae(&self) -> f64 {
        1.0 / cbrt(self.k * self.gamma_e * self.gamma_e)
    }
}

/// Each end's horizon, which is the other antenna if nothing is in the way.
fn horizons(ground: &[f64], d: f64, h_g: [f64; 2], gamma_e: f64) -> [Terminal; 2] {
    let last = ground.len() - 1;
    let tops = [ground[0] + h_g[0], ground[last] + h_g[1]];
    let elevation = |end: usize, height: f64, s: f64| (height - tops[end]) / s - 0.5 * gamma_e * s;
    let mut ends = [0, 1].map(|end| Terminal {
        h_g: h_g[end],
        h_e: h_g[end],
        d_l: d,
        theta_e: elevation(end, tops[1 - end], d),
    });
    let (mut distances, step) = ([0.0, d], d / last as f64);
    for &height in &ground[1..last] {
        distances = [distances[0] + step, distances[1] - step];
        for (index, end) in ends.iter_mut().enumerate() {
            let theta = elevation(index, height, distances[index]);
            if theta > end.theta_e {
                (end.theta_e, end.d_l) = (theta, distances[index]);
            }
        }
    }
    ends
}

/// The line of least squares over the samples that enclose `from..to`. The two at its ends count half.
fn fit(heights: &[f64], [from, to]: [f64; 2]) -> Line {
    let top = heights.len() - 1;
    let (mut first, mut last) = (from as usize, top.saturating_sub((top as f64 - to) as usize));
    if last <= first {
        (first, last) = (first.saturating_sub(1), top.min(last + 1));
    }
    let (n, centre) = ((last - first) as f64, (first + last) as f64 / 2.0);
    let (mut sum, mut moment) = (0.0, 0.0);
    for (at, height) in (first..).zip(&heights[first..=last]) {
        let weighted = if at == first || at == last { height / 2.0 } else { *height };
        (sum, moment) = (sum + weighted, moment + weighted * (at as f64 - centre));
    }
    let slope = 12.0 * moment / ((n * n + 2.0) * n);
    Line { intercept: sum / n - slope * centre, slope }
}

/// Of the heights above their straight line, between the samples `from` and `to`.
fn interdecile_range(ground: &[f64], [from, to]: [f64; 2]) -> f64 {
    if to - from < 2.0 {
        return 0.0;
    }
    let decile = ((0.1 * (to - from + 8.0)) as usize).clamp(4, 25);
    let count = 10 * decile - 5;
    let stride = (to - from) / (count - 1) as f64;
    let mut heights = Vec::from_iter((0..count).map(|index| {
        let x = from + stride * index as f64;
        let at = (x as usize).min(ground.len() - 2);
        ground[at] + (ground[at + 1] - ground[at]) * (x - at as f64)
    }));
    let line = fit(&heights, [0.0, (count - 1) as f64]);
    heights.iter_mut().enumerate().for_each(|(at, height)| *height -= line.at(at as f64));
    let (lower, &mut high, _) = heights.select_nth_unstable_by(count - decile, f64::total_cmp);
    high - *lower.select_nth_unstable_by(decile - 1, f64::total_cmp).1
}
