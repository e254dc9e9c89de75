//! Nodes in blocks of eight, laid out so that SIMD instructions work on a whole block at once.

use hopsim_base::Point;

use crate::Leg;

/// The nodes in a block.
pub const LANES: usize = 8;

/// The present legs of a block of nodes.
#[derive(Clone)]
#[repr(align(64))]
pub struct Legs {
    x: [f64; LANES],
    y: [f64; LANES],
    vx: [f64; LANES],
    vy: [f64; LANES],
}

impl Legs {
    /// Lanes without a node are infinitely far from everything.
    pub(crate) const EMPTY: Self =
        Self { x: [f64::INFINITY; LANES], y: [0.0; LANES], vx: [0.0; LANES], vy: [0.0; LANES] };

    #[inline(always)]
    pub(crate) fn get(&self, lane: usize) -> Leg {
        Leg {
            origin: Point::new(self.x[lane], self.y[lane]),
            velocity: Point::new(self.vx[lane], self.vy[lane]),
        }
    }

    pub(crate) fn set(&mut self, lane: usize, Leg { origin, velocity }: Leg) {
        (self.x[lane], self.y[lane]) = (origin.x, origin.y);
        (self.vx[lane], self.vy[lane]) = (velocity.x, velocity.y);
    }

    /// The square of the distance from `centre` to the node in `lane`, at `secs` into the run.
    #[inline(always)]
    pub fn distance_squared(&self, lane: usize, secs: f64, centre: Point) -> f64 {
        self.get(lane).at(secs).distance_squared(centre)
    }
}

/// The lanes whose bits are set in `mask`, from the lowest.
#[inline(always)]
pub fn lanes(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}
