//! MaxProp, First Contact and `preset = "one"`, in cases small enough to follow by hand.

use hopsim::{Loader, Results};

use crate::common::mean;

/// One file of The ONE's events is both the world and the traffic. A message of 1 kB takes a second.
fn run(events: &str, keys: &str) -> Results {
    let folder = tempfile::tempdir().unwrap();
    let scenario = format!(
        "duration = 1000\nruns = 3\nworld.file = 'e.txt'\ntraffic = [{{ file = 'e.txt' }}]\nlink = {{ rate = '1kB/s', headers = false }}\nprotocol = [{{ {keys} }}]"
    );
    std::fs::write(folder.path().join("e.txt"), events.replace("; ", "\n")).unwrap();
    std::fs::write(folder.path().join("s.toml"), scenario).unwrap();
    Loader::default()
        .load(folder.path().join("s.toml"))
        .unwrap_or_else(|error| panic!("{error}"))
        .run()
}

/// The messages delivered, the transfers and the copies dropped.
fn counts(events: &str, keys: &str) -> [f64; 3] {
    let results = run(events, keys);
    ["delivered", "transfers", "copies_dropped"].map(|name| mean(&results, 0, name))
}

fn meet(time: u32, length: f64, [a, b]: [u32; 2]) -> String {
    format!("{time} CONN {a} {b} up; {} CONN {a} {b} down; ", f64::from(time) + length)
}

const MANNERS: [&str; 2] = ["", ", preset = 'one'"];

#[test]
fn first_contact_hands_on_its_only_copy_and_never_back() {
    let events = [
        meet(10, 5.0, [0, 1]),
        meet(20, 5.0, [0, 3]),
        meet(30, 5.0, [0, 1]),
        meet(40, 5.0, [1, 2]),
        meet(50, 5.0, [2, 3]),
    ]
    .concat();
    for manner in MANNERS {
        let results =
            run(&format!("{events}1 C M 0 3 1000"), &format!("name = 'first-contact'{manner}"));
        assert_eq!(
            ["transfers", "hops_mean"].map(|name| mean(&results, 0, name)),
            [3.0, 3.0],
            "{manner}"
        );
    }
}

#[test]
fn maxprop_first_sends_what_the_neighbour_is_likeliest_to_deliver() {
    // Node 1 has met 3 and not 2. There is time for one message, and it must be the later one.
    let events =
        [meet(5, 0.1, [1, 3]), meet(6, 0.1, [2, 4]), meet(10, 1.5, [0, 1]), meet(20, 5.0, [1, 3])]
            .concat();
    for manner in MANNERS {
        assert_eq!(
            counts(
                &format!("{events}1 C A 0 2 1000; 2 C B 0 3 1000"),
                &format!("name = 'maxprop'{manner}")
            ),
            [1.0, 2.0, 0.0]
        );
    }
}

#[test]
fn maxprop_drops_what_it_is_least_likely_to_deliver_and_clears_what_has_arrived() {
    let full = [meet(5, 0.1, [0, 3]), meet(6, 0.1, [1, 2]), meet(20, 5.0, [0, 3])].concat()
        + "10 C A 0 3 1000; 11 C B 0 2 1000; 12 C C 0 3 1000";
    let cleared = [
        meet(10, 5.0, [0, 1]),
        meet(20, 5.0, [1, 2]),
        meet(30, 5.0, [0, 1]),
        meet(40, 5.0, [0, 3]),
    ]
    .concat()
        + "1 C A 0 2 1000";
    for manner in MANNERS {
        assert_eq!(
            counts(&full, &format!("name = 'maxprop', buffer = 2000{manner}")),
            [2.0, 2.0, 1.0]
        );
        assert_eq!(counts(&full, &format!("name = 'epidemic', buffer = 2000{manner}"))[0], 1.0);
        assert_eq!(counts(&cleared, &format!("name = 'maxprop'{manner}")), [1.0, 2.0, 0.0]);
        assert_eq!(counts(&cleared, &format!("name = 'epidemic'{manner}")), [1.0, 3.0, 0.0]);
    }
}

#[test]
fn under_the_preset_an_aborted_transfer_has_made_room_all_the_same() {
    // Node 0 keeps the link for its second message, which is cut off.
    let events = [meet(10, 1.5, [0, 1]), meet(20, 5.0, [1, 2])].concat()
        + "1 C A 0 1 1000; 2 C B 0 3 1000; 3 C C 1 2 1000; 900 CONN 2 3 up";
    let keys = "name = 'epidemic', preset = 'one', per_node = [{ ids = [1], buffer = 1000 }]";
    let results = run(&events, keys);
    assert_eq!(
        ["delivered", "copies_dropped", "transfers_aborted"].map(|name| mean(&results, 0, name)),
        [1.0, 1.0, 1.0]
    );
}

#[test]
fn under_the_preset_a_message_is_not_relayed_in_its_last_minute_and_goes_at_the_next_sweep() {
    let delivered = |relay: u32, direct: u32| {
        let events =
            [meet(relay, 3.0, [0, 1]), meet(direct, 3.0, [1, 2])].concat() + "10 C A 0 2 1000";
        counts(&events, "name = 'epidemic', preset = 'one', ttl = '3min'")[0]
    };
    // Its last minute starts at 130 s, and the sweep after that is at 180 s.
    assert_eq!([delivered(125, 175), delivered(131, 175), delivered(125, 181)], [1.0, 0.0, 0.0]);
}

#[test]
fn a_copy_can_be_dropped_on_delivery_and_sent_in_order_of_arrival() {
    let events = [meet(10, 5.0, [0, 1]), meet(20, 5.0, [0, 2])].concat() + "1 C A 0 1 1000";
    for manner in MANNERS {
        assert_eq!(
            counts(&events, &format!("name = 'epidemic', drop_delivered = true{manner}"))[1],
            1.0
        );
        assert_eq!(counts(&events, &format!("name = 'epidemic'{manner}"))[1], 2.0);
    }
    let many = String::from_iter((1..9).map(|time| format!("{time} C M{time} 0 1 1000; ")))
        + &meet(10, 1.5, [0, 1]);
    assert_eq!(
        mean(&run(&many, "name = 'direct', preset = 'one', shuffle = false"), 0, "delay_mean_s"),
        10.0
    );
}
