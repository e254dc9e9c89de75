use hopsim_base::params::{Invalid, Params};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::carry::rule::{Forwarding, Named};

/// A baseline: the source carries each message until it meets the addressee.
#[derive(Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Direct {}

impl Params for Direct {}

impl Named for Direct {
    const NAME: &'static str = "direct";
    type Params = Self;

    fn new(params: Self) -> Result<Self, Invalid> {
        Ok(params)
    }
}

impl Forwarding for Direct {
    fn needs_movement(&self, _: bool) -> Option<&'static str> {
        Some("a source keeps each message until it meets the addressee")
    }

    fn split(&self, _: u16) -> (u16, u16) {
        (1, 0)
    }
}
