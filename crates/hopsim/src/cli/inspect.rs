use std::io::Write;
use std::path::PathBuf;

use hopsim_study::output::grid;
use hopsim_world::trace::{self, Facts, Fields, ListOptions};
use hopsim_world::{InputError, Text};

use super::source::assignment;
use super::{Error, Format, warn, write_json};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A file of movement, contacts, traffic, nodes or links, gzipped or not
    file: PathBuf,
    /// The file's format, if it is not to be detected
    #[arg(long, value_name = "FORMAT")]
    from: Option<trace::Format>,
    /// Where a node list has a field, as `fields` in a scenario says it: latitude=place.north
    #[arg(long, value_name = "FIELD=PLACE", value_parser = assignment)]
    field: Vec<(String, String)>,
    /// How to print the description
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<(), Error> {
    let mut warnings = Vec::new();
    let fields = Fields::new(args.field.iter().cloned())
        .map_err(|invalid| InputError::new("--field", invalid.to_string(), invalid.fix()))?;
    let options = ListOptions { fields, ..ListOptions::default() };
    let facts = Facts::with(&Text::read(&args.file)?, args.from, &options, &mut warnings)?;
    warn(&warnings);
    if args.format == Format::Json {
        return Ok(write_json(&facts, out)?);
    }
    let facts = serde_json::to_value(facts).map_err(std::io::Error::from)?;
    let row = |(name, value): (&String, &serde_json::Value)| {
        let value = match (value.as_str(), value.as_f64().filter(|_| value.is_f64())) {
            (Some(text), _) => text.to_owned(),
            (_, Some(number)) => ((number * 1e3).round() / 1e3).to_string(),
            _ if value.is_null() => "-".to_owned(),
            _ => value.to_string(),
        };
        vec![name.clone(), value]
    };
    let plain = facts.as_object().into_iter().flatten();
    let plain = plain.filter(|(name, _)| !matches!(name.as_str(), "schema" | "fields"));
    let fields = facts["fields"].as_object().into_iter().flatten();
    let fields = fields.map(|(name, place)| row((&format!("fields.{name}"), place)));
    let rows = plain.map(row).chain(fields);
    Ok(writeln!(out, "{}", grid(rows, 2))?)
}
