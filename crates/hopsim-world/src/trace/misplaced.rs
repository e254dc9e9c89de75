//! Names the kind of a file that was given in the wrong place, and says what to do with it.

use super::{Format, ns2_activity, words};
use crate::input::xml;
use crate::{InputError, Text};

/// How many lines are enough to judge by.
const SAMPLE: usize = 200;
const RUN_SUMO: &str = "run SUMO with `--fcd-output FILE`, and give that file";

/// An error if `text` is of a known kind that no reader of traces takes.
pub(super) fn not_a_trace(text: &Text) -> Option<InputError> {
    if let Some(root) = xml::root(text.content()) {
        let (kind, fix) = other_xml(&root)?;
        return Some(text.error(format!("this is {kind}"), fix));
    }
    if text.content().contains("Simulator")
        && let Some(line) = words::lines(text).find(|line| makes_simulator(line))
    {
        let fix = format!("run it with `hopsim run {}`", text.name());
        return Some(text.error_in(line, "this is a whole ns-2 script", fix));
    }
    ns2_activity::is_activity(text).then(|| {
        text.error(
            "this is the activity file of SUMO's ns-2 export",
            "name it as `activity` under [world], and the mobility file as `file`",
        )
    })
}

fn makes_simulator(line: &str) -> bool {
    let after = |(at, _): (usize, &str)| line[at + "new".len()..].trim_start();
    line.contains('[') && line.match_indices("new").map(after).any(|it| it.starts_with("Simulator"))
}

fn other_xml(root: &str) -> Option<(String, &'static str)> {
    let (kind, fix) = match root {
        "fcd-export" | "gpx" | "kml" => return None,
        "net" => ("a SUMO road network, which has no vehicles", RUN_SUMO),
        "routes" | "trips" => ("a SUMO route file, which has no positions", RUN_SUMO),
        "additional" => ("a SUMO file of shapes, stops or detectors", RUN_SUMO),
        "configuration" | "sumoConfiguration" => ("a SUMO configuration", RUN_SUMO),
        "tripinfos" | "netstate" | "summary" | "full-export" | "emission-export" => {
            ("an output of SUMO other than floating car data", RUN_SUMO)
        }
        "osm" => ("an OpenStreetMap map", "save its streets as GeoJSON, and name that as `map`"),
        "TrainingCenterDatabase" => ("a TCX activity", "export it as GPX"),
        "anim" => (
            "an animation for ns-3's NetAnim",
            "log the movement with `MobilityHelper::EnableAsciiAll`, and give that file",
        ),
        "html" => ("a web page", "download the raw file, not the page that shows it"),
        _ => {
            let kind = format!("XML of a kind that hopsim does not read, `<{root}>`");
            return Some((kind, "give SUMO's floating car data, or GPX tracks"));
        }
    };
    Some((kind.to_owned(), fix))
}

/// The same for kinds whose marks are weaker, once `text` is known to be in no format.
pub(super) fn by_likeness(text: &Text) -> Option<InputError> {
    words::lines(text).take(SAMPLE).find_map(|line| {
        let (kind, fix) = likeness(line)?;
        Some(text.error_in(line, format!("this looks like {kind}"), fix))
    })
}

fn likeness(line: &str) -> Option<(&'static str, &'static str)> {
    let starts = |marks: &[&str]| marks.iter().any(|mark| line.starts_with(mark));
    let is_degrees = |word: &str, max| {
        word.contains('.') && words::value(word).is_some_and(|it| it.abs() <= max)
    };
    Some(match words::first(line, 5)[..] {
        ["s" | "r" | "f" | "D", _, _, "AGT" | "RTR" | "MAC" | "IFQ", ..]
        | ["s" | "r" | "f" | "d" | "n" | "V", "-t", ..] => (
            "the output of an ns-2 run",
            "give the movement file that the run read, or run its script with `hopsim run`",
        ),
        ["set", "opt(af)" | "opt(nn)", ..] => (
            "the options of an ns-2 script",
            "name the movement as `file`, or run the whole script with `hopsim run`",
        ),
        [north, east, "0" | "1", time]
            if is_degrees(north, 90.0) && is_degrees(east, 180.0) && time.len() == 10 =>
        {
            (
                "a cab's GPS log with no header",
                "separate its cells by commas, and start it with `latitude,longitude,fare,time`",
            )
        }
        _ if starts(&["$GPGGA", "$GPRMC", "$GNGGA", "$GNRMC"]) => {
            ("a GPS receiver's NMEA log", "convert it to GPX")
        }
        _ if starts(&["LINESTRING", "MULTILINESTRING"]) => {
            ("a map of streets in WKT", "name it as `map` under [world]")
        }
        _ if starts(&["Scenario.", "Group.", "MovementModel."]) => {
            ("settings of The ONE", "run them with `hopsim run`")
        }
        _ if starts(&["[world]", "[[protocol]]", "[[traffic]]"]) => {
            ("a hopsim scenario", "run it with `hopsim run`")
        }
        _ => return None,
    })
}

impl Format {
    /// The error for a file of this format where something else is `wanted`.
    pub(crate) fn out_of_place(self, text: &Text, wanted: &str) -> InputError {
        let place = if self.is_traffic() { "[[traffic]]" } else { "[world]" };
        let cause = format!("this file holds {}, not {wanted}: its format is {self}", self.holds());
        text.error(cause, format!("name it under {place}, as `file`"))
    }

    /// An error that says where `text` belongs, if it is plainly movement, contacts or traffic,
    /// or of another known kind. It is for a file that could not be read as what was `wanted`.
    pub fn misplaced(text: &Text, wanted: &str) -> Option<InputError> {
        not_a_trace(text).or_else(|| {
            // A table or a GeoJSON file with a fault could pass for another kind.
            let is_plain = |format: &Self| {
                use Format::{
                    CsvContacts, CsvLinks, CsvMessages, Geojson, Haggle, JsonRecords, Sociopatterns,
                };
                !matches!(
                    format,
                    CsvContacts
                        | CsvLinks
                        | CsvMessages
                        | Geojson
                        | Haggle
                        | JsonRecords
                        | Sociopatterns
                )
            };
            Some(Self::detect(text).ok().filter(is_plain)?.out_of_place(text, wanted))
        })
    }
}
