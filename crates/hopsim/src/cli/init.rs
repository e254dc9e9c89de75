use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser};
use hopsim_study::{EXAMPLE_FILES, EXAMPLES};

use super::{Error, cannot_create, tell};

/// It is no scenario, and so is not among the examples.
const NODE: (&str, &str) = ("node", include_str!("node.toml"));

#[derive(clap::Args)]
pub(super) struct Args {
    /// Which example to write
    #[arg(default_value = EXAMPLES[0].0, value_parser = example_names())]
    example: String,
    /// Write to this new file, not to standard output
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
}

fn example_names() -> PossibleValuesParser {
    let about =
        |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches("# ");
    PossibleValuesParser::new(
        EXAMPLES
            .iter()
            .chain([&NODE])
            .map(|&(name, text)| PossibleValue::new(name).help(about(text))),
    )
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<(), Error> {
    let mut all = EXAMPLES.iter().chain([&NODE]);
    let (name, text) = all.find(|(name, _)| *name == args.example).unwrap_or(&EXAMPLES[0]);
    let command = if *name == NODE.0 { "node --config" } else { "run" };
    add_files(name, args.out.as_deref().and_then(Path::parent).unwrap_or(Path::new("")))?;
    if let Some(path) = &args.out {
        return create(path, text, command);
    }
    out.write_all(text.as_bytes())?;
    out.flush()?;
    if io::stdout().is_terminal() {
        tell(format_args!(
            "\nTo keep and run this: hopsim init {name} --out my.toml && hopsim {command} my.toml"
        ));
    }
    Ok(())
}

pub(super) fn create(path: &Path, text: &str, command: &str) -> Result<(), Error> {
    let mut file = File::create_new(path).map_err(|error| cannot_create(path, &error))?;
    file.write_all(text.as_bytes())?;
    tell(format_args!("Wrote {0}; `hopsim {command} {0}` runs it.", path.display()));
    Ok(())
}

/// Writes into `folder` the files that an `example` names. One that is there already is kept.
fn add_files(example: &str, folder: &Path) -> Result<(), Error> {
    for (name, content) in
        EXAMPLE_FILES.iter().filter(|(name, _)| Path::new(name).starts_with(example))
    {
        let path = folder.join(name);
        if !path.exists() {
            let written = std::fs::create_dir_all(folder.join(example))
                .and_then(|()| std::fs::write(&path, content));
            written.map_err(|error| cannot_create(&path, &error))?;
            tell(format_args!("Wrote {}", path.display()));
        }
    }
    Ok(())
}
