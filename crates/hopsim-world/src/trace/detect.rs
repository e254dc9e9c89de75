//! Tells a file's format from its content.

use super::words::{self, value};
use super::{
    Format, bonnmotion, columns, csv_tracks, hdtn, misplaced, nodes, ns3_mob, one_events,
    sociopatterns,
};
use crate::input::xml;
use crate::{InputError, Text};

/// How many lines of bare numbers are enough to judge by, and how many words of each.
const SAMPLE: usize = 50;

impl Format {
    /// Tells the format from the first lines that give it away.
    pub fn detect(text: &Text) -> Result<Self, InputError> {
        if let Some(error) = misplaced::not_a_trace(text) {
            return Err(error);
        }
        match xml::root(text.content()).as_deref() {
            Some("fcd-export") => return Ok(Self::SumoFcd),
            Some("kml") => return Ok(Self::Kml),
            Some("gpx") if nodes::places::is_waypoints(text) => return Ok(Self::GpxWaypoints),
            Some("gpx") => return Ok(Self::Gpx),
            _ => {}
        }
        let lines = Vec::from_iter(words::lines(text).take(SAMPLE));
        let rows = Vec::from_iter(lines.iter().map(|line| words::first(line, SAMPLE)));
        // Cells with no header could be any table, unless the file's name says which.
        let is_spaced = lines.first().is_some_and(|line| words::separator(line).is_none());
        let by_shape = || by_shape(text, &rows).filter(|_| is_spaced || is_named_bonnmotion(text));
        let format = by_layout(text)
            .or_else(|| columns::detect(text))
            .or_else(|| sociopatterns::header(text).map(|_| Self::Sociopatterns))
            .or_else(by_shape)
            .or_else(|| words::lines(text).find_map(|line| by_keyword(text, line)));
        format.ok_or_else(|| {
            misplaced::by_likeness(text).unwrap_or_else(|| unknown(text, &lines, &rows))
        })
    }
}

/// Says what keeps the first `lines`, whose words are `rows`, from being of any format.
fn unknown(text: &Text, lines: &[&str], rows: &[Vec<&str>]) -> InputError {
    let Some(&line) = lines.first() else {
        return text.error("the file is empty", "give a file with movement, contacts or traffic");
    };
    let is_finite = |word: &&str| value(word).is_some_and(f64::is_finite);
    let is_data = |row: &Vec<&str>| 2 * row.iter().copied().filter(is_finite).count() > row.len();
    let (part, cause, fix) = match rows.iter().position(is_data) {
        Some(0) if words::separator(line).is_some() => (
            line,
            "the table has no header, so its columns could be anything".to_owned(),
            "add one such as `id,x,y` or `start,end,a,b`; or name the format, with `format` or `--from`",
        ),
        Some(0) => {
            let stray = rows[0].iter().copied().find(|word| !is_finite(word));
            let why = stray.map_or_else(
                || format!("none starts with {} such numbers", rows[0].len()),
                |word| format!("`{word}` is not a number"),
            );
            (
                stray.unwrap_or(line),
                format!("the file is in no format that hopsim knows, as {why}"),
                "correct the row, or name the format, with `format` or `--from`",
            )
        }
        Some(first) if by_shape(text, &rows[first..]).is_some() => (
            line,
            "this is a title or a header that hopsim does not know, above rows of numbers"
                .to_owned(),
            "start it with # to skip it, or write a header such as `id,x,y` or `start,end,a,b`",
        ),
        _ => (
            line,
            "the file is in no format that hopsim knows".to_owned(),
            "give ns-2, ns-3, SUMO, The ONE, BonnMotion, SocioPatterns, Haggle or ION data, GPX, KML, JSON, or CSV \
            with a header such as `id,x,y` or `start,end,a,b`; or name the format, with `format` or `--from`",
        ),
    };
    text.error_in(part, cause, fix)
}

fn is_named_bonnmotion(text: &Text) -> bool {
    text.name().trim_end_matches(".gz").ends_with(".movements")
}

/// Node lists, tables of links or tracks, and plans in JSON.
fn by_layout(text: &Text) -> Option<Format> {
    match () {
        () if hdtn::is_plan(text) => Some(Format::Hdtn),
        () if nodes::geojson::is_list(text) => Some(Format::Geojson),
        () if nodes::json::is_json(text) => Some(Format::JsonRecords),
        () if nodes::json::is_info(text) => Some(Format::MeshtasticInfo),
        () if nodes::traceroute::is_output(text) => Some(Format::MeshtasticTraceroute),
        () if nodes::yaml::is_list(text) => Some(Format::Meshtasticator),
        () if nodes::range_test::is_table(text) => Some(Format::MeshtasticRangeTest),
        () if nodes::csv_links::is_table(text) => Some(Format::CsvLinks),
        () if csv_tracks::is_table(text) => Some(Format::CsvTracks),
        () => nodes::csv::is_list(text).then_some(Format::CsvNodes),
    }
}

fn by_keyword(text: &Text, line: &str) -> Option<Format> {
    let words = words::first(line, SAMPLE);
    let has = |keys: &[&str]| words.iter().any(|word| keys.contains(word));
    match words[..] {
        ["a", "contact" | "range", ..] => Some(Format::Ion),
        [time, action, ..] if is_number(time) && one_events::is_action(action) => {
            let has_links = one_events::count(text, "CONN") > 0;
            Some(if has_links { Format::OneConn } else { Format::OneMessages })
        }
        [time, ..] if is_number(time) && one_events::is_created_row(&words) => {
            Some(Format::OneMessages)
        }
        _ if ns3_mob::is_line(line) => Some(Format::Ns3Mob),
        _ if has(&["X_", "Y_", "setdest"]) => Some(Format::Ns2Movement),
        _ => has(&["[new", "attach-agent", "create-connection"]).then_some(Format::Ns2Traffic),
    }
}

/// The formats that are bare numbers. The first rows decide, so that a later fault gets its line.
fn by_shape(text: &Text, rows: &[Vec<&str>]) -> Option<Format> {
    let first = rows.first()?;
    if bonnmotion::is_params(text) {
        return Some(Format::Bonnmotion);
    }
    if first.len() < 3 || !first[..3].iter().all(|word| is_number(word)) {
        return None;
    }
    let are_ids = |words: &[&str]| words.iter().all(|word| words::whole(word).is_some());
    let is_all_numbers = first.iter().all(|word| is_number(word));
    let starts_at_zero = || {
        words::lines(text).all(|line| words::split(line).next().and_then(words::value) == Some(0.0))
    };
    let is_in_step = || {
        let phase = |row: &Vec<&str>| words::whole(row[0]).map(|time| time % 20);
        rows.iter().take(3).all(|row| phase(row) == phase(first))
            && rows.get(1).is_none_or(|row| row.len() == first.len())
    };
    Some(match (first.len(), rows.get(1).map(Vec::len)) {
        _ if is_named_bonnmotion(text) || text.content().starts_with("#3D") => Format::Bonnmotion,
        (6, Some(4)) | (8, Some(4 | 5)) if is_all_numbers && is_header_of(first, &rows[1]) => {
            Format::OneMovement
        }
        (3 | 6.., _) if is_all_numbers && starts_at_zero() => Format::Bonnmotion,
        // No other format has rows this long, so these may start at any time.
        _ if is_all_numbers
            && rows.iter().any(|row| row.len() >= 8)
            && bonnmotion::is_waypoints(text) =>
        {
            Format::Bonnmotion
        }
        (6, _) if is_all_numbers && are_ids(&first[..2]) => Format::Haggle,
        // SocioPatterns may describe the two people, in words or in numbers.
        (width, _)
            if are_ids(&first[1..3])
                && (width == 3 || (width == 5 || !is_all_numbers) && is_in_step()) =>
        {
            Format::Sociopatterns
        }
        _ => return None,
    })
}

/// Whether `first` is a list of ranges, the first of which holds the time of `second`.
fn is_header_of(first: &[&str], second: &[&str]) -> bool {
    first.chunks(2).all(|range| value(range[0]) <= value(range[1]))
        && (value(first[0])..=value(first[1])).contains(&value(second[0]))
}

fn is_number(word: &str) -> bool {
    value(word).is_some()
}
