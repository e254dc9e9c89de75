//! An operator's ordinary mishaps lose no message in silence.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::mesh::{EPIDEMIC, Mesh, THREE, lines};

/// Sends, spoils the source's store by `mishap`, and sends again.
fn new_messages_arrive(keys: &str, mishap: fn(&Mesh)) {
    let mut mesh = Mesh::running(&THREE, &format!("protocol = {{ {keys} }}"));
    mesh.stop(0);
    mesh.copy_folder("node-0", "backup");
    for (tag, count) in [("before", 100), ("after", 20), ("once more", 20)] {
        mesh.start(0);
        mesh.meets(0, 1);
        mesh.send_lines(0, Some(2), &lines(tag, count));
        assert_eq!(mesh.texts(2, count as u64), lines(tag, count), "{keys}");
        mesh.stop(0);
        mishap(&mesh);
        // Short lifetimes run out meanwhile, after which a low number could pass for an old one.
        std::thread::sleep(std::time::Duration::from_millis(300));
    }
}

const PROTOCOLS: [&str; 4] = [
    "name = 'epidemic'",
    "name = 'aodv', active_route_timeout = '200ms', delete_period = '1h'",
    "name = 'dsr'",
    "name = 'flood', memory = '50ms'",
];

#[test]
fn new_messages_arrive_after_a_restore_from_a_backup() {
    for keys in PROTOCOLS {
        new_messages_arrive(keys, |mesh| mesh.copy_folder("backup", "node-0"));
    }
}

#[test]
fn new_messages_arrive_after_the_store_is_deleted() {
    for keys in PROTOCOLS {
        new_messages_arrive(keys, |mesh| fs::remove_dir_all(mesh.path("node-0")).unwrap());
    }
}

/// Gives the mesh and the ids, once a relay that holds ten messages for a dead node is killed.
fn relay_dies_with_messages(keys: &str) -> (Mesh, Vec<String>) {
    // So long a hop time keeps the relay from giving up on its next hop.
    let settings = format!("hop_time = '2s'\nhello_interval = '2s'\nprotocol = {{ {keys} }}");
    let mut mesh = Mesh::running(&THREE, &settings);
    mesh.send(0, 2, b"warm");
    mesh.receive(2, 1);
    mesh.kill(2);
    let ids = mesh.send_lines(0, Some(2), &lines("m", 10));
    mesh.until("the relay alone has them", || {
        mesh.figure(1, "/buffer/messages") == 10 && mesh.figure(0, "/buffer/messages") == 0
    });
    mesh.kill(1);
    (1..3).for_each(|node| mesh.start(node));
    (mesh, ids)
}

#[test]
fn a_hybrids_relay_has_on_its_disk_what_it_has_acknowledged() {
    let fallback = "fallback = { name = 'epidemic', beacon_interval = '200ms' }";
    for router in ["name = 'aodv', ttl_start = 3", "name = 'dsr', nonprop_request_timeout = 0"] {
        let (mesh, _) = relay_dies_with_messages(&format!("{router}, {fallback}"));
        assert_eq!(mesh.texts(2, 10), lines("m", 10));
    }
}

#[test]
fn a_router_names_at_its_next_start_what_it_had_in_memory() {
    let (mesh, ids) = relay_dies_with_messages("name = 'aodv', ttl_start = 3");
    assert_eq!(mesh.logged(1, "stopped"), ids.into_iter().collect());
    assert_eq!(mesh.figure(1, "/counters/lost/stopped"), 10);
}

#[test]
fn two_nodes_with_one_id_are_named_by_their_addresses() {
    for (links, witness) in [(&THREE[..], 1), (&[(0, 2)], 0)] {
        let mut mesh = Mesh::linked(links, &format!("hello_interval = '100ms'\n{EPIDEMIC}"));
        let config = fs::read_to_string(mesh.path("2.toml")).unwrap();
        fs::write(mesh.path("2.toml"), config.replace("id = 2", "id = 0\nstore = 'twin'")).unwrap();
        (0..3).for_each(|node| mesh.start(node));
        mesh.until("it warns", || mesh.log(witness).contains("warning: two nodes have the id 0"));
        let log = mesh.log(witness);
        let warning = log.lines().find(|line| line.contains("two nodes")).unwrap();
        assert!(
            [0, 2].iter().all(|&node| warning.contains(&mesh.addresses[node].to_string())),
            "{warning}"
        );
    }
}

#[test]
fn the_store_is_closed_to_other_users_in_any_folder() {
    let mut mesh = Mesh::linked(&[(0, 1)], EPIDEMIC);
    fs::create_dir(mesh.path("node-0")).unwrap();
    for _ in ["a new store", "one that was left open"] {
        mesh.start_under(0, &["sh", "-c", "umask 0; exec \"$@\"", "sh"]);
        mesh.stop(0);
        for file in fs::read_dir(mesh.path("node-0")).unwrap().map(Result::unwrap) {
            assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600, "{file:?}");
            fs::set_permissions(file.path(), fs::Permissions::from_mode(0o644)).unwrap();
        }
    }
}

#[test]
fn the_config_that_init_writes_runs_once_its_addresses_are_filled_in() {
    let mut mesh = Mesh::empty(2);
    let template = String::from_utf8(mesh.hopsim(&["init", "node"], b"").stdout).unwrap();
    fs::rename(mesh.path("key"), mesh.path("network.key")).unwrap();
    for node in 0..2 {
        let config = template
            .replace("id = 1", &format!("id = {node}"))
            .replace("node-1", &format!("node-{node}"))
            .replace("\"127.0.0.1:4701\"", &format!("'{}'", mesh.addresses[node]))
            .replace("\"127.0.0.1:4702\"", &format!("'{}'", mesh.addresses[1 - node]));
        fs::write(mesh.path(&format!("{node}.toml")), config).unwrap();
        mesh.start(node);
    }
    mesh.send(0, 1, b"hello");
    assert_eq!(mesh.texts(1, 1), ["hello"]);
}
