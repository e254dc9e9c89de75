//! TCP above the protocols, and the other kinds of steady traffic.

use hopsim::{Loss, Results};

use crate::common::{assert_near, mean, refusal, run};

fn on_a_line(link: &str, traffic: &str, rest: &str) -> String {
    format!(
        "world = {{ grid = [1, 3], spacing = 200 }}\nlink = {{ {link} }}\ntraffic = [{{ {traffic} }}]\n{rest}"
    )
}

const BY_ORACLE: &str = "duration = 100\nprotocol = [{ name = 'shortest-path' }]";
const SLOW: &str = "model = 'ideal', delay = '25ms'";

fn assert_adds_up(results: &Results) {
    for run in results.runs() {
        let lost: u64 = Loss::ALL.iter().map(|&why| run.lost(why)).sum();
        let [sent, delivered, pending] =
            ["sent", "delivered", "pending"].map(|name| run.metric(name).unwrap());
        assert_eq!(sent, delivered + pending + lost as f64, "{}", run.protocol());
        assert_eq!(run.lost(Loss::Unexplained), 0, "{}", run.protocol());
    }
}

#[test]
fn a_slow_application_sets_the_pace() {
    let sent = |interval| {
        mean(
            &run(&on_a_line(
                SLOW,
                &format!("kind = 'ftp', flows = [[0, 2]], window = 1, interval = {interval}"),
                BY_ORACLE,
            )),
            0,
            "sent",
        )
    };
    assert_eq!(sent(0.3), 334.0);
    assert_eq!(sent(0.01), sent(0.0));
}

#[test]
fn goodput_is_a_window_in_each_round_trip() {
    let results = run(&on_a_line(SLOW, "kind = 'ftp', flows = [[0, 2]], window = 10", BY_ORACLE));
    assert_near(mean(&results, 0, "tcp_goodput_kbps"), 10.0 * 8.0 / 0.1, 3.0);
    assert_near(mean(&results, 0, "tcp_rtt_mean_s"), 0.1, 1e-9);
    assert_eq!(mean(&results, 0, "tcp_retransmissions"), 0.0);
}

#[test]
fn fairness_is_jains_index() {
    // One flow has half of the other's round trip, and so twice its goodput: 3² / (2 × 5).
    let results = run(&on_a_line(SLOW, "kind = 'ftp', flows = [[0, 1], [0, 2]]", BY_ORACLE));
    assert_near(mean(&results, 0, "tcp_fairness"), 0.9, 0.002);
    // One of two never connects. It asks again at 1, 3 and 7 s.
    let cut_off = format!("{BY_ORACLE}\noutage = [{{ nodes = [2], from = 0 }}]");
    let results =
        run(&on_a_line(SLOW, "kind = 'ftp', flows = [[0, 1], [0, 2]], stop = 10", &cut_off));
    assert_eq!(["tcp_fairness", "tcp_timeouts"].map(|name| mean(&results, 0, name)), [0.5, 3.0]);
}

/// Mathis et al., "The Macroscopic Behavior of the TCP Congestion Avoidance Algorithm", 1997. For
/// random loss they find a constant of 1.31.
#[test]
fn goodput_under_random_loss_follows_the_square_root_law() {
    let results = run(&on_a_line(
        "model = 'ideal', delay = '50ms', loss = 0.002",
        "kind = 'ftp', flows = [[0, 1]], window = 200",
        "duration = 1000\nprotocol = [{ name = 'flood' }]",
    ));
    let expected = 8.0 / 0.1 * 1.31 / 0.002_f64.sqrt();
    assert_near(mean(&results, 0, "tcp_goodput_kbps") / expected, 1.0, 0.1);
}

#[test]
fn only_first_transmissions_of_data_are_messages_under_any_protocol() {
    for tcp in ["tahoe", "reno", "newreno"] {
        let results = run(&on_a_line(
            "model = 'ideal', loss = 0.03",
            &format!(
                "kind = 'ftp', flows = [[0, 2]], bytes = 100500, tcp = '{tcp}', start = 30, delayed_ack = true"
            ),
            "duration = 400\nprotocol = [{ name = 'flood' }, { name = 'aodv' }, { name = 'dsr' }, { name = 'aomdv' },\n\
             { name = 'dsdv' }, { name = 'olsr' }, { name = 'gpsr' }, { name = 'epidemic' }]",
        ));
        for run in results.runs() {
            assert_eq!(
                ["sent", "delivered"].map(|name| run.metric(name)),
                [Some(101.0); 2],
                "{}",
                run.protocol()
            );
            assert_near(run.metric("tcp_goodput_kbps").unwrap(), 804.0 / 370.0, 1e-9);
        }
        assert!(mean(&results, 0, "tcp_retransmissions") > 0.0);
    }
}

#[test]
fn a_transfer_outlasts_an_outage_of_any_of_its_nodes() {
    for node in 0..3 {
        let results = run(&on_a_line(
            "model = '802.11'",
            "kind = 'ftp', flows = [[0, 2]], bytes = '1MB'",
            &format!(
                "duration = 100\nprotocol = [{{ name = 'aodv' }}]\noutage = [{{ nodes = [{node}], from = 3, to = 20 }}]"
            ),
        ));
        assert_eq!(mean(&results, 0, "delivered"), 1000.0);
        assert!(mean(&results, 0, "tcp_timeouts") > 0.0);
    }
}

#[test]
fn the_counts_add_up_in_a_moving_network() {
    assert_adds_up(&run(
        "duration = 25\ntraffic = [{ kind = 'ftp', flows = 3, start = 8 }, { kind = 'cbr', flows = 2, interval = 0.5 }]\n\
         world = { nodes = 20, area = [1100, 300], mobility = { model = 'random-waypoint', speed = [10, 20] } }\n\
         protocol = [{ name = 'aodv' }, { name = 'dsr' }, { name = 'aomdv' }, { name = 'dsdv' }, { name = 'olsr' }, { name = 'gpsr' }]",
    ));
}

#[test]
fn jitter_is_the_mean_change_in_delay() {
    // Pairs of messages leave together, so every second one waits for the link: 1020 bytes at 1 Mb/s.
    let flow = "kind = 'cbr', flows = [[0, 1]], interval = 1, start = 5, size = 1000";
    let results = run(&on_a_line(
        "model = 'contact', rate = '1Mb/s'",
        &format!("{flow} }}, {{ {flow}"),
        BY_ORACLE,
    ));
    assert_near(mean(&results, 0, "jitter_s"), 0.00816, 1e-6);
    assert_eq!(mean(&run(&on_a_line(SLOW, flow, BY_ORACLE)), 0, "jitter_s"), 0.0);
}

#[test]
fn a_bit_rate_gives_the_interval() {
    let results = run(&on_a_line(
        SLOW,
        "kind = 'cbr', flows = 1, bit_rate = '16kb/s', size = 500",
        BY_ORACLE,
    ));
    assert_eq!(mean(&results, 0, "sent"), 400.0);
}

#[test]
fn an_on_off_flow_sends_for_its_share_of_the_time() {
    for shape in ["", ", pareto = 2.5"] {
        let traffic = format!(
            "kind = 'on-off', flows = 100, interval = 0.1, on = 0.5, off = 1.5, start = 0{shape}"
        );
        assert_near(
            mean(&run(&on_a_line(SLOW, &traffic, BY_ORACLE)), 0, "sent") / 25_000.0,
            1.0,
            0.05,
        );
    }
}

#[test]
fn keys_that_cannot_work_are_refused() {
    for (keys, named) in [
        ("kind = 'ftp', window = 0", "window"),
        ("kind = 'ftp', size = [100, 200]", "size"),
        ("kind = 'ftp', tcp = 'vegas'", "newreno"),
        ("kind = 'ftp', count = 5", "bytes"),
        ("kind = 'ftp', window = 100000", "the limit is"),
        ("kind = 'cbr'", "bit_rate"),
        ("kind = 'cbr', interval = 1, bit_rate = 1000", "interval"),
        ("kind = 'cbr', bit_rate = 0", "bit_rate"),
        ("kind = 'on-off', interval = 1, on = 0, off = 1", "traffic.0.on"),
        ("kind = 'on-off', interval = 1, on = 1, off = 1, pareto = 1", "pareto"),
    ] {
        let error = refusal(&on_a_line(SLOW, &format!("flows = 1, {keys}"), BY_ORACLE));
        assert!(error.contains(named), "{error}");
    }
}
