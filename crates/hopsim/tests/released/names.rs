//! Compares today's names with those of every release, each in a folder of `fixtures/`.
//!
//! Never edit a release's folder. To add the next, run this at the commit to be released:
//!
//! ```sh
//! HOPSIM_RELEASE=0.2.0 cargo test --workspace --test released -- --include-ignored
//! ```

use std::collections::BTreeSet;
use std::fs;

use crate::{fixtures, read_lines, write_lines};

/// Checks that `today` has every line of each release's `file`.
#[track_caller]
pub(crate) fn assert_none_is_gone(file: &str, today: impl IntoIterator<Item = String>) {
    let today = BTreeSet::from_iter(today);
    if let Ok(version) = std::env::var("HOPSIM_RELEASE") {
        let folder = fixtures().join(&version);
        assert!(!folder.join(file).exists(), "{file} of {version} is already recorded");
        fs::create_dir_all(&folder).unwrap();
        write_lines(&folder.join(file), &format!("Released in {version}. Never edit."), &today);
    }
    let releases = fs::read_dir(fixtures()).unwrap().map(|entry| entry.unwrap().path().join(file));
    let released = releases.filter(|path| path.exists()).flat_map(|path| read_lines(&path));
    let released = BTreeSet::from_iter(released);
    assert!(!released.is_empty(), "no release has a {file}");
    let gone = Vec::from_iter(released.difference(&today).map(String::as_str));
    assert!(gone.is_empty(), "released in {file}, and now gone:\n{}", gone.join("\n"));
}
