//! Packet captures: every packet that a run counts, in an Ethernet frame that names the hop.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use hopsim_base::{NodeId, Time};
use hopsim_proto::wire::{Reader, Writer};
use hopsim_sim::Observer;
use hopsim_world::{IdMap, InputError};
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};
use pcap_file::{DataLink, Endianness, PcapError, TsResolution};

const SNAP_LENGTH: u32 = 1 << 18;
const ETHERTYPE_IP: [u8; 2] = [8, 0];

/// One run's capture file.
pub struct Capture<'a> {
    path: PathBuf,
    names: &'a IdMap,
    /// After a failure nothing more is written.
    writer: io::Result<PcapWriter<BufWriter<File>>>,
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
        let mut start = Vec::new();
        if path.is_file() {
            _ = File::open(path).and_then(|file| file.take(4).read_to_end(&mut start));
        }
        match start[..] {
            [] | [0x4d | 0xd4, 0x3c | 0xc3, 0xb2, 0xa1] => Ok(()),
            _ => Err(InputError::new(
                path.display(),
                "the file exists, and is not a capture",
                "choose another name",
            )),
        }
    }

    pub(crate) fn create(path: PathBuf, names: &'a IdMap) -> Result<Self, InputError> {
        let file = File::create(&path).map_err(|error| {
            InputError::new(
                path.display(),
                format!("cannot create the file: {error}"),
                "check the folder",
            )
        })?;
        let header = PcapHeader {
            snaplen: SNAP_LENGTH,
            datalink: DataLink::ETHERNET,
            ts_resolution: TsResolution::NanoSecond,
            endianness: Endianness::Little,
            ..PcapHeader::default()
        };
        let writer = PcapWriter::with_header(BufWriter::new(file), header).map_err(to_io);
        Ok(Self { path, names, writer })
    }

    /// Writes out the rest, and gives the file's path.
    pub fn finish(self) -> io::Result<PathBuf> {
        match self.writer.and_then(|writer| writer.into_writer().flush()) {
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
        let (mut bytes, id) = (Vec::new(), |node| self.names.of(node) as u32);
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
            let record =
                PcapPacket::new(Duration::from_nanos(now.as_nanos()), frame.len() as u32, &frame);
            if let Err(error) = writer.write_packet(&record) {
                self.writer = Err(to_io(error));
            }
        }
    }
}

fn to_io(error: PcapError) -> io::Error {
    match error {
        PcapError::IoError(error) => error,
        other => io::Error::other(other),
    }
}
