//! The radio that 802.11 and LoRa share, against closed forms.

use crate::common::{assert_near, mean, refusal, run, run_at};

const LINKS: [&str; 2] = ["model = '802.11'", "model = 'lora', preset = 'SHORT_TURBO'"];

/// The share of 30,000 lone frames that are heard at this multiple of the range.
fn reception(link: &str, fading: &str, ranges: f64) -> f64 {
    let results = run(&format!(
        "duration = 6000\nworld = {{ grid = [1, 2], spacing = {} }}\n\
         link = {{ {link}, radio = {{ path_loss = 'log-distance', exponent = 2.5, range = 200, fading = {fading} }} }}\n\
         traffic = [{{ kind = 'broadcast', source = 0, interval = 0.2, count = 30000, size = 10 }}]\n\
         protocol = [{{ name = 'flood', hop_limit = 1 }}]",
        200.0 * ranges,
    ));
    mean(&results, 0, "reach")
}

#[test]
fn reception_under_log_normal_fading_is_the_normal_distribution_of_the_margin() {
    // Margins of so many standard deviations, and the normal distribution there.
    let table = [(2.0, 0.9772), (1.0, 0.8413), (0.0, 0.5), (-0.5, 0.3085), (-1.5, 0.0668)];
    for (link, (deviations, expected)) in LINKS.iter().flat_map(|link| table.map(|row| (link, row)))
    {
        let ranges = 10f64.powf(-deviations * 6.0 / 25.0);
        assert_near(reception(link, "{ model = 'log-normal', db = 6 }", ranges), expected, 0.01);
    }
}

#[test]
fn reception_under_nakagami_fading_is_the_tail_of_the_gamma_distribution() {
    for (link, m) in [(LINKS[0], 1), (LINKS[0], 3), (LINKS[1], 2)] {
        for ranges in [0.3f64, 0.7, 1.0, 1.4] {
            // For a whole m, that tail is a sum of Poisson terms.
            let x = f64::from(m) * ranges.powf(2.5);
            let term = |k: i32| x.powi(k) / f64::from((1..=k).product::<i32>());
            let expected = (-x).exp() * (0..m).map(term).sum::<f64>();
            assert_near(
                reception(link, &format!("{{ model = 'nakagami', m = {m} }}"), ranges),
                expected,
                0.01,
            );
        }
    }
}

#[test]
fn shadowing_makes_a_link_that_is_there_for_a_whole_run_or_not_at_all() {
    let results = run("duration = 3\nruns = 600\nworld = { grid = [1, 2], spacing = 200 }\n\
         link.radio = { path_loss = 'log-distance', exponent = 2, range = 400, shadowing_db = 6.02 }\n\
         traffic = [{ kind = 'broadcast', interval = 0.2, count = 10 }]\nprotocol = [{ name = 'flood' }]");
    assert!(results.runs().iter().all(|run| matches!(run.metric("reach"), Some(0.0 | 1.0))));
    // The margin is one standard deviation, and the standard error 0.015.
    assert_near(mean(&results, 0, "reach"), 0.8413, 0.045);
}

/// How many of node 1's frames reach node 0, while so many hidden `interferers` send without a
/// pause. Each of those arrives `weaker` by so many dB.
fn survivors(link: &str, interference: &str, interferers: usize, weaker: f64, size: u32) -> f64 {
    let far = 190.0 * 10f64.powf(weaker / 40.0);
    let places = [[0.0, 0.0], [190.0, 0.0], [-0.5 * far, 0.866 * far], [-0.5 * far, -0.866 * far]];
    let noise = |node| {
        format!(
            ", {{ kind = 'broadcast', source = {node}, interval = 5, count = 300, size = {size} }}"
        )
    };
    let results = run_at(
        &places,
        &format!(
            "duration = 1500\nlink = {{ {link}, radio = {{ path_loss = 'log-distance', exponent = 4, range = 200, interference = '{interference}' }} }}\n\
         traffic = [{{ kind = 'cbr', flows = [[1, 0]], start = '5ms', interval = 5, size = {} }}{}]\n\
         protocol = [{{ name = 'flood', hop_limit = 1 }}]",
            size / 2,
            String::from_iter((2..2 + interferers).map(noise)),
        ),
    );
    mean(&results, 0, "delivery")
}

#[test]
fn two_interferers_that_are_each_too_weak_destroy_a_frame_together() {
    // At 6 Mb/s a frame needs about 4 dB, and LoRa needs its capture ratio of 6 dB.
    let links = [
        ("standard = 'a', sense_range = 200", 5.5, 8000),
        ("model = 'lora', sense_margin = 0", 7.5, 200),
    ];
    for (link, weaker, size) in links {
        assert!(survivors(link, "sinr", 1, weaker, size) > 0.99, "{link}");
        assert!(survivors(link, "sinr", 2, weaker, size) < 0.01, "{link}");
        assert_eq!(survivors(link, "capture", 2, weaker, size), 1.0, "{link}");
    }
}

#[test]
fn noise_costs_a_frame_what_the_error_curve_says() {
    // At 1 Mb/s and a ratio of 1, the bit error rate is Q(√11) = 4.556e-4. A frame has 62 more bytes.
    for size in [38, 338] {
        let results = run(&format!(
            "duration = 300\nworld = {{ grid = [1, 2], spacing = 200 }}\n\
             link.radio = {{ range = 200, sensitivity_dbm = -80, noise_dbm = -80, interference = 'sinr' }}\n\
             traffic = [{{ kind = 'broadcast', source = 0, interval = 0.01, count = 30000, size = {size} }}]\n\
             protocol = [{{ name = 'flood', hop_limit = 1 }}]"
        ));
        assert_near(mean(&results, 0, "reach"), (1.0 - 4.556e-4f64).powi(8 * (size + 62)), 0.01);
    }
}

fn network(mobility: &str, more: &str) -> hopsim::Results {
    run(&format!(
        "duration = 20\nruns = 2\n{more}\n\
         world = {{ nodes = 30, area = [1500, 500], mobility = {mobility} }}\n\
         traffic = [{{ kind = 'cbr', flows = 8, interval = '100ms', random = true }}]\nprotocol = [{{ name = 'aodv' }}]"
    ))
}

#[test]
fn powers_that_are_worked_out_for_each_receiver_give_what_the_disk_gives() {
    // An antenna that is a hair higher makes the radios unlike, and changes nothing else.
    for path_loss in ["two-ray", "friis", "log-distance"] {
        let link = format!("link.radio = {{ path_loss = '{path_loss}', range = 250 }}");
        let disk = network("'static'", &link);
        let general = network(
            "'static'",
            &format!("{link}\ngroup = [{{ name = 'a', nodes = [3], radio.height = 1.50000001 }}]"),
        );
        assert_eq!(general.runs(), disk.runs(), "{path_loss}");
    }
}

#[test]
fn under_sinr_no_power_is_left_on_the_air_as_nodes_move() {
    let mobile = |more| network("{ model = 'random-waypoint', speed = [10, 40] }", more);
    // Any that was would pile up, and deafen the nodes.
    assert!(
        mean(&mobile("link.radio.interference = 'sinr'"), 0, "delivery")
            > 0.9 * mean(&mobile(""), 0, "delivery")
    );
}

#[test]
fn a_stronger_node_has_a_one_way_link() {
    for link in LINKS {
        let reach = |source| {
            let results = run(&format!(
                "duration = 20\nworld = {{ grid = [1, 2], spacing = 400 }}\nlink = {{ {link}, range = 250 }}\n\
                 group = [{{ name = 'mast', nodes = [0], radio.range = 400 }}]\n\
                 traffic = [{{ kind = 'broadcast', source = {source} }}]\nprotocol = [{{ name = 'flood' }}]"
            ));
            (mean(&results, 0, "reach"), results.summaries()[0].reach_by_distance().len())
        };
        assert_eq!([0, 1].map(reach), [(1.0, 1), (0.0, 0)], "{link}");
    }
}

#[test]
fn shortest_paths_follow_the_links_that_the_radios_have() {
    // Nodes 0 and 3 have masts and hear each other, so node 4 is two hops from node 0, and not four.
    for (link, mobility) in LINKS.iter().flat_map(|link| {
        ["", ", area = [800, 1], mobility = { model = 'random-waypoint', speed = 0.001 }"]
            .map(|it| (link, it))
    }) {
        let results = run(&format!(
            "duration = 60\nworld = {{ grid = [1, 5], spacing = 200{mobility} }}\n\
             link = {{ {link}, radio = {{ path_loss = 'two-ray', range = 220 }} }}\n\
             group = [{{ name = 'masts', nodes = [0, 3], radio.gain_dbi = 9 }}]\n\
             traffic = [{{ kind = 'cbr', flows = [[0, 4]], interval = 5, count = 10, size = 20 }}]\n\
             protocol = [{{ name = 'shortest-path' }}]"
        ));
        assert_eq!(
            ["delivery", "hops_mean", "route_stretch"].map(|name| mean(&results, 0, name)),
            [1.0, 2.0, 1.0],
            "{link}"
        );
    }
}

#[test]
fn the_radios_keys_and_the_links_own_say_the_same() {
    let town = |keys: &str| {
        run(&format!(
            "duration = 600\nworld = {{ nodes = 20, area = [5000, 5000] }}\nlink = {{ model = 'lora', {keys} }}\n\
             traffic = [{{ kind = 'broadcast', period = 200 }}]\nprotocol = [{{ name = 'managed' }}]"
        ))
    };
    let own = town(
        "power = 20, antenna_gain = 2, antenna_height = 3, shadowing = 5, asymmetry = 2, capture = 4",
    );
    let radio = town(
        "radio = { power_dbm = '20dBm', gain_dbi = 2, height = 3, shadowing_db = 5, asymmetry_db = 2, capture_db = 4 }",
    );
    assert_eq!(own.runs(), radio.runs());
}

#[test]
fn keys_that_do_not_fit_are_refused() {
    for (link, expected) in [
        ("radio.gain_dbi = '2W'", "radio.gain_dbi: \"2W\" is not in dBi"),
        ("radio.gain_dbi = 100", "a factor of 100 is 20 dBi"),
        ("antenna_gain = -3", "use `radio.gain_dbi`"),
        ("radio.power_dbm = '100mW'", "100 mW is 20 dBm"),
        ("radio.sensitivity_dbm = 3.652e-10", "radio.sensitivity_dbm"),
        ("range = 100, radio.power_dbm = 20", "both a range and a power"),
        ("radio = { range = 100, power_dbm = 20 }", "both a range and a power"),
        ("model = 'lora', power = 20, radio.range = 900", "both a range and a power"),
        (
            "model = 'lora', shadowing = 2, radio.shadowing_db = 2",
            "`link.shadowing` gives this too",
        ),
        ("radio = { sensitivity_dbm = -90, sense_dbm = -80 }", "sensed only from -80.0 dBm"),
        ("radio.noise_dbm = -90", "unless `interference` is \"sinr\""),
        ("radio.exponent = 2", "unless `path_loss` is \"log-distance\""),
        ("radio.fading = { model = 'nakagami', m = 0.1 }", "radio.fading.m"),
        ("standard = 'g', rate = '11Mb/s'", "6, 9, 12, 18, 24, 36, 48, 54 Mb/s"),
        ("rate = '3Mb/s', radio.interference = 'sinr'", "1, 2, 5.5, 11 Mb/s"),
    ] {
        let error = refusal(&format!(
            "duration = 1\nworld = {{ grid = [1, 2], spacing = 9 }}\nlink = {{ {link} }}\n\
             traffic = [{{ kind = 'broadcast' }}]\nprotocol = [{{ name = 'flood' }}]"
        ));
        assert!(error.contains(expected), "{error}");
    }
}
