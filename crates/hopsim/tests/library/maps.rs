//! Movement on maps, through the scenario's keys.

use std::path::Path;

use hopsim::{InputError, Loader, Scenario};

use crate::common::{assert_near, mean};

/// A square of 100 m, and a diagonal path with a vertex in its middle.
const FILES: [(&str, &str); 4] = [
    (
        "roads.wkt",
        "LINESTRING (500 700, 600 700, 600 800)\nMULTILINESTRING Z ((600 800 1, 500 800 1),\n (500 800 1, 500 700 1))\nPOLYGON ((0 0, 1 1, 0 0))",
    ),
    ("path.wkt", "WKT,name\n\"LINESTRING(500 700,550 750,600 800)\",Short Cut"),
    ("line.wkt", "LINESTRING (500 700, 600 800)"),
    ("corner.wkt", "POINT (600 800)"),
];

fn load(folder: &Path, mobility: &str, more: &str) -> Result<Scenario, InputError> {
    for (name, text) in FILES.into_iter().filter(|(name, _)| !folder.join(name).exists()) {
        std::fs::write(folder.join(name), text).unwrap();
    }
    // Node 0 has a message for node 1, which stands at the far corner.
    let scenario = format!(
        "duration = 1000\nworld.nodes = 2\nworld.map = ['roads.wkt', 'path.wkt']\nlink = {{ model = 'contact', range = 0.001, rate = 1e12 }}
        traffic = [{{ kind = 'cbr', flows = [[0, 1]], count = 1, interval = 1, start = 0 }}]\nprotocol = [{{ name = 'direct' }}]\n{more}
        [[group]]\nname = 'post'\nnodes = [1]\nwithin = [[100, 100], [100, 100]]\nmobility = 'static'
        [[group]]\nname = 'mover'\nnodes = [0]\n{mobility}"
    );
    std::fs::write(folder.join("s.toml"), scenario).unwrap();
    Loader::default().load(folder.join("s.toml"))
}

fn arrival(mobility: &str, more: &str) -> f64 {
    let scenario = load(tempfile::tempdir().unwrap().path(), mobility, more)
        .unwrap_or_else(|error| panic!("{error}"));
    mean(&scenario.run(), 0, "delay_mean_s")
}

#[test]
fn a_route_waits_and_then_takes_the_shortest_way_on_its_layers() {
    let route = |keys: &str| {
        format!(
            "mobility = {{ model = 'map-route', file = 'line.wkt', speed = 2, pause = 5{keys} }}"
        )
    };
    let diagonal = 5.0 + 100.0 * 2_f64.sqrt() / 2.0;
    assert_near(arrival(&route(""), ""), diagonal, 0.001);
    assert_near(arrival(&route(", layers = [1]"), ""), 105.0, 0.001);
    assert_near(arrival(&route(""), "world.warmup = 30"), diagonal - 30.0, 0.001);
    assert_near(
        arrival(&(route("") + "\nmoves = [[10, 40], [100, 900]]"), ""),
        diagonal + 70.0,
        0.001,
    );
    // After the far stop it goes on round, or waits there a second time.
    assert_near(arrival(&route(""), "world.warmup = 83"), 3.0 * diagonal - 83.0, 0.001);
    assert_near(arrival(&route(", back_and_forth = true"), "world.warmup = 83"), 0.0, 0.001);
}

#[test]
fn trips_go_to_points_of_interest_and_a_walk_never_turns_back_on_a_ring() {
    let to_corner = "mobility = { model = 'map-shortest-path', speed = 1, layers = [2], points_of_interest = [{ file = 'corner.wkt', p = 1 }] }";
    let walk = "mobility = { model = 'map-walk', speed = 1, layers = [1] }";
    for seed in 0..20 {
        // It starts up to an edge from its first vertex.
        assert!(arrival(to_corner, &format!("seed = {seed}")) <= 241.5);
        assert!(arrival(walk, &format!("seed = {seed}")) <= 400.0);
    }
}

#[test]
fn geojson_lines_are_in_degrees() {
    let folder = tempfile::tempdir().unwrap();
    let line = |points: &str| {
        format!(
            r#"{{"type": "FeatureCollection", "features": [{{"type": "Feature", "geometry": {{"type": "LineString", "coordinates": {points}}}}}]}}"#
        )
    };
    let east = 100.0 / 111_319.5;
    let north = 100.0 / 110_574.3;
    let files = [
        ("roads.wkt", format!("[[0, 0], [{east}, 0]]")),
        ("path.wkt", format!("[[{east}, 0], [{east}, {north}]]")),
        ("line.wkt", format!("[[0, 0], [{east}, {north}]]")),
    ];
    files
        .iter()
        .for_each(|(name, points)| std::fs::write(folder.path().join(name), line(points)).unwrap());
    let scenario =
        load(folder.path(), "mobility = { model = 'map-route', file = 'line.wkt', speed = 1 }", "")
            .unwrap();
    assert_near(mean(&scenario.run(), 0, "delay_mean_s"), 200.0, 0.01);
}

#[test]
fn a_bad_map_or_stop_is_refused_at_its_line() {
    let cases = [
        (
            "path.wkt",
            "LINESTRING (500 700, 550 750)\n\nLINESTRING (9 9, 8 8)",
            ["path.wkt:3", "in 2 pieces"],
        ),
        ("path.wkt", "LINESTRING (500 700, 550\n", ["path.wkt:1", "do not close"]),
        ("path.wkt", "\nLINESTRING (500 700, 550,5 750)", ["path.wkt:2", "not a position"]),
        ("path.wkt", "POINT (1 1)", ["path.wkt", "no lines"]),
        (
            "line.wkt",
            "LINESTRING (500 700,\n603 804)",
            ["line.wkt:2", "5.00 m from the nearest vertex"],
        ),
        ("line.wkt", "LINESTRING (500 700, 550 750)", ["line.wkt:1", "none of the layers"]),
        ("line.wkt", "LINESTRING (500 700, 500 700)", ["line.wkt:1", "only one stop"]),
    ];
    for (name, text, words) in cases {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(name), text).unwrap();
        let error = load(
            folder.path(),
            "mobility = { model = 'map-route', file = 'line.wkt', speed = 1, layers = [1] }",
            "",
        )
        .unwrap_err()
        .to_string();
        assert!(words.iter().all(|word| error.contains(word)), "{error}");
    }
}
