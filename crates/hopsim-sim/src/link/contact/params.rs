//! The parameters of the contact link.

use std::collections::BTreeMap;

use hopsim_base::Time;
use hopsim_base::params::Params;
use hopsim_base::units::{BitRate, Metres, Spans};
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
    /// The time that a message is on its way after it is sent, where a plan gives none.
    pub(super) delay: Time,
    /// Whether headers and control packets take time. Without, only the payloads of messages do.
    pub(crate) headers: bool,
    /// Contacts start and end, and transfers end, only at multiples of this time, as in a simulator
    /// that takes steps. 0 is at once.
    pub(super) step: Time,
    /// Kinds of radio by name, in place of `range` and `rate`. A node has the first, unless its
    /// group lists others. Two nodes are in contact through a kind that both have.
    #[schemars(with = "BTreeMap<String, RadioKind>")]
    pub(super) radios: toml::Table,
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
            delay: Time::ZERO,
            headers: true,
            step: Time::ZERO,
            radios: toml::Table::new(),
        }
    }
}

impl Params for ContactParams {}

/// One kind of radio.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct RadioKind {
    /// Nodes at most this far apart are in contact.
    pub(super) range: Metres,
    /// The rate of those contacts.
    pub(super) rate: BitRate,
    /// It notices a new contact only at multiples of this time. Default: as the link has it.
    pub(super) scan: Option<Time>,
    /// The spans of time in which it is on, as in `[[0, 100], [500, 900]]`. Default: always.
    pub(super) active: Option<Spans>,
}

/// The first multiple of `step` from `time` on.
pub(super) fn round_up(time: Time, step: Time) -> Time {
    let step = step.as_nanos().max(1);
    Time::from_nanos(time.as_nanos().div_ceil(step).saturating_mul(step))
}

/// How long so many `bytes` take at `rate`. It is at least a nanosecond.
pub(crate) fn transfer_time(bytes: u32, rate: f64) -> Time {
    Time::from_secs_f64(f64::from(bytes) * 8.0 / rate).max(Time::from_nanos(1))
}
