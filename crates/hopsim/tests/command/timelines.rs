//! A direct message under each firmware, against timelines worked by hand: first by flood, then by
//! the learnt path, and then after the relay has gone off.
//!
//! On LONG_FAST a symbol is 8.192 ms, and a frame of B bytes has 28.25 + 5 x ceil(8 B / 44) symbols.

use crate::Folder;

/// When each frame began in milliseconds, who sent it, and its bytes as the event log has them.
type Frame = (f64, String, u64);

/// A sends 40 bytes to C at 10 s, 100 s and 190 s. B goes off at 150 s.
fn frames(links: &str, protocol: &str, more: &str, seed: u32) -> Vec<Frame> {
    let scenario = format!(
        "duration = 280
        world = {{ file = 'links.csv', one_way = false }}
        traffic = [{{ kind = 'cbr', flows = [['A', 'C']], start = 10, interval = 90, size = 40 }}]
        protocol = [{{ {protocol} }}]
        outage = [{{ nodes = ['B'], from = 150 }}, {more}]"
    );
    let folder = Folder::with(&scenario).and("links.csv", format!("from,to,snr\n{links}"));
    let log = folder.stdout(&["events", "s.toml", "--seed", &seed.to_string()]);
    let events = log.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let frame = |event: serde_json::Value| {
        (
            event["time_s"].as_f64().unwrap() * 1e3,
            event["node"].as_str().unwrap().to_owned(),
            event["bytes"].as_u64().unwrap(),
        )
    };
    events.filter(|event| event["event"] == "sent").map(frame).collect()
}

#[test]
fn meshtastic() {
    const SLOT: f64 = 28.08;
    // 16 + 6 + 12 + 40 bytes, and 29 for an acknowledgement. The log counts 12 more.
    const TEXT: (u64, f64) = (74 + 12, 804.864);
    const ACK: (u64, f64) = (29 + 12, 477.184);
    const TIMEOUT: f64 = 2.0 * TEXT.1 + 56.0 * SLOT + 4500.0;
    // A window has 2^3 slots at -17 dB, and 2^6 at 0 dB. A router waits below 2 x 3 or 2 x 6 slots.
    let links = "A,B,0\nB,C,-17\nA,X,0\nX,B,-17\nX,C,-17\nA,Y,-17\n";
    for seed in 1..=10 {
        let mut left = frames(links, "name = 'managed', routers = ['B']", "", seed);
        // Takes the node's next frame, which must start so many slots `after` a time. Gives its end.
        let mut expect = |node: &str, (bytes, airtime): (u64, f64), after: f64, slots: [u32; 2]| {
            let (start, _, length) =
                left.remove(left.iter().position(|frame| frame.1 == node).expect(node));
            let waited = (start - after) / SLOT;
            let is_in_window =
                (slots[0]..=slots[1]).any(|count| (waited - f64::from(count)).abs() < 1e-3);
            assert!(
                is_in_window && length == bytes,
                "seed {seed}: {node} sent {length} after {waited} slots"
            );
            start + airtime
        };
        for (created, is_flood) in [(10_000.0, true), (100_000.0, false)] {
            let sent = expect("A", TEXT, created, [0, 7]);
            // X hears B, and cancels. Y cannot, but keeps out of a message that names B.
            if is_flood {
                expect("Y", TEXT, sent, [16, 23]);
            }
            let relayed = expect("B", TEXT, sent, [0, 11]);
            let acknowledged = expect("C", ACK, relayed, [0, 7]);
            expect("B", ACK, acknowledged, [0, 5]);
        }
        expect("A", TEXT, 190_000.0, [0, 7]);
        expect("A", TEXT, 190_000.0 + TIMEOUT, [0, 7]);
        let flooded = expect("A", TEXT, 190_000.0 + 2.0 * TIMEOUT, [0, 7]);
        expect("Y", TEXT, flooded, [16, 23]);
        let relayed = expect("X", TEXT, flooded, [16, 79]);
        let acknowledged = expect("C", ACK, relayed, [0, 7]);
        expect("X", ACK, acknowledged, [16, 23]);
        assert_eq!(left, []);
    }
}

#[test]
fn meshcore() {
    let protocol = "name = 'meshcore', repeaters = ['B', 'X'], tx_delay = 0, direct_tx_delay = 0";
    let sent = frames(
        "A,B,0\nB,C,0\nA,X,0\nX,C,0\n",
        protocol,
        "{ nodes = ['X'], from = 0, to = 150 }",
        1,
    );
    // The text takes 641.024 ms, a path 395.264 or with a hash 436.224, and an acknowledgement 313.344.
    let by_flood = |start: f64, relay| {
        [
            (0.0, "A", 54),
            (641.024, relay, 55),
            (1482.048, "C", 22),
            (1877.312, relay, 23),
            (2813.536, "A", 23),
            (3249.76, relay, 22),
        ]
        .map(|(time, node, bytes)| (start + time, node, bytes))
    };
    let direct = [
        (100_000.0, "A", 55),
        (100_641.024, "B", 54),
        (101_482.048, "C", 9),
        (101_795.392, "B", 8),
    ];
    let timeout = 500.0 + (6.0 * 641.024 + 250.0) * 2.0;
    let in_vain = [0.0, 1.0, 2.0].map(|tries| (190_000.0 + tries * timeout, "A", 55));
    let expected = [
        &by_flood(10_000.0, "B")[..],
        &direct,
        &in_vain,
        &by_flood(190_000.0 + 3.0 * timeout, "X"),
    ]
    .concat();
    assert_eq!(sent.len(), expected.len(), "{sent:?}");
    for (frame, (time, node, bytes)) in sent.iter().zip(expected) {
        assert!(
            (frame.0 - time).abs() < 1e-3 && frame.1 == node && frame.2 == bytes + 20,
            "{frame:?} for {time} {node} {bytes}"
        );
    }
}
