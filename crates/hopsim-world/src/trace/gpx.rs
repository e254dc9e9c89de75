//! GPX, as GPS receivers and sports apps write it. Each track is a node.

use hopsim_base::{Id, Point, Time};

use super::clock;
use super::movement::{Movement, Track};
use super::words::{self, Fault};
use crate::input::projection;
use crate::input::xml::{self, Piece};
use crate::{InputError, NodeAttributes, Text, Waypoint};

/// A point of a track, in degrees.
struct Fix {
    track: usize,
    line: usize,
    at: Point,
    time: Option<Time>,
}

#[derive(Default)]
struct Reader {
    /// The elements that are open, outermost first.
    open: Vec<String>,
    /// The text since the last tag.
    words: String,
    /// By track.
    names: Vec<Option<String>>,
    fixes: Vec<Fix>,
    others: usize,
}

impl Reader {
    fn take(&mut self, piece: Piece<'_>, line: usize) -> Result<(), Fault> {
        match piece {
            Piece::Open(tag) => {
                match (tag.name(), self.names.len().checked_sub(1)) {
                    ("trk", _) => self.names.push(None),
                    ("trkpt", Some(track)) => {
                        let [east, north] =
                            tag.values(["lon", "lat"])?.map(Option::unwrap_or_default);
                        let at = Point::new(
                            words::number(east.trim(), "longitude", -180.0, 180.0)?,
                            words::number(north.trim(), "latitude", -90.0, 90.0)?,
                        );
                        self.fixes.push(Fix { track, line, at, time: None });
                    }
                    ("wpt" | "rtept" | "trkpt", _) => self.others += 1,
                    _ => {}
                }
                self.open.push(tag.name().to_owned());
                self.words.clear();
            }
            Piece::Text(words) => self.words.push_str(words),
            Piece::Close(name) => {
                self.open.pop();
                let (parent, words) = (self.open.last().map(String::as_str), self.words.trim());
                match (parent, name, self.fixes.last_mut(), self.names.last_mut()) {
                    (Some("trkpt"), "time", Some(fix), _) => fix.time = Some(time(words)?),
                    (Some("trk"), "name", _, Some(name)) if !words.is_empty() => {
                        *name = Some(words.replace(char::is_control, " "));
                    }
                    _ => {}
                }
            }
            Piece::Comment(_) => {}
        }
        Ok(())
    }
}

fn time(word: &str) -> Result<Time, Fault> {
    let fix = "give a date from 1974 on, as in 2024-03-01T10:00:00Z";
    clock::date(word).map_err(|(cause, _)| (cause, fix.to_owned()))
}

pub(super) fn read(text: &Text, warnings: &mut Vec<String>) -> Result<Movement, InputError> {
    let mut reader = Reader::default();
    xml::read(text, |piece, line| reader.take(piece, line))?;
    let Reader { names, mut fixes, others, .. } = reader;
    let (all, first_line) = (fixes.len(), fixes.first().map(|fix| fix.line));
    fixes.retain(|fix| fix.time.is_some());
    let Some(first) = fixes.iter().filter_map(|fix| fix.time).min() else {
        let fix = "export a recorded track with its times, not a planned route";
        return Err(match first_line {
            Some(line) => xml::error_on(text, line, ("no point has a time".into(), fix.into())),
            None => text.error("this GPX file has no track points", fix),
        });
    };
    let (projection, places) = projection::flatten(&Vec::from_iter(fixes.iter().map(|fix| fix.at)))
        .map_err(|(index, fault)| xml::error_on(text, fixes[index].line, fault))?;
    let track = |(name, number)| {
        let node = NodeAttributes { name, ..NodeAttributes::plain(Id { number, text: None }) };
        Track { node, path: Vec::new(), spans: Vec::new() }
    };
    let mut tracks = Vec::from_iter(names.into_iter().zip(0..).map(track));
    for (fix, at) in fixes.iter().zip(places) {
        tracks[fix.track].path.extend(fix.time.map(|time| Waypoint { time, at }));
    }
    let listed = tracks.len();
    tracks.retain(|track| !track.path.is_empty());
    tracks.iter_mut().for_each(|track| track.path.sort_by_key(|point| point.time));
    let anomalies = [
        (all - fixes.len(), "ignored points with no time"),
        (listed - tracks.len(), "ignored tracks with no timed point"),
        (others, "ignored waypoints and points of routes"),
    ];
    words::warn_of_anomalies(text, &anomalies, warnings);
    let movement = Movement::along(tracks, clock::origin(text, first, warnings));
    Ok(Movement { projection: Some(projection), ..movement })
}
