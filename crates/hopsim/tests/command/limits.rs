//! Past a limit the refusal is quick and clear, even with little memory.

use std::io::Write;
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::{Folder, SCENARIO};

/// The exit code and the errors of a command that has, on Linux, 1 GB of address space.
fn capped(folder: &Folder, args: &[&str]) -> (Option<i32>, String) {
    let cap: &[&str] = if cfg!(target_os = "linux") {
        &["sh", "-c", "ulimit -v 1000000 && exec \"$0\" \"$@\""]
    } else {
        &[]
    };
    let words = [cap, &[env!("CARGO_BIN_EXE_hopsim")], args].concat();
    let output = assert_cmd::Command::new(words[0])
        .args(&words[1..])
        .current_dir(folder.0.path())
        // Each takes well under this, but the machine may be busy.
        .timeout(Duration::from_secs(60))
        .output()
        .unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[track_caller]
fn refused(folder: &Folder, args: &[&str], words: &[&str]) {
    let (code, error) = capped(folder, args);
    assert_eq!(code, Some(2), "{error}");
    assert!(error.len() < 2000 && error.contains("fix: "), "{error}");
    assert!(words.iter().all(|word| error.contains(word)), "expected {words:?} in:\n{error}");
}

/// A gzip file that unpacks to `piece`, so many `times`.
fn bomb(piece: &[u8], times: usize) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(piece).unwrap();
    encoder.finish().unwrap().repeat(times)
}

#[test]
fn too_many_of_anything_are_refused() {
    let folder = Folder::with(SCENARIO);
    let set = |change, words| refused(&folder, &["run", "s.toml", "--set", change], words);
    set("world.nodes=10000001", &["world.nodes", "10000000"]);
    set("world={grid=[100000,100000],spacing=1}", &["world.grid", "10000000"]);
    set("world.group=[{nodes=9999999}]", &["world.group", "10000000"]);
    set("runs=1000001", &["runs", "1000000"]);
    set("traffic.0.flows=10000001", &["flows", "10000000"]);
    set("traffic.0.interval='1ns'", &["messages", "limit is 100000000"]);
    set("sweep.link.range={from=1,to=1e9,step=1e-9}", &["points", "limit is 10000"]);

    let sweep = "[sweep]\n'link.range' = { from = 1, to = 600, step = 1 }\n";
    let keys = String::from_iter((0..101).map(|key| format!("'link.k{key}' = [1]\n")));
    let more = [
        (format!("{sweep}'link.queue' = {{ from = 1, to = 17, step = 1 }}"), "10200 points"),
        (format!("[sweep]\n{keys}"), "100 keys"),
        ("[[protocol]]\nname = 'flood'\n".repeat(999), "1000 blocks"),
        ("[[traffic]]\nkind = 'broadcast'\n".repeat(10_000), "10000 blocks"),
        ("[[world.group]]\nnodes = 1\n".repeat(1001), "1000 blocks"),
    ];
    for (lines, words) in more {
        refused(
            &Folder::with(&(SCENARIO.to_owned() + &lines)),
            &["run", "s.toml"],
            &["s.toml:", words],
        );
    }
    let folder = Folder::with(&(SCENARIO.to_owned() + sweep));
    refused(&folder, &["run", "s.toml", "--runs", "1000000"], &["1200000000 runs in all"]);
}

#[test]
fn a_file_that_is_too_large_is_refused() {
    let rows = "1 CONN 1 2 up\n".repeat(100_000);
    let folder = Folder::with(&"# a comment\n".repeat(400_000))
        .and("rows.gz", bomb(rows.as_bytes(), 2000))
        .and("line.gz", [bomb(b"# one\n", 1), bomb(&[b'1'; 1 << 20], 2000)].concat());
    std::fs::File::create(folder.0.path().join("sparse")).unwrap().set_len(500_000_001).unwrap();
    refused(&folder, &["inspect", "sparse"], &["sparse", "limit of 500 MB"]);
    refused(&folder, &["inspect", "rows.gz"], &["rows.gz", "limit of 500 MB"]);
    refused(&folder, &["inspect", "line.gz"], &["line.gz:2:", "limit of 20 MB"]);
    #[cfg(unix)]
    refused(&folder, &["inspect", "/dev/zero"], &["/dev/zero:1:", "limit of 20 MB"]);
    refused(&folder, &["run", "s.toml"], &["s.toml", "limit of 4 MB"]);
}

#[test]
fn deep_nesting_is_refused() {
    for depth in [70, 30_000] {
        let lists = "[".repeat(depth) + &"]".repeat(depth);
        let path = "a.".repeat(depth) + "a";
        let tables = "{ a = ".repeat(depth) + "1" + &" }".repeat(depth);
        for toml in [
            format!("a = {lists}"),
            format!("a = {tables}"),
            format!("{path} = 1"),
            format!("[{path}]"),
        ] {
            refused(&Folder::with(&toml), &["run", "s.toml"], &["s.toml:1:", "limit of 64 levels"]);
        }
        let folder = Folder::with(SCENARIO)
            .and("n.json", format!("{{\"type\": \"Feature\",\n\"bbox\": {lists}}}"))
            .and("n.yaml", format!("0:\n  x: 1\n  y: {lists}\n"));
        refused(&folder, &["inspect", "n.json"], &["n.json:2:", "limit of 64 levels"]);
        refused(&folder, &["inspect", "n.yaml"], &["n.yaml:3:", "limit"]);
        // A command line on Windows has at most 32,767 characters.
        let change = "a.".repeat(depth.min(15_000)) + "a=1";
        refused(&folder, &["run", "s.toml", "--set", &change], &["limit of 64 levels"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_million_nodes_fit_and_ten_million_fail_with_a_message() {
    let folder = Folder::with(
        "duration = 10\nworld = { grid = [1000, 1000], spacing = 200 }\nlink.model = 'ideal'\n\
         traffic = [{ kind = 'broadcast' }]\nprotocol = [{ name = 'flood' }]",
    );
    let run = ["run", "s.toml", "--threads", "1"];
    assert_eq!(capped(&folder, &run), (Some(0), String::new()));

    let huge = ["--set", "world={nodes=10000000,area=[1e6,1e6]}", "--set", "protocol.0.name=aodv"];
    let (code, error) = capped(&folder, &[&run[..], &huge].concat());
    assert_eq!(code, Some(1), "{error}");
    assert!(error.starts_with("error: out of memory") && error.contains("fix: "), "{error}");
}
