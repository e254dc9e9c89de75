//! Reference-point group mobility: nodes wander about a point that moves by random waypoint.

use std::f64::consts::TAU;

use hopsim_base::params::{Invalid, ensure};
use hopsim_base::units::{Between, Metres, Speed};
use hopsim_base::{Point, Rng, Time};
use schemars::JsonSchema;
use serde::Deserialize;

use super::random::RandomWaypoint;
use super::walker::Walker;
use crate::Waypoint;
use crate::generate::timing;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ReferencePoint {
    /// How many nodes move together. They are taken in the order of their ids.
    size: u32,
    /// How far a node strays from its group's reference point.
    radius: Metres,
    /// The reference point's speed, or a range to draw one from for each leg.
    speed: Between<Speed>,
    /// Its rest after each leg: a time or a range. Default: 0.
    #[serde(default)]
    pause: Between<Time>,
    /// The time that a node takes from one place in its group to the next. Default: 30 s.
    interval: Option<Time>,
}

impl ReferencePoint {
    pub(super) fn checked(self) -> Result<Self, Invalid> {
        ensure(self.speed.high.0 > 0.0, "speed", "above 0")?;
        ensure(self.size > 0, "size", "at least 1")?;
        ensure(self.interval() > Time::ZERO, "interval", "above 0")?;
        Ok(self)
    }

    pub(super) fn interval(&self) -> Time {
        self.interval.unwrap_or(Time::from_secs(30))
    }

    /// How the reference point moves.
    pub(super) fn lead(&self) -> RandomWaypoint {
        RandomWaypoint { speed: self.speed, pause: self.pause, steady_state: false }
    }

    /// Each member works out the same reference path from `shared`, so none waits for another.
    pub(super) fn walk(&self, walker: &mut Walker<'_>, rank: usize, shared: &Rng, rng: &mut Rng) {
        let (field, mut reference) = (walker.field, Vec::new());
        let shared = &mut shared.fork(rank as u64 / u64::from(self.size));
        let here = Waypoint { time: Time::ZERO, at: field.draw(shared) };
        self.lead()
            .walk(&mut Walker { here, field, end: walker.end, path: &mut reference }, shared);

        let mut stray = |time| {
            let (sin, cos) = libm::sincos(rng.between(0.0, TAU));
            Waypoint { time, at: Point::new(cos, sin) * (self.radius.0 * rng.unit().sqrt()) }
        };
        let mut strays = [stray(Time::ZERO), stray(self.interval())];
        let place = |strays: &[Waypoint], time| {
            field.region.clamp(timing::position(&reference, time) + timing::position(strays, time))
        };
        walker.begin(place(&strays, Time::ZERO));
        while walker.has_time() {
            let now = walker.here.time;
            if now >= strays[1].time {
                strays = [strays[1], stray(now + self.interval())];
            }
            let turn = reference.get(reference.partition_point(|point| point.time <= now));
            let next = turn.map_or(Time::NEVER, |turn| turn.time).min(strays[1].time);
            walker.arrive(place(&strays, next), next - now);
        }
    }
}
