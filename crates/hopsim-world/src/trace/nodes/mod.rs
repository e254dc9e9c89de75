//! What is known of a real mesh: lists of fixed nodes, and measured links.
//!
//! Each reader fills a [`Survey`] with what its file says. `list` and `links` then check and tidy
//! that, in the same way for every format.

mod blur;
pub(super) mod csv;
pub(super) mod csv_links;
mod entry;
mod fields;
pub(super) mod geojson;
pub(super) mod json;
mod links;
mod list;
pub(super) mod places;
pub(super) mod range_test;
mod roles;
mod survey;
pub(super) mod traceroute;
pub(super) mod yaml;

pub(super) use self::entry::{id, is_blank};
pub use self::fields::Fields;
pub(super) use self::fields::{ID, LATITUDE, LONGITUDE, NAME, X, Y};
pub(crate) use self::links::Among;
pub use self::links::LinkTable;
pub use self::list::NodeList;
pub use self::survey::ListOptions;
use self::survey::Survey;
pub(crate) use self::survey::named;
use super::{Format, Trace};
use crate::{InputError, Text};

fn survey<'t>(
    text: &'t Text,
    format: Format,
    options: &'t ListOptions,
    warnings: &mut Vec<String>,
) -> Result<Survey<'t>, InputError> {
    let survey = match format {
        Format::CsvNodes => csv::read(text, options, warnings),
        Format::CsvLinks => csv_links::read(text, options, warnings),
        Format::Geojson => geojson::read(text, warnings),
        Format::Meshtasticator => yaml::read(text, warnings),
        Format::JsonRecords => json::read(text, options, warnings),
        Format::MeshtasticInfo => json::read_info(text, options, warnings),
        Format::MeshtasticTraceroute => traceroute::read(text, warnings),
        Format::MeshtasticRangeTest => range_test::read(text, warnings),
        Format::Kml | Format::GpxWaypoints => places::read(text, warnings),
        _ => Err(format.out_of_place(text, "nodes or links")),
    }?;
    warnings.extend(text.encoding_warning());
    Ok(survey)
}

/// Reads a node list, with any links in it; or just links, if no node has a position.
pub(super) fn read(
    text: &Text,
    format: Format,
    options: &ListOptions,
    warnings: &mut Vec<String>,
) -> Result<Trace, InputError> {
    let survey = survey(text, format, options, warnings)?;
    options.fields.check_nodes(text, &survey.taken)?;
    if !options.has_link_files {
        options.fields.check_links(text, &survey.taken)?;
    }
    match survey.reports.is_empty() || survey.entries.iter().any(entry::Entry::is_placed) {
        true => list::finish(text, survey, options, warnings).map(Trace::Nodes),
        false => {
            // With no positions there is no model.
            let options = ListOptions { is_modelled: false, ..options.clone() };
            links::table(text, survey, None, &options, warnings).map(Trace::Links)
        }
    }
}

/// Reads only the links of a file: those `among` some nodes, or else all.
pub(crate) fn read_links(
    text: &Text,
    among: Option<Among<'_>>,
    options: &ListOptions,
    warnings: &mut Vec<String>,
) -> Result<LinkTable, InputError> {
    let options = &ListOptions { fields: options.fields.clone().of_links(), ..options.clone() };
    let format = match Format::detect(text) {
        Ok(format) if format.may_hold_links() => format,
        // A table with a fault is best told what it lacks.
        _ => Format::CsvLinks,
    };
    let survey = survey(text, format, options, warnings).map_err(|error| match format {
        Format::CsvLinks => Format::misplaced(text, "links").unwrap_or(error),
        _ => error,
    })?;
    options.fields.check_links(text, &survey.taken)?;
    links::table(text, survey, among, options, warnings)
}
