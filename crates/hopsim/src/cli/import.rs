use std::io::Write;
use std::path::{Path, PathBuf};

use super::source::Changes;
use super::{Error, init, warn};
use crate::Registry;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A node list and files of links; a script of ns-2; or settings files of The ONE, of which later ones override earlier ones
    #[arg(required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    changes: Changes,
    /// Write to this new file, not to standard output
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub(super) fn run(args: &Args, registry: Registry, out: &mut impl Write) -> Result<(), Error> {
    let folder = args.out.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
    let (scenario, text) = args.changes.loader(registry).import(&args.files, folder)?;
    warn(scenario.warnings());
    match &args.out {
        Some(path) => init::create(path, &text, "run"),
        None => Ok(out.write_all(text.as_bytes())?),
    }
}
