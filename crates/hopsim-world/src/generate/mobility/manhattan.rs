//! Manhattan mobility: along a grid of streets, with a random choice at each crossing.

use hopsim_base::params::{Invalid, ensure};
use hopsim_base::units::{Between, Speed};
use hopsim_base::{Point, Rect, Rng, Time};
use schemars::JsonSchema;
use serde::Deserialize;

use super::random::draw_speed;
use super::walker::Walker;

const MAX_BLOCKS: u32 = 100_000;

/// A crossing, or the step from one to the next, in blocks along x and y.
type Blocks = [i64; 2];

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Manhattan {
    /// How many blocks the area has along x and along y. Streets run around each.
    blocks: [u32; 2],
    /// A speed, or a range to draw one from for each block.
    speed: Between<Speed>,
    /// The rest at each crossing: a time or a range. Default: 0.
    #[serde(default)]
    pause: Between<Time>,
    /// The chance of turning at a crossing, left and right alike, from 0 to 1. Default: 0.5.
    turn: Option<f64>,
}

impl Manhattan {
    pub(super) fn checked(self) -> Result<Self, Invalid> {
        ensure(self.speed.high.0 > 0.0, "speed", "above 0")?;
        let fits = self.blocks.iter().all(|count| (1..=MAX_BLOCKS).contains(count));
        ensure(fits, "blocks", &format!("two counts from 1 to {MAX_BLOCKS}"))?;
        ensure(self.turn.is_none_or(|turn| (0.0..=1.0).contains(&turn)), "turn", "from 0 to 1")?;
        Ok(self)
    }

    /// The sides of a block in an area of this `size`.
    fn block(&self, size: Point) -> [f64; 2] {
        [size.x / f64::from(self.blocks[0]), size.y / f64::from(self.blocks[1])]
    }

    pub(super) fn waypoints_per_second(&self, size: Point) -> f64 {
        let ([width, height], pause) = (self.block(size), self.pause.low + self.pause.high);
        2.0 / (width.min(height) / self.speed.high.0 + pause.as_secs_f64() / 2.0)
    }

    pub(super) fn walk(&self, walker: &mut Walker<'_>, rng: &mut Rng) {
        let area @ Rect { min, .. } = walker.field.bounds();
        let block = self.block(area.size());
        let place = |[x, y]: [f64; 2]| area.clamp(min + Point::new(x * block[0], y * block[1]));
        // A node starts at the nearest point of a street, and goes either way along it.
        let offset = area.clamp(walker.here.at) - min;
        let mut start = [offset.x / block[0], offset.y / block[1]];
        let gap = |axis: usize| (start[axis] - start[axis].round()).abs() * block[axis];
        let along = usize::from(gap(0) < gap(1));
        start[1 - along] = start[1 - along].round();
        let (mut crossing, mut heading) = (start.map(|at| at as i64), [0; 2]);
        let is_forward = rng.chance(0.5);
        crossing[along] =
            crossing[along].min(i64::from(self.blocks[along]) - 1) + i64::from(is_forward);
        heading[along] = if is_forward { 1 } else { -1 };
        walker.begin(place(start));
        while walker.has_time() {
            walker.go(place(crossing.map(|at| at as f64)), draw_speed(self.speed, rng));
            walker.wait(self.pause.draw(rng));
            heading = self.choose(crossing, heading, rng);
            crossing = [crossing[0] + heading[0], crossing[1] + heading[1]];
        }
    }

    /// The way on from `crossing`. Those that would leave the area give their share to the rest.
    fn choose(&self, crossing: Blocks, ahead @ [x, y]: Blocks, rng: &mut Rng) -> Blocks {
        let is_open = |way: Blocks| {
            (0..2)
                .all(|axis| (0..=self.blocks[axis].into()).contains(&(crossing[axis] + way[axis])))
        };
        let (left, right, turn) = ([-y, x], [y, -x], self.turn.unwrap_or(0.5));
        let (side, sides) = match (is_open(left), is_open(right)) {
            (true, true) => (if rng.chance(0.5) { left } else { right }, turn),
            (true, false) => (left, turn / 2.0),
            (false, _) => (right, turn / 2.0),
        };
        if is_open(ahead) && !rng.chance(sides / (sides + 1.0 - turn)) { ahead } else { side }
    }
}
