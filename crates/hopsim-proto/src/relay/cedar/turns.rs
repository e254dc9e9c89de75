//! Load balancing: nodes take turns in the core (section 6).

use hopsim_base::Time;

use super::packet::MAX_RANK;

/// How long a node has served, and since when it has been due a rest.
#[derive(Clone, Default)]
pub(super) struct Turns {
    /// The time in the core since its last turn ended.
    served: Time,
    last_turn_ended: Option<Time>,
}

impl Turns {
    /// Adds `time` in the core.
    pub(super) fn serve(&mut self, now: Time, time: Time, turn: Time) {
        self.served += time;
        if self.served >= turn {
            (self.served, self.last_turn_ended) = (Time::ZERO, Some(now));
        }
    }

    /// The turns since its own ended. All nodes' ranks rise together, so no turn is cut short.
    pub(super) fn rank(&self, now: Time, turn: Time) -> u8 {
        let number = |time: Time| time.as_nanos() / turn.as_nanos();
        let since = |ended| (number(now) - number(ended)).min(MAX_RANK.into()) as u8;
        self.last_turn_ended.map_or(MAX_RANK, since)
    }
}
