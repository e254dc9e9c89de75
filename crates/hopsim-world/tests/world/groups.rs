//! Groups of nodes with their own mobility.

use std::collections::BTreeMap;

use hopsim_base::{NodeId, Point, Time};
use hopsim_world::WorldSpec;
use hopsim_world::trace::Files;

fn spec(keys: &str, files: &mut Files) -> WorldSpec {
    WorldSpec::read(
        &keys.parse::<toml::Table>().unwrap().into(),
        1.0,
        Time::from_secs(20_000),
        files,
    )
    .unwrap()
}

#[test]
fn a_grid_walk_stays_in_its_region_and_visits_each_place_by_its_degree() {
    let keys = "grid = [3, 6]\nspacing = 0.1\n\
                group = [{ within = [[0.2, 0], [0.3, 0.2]], mobility = { model = 'grid-walk', interval = 1 } }]";
    let world = spec(keys, &mut Files::default()).world(1);
    let moving = world.nodes().filter(|&node| world.path(node).len() > 1).map(|node| node.0);
    assert_eq!(Vec::from_iter(moving), [2, 3, 8, 9, 14, 15]);
    let mut visits = BTreeMap::new();
    for second in 0..14_000 {
        let [here, next] =
            [second, second + 1].map(|second| world.position(NodeId(2), Time::from_secs(second)));
        assert!((here.distance(next) - 0.1).abs() < 1e-9);
        *visits
            .entry([here.x, here.y].map(|metres| (metres * 10.0).round() as i32))
            .or_insert(0) += 1;
    }
    assert_eq!(visits.len(), 6);
    assert!(
        visits
            .iter()
            .all(|([_, row], count)| (count - if *row == 1 { 3000 } else { 2000i32 }).abs() < 200),
        "{visits:?}"
    );
}

#[test]
fn groups_add_to_a_files_nodes_and_take_some_of_them_over() {
    let folder = tempfile::tempdir().unwrap();
    let place = |id, x| format!("$node_({id}) set X_ {x}\n$node_({id}) set Y_ 0\n");
    std::fs::write(folder.path().join("m.tcl"), place(5, 1) + &place(9, 2)).unwrap();
    let keys = "file = 'm.tcl'\ngroup = [{ nodes = 2, within = [[50, 50], [60, 60]] },\
                { ids = [9], mobility = { model = 'route', stops = [[0, 0], [0, 100]], speed = 10, pause = 5 } }]";
    let spec = spec(keys, &mut Files::within(folder.path()));
    let world = spec.world(1);
    assert_eq!(Vec::from_iter(world.nodes().map(|node| spec.names().of(node))), [5, 9, 10, 11]);
    let at = |node, second| world.position(NodeId(node), Time::from_secs(second));
    assert_eq!(
        [at(0, 99), at(1, 10), at(1, 17), at(1, 31)],
        [(1.0, 0.0), (0.0, 50.0), (0.0, 100.0), (0.0, 0.0)].map(|(x, y)| Point::new(x, y))
    );
    assert!([2, 3].iter().all(|&node| at(node, 0).distance(Point::new(55.0, 55.0)) < 7.1));
}
