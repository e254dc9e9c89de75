//! Points in GeoJSON, as RFC 7946 has them.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::entry::{self, Entry, Source};
use super::fields::{self, Field};
use super::survey::{Survey, ignored};
use crate::input::json::{self, Object};
use crate::trace::words;
use crate::{InputError, Text};

pub(in crate::trace) fn is_list(text: &Text) -> bool {
    // A comment or a fence may come first, and is then pointed at.
    words::lines(text).take(3).any(|line| line.starts_with('{'))
        && ["\"Feature\"", "\"FeatureCollection\""].iter().any(|it| text.content().contains(it))
}

/// Reads `part`, a slice of `text`.
fn parse<'t, T: Deserialize<'t>>(text: &Text, part: &'t str) -> Result<T, InputError> {
    json::parse(text, part, "GeoJSON", "give a FeatureCollection of Point features")
}

fn set(
    text: &Text,
    entry: &mut Entry<'_>,
    what: Field,
    value: &RawValue,
    factor: f64,
) -> Result<(), InputError> {
    if what == Field::Favourites && value.get().starts_with('[') {
        let ids = json::members(value.get())
            .into_iter()
            .map(|item| words::parse(text, item.value, |raw| entry::id(&json::word(raw))));
        entry.attributes.favourites = ids.collect::<Result<_, _>>()?;
        return Ok(());
    }
    let word = serde_json::from_str::<Option<String>>(value.get())
        .unwrap_or_else(|_| Some(value.get().to_owned()));
    let set = word
        .filter(|word| !word.is_empty())
        .map_or(Ok(()), |word| entry.set(what, word.trim(), factor));
    set.map_err(|(cause, fix)| text.error_in(value.get(), cause, fix))
}

pub(super) fn read<'t>(
    text: &'t Text,
    warnings: &mut Vec<String>,
) -> Result<Survey<'t>, InputError> {
    let root = Object::root(text, "give a FeatureCollection of Point features")?;
    let features = root
        .features
        .map_or(vec![text.content()], |features| features.into_iter().map(RawValue::get).collect());
    let (mut entries, mut others, mut altitudes) = (Vec::new(), 0, 0);
    let mut unread = BTreeSet::new();
    for source in features {
        let (feature, mut entry): (Object<'_>, _) =
            (parse(text, source)?, Entry::new(Source::Slice(source)));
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
            [Field::Longitude, Field::Latitude]
                .into_iter()
                .zip(coordinates)
                .map(|(what, value)| (what, value, 1.0)),
        );
        values.extend(feature.id.map(|id| (Field::Id, id, 1.0)));
        for (key, &value) in feature.properties.iter().flatten() {
            match fields::of_node(key) {
                // The geometry says where it is.
                Some((what, _)) if what.is_position() => {}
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
    warnings.extend(ignored(text, "properties", &unread));
    Ok(Survey { entries, ..Survey::default() })
}
