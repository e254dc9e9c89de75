//! `send` takes no more than the network can pass on.

use crate::delay::SlowLink;
use crate::mesh::{Mesh, assert_fails, lines};

const CHAIN: [(usize, usize); 3] = [(0, 1), (1, 2), (2, 3)];

fn all_arrive(protocol: &str, to: Option<usize>, count: usize) {
    let mesh = Mesh::running(&CHAIN, &format!("protocol.name = '{protocol}'"));
    let lines = lines(&"long ".repeat(40), count);
    mesh.send_lines(0, to, &lines);
    assert!(mesh.texts(3, count as u64) == lines, "{protocol}");
}

#[test]
fn a_burst_waits_for_its_route_and_for_the_relays() {
    all_arrive("aodv", Some(3), 2000);
    all_arrive("dsr", Some(3), 2000);
}

#[test]
fn a_burst_of_floods_is_paced() {
    all_arrive("flood", None, 2000);
}

#[test]
fn a_slow_link_holds_back_the_source_through_a_relay() {
    let mesh = Mesh::linked(&CHAIN[..2], "protocol.name = 'aodv'");
    let link = SlowLink::between([mesh.addresses[1], mesh.addresses[2]]);
    mesh.list_peers(1, &[mesh.addresses[0], link.peers[0]], "protocol.name = 'aodv'");
    mesh.list_peers(2, &[link.peers[1]], "protocol.name = 'aodv'");
    let mesh = mesh.started(&CHAIN[..2]);
    mesh.send_lines(0, Some(2), &lines("m", 3000));
    assert_eq!(mesh.texts(2, 3000).len(), 3000);
}

#[test]
fn a_full_buffer_fails_send_and_keeps_what_it_took() {
    let mut mesh =
        Mesh::linked(&[(0, 1)], "protocol = { name = 'epidemic', buffer_messages = 10 }");
    mesh.start(0);
    let lines = lines("m", 30);
    let output =
        mesh.ask(0, &["send", "--to=1", "--lines", "--wait=0"], lines.join("\n").as_bytes());
    assert_fails(&output, 1, &["took 10 lines", "no room"]);
    mesh.start(1);
    assert_eq!(mesh.texts(1, 10), lines[..10]);

    // Once they have left, they may make way.
    mesh.send_lines(0, Some(1), &lines[10..]);
    assert_eq!(mesh.texts(1, 20), lines[10..]);
}

#[test]
fn what_finds_no_route_is_counted_and_logged_by_its_id() {
    let mesh = Mesh::running(&[(0, 1)], "protocol = { name = 'aodv', buffer_timeout = '200ms' }");
    let ids = mesh.send_lines(0, Some(7), &lines("m", 100)).into_iter().collect();
    mesh.until("all are logged", || mesh.logged(0, "buffer_timeout") == ids);
    assert_eq!(mesh.figure(0, "/counters/lost/buffer_timeout"), 100);
}

#[cfg(target_os = "linux")]
#[test]
fn what_the_kernel_drops_is_counted() {
    let mesh = Mesh::running(&[(0, 1)], "protocol.name = 'flood'");
    let socket = crate::mesh::free_socket();
    mesh.signal(0, "STOP");
    (0..400).for_each(|_| _ = socket.send_to(&[0; 16_000], mesh.addresses[0]));
    mesh.signal(0, "CONT");
    mesh.until("all are accounted for", || {
        mesh.figure(0, "/counters/kernel_drops") + mesh.figure(0, "/counters/rejected/not_a_peer")
            >= 400
    });
    assert!(mesh.figure(0, "/counters/kernel_drops") > 0);
}
