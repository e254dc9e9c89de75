//! Lifetimes do not depend on the wall clock. These tests need libfaketime.

use std::fs;

use crate::mesh::{Mesh, THREE, lines};

/// Sets a node's wall clock so far from the true time, as in "-2h".
pub(crate) fn set_clock(mesh: &Mesh, node: usize, offset: &str) {
    fs::write(mesh.path("clock"), offset).unwrap();
    fs::rename(mesh.path("clock"), mesh.path(&format!("{node}.clock"))).unwrap();
}

/// Starts a node whose clock is as [`set_clock`] says.
pub(crate) fn start_with_clock(mesh: &mut Mesh, node: usize) {
    let folders = fs::read_dir("/usr/lib").unwrap().map(|entry| entry.unwrap().path());
    let mut libraries = folders.map(|folder| folder.join("faketime/libfaketimeMT.so.1"));
    let library = libraries.find(|library| library.exists()).expect("apt-get install libfaketime");
    let (library, file) = (
        format!("LD_PRELOAD={}", library.display()),
        format!("FAKETIME_TIMESTAMP_FILE={node}.clock"),
    );
    mesh.start_under(
        node,
        &["env", &library, &file, "FAKETIME_NO_CACHE=1", "FAKETIME_DONT_FAKE_MONOTONIC=1"],
    );
}

#[test]
#[ignore = "needs libfaketime"]
fn a_wrong_clock_expires_nothing_even_when_it_is_put_right() {
    for offset in ["-2h", "+2h"] {
        let mut mesh = Mesh::linked(&THREE, "protocol = { name = 'epidemic', ttl = '1h' }");
        set_clock(&mesh, 0, offset);
        start_with_clock(&mut mesh, 0);
        mesh.send_lines(0, Some(2), &lines("kept over a restart", 5));
        mesh.kill(0);
        set_clock(&mesh, 0, "+0");
        start_with_clock(&mut mesh, 0);
        mesh.stop(0);
        set_clock(&mesh, 0, offset);
        start_with_clock(&mut mesh, 0);
        let mesh = mesh.started(&THREE);
        mesh.send_lines(0, Some(2), &lines("sent with a wrong clock", 5));
        set_clock(&mesh, 0, "+0");
        mesh.send_lines(0, Some(2), &lines("sent after it was put right", 5));
        assert_eq!(mesh.texts(2, 15).len(), 15);
    }
}

#[test]
#[ignore = "needs libfaketime"]
fn a_message_ages_across_hops_and_restarts_however_the_clocks_stand() {
    let mut mesh = Mesh::linked(&THREE, "protocol = { name = 'epidemic', ttl = '8s' }");
    set_clock(&mesh, 0, "+2h");
    start_with_clock(&mut mesh, 0);
    mesh.start(1);
    let ids = mesh.send_lines(0, Some(2), &lines("m", 1)).into_iter().collect();
    mesh.reaches(1, "/buffer/messages", 1);
    mesh.kill(1);
    mesh.until("it expires at its source", || mesh.logged(0, "expired") == ids);
    std::thread::sleep(std::time::Duration::from_secs(1));
    mesh.start(1);
    assert_eq!(mesh.logged(1, "expired"), ids);
}
