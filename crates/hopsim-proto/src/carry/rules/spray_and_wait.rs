//! Spyropoulos, Psounis and Raghavendra, "Spray and Wait", 2005.

use hopsim_base::params::{Invalid, Params, ensure, knob};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::carry::rule::{Forwarding, Named};

/// A fixed number of copies is handed out, and each waits to meet the addressee.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SprayAndWait {
    /// The most nodes that carry a message, its source included.
    copies: u16,
    /// "binary": every carrier gives half of its copies, rounded down. "source": the source gives
    /// them one at a time.
    mode: Mode,
}

#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Mode {
    Binary,
    Source,
}

impl Default for SprayAndWait {
    fn default() -> Self {
        Self { copies: 8, mode: Mode::Binary }
    }
}

impl Params for SprayAndWait {
    fn knobs() -> Vec<(&'static str, Vec<toml::Value>)> {
        vec![knob("copies", 1..=64)]
    }
}

impl Named for SprayAndWait {
    const NAME: &'static str = "spray-and-wait";
    type Params = Self;

    fn new(params: Self) -> Result<Self, Invalid> {
        ensure(params.copies > 0, "copies", "at least 1").map(|()| params)
    }
}

impl Forwarding for SprayAndWait {
    fn copies(&self) -> u16 {
        self.copies
    }

    fn needs_movement(&self, _: bool) -> Option<&'static str> {
        Some("each copy, once handed out, waits until its carrier meets the addressee")
    }

    fn split(&self, copies: u16) -> (u16, u16) {
        let given = match self.mode {
            Mode::Binary => copies / 2,
            Mode::Source => u16::from(copies > 1),
        };
        (copies - given, given)
    }
}
