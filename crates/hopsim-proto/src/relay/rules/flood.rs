use hopsim_base::params::{Invalid, Params};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Setting;
use crate::relay::{Decision, Heard, Node, Relay};

/// Every node passes each packet on once.
#[derive(Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Flood {}

impl Params for Flood {}

impl Relay for Flood {
    const NAME: &'static str = "flood";
    type Params = Self;
    type Header = ();
    type Memory = ();

    fn new(params: Self, _: &Setting) -> Result<Self, Invalid> {
        Ok(params)
    }

    fn chance(&self, _: u32) -> Option<f64> {
        Some(1.0)
    }

    fn originate(&self, _: &mut Node) -> Option<()> {
        Some(())
    }

    fn first_copy(&self, _: &mut Node, _: Heard<'_, Self>) -> Decision<Self> {
        Decision::Send(())
    }
}
