//! Points in GeoJSON, as RFC 7946 has them.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_json::value::RawValue;

use super::{ATTRIBUTES, Attribute, Entry, NodeList, finish, ignored};
use crate::trace::words;
use crate::{InputError, Text};

#[derive(Deserialize)]
struct Object<'t> {
    #[serde(rename = "type")]
    kind: String,
    #[serde(borrow)]
    id: Option<&'t RawValue>,
    features: Option<Vec<&'t RawValue>>,
    geometry: Option<&'t RawValue>,
    coordinates: Option<&'t RawValue>,
    properties: Option<BTreeMap<String, &'t RawValue>>,
    crs: Option<&'t RawValue>,
}

pub(in crate::trace) fn is_list(text: &Text) -> bool {
    // A comment or a fence may come first, and is then pointed at.
    words::lines(text).take(3).any(|line| line.starts_with('{'))
        && text.content().contains("\"type\"")
}

fn check_nesting(text: &Text) -> Result<(), InputError> {
    let (mut depth, mut is_quoted, mut bytes) = (0usize, false, text.content().bytes().enumerate());
    while let Some((at, byte)) = bytes.next() {
        match (byte, is_quoted) {
            (b'"', _) => is_quoted = !is_quoted,
            (b'\\', true) => _ = bytes.next(),
            (b'[' | b'{', false) => {
                depth += 1;
                text.check_depth(depth, at)?;
            }
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

/// Reads `part`, a slice of `text`.
fn parse<'t, T: Deserialize<'t>>(text: &Text, part: &'t str) -> Result<T, InputError> {
    serde_json::from_str(part).map_err(|error| {
        let line = part.split_inclusive('\n').nth(error.line().saturating_sub(1)).unwrap_or(part);
        let at = &line[line.floor_char_boundary(error.column().saturating_sub(1))..];
        let cause = error.to_string();
        let cause =
            format!("this is not GeoJSON: {}", cause.split(" at line ").next().unwrap_or_default());
        text.error_in(
            &at[..at.floor_char_boundary(1)],
            cause,
            "give a FeatureCollection of Point features",
        )
    })
}

fn set(
    text: &Text,
    entry: &mut Entry<'_>,
    what: Attribute,
    value: &RawValue,
    factor: f64,
) -> Result<(), InputError> {
    let word = serde_json::from_str::<Option<String>>(value.get())
        .unwrap_or_else(|_| Some(value.get().to_owned()));
    let set = word
        .filter(|word| !word.is_empty())
        .map_or(Ok(()), |word| entry.set(what, word.trim(), factor));
    set.map_err(|(cause, fix)| text.error_in(value.get(), cause, fix))
}

pub(in crate::trace) fn read(
    text: &Text,
    warnings: &mut Vec<String>,
) -> Result<NodeList, InputError> {
    check_nesting(text)?;
    let root: Object<'_> = parse(text, text.content())?;
    if let Some(crs) =
        root.crs.map(RawValue::get).filter(|crs| !crs.contains("CRS84") && !crs.contains("4326"))
    {
        return Err(text.error_in(
            crs,
            "the coordinates are not longitude and latitude",
            "export the layer as WGS 84",
        ));
    }
    let features = root
        .features
        .map_or(vec![text.content()], |features| features.into_iter().map(RawValue::get).collect());
    let (mut entries, mut others, mut altitudes) = (Vec::new(), 0, 0);
    let mut unread = BTreeSet::new();
    for source in features {
        let (feature, mut entry): (Object<'_>, _) = (parse(text, source)?, Entry::new(source));
        let geometry = feature
            .geometry
            .map(|geometry| parse::<Object<'_>>(text, geometry.get()))
            .transpose()?;
        let Some(coordinates) = geometry
            .filter(|geometry| geometry.kind == "Point")
            .and_then(|point| point.coordinates)
        else {
            others += 1;
            continue;
        };
        let coordinates: Vec<&RawValue> = parse(text, coordinates.get())?;
        altitudes += usize::from(coordinates.len() > 2);
        let mut values = Vec::from_iter(
            [Attribute::Longitude, Attribute::Latitude]
                .into_iter()
                .zip(coordinates)
                .map(|(what, value)| (what, value, 1.0)),
        );
        values.extend(feature.id.map(|id| (Attribute::Id, id, 1.0)));
        for (key, &value) in feature.properties.iter().flatten() {
            let known =
                ATTRIBUTES.iter().find_map(|(what, column)| Some((*what, column.matches(key)?)));
            match known {
                // The geometry says where it is.
                Some((
                    Attribute::X | Attribute::Y | Attribute::Longitude | Attribute::Latitude,
                    _,
                )) => {}
                Some((what, _)) if what.is_number() && values.iter().any(|it| it.0 == what) => {
                    let cause = format!("`{key}` means the same as another property");
                    return Err(text.error_in(value.get(), cause, "rename or remove one of them"));
                }
                Some((what, factor)) => values.push((what, value, factor)),
                None => _ = unread.insert(key.clone()),
            }
        }
        values
            .into_iter()
            .try_for_each(|(what, value, factor)| set(text, &mut entry, what, value, factor))?;
        entries.push(entry);
    }
    let anomalies = [
        (others, "features that are not points, left out"),
        (altitudes, "altitudes, ignored (`height` is an antenna's)"),
    ];
    words::warn_of_anomalies(text, &anomalies, warnings);
    warnings
        .extend(ignored(text, "properties", &unread).into_iter().chain(text.encoding_warning()));
    finish(text, entries)
}
