//! Named places in XML: KML's placemarks and GPX's waypoints.

use super::entry::{Entry, Source};
use super::fields::{self, Field};
use super::survey::Survey;
use crate::input::xml::{self, Piece};
use crate::trace::words::{self, Fault};
use crate::{InputError, Text};

/// Whether a GPX file has waypoints and no track.
pub(in crate::trace) fn is_waypoints(text: &Text) -> bool {
    let has = |name| ["<", ":"].iter().any(|it| text.content().contains(&format!("{it}{name}")));
    has("wpt") && !has("trkpt")
}

#[derive(Default)]
struct Reader<'t> {
    survey: Survey<'t>,
    /// The elements that are open, outermost first.
    open: Vec<String>,
    /// The text since the last tag.
    words: String,
    place: Option<Entry<'t>>,
    /// What the open element of KML's extended data holds.
    datum: Option<(Field, f64)>,
    others: usize,
}

impl Reader<'_> {
    fn open(&mut self, tag: &xml::Tag<'_>, line: usize) -> Result<(), Fault> {
        match tag.name() {
            "Placemark" => self.place = Some(Entry::new(Source::Line(line))),
            "wpt" => {
                let place = self.place.insert(Entry::new(Source::Line(line)));
                let [east, north] = tag.values(["lon", "lat"])?.map(Option::unwrap_or_default);
                place.set(Field::Longitude, east.trim(), 1.0)?;
                place.set(Field::Latitude, north.trim(), 1.0)?;
            }
            "Data" | "SimpleData" => {
                let [name] = tag.values(["name"])?.map(Option::unwrap_or_default);
                self.datum = fields::of_node(&name).filter(|(field, _)| !field.is_position());
            }
            "rte" | "trk" => self.others += 1,
            _ => {}
        }
        self.open.push(tag.name().to_owned());
        self.words.clear();
        Ok(())
    }

    fn close(&mut self, name: &str) -> Result<(), Fault> {
        self.open.pop();
        let (parent, words) = (self.open.last().map_or("", String::as_str), self.words.trim());
        let Some(place) = &mut self.place else { return Ok(()) };
        match (parent, name, self.datum) {
            (_, "Placemark", _) if !place.is_placed() => {
                self.place = None;
                self.others += 1;
            }
            (_, "Placemark" | "wpt", _) => self.survey.entries.extend(self.place.take()),
            _ if words.is_empty() => {}
            ("Placemark" | "wpt", "name", _) => place.set(Field::Name, words, 1.0)?,
            ("Point", "coordinates", _) => {
                let parts = Vec::from_iter(words.split(',').map(str::trim));
                let ([east, north] | [east, north, _]) = parts[..] else {
                    let fix = "write it as `longitude,latitude`, with decimal points";
                    return Err(words::invalid(words, "point", fix));
                };
                place.set(Field::Longitude, east, 1.0)?;
                place.set(Field::Latitude, north, 1.0)?;
            }
            ("Data", "value", Some((field, factor))) | (_, "SimpleData", Some((field, factor))) => {
                place.set(field, words, factor)?;
                self.survey.taken.add(field, "ExtendedData");
            }
            _ => {}
        }
        Ok(())
    }
}

pub(super) fn read<'t>(
    text: &'t Text,
    warnings: &mut Vec<String>,
) -> Result<Survey<'t>, InputError> {
    let mut reader = Reader::default();
    xml::read(text, |piece, line| match piece {
        Piece::Open(tag) => reader.open(&tag, line),
        Piece::Close(name) => reader.close(name),
        Piece::Text(words) => {
            reader.words.push_str(words);
            Ok(())
        }
        Piece::Comment(_) => Ok(()),
    })?;
    if reader.survey.entries.is_empty() {
        return Err(text.error(
            "the file has no KML placemark that is a point, and no GPX waypoint",
            "mark each node as a point; or for movement, save the tracks as GPX",
        ));
    }
    words::warn_of_anomalies(text, &[(reader.others, "lines and shapes, left out")], warnings);
    reader.survey.number_namesakes();
    Ok(reader.survey)
}
