//! DSDV's parameters.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::preset::Preset;
use crate::api::Time;
use crate::api::params::{Invalid, Params, ensure};

/// Destination-Sequenced Distance Vector routing (Perkins and Bhagwat, 1994).
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct DsdvParams {
    /// Whose constants and rules to start from: "paper" or "ns-2".
    pub(super) preset: Preset,
    /// The longest time between full dumps. Each gap is from 0.75 to 1 times this.
    pub(super) update_interval: Time,
    /// The least time between an update and the next incremental one.
    pub(super) min_update_gap: Time,
    /// The silent intervals after which a neighbour counts as gone.
    pub(super) allowed_update_loss: u32,
    /// A route's settling time before any has been measured.
    pub(super) initial_settling_time: Time,
    /// The weight of the past in the average settling time, from 0 to 1.
    pub(super) settling_weight: f64,
    /// A packet that the link layer cannot deliver shows a broken link too.
    pub(super) link_feedback: bool,
    /// How many messages may wait for a route, for each destination.
    pub(super) buffer_messages: u32,
    /// How long each may wait.
    pub(super) buffer_timeout: Time,
    /// Updates wait a random time up to this. Default: 10 ms, or 0 on the ideal link.
    pub(super) jitter: Option<Time>,
}

impl Default for DsdvParams {
    /// The paper gives no times. These are from Broch et al., 1998.
    fn default() -> Self {
        Self {
            preset: Preset::Paper,
            update_interval: Time::from_secs(15),
            min_update_gap: Time::from_secs(1),
            allowed_update_loss: 3,
            initial_settling_time: Time::from_secs(6),
            settling_weight: 0.875,
            link_feedback: false,
            buffer_messages: 5,
            buffer_timeout: Time::from_secs(30),
            jitter: None,
        }
    }
}

impl Params for DsdvParams {
    fn presets() -> Vec<(&'static str, Self)> {
        let buffer_timeout = Time::from_secs(1_000_000_000);
        vec![("ns-2", Self { preset: Preset::Ns2, buffer_timeout, ..Self::default() })]
    }
}

impl DsdvParams {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        for (key, time) in [
            ("update_interval", self.update_interval),
            ("min_update_gap", self.min_update_gap),
            ("buffer_timeout", self.buffer_timeout),
        ] {
            ensure(time >= Time::from_millis(1), key, "at least 1 ms")?;
        }
        ensure(self.allowed_update_loss > 0, "allowed_update_loss", "at least 1")?;
        ensure((0.0..=1.0).contains(&self.settling_weight), "settling_weight", "from 0 to 1")
    }
}
