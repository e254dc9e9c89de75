use hopsim_base::params::{Invalid, Params};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::carry::{Forwarding, Named};

/// Nodes that meet give each other every message that the other has not seen.
#[derive(Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Epidemic {}

impl Params for Epidemic {}

impl Named for Epidemic {
    const NAME: &'static str = "epidemic";
    type Params = Self;

    fn new(params: Self) -> Result<Self, Invalid> {
        Ok(params)
    }
}

impl Forwarding for Epidemic {
    fn split(&self, _: u16) -> (u16, u16) {
        (1, 1)
    }
}
