//! JSON, with errors that point into the user's file.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::{InputError, Text};

/// Any object of GeoJSON, as RFC 7946 has them.
#[derive(Deserialize)]
pub(crate) struct Object<'t> {
    #[serde(rename = "type")]
    pub(crate) kind: String,
    #[serde(borrow)]
    pub(crate) id: Option<&'t RawValue>,
    pub(crate) features: Option<Vec<&'t RawValue>>,
    pub(crate) geometry: Option<&'t RawValue>,
    pub(crate) geometries: Option<Vec<&'t RawValue>>,
    pub(crate) coordinates: Option<&'t RawValue>,
    pub(crate) properties: Option<BTreeMap<String, &'t RawValue>>,
    crs: Option<&'t RawValue>,
}

impl<'t> Object<'t> {
    /// The whole of a file, which must be in longitude and latitude.
    pub(crate) fn root(text: &'t Text, fix: &str) -> Result<Self, InputError> {
        check_nesting(text)?;
        let root: Self = parse(text, text.content(), "GeoJSON", fix)?;
        match root
            .crs
            .map(RawValue::get)
            .filter(|crs| !crs.contains("CRS84") && !crs.contains("4326"))
        {
            Some(crs) => Err(text.error_in(
                crs,
                "the coordinates are not longitude and latitude",
                "export the layer as WGS 84",
            )),
            None => Ok(root),
        }
    }
}

pub(crate) fn check_nesting(text: &Text) -> Result<(), InputError> {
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

/// Reads `part`, a slice of `text`, which should be `what`.
pub(crate) fn parse<'t, T: Deserialize<'t>>(
    text: &Text,
    part: &'t str,
    what: &str,
    fix: &str,
) -> Result<T, InputError> {
    serde_json::from_str(part).map_err(|error| {
        let line = part.split_inclusive('\n').nth(error.line().saturating_sub(1)).unwrap_or(part);
        let at = &line[line.floor_char_boundary(error.column().saturating_sub(1))..];
        let cause = error.to_string();
        let cause =
            format!("this is not {what}: {}", cause.split(" at line ").next().unwrap_or_default());
        text.error_in(&at[..at.floor_char_boundary(1)], cause, fix)
    })
}
