//! DSDV's own source, compiled against the `hopsim` crate as any outsider's router would be.

#[path = "../../../crates/hopsim-proto/src/route/dsdv/mod.rs"]
mod dsdv;

use hopsim as api;
use hopsim::{Loader, Registry};

#[test]
fn dsdv_needs_nothing_that_is_not_exported() {
    let scenario = "
        duration = 60
        world = { nodes = 20, area = [900, 300], mobility = { model = 'random-waypoint', speed = [1, 20] } }
        traffic = [{ kind = 'cbr', flows = 5, interval = 0.5 }, { kind = 'broadcast', start = 30 }]
        protocol = [{ name = 'dsdv' }, { name = 'dsdv', label = 'hybrid', fallback = 'epidemic' }]
    ";
    let mut registry = Registry::default();
    registry.add_router::<dsdv::Dsdv>();
    let [outside, built_in] = [Loader::new(registry), Loader::default()]
        .map(|loader| loader.parse(scenario).unwrap().run());
    assert_eq!(outside.runs(), built_in.runs());
    assert!(outside.runs()[0].metric("delivery") > Some(0.5));
}
