//! Movement between fixed points: a random walk on a grid, and a route of stops.

use hopsim_base::units::{Between, Metres, Speed};
use hopsim_base::{Point, Rng, Time};
use schemars::JsonSchema;
use serde::Deserialize;

use super::random::draw_speed;
use super::walker::Walker;
use crate::Waypoint;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct GridWalk {
    /// The length of a jump. Default: the grid's spacing.
    pub(super) step: Option<Metres>,
    /// The time between jumps.
    pub(super) interval: Time,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Route {
    /// The points to go round, each as `[x, y]`.
    pub(super) stops: Vec<[f64; 2]>,
    /// A speed, or a range to draw one from for each leg.
    pub(super) speed: Between<Speed>,
    /// The rest after each leg: a time or a range. Default: 0.
    #[serde(default)]
    pub(super) pause: Between<Time>,
}

impl GridWalk {
    pub(super) fn walk(&self, walker: &mut Walker<'_>, rng: &mut Rng) {
        let (start, step) = (walker.here.at, self.step.unwrap_or_default().0);
        walker.begin(start);
        // Counted in whole steps, so that rounding errors do not add up.
        let mut cell = Point::default();
        while walker.has_time() {
            walker.wait(self.interval);
            let around = [(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)]
                .map(|(x, y)| cell + Point::new(x, y));
            let open =
                around.into_iter().filter(|&next| walker.field.contains(start + next * step));
            let Some(next) = open.clone().nth(rng.below(open.count() as u64) as usize) else {
                return;
            };
            cell = next;
            walker.here = Waypoint { at: start + cell * step, ..walker.here };
            walker.path.push(walker.here);
        }
    }
}

impl Route {
    fn points(&self) -> impl Iterator<Item = Point> + Clone {
        self.stops.iter().map(|&[x, y]| Point::new(x, y))
    }

    /// The length of one round.
    pub(super) fn length(&self) -> f64 {
        self.points().zip(self.points().cycle().skip(1)).map(|(a, b)| a.distance(b)).sum()
    }

    pub(super) fn walk(&self, walker: &mut Walker<'_>, rng: &mut Rng) {
        self.points().take(1).for_each(|first| walker.begin(first));
        for stop in self.points().cycle().skip(1) {
            walker.wait(self.pause.draw(rng));
            walker.go(stop, draw_speed(self.speed, rng));
            if !walker.has_time() {
                return;
            }
        }
    }
}
