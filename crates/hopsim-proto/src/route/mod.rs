//! Protocols that send each unicast message along one path.

pub(crate) mod aodv;
mod aomdv;
mod dsdv;
pub(crate) mod dsr;
mod gpsr;
pub(crate) mod link_state;

mod meshcore;
mod olsr;

mod shortest_path;
#[cfg(test)]
mod tests;

use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params, read, read_params, schema};
use schemars::{Schema, SchemaGenerator};

pub(crate) use self::meshcore::{MeshCore, MeshCoreParams};
pub(crate) use aodv::{Aodv, AodvParams};
pub(crate) use aomdv::{Aomdv, AomdvParams};
pub(crate) use dsdv::Dsdv;
pub(crate) use dsr::{Dsr, DsrParams};
pub(crate) use gpsr::Gpsr;
pub(crate) use olsr::Olsr;
pub(crate) use shortest_path::ShortestPath;

/// Whose constants and rules a protocol follows.
#[derive(Clone, Copy, PartialEq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
pub(crate) enum Preset {
    #[serde(rename = "rfc")]
    Rfc,
    #[serde(rename = "ns-2")]
    Ns2,
}

/// The time of a hop that the RFCs' defaults are made for.
const RFC_HOP_TIME: Time = Time::from_millis(40);

/// Reads a router's parameters. If a request takes longer than the RFCs expect for each
/// hop, the times that `keys` leave out grow to match.
pub(crate) fn read_for_hop_time<P: Params>(
    keys: &toml::Table,
    hop_time: Time,
    check: fn(&P) -> Result<(), Invalid>,
) -> Result<P, Invalid> {
    let params: P = read_params(keys)?;
    check(&params)?;
    if hop_time <= RFC_HOP_TIME {
        return Ok(params);
    }
    let (factor, mut all) = (hop_time.as_secs_f64() / RFC_HOP_TIME.as_secs_f64(), keys.clone());
    for (key, value) in toml::Table::try_from(&params).unwrap_or_default() {
        // A time is written with its unit, and nothing else is.
        if let Some(time) = value.is_str().then(|| read::<Time>(&value).ok()).flatten() {
            all.entry(key).or_insert((time.as_secs_f64() * factor).min(1e9).into());
        }
    }
    read_params(&all)
}

fn discovery_schema(_: &mut SchemaGenerator) -> Schema {
    schema::reference("discovery")
}

pub(crate) fn fallback_schema(_: &mut SchemaGenerator) -> Schema {
    schema::reference("fallback")
}
