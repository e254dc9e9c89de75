//! The contact link, and the protocols that carry messages over it.

use hopsim::{Loader, Loss, Results};

use crate::common::{assert_near, mean, run, run_in};

fn burst(flow: &str, count: u32, keys: &str) -> String {
    format!("{{ kind = 'cbr', flows = [{flow}], interval = 0, count = {count}, {keys} }}")
}

#[test]
fn a_thousand_small_messages_cross_in_one_short_contact() {
    let traffic = burst("[0, 1]", 1000, "size = 100");
    let results = run_in(
        "10 CONN 0 1 up\n12 CONN 0 1 down\n",
        &format!(
            "duration = 20\nlink.rate = '1Mb/s'\ntraffic = [{traffic}]\nprotocol = [{{ name = 'epidemic' }}]"
        ),
    );
    assert_eq!(mean(&results, 0, "delivered"), 1000.0);
    // Each is 142 bytes with its headers, and the summary and the request come first.
    assert_near(mean(&results, 0, "delay_max_s"), 10.0 + 1000.0 * 142.0 * 8e-6, 0.005);
}

#[test]
fn a_transfer_that_a_break_cuts_short_starts_again_from_nothing() {
    let traffic = burst("[0, 1]", 1, "size = '1MB'");
    let results = run_in(
        "0 CONN 0 1 up\n3 CONN 0 1 down\n10 CONN 0 1 up\n20 CONN 0 1 down\n",
        &format!("duration = 30\ntraffic = [{traffic}]\nprotocol = [{{ name = 'direct' }}]"),
    );
    assert_eq!([mean(&results, 0, "transfers_aborted"), mean(&results, 0, "contacts")], [1.0, 2.0]);
    assert_near(mean(&results, 0, "delay_max_s"), 14.0, 0.005);
}

#[test]
fn a_node_does_one_transfer_at_a_time_unless_each_link_has_its_own() {
    for (per, last) in [("node", 8.0), ("link", 4.0)] {
        let traffic = burst("[1, 0], [2, 0]", 1, "size = '1MB'");
        let results = run_in(
            "0 CONN 0 1 up\n0 CONN 0 2 up\n",
            &format!(
                "duration = 30\nlink.one_transfer_per = '{per}'\ntraffic = [{traffic}]\nprotocol = [{{ name = 'direct' }}]"
            ),
        );
        assert_near(mean(&results, 0, "delay_max_s"), last, 0.005);
    }
}

#[test]
fn messages_follow_a_one_way_contact_at_its_own_rate_and_never_go_against_it() {
    let traffic = burst("[1, 2], [2, 1]", 1, "size = 10000");
    let results = run_in(
        "a contact +10 +60 1 2 1000\n",
        &format!("duration = 99\ntraffic = [{traffic}]\nprotocol = [{{ name = 'epidemic' }}]"),
    );
    assert_eq!(mean(&results, 0, "delivered"), 1.0);
    assert_near(mean(&results, 0, "delay_max_s"), 20.0, 0.25);
}

#[test]
fn fair_queueing_shares_a_short_contact_and_a_buffer_by_weight() {
    // Told apart by size: the small ones have three times the weight.
    let traffic = [
        burst("[0, 1]", 300, "size = 1001"),
        burst("[0, 1]", 300, "size = 1000, priority = 2, start = 1"),
    ]
    .join(", ");
    for (contact, keys) in [(0.418, ""), (9.0, ", buffer_messages = 100")] {
        let results = run_in(
            &format!("10 CONN 0 1 up\n{} CONN 0 1 down\n", 10.0 + contact),
            &format!(
                "duration = 20\ntraffic = [{traffic}]\nprotocol = [{{ name = 'epidemic', queueing = 'fair'{keys} }}]"
            ),
        );
        let (count, bytes) =
            (mean(&results, 0, "delivered"), mean(&results, 0, "throughput_kbps") * 20e3 / 8.0);
        assert_near(count, 100.0, 1.0);
        assert_near(bytes - 1000.0 * count, 25.0, 1.01);
    }
}

/// Fast and slow-linked, so that many transfers are cut short.
fn hurried(link: &str, size: &str, protocols: &str) -> Results {
    run(&format!(
        "duration = 400\nruns = 3\nlink = {{ range = 80, {link} }}\n\
         world = {{ nodes = 20, area = [600, 600], mobility = {{ model = 'random-waypoint', speed = [10, 40] }} }}\n\
         traffic = [{{ kind = 'messages', interval = [0, 4], size = {size}, stop = 300 }}, {{ kind = 'broadcast', count = 3 }}]\n\
         protocol = [{protocols}]"
    ))
}

#[test]
fn spray_never_exceeds_its_copies_and_every_message_is_accounted_for() {
    let protocols = "{ name = 'spray-and-wait', copies = 5 }, { name = 'epidemic', buffer = '1MB', ttl = 60, drop = 'largest' },\
        { name = 'prophet', buffer_messages = 5, drop = 'random', remember = false, acknowledge = true },\
        { name = 'aodv', fallback = 'epidemic' }, { name = 'dsr', fallback = { name = 'direct', ttl = 99 } }";
    let links = [
        ("model = 'contact'", "['1kB', '500kB']"),
        ("model = '802.11'", "[100, 9000]"),
        ("model = 'ideal', loss = 0.2", "100"),
    ];
    for (link, size) in links {
        let results = hurried(link, size, protocols);
        assert_eq!(mean(&results, 0, "copies_max"), 5.0);
        assert!(results.runs()[0].metric("transfers_aborted").is_none_or(|aborted| aborted > 20.0));
        for run in results.runs() {
            let count = |name| run.metric(name).unwrap() as u64;
            let lost = run.lost(Loss::Evicted) + run.lost(Loss::Expired);
            assert_eq!(count("sent"), count("delivered") + count("pending") + lost, "{run:?}");
            assert!(count("delivered") > 10 && run.metric("reach") <= Some(1.0), "{run:?}");
        }
    }
}

#[test]
fn epidemic_with_no_limits_is_as_quick_as_the_earliest_path_through_the_contacts() {
    let mut rng = hopsim_base::Rng::new(1, hopsim_base::Stream::Traffic);
    let contacts = Vec::from_iter((1..200).map(|step| {
        let a = rng.below(10) as usize;
        (f64::from(step) * 10.0, a, (a + 1 + rng.below(9) as usize) % 10)
    }));
    let mut total = 0.0;
    for source in 0..10 {
        let mut has = [false; 10];
        has[source] = true;
        for &(time, a, b) in &contacts {
            total += if has[a] == has[b] { 0.0 } else { time };
            (has[a], has[b]) = (has[a] | has[b], has[a] | has[b]);
        }
    }
    let lines = contacts
        .iter()
        .map(|(time, a, b)| format!("{time} CONN {a} {b} up\n{} CONN {a} {b} down\n", time + 5.0));
    let results = run_in(
        &String::from_iter(lines),
        "duration = 2000\nlink.rate = '1Gb/s'\ntraffic = [{ kind = 'all-pairs', interval = 0 }]\nprotocol = [{ name = 'epidemic' }]",
    );
    assert_eq!(mean(&results, 0, "delivered"), 90.0);
    assert_near(mean(&results, 0, "delay_mean_s"), total / 90.0, 0.001);
}

#[test]
fn the_buffer_figures_are_those_of_a_case_worked_by_hand() {
    // The first message has one copy for 10 s, two for 10 s, and then one for 20 s.
    let results = run_in(
        "10 CONN 0 1 up\n11 CONN 0 1 down\n99 CONN 1 2 up\n",
        "duration = 50\nlink.rate = '1Gb/s'\nprotocol = [{ name = 'epidemic', buffer_messages = 1 }]\n\
         traffic = [{ kind = 'cbr', flows = [[0, 2]], start = 0, interval = 20, count = 2 },\
                    { kind = 'cbr', flows = [[1, 2]], start = 40, interval = 99 }]",
    );
    let expected = [
        ("dead_messages", 1.0),
        ("dead_copies", 1.25),
        ("dead_lifetime_s", 40.0),
        ("live_messages", 2.0),
        ("live_copies", 1.0),
    ];
    expected
        .into_iter()
        .for_each(|(name, value)| assert_near(mean(&results, 0, name), value, 0.001));
}

#[test]
fn across_a_ferry_the_hybrid_delivers_as_epidemic_does_for_less_where_aodv_fails() {
    let loader = Loader::default()
        .set("runs", 2)
        .set("duration", 700)
        .set("traffic.0.stop", 300)
        .set("traffic.1.stop", 300);
    let results = loader.parse(include_str!("../../../../examples/ferry.toml")).unwrap().run();
    let [epidemic, aodv, hybrid] = [0, 1, 2].map(|index| mean(&results, index, "delivery"));
    assert!(
        epidemic > 0.99 && aodv < 0.92 && hybrid > epidemic - 0.02,
        "{epidemic} {aodv} {hybrid}"
    );
    assert!(mean(&results, 2, "data_tx") < 0.2 * mean(&results, 0, "data_tx"));
}

/// Node 1 meets the source 0 and then the addressee 2, and is the only way between them.
const BY_WAY_OF_1: &str = "10 CONN 0 1 up\n12 CONN 0 1 down\n20 CONN 1 2 up\n22 CONN 1 2 down\n";

fn delivered(contacts: &str, keys: &str) -> f64 {
    let traffic = burst("[0, 1], [0, 2]", 1, "size = 100");
    let scenario = format!(
        "duration = 30\ntraffic = [{traffic}]\nprotocol = [{{ name = 'epidemic', {keys} }}]"
    );
    mean(&run_in(contacts, &scenario), 0, "delivered")
}

#[test]
fn an_untrusted_node_gets_its_own_messages_and_carries_no_sensitive_one() {
    assert_eq!(delivered(BY_WAY_OF_1, "untrusted = [1]"), 1.0);
    assert_eq!(delivered(BY_WAY_OF_1, "untrusted = [1], sensitive = [2]"), 2.0);
    assert_eq!(delivered(BY_WAY_OF_1, "untrusted = [2]"), 2.0);
}

#[test]
fn with_last_met_lists_a_copy_goes_only_to_a_node_that_has_lately_met_its_addressee() {
    let history =
        "1 CONN 1 2 up\n2 CONN 1 2 down\n3 CONN 1 3 up\n4 CONN 1 3 down\n".to_owned() + BY_WAY_OF_1;
    assert_eq!(delivered(BY_WAY_OF_1, "last_met = 5"), 1.0);
    assert_eq!(delivered(&history, "last_met = 5"), 2.0);
    assert_eq!(delivered(&history, "last_met = 1"), 1.0);
}
