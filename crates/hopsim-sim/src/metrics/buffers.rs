//! How many nodes stored each unicast message, and for how long.

use hopsim_base::Time;

use crate::outcome::MetricValue;

#[derive(Default)]
pub(super) struct Buffers {
    /// By message.
    residences: Vec<Residence>,
    most_copies: u32,
}

#[derive(Clone, Copy, Default)]
struct Residence {
    copies: u32,
    first: Option<Time>,
    last_change: Time,
    /// The sum over its copies of the time that each was held, up to the last change.
    held: f64,
}

impl Residence {
    fn advance(&mut self, now: Time) {
        self.held += f64::from(self.copies) * (now - self.last_change).as_secs_f64();
        self.last_change = now;
    }
}

impl Buffers {
    pub(super) fn keep(&mut self, now: Time, index: usize, keeps: bool) {
        self.residences.resize(self.residences.len().max(index + 1), Residence::default());
        let residence = &mut self.residences[index];
        residence.advance(now);
        residence.first.get_or_insert(now);
        residence.copies = if keeps { residence.copies + 1 } else { residence.copies - 1 };
        self.most_copies = self.most_copies.max(residence.copies);
    }

    /// As Vahdat and Becker define them: a message is live if some buffer has it at the `end`.
    pub(super) fn metrics(mut self, end: Time) -> [(&'static str, MetricValue); 6] {
        // For the dead and the live: how many, the sum of their mean copies, and of their lives.
        let mut sums = [(0, 0.0, 0.0); 2];
        for residence in &mut self.residences {
            let Some(first) = residence.first else { continue };
            if residence.copies > 0 {
                residence.advance(end);
            }
            let (sum, life) = (
                &mut sums[usize::from(residence.copies > 0)],
                (residence.last_change - first).as_secs_f64(),
            );
            *sum = (
                sum.0 + 1,
                sum.1 + if life > 0.0 { residence.held / life } else { 1.0 },
                sum.2 + life,
            );
        }
        let [dead, live] = sums;
        let count = |count| {
            if self.residences.is_empty() {
                MetricValue::Real(None)
            } else {
                MetricValue::Count(count)
            }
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
