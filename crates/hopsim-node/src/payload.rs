//! A message's content, with the checksum that goes with it from its source to the inbox.

use hopsim_proto::Message;

pub(crate) struct Payload {
    pub(crate) id: u64,
    /// Whom it is from and for. A store of format 1 did not keep that apart from the packet.
    pub(crate) message: Option<Message>,
    pub(crate) checksum: u32,
    pub(crate) bytes: Vec<u8>,
}

pub(crate) fn checksum(id: u64, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&id.to_be_bytes());
    hasher.update(bytes);
    hasher.finalize()
}

impl Payload {
    pub(crate) fn new(message: &Message, bytes: &[u8]) -> Self {
        let id = message.id.0;
        Self {
            id,
            message: Some(message.clone()),
            checksum: checksum(id, bytes),
            bytes: bytes.to_vec(),
        }
    }
}
