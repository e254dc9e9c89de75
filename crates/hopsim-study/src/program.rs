//! Which program this is, for manifests and batch scripts.

use std::io;
use std::path::PathBuf;
use std::sync::OnceLock;

static HOSTED: OnceLock<Program> = OnceLock::new();

/// The files that are hopsim.
#[derive(Clone)]
pub struct Program {
    /// The one with the simulator's code.
    pub code: PathBuf,
    /// The one that starts the command.
    pub command: PathBuf,
}

impl Program {
    /// Both are this process's executable, unless that has only loaded hopsim.
    pub fn current() -> io::Result<Self> {
        let own = || std::env::current_exe().map(|path| Self { code: path.clone(), command: path });
        HOSTED.get().cloned().map_or_else(own, Ok)
    }

    /// Says that this process, such as an interpreter, has loaded hopsim. The first word counts.
    pub fn declare(self) {
        _ = HOSTED.set(self);
    }
}
