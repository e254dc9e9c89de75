//! Flows that send in bursts.

use hopsim_base::{Rng, Time};

/// The mean lengths of a flow's on and off periods.
#[derive(Clone, Copy, Debug)]
pub(super) struct OnOff {
    pub(super) on: Time,
    pub(super) off: Time,
    /// The shape of a Pareto distribution for both. Without one they are exponential.
    pub(super) pareto: Option<f64>,
}

impl OnOff {
    pub(super) fn draw(&self, mean: Time, rng: &mut Rng) -> Time {
        let tail = 1.0 - rng.unit();
        mean.scaled(match self.pareto {
            Some(shape) => (shape - 1.0) / shape * libm::pow(tail, -1.0 / shape),
            None => -libm::log(tail),
        })
    }

    /// The share of the time for which a flow is on.
    pub(super) fn duty(&self) -> f64 {
        self.on.as_secs_f64() / (self.on + self.off).as_secs_f64()
    }

    /// How long it takes until a flow has been on for `gap`, given what is `left` of its on period.
    pub(super) fn stretch(&self, gap: Time, left: &mut Time, rng: &mut Rng) -> Time {
        let mut total = gap;
        while *left < gap {
            total += self.draw(self.off, rng);
            *left += self.draw(self.on, rng);
        }
        *left = *left - gap;
        total
    }
}
