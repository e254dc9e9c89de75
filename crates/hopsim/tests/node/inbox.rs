//! Reading the inbox, and what happens when no one does.

use std::fs;

use crate::mesh::{EPIDEMIC, Mesh, THREE, assert_fails, lines, noise};

const SMALL: &str = "inbox = '2MB'";

fn alone() -> Mesh {
    let mut mesh = Mesh::linked(&[(0, 1)], &format!("{SMALL}\n{EPIDEMIC}"));
    mesh.start(0);
    mesh
}

#[test]
fn read_messages_can_be_had_again_until_their_room_is_needed() {
    let mut mesh = alone();
    mesh.send_lines(0, Some(0), &lines("m", 100));
    let first = mesh.tell(0, &["recv"], b"");
    mesh.kill(0);
    mesh.start(0);
    assert_eq!(mesh.tell(0, &["recv"], b""), b"");
    assert_eq!(mesh.tell(0, &["recv", "--again"], b""), first);

    // They have 7 bytes each, so this leaves room for the last ten.
    [1_000_000, 999_930].into_iter().for_each(|size| mesh.send(0, 0, &noise(1, size)));
    let again = mesh.tell(0, &["recv", "--again", "--format", "raw"], b"");
    assert_eq!(again, lines("m", 100)[90..].concat().as_bytes());
}

#[test]
fn two_readers_get_no_message_twice() {
    let mesh = alone();
    let read = || mesh.tell(0, &["recv", "--follow", "--count", "100", "--format", "raw"], b"");
    let both = std::thread::scope(|scope| {
        let readers = [scope.spawn(read), scope.spawn(read)];
        mesh.send_lines(0, Some(0), &lines("m", 200));
        readers.map(|reader| reader.join().unwrap()).concat()
    });
    let mut texts = Vec::from_iter(both.chunks(7).map(String::from_utf8_lossy));
    texts.sort();
    assert_eq!(texts, lines("m", 200));
}

#[test]
fn a_half_written_file_is_completed_and_any_other_is_left_alone() {
    let mesh = alone();
    let file =
        mesh.path("out").join(&mesh.send_lines(0, Some(0), &["whole message".to_owned()])[0]);
    fs::create_dir(mesh.path("out")).unwrap();
    fs::write(&file, "the user's own").unwrap();
    assert_fails(&mesh.ask(0, &["recv", "--out", "out"], b""), 2, &["exists"]);
    fs::write(&file, "whole").unwrap();
    mesh.tell(0, &["recv", "--out", "out"], b"");
    assert_eq!(fs::read_to_string(file).unwrap(), "whole message");
    assert_eq!(fs::read_dir(mesh.path("out")).unwrap().count(), 1);
}

/// Three in a row, where the middle one has no room left.
fn with_full_relay(protocol: &str) -> Mesh {
    let mesh = Mesh::running(&THREE, &format!("{SMALL}\nprotocol = {{ {protocol} }}"));
    let filler = "x".repeat(1000);
    mesh.send_lines(1, Some(1), &vec![filler; 2000]);
    mesh
}

#[test]
fn a_full_inbox_stalls_no_carried_message_for_others_and_loses_none_of_its_own() {
    for protocol in
        ["name = 'epidemic', delivered_vector = true", "name = 'aodv', fallback = 'epidemic'"]
    {
        let mesh = with_full_relay(protocol);
        mesh.send(0, 1, b"waits");
        mesh.send_lines(0, None, &["all".to_owned()]);
        mesh.send(0, 2, b"passes");
        assert_eq!(mesh.texts(2, 2), ["all", "passes"]);
        assert_eq!(
            mesh.tell(1, &["recv", "--count", "2000", "--format", "raw"], b"").len(),
            2_000_000
        );
        assert_eq!(mesh.texts(1, 2), ["all", "waits"]);
    }
}

#[test]
fn under_a_router_a_full_inbox_drops_its_own_aloud_and_passes_the_rest() {
    let mesh = with_full_relay("name = 'aodv'");
    let ids = mesh.send_lines(0, Some(1), &lines("m", 5)).into_iter().collect();
    mesh.send(0, 2, b"passes");
    assert_eq!(mesh.texts(2, 1), ["passes"]);
    mesh.until("they are logged", || mesh.logged(1, "inbox_full") == ids);
}
