//! A real node, and its clients.

mod recv;
mod send;
mod status;

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use hopsim_node::{Client, Config, Key, socket_of};
use hopsim_world::Text;

use super::{Error, cannot_create, tell, warn};
use crate::Registry;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Run a protocol on real sockets
    Node(Args),
    /// Send a message through a running node
    Send(send::Args),
    /// Read the messages in a running node's inbox
    Recv(recv::Args),
    /// Show a running node's neighbours, routes, buffer and counters
    Status(status::Args),
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// The node's settings
    #[arg(long, short, value_name = "FILE", default_value = "node.toml")]
    config: PathBuf,
    /// Make a network key and stop; it goes to this new file, or to standard output
    #[arg(long, value_name = "FILE", conflicts_with_all = ["config", "verbose"])]
    new_key: Option<Option<PathBuf>>,
    /// Also log each message that arrives
    #[arg(long, short)]
    verbose: bool,
}

/// Which node a client talks to.
#[derive(clap::Args)]
struct Address {
    /// The node's settings
    #[arg(long, short, value_name = "FILE", default_value = "node.toml")]
    config: PathBuf,
    /// The node's socket, in place of its settings
    #[arg(long, value_name = "PATH", conflicts_with = "config")]
    socket: Option<PathBuf>,
}

fn folder_of(config: &Path) -> &Path {
    config.parent().unwrap_or(config)
}

impl Address {
    fn connect(&self) -> Result<Client, Error> {
        let of_config = || {
            let text = Text::read(&self.config)?;
            warn(text.encoding_warning().as_slice());
            socket_of(text.toml()?, folder_of(&self.config)).map_err(|invalid| text.blame(&invalid))
        };
        Ok(Client::connect(&self.socket.clone().map_or_else(of_config, Ok)?)?)
    }
}

pub(super) fn run(
    command: &Command,
    registry: Registry,
    out: &mut impl Write,
) -> Result<(), Error> {
    match command {
        Command::Node(Args { new_key: Some(path), .. }) => new_key(path.as_deref(), out),
        Command::Node(args) => {
            let text = Text::read(&args.config)?;
            warn(text.encoding_warning().as_slice());
            let config = Config::read(text.toml()?, folder_of(&args.config), registry)
                .map_err(|invalid| text.blame(&invalid))?;
            warn(&config.warnings);
            Ok(hopsim_node::run(config, args.verbose)?)
        }
        Command::Send(args) => send::run(args, out),
        Command::Recv(args) => recv::run(args, out),
        Command::Status(args) => status::run(args, out),
    }
}

fn new_key(path: Option<&Path>, out: &mut impl Write) -> Result<(), Error> {
    let key = Key::generate()?.hex();
    let Some(path) = path else { return Ok(writeln!(out, "{key}")?) };
    let mut file = File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)
        .map_err(|error| cannot_create(path, &error))?;
    writeln!(file, "{key}").and_then(|()| file.sync_all())?;
    tell(format_args!("Wrote {}; give every node a copy as its `key_file`.", path.display()));
    Ok(())
}
