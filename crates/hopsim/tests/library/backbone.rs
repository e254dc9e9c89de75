use hopsim::Loader;

use crate::common::{assert_near, mean, run};

const FIELD: &str = "duration = 60\nruns = 3\nworld = { nodes = 40, area = [1000, 300] }\n";

#[test]
fn each_aid_saves_unicasts_and_everyone_still_gets_the_broadcast() {
    let results = run(&format!(
        "{FIELD}traffic = [{{ kind = 'broadcast', start = 15, count = 40 }}]\nprotocol = [\n\
         {{ name = 'core', overhearing = false }}, {{ name = 'core', label = 'a', mac_support = false }},\n\
         {{ name = 'core', label = 'b', handshake = true }}, {{ name = 'core', label = 'c' }}]"
    ));
    let sends = [0, 1, 2, 3].map(|protocol| mean(&results, protocol, "tx_per_broadcast"));
    assert!(sends.is_sorted_by(|a, b| a > b), "{sends:?}");
    for protocol in 0..4 {
        assert!(mean(&results, protocol, "reach") > 0.97);
        assert_eq!(mean(&results, protocol, "mac_declined") > 0.0, protocol == 3);
    }
}

#[test]
fn a_beacon_rides_on_data_in_place_of_its_own_frame() {
    let results = run("duration = 100\nworld = { grid = [1, 3], spacing = 200 }\n\
         traffic = [{ kind = 'cbr', flows = [[0, 2]], interval = '100ms' }]\n\
         protocol = [{ name = 'dsr', discovery = 'core' }]");
    assert_near(mean(&results, 0, "beacons_piggybacked"), 200.0, 5.0);
    assert_near(mean(&results, 0, "beacon_tx"), 100.0, 5.0);
    assert_eq!(mean(&results, 0, "core_size"), 1.0);
}

#[test]
fn energy_is_airtime_times_power() {
    let results = run(
        "duration = 10\nworld = { grid = [1, 2], spacing = 1 }\nenergy = { transmit = 2, receive = 1, idle = 0.5 }\n\
         traffic = [{ kind = 'broadcast', source = 0, size = 38 }]\nprotocol = [{ name = 'flood', hop_limit = 1 }]",
    );
    // 100 bytes with all headers at 1 Mb/s, behind the preamble.
    let airtime = 800e-6 + 192e-6;
    assert_near(mean(&results, 0, "energy_max_j"), 5.0 + 1.5 * airtime, 1e-9);
    assert_near(mean(&results, 0, "energy_mean_j"), 5.0 + airtime, 1e-9);
}

#[test]
fn an_election_by_battery_spares_the_busiest_node() {
    let results = run(
        "duration = 300\nruns = 3\nworld = { nodes = 12, area = [100, 100] }\nlink.model = 'ideal'\n\
         energy = { battery = 4, receive = 0 }\ntraffic = [{ kind = 'broadcast', count = 3000, interval = 0.1, size = 500 }]\n\
         protocol = [{ name = 'core' }, { name = 'core', label = 'fair', battery = true }]",
    );
    assert!(mean(&results, 1, "energy_max_j") < 0.5 * mean(&results, 0, "energy_max_j"));
}

#[test]
fn what_the_link_or_the_scenario_cannot_give_the_core_is_refused() {
    for (link, keys, cause) in [
        ("model = 'ideal'", "mac_support = true", "802.11"),
        ("rts_threshold = 3000", "mac_support = true", "rts_threshold"),
        ("", "battery = true", "[energy]"),
    ] {
        let scenario =
            format!("{FIELD}link = {{ {link} }}\nprotocol = [{{ name = 'core', {keys} }}]");
        assert!(Loader::default().parse(&scenario).unwrap_err().to_string().contains(cause));
    }
}

const LARGE: &str = "duration = 40\nruns = 2\nworld = { nodes = 100, area = [2200, 600] }\n\
    link.arp = false\ntraffic = [{ kind = 'broadcast', start = 15, count = 20, size = 24 }]\n";

#[test]
fn a_core_broadcast_takes_less_airtime_than_a_flood_and_a_lightweight_one_needs_no_mac_support() {
    let results = run(&format!(
        "{LARGE}protocol = [{{ name = 'flood' }}, {{ name = 'core', last_hop = false }}, \
         {{ name = 'core', label = 'light', last_hop = false, lightweight = true }}, \
         {{ name = 'core', label = 'no-mac', last_hop = false, mac_support = false }}]"
    ));
    let [flood, core, light, no_mac] =
        [0, 1, 2, 3].map(|protocol| mean(&results, protocol, "data_airtime_s"));
    assert!(core < 0.6 * flood && light < 0.5 * no_mac, "{flood} {core} {light} {no_mac}");
}

#[test]
fn beacons_get_past_a_full_queue() {
    let results = run("duration = 40\nworld = { grid = [1, 3], spacing = 200 }\n\
         traffic = [{ kind = 'cbr', flows = [[1, 2]], interval = '2ms', start = 15 }]\n\
         protocol = [{ name = 'aodv', discovery = 'core' }]");
    assert!(mean(&results, 0, "core_size") < 1.1);
}

#[test]
fn taking_turns_spares_the_busiest_node() {
    let results = run(
        "duration = 300\nruns = 3\nworld = { nodes = 12, area = [100, 100] }\nlink.model = 'ideal'\n\
         energy = { receive = 0 }\ntraffic = [{ kind = 'broadcast', count = 3000, interval = 0.1, size = 500 }]\n\
         protocol = [{ name = 'core' }, { name = 'core', label = 'fair', load_balancing = 20 }]",
    );
    assert!(mean(&results, 1, "energy_max_j") < 0.5 * mean(&results, 0, "energy_max_j"));
    assert!(mean(&results, 1, "reach") > 0.99);
}

#[test]
fn only_a_request_to_the_whole_network_counts_as_wide() {
    let results =
        run("duration = 5\nworld = { grid = [1, 4], spacing = 200 }\nlink.model = 'ideal'\n\
         traffic = [{ kind = 'cbr', flows = [[0, 3]], interval = 1, count = 1 }]\n\
         protocol = [{ name = 'dsr' }, { name = 'aodv', ttl_start = 1, ttl_threshold = 1 }]");
    for router in [0, 1] {
        let figures = ["requests", "wide_requests", "tx_per_wide_request"];
        assert_eq!(figures.map(|metric| mean(&results, router, metric)), [2.0, 1.0, 4.0]);
    }
}
