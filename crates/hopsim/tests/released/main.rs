//! What has been released must keep working: the same results, and all the same names.
//!
//! `fingerprints.rs` and `names.rs` say how to renew what is stored in `fixtures/`.

#![cfg(all(feature = "cli", feature = "node"))]

mod fingerprints;
mod flags;
mod json;
mod keys;
mod names;
#[cfg(unix)]
mod node;
mod outputs;

use std::path::{Path, PathBuf};
use std::process::Command;

/// A path from the root of the repository.
fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

fn fixtures() -> PathBuf {
    in_repository("crates/hopsim/tests/released/fixtures")
}

/// The lines of a fixture, without its comments.
fn read_lines(path: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{path:?}: {error}"));
    text.lines().filter(|line| !line.starts_with('#')).map(str::to_owned).collect()
}

fn write_lines(path: &Path, about: &str, lines: impl IntoIterator<Item = impl AsRef<str>>) {
    let lines = String::from_iter(lines.into_iter().map(|line| format!("{}\n", line.as_ref())));
    std::fs::write(path, format!("# {about}\n{lines}")).unwrap();
}

/// This build's `hopsim`, or the one that `HOPSIM_BINARY` names, to run in `folder`.
fn hopsim(folder: &Path, args: &[&str]) -> Command {
    let binary = std::env::var_os("HOPSIM_BINARY").unwrap_or(env!("CARGO_BIN_EXE_hopsim").into());
    let mut command = Command::new(binary);
    command.current_dir(folder).args(args);
    command
}

#[track_caller]
fn stdout(folder: &Path, args: &[&str]) -> String {
    let output = hopsim(folder, args).output().unwrap();
    assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}
