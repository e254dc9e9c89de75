//! The files that observers write.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use hopsim_world::InputError;

/// The first `bytes` of what is at `path` already, by which to tell whether it may be replaced.
pub(super) fn start(path: &Path, bytes: u64) -> Vec<u8> {
    let mut start = Vec::new();
    if path.is_file() {
        _ = File::open(path).and_then(|file| file.take(bytes).read_to_end(&mut start));
    }
    start
}

pub(super) fn create(path: &Path) -> Result<File, InputError> {
    File::create(path).map_err(|error| {
        InputError::new(
            path.display(),
            format!("cannot create the file: {error}"),
            "check the folder",
        )
    })
}
