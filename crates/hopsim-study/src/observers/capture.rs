//! Packet captures: every packet that a run counts, in an Ethernet frame that names the hop.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use hopsim_base::{NodeId, Time};
use hopsim_proto::wire::{Reader, Writer};
use hopsim_sim::Observer;
use hopsim_world::{IdMap, InputError};

use super::file;

/// Marks a classic pcap file whose times are in nanoseconds.
const MAGIC: u32 = 0xa1b2_3c4d;
const VERSION: [u16; 2] = [2, 4];
/// The longest frame that the file may hold.
const SNAP_LENGTH: u32 = 1 << 18;
const LINKTYPE_ETHERNET: u32 = 1;
const ETHERTYPE_IP: [u8; 2] = [8, 0];

/// One run's capture file.
pub struct Capture<'a> {
    path: PathBuf,
    ids: &'a IdMap,
    /// After a failure nothing more is written.
    writer: io::Result<BufWriter<File>>,
}

impl<'a> Capture<'a> {
    /// The file for the protocol with this `label`, beside the first protocol's at `path`.
    pub(crate) fn beside(path: &Path, label: &str) -> PathBuf {
        let escape = |c: char| match c.is_alphanumeric() || "+-_.,()".contains(c) {
            true => c.to_string(),
            false => format!("%{:02X}", u32::from(c)),
        };
        path.with_extension(format!("{}.pcap", label.chars().map(escape).collect::<String>()))
    }

    /// Refuses to replace anything but an earlier capture.
    pub(crate) fn check(path: &Path) -> Result<(), InputError> {
        let start = file::start(path, 4);
        match start[..] {
            [] | [0x4d | 0xd4, 0x3c | 0xc3, 0xb2, 0xa1] => Ok(()),
            _ => Err(InputError::new(
                path.display(),
                "the file exists, and is not a capture",
                "choose another name",
            )),
        }
    }

    pub(crate) fn create(path: PathBuf, ids: &'a IdMap) -> Result<Self, InputError> {
        let file = file::create(&path)?;
        let mut out = BufWriter::new(file);
        let writer = write_header(&mut out).map(|()| out);
        Ok(Self { path, ids, writer })
    }

    /// Writes out the rest, and gives the file's path.
    pub fn finish(self) -> io::Result<PathBuf> {
        match self.writer.and_then(|mut writer| writer.flush()) {
            Ok(()) => Ok(self.path),
            Err(error) => {
                Err(io::Error::other(format!("cannot write {}: {error}", self.path.display())))
            }
        }
    }
}

impl Observer for Capture<'_> {
    fn packet(
        &mut self,
        now: Time,
        from: NodeId,
        mut to: Option<NodeId>,
        encode: &dyn Fn(&mut Writer<'_>),
    ) {
        let (mut bytes, id) = (Vec::new(), |node| self.ids.of(node) as u32);
        encode(&mut Writer::new(&mut bytes, from, to, &id));
        // A locally administered address, which ends as the node's IP address does.
        let mac = |node: Option<NodeId>| {
            node.map_or([0xff; 6].to_vec(), |node| {
                [&[2, 0][..], &id(node).wrapping_add(1).to_be_bytes()].concat()
            })
        };
        let mut packets = Reader::new(&bytes);
        while let Some(packet) = packets.packet()
            && let Ok(writer) = &mut self.writer
        {
            let frame =
                [&mac(to.take()), &mac(Some(from)), &ETHERTYPE_IP[..], packet.remaining()].concat();
            if let Err(error) = write_frame(writer, now, &frame) {
                self.writer = Err(error);
            }
        }
    }
}

fn write_header(out: &mut impl Write) -> io::Result<()> {
    out.write_all(&MAGIC.to_le_bytes())?;
    out.write_all(VERSION.map(u16::to_le_bytes).as_flattened())?;
    // The two zeros are the time zone and the accuracy of the clock, which no reader uses.
    out.write_all([0, 0, SNAP_LENGTH, LINKTYPE_ETHERNET].map(u32::to_le_bytes).as_flattened())
}

fn write_frame(out: &mut impl Write, time: Time, frame: &[u8]) -> io::Result<()> {
    let (seconds, nanos) = (time.as_nanos() / 1_000_000_000, time.as_nanos() % 1_000_000_000);
    let seconds =
        u32::try_from(seconds).map_err(|_| io::Error::other("a time is too late for pcap"))?;
    if frame.len() > SNAP_LENGTH as usize {
        return Err(io::Error::other("a frame is too long for pcap"));
    }
    // No frame is cut, so its length in the file is also its length on the air.
    let length = frame.len() as u32;
    out.write_all([seconds, nanos as u32, length, length].map(u32::to_le_bytes).as_flattened())?;
    out.write_all(frame)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_file_is_little_endian_pcap_with_nanoseconds() {
        let mut file = Vec::new();
        write_header(&mut file).unwrap();
        write_frame(&mut file, Time::from_nanos(3_000_000_258), b"ab").unwrap();
        let header = b"\x4d\x3c\xb2\xa1\x02\0\x04\0\0\0\0\0\0\0\0\0\0\0\x04\0\x01\0\0\0";
        let frame = b"\x03\0\0\0\x02\x01\0\0\x02\0\0\0\x02\0\0\0ab";
        assert_eq!(file, [&header[..], frame].concat());
    }
}
