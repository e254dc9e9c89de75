//! Gets a growing file onto the disk, without holding up those who write to it.

use std::fs::File;
use std::io;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use crate::sync::lock;

/// A power cut loses at most the runs of about this long.
const INTERVAL: Duration = Duration::from_secs(2);

/// Goes by the clock and not by the writes, since the next run may take hours.
pub(super) struct Flusher {
    /// The system tells of a failed flush only once.
    failure: Arc<Mutex<Option<io::Error>>>,
    /// Dropping it ends the thread.
    _alive: Sender<()>,
}

impl Flusher {
    pub(super) fn start(file: Arc<File>) -> io::Result<Self> {
        let ((_alive, ended), failure) = (mpsc::channel(), Arc::new(Mutex::new(None)));
        let report = Arc::clone(&failure);
        thread::Builder::new().spawn(move || {
            while ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if let Err(error) = file.sync_data() {
                    *lock(&report) = Some(error);
                }
            }
        })?;
        Ok(Self { failure, _alive })
    }

    /// Fails if a flush has.
    pub(super) fn check(&self) -> io::Result<()> {
        lock(&self.failure).take().map_or(Ok(()), Err)
    }
}
