use std::io::Write;

use hopsim_study::{EventFilter, write_events};

use super::Error;
use super::source::Source;
use crate::Registry;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    source: Source,
    /// The label of the protocol to run [default: the first]
    #[arg(long, value_name = "LABEL")]
    protocol: Option<String>,
    /// Only what happens at these nodes
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    node: Vec<String>,
    /// Only what happens to these messages, numbered from 0 in order of creation
    #[arg(long, value_name = "N", value_delimiter = ',')]
    message: Vec<u64>,
}

pub(super) fn run(
    args: Args,
    registry: Registry,
    out: &mut (impl Write + Send),
) -> Result<(), Error> {
    let filter = EventFilter { protocol: args.protocol, nodes: args.node, messages: args.message };
    write_events(&args.source.load(None, registry)?, &filter, out)
}
