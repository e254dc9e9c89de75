//! The LoRa link, against formulas and cases worked by hand.

use crate::common::{assert_near, mean, run, run_in};

/// One message of 40 bytes from each of `sources`, with nothing relayed.
fn shouts(nodes: &str, link: &str, sources: &[(u32, f64)]) -> hopsim::Results {
    let block = |(source, start)| {
        format!("{{ kind = 'broadcast', source = {source}, start = {start}, size = 40 }},")
    };
    let traffic = String::from_iter(sources.iter().copied().map(block));
    run_in(
        nodes,
        &format!(
            "duration = 9\nlink = {{ model = 'lora', {link} }}\ntraffic = [{traffic}]\nprotocol = [{{ name = 'flood', hop_limit = 1 }}]"
        ),
    )
}

#[test]
fn airtime_is_the_formulas() {
    let cases = [
        ("SHORT_TURBO", 56, 28.992),
        ("MEDIUM_FAST", 56, 190.976),
        ("LONG_FAST", 18, 395.264),
        ("LONG_FAST", 56, 681.984),
        ("LONG_SLOW", 56, 4071.424),
    ];
    for (preset, frame, millis) in cases {
        let results = run(&format!(
            "duration = 60\nworld = {{ grid = [1, 2], spacing = 100 }}\nlink = {{ model = 'lora', preset = '{preset}' }}\n\
             traffic = [{{ kind = 'broadcast', size = {} }}]\nprotocol = [{{ name = 'flood', hop_limit = 1 }}]",
            frame - 16
        ));
        assert_near(mean(&results, 0, "airtime_s") * 1e3, millis, 1e-6);
    }
}

#[test]
fn long_fast_reaches_2013_metres_and_gains_and_powers_add_up() {
    let reach = |nodes: &str| mean(&shouts(nodes, "", &[(0, 0.0)]), 0, "reach");
    assert_eq!(
        [reach("id,x,y\n0,0,0\n1,2013,0\n"), reach("id,x,y\n0,0,0\n1,2014,0\n")],
        [1.0, 0.0]
    );
    // Twice the distance costs 44.9 log 2 = 13.52 dB.
    let far = |power| reach(&format!("id,x,y,power,gain\n0,0,0,{power},4\n1,4026,0,,6\n"));
    assert_eq!([far(33.52), far(33.5)], [1.0, 0.0]);
}

#[test]
fn hidden_senders_collide_unless_one_is_6_db_stronger_whichever_began() {
    // 6 dB is a factor of 1.36 in distance. The senders are too far apart to sense each other.
    for (near, collisions) in [(1450, 2.0), (1350, 1.0)] {
        for starts in [[0.0, 0.3], [0.3, 0.0]] {
            let results = shouts(
                &format!("id,x,y\n0,-1900,0\n1,0,0\n2,{near},0\n"),
                "",
                &[(0, starts[0]), (2, starts[1])],
            );
            assert_eq!(
                [mean(&results, 0, "collisions"), mean(&results, 0, "reach")],
                [collisions, (2.0 - collisions) / 4.0]
            );
        }
    }
}

#[test]
fn a_node_defers_to_a_frame_after_its_first_slot_and_is_deaf_while_it_sends() {
    let reach =
        |start| mean(&shouts("id,x,y\n0,0,0\n1,500,0\n", "", &[(0, 0.0), (1, start)]), 0, "reach");
    assert_eq!([reach(0.027), reach(0.029)], [0.0, 1.0]);
}

#[test]
fn a_duty_cycle_caps_the_frames_of_any_window() {
    let results = run(
        "duration = '3h'\nworld = { grid = [1, 2], spacing = 100 }\nlink = { model = 'lora', duty_cycle = '1%' }\n\
         traffic = [{ kind = 'broadcast', source = 0, count = 9999, size = 40 }]\n\
         protocol = [{ name = 'flood', hop_limit = 1 }, { name = 'managed', preset = 'meshtasticator', hop_limit = 0, sends = 1 }]",
    );
    assert_eq!(
        [0, 1].map(|index| mean(&results, index, "mac_frames")),
        [3.0 * (36.0_f64 / 0.681984).floor(); 2]
    );
}

#[test]
fn a_managed_frame_that_the_duty_cycle_has_held_waits_for_a_free_channel() {
    // Node 0's second frame is allowed at about 103 s, while node 1's is on the air.
    let results = run("duration = 200\nruns = 20\nworld = { grid = [1, 2], spacing = 100 }\n\
         link = { model = 'lora', duty_cycle = '3%', duty_window = 100 }\n\
         traffic = [{ kind = 'broadcast', source = 0, count = 2, interval = 9, size = 230 },\
           { kind = 'broadcast', source = 1, start = 101, size = 230 }]\n\
         protocol = [{ name = 'managed', preset = 'meshtasticator', interference = 0, hop_limit = 0, sends = 1 }]");
    assert_eq!([mean(&results, 0, "mac_frames"), mean(&results, 0, "reach")], [3.0, 1.0]);
}

#[test]
fn a_sources_own_frame_does_not_extend_its_timeout() {
    // 2 airtimes, 2^3 + 48 slots and 4.5 s are 7.44 s. Then come up to 7 slots, and the frame.
    let frames = |duration: f64| {
        let results = run(&format!(
            "duration = {duration}\nruns = 20\nworld = {{ grid = [1, 2], spacing = 100 }}\nlink.model = 'lora'\n\
             traffic = [{{ kind = 'broadcast', source = 0, start = 0, size = 34 }}]\n\
             protocol = [{{ name = 'managed', hop_limit = 0, signing = false }}]"
        ));
        mean(&results, 0, "mac_frames")
    };
    assert_eq!([frames(7.43), frames(7.64)], [1.0, 2.0]);
}

#[test]
fn at_the_edge_of_range_shadowing_keeps_half_of_the_links_and_asymmetry_splits_them() {
    for (key, one_way) in [("shadowing", 0.0), ("asymmetry", 0.5)] {
        let results = run(&format!(
            "duration = 9\nruns = 1000\nworld = {{ grid = [1, 2], spacing = 500 }}\nlink = {{ model = 'lora', range = 500, {key} = 4 }}\n\
             traffic = [{{ kind = 'broadcast', source = 0 }}, {{ kind = 'broadcast', source = 1, start = 4 }}]\n\
             protocol = [{{ name = 'flood', hop_limit = 1 }}]"
        ));
        assert_near(mean(&results, 0, "reach"), 0.5, 0.05);
        assert_near(
            results.runs().iter().filter(|run| run.metric("reach") == Some(0.5)).count() as f64
                / 1000.0,
            one_way,
            0.05,
        );
    }
}

#[test]
fn a_table_of_links_takes_the_place_of_propagation_on_every_model_that_can_use_it() {
    for model in ["lora", "ideal", "slotted"] {
        let results = run_in(
            "from,to,probability\n1,2,0.3\n2,1,1\n3,1,1\n",
            &format!(
                "duration = 9999\nlink.model = '{model}'\ntraffic = [{{ kind = 'broadcast', source = 1, count = 2000, interval = 4 }}]\n\
                 protocol = [{{ name = 'flood', hop_limit = 1 }}]"
            ),
        );
        assert_near(mean(&results, 0, "reach"), 0.15, 0.015);
    }
}

#[test]
fn the_node_that_hears_worst_mostly_relays_first() {
    // Node 1 has a window of 8 slots and node 2 one of 256, and only node 1 reaches node 3.
    let results = run_in(
        "from,to,snr\n0,1,-19\n0,2,12\n1,2,0\n1,3,0\n",
        "duration = 99999\ntraffic = [{ kind = 'broadcast', source = 0, count = 2000, interval = 40 }]\nprotocol = [{ name = 'managed' }]",
    );
    assert_near(3.0 * (1.0 - mean(&results, 0, "reach")), 3.5 / 256.0, 0.007);
}

#[test]
fn every_strategy_and_router_runs_on_it() {
    let results = run(
        "duration = '1h'\nworld = { grid = [3, 3], spacing = 1400 }\nlink = { model = 'lora', preset = 'MEDIUM_FAST', range = 2000 }\n\
         traffic = [{ kind = 'broadcast', start = 900, count = 20, interval = 99 }, { kind = 'cbr', flows = 1, start = 950, interval = 99 }]\n\
         protocol = [{ name = 'flood' }, { name = 'gossip', m = 1 }, { name = 'counter' }, { name = 'ofp' }, { name = 'core' },\
           { name = 'managed' }, { name = 'epidemic' }, { name = 'link-state' }, { name = 'dsr' }, { name = 'aodv', discovery = 'managed' }]",
    );
    for run in results.runs() {
        assert!(
            run.metric("reach") > Some(0.7) && run.metric("delivery") > Some(0.7),
            "{} {:?} {:?}",
            run.protocol(),
            run.metric("reach"),
            run.metric("delivery")
        );
    }
}
