//! Locks, atomic writes and errors for the files of a result folder.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::Path;

/// Names the file in an error.
pub(crate) fn failed(doing: &str, path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| {
        let advice = match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                "\n  fix: make room, and run the same command again; the finished runs are kept"
            }
            _ => "",
        };
        io::Error::other(format!("cannot {doing} {}: {error}{advice}", path.display()))
    }
}

/// Takes a lock that lasts as long as the file is open. Some cluster file systems have none, and
/// the journal needs none, so a failure is no error.
pub(crate) fn hold(folder: &Path, name: &str, lock: fn(&File) -> io::Result<()>) -> Option<File> {
    let file = File::options().read(true).append(true).create(true).open(folder.join(name)).ok()?;
    lock(&file).ok().map(|()| file)
}

/// Writes a file so that it is always whole, as it was or as it will be.
pub(crate) fn replace(path: &Path, mut content: impl Read) -> io::Result<()> {
    let part = path.with_extension(format!("{}.part", std::process::id()));
    let write = |mut file: File| io::copy(&mut content, &mut file).and_then(|_| file.sync_data());
    let written = File::create(&part).and_then(write).and_then(|()| fs::rename(&part, path));
    written.inspect_err(|_| _ = fs::remove_file(&part)).map_err(failed("write", path))
}
