//! Leaves out the samples that a straight, steady leg passes anyway.

use hopsim_base::{Point, Rect};

use crate::Waypoint;

/// How far a leg may miss a sample along each axis, in metres. SUMO rounds to this.
const TOLERANCE: f64 = 0.01;

/// A path that is built a sample at a time.
#[derive(Default)]
pub(super) struct SteadyPath {
    pub(super) points: Vec<Waypoint>,
    /// The velocities with which the last leg would pass all of its samples.
    velocities: Option<Rect>,
}

impl SteadyPath {
    /// Goes straight on to `sample`, which is no earlier than the last.
    pub(super) fn push(&mut self, sample: Waypoint) {
        if let (Some(allowed), [.., from, last]) = (self.velocities, &mut self.points[..])
            && let Some(own) = velocities(*from, sample)
            && allowed.contains(own.centre())
            && sample.time > last.time
        {
            *last = sample;
            self.velocities =
                Some(Rect { min: allowed.clamp(own.min), max: allowed.clamp(own.max) });
            return;
        }
        self.velocities = self.points.last().and_then(|from| velocities(*from, sample));
        self.points.push(sample);
    }

    /// Rests until the time of `sample`, and then jumps there.
    pub(super) fn jump(&mut self, sample: Waypoint) {
        self.points.extend(self.points.last().map(|last| Waypoint { at: last.at, ..sample }));
        self.points.push(sample);
        self.velocities = None;
    }
}

/// Those that lead `from` one sample to within the tolerance of another. A jump has none.
fn velocities(from: Waypoint, to: Waypoint) -> Option<Rect> {
    let (way, slack) = (to.at - from.at, Point::new(TOLERANCE, TOLERANCE));
    let per_second = 1.0 / (to.time - from.time).as_secs_f64();
    (to.time > from.time)
        .then(|| Rect { min: (way - slack) * per_second, max: (way + slack) * per_second })
}
