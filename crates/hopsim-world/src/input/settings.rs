//! Files of settings, which are TOML.

use std::ops::Range;

use hopsim_base::params::Invalid;
use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use crate::{InputError, Text};

/// Parsing takes up to a hundred times the memory of the text.
const MAX_BYTES: usize = 4_000_000;

impl Text {
    /// The text as a table.
    pub fn toml(&self) -> Result<toml::Table, InputError> {
        if self.content().len() > MAX_BYTES {
            let cause =
                format!("the file is over the limit of {} MB for TOML", MAX_BYTES / 1_000_000);
            return Err(self.error(cause, "put long lists in files of their own, and name those"));
        }
        let malformed = |error: toml::de::Error| {
            let fix =
                "the file is TOML: `key = value`, with text and units in quotes, as in \"30s\"";
            match error.span().unwrap_or(0..0) {
                // The parser's own limit, which is a little above ours.
                span if error.message().contains("recurs") => self.too_deep(span.start),
                span => self.error_at(span, error.message().trim(), fix),
            }
        };
        let root = DeTable::parse(self.content()).map_err(malformed)?;
        root.get_ref().values().try_for_each(|value| self.check_nesting(value, 1))?;
        toml::Table::deserialize(Deserializer::from(root)).map_err(malformed)
    }

    fn check_nesting(&self, value: &Spanned<DeValue<'_>>, depth: usize) -> Result<(), InputError> {
        self.check_depth(depth, value.span().start)?;
        let check = |inner| self.check_nesting(inner, depth + 1);
        match value.get_ref() {
            DeValue::Table(table) => table.values().try_for_each(check),
            DeValue::Array(items) => items.iter().try_for_each(check),
            _ => Ok(()),
        }
    }

    /// Whether the text has all of the key at `path`.
    pub fn has_key(&self, path: &[String]) -> bool {
        locate(self.content(), path).1
    }

    /// An error that points at the key at fault, or as near to it as the text goes.
    pub fn blame(&self, invalid: &Invalid) -> InputError {
        match locate(self.content(), invalid.path()).0 {
            Some(span) => self.error_at(span, invalid.to_string(), invalid.fix()),
            None => self.error(invalid.to_string(), invalid.fix()),
        }
    }
}

/// Where the text has as much of `path` as it has, and whether that is all of it.
fn locate(content: &str, path: &[String]) -> (Option<Range<usize>>, bool) {
    let Ok(root) = DeTable::parse(content) else { return (None, false) };
    let root = DeValue::Table(root.into_inner());
    let (mut value, mut span) = (&root, None);
    for step in path {
        let found = match value {
            DeValue::Table(table) => {
                table.iter().find(|(key, _)| key.get_ref() == step).map(|(key, value)| {
                    (
                        value,
                        key.span().start.min(value.span().start)
                            ..value.span().end.max(key.span().end),
                    )
                })
            }
            DeValue::Array(items) => step
                .parse()
                .ok()
                .and_then(|index: usize| items.get(index))
                .map(|item| (item, item.span())),
            _ => None,
        };
        let Some((inner, place)) = found else { return (span, false) };
        (value, span) = (inner.get_ref(), Some(place));
    }
    (span, true)
}
