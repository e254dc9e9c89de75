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

#[test]
fn gauss_markov_has_its_mean_deviation_and_memory_from_time_zero() {
    let world = world(
        "nodes = 20000\narea = [1e8, 1e8]\nmobility = {model = 'gauss-markov', speed = 10, \
         alpha = 0.8, speed_deviation = 2, direction_deviation = 30}",
        21,
    );
    for secs in [0, 17] {
        let offset = |node, later: u64| speed(&world, node, secs + later) - 10.0;
        assert!(mean(&world, |node| offset(node, 0)).abs() < 0.05);
        for lag in [0, 1, 3] {
            let memory = 0.8_f64.powi(lag as i32);
            let covariance = mean(&world, |node| offset(node, 0) * offset(node, lag));
            assert!((covariance - 4.0 * memory).abs() < 0.12, "{covariance} over {lag} steps");
            // The cosine of a normal angle with variance v has the mean exp(−v / 2).
            let cosine = mean(&world, |node| {
                let [a, b] =
                    [secs, secs + lag].map(|at| world.leg(node, Time::from_secs(at)).0.velocity);
                (a.x * b.x + a.y * b.y) / (a.length() * b.length())
            });
            assert!((cosine - (-30_f64.to_radians().powi(2) * (1.0 - memory)).exp()).abs() < 0.005);
        }
    }
}

#[test]
fn gauss_markov_keeps_nodes_uniform_within_the_area() {
    let world = world(
        "nodes = 8000\narea = [400, 100]\nmobility = {model = 'gauss-markov', speed = 10}",
        100,
    );
    let in_middle_quarter = mean(&world, |node| {
        assert!(world.path(node).iter().all(|point| world.area().contains(point.at)));
        let at = world.position(node, Time::from_secs(100));
        f64::from((at.x - 200.0).abs() < 100.0 && (at.y - 50.0).abs() < 25.0)
    });
    assert!((in_middle_quarter - 0.25).abs() < 0.015, "{in_middle_quarter}");
}

#[test]
fn manhattan_keeps_to_the_streets_and_turns_a_quarter_of_the_time_each_way() {
    let keys = "nodes = 300\narea = [1000, 400]\nmobility = {model = 'manhattan', blocks = [10, 8], speed = 10}";
    let world = world(keys, 1000);
    let is_on = |at: f64, block: f64| (at / block - (at / block).round()).abs() < 1e-9;
    let mut ways = [0.0; 3];
    for node in world.nodes() {
        for secs in 0..1000 {
            let at = world.position(node, Time::from_secs(secs));
            assert!(is_on(at.x, 100.0) || is_on(at.y, 50.0), "{at:?}");
            assert!((speed(&world, node, secs) - 10.0).abs() < 1e-4);
        }
        for legs in world.path(node).windows(3) {
            let (at, a, b) = (legs[1].at, legs[1].at - legs[0].at, legs[2].at - legs[1].at);
            assert!(a.x * b.x + a.y * b.y > -1e-6, "a node turned back at {at:?}");
            if (1.0..999.0).contains(&at.x) && (1.0..399.0).contains(&at.y) {
                let side = a.x * b.y - a.y * b.x;
                ways[usize::from(side > 1e-6) + 2 * usize::from(side < -1e-6)] += 1.0;
            }
        }
    }
    for (count, share) in ways.into_iter().zip([0.5, 0.25, 0.25]) {
        assert!((count / ways.iter().sum::<f64>() - share).abs() < 0.01, "{ways:?}");
    }
}

#[test]
fn members_of_a_reference_point_group_stay_together_and_groups_do_not() {
    let squads =
        "mobility = {model = 'reference-point-group', size = 2, radius = 50, speed = [5, 10]}";
    let keys = format!("nodes = 4000\narea = [1e5, 1e5]\n{squads}\n[[group]]\nnodes = 2\n{squads}");
    let world = world(&keys, 300);
    let gap = |a, b, secs| {
        let [a, b] = [a, b].map(|node| world.position(NodeId(node), Time::from_secs(secs)));
        a.distance(b)
    };
    for secs in [0, 7, 100, 299] {
        assert!(world.nodes().all(|node| gap(node.0, node.0 ^ 1, secs) <= 100.000_001));
        assert!(world.nodes().all(|node| speed(&world, node, secs) <= 10.0 + 100.0 / 30.0));
        assert!(gap(0, 2, secs).min(gap(0, 4000, secs)) > 1000.0);
    }
    // Two random points of a disk are 128 / 45π of its radius apart on average.
    let apart = mean(&world, |node| gap(node.0, node.0 ^ 1, 270));
    assert!((apart - 50.0 * 128.0 / 45.0 / std::f64::consts::PI).abs() < 1.5, "{apart}");
    let pace = mean(&world, |node| {
        let path = world.path(node);
        path[0].at.distance(world.position(node, Time::from_secs(300))) / 300.0
    });
    assert!((pace - 7.5).abs() < 0.15, "{pace}");
}

#[test]
fn models_refuse_what_would_never_end_or_has_no_room() {
    let faults = [
        ("area = [9, 9]", "'gauss-markov', speed = 1, alpha = 1.5"),
        ("area = [9, 9]", "'gauss-markov', speed = 1, interval = '1ns'"),
        ("radius = 9", "'gauss-markov', speed = 1"),
        ("area = [9, 9]", "'manhattan', speed = 1, blocks = [0, 2]"),
        ("area = [9, 9]", "'manhattan', speed = 1, blocks = [2, 2], turn = 2"),
        ("area = [9, 9]", "'reference-point-group', speed = 1, size = 0, radius = 1"),
        ("area = [9, 9]", "'reference-point-group', speed = 1, size = 2, radius = 1, interval = 0"),
    ];
    for (area, model) in faults {
        let keys = format!("nodes = 2\n{area}\nmobility = {{model = {model}}}");
        let section = toml::Value::Table(keys.parse().unwrap());
        let read = WorldSpec::read(&section, 250.0, Time::from_secs(9), &mut Files::default());
        assert!(read.is_err(), "{model}");
    }
}
