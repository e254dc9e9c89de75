//! AODV against the rules of RFC 3561.

mod discovery;
mod loops;
mod maintenance;
mod wire;

use hopsim_base::params::read_params;

use super::packet::{AodvPacket, Payload};
use super::{Aodv, AodvParams};
use crate::relay::{Flood, Relay, RelayPacket, RuleFlooder};
use crate::testing::{Testbed, setting};

type Router = Aodv<RuleFlooder<Payload>>;

fn blank<R: Relay>(keys: &str, discovery: &str) -> Router {
    let params: AodvParams = read_params(&keys.parse().unwrap()).unwrap();
    Aodv::new(
        &params,
        &|setting| RuleFlooder::with_rule::<R>(&discovery.parse().unwrap(), setting),
        &setting(),
    )
    .unwrap()
}

fn network(keys: &str, count: u32, paths: &[&[u32]]) -> Testbed<Router> {
    Testbed::new(&blank::<Flood>(keys, ""), count, paths)
}

/// The time in milliseconds and the TTL of each request that `origin` started.
fn requests_from(bed: &Testbed<Router>, origin: u32) -> Vec<(u64, u32)> {
    let own = bed.sent.iter().filter(|sent| sent.from == origin);
    own.filter_map(|sent| match &sent.packet {
        AodvPacket::Flooded(RelayPacket::Copy(copy))
            if copy.hops == 1 && matches!(copy.payload, Payload::Request(_)) =>
        {
            Some((sent.time.as_nanos() / 1_000_000, copy.hops_left + 1))
        }
        _ => None,
    })
    .collect()
}
