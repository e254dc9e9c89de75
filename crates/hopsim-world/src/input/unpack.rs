//! The bytes of a user's file, within the limits.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use super::xml;
use crate::InputError;

const MAX_BYTES: usize = 500_000_000;
const MAX_LINE: usize = 20_000_000;
/// So much is read between two looks at the limits.
const STEP: u64 = 1 << 20;

const GZIP: &[u8] = b"\x1f\x8b";
const UNPACK: &str = "unpack it first; hopsim unpacks only gzip";
/// What people give in place of text: how it starts, what it is, and the fix.
const FOREIGN: [(&[u8], &str, &str); 7] = [
    (b"PK\x03\x04", "a workbook or a ZIP archive", "save the sheet as CSV, or unpack the archive"),
    (b"\xd0\xcf\x11\xe0", "a workbook", "save the sheet as CSV"),
    (b"\xd4\xc3\xb2\xa1", "a packet capture", "give the movement or the contacts of that run"),
    (b"PAR1\x15", "a Parquet table", "save it as CSV, or have SUMO write XML"),
    (b"\xfd7zXZ", "packed with xz", UNPACK),
    (b"\x28\xb5\x2f\xfd", "packed with zstd", UNPACK),
    (b"BZh91AY", "packed with bzip2", UNPACK),
];

enum Fault {
    Io(io::Error),
    TooLarge,
    LongLine(usize),
}

/// The bytes of the file at `path` as they are needed, unpacked if it is gzipped.
pub(crate) fn stream(path: &Path) -> io::Result<Box<dyn BufRead>> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    Ok(match file.fill_buf()?.starts_with(GZIP) {
        true => Box::new(BufReader::with_capacity(1 << 16, MultiGzDecoder::new(file))),
        false => Box::new(file),
    })
}

/// The start of the file at `path`, if it is a long one that is to be read with [`stream`].
///
/// Only SUMO's floating car data is, since that runs to gigabytes. A pipe cannot be read twice.
pub(crate) fn start_of_stream(path: &Path) -> Option<String> {
    let mut start = Vec::new();
    stream(Some(path).filter(|path| path.is_file())?)
        .ok()?
        .take(STEP)
        .read_to_end(&mut start)
        .ok()?;
    let start = (start.len() as u64 == STEP).then(|| String::from_utf8_lossy(&start))?;
    (xml::root(&start)? == "fcd-export").then(|| start.into_owned())
}

/// Reads the file at `path`, and unpacks it if it is gzipped.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>, InputError> {
    let fail = |cause: String, fix: &str| InputError::new(path.display(), cause, fix);
    let unreadable = |error: io::Error| {
        let fix = "check the path, and that it is a readable text file";
        fail(format!("cannot read the file: {error}"), fix)
    };
    let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
    let size = file.get_ref().metadata().map_err(unreadable)?.len();
    let start = file.fill_buf().map_err(unreadable)?;
    if let Some((_, what, fix)) = FOREIGN.iter().find(|(mark, ..)| start.starts_with(mark)) {
        return Err(fail(format!("the file is {what}, not text"), fix));
    }
    let is_packed = start.starts_with(GZIP);
    let bytes = match is_packed {
        _ if size > MAX_BYTES as u64 => Err(Fault::TooLarge),
        true => bounded(MultiGzDecoder::new(file)),
        false => bounded(file),
    };
    bytes.map_err(|fault| match fault {
        Fault::Io(error) if is_packed => {
            fail(format!("cannot unpack the file: {error}"), "copy or compress it again")
        }
        Fault::Io(error) => unreadable(error),
        Fault::TooLarge => fail(
            format!("the file holds more than the limit of {} MB", MAX_BYTES / 1_000_000),
            "cut it down to the time and the nodes that you need",
        ),
        Fault::LongLine(number) => InputError::new(
            format_args!("{}:{number}", path.display()),
            format!("the line is longer than the limit of {} MB", MAX_LINE / 1_000_000),
            "check that the file is text, with a line for each record",
        ),
    })
}

/// Stops as soon as a limit is passed, since `source` may have no end.
fn bounded(mut source: impl Read) -> Result<Vec<u8>, Fault> {
    let is_break = |byte: &u8| matches!(byte, b'\n' | b'\r');
    let (mut bytes, mut line_start) = (Vec::new(), 0);
    loop {
        let from = bytes.len();
        if source.by_ref().take(STEP).read_to_end(&mut bytes).map_err(Fault::Io)? == 0 {
            return Ok(bytes);
        }
        if bytes.len() > MAX_BYTES {
            return Err(Fault::TooLarge);
        }
        let new = &bytes[from..];
        let line_end = from + new.iter().position(is_break).unwrap_or(new.len());
        // Programs write JSON on one line, and it is not read by lines.
        if line_end - line_start > MAX_LINE && bytes[line_start] != b'{' {
            let before = bytes[..line_start].iter().filter(|byte| **byte == b'\n');
            return Err(Fault::LongLine(before.count() + 1));
        }
        line_start = new.iter().rposition(is_break).map_or(line_start, |at| from + at + 1);
    }
}
