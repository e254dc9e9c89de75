//! Gauss-Markov mobility: speed and direction drift about their means.

use std::f64::consts::{PI, TAU};

use hopsim_base::params::{Invalid, ensure};
use hopsim_base::units::{Between, Speed};
use hopsim_base::{Point, Rng, Time};
use schemars::JsonSchema;
use serde::Deserialize;

use super::random::{bounce, draw_speed};
use super::walker::Walker;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct GaussMarkov {
    /// The mean speed, or a range from which each node draws its own.
    speed: Between<Speed>,
    /// How much of its speed and direction a node keeps at each step, from 0 to 1. Default: 0.75.
    alpha: Option<f64>,
    /// The time between steps. Default: 1 s.
    interval: Option<Time>,
    /// The standard deviation of the speed. Default: a quarter of the mean.
    speed_deviation: Option<Speed>,
    /// The standard deviation of the direction, in degrees. Default: 45.
    direction_deviation: Option<f64>,
}

impl GaussMarkov {
    pub(super) fn checked(self) -> Result<Self, Invalid> {
        let within = |value: Option<f64>, max| value.is_none_or(|it| (0.0..=max).contains(&it));
        ensure(self.speed.high.0 > 0.0, "speed", "above 0")?;
        ensure(within(self.alpha, 1.0), "alpha", "from 0 to 1")?;
        ensure(self.interval() > Time::ZERO, "interval", "above 0")?;
        ensure(within(self.direction_deviation, 360.0), "direction_deviation", "from 0 to 360")?;
        Ok(self)
    }

    fn interval(&self) -> Time {
        self.interval.unwrap_or(Time::from_secs(1))
    }

    fn speed_deviation(&self, mean: f64) -> f64 {
        self.speed_deviation.map_or(mean / 4.0, |deviation| deviation.0)
    }

    /// Its steps, and its bounces in an area of this `size`.
    pub(super) fn waypoints_per_second(&self, size: Point) -> f64 {
        let fast = self.speed.high.0 + self.speed_deviation(self.speed.high.0);
        1.0 / self.interval().as_secs_f64() + 2.0 * fast / size.x.min(size.y)
    }

    pub(super) fn walk(&self, walker: &mut Walker<'_>, rng: &mut Rng) {
        let (mean_speed, mut mean_direction) = (draw_speed(self.speed, rng), rng.between(0.0, TAU));
        let alpha = self.alpha.unwrap_or(0.75);
        let deviations = [
            self.speed_deviation(mean_speed),
            self.direction_deviation.unwrap_or(45.0).to_radians(),
        ];
        // How far speed and direction are from their means. They start as in the long run.
        let mut offsets = deviations.map(|deviation| deviation * rng.normal());
        walker.begin(walker.here.at);
        while walker.has_time() {
            let (sin, cos) = libm::sincos(mean_direction + offsets[1]);
            let velocity = Point::new(cos, sin) * (mean_speed + offsets[0]).max(0.0);
            let after = bounce(walker, velocity, self.interval().as_secs_f64());
            // An edge mirrors the mean as well, or the node would keep pressing against it.
            if after.x != velocity.x {
                (mean_direction, offsets[1]) = (PI - mean_direction, -offsets[1]);
            }
            if after.y != velocity.y {
                (mean_direction, offsets[1]) = (-mean_direction, -offsets[1]);
            }
            for (offset, deviation) in offsets.iter_mut().zip(deviations) {
                *offset = alpha * *offset + (1.0 - alpha * alpha).sqrt() * deviation * rng.normal();
            }
        }
    }
}
