//! Real nodes do what the simulator does, on the same five nodes.

use serde_json::Value;

use crate::mesh::Mesh;

/// A triangle with a tail, so that no two ways between the ends are equally long.
const LINKS: [(usize, usize); 5] = [(0, 1), (1, 2), (1, 3), (2, 3), (3, 4)];

fn simulated(protocol: &str, traffic: &str) -> Value {
    let mesh = Mesh::empty(0);
    let rows = String::from_iter(LINKS.map(|(a, b)| format!("{a},{b},1\n{b},{a},1\n")));
    std::fs::write(mesh.path("links.csv"), format!("from,to,probability\n{rows}")).unwrap();
    let scenario = format!(
        "duration = 30\nworld.file = 'links.csv'\nlink.model = 'ideal'\n\
         traffic = [{{ {traffic} }}]\nprotocol = [{protocol}]"
    );
    std::fs::write(mesh.path("s.toml"), scenario).unwrap();
    let output = mesh.hopsim(&["run", "s.toml", "--format", "json"], b"");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice::<Value>(&output.stdout).unwrap()["runs"][0]["metrics"].take()
}

#[test]
fn a_broadcast_takes_as_many_transmissions() {
    for (protocol, by_hand) in [
        ("{ name = 'flood' }", 5),
        ("{ name = 'flood', hop_limit = 2 }", 2),
        ("{ name = 'flood', mute = [3] }", 3),
        ("{ name = 'gossip', p = 0, k = 2 }", 2),
    ] {
        let metrics = simulated(protocol, "kind = 'broadcast', source = 0");
        let mesh = Mesh::running(&LINKS, &format!("protocol = {protocol}"));
        mesh.tell(0, &["send", "--all", "--lines"], &b"hello\n".repeat(10));
        let total = |pointer| (0..5).map(|node| mesh.figure(node, pointer)).sum::<u64>();
        let reached = (metrics["reach"].as_f64().unwrap() * 40.0) as u64;
        mesh.until(protocol, || {
            total("/inbox/messages") == reached && total("/counters/data_tx") >= 10 * by_hand
        });
        // Any relay too many would come within its jitter.
        std::thread::sleep(std::time::Duration::from_millis(100));
        assert_eq!(metrics["tx_per_broadcast"], by_hand as f64, "{protocol}");
        assert_eq!(total("/counters/data_tx"), 10 * by_hand, "{protocol}");
    }
}

#[test]
fn aodv_takes_as_many_hops() {
    // With jitter, a request that takes a longer way may come first.
    let protocol = "{ name = 'aodv', jitter = 0 }";
    for (from, to) in [(0, 4), (0, 2), (4, 2), (1, 3)] {
        let traffic = format!("kind = 'cbr', flows = [[{from}, {to}]], interval = 1");
        let mesh = Mesh::running_slowly(&LINKS, &format!("protocol = {protocol}"));
        mesh.send(from, to, b"hello");
        let hops = mesh.receive(to, 1)[0]["hops"].as_f64();
        assert_eq!(hops, simulated(protocol, &traffic)["hops_mean"].as_f64());
        let routes = mesh.status(from)["routes"].take();
        let route = routes.as_array().unwrap().iter().find(|route| route["destination"] == to);
        assert_eq!(route.unwrap()["hops"].as_f64(), hops);
    }
}
