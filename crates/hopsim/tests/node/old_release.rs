//! Nodes of release 0.1.0 beside today's. `validation/old-node.sh` builds one and runs these.

use crate::mesh::{EPIDEMIC, Mesh, lines};

const CHAIN: [(usize, usize); 3] = [(0, 1), (1, 2), (2, 3)];

fn start_old(mesh: &mut Mesh, node: usize) {
    let binary =
        std::env::var("HOPSIM_OLD_BINARY").expect("HOPSIM_OLD_BINARY names the old release");
    mesh.start_under(node, &["sh", "-c", "shift; exec \"$0\" \"$@\"", &binary]);
}

#[test]
#[ignore = "needs the old release's binary"]
fn old_and_new_nodes_exchange_and_relay_messages() {
    let protocols = [
        "'aodv'",
        "'dsr'",
        "'flood'",
        "'managed'",
        "'epidemic', ttl = '1h'",
        "'dsr', fallback = 'epidemic'",
    ];
    for protocol in protocols {
        let mut mesh = Mesh::linked(&CHAIN, &format!("protocol = {{ name = {protocol} }}"));
        [0, 2].into_iter().for_each(|node| start_old(&mut mesh, node));
        let mesh = mesh.started(&CHAIN);
        for (from, to) in [(0, 3), (3, 0)] {
            mesh.send_lines(from, Some(to), &lines("m", 10));
            assert_eq!(mesh.texts(to, 10), lines("m", 10), "{protocol}");
        }
        assert!((0..4).all(|node| mesh.figure(node, "/counters/rejected/malformed") == 0));
    }
}

#[test]
#[ignore = "needs the old release's binary"]
fn a_store_that_an_old_node_left_when_killed_opens_whole() {
    let mut mesh = Mesh::linked(&CHAIN[..1], EPIDEMIC);
    start_old(&mut mesh, 0);
    mesh.send_lines(0, Some(0), &lines("read", 5));
    mesh.receive(0, 5);
    mesh.send_lines(0, Some(0), &lines("unread", 50));
    mesh.send_lines(0, Some(1), &lines("carried", 50));
    mesh.kill(0);
    let mesh = mesh.started(&CHAIN[..1]);
    assert_eq!((mesh.texts(0, 50), mesh.texts(1, 50)), (lines("unread", 50), lines("carried", 50)));
}
