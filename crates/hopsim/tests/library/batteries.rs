//! Batteries that run out, and radios that pay for what they overhear.

use hopsim::Results;

use crate::common::{assert_near, mean, refusal, run};

/// Node 0 sends node 1 a message a second. Node 2 can sense both, and decode only node 1.
fn trio(link: &str, rest: &str) -> Results {
    run(&format!(
        "duration = 100\nworld = {{ grid = [1, 3], spacing = 200 }}\nlink = {{ {link} }}\n{rest}\n\
         traffic = [{{ kind = 'cbr', flows = [[0, 1]], start = 0, interval = 1, size = 200 }}]\n\
         protocol = [{{ name = 'shortest-path' }}]"
    ))
}

#[test]
fn a_node_goes_off_when_idling_has_emptied_its_battery() {
    for link in ["'ideal'", "'802.11'", "'contact'", "'slotted', slot = 0.1", "'lora'"] {
        let results = trio(
            &format!("model = {link}"),
            "energy = { transmit = 2, receive = 2, idle = 2, deplete = true }\n\
             group = [{ name = 'weak', nodes = [0], battery = 41 }]\noutage = [{ nodes = 'weak', from = 4.9, to = 14.9 }]",
        );
        assert_near(mean(&results, 0, "first_death_s"), 30.5, 0.001);
        assert_eq!(
            ["dead_nodes", "sent"].map(|name| mean(&results, 0, name)),
            [1.0, 21.0],
            "{link}"
        );
    }
}

#[test]
fn a_sender_dies_with_the_frame_that_empties_its_battery() {
    // Each message takes 220 bytes × 4 µs × 1 W.
    let results = trio(
        "model = 'ideal'",
        "energy = { transmit = 1, receive = 0, battery = 0.0085, deplete = true }",
    );
    assert_eq!(["sent", "energy_max_j"].map(|name| mean(&results, 0, name)), [10.0, 0.0085]);
    assert_near(mean(&results, 0, "first_death_s"), 9.0, 0.001);
}

#[test]
fn without_deplete_an_overdrawn_battery_is_warned_of() {
    let results =
        trio("model = 'ideal'", "energy = { transmit = 1, receive = 0, battery = 0.0085 }");
    assert_eq!(["sent", "overdrawn_nodes"].map(|name| mean(&results, 0, name)), [100.0, 1.0]);
    assert!(results.overdrawn()[0].contains("energy.deplete = true"));
    assert!(trio("model = 'ideal'", "energy.battery = 1").overdrawn().is_empty());
}

#[test]
fn with_overhear_a_radio_pays_for_every_frame_that_it_senses() {
    // Every frame has one addressee, and so many nodes that sense it.
    let links = [
        ("arp = false", 2.0),
        ("arp = false, radio.interference = 'sinr'", 2.0),
        ("model = 'lora', preset = 'SHORT_TURBO'", 2.0),
        ("model = 'ideal', range = 400", 2.0),
        ("model = 'slotted', range = 400, slot = 0.5", 2.0),
        ("model = 'ideal'", 1.0),
    ];
    for (link, sensing) in links {
        let results = trio(link, "energy = { transmit = 0, receive = 1, overhear = true }");
        assert_near(
            3.0 * mean(&results, 0, "energy_mean_j") / mean(&results, 0, "airtime_s"),
            sensing,
            1e-6,
        );
    }
    let results = trio("arp = false", "energy = { transmit = 0, receive = 1 }");
    assert_near(
        3.0 * mean(&results, 0, "energy_mean_j") / mean(&results, 0, "airtime_s"),
        1.0,
        1e-6,
    );
}

#[test]
fn keys_that_would_do_nothing_are_refused() {
    let rest = "duration = 1\nworld = { grid = [1, 2], spacing = 9 }\ntraffic = [{ kind = 'broadcast' }]\nprotocol = [{ name = 'flood' }]";
    assert!(refusal(&format!("energy.deplete = true\n{rest}")).contains("no node has a battery"));
    assert!(
        refusal(&format!("energy.overhear = true\nlink.model = 'contact'\n{rest}"))
            .contains("on the contact link")
    );
}
