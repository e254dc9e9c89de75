//! Generated worlds against what theory says of them.

use std::sync::Arc;

use hopsim_base::{NodeId, Point, Time};
use hopsim_world::trace::Files;
use hopsim_world::{World, WorldSpec};

fn world(keys: &str, secs: u64) -> Arc<World> {
    let section = toml::Value::Table(keys.parse().unwrap());
    WorldSpec::read(&section, 250.0, Time::from_secs(secs), &mut Files::default()).unwrap().world(1)
}

fn mean(world: &World, of: impl Fn(NodeId) -> f64) -> f64 {
    world.nodes().map(of).sum::<f64>() / world.count() as f64
}

fn speed(world: &World, node: NodeId, secs: u64) -> f64 {
    world.leg(node, Time::from_secs(secs)).0.velocity.length()
}

#[test]
fn a_grid_is_numbered_row_by_row() {
    let world = world("grid = [2, 3]\nspacing = 200", 1);
    assert_eq!(world.position(NodeId(2), Time::ZERO), Point::new(400.0, 0.0));
    assert_eq!(world.position(NodeId(3), Time::ZERO), Point::new(0.0, 200.0));
}

#[test]
fn plain_random_waypoint_slows_to_the_harmonic_mean_speed() {
    let keys =
        "nodes = 8000\narea = [500, 500]\nmobility = {model = 'random-waypoint', speed = [1, 20]}";
    let world = world(keys, 2000);
    assert!((mean(&world, |node| speed(&world, node, 0)) - 10.5).abs() < 0.2);
    assert!((mean(&world, |node| speed(&world, node, 2000)) - 19.0 / 20_f64.ln()).abs() < 0.2);
}

#[test]
fn a_steady_state_start_has_the_long_run_share_of_pauses_and_speed_from_time_zero() {
    let world = world(
        "nodes = 20000\narea = [500, 500]\n\
         mobility = {model = 'random-waypoint', speed = [1, 20], pause = [0, 40], steady_state = true}",
        1000,
    );
    // Two random points of a unit square are 0.5214 apart on average.
    let slowness = 20_f64.ln() / 19.0;
    let moving = 260.7 * slowness / (260.7 * slowness + 20.0);
    let off_centre = |secs| {
        mean(&world, |node| {
            world.position(node, Time::from_secs(secs)).distance(Point::new(250.0, 250.0))
        })
    };
    for secs in [0, 5, 30, 1000] {
        let share = mean(&world, |node| f64::from(speed(&world, node, secs) > 0.0));
        assert!((share - moving).abs() < 0.012, "{share} moving at {secs} s");
        assert!((mean(&world, |node| speed(&world, node, secs)) - moving / slowness).abs() < 0.13);
        assert!((off_centre(secs) - off_centre(1000)).abs() < 2.5);
    }
}

#[test]
fn random_direction_with_bounces_keeps_nodes_uniform() {
    let keys = "nodes = 10000\narea = [400, 100]\n\
                mobility = {model = 'random-direction', speed = [5, 20], travel = [1, 30]}";
    let world = world(keys, 200);
    let in_middle_quarter = mean(&world, |node| {
        let at = world.position(node, Time::from_secs(200));
        assert!(world.area().contains(at));
        f64::from((at.x - 200.0).abs() < 100.0 && (at.y - 50.0).abs() < 25.0)
    });
    assert!((in_middle_quarter - 0.25).abs() < 0.015, "{in_middle_quarter}");
}

#[test]
fn random_direction_without_a_travel_time_turns_only_at_the_edge() {
    let keys = "nodes = 50\narea = [400, 100]\nmobility = {model = 'random-direction', speed = 10, pause = 2}";
    let world = world(keys, 500);
    for node in world.nodes() {
        assert!(world.path(node).last().unwrap().time >= Time::from_secs(500));
        for Point { x, y } in world.path(node)[1..].iter().map(|point| point.at) {
            assert!(x.min(400.0 - x).min(y).min(100.0 - y).abs() < 1e-6, "{x}, {y}");
        }
    }
}
