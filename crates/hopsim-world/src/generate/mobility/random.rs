//! Random waypoint, random walk and random direction.

use std::f64::consts::TAU;

use hopsim_base::units::{Between, Metres, Speed};
use hopsim_base::{Point, Rng, Time};
use schemars::JsonSchema;
use serde::Deserialize;

use super::walker::Walker;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct RandomWaypoint {
    /// A speed, or a range to draw one from for each leg.
    pub(super) speed: Between<Speed>,
    /// The rest after each leg: a time or a range. Default: 0.
    #[serde(default)]
    pub(super) pause: Between<Time>,
    /// Whether nodes start as they would be in the long run, so that no warm-up is needed.
    #[serde(default)]
    pub(super) steady_state: bool,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct RandomDirection {
    /// A speed, or a range to draw one from for each leg.
    pub(super) speed: Between<Speed>,
    /// The rest after each leg: a time or a range. Default: 0.
    #[serde(default)]
    pub(super) pause: Between<Time>,
    /// How long to keep going, bouncing off the edges. Without it, a node stops at the edge.
    pub(super) travel: Option<Between<Time>>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct RandomWalk {
    /// A speed, or a range to draw one from for each leg.
    pub(super) speed: Between<Speed>,
    /// The rest after each leg: a time or a range. Default: 0.
    #[serde(default)]
    pub(super) pause: Between<Time>,
    /// The length of a leg, or a range.
    pub(super) distance: Between<Metres>,
}

impl RandomWalk {
    pub(super) fn walk(&self, walker: &mut Walker<'_>, rng: &mut Rng) {
        walker.begin(walker.here.at);
        while walker.has_time() {
            let step = || {
                let (sin, cos) = libm::sincos(rng.between(0.0, TAU));
                walker.here.at
                    + Point::new(cos, sin) * rng.between(self.distance.low.0, self.distance.high.0)
            };
            // A node with no room for any leg stays where it is.
            let Some(to) =
                std::iter::repeat_with(step).take(10_000).find(|&to| walker.field.contains(to))
            else {
                return;
            };
            walker.go(to, draw_speed(self.speed, rng));
            walker.wait(self.pause.draw(rng));
        }
    }
}

pub(super) fn draw_speed(speed: Between<Speed>, rng: &mut Rng) -> f64 {
    // Drawn from the top down, so that a low end of 0 is never hit.
    rng.between(speed.high.0, speed.low.0)
}

impl RandomWaypoint {
    pub(super) fn walk(&self, walker: &mut Walker<'_>, rng: &mut Rng) {
        match self.steady_state {
            true => self.begin_in_steady_state(walker, rng),
            false => walker.begin(walker.here.at),
        }
        while walker.has_time() {
            walker.go(walker.field.draw(rng), draw_speed(self.speed, rng));
            walker.wait(self.pause.draw(rng));
        }
    }

    /// Starts part-way through a trip or a pause, each drawn in proportion to how long it lasts.
    fn begin_in_steady_state(&self, walker: &mut Walker<'_>, rng: &mut Rng) {
        let (low, high) = (self.speed.low.0, self.speed.high.0);
        let mean_slowness =
            if high > low { libm::log(high / low) / (high - low) } else { 1.0 / low };
        let diagonal = walker.field.bounds().size().length();
        let longest_pause = self.pause.high.as_secs_f64();
        let pausing = longest_pause / (longest_pause + diagonal * mean_slowness);
        loop {
            let (from, to) = (walker.field.draw(rng), walker.field.draw(rng));
            if rng.chance(pausing) {
                let pause = self.pause.draw(rng);
                if rng.chance(pause.as_secs_f64() / longest_pause) {
                    walker.begin(from);
                    return walker.wait(rng.time_below(pause));
                }
            } else if rng.chance(from.distance(to) / diagonal) {
                walker.begin(from + (to - from) * rng.unit());
                walker.go(to, low * libm::pow(high / low, rng.unit()));
                return walker.wait(self.pause.draw(rng));
            }
        }
    }
}

impl RandomDirection {
    pub(super) fn walk(&self, walker: &mut Walker<'_>, rng: &mut Rng) {
        walker.begin(walker.here.at);
        while walker.has_time() {
            let (sin, cos) = libm::sincos(rng.between(0.0, TAU));
            let velocity = Point::new(cos, sin) * draw_speed(self.speed, rng);
            let (to_side, to_top) = walker.to_edges(velocity);
            match self.travel {
                Some(travel) => _ = bounce(walker, velocity, travel.draw(rng).as_secs_f64()),
                // At an edge and facing out: draw again.
                None if to_side.min(to_top) < 1e-9 => continue,
                None => walker.coast(velocity, to_side.min(to_top)),
            }
            walker.wait(self.pause.draw(rng));
        }
    }
}

/// Goes on for `secs`, mirrored at each edge, and gives the velocity at the end.
pub(super) fn bounce(walker: &mut Walker<'_>, mut velocity: Point, mut secs: f64) -> Point {
    while walker.has_time() {
        let (to_side, to_top) = walker.to_edges(velocity);
        let step = secs.min(to_side).min(to_top);
        walker.coast(velocity, step);
        if step == secs {
            break;
        }
        secs -= step;
        match step == to_side {
            true => velocity.x = -velocity.x,
            false => velocity.y = -velocity.y,
        }
    }
    velocity
}
