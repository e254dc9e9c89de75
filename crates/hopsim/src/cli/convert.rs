use std::fs::File;
use std::io::{BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use hopsim_base::params::read;
use hopsim_base::units::Metres;
use hopsim_world::trace::{Export, Format, Trace, contacts_until};
use hopsim_world::{IdMap, Text, World};

use super::source::assignment;
use super::{Error, tell, warn};
use crate::{InputError, Loader, Registry, Time};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A file of movement, contacts or messages, or a scenario
    input: PathBuf,
    /// What to write
    #[arg(long, value_enum)]
    to: Target,
    /// The input's format, if it is not to be detected
    #[arg(long, value_name = "FORMAT", conflicts_with_all = ["set", "seed"])]
    from: Option<Format>,
    /// The distance within which nodes are in contact; for a scenario, its link's by default
    #[arg(long, value_name = "METRES", value_parser = range)]
    range: Option<f64>,
    /// Where to stop, such as 3600 or 1h; by default a scenario's duration, or all of a trace
    #[arg(long, value_name = "TIME", value_parser = duration)]
    duration: Option<Time>,
    /// Override a scenario's key by its dotted path, such as world.nodes=100
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// The seed of a scenario's world
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Write to this new file, not to standard output
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "out")]
    force: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Target {
    /// ns-2 movement
    Ns2,
    /// The ONE's CONN events
    Conn,
    /// A table of contacts or of messages
    Csv,
}

/// A number, or a number with a unit, as a scenario would have it.
fn quantity<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, String> {
    let value = text.parse::<f64>().map_or_else(|_| text.into(), Into::into);
    read(&value).map_err(|invalid| format!("{invalid}; {}", invalid.fix()))
}

fn range(text: &str) -> Result<f64, String> {
    let Metres(range) = quantity(text)?;
    (range > 0.0).then_some(range).ok_or("it must be above 0".into())
}

fn duration(text: &str) -> Result<Time, String> {
    Some(quantity(text)?).filter(|time| *time > Time::ZERO).ok_or("it must be above 0".into())
}

/// A world, and what the output takes from where it came from.
struct Source<'a> {
    world: &'a World,
    names: &'a IdMap,
    origin: Time,
    range: Option<f64>,
    end: Time,
}

pub(super) fn run(args: &Args, registry: Registry, out: &mut impl Write) -> Result<(), Error> {
    let text = Text::read(&args.input)?;
    if args.from.is_none() && is_scenario(&args.input, &text) {
        return args.convert_scenario(registry, out);
    }
    if args.seed.is_some() || !args.set.is_empty() {
        return Err(
            args.refusal("--set and --seed are for scenarios, and this is a trace", "remove them")
        );
    }
    let mut warnings = Vec::new();
    let (_, trace) = Trace::open(&text, args.from, &mut warnings)?;
    warn(&warnings);
    let end = args.duration.unwrap_or(Time::NEVER);
    let (world, names, origin) = match trace {
        Trace::Movement(movement) => (movement.world, movement.names, movement.origin),
        Trace::Nodes(list) => (list.world, list.names, Time::ZERO),
        Trace::Links(table) => (
            World::traced(table.names.count(), Vec::new()).with_links(table.links),
            table.names,
            Time::ZERO,
        ),
        Trace::Contacts(trace) => {
            (World::traced(trace.names.count(), trace.list), trace.names, trace.origin)
        }
        Trace::Messages(_) if args.to != Target::Csv || args.range.is_some() => {
            return Err(args.refusal(
                "this file holds messages, not movement or contacts",
                "use `--to csv`, with no range",
            ));
        }
        Trace::Messages(messages) => return args.write(&Export::messages(&messages, end), out),
        Trace::Flows(_) => {
            let cause = "this file holds CBR flows, which none of these formats can";
            return Err(args.refusal(cause, "name it under [[traffic]] as it is"));
        }
    };
    args.convert(&Source { world: &world, names: &names, origin, range: args.range, end }, out)
}

fn is_scenario(path: &Path, text: &Text) -> bool {
    let opens_world = |line: &str| {
        let rest = line.trim_start_matches([' ', '[']).strip_prefix("world");
        rest.is_some_and(|rest| rest.trim_start().starts_with([']', '.', '=']))
    };
    path.extension().is_some_and(|extension| extension == "toml")
        || text.content().lines().any(opens_world)
}

impl Args {
    fn refusal(&self, cause: &str, fix: &str) -> Error {
        InputError::new(self.input.display(), cause, fix).into()
    }

    fn convert_scenario(&self, registry: Registry, out: &mut impl Write) -> Result<(), Error> {
        let changes = self.set.iter().map(|(key, value)| (key.as_str(), value.clone()));
        let seed = self.seed.map(|seed| ("seed", seed.to_string()));
        // Movement is only made for as long as the scenario lasts.
        let duration = self.duration.map(|duration| ("duration", duration.to_string()));
        let changes = changes.chain(seed).chain(duration);
        let loader =
            changes.fold(Loader::new(registry), |loader, (key, value)| loader.set(key, value));
        let scenario = loader.load(&self.input)?;
        warn(scenario.warnings());
        let ((spec, world), (range, end)) = (scenario.first_world(), scenario.range_and_duration());
        let range = self.range.or(Some(range));
        self.convert(
            &Source { world: &world, names: spec.names(), origin: spec.origin(), range, end },
            out,
        )
    }

    fn convert(
        &self,
        &Source { world, names, origin, range, end }: &Source<'_>,
        out: &mut impl Write,
    ) -> Result<(), Error> {
        let (is_traced, mut warnings) = (world.trace().is_some(), Vec::new());
        if is_traced && self.to == Target::Ns2 {
            return Err(self.refusal(
                "contacts do not say where nodes are, so they cannot become movement",
                "use `--to conn` or `--to csv`",
            ));
        }
        if self.range.is_some() && (is_traced || self.to == Target::Ns2) {
            return Err(self.refusal(
                "--range has an effect only when movement becomes contacts",
                "remove it",
            ));
        }
        let contacts = || {
            contacts_until(world, range, end).ok_or_else(|| {
                self.refusal(
                    "movement cannot become contacts without a range",
                    "add `--range METRES`",
                )
            })
        };
        let export = match self.to {
            Target::Ns2 => Export::ns2(world, names, end, &mut warnings),
            Target::Conn => Export::conn(contacts()?, names, &mut warnings),
            Target::Csv => Export::csv(contacts()?, names, origin, &mut warnings),
        };
        warn(&warnings);
        self.write(&export, out)
    }

    fn write(&self, export: &Export<'_>, out: &mut impl Write) -> Result<(), Error> {
        let Some(path) = &self.out else { return Ok(export.write(out)?) };
        let file = if self.force { File::create(path) } else { File::create_new(path) };
        let mut file = BufWriter::new(file.map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => InputError::new(
                path.display(),
                "the file exists",
                "choose another name, or add --force",
            ),
            _ => super::cannot_create(path, &error),
        })?);
        export.write(&mut file)?;
        file.flush()?;
        tell(format_args!("Wrote {}", path.display()));
        Ok(())
    }
}
