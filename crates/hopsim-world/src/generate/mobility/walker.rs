use hopsim_base::{Point, Rect, Time};

use crate::Waypoint;
use crate::generate::field::Field;

/// Lays down one node's path.
pub(super) struct Walker<'a> {
    pub(super) here: Waypoint,
    pub(super) field: &'a Field,
    pub(super) end: Time,
    pub(super) path: &'a mut Vec<Waypoint>,
}

impl Walker<'_> {
    pub(super) fn begin(&mut self, at: Point) {
        self.here.at = at;
        self.path.push(self.here);
    }

    pub(super) fn has_time(&self) -> bool {
        self.here.time < self.end
    }

    pub(super) fn go(&mut self, to: Point, speed: f64) {
        self.arrive(to, Time::from_secs_f64(self.here.at.distance(to) / speed));
    }

    /// Every leg takes some time, so that every walk ends.
    pub(super) fn arrive(&mut self, at: Point, after: Time) {
        self.here = Waypoint { time: self.here.time + after.max(Time::from_nanos(1)), at };
        self.path.push(self.here);
    }

    pub(super) fn wait(&mut self, pause: Time) {
        if pause > Time::ZERO {
            self.arrive(self.here.at, pause);
        }
    }

    /// Seconds until `velocity` meets a side edge, and until it meets the top or the bottom.
    pub(super) fn to_edges(&self, velocity: Point) -> (f64, f64) {
        let along = |at: f64, speed: f64, min: f64, max: f64| match speed {
            0.0 => f64::INFINITY,
            ..0.0 => (min - at) / speed,
            _ => (max - at) / speed,
        };
        let (Rect { min, max }, at) = (self.field.bounds(), self.here.at);
        (along(at.x, velocity.x, min.x, max.x), along(at.y, velocity.y, min.y, max.y))
    }

    pub(super) fn coast(&mut self, velocity: Point, secs: f64) {
        self.arrive(
            self.field.bounds().clamp(self.here.at + velocity * secs),
            Time::from_secs_f64(secs),
        );
    }
}
