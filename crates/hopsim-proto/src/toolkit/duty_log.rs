//! A node's own airtime, for a duty cycle.

use std::collections::VecDeque;

use hopsim_base::Time;

/// The frames that a node has sent in the last `window`.
#[derive(Clone, Default)]
pub struct DutyLog {
    window: Time,
    allowance: Time,
    /// The end and the length of each, oldest first.
    frames: VecDeque<(Time, Time)>,
    sum: Time,
}

impl DutyLog {
    /// For a node that may send for this `share` of any `window`.
    pub fn new(share: f64, window: Time) -> Self {
        Self { window, allowance: window.scaled(share), ..Self::default() }
    }

    /// The node starts a frame of this `airtime`.
    pub fn add(&mut self, now: Time, airtime: Time) {
        self.frames.push_back((now + airtime, airtime));
        self.sum += airtime;
    }

    fn forget(&mut self, now: Time) {
        while let Some((_, length)) = self.frames.pop_front_if(|(end, _)| *end + self.window <= now)
        {
            self.sum = self.sum - length;
        }
    }

    /// The share of its allowance that it has used, which may be above 1.
    pub fn share_used(&mut self, now: Time) -> f64 {
        self.forget(now);
        self.sum.as_secs_f64() / self.allowance.as_secs_f64()
    }

    /// The earliest time at which a frame of this `airtime` stays within the allowance.
    pub fn earliest_start(&mut self, now: Time, airtime: Time) -> Time {
        self.forget(now);
        let (mut excess, mut time) = (self.sum + airtime - self.allowance, now);
        for &(end, length) in &self.frames {
            if excess == Time::ZERO {
                break;
            }
            (excess, time) = (excess - length, end + self.window);
        }
        time
    }
}
