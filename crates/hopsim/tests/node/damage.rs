//! Damage to a store is found and named, and what is sound is kept.

use std::collections::BTreeSet;
use std::fs;

use crate::mesh::{EPIDEMIC, Mesh, lines};

const STORE: &str = "node-0/store.redb";
const PAGE: usize = 4096;

fn flip(mesh: &Mesh) {
    let mut bytes = fs::read(mesh.path(STORE)).unwrap();
    for start in 0..bytes.len() {
        if bytes[start..].starts_with(b"pay 100") {
            bytes[start + 4] = b'9';
        }
    }
    fs::write(mesh.path(STORE), bytes).unwrap();
}

#[test]
fn a_flipped_bit_costs_its_message_alone_and_that_is_named() {
    // After a kill, redb would take the damage for a write that was cut short.
    for (to, end) in [(1, Mesh::stop as fn(&mut Mesh, usize)), (1, Mesh::kill), (0, Mesh::stop)] {
        let mut mesh = Mesh::linked(&[(0, 1)], EPIDEMIC);
        mesh.start(0);
        mesh.send_lines(0, Some(to), &lines("m", 20));
        let id = mesh.send_lines(0, Some(to), &["pay 100".to_owned()]);
        end(&mut mesh, 0);
        flip(&mesh);
        (0..2).for_each(|node| mesh.start(node));
        assert_eq!(mesh.texts(to, 20), lines("m", 20));
        assert_eq!(mesh.logged(0, "damaged"), id.into_iter().collect());
        assert!(mesh.path("node-0/store.damaged-1").exists());
    }
}

#[test]
fn whichever_page_is_lost_each_message_is_kept_or_named() {
    let mut mesh = Mesh::linked(&[(0, 1)], EPIDEMIC);
    mesh.start(0);
    let lines = lines(&"m".repeat(500), 15);
    let carried = mesh.send_lines(0, Some(1), &lines);
    let unread = mesh.send_lines(0, Some(0), &lines);
    mesh.stop(0);
    mesh.copy_folder("node-0", "sound");
    let sound = fs::read(mesh.path(STORE)).unwrap();
    let used =
        sound.chunks(PAGE).enumerate().filter(|(_, page)| page.iter().any(|&byte| byte != 0));
    let zeroed = used.map(|(page, _)| {
        let mut bytes = sound.clone();
        bytes[page * PAGE..][..PAGE].fill(0);
        bytes
    });
    let last_used = sound.iter().rposition(|&byte| byte != 0).unwrap();
    for (case, bytes) in zeroed.chain([sound[..last_used - PAGE].to_vec()]).enumerate() {
        mesh.copy_folder("sound", "node-0");
        fs::write(mesh.path(STORE), bytes).unwrap();
        fs::remove_file(mesh.path("0.log")).unwrap();
        mesh.start(0);
        let named = mesh.logged(0, "damaged");
        let kept = |ids: &[String]| {
            BTreeSet::from_iter(ids.iter().filter(|id| !named.contains(*id))).len()
        };
        assert_eq!(mesh.figure(0, "/buffer/messages"), kept(&carried) as u64, "case {case}");
        let texts = mesh.texts(0, 0);
        assert!(
            texts.len() == kept(&unread) && texts.iter().all(|text| lines.contains(text)),
            "case {case}"
        );
        mesh.kill(0);
    }
}

#[test]
fn an_emptied_store_is_reported() {
    let mut mesh = Mesh::running(&[(0, 1)], EPIDEMIC);
    mesh.stop(0);
    fs::write(mesh.path(STORE), "").unwrap();
    mesh.start(0);
    assert!(mesh.log(0).contains("is empty or gone"));
}
