//! A file with the ids of the messages in memory, so that the next start can name those it lost.
//!
//! It is never synced, which would cost as much as storing the messages. So it outlasts the
//! process, but not always a power cut. Each entry is a tag and an id.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::store::private_file;

/// The first byte of the file.
const VERSION: u8 = 1;
const TAKEN: u8 = b'+';
const RELEASED: u8 = b'-';
const ENTRY: usize = 9;
/// A file of this size is written anew, with only the messages that are still held.
const LONGEST: u64 = 1 << 20;

pub(super) struct Journal {
    path: PathBuf,
    file: File,
    length: u64,
}

fn entries(tag: u8, ids: impl IntoIterator<Item = u64>) -> impl Iterator<Item = u8> {
    ids.into_iter().flat_map(move |id| [tag].into_iter().chain(id.to_be_bytes()))
}

impl Journal {
    /// The journal in `folder`, and the messages that it has as held.
    pub(super) fn open(folder: &Path) -> io::Result<(Self, BTreeSet<u64>)> {
        let (path, mut bytes, mut held) = (folder.join("held"), Vec::new(), BTreeSet::new());
        let mut file = private_file(&path)?;
        file.read_to_end(&mut bytes)?;
        for [tag, id @ ..] in
            bytes.strip_prefix(&[VERSION]).unwrap_or_default().as_chunks::<ENTRY>().0
        {
            match *tag {
                TAKEN => held.insert(u64::from_be_bytes(*id)),
                _ => held.remove(&u64::from_be_bytes(*id)),
            };
        }
        // The first write starts the file anew.
        Ok((Self { path, file, length: LONGEST }, held))
    }

    pub(super) fn is_long(&self) -> bool {
        self.length >= LONGEST
    }

    pub(super) fn append(&mut self, taken: &[u64], released: &[u64]) -> io::Result<()> {
        let bytes = entries(TAKEN, taken.to_vec()).chain(entries(RELEASED, released.to_vec()));
        let bytes = Vec::from_iter(bytes);
        self.file.write_all_at(&bytes, self.length)?;
        self.length += bytes.len() as u64;
        Ok(())
    }

    pub(super) fn rewrite(&mut self, held: impl IntoIterator<Item = u64>) -> io::Result<()> {
        let (new, bytes) = (
            self.path.with_extension("new"),
            Vec::from_iter([VERSION].into_iter().chain(entries(TAKEN, held))),
        );
        let file = private_file(&new)?;
        file.set_len(0)?;
        file.write_all_at(&bytes, 0)?;
        std::fs::rename(new, &self.path)?;
        (self.file, self.length) = (file, bytes.len() as u64);
        Ok(())
    }
}
