//! A node's time, which never jumps with the wall clock and goes on through a suspend.

use std::fs;
use std::time::{Instant, SystemTime};

use hopsim_base::Time;

/// Below this, a gap between two clocks is only the error of reading them.
const LEAST_SUSPEND: Time = Time::from_secs(1);
/// 2020 began at this Unix time. A clock that is before it has certainly not been set.
pub(crate) const EARLIEST: Time = Time::from_secs(1_577_836_800);

pub(crate) fn unix_time() -> Time {
    Time::from_nanos(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64)
}

/// The time since the machine was booted, with any time that it has slept. Only Linux tells it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Uptime {
    /// Tells one boot from another.
    pub(crate) boot: u32,
    pub(crate) time: Time,
}

impl Uptime {
    pub(crate) fn read() -> Option<Self> {
        let boot = crc32fast::hash(&fs::read("/proc/sys/kernel/random/boot_id").ok()?);
        let seconds = fs::read_to_string("/proc/uptime").ok()?.split(' ').next()?.parse().ok()?;
        Some(Self { boot, time: Time::from_secs_f64(seconds) })
    }
}

/// How much time a store is known to have seen pass, by which its messages age.
#[derive(Clone, Copy, Default)]
pub(crate) struct StoreAge {
    pub(crate) age: Time,
    /// When it was that old.
    pub(crate) at: Uptime,
}

pub(crate) struct Clock {
    started: Instant,
    /// The time goes on from the Unix time of the start, whatever the wall clock does later.
    origin: Time,
    first_uptime: Option<Uptime>,
    first_store_age: Time,
    suspended: Time,
}

impl Clock {
    /// Only within one boot is it known how long the node was stopped.
    pub(crate) fn start(stored: StoreAge, uptime: Option<Uptime>) -> Self {
        let same_boot = uptime.filter(|uptime| uptime.boot == stored.at.boot);
        let stopped = same_boot.map_or(Time::ZERO, |uptime| uptime.time - stored.at.time);
        Self {
            started: Instant::now(),
            origin: unix_time().max(EARLIEST),
            first_uptime: uptime,
            first_store_age: stored.age + stopped,
            suspended: Time::ZERO,
        }
    }

    pub(crate) fn elapsed(&self) -> Time {
        Time::from_nanos(self.started.elapsed().as_nanos() as u64) + self.suspended
    }

    pub(crate) fn now(&self) -> Time {
        self.origin + self.elapsed()
    }

    /// Catches up with any time that the machine has slept, which `Instant` leaves out.
    pub(crate) fn catch_up(&mut self, uptime: Option<Uptime>) {
        let Some((first, latest)) = self.first_uptime.zip(uptime) else { return };
        let missed = latest.time - first.time - self.elapsed();
        if missed >= LEAST_SUSPEND {
            self.suspended += missed;
        }
    }

    pub(crate) fn store_age(&self) -> StoreAge {
        let (elapsed, first) = (self.elapsed(), self.first_uptime.unwrap_or_default());
        let at = Uptime { time: first.time + elapsed, ..first };
        StoreAge { age: self.first_store_age + elapsed, at }
    }

    /// What this clock would have shown when the store was new. Each run has its own.
    pub(crate) fn store_origin(&self) -> Time {
        self.origin - self.first_store_age
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uptime(boot: u32, seconds: u64) -> Option<Uptime> {
        Some(Uptime { boot, time: Time::from_secs(seconds) })
    }

    fn minutes(time: Time) -> u64 {
        time.as_nanos() / 60_000_000_000
    }

    #[test]
    fn a_suspend_counts_once() {
        let mut clock = Clock::start(StoreAge::default(), uptime(1, 100));
        for _ in 0..2 {
            clock.catch_up(uptime(1, 100 + 3600));
            assert_eq!(minutes(clock.elapsed()), 60);
        }
    }

    #[test]
    fn a_store_ages_while_its_node_is_stopped_but_not_across_a_reboot() {
        let stored = StoreAge { age: Time::from_secs(600), at: uptime(1, 100).unwrap() };
        let age = |uptime| minutes(Clock::start(stored, uptime).store_age().age);
        assert_eq!([uptime(1, 400), uptime(2, 400), None].map(age), [15, 10, 10]);
    }
}
