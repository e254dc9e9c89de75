//! However a study is stopped, it loses no finished run and resumes to the same bytes.

use std::collections::BTreeSet;
use std::fs;
use std::io::Read;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use hopsim_base::{Rng, Stream};

use crate::Folder;

const HOPSIM: &str = env!("CARGO_BIN_EXE_hopsim");
const RUNS: usize = 1000;
const STUDY: &str = r#"duration = 5
runs = 250
world = { nodes = 12, area = [600, 300] }
link = { model = "ideal" }
traffic = [{ kind = "broadcast", count = 2 }]
protocol = [{ name = "flood" }, { name = "gossip", p = 0.5 }]
sweep = { "link.range" = [150, 200] }
"#;
const RUN: [&str; 6] = ["run", "s.toml", "--out", "out", "--threads", "2"];

/// With an undisturbed study in `whole`.
fn folder() -> Folder {
    let folder = Folder::with(STUDY);
    folder.study("whole", &[]);
    folder
}

/// Starts the study, and reads `bytes` of the megabytes that it prints. It cannot end while the
/// rest is unread, so no test depends on being quicker than it.
fn start(folder: &Folder, bytes: u64) -> Child {
    let mut command = Command::new(HOPSIM);
    command.current_dir(folder.0.path()).args(RUN).args(["--format", "json"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut vec![0; bytes as usize]).unwrap();
    child
}

fn journals(folder: &Folder) -> Vec<PathBuf> {
    let listing = fs::read_dir(folder.0.path().join("out/runs")).unwrap();
    listing.map(|entry| entry.unwrap().path()).collect()
}

/// The whole records, each once.
fn finished(folder: &Folder) -> BTreeSet<String> {
    let mut records = BTreeSet::new();
    for text in journals(folder).iter().map(|path| fs::read_to_string(path).unwrap()) {
        records.extend(
            text.split_inclusive('\n').filter(|line| line.ends_with('\n')).map(String::from),
        );
    }
    records
}

#[track_caller]
fn assert_whole(folder: &Folder) {
    for name in ["runs.csv", "summary.csv"] {
        assert!(
            folder.read(&format!("out/{name}")) == folder.read(&format!("whole/{name}")),
            "{name}"
        );
    }
}

/// Resumes, and gives the number of runs that did not have to be done again.
#[track_caller]
fn resume(folder: &Folder) -> usize {
    let kept = finished(folder).len();
    let said = folder.study("out", &[]);
    assert!(said.contains(&format!("Took {kept} finished runs")), "{kept}: {said}");
    assert!(!said.contains("damaged"), "{said}");
    assert_whole(folder);
    kept
}

#[test]
fn a_study_that_is_killed_again_and_again_ends_as_an_undisturbed_one() {
    let (folder, mut rng) = (folder(), Rng::new(1, Stream::Protocol));
    let (mut before, mut moment) = (BTreeSet::new(), 10_000);
    for _ in 0..6 {
        moment += rng.below(150_000);
        let mut child = start(&folder, moment);
        child.kill().unwrap();
        assert!(!child.wait().unwrap().success());
        let after = finished(&folder);
        assert!(after.is_superset(&before));
        assert!(!folder.0.path().join("out/runs.csv").exists());
        before = after;
    }
    resume(&folder);
}

#[test]
fn a_record_that_is_cut_anywhere_is_done_again() {
    let (folder, mut rng) = (folder(), Rng::new(2, Stream::Protocol));
    folder.study("out", &[]);
    for share in [0.5, 0.0, 1.0, rng.unit()] {
        let path = journals(&folder).into_iter().max().unwrap();
        let text = fs::read_to_string(&path).unwrap();
        let last = text.lines().last().unwrap().len();
        // From one byte of it, to all but its line end.
        let kept = ((last as f64 * share) as usize).max(1);
        fs::write(&path, &text[..text.len() - 1 - last + kept]).unwrap();
        fs::remove_file(folder.0.path().join("out/runs.csv")).unwrap();
        assert_eq!(resume(&folder), RUNS - 1);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_every_run_that_was_printed() {
    use std::os::unix::process::ExitStatusExt;

    let folder = folder();
    let mut child = start(&folder, 100_000);
    let interrupt = format!("kill -INT {}", child.id());
    assert!(Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    let mut rest = String::new();
    child.stdout.take().unwrap().read_to_string(&mut rest).unwrap();
    let status = child.wait().unwrap();
    // A shell's background jobs inherit a deaf ear for this signal, and then the study just ends.
    assert!(status.signal() == Some(2) || status.success(), "{status}");
    assert!(resume(&folder) > rest.matches("\"seed\"").count());
}

#[cfg(unix)]
#[test]
fn a_full_disk_is_named_and_loses_no_finished_run() {
    let folder = folder();
    let limited = "trap '' XFSZ; ulimit -f 128; exec \"$@\"";
    let mut command = Command::new("sh");
    command.current_dir(folder.0.path()).args(["-c", limited, "sh", HOPSIM]).args(RUN);
    let output = command.output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(1), "{said}");
    assert!(
        ["cannot write", "File too large", "make room"].iter().all(|words| said.contains(words)),
        "{said}"
    );
    assert!((1..RUNS).contains(&resume(&folder)));
}

#[test]
fn two_writers_share_a_folder_and_neither_may_empty_it() {
    let folder = folder();
    let mut writers = [start(&folder, 0), start(&folder, 0)];
    for writer in &mut writers {
        writer.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    }
    folder.refuses(&[&RUN[..], &["--overwrite"]].concat(), &["another hopsim is using"]);
    let readers = writers.map(|writer| std::thread::spawn(|| writer.wait_with_output().unwrap()));
    let [first, second] = readers.map(|reader| reader.join().unwrap());
    assert!(first.status.success() && second.status.success());
    assert!(first.stdout == second.stdout);
    assert_whole(&folder);
    assert_eq!(resume(&folder), RUNS);
}
