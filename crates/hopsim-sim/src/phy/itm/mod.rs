//! The Irregular Terrain Model of Longley and Rice, version 1.2.2, from point to point.
//!
//! Names follow Hufford's "The ITS Irregular Terrain Model, version 1.2.2: the algorithm".
//! Lengths are in metres, angles in radians, and attenuations in dB over the loss in free space.

mod diffraction;
mod line_of_sight;
mod path;
mod scatter;
mod variability;

use libm::{log, log10};

use self::diffraction::Diffraction;
use self::path::Path;
pub(crate) use self::path::{Conditions, Polarization};
pub(crate) use self::variability::{Climate, MAX_LOCATION_DB};
use super::path_loss::MIN_DISTANCE;

/// What the model says of one path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Prediction {
    /// The basic transmission loss.
    pub(crate) loss_db: f32,
    /// The standard deviation of the location variability, which the loss leaves out.
    pub(crate) deviation_db: f32,
}

pub(crate) fn free_space(mhz: f64, metres: f64) -> f64 {
    32.45 + 20.0 * log10(mhz * metres.max(MIN_DISTANCE) / 1e3)
}

/// For antennas of these `heights` at the ends of a path of this `length`, along which the
/// `ground` has three or more evenly spaced heights.
pub(crate) fn predict(
    conditions: &Conditions,
    ground: &[f64],
    length: f64,
    heights: [f64; 2],
) -> Prediction {
    let path = Path::new(conditions, ground, length, heights);
    let attenuation = variability::quantile(&path, conditions, reference_attenuation(&path));
    Prediction {
        loss_db: (free_space(conditions.mhz, length) + attenuation) as f32,
        deviation_db: variability::location_deviation(&path) as f32,
    }
}

/// The radius of the earth over which rays along this `ground` would be straight.
pub(crate) fn effective_radius(conditions: &Conditions, ground: &[f64]) -> f64 {
    1.0 / path::curvature(path::surface_refractivity(conditions, ground))
}

/// A line of diffraction, which a curve joins in the line of sight, and a line of scatter far beyond it.
fn reference_attenuation(path: &Path) -> f64 {
    let line = Diffraction::line(path);
    if path.d < path.d_ls {
        return line_of_sight::attenuation(path, line).max(0.0);
    }
    let Some(scatter) = scatter::line(path) else { return line.at(path.d).max(0.0) };
    let crossing = (scatter.intercept - line.intercept) / (line.slope - scatter.slope);
    let d_x = crossing.max(path.d_ls).max(path.d_l + 0.3 * path.x_ae() * log(47.7 * path.k));
    (line.at(path.d.min(d_x)) + scatter.slope * (path.d - d_x).max(0.0)).max(0.0)
}

#[cfg(test)]
mod tests;
