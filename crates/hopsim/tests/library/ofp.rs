use hopsim::Results;

use crate::common::{mean, run};

fn ofp(world: &str, start: u32, keys: &str) -> Results {
    run(&format!(
        "duration = 20\nruns = 10\nworld = {{ {world} }}\nlink = {{ model = 'ideal', range = 300 }}\n\
         traffic = [{{ kind = 'broadcast', source = 'centre', start = {start} }}]\nprotocol = [{{ name = 'ofp', {keys} }}]"
    ))
}

const DENSE: &str = "placement = 'jittered-grid', nodes = 900, area = [1800, 1800]";

#[test]
fn on_a_honeycomb_every_corner_sends_once_as_in_the_papers_table() {
    for keys in ["mode = 'hello'", "mode = 'timer'", "state = 'measured'"] {
        for (radius, relays) in [(600, 12.0), (900, 24.0), (1500, 60.0)] {
            let results = ofp(&format!("placement = 'honeycomb', radius = {radius}"), 5, keys);
            assert_eq!(
                [mean(&results, 0, "reach"), mean(&results, 0, "tx_per_broadcast") - 1.0],
                [1.0, relays],
                "{keys}"
            );
        }
    }
}

#[test]
fn beacons_teach_what_the_oracle_tells_and_timers_stand_in_until_then() {
    let sends = |start, keys| mean(&ofp(DENSE, start, keys), 0, "tx_per_broadcast");
    assert_eq!(sends(5, "position_error = 9, state = 'measured'"), sends(5, "position_error = 9"));
    assert!(mean(&ofp(DENSE, 0, "state = 'measured'"), 0, "reach") > 0.99);
}

#[test]
fn without_the_quiet_radius_the_relays_multiply() {
    let sends = |keys| mean(&ofp(DENSE, 0, keys), 0, "tx_per_broadcast");
    assert!(sends("repair = false") < 40.0 && sends("repair = false, quiet_radius = 0") > 200.0);
}

#[test]
fn wrong_positions_cost_transmissions() {
    let sends =
        |error| mean(&ofp(DENSE, 0, &format!("position_error = {error}")), 0, "tx_per_broadcast");
    assert!(sends(80) > sends(0) * 1.1);
}

#[test]
fn a_broadcast_finds_its_way_round_a_void() {
    let world = format!("{DENSE}, voids = [{{ centre = [1300, 900], size = [450, 600] }}]");
    assert!(mean(&ofp(&world, 0, ""), 0, "reach") > 0.98);
}

#[test]
fn repairs_carry_a_broadcast_along_lines_and_strips() {
    let worlds = [
        "grid = [1, 21], spacing = 100",
        "nodes = 50, area = [1500, 300]",
        "nodes = 60, area = [2000, 100]",
        "nodes = 200, area = [1500, 1500], voids = [{ centre = [600, 750], size = [1200, 1100] }]",
    ];
    for world in worlds {
        let results = run(&format!(
            "duration = 20\nruns = 20\nworld = {{ {world} }}\nlink.model = 'ideal'\n\
             traffic = [{{ kind = 'broadcast', source = 0 }}]\nprotocol = [{{ name = 'flood' }}, \
             {{ name = 'ofp' }}, {{ name = 'ofp', label = 'timer', mode = 'timer' }}]"
        ));
        for mode in [1, 2] {
            let share = |metric| mean(&results, mode, metric) / mean(&results, 0, metric);
            assert!(share("reach") > 0.9 && share("tx_per_broadcast") < 0.8, "{world}, {mode}");
        }
    }
}
