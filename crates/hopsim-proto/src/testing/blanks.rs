//! A machine of each kind of protocol, set up for the test bed.

use hopsim_base::params::{Invalid, read_params};
use hopsim_base::{Rect, Region, Time};
use toml::Table;

use crate::carry::{Carrier, Named};
use crate::relay::{Flooding, Relay, RuleFlooder};
use crate::{Configure, Message, Protocol, Setting};

pub(super) const HOP: Time = Time::from_millis(1);

pub(crate) fn setting() -> Setting {
    Setting::ideal(HOP, 250.0, Region::Rect(Rect::default()))
}

/// Nodes on the bed are told nothing for free, so those that need their neighbours send beacons.
fn unaided() -> Setting {
    Setting { is_ideal: false, ..setting() }
}

fn parse(keys: &str) -> Result<Table, Invalid> {
    keys.parse().map_err(|error: toml::de::Error| {
        Invalid::new(error.message(), "write the keys as in a scenario, one on each line")
    })
}

/// A machine of the protocol `P`. `keys` are those of its `[[protocol]]` block, without `name`.
pub fn protocol<P: Configure>(keys: &str) -> Result<P, Invalid> {
    P::new(read_params(&parse(keys)?)?, &unaided())
}

/// A machine that spreads every message by the rule `R`, which has these `keys`.
pub fn relay<R: Relay>(keys: &str) -> Result<impl Protocol + use<R>, Invalid> {
    RuleFlooder::<Message>::with_rule::<R>(&parse(keys)?, &unaided()).map(Flooding)
}

/// A machine that stores and carries by the rule `F`, which has these `keys`. It finds its
/// neighbours by beacons, so a meeting takes a few seconds.
pub fn forwarding<F: Named>(keys: &str) -> Result<impl Protocol + use<F>, Invalid> {
    Carrier::with_rule::<F>(&parse(keys)?, &unaided())
}
