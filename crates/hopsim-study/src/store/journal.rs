//! The finished runs of a result folder.
//!
//! Each writer adds lines to a file of its own, and none ever changes a line. So a crash can only
//! leave one line unfinished, and writers need not know of each other.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::files::failed;
use super::flusher::Flusher;
use crate::record::{Record, Tables};
use crate::sync::lock;

/// Every line starts with `{"crc":"`, eight digits and `",`. The checksum is of what follows.
const HEAD: usize = 18;

#[derive(Serialize, Deserialize)]
struct Line<'a, R> {
    key: &'a str,
    seed: u64,
    tables: Tables,
    run: R,
}

struct Entry {
    /// The key and the seed.
    run: (u64, u64),
    offset: u64,
    length: u32,
    file: u32,
    tables: Tables,
}

struct Writer {
    file: Arc<File>,
    path: PathBuf,
    flusher: Flusher,
}

pub(super) struct Journal {
    folder: PathBuf,
    files: Vec<PathBuf>,
    /// Sorted, which takes half the room of a hash table. A run may be there more than once.
    entries: Vec<Entry>,
    /// Whole lines that fail their checksum.
    pub(super) damaged: u64,
    writer: Mutex<Option<Writer>>,
}

fn head(rest: &[u8]) -> String {
    format!("{{\"crc\":\"{:08x}\",", crc32fast::hash(rest))
}

fn parse<'a, R: Deserialize<'a>>(line: &'a [u8]) -> Option<Line<'a, R>> {
    let (start, rest) = line.split_at_checked(HEAD)?;
    (start == head(rest).as_bytes()).then(|| serde_json::from_slice(line).ok())?
}

fn number(key: &str) -> u64 {
    u64::from_str_radix(key, 16).unwrap_or_default()
}

impl Journal {
    pub(super) fn open(folder: PathBuf) -> io::Result<Self> {
        let mut files = match fs::read_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            listing => listing
                .and_then(|listing| listing.map(|entry| Ok(entry?.path())).collect())
                .map_err(failed("read", &folder))?,
        };
        files.retain(|path| path.extension().is_some_and(|extension| extension == "jsonl"));
        files.sort();
        let mut journal =
            Self { folder, files, entries: Vec::new(), damaged: 0, writer: Mutex::new(None) };
        for file in 0..journal.files.len() {
            journal.index(file).map_err(failed("read", &journal.files[file]))?;
        }
        journal.entries.sort_unstable_by_key(|entry| (entry.run, entry.file, entry.offset));
        Ok(journal)
    }

    fn index(&mut self, file: usize) -> io::Result<()> {
        let (mut reader, mut line, mut offset) =
            (BufReader::new(File::open(&self.files[file])?), Vec::new(), 0);
        while let length @ 1.. = reader.read_until(b'\n', &mut line)? {
            match parse::<IgnoredAny>(&line) {
                Some(Line { key, seed, tables, .. }) => {
                    let (run, length, file) = ((number(key), seed), length as u32, file as u32);
                    self.entries.push(Entry { run, offset, length, file, tables });
                }
                None => self.damaged += u64::from(line.ends_with(b"\n")),
            }
            offset += length as u64;
            line.clear();
        }
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.entries.chunk_by(|a, b| a.run == b.run).count()
    }

    /// The run, if it was there at the opening with at least these `tables`.
    pub(super) fn fetch(&self, key: &str, seed: u64, tables: Tables) -> io::Result<Option<Record>> {
        let run = (number(key), seed);
        let from = &self.entries[self.entries.partition_point(|entry| entry.run < run)..];
        let mut copies = from.iter().take_while(|entry| entry.run == run);
        let Some(entry) = copies.find(|entry| entry.tables.cover(tables)) else {
            return Ok(None);
        };
        let (path, mut line) = (&self.files[entry.file as usize], vec![0; entry.length as usize]);
        let read = |mut file: File| {
            file.seek(SeekFrom::Start(entry.offset)).and_then(|_| file.read_exact(&mut line))
        };
        File::open(path).and_then(read).map_err(failed("read", path))?;
        Ok(parse(&line).map(|line| line.run))
    }

    pub(super) fn append(&self, key: &str, seed: u64, run: &Record) -> io::Result<()> {
        let tables = Tables { nodes: run.nodes.is_some(), flows: run.flows.is_some() };
        let mut line = vec![0; HEAD - 1];
        serde_json::to_writer(&mut line, &Line { key, seed, tables, run })?;
        line.push(b'\n');
        let head = head(&line[HEAD..]);
        line[..HEAD].copy_from_slice(head.as_bytes());

        let mut slot = lock(&self.writer);
        // After a failure the file is left, so that no good line is joined to half of one.
        let writer = slot.take().map_or_else(|| self.create(), Ok)?;
        let written = (&*writer.file).write_all(&line).and_then(|()| writer.flusher.check());
        written
            .inspect_err(|_| _ = writer.file.sync_data())
            .map_err(failed("write", &writer.path))?;
        *slot = Some(writer);
        Ok(())
    }

    fn create(&self) -> io::Result<Writer> {
        fs::create_dir_all(&self.folder).map_err(failed("create", &self.folder))?;
        let mut number = self.files.len();
        let (file, path) = loop {
            number += 1;
            let path = self.folder.join(format!("{number:04}.jsonl"));
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                file => break (Arc::new(file.map_err(failed("create", &path))?), path),
            }
        };
        // Its name must outlast a power cut too, where the system lets a folder be flushed.
        for folder in self.folder.ancestors().take(2) {
            _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
        let flusher = Flusher::start(Arc::clone(&file)).map_err(failed("start flushing", &path))?;
        Ok(Writer { file, path, flusher })
    }

    pub(super) fn sync(&self) -> io::Result<()> {
        lock(&self.writer).iter().try_for_each(|Writer { file, path, flusher }| {
            file.sync_data().and_then(|()| flusher.check()).map_err(failed("write", path))
        })
    }
}
