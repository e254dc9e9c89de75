//! Placements against their geometry.

use std::sync::Arc;

use hopsim_base::{NodeId, Point, Time};
use hopsim_world::trace::Files;
use hopsim_world::{IdMap, World, WorldSpec, build_graph};

fn spec(keys: &str) -> Option<WorldSpec> {
    WorldSpec::read(
        &toml::Value::Table(keys.parse().unwrap()),
        250.0,
        Time::from_secs(100),
        &mut Files::default(),
    )
    .ok()
}

fn world(keys: &str) -> Arc<World> {
    spec(keys).unwrap().world(1)
}

fn points(world: &World) -> Vec<Point> {
    world.nodes().map(|node| world.position(node, Time::ZERO)).collect()
}

#[test]
fn inner_nodes_of_a_grid_have_its_degree() {
    for degree in [3, 4, 6] {
        let world = world(&format!("grid = [10, 12]\nspacing = 250\ndegree = {degree}"));
        let graph = build_graph(&world, 250.0).unwrap();
        for node in
            (0..120).filter(|node| (1..9).contains(&(node / 12)) && (1..11).contains(&(node % 12)))
        {
            assert_eq!(graph.around(graph.vertices[node]).len(), degree);
        }
    }
}

#[test]
fn a_graph_has_the_links_that_distances_give() {
    for keys in ["grid = [20, 20]\nspacing = 170", "nodes = 300\narea = [3000, 1000]"] {
        let world = world(keys);
        let (graph, points) = (build_graph(&world, 250.0).unwrap(), points(&world));
        assert_eq!(graph.lattice.is_some(), keys.starts_with("grid"));
        for node in world.nodes() {
            let near = |other: &NodeId| {
                *other != node && points[other.index()].distance(points[node.index()]) <= 250.0
            };
            let linked = graph
                .around(graph.vertices[node.index()])
                .iter()
                .map(|&vertex| graph.nodes[vertex as usize]);
            assert_eq!(Vec::from_iter(linked), Vec::from_iter(world.nodes().filter(near)));
        }
    }
}

#[test]
fn a_jittered_grid_has_one_node_in_each_cell() {
    for keys in ["nodes = 24", "spacing = 100"] {
        let points =
            points(&world(&format!("placement = 'jittered-grid'\narea = [600, 400]\n{keys}")));
        let cells = points.iter().map(|at| (at.y / 100.0) as u32 * 6 + (at.x / 100.0) as u32);
        assert_eq!(Vec::from_iter(cells), Vec::from_iter(0..24));
    }
}

#[test]
fn a_honeycomb_has_rings_of_corners_round_its_first_node() {
    let points = points(&world("placement = 'honeycomb'\nradius = 750"));
    let mut squares = Vec::from_iter(
        points.iter().map(|at| (at.distance_squared(points[0]) / 62_500.0).round() as u32),
    );
    squares.sort_unstable();
    assert_eq!(squares, [&[0][..], &[1; 6], &[4; 6], &[7; 12]].concat());
}

#[test]
fn every_placement_gives_the_nodes_asked_for_and_keeps_them_out_of_voids() {
    let voids = "voids = [{ centre = [300, 500], radius = 150 }, { centre = [700, 500], size = [100, 600] }]";
    for placement in ["uniform", "jittered-grid", "honeycomb"] {
        for (region, nodes) in [
            ("radius = 500", 1),
            ("radius = 500", 333),
            ("area = [1000, 1000]", 50),
            ("area = [1000, 0.01]", 77),
        ] {
            let points = points(&world(&format!(
                "placement = '{placement}'\nnodes = {nodes}\n{region}\n{voids}"
            )));
            assert_eq!(points.len(), nodes);
            for at in points {
                assert!(
                    at.distance(Point::new(300.0, 500.0)) > 150.0
                        && ((at.x - 700.0).abs() > 50.0 || (at.y - 500.0).abs() > 300.0)
                );
                assert!(
                    !region.starts_with("radius")
                        || at.distance(Point::new(500.0, 500.0)) <= 500.001
                );
            }
        }
    }
}

#[test]
fn a_disk_is_filled_evenly() {
    let inner = points(&world("nodes = 20000\nradius = 100"))
        .into_iter()
        .filter(|at| at.distance(Point::new(100.0, 100.0)) < 50.0);
    assert!(inner.count().abs_diff(5000) < 200);
}

#[test]
fn a_void_leaves_a_gap_in_a_grids_ids() {
    let spec = spec("grid = [3, 3]\nspacing = 100\nvoids = [{ centre = [100, 100], radius = 10 }]")
        .unwrap();
    assert_eq!(spec.names(), &IdMap::Listed(vec![0, 1, 2, 3, 5, 6, 7, 8]));
}

#[test]
fn what_cannot_be_laid_out_is_refused() {
    for keys in [
        "nodes = 5\nradius = 10\nvoids = [{ centre = [10, 10], radius = 99 }]",
        "nodes = 5\nradius = 10\nvoids = [{ centre = [10, 10] }]",
        "nodes = 5\nradius = 10\narea = [9, 9]",
        "nodes = 5\nradius = 10\nmobility = { model = 'random-direction', speed = 1 }",
        "grid = [3, 3]\nspacing = 9\ndegree = 5",
        "placement = 'honeycomb'\nradius = 1e6\nspacing = 1",
    ] {
        assert!(spec(keys).is_none(), "{keys}");
    }
}
