use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params, ensure, knob};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Setting;
use crate::relay::{Decision, Heard, Node, Relay};

/// Each node listens for a random time, and stays silent if it hears enough copies.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CounterParams {
    /// How many copies are enough, the first included.
    threshold: u32,
}

impl Default for CounterParams {
    fn default() -> Self {
        Self { threshold: 3 }
    }
}

impl Params for CounterParams {
    fn knobs() -> Vec<(&'static str, Vec<toml::Value>)> {
        vec![knob("threshold", 2..=8)]
    }
}

#[derive(Clone)]
pub(crate) struct CounterBased {
    threshold: u32,
    longest_wait: Time,
}

impl Relay for CounterBased {
    const NAME: &'static str = "counter";
    type Params = CounterParams;
    type Header = ();
    /// The copies heard so far.
    type Memory = u32;

    fn own_jitter(setting: &Setting) -> Option<Time> {
        Some(setting.listening_time)
    }

    fn new(CounterParams { threshold }: CounterParams, setting: &Setting) -> Result<Self, Invalid> {
        ensure(threshold >= 2, "threshold", "at least 2, since the first copy counts")?;
        Ok(Self { threshold, longest_wait: setting.jitter })
    }

    fn originate(&self, _: &mut Node) -> Option<()> {
        Some(())
    }

    fn first_copy(&self, node: &mut Node, _: Heard<'_, Self>) -> Decision<Self> {
        Decision::Wait(node.rng().time_below(self.longest_wait), 1)
    }

    fn later_copy(
        &self,
        _: &mut Node,
        copies: &mut u32,
        _: Heard<'_, Self>,
    ) -> Option<Decision<Self>> {
        *copies += 1;
        (*copies >= self.threshold).then_some(Decision::Silent)
    }

    fn timeout(&self, _: &mut Node, _: u32) -> Decision<Self> {
        Decision::Send(())
    }
}
