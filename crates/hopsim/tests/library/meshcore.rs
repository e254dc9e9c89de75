//! `meshcore` against what its firmware does. The command's tests have a whole timeline.

use hopsim::{Loss, Results};

use crate::common::{assert_near, lost, mean, run, run_in};

fn line(nodes: u32, keys: &str, traffic: &str, duration: &str) -> Results {
    run(&format!(
        "duration = '{duration}'\nworld = {{ grid = [1, {nodes}], spacing = 1500 }}\nlink.model = 'lora'
        traffic = [{{ {traffic} }}]\nprotocol = [{{ name = 'meshcore', {keys} }}]"
    ))
}

const SHOUT: &str = "kind = 'broadcast', source = 0, size = 40";

#[test]
fn a_path_holds_64_bytes_and_a_repeater_has_its_own_limit() {
    let reached = |keys| 39.0 * mean(&line(40, keys, SHOUT, "10min"), 0, "reach");
    assert_eq!(
        [reached(""), reached("flood_max = 3"), reached("hash_size = 3")].map(f64::round),
        [39.0, 4.0, 22.0]
    );
}

#[test]
fn a_repeater_waits_up_to_two_and_a_half_airtimes() {
    let results = line(3, "", &format!("{SHOUT}, count = 2000, interval = 20"), "12h");
    // Frames of 53 and 54 bytes both take 641.024 ms.
    assert_near(mean(&results, 0, "broadcast_delay_last_s"), 0.641024 * (2.0 + 1.25), 0.04);
}

#[test]
fn only_a_lists_repeaters_relay_and_none_ever_cancels() {
    let sends = |roles: [&str; 3]| {
        let nodes = String::from_iter(
            roles.iter().zip(1..).map(|(role, id)| format!("{id},{id},0,{role}\n")),
        );
        let scenario = format!(
            "duration = 60\nlink.model = 'lora'\ntraffic = [{{ {SHOUT} }}]\nprotocol = [{{ name = 'meshcore' }}]"
        );
        mean(&run_in(&format!("id,x,y,role\n0,0,0,\n{nodes}"), &scenario), 0, "data_tx")
    };
    assert_eq!([sends(["ROUTER", "REPEATER", ""]), sends(["", "", "CLIENT_MUTE"])], [3.0, 3.0]);
}

#[test]
fn the_budget_starts_full_and_then_allows_its_share() {
    let results = line(
        2,
        "airtime_factor = 9, flood_max = 0",
        &format!("{SHOUT}, count = 99999, interval = 1, start = 0"),
        "3h",
    );
    // An hour's 360 s at the start, and a tenth of the three hours.
    assert_near(mean(&results, 0, "airtime_s"), 360.0 + 1080.0, 2.0);
}

#[test]
fn with_a_receive_delay_the_strong_copy_is_taken_first() {
    // Node 2 hears node 0 at the floor, and would hold that for 10^0.85 - 1 airtimes.
    let hops = |keys: &str| {
        let scenario = format!(
            "duration = 60\ntraffic = [{{ kind = 'cbr', flows = [[0, 2]], count = 1, interval = 1, size = 40 }}]\nprotocol = [{{ name = 'meshcore', {keys} }}]"
        );
        mean(&run_in("from,to,snr\n0,1,10\n1,2,10\n0,2,-17.5\n", &scenario), 0, "hops_mean")
    };
    assert_eq!([hops(""), hops("rx_delay = 10")], [1.0, 2.0]);
}

#[test]
fn adverts_are_flooded_eight_hops_or_kept_to_the_neighbours() {
    let sends = |keys| mean(&line(2, keys, SHOUT, "470h"), 0, "beacon_tx");
    assert_eq!(
        [sends("flood_adverts = '47h'"), sends("local_adverts = '47h'"), sends("")],
        [40.0, 20.0, 0.0]
    );
    // Each of 30 goes 8 hops each way, or to the line's end.
    let relays: u32 = (0..30_u32).map(|node| node.min(8) + (29 - node).min(8)).sum();
    assert_near(
        mean(&line(30, "flood_adverts = '47h'", SHOUT, "47h"), 0, "beacon_tx"),
        f64::from(30 + relays),
        10.0,
    );
}

#[test]
fn a_long_text_does_not_fit_and_a_fast_preset_has_a_long_preamble() {
    let results =
        line(2, "", "kind = 'cbr', flows = [[0, 1]], count = 1, interval = 1, size = 161", "1min");
    assert_eq!(lost(&results, Loss::TooLarge), 1.0);
    let results = run(&format!(
        "duration = 9\nworld = {{ grid = [1, 2], spacing = 9 }}\nlink = {{ model = 'lora', preset = 'MESHCORE_US' }}
        traffic = [{{ {SHOUT} }}]\nprotocol = [{{ name = 'meshcore', flood_max = 0 }}]"
    ));
    // 53 bytes at SF7 are 16 blocks, and a symbol is 2.048 ms.
    assert_near(mean(&results, 0, "airtime_s"), (32.0 + 4.25 + 8.0 + 80.0) * 0.002048, 1e-9);
}
