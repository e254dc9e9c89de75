//! `managed` against what Meshtastic's firmware does.

use hopsim::{Loss, Results, Scenario};

use crate::common::{assert_near, load_with, lost, mean, refusal, run, run_in};

/// Nodes with these `roles`, as `id,role,favourites`, on two-way `links`.
fn mesh(roles: &str, links: &str, rest: &str) -> Scenario {
    let nodes =
        String::from_iter(roles.split(';').zip(0..).map(|(node, x)| format!("{x},0,{node}\n")));
    let (nodes, links) = (
        format!("x,y,id,role,favourites\n{nodes}"),
        format!("from,to,snr\n{}", links.replace(';', "\n")),
    );
    let world = "world = { file = 'nodes.csv', links = 'links.csv', one_way = false }";
    load_with(&[("nodes.csv", &nodes), ("links.csv", &links)], &format!("{world}\n{rest}"))
}

/// So many nodes, all in range of each other.
fn clique(nodes: u32, link: &str, rest: &str) -> Results {
    run(&format!(
        "world = {{ grid = [1, {nodes}], spacing = 5 }}\nlink = {{ model = 'lora', {link} }}\n{rest}"
    ))
}

#[test]
fn a_frame_has_a_wrapper_and_a_signature_where_that_fits() {
    // Each is 28.25 + 5 x ceil(8 x bytes / 44) symbols of 8.192 ms.
    for (size, keys, frame) in
        [(40, "", 128), (40, "signing = false", 62), (167, "", 255), (168, "", 190), (239, "", 255)]
    {
        let results = clique(
            2,
            "",
            &format!(
                "duration = 60\ntraffic = [{{ kind = 'broadcast', size = {size} }}]\nprotocol = [{{ name = 'managed', hop_limit = 0, sends = 1, {keys} }}]"
            ),
        );
        let symbols = 28.25 + 5.0 * (f64::from(frame) * 8.0 / 44.0).ceil();
        assert_near(mean(&results, 0, "airtime_s"), symbols * 0.008192, 1e-9);
        assert_near(mean(&results, 0, "channel_use_mean"), symbols * 0.008192 / 60.0, 1e-9);
    }
}

#[test]
fn direct_messages_keep_to_the_learnt_path_and_are_acknowledged() {
    let results = run_in(
        "id,x,y\n1,0,0\n2,1500,0\n3,3000,0\n4,4500,0\n5,-1500,0\n6,-3000,0\n",
        "duration = '101min'\nlink.model = 'lora'
        traffic = [{ kind = 'cbr', flows = [[1, 4]], interval = 60, count = 100, size = 40 }]
        protocol = [{ name = 'managed' }, { name = 'managed', label = 'old', next_hop = false }]",
    );
    assert_eq!([mean(&results, 0, "delivered"), mean(&results, 0, "acknowledged")], [100.0; 2]);
    // Three frames out and three back, and a few on the wrong side while the path is unknown.
    assert_near(mean(&results, 0, "transmissions"), 605.0, 5.0);
    assert!(mean(&results, 1, "data_tx") >= 500.0);
}

#[test]
fn two_neighbours_with_one_last_byte_cannot_be_next_hops() {
    let data_tx = |side: &str| {
        let rest = "duration = '21min'\ntraffic = [{ kind = 'cbr', flows = [[1, 3]], interval = 60, count = 20, size = 40 }]\nprotocol = [{ name = 'managed' }]";
        let results =
            mesh(&format!("1,,;2,ROUTER,;3,,;{side},,"), &format!("1,2,9;2,3,0;1,{side},0"), rest)
                .run();
        mean(&results, 0, "data_tx")
    };
    assert_eq!([data_tx("259"), data_tx("258")], [41.0, 60.0]);
}

#[test]
fn a_copy_with_more_hops_left_replaces_the_one_that_waits() {
    let rest = "duration = '4h'\ntraffic = [{ kind = 'broadcast', source = 'S', count = 200, interval = 60, size = 40 }]
        protocol = [{ name = 'managed' }, { name = 'managed', label = 'old', hop_upgrade = false }]";
    let links = "S,A,-19;S,B,-19;A,A2,-19;A2,X,9;B,X,9;A,B,-19;A2,B,-19;X,Y,0;Y,Z,0";
    let results =
        mesh("S,,;A,ROUTER,;A2,ROUTER,;B,ROUTER_LATE,;X,ROUTER_LATE,;Y,,;Z,,", links, rest).run();
    // Z is one of six.
    let reach_of_z = |protocol| 6.0 * mean(&results, protocol, "reach") - 5.0;
    assert!(reach_of_z(0) > 0.5 && reach_of_z(1) < 0.01, "{} {}", reach_of_z(0), reach_of_z(1));
}

#[test]
fn a_base_is_a_late_router_only_for_its_favourites() {
    let delivery = |favourite: &str| {
        let rest = "duration = '201min'\ntraffic = [{ kind = 'cbr', flows = [['far', 'indoor']], interval = 60, count = 200, size = 40 }]
            protocol = [{ name = 'managed', next_hop = false }]";
        let roles = format!("far,,;other,,;roof,CLIENT_BASE,{favourite};indoor,CLIENT_MUTE,");
        let scenario = mesh(&roles, "far,other,-12;far,roof,0;other,roof,0;roof,indoor,8", rest);
        assert_eq!(
            scenario.warnings().concat().contains("unless it has favourites"),
            favourite.is_empty()
        );
        mean(&scenario.run(), 0, "delivery")
    };
    assert!(delivery("indoor") == 1.0 && delivery("other") < 0.2 && delivery("") < 0.2);
}

#[test]
fn hops_between_favourite_routers_are_free_but_the_first() {
    let reached = |keys: &str| {
        let rest = format!(
            "duration = 99\ntraffic = [{{ kind = 'broadcast', source = 1 }}]\nprotocol = [{{ name = 'managed', hop_limit = 2, {keys} }}]"
        );
        let roles = "1,ROUTER,;2,ROUTER,1;3,ROUTER,2;4,ROUTER,3;5,,;6,,;7,,";
        6.0 * mean(&mesh(roles, "1,2,0;2,3,0;3,4,0;4,5,0;5,6,0;6,7,0", &rest).run(), 0, "reach")
    };
    assert_eq!([reached(""), reached("free_hops = false")], [5.0, 3.0]);
}

#[test]
fn a_repeater_is_a_client_with_a_warning_unless_the_firmware_is_older() {
    for (keys, is_router) in [("", false), ("repeaters_are_routers = true", true)] {
        let rest = format!(
            "duration = 99\nruns = 20\ntraffic = [{{ kind = 'broadcast', source = 1 }}]\nprotocol = [{{ name = 'managed', {keys} }}]"
        );
        let scenario = mesh("1,,;2,REPEATER,;3,REPEATER,", "1,2,9;1,3,-17;2,3,0", &rest);
        assert_eq!(
            scenario.warnings().concat().contains("takes REPEATER and ROUTER_CLIENT as CLIENT"),
            !is_router
        );
        assert_near(mean(&scenario.run(), 0, "data_tx"), if is_router { 3.0 } else { 2.0 }, 0.4);
    }
}

#[test]
fn over_the_duty_cycle_packets_are_dropped_and_never_held() {
    let results = clique(
        2,
        "duty_cycle = '10%'",
        "duration = '3h'
        traffic = [{ kind = 'cbr', flows = [[0, 1]], interval = 10, size = 200, stop = '2h' }]
        protocol = [{ name = 'managed', sends = 1 }]",
    );
    assert!(mean(&results, 0, "delay_max_s") < 3.0);
    // An hour has room for 360 s. A message takes 1.993 s, and answering its acknowledgement 0.477 s.
    assert_near(mean(&results, 0, "delivered"), 2.0 * 360.0 / (1.993 + 0.477), 2.0);
    assert_eq!(lost(&results, Loss::DutyCycle), 720.0 - mean(&results, 0, "delivered"));
}

#[test]
fn at_the_edge_of_range_the_window_is_the_narrowest() {
    // SF11 decodes down to -17.5 dB, where a client waits 16 to 23 slots, after 0 to 7 at the source.
    let results = run_in(
        "id,x,y\n1,0,0\n2,2010,0\n3,4020,0\n",
        "duration = '201min'\nlink.model = 'lora'\nprotocol = [{ name = 'managed' }]
        traffic = [{ kind = 'cbr', flows = [[1, 3]], interval = 60, count = 200, size = 40 }]",
    );
    assert!(mean(&results, 0, "delay_max_s") <= 2.0 * 0.804864 + 30.0 * 0.02808 + 1e-6);
    assert_near(mean(&results, 0, "delay_mean_s"), 2.0 * 0.804864 + 23.0 * 0.02808, 0.03);
}

#[test]
fn a_full_queue_gives_up_background_traffic_for_a_message() {
    // With slots of 20 s, a report takes up the one place for minutes.
    let results = clique(2, "", "duration = '4h'\nruns = 20
        traffic = [{ kind = 'cbr', flows = [[0, 1]], interval = '20min', size = 40 }]
        protocol = [{ name = 'managed', queue = 1, slot = 20, sends = 1, hop_limit = 0, window = [4, 4], background = ['telemetry', 'node-info'] }]");
    assert_eq!(lost(&results, Loss::QueueFull), 0.0);
    assert!(mean(&results, 0, "beacon_tx") < 2.0 * (4.0 + 4.0 / 3.0) - 0.5);
}

#[test]
fn a_region_sets_the_limits_and_allows_only_its_presets() {
    let reach = |metres, region: &str| {
        let scenario = format!(
            "duration = 9\nlink = {{ model = 'lora', frequency = 908.75e6, region = '{region}' }}\ntraffic = [{{ kind = 'broadcast' }}]\nprotocol = [{{ name = 'managed' }}]"
        );
        mean(&run_in(&format!("x,y\n0,0\n{metres},0\n"), &scenario), 0, "reach")
    };
    // 3 dB less shortens 2013.5 m by 10^(3 / 44.9).
    assert_eq!([reach(2013, "US"), reach(1727, "EU_868"), reach(1726, "EU_868")], [1.0, 0.0, 1.0]);
    let error = refusal(
        "duration = 9\nworld = { grid = [1, 2], spacing = 9 }\nlink = { model = 'lora', region = 'EU_868', preset = 'SHORT_TURBO' }",
    );
    assert!(error.contains("EU_868 has no SHORT_TURBO"), "{error}");
}

/// The reports that each of so many nodes starts in a day. None is relayed.
fn reports(nodes: u32, link: &str, keys: &str, more: &str) -> f64 {
    let rest = format!(
        "duration = '10d'\ntraffic = [{{ kind = 'broadcast' }}, {more}]\nprotocol = [{{ name = 'managed', hop_limit = 0, sends = 1, {keys} }}]"
    );
    mean(&clique(nodes, link, &rest), 0, "beacon_tx") / f64::from(nodes) / 10.0
}

#[test]
fn background_traffic_keeps_its_intervals() {
    for (report, daily) in
        [("node-info", 8.0), ("telemetry", 24.0), ("position", 2.0), ("neighbour-info", 4.0)]
    {
        assert_near(reports(3, "", &format!("background = ['{report}']"), ""), daily, 0.01);
    }
    assert_near(reports(3, "", "background = ['telemetry'], routers = '0..2'", ""), 2.0, 0.01);
    assert_near(reports(3, "region = 'EU_866'", "background = ['telemetry']", ""), 2.4, 0.1);
}

#[test]
fn a_large_mesh_reports_less_often() {
    // Each of 51 nodes hears 50, so intervals grow by 10 x 0.08192. That is still below the two hours
    // for which a node counts as there.
    assert_near(reports(51, "", "background = ['telemetry']", ""), 24.0 / 1.8192, 0.4);
}

#[test]
fn a_busy_channel_holds_telemetry_back_before_node_info() {
    // Frames of 1.174 s every 3.6 s use 27% to 35% of a minute's buckets.
    let busy =
        "{ kind = 'broadcast', source = 0, interval = 3.6, count = 999999, size = 40, start = 0 }";
    assert!(reports(2, "", "background = ['telemetry']", busy) < 0.2);
    assert_near(reports(2, "", "background = ['node-info']", busy), 8.0, 0.2);
}

#[test]
fn background_traffic_goes_only_as_far_as_covers_forty_nodes() {
    let results = run("duration = '12h'\nworld = { grid = [14, 14], spacing = 600 }\nlink = { model = 'lora', preset = 'SHORT_FAST', range = 2000 }
        traffic = [{ kind = 'broadcast' }]
        protocol = [{ name = 'managed', hop_limit = 7, background = ['node-info'] },
            { name = 'managed', label = 'all', hop_limit = 7, background = ['node-info'], hop_scaling = false }]");
    assert!(mean(&results, 0, "beacon_tx") < 0.5 * mean(&results, 1, "beacon_tx"));
}
