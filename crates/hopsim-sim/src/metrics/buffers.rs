//! How many carriers held each unicast message, and for how long.

use hopsim_base::Time;

use crate::outcome::MetricValue;

#[derive(Default)]
pub(super) struct Buffers {
    /// By message.
    stays: Vec<Stay>,
    most_copies: u32,
}

#[derive(Clone, Copy, Default)]
struct Stay {
    copies: u32,
    first: Option<Time>,
    last_change: Time,
    /// The sum over its copies of the time that each was held, up to the last change.
    held: f64,
}

impl Stay {
    fn advance(&mut self, now: Time) {
        self.held += f64::from(self.copies) * (now - self.last_change).as_secs_f64();
        self.last_change = now;
    }
}

impl Buffers {
    pub(super) fn keep(&mut self, now: Time, index: usize, keeps: bool) {
        self.stays.resize(self.stays.len().max(index + 1), Stay::default());
        let stay = &mut self.stays[index];
        stay.advance(now);
        stay.first.get_or_insert(now);
        stay.copies = if keeps { stay.copies + 1 } else { stay.copies - 1 };
        self.most_copies = self.most_copies.max(stay.copies);
    }

    /// As Vahdat and Becker define them: a message is live if some buffer has it at the `end`.
    pub(super) fn figures(mut self, end: Time) -> [(&'static str, MetricValue); 6] {
        // For the dead and the live: how many, the sum of their mean copies, and of their lives.
        let mut sums = [(0, 0.0, 0.0); 2];
        for stay in &mut self.stays {
            let Some(first) = stay.first else { continue };
            if stay.copies > 0 {
                stay.advance(end);
            }
            let (sum, life) =
                (&mut sums[usize::from(stay.copies > 0)], (stay.last_change - first).as_secs_f64());
            *sum =
                (sum.0 + 1, sum.1 + if life > 0.0 { stay.held / life } else { 1.0 }, sum.2 + life);
        }
        let [dead, live] = sums;
        let count = |count| {
            if self.stays.is_empty() { MetricValue::Real(None) } else { MetricValue::Count(count) }
        };
        [
            ("dead_messages", count(dead.0)),
            ("dead_copies", MetricValue::ratio(dead.1, dead.0 as f64)),
            ("dead_lifetime_s", MetricValue::ratio(dead.2, dead.0 as f64)),
            ("live_messages", count(live.0)),
            ("live_copies", MetricValue::ratio(live.1, live.0 as f64)),
            ("copies_max", count(self.most_copies.into())),
        ]
    }
}
