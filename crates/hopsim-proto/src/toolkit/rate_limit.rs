use std::collections::VecDeque;

use hopsim_base::Time;

/// Keeps the events in any one second to a limit.
#[derive(Clone, Default)]
pub struct RateLimit {
    /// The events of the last second, oldest first.
    recent: VecDeque<Time>,
}

const WINDOW: Time = Time::from_secs(1);

impl RateLimit {
    /// Counts an event at `now`, or else tells when one will be allowed. A limit of 0 is none.
    pub fn admit(&mut self, now: Time, limit: u32) -> Result<(), Time> {
        if limit == 0 {
            return Ok(());
        }
        while self.recent.front().is_some_and(|&time| time + WINDOW <= now) {
            self.recent.pop_front();
        }
        if self.recent.len() >= limit as usize {
            return Err(self.recent[0] + WINDOW);
        }
        self.recent.push_back(now);
        Ok(())
    }
}
