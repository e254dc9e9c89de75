//! How much of the time a radio sends or hears frames, as Meshtastic's firmware counts that.

use hopsim_base::Time;

const BUCKET: Time = Time::from_secs(10);
const BUCKETS: usize = 6;

#[derive(Clone, Default)]
pub(super) struct ChannelUse {
    /// The last minute's, each at its number modulo `BUCKETS`.
    buckets: [Time; BUCKETS],
    /// Counts the buckets from the start of the run.
    number: u64,
    /// A radio takes in one frame at a time, so frames that overlap count once.
    busy_until: Time,
    pub(super) total: Time,
    /// The most that a minute has had.
    most: Time,
}

fn share_of_minute(time: Time) -> f64 {
    (time.as_secs_f64() / (BUCKET * BUCKETS as u32).as_secs_f64()).min(1.0)
}

impl ChannelUse {
    /// A frame of this `airtime` begins, damaged or not.
    #[inline]
    pub(super) fn add(&mut self, now: Time, airtime: Time) {
        let new = now + airtime - self.busy_until.max(now);
        self.busy_until = self.busy_until.max(now + airtime);
        let number = now.as_nanos() / BUCKET.as_nanos();
        if number != self.number {
            self.most = self.most.max(self.since(self.number));
            for stale in (self.number + 1..=number).take(BUCKETS) {
                self.buckets[stale as usize % BUCKETS] = Time::ZERO;
            }
            self.number = number;
        }
        self.buckets[number as usize % BUCKETS] += new;
        self.total += new;
    }

    /// The sum of the minute that ends with the bucket of this `number`.
    fn since(&self, number: u64) -> Time {
        let kept = (number + 1).saturating_sub(BUCKETS as u64)..=self.number;
        kept.fold(Time::ZERO, |sum, bucket| sum + self.buckets[bucket as usize % BUCKETS])
    }

    pub(super) fn recent(&self, now: Time) -> f64 {
        share_of_minute(self.since(now.as_nanos() / BUCKET.as_nanos()))
    }

    pub(super) fn peak(&self) -> f64 {
        share_of_minute(self.most.max(self.since(self.number)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlaps_count_once_and_a_bucket_leaves_after_a_minute() {
        let (mut channel, second) = (ChannelUse::default(), Time::from_secs(1));
        [(1, 4), (3, 4), (4, 1), (25, 3)]
            .into_iter()
            .for_each(|(at, length)| channel.add(second * at, second * length));
        assert_eq!([59, 60, 80].map(|at| channel.recent(second * at)), [0.15, 0.05, 0.0]);
        channel.add(second * 500, second);
        assert_eq!((channel.total, channel.peak()), (second * 10, 0.15));
    }
}
