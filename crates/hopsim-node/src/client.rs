//! The client's end of the control socket.

use std::io::{self, BufReader, ErrorKind};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::{Duration, Instant};

use hopsim_base::Id;

use crate::control::{
    Answer, InboxMessage, Request, Selection, Status, read_line, read_payload, write_line,
};

/// A node that is not stopped or stuck answers long before this.
const TIMEOUT: Duration = Duration::from_secs(60);

/// A connection to a running node. An error of the kind `InvalidInput` is the caller's fault.
pub struct Client(BufReader<UnixStream>);

fn unexpected_answer() -> io::Error {
    io::Error::other(
        "the node gave an answer that does not fit\n  fix: use the same version of hopsim as the node",
    )
}

impl Client {
    /// Connects to the node that listens at `socket`.
    pub fn connect(socket: &Path) -> io::Result<Self> {
        let stream = UnixStream::connect(socket).map_err(|error| {
            let fix = if error.kind() == ErrorKind::PermissionDenied {
                "run this as the node's user"
            } else {
                "start it with `hopsim node`, on the same config"
            };
            io::Error::other(format!(
                "cannot reach a node at {}: {error}\n  fix: {fix}",
                socket.display()
            ))
        })?;
        stream.set_read_timeout(Some(TIMEOUT)).and(stream.set_write_timeout(Some(TIMEOUT)))?;
        Ok(Self(BufReader::new(stream)))
    }

    fn ask(&mut self, request: &Request, payload: &[u8]) -> io::Result<Answer> {
        // A node that turns a client away says why, and then takes nothing.
        _ = write_line(self.0.get_ref(), request, [payload]);
        match read_line(&mut self.0) {
            Ok(Answer::Refused(is_ours, cause, fix)) => Err(io::Error::new(
                if is_ours { ErrorKind::InvalidInput } else { ErrorKind::Other },
                format!("{cause}\n  fix: {fix}"),
            )),
            Ok(answer) => Ok(answer),
            Err(_) => Err(io::Error::other(
                "the node has stopped, or does not answer\n  fix: see its log",
            )),
        }
    }

    /// Sends a message to one node or to all, and gives its id. It may `wait` so long for room.
    pub fn send(
        &mut self,
        to: Option<&Id>,
        priority: u8,
        payload: &[u8],
        wait: Duration,
    ) -> io::Result<String> {
        let invalid = |invalid: hopsim_base::params::Invalid| {
            io::Error::new(ErrorKind::InvalidInput, format!("{invalid}\n  fix: {}", invalid.fix()))
        };
        let to = to.map(crate::config::node).transpose().map_err(invalid)?.map(|to| to.0);
        let start = Instant::now();
        loop {
            let wait_s = Some(wait.saturating_sub(start.elapsed()).as_secs_f64());
            match self.ask(&Request::Send { to, priority, size: payload.len(), wait_s }, payload)? {
                Answer::Sent(id) => return Ok(id),
                Answer::NoRoom(_) if start.elapsed() < wait => {}
                Answer::NoRoom(cause) => {
                    let fix = "see `hopsim status`; then try again, or give a longer --wait";
                    return Err(io::Error::other(format!("{cause}\n  fix: {fix}")));
                }
                _ => return Err(unexpected_answer()),
            }
        }
    }

    /// At `most` so many messages, from the place `first` on. With `wait`, none only after a while.
    pub fn fetch(
        &mut self,
        selection: Selection,
        first: u64,
        most: usize,
        wait: bool,
    ) -> io::Result<Vec<InboxMessage>> {
        let request = Request::Fetch { first, wait, selection, most: Some(most) };
        let Answer::Messages(mut messages) = self.ask(&request, &[])? else {
            return Err(unexpected_answer());
        };
        for message in &mut messages {
            message.payload = read_payload(&mut self.0, message.size)?;
        }
        Ok(messages)
    }

    /// Marks messages as read.
    pub fn collect(&mut self, messages: &[InboxMessage]) -> io::Result<()> {
        self.ask(&Request::Collect(messages.iter().map(|message| message.place).collect()), &[])
            .map(drop)
    }

    /// The node's state.
    pub fn status(&mut self) -> io::Result<Status> {
        let Answer::Status(status) = self.ask(&Request::Status, &[])? else {
            return Err(unexpected_answer());
        };
        Ok(*status)
    }
}
