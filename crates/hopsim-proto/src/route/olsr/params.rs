//! OLSR's parameters (section 18), and the settled form that its nodes share.

use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params, ensure};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::wire::{LONGEST_TIME, TimeCode};
use crate::Setting;
use crate::toolkit::{WILL_ALWAYS, WILL_DEFAULT};

/// Optimized Link State Routing (RFC 3626).
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OlsrParams {
    /// The time between HELLO messages. What one says holds for three times this.
    pub(super) hello_interval: Time,
    /// The time between TC messages. What one says holds for three times this.
    pub(super) tc_interval: Time,
    /// How willing a node is to relay for others, from 0 (never) to 7 (always).
    pub(super) willingness: u8,
    /// The neighbours that a TC names: 0 for MPR selectors, 1 for the MPRs too, 2 for all.
    pub(super) tc_redundancy: u8,
    /// A packet that the link layer cannot deliver shows a broken link too.
    pub(super) link_feedback: bool,
    /// The most by which a message goes early, or waits before it is forwarded. Default: a quarter
    /// of hello_interval.
    max_jitter: Option<Time>,
}

impl Default for OlsrParams {
    fn default() -> Self {
        Self {
            hello_interval: Time::from_secs(2),
            tc_interval: Time::from_secs(5),
            willingness: WILL_DEFAULT,
            tc_redundancy: 0,
            link_feedback: false,
            max_jitter: None,
        }
    }
}

impl Params for OlsrParams {}

pub(super) struct Config {
    pub(super) params: OlsrParams,
    pub(super) max_jitter: Time,
    pub(super) hello_interval: TimeCode,
    /// NEIGHB_HOLD_TIME and TOP_HOLD_TIME.
    pub(super) neighbour_hold: TimeCode,
    pub(super) topology_hold: TimeCode,
    /// DUP_HOLD_TIME.
    pub(super) duplicate_hold: Time,
    pub(super) max_packet: u32,
}

impl Config {
    pub(super) fn new(params: OlsrParams, setting: &Setting) -> Result<Self, Invalid> {
        // A slow link stretches the defaults, which are then cut to what a message can state.
        let most = LONGEST_TIME.scaled(1.0 / 3.0);
        let is_slow = setting.hop_time * 125 > most;
        for (key, interval) in
            [("hello_interval", params.hello_interval), ("tc_interval", params.tc_interval)]
        {
            ensure(interval >= Time::from_millis(25), key, "at least 25 ms")?;
            ensure(is_slow || interval <= most, key, "at most 1322 s, to fit a message's Vtime")?;
        }
        let params = OlsrParams {
            hello_interval: params.hello_interval.min(most),
            tc_interval: params.tc_interval.min(most),
            ..params
        };
        ensure(params.willingness <= WILL_ALWAYS, "willingness", "from 0 to 7")?;
        ensure(params.tc_redundancy <= 2, "tc_redundancy", "0, 1 or 2")?;
        let shortest = params.hello_interval.min(params.tc_interval).scaled(0.5);
        ensure(
            params.max_jitter.is_none_or(|jitter| jitter <= shortest),
            "max_jitter",
            "at most half of hello_interval and of tc_interval",
        )?;
        Ok(Self {
            max_jitter: params
                .max_jitter
                .unwrap_or(params.hello_interval.scaled(0.25).min(shortest)),
            hello_interval: TimeCode::at_least(params.hello_interval),
            neighbour_hold: TimeCode::at_least(params.hello_interval * 3),
            topology_hold: TimeCode::at_least(params.tc_interval * 3),
            duplicate_hold: Time::from_secs(30).max(params.hello_interval * 15),
            max_packet: setting.max_packet(),
            params,
        })
    }
}
