//! JSON, with errors that point into the user's file.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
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
    serde_json::from_str(part).map_err(|error| explain(text, part, &error, what, fix))
}

fn explain(
    text: &Text,
    part: &str,
    error: &serde_json::Error,
    what: &str,
    fix: &str,
) -> InputError {
    let line = part.split_inclusive('\n').nth(error.line().saturating_sub(1)).unwrap_or(part);
    let at = &line[line.floor_char_boundary(error.column().saturating_sub(1))..];
    let cause = error.to_string();
    let cause =
        format!("this is not {what}: {}", cause.split(" at line ").next().unwrap_or_default());
    text.error_in(&at[..at.floor_char_boundary(1)], cause, fix)
}

/// The values in `part`, a slice of `text`, one after another as in JSON Lines.
pub(crate) fn values<'t>(
    text: &Text,
    part: &'t str,
) -> impl Iterator<Item = Result<&'t str, InputError>> {
    let fix = "correct it, or export it again; it may be truncated";
    let values = serde_json::Deserializer::from_str(part).into_iter::<&RawValue>();
    values.map(move |it| it.map(RawValue::get).map_err(|it| explain(text, part, &it, "JSON", fix)))
}

/// A key and its value, as they are written. The key of an array's item is empty.
#[derive(Clone, Copy)]
pub(crate) struct Member<'t> {
    pub(crate) key: &'t str,
    pub(crate) value: &'t str,
}

impl<'t> Member<'t> {
    /// The key without its quotes.
    pub(crate) fn name(&self) -> &'t str {
        unquoted(self.key)
    }
}

fn unquoted(raw: &str) -> &str {
    raw.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(raw)
}

/// The members of `raw`, which is valid JSON. Only an object or an array has any.
pub(crate) fn members(raw: &str) -> Vec<Member<'_>> {
    struct Members;

    impl<'t> Visitor<'t> for Members {
        type Value = Vec<Member<'t>>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object or an array")
        }

        fn visit_seq<A: SeqAccess<'t>>(self, mut items: A) -> Result<Self::Value, A::Error> {
            let items = std::iter::from_fn(|| items.next_element::<&RawValue>().transpose());
            items.map(|value| Ok(Member { key: "", value: value?.get() })).collect()
        }

        fn visit_map<A: MapAccess<'t>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            let pairs = std::iter::from_fn(|| map.next_entry::<&RawValue, &RawValue>().transpose());
            pairs
                .map(|it| it.map(|(key, value)| Member { key: key.get(), value: value.get() }))
                .collect()
        }
    }

    serde_json::Deserializer::from_str(raw).deserialize_any(Members).unwrap_or_default()
}

/// The value at a dotted `path` within `raw`. A number in it is the index of an array's item.
pub(crate) fn at<'t>(raw: &'t str, path: &str) -> Option<&'t str> {
    path.split('.').try_fold(raw, |raw, step| {
        let mut members = members(raw).into_iter();
        let member = match raw.starts_with('[') {
            true => members.nth(step.parse().ok()?),
            false => members.find(|member| word(member.key) == step),
        };
        Some(member?.value)
    })
}

/// The text of a string, or any other value as it is written.
pub(crate) fn word(raw: &str) -> Cow<'_, str> {
    // A name that was cut in the middle of an emoji has half a pair of escapes, and keeps them.
    let decoded = raw.contains('\\').then(|| serde_json::from_str::<String>(raw).ok()).flatten();
    decoded.map_or(unquoted(raw).into(), Cow::from)
}
