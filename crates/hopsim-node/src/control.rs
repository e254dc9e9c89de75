//! The control socket, by which a node's owner talks to it.
//!
//! Each request and each answer is a line of JSON, followed by any payloads.

use std::fs::{self, DirBuilder, Permissions};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::fs::{DirBuilderExt, FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Sender};

use mio::Waker;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::counters::Counters;

/// The largest payload under a store-carry-forward protocol.
pub const MAX_MESSAGE: usize = 1 << 20;
/// A message's id is its source, and then a number of so many bits.
pub(crate) const NUMBER_BITS: u32 = 30;
const MAX_CLIENTS: usize = 64;
const MAX_LINE: u64 = 16 << 20;

/// A message's id as users see it.
pub(crate) fn name(id: u64) -> String {
    format!("{}-{}", id >> NUMBER_BITS, id % (1 << NUMBER_BITS))
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Request {
    Send {
        to: Option<u32>,
        priority: u8,
        size: usize,
        /// How long the node may keep the request while it has no room.
        #[serde(default)]
        wait_s: Option<f64>,
    },
    /// Some messages of the inbox, from this place on. With `wait`, none only after a while.
    Fetch {
        first: u64,
        wait: bool,
        #[serde(default)]
        selection: Selection,
        #[serde(default)]
        most: Option<usize>,
    },
    /// Marks these as read.
    Collect(Vec<u64>),
    Status,
    /// The client has gone. It comes from the node's own listener.
    #[serde(skip)]
    Leave,
}

/// Which of the inbox's messages to fetch.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Selection {
    /// The unread ones.
    #[default]
    Unread,
    /// The unread ones that no other client has claimed. They stay claimed until the next request.
    Claim,
    /// Those that have been read.
    Read,
}

/// Tells one connection from another.
pub(crate) type ClientId = u64;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Answer {
    Sent(String),
    #[serde(rename = "letters")]
    Messages(Vec<InboxMessage>),
    Collected,
    /// Why the node could not take a message in the time that it was given.
    NoRoom(String),
    Status(Box<Status>),
    /// Whether the request is at fault, the cause and the fix.
    Refused(bool, String, String),
}

/// A message in the inbox. The store keeps it as JSON, so its fields may only grow.
#[derive(Clone, Serialize, Deserialize)]
pub struct InboxMessage {
    /// Its sequence number in the order of arrival.
    pub place: u64,
    /// The same at its source and at every node.
    pub id: String,
    /// Its source.
    pub from: u32,
    /// `None` if it was for all.
    pub to: Option<u32>,
    /// The links that it crossed.
    pub hops: u32,
    /// As its source gave it.
    pub priority: u8,
    /// When it arrived, in Unix time.
    pub time_s: f64,
    /// The bytes of its payload.
    pub size: usize,
    /// What its source sent.
    #[serde(skip)]
    pub payload: Vec<u8>,
}

impl InboxMessage {
    /// The id of which `id` is the [`name`].
    pub(crate) fn number(&self) -> u64 {
        let mut parts = self.id.split('-').map(|part| part.parse().unwrap_or(0));
        parts.next().unwrap_or(0) << NUMBER_BITS | parts.next().unwrap_or(0)
    }
}

/// A node's state, as `hopsim status` prints it.
#[derive(Serialize, Deserialize)]
pub struct Status {
    pub(crate) schema: u32,
    pub(crate) id: u32,
    pub(crate) protocol: String,
    pub(crate) uptime_s: f64,
    pub(crate) is_secure: bool,
    pub(crate) max_size: usize,
    pub(crate) store_error: Option<String>,
    pub(crate) neighbours: Vec<NeighbourStatus>,
    pub(crate) routes: Vec<RouteStatus>,
    pub(crate) buffer: Occupancy,
    pub(crate) inbox: Occupancy,
    #[serde(default)]
    pub(crate) read: Occupancy,
    pub(crate) counters: Counters,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct NeighbourStatus {
    pub(crate) id: u32,
    pub(crate) address: String,
    pub(crate) heard_s_ago: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct RouteStatus {
    pub(crate) destination: u32,
    pub(crate) next_hop: u32,
    pub(crate) hops: u32,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Occupancy {
    pub(crate) messages: usize,
    pub(crate) bytes: u64,
}

/// A request with its payload, and the way back to its client.
pub(crate) struct ClientRequest {
    pub(crate) client: ClientId,
    pub(crate) request: Request,
    pub(crate) payload: Vec<u8>,
    pub(crate) answer: Sender<Answer>,
}

pub(crate) fn write_line<'a>(
    mut stream: &UnixStream,
    value: &impl Serialize,
    payloads: impl IntoIterator<Item = &'a [u8]>,
) -> io::Result<()> {
    let mut bytes = serde_json::to_vec(value)?;
    bytes.push(b'\n');
    payloads.into_iter().for_each(|payload| bytes.extend_from_slice(payload));
    stream.write_all(&bytes)
}

pub(crate) fn read_line<T: DeserializeOwned>(reader: &mut BufReader<UnixStream>) -> io::Result<T> {
    let mut line = Vec::new();
    reader.take(MAX_LINE).read_until(b'\n', &mut line)?;
    Ok(serde_json::from_slice(&line)?)
}

pub(crate) fn read_payload(reader: &mut BufReader<UnixStream>, size: usize) -> io::Result<Vec<u8>> {
    let mut payload = vec![0; size.min(MAX_MESSAGE + 1)];
    reader.read_exact(&mut payload).map(|()| payload)
}

/// Accepts clients at the control socket. Dropping it removes the socket's file.
pub(crate) struct ControlListener(PathBuf);

impl Drop for ControlListener {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.0);
    }
}

impl ControlListener {
    /// Listens at `path`, and passes each request to `requests`.
    pub(crate) fn open(
        path: &Path,
        requests: Sender<ClientRequest>,
        waker: Arc<Waker>,
    ) -> io::Result<Self> {
        let fix = "set `socket` to a free path of under 90 bytes, in a folder of your own";
        let listener = listen(path).map_err(|error| {
            io::Error::other(format!("cannot listen at {}: {error}\n  fix: {fix}", path.display()))
        })?;
        let accept = move || {
            let clients = Arc::new(());
            for (stream, client) in listener.incoming().zip(0..) {
                let Ok(stream) = stream else {
                    // It is out of file handles, for now.
                    std::thread::sleep(std::time::Duration::from_millis(100));
                    continue;
                };
                if Arc::strong_count(&clients) > MAX_CLIENTS {
                    let refusal = Answer::Refused(
                        false,
                        format!("the node has {MAX_CLIENTS} clients already"),
                        "close some".to_owned(),
                    );
                    _ = write_line(&stream, &refusal, []);
                    continue;
                }
                let (requests, waker, client_slot) =
                    (requests.clone(), Arc::clone(&waker), Arc::clone(&clients));
                _ = std::thread::Builder::new().stack_size(256 << 10).spawn(move || {
                    _ = serve(stream, client, &requests, &waker);
                    let (request, payload, answer) =
                        (Request::Leave, Vec::new(), mpsc::channel().0);
                    _ = requests.send(ClientRequest { client, request, payload, answer });
                    (waker.wake(), client_slot)
                });
            }
        };
        std::thread::Builder::new().spawn(accept)?;
        Ok(Self(path.to_owned()))
    }
}

fn listen(path: &Path) -> io::Result<UnixListener> {
    if path
        .symlink_metadata()
        .is_ok_and(|found| !found.file_type().is_socket() || UnixStream::connect(path).is_ok())
    {
        return Err(io::Error::other("something else is there"));
    }
    // It is made where no one else can reach it, and moved once it is closed to them.
    let private_folder = path.with_file_name(format!(".{}", std::process::id()));
    DirBuilder::new().mode(0o700).create(&private_folder)?;
    let inner = private_folder.join("s");
    let listener = UnixListener::bind(&inner).and_then(|listener| {
        fs::set_permissions(&inner, Permissions::from_mode(0o600))?;
        fs::rename(&inner, path).map(|()| listener)
    });
    _ = fs::remove_dir_all(&private_folder);
    listener
}

/// Serves one client until it goes away, or the node does.
fn serve(
    stream: UnixStream,
    client: ClientId,
    requests: &Sender<ClientRequest>,
    waker: &Waker,
) -> io::Result<()> {
    let mut reader = BufReader::new(stream);
    loop {
        let request = read_line(&mut reader)?;
        let payload = read_payload(
            &mut reader,
            if let Request::Send { size, .. } = request { size } else { 0 },
        )?;
        let (answer, answers) = mpsc::channel();
        requests
            .send(ClientRequest { client, request, payload, answer })
            .map_err(|_| io::ErrorKind::BrokenPipe)?;
        waker.wake()?;
        let answer = answers.recv().map_err(|_| io::ErrorKind::BrokenPipe)?;
        let messages = if let Answer::Messages(messages) = &answer { &messages[..] } else { &[] };
        write_line(reader.get_ref(), &answer, messages.iter().map(|message| &message.payload[..]))?;
    }
}
