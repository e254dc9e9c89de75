//! The keys of a real node's config, and the JSON that its clients print.

use std::fs;
use std::net::UdpSocket;
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::json::fields;
use crate::names::assert_none_is_gone;
use crate::{hopsim, stdout};

/// The config has no schema, but the error for a key that is like no other lists them all.
#[test]
fn released_node_keys_remain() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("node.toml"), "zzzzzzzzzzzz = 1").unwrap();
    let error = hopsim(folder.path(), &["node"]).output().unwrap().stderr;
    let error = String::from_utf8(error).unwrap();
    let (_, keys) = error.split_once("use one of: ").expect(&error);
    assert_none_is_gone("node-keys.txt", keys.trim().split(", ").map(str::to_owned));
}

/// A node's process, which ends with the test.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// Starts two nodes on loopback, with the configs `0.toml` and `1.toml`.
fn start_pair(folder: &Path) -> [Running; 2] {
    let sockets = [0, 1].map(|_| UdpSocket::bind("127.0.0.1:0").unwrap());
    let addresses = sockets.map(|socket| socket.local_addr().unwrap());
    [0, 1].map(|id| {
        let (file, own, peer) = (format!("{id}.toml"), addresses[id], addresses[1 - id]);
        let config = format!(
            "id = {id}\ninsecure = true\nlisten = '{own}'\npeers = ['{peer}']\n\
             hello_interval = '100ms'\nprotocol = {{ name = 'aodv', fallback = 'epidemic' }}"
        );
        fs::write(folder.join(&file), config).unwrap();
        Running(hopsim(folder, &["node", "-c", &file]).stderr(Stdio::null()).spawn().unwrap())
    })
}

/// Repeats a command until its output has `word` in it.
fn output_with(word: &str, folder: &Path, command: &str) -> String {
    let (start, args) = (Instant::now(), Vec::from_iter(command.split(' ')));
    loop {
        let output = String::from_utf8(hopsim(folder, &args).output().unwrap().stdout).unwrap();
        if output.contains(word) {
            return output;
        }
        assert!(start.elapsed().as_secs() < 90, "`{command}` never printed {word}: {output}");
        std::thread::sleep(Duration::from_millis(40));
    }
}

#[test]
fn released_json_fields_of_nodes_remain() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let _nodes = start_pair(folder);
    output_with("address", folder, "status -c 0.toml --format json");
    let outputs = [
        ("send", stdout(folder, &["send", "-c", "0.toml", "--to", "1", "--format", "json", "hi"])),
        ("recv", output_with("hi", folder, "recv -c 1.toml --format json")),
        ("status", output_with("next_hop", folder, "status -c 0.toml --format json")),
    ];
    let mut names = Vec::new();
    for (source, text) in outputs {
        names.extend(fields(&text).iter().map(|field| format!("{source} {field}")));
    }
    assert_none_is_gone("node-json-fields.txt", names);
}
