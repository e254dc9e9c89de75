//! What the tests of whole runs share.

use hopsim::{Loader, Loss, Results};

pub(crate) fn run(scenario: &str) -> Results {
    Loader::default().parse(scenario).unwrap_or_else(|error| panic!("{error}")).run()
}

/// The mean of a metric for the protocol at `index`.
pub(crate) fn mean(results: &Results, index: usize, metric: &str) -> f64 {
    results.summaries()[index]
        .metric(metric)
        .mean
        .unwrap_or_else(|| panic!("{metric} is undefined"))
}

#[track_caller]
pub(crate) fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}

/// Runs `scenario` in a folder where `world.txt` holds `world`.
pub(crate) fn run_in(world: &str, scenario: &str) -> Results {
    load_with(&[("world.txt", world)], &format!("world.file = 'world.txt'\n{scenario}")).run()
}

/// Loads `scenario` in a folder that has these `files`.
pub(crate) fn load_with(files: &[(&str, &str)], scenario: &str) -> hopsim::Scenario {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files.iter().chain(&[("s.toml", scenario)]) {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    Loader::default().load(folder.path().join("s.toml")).unwrap_or_else(|error| panic!("{error}"))
}

/// Runs `scenario` on nodes that stand at these `places`, with ids from 0.
pub(crate) fn run_at(places: &[[f64; 2]], scenario: &str) -> Results {
    let node = |(id, [x, y]): (usize, &[f64; 2])| {
        format!("$node_({id}) set X_ {x}\n$node_({id}) set Y_ {y}\n")
    };
    run_in(&String::from_iter(places.iter().enumerate().map(node)), scenario)
}

/// The messages that the first protocol lost for this reason, as the mean of its runs.
pub(crate) fn lost(results: &Results, why: Loss) -> f64 {
    results.summaries()[0].lost(why).mean.unwrap()
}

/// The error that loading `scenario` gives.
#[track_caller]
pub(crate) fn refusal(scenario: &str) -> String {
    match Loader::default().parse(scenario) {
        Ok(_) => panic!("this loads: {scenario}"),
        Err(error) => error.to_string(),
    }
}
