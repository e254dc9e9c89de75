//! The parameters of the contact link.

use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params, ensure};
use hopsim_base::units::{BitRate, Metres};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Pairs in contact exchange packets at a fixed rate, and do not disturb other pairs.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ContactParams {
    /// Nodes at most this far apart are in contact. A contact trace needs none. Default: 250 m.
    pub(crate) range: Option<Metres>,
    /// The rate of every contact for which a trace gives none. Default: 2 Mb/s.
    pub(crate) rate: Option<BitRate>,
    /// "node": a node sends or receives one packet at a time. "link": each of its links does.
    pub(super) one_transfer_per: TransferScope,
    /// Nodes notice a new contact only at multiples of this time. 0 is at once.
    pub(super) scan: Time,
    /// The most packets that wait at one node.
    pub(super) queue: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum TransferScope {
    Node,
    Link,
}

impl Default for ContactParams {
    fn default() -> Self {
        Self {
            range: None,
            rate: None,
            one_transfer_per: TransferScope::Node,
            scan: Time::ZERO,
            queue: 1000,
        }
    }
}

impl Params for ContactParams {}

impl ContactParams {
    pub(crate) fn checked(self) -> Result<Self, Invalid> {
        ensure(self.range() >= 0.001, "range", "at least 1 mm")?;
        ensure(self.rate() >= 1.0, "rate", "at least 1 b/s")?;
        ensure(self.queue > 0, "queue", "at least 1")?;
        Ok(self)
    }

    pub(crate) fn range(&self) -> f64 {
        self.range.map_or(250.0, |range| range.0)
    }

    pub(crate) fn rate(&self) -> f64 {
        self.rate.map_or(2e6, |rate| rate.0)
    }

    /// When a contact that starts at `start` is noticed.
    pub(super) fn detection_time(&self, start: Time) -> Time {
        let scan = self.scan.as_nanos().max(1);
        Time::from_nanos(start.as_nanos().div_ceil(scan).saturating_mul(scan))
    }
}

/// How long so many `bytes` take at `rate`. It is at least a nanosecond.
pub(crate) fn transfer_time(bytes: u32, rate: f64) -> Time {
    Time::from_secs_f64(f64::from(bytes) * 8.0 / rate).max(Time::from_nanos(1))
}
