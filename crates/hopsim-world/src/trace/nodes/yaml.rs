//! Meshtasticator's `nodeConfig.yaml`: a map from each id to that node's keys.

use std::collections::BTreeSet;

use hopsim_base::MeshRole;
use saphyr_parser::{Event, Parser};

use super::entry::{Entry, Source};
use super::fields::{self, Field};
use super::survey::{Survey, ignored};
use crate::trace::words::{self, Fault};
use crate::{InputError, Text};

const FIX: &str = "write each node as `0:` with its `x:` and `y:` indented below";

pub(in crate::trace) fn is_list(text: &Text) -> bool {
    let start = Vec::from_iter(words::lines(text).take(12));
    start
        .iter()
        .any(|line| line.starts_with("x:") || line.contains(" x: ") || line.contains("{x: "))
}

/// Takes in a key, and tells whether it is one that hopsim knows.
fn set(entry: &mut Entry<'_>, key: &str, value: &str) -> Result<bool, Fault> {
    let role = match key.to_ascii_lowercase().replace('_', "").as_str() {
        "isrouter" | "isrepeater" => MeshRole::Router,
        "isclientmute" => MeshRole::Mute,
        // It only adds packets that hopsim's traffic blocks would have to make.
        "neighborinfo" => return Ok(value.eq_ignore_ascii_case("false")),
        _ => {
            return fields::of_node(key)
                .map_or(Ok(false), |(what, factor)| entry.set(what, value, factor).map(|()| true));
        }
    };
    match value.to_ascii_lowercase().as_str() {
        "true" if entry.attributes.role != MeshRole::Client => {
            Err(("the node has two roles".to_owned(), "set just one to true".to_owned()))
        }
        "true" => {
            entry.attributes.role = role;
            Ok(true)
        }
        "false" => Ok(true),
        _ => Err(words::invalid(value, "switch", "write true or false")),
    }
}

pub(super) fn read<'t>(
    text: &'t Text,
    warnings: &mut Vec<String>,
) -> Result<Survey<'t>, InputError> {
    let lines = Vec::from_iter(text.content().lines());
    let line = |number: usize| {
        lines.get(number.saturating_sub(1)).or(lines.last()).copied().unwrap_or_default()
    };
    let (mut entries, mut unread) = (Vec::new(), BTreeSet::new());
    let (mut depth, mut key, mut keys) = (0, None::<String>, BTreeSet::new());
    for event in Parser::new_from_str(text.content()) {
        let (event, span) = event.map_err(|error| {
            text.error_in(
                line(error.marker().line()),
                format!("this is not YAML: {}", error.info()),
                FIX,
            )
        })?;
        let source = line(span.start.line());
        let fail = |(cause, fix): Fault| text.error_in(source, cause, fix);
        match (event, depth, entries.last_mut()) {
            (Event::MappingStart(..) | Event::SequenceStart(..), 2, _) => {
                let cause = "this is nested deeper than a node list, whose limit is 2 levels";
                return Err(fail((cause.to_owned(), FIX.to_owned())));
            }
            (Event::MappingStart(..), 0 | 1, _) => depth += 1,
            (Event::MappingEnd, ..) => depth -= 1,
            (Event::Scalar(id, ..), 1, _) => {
                let mut entry = Entry::new(Source::Slice(source));
                entry.set(Field::Id, &id, 1.0).map_err(fail)?;
                entries.push(entry);
                keys.clear();
            }
            (Event::Scalar(word, ..), 2, Some(entry)) => match key.take() {
                None if !keys.insert(word.to_string()) => {
                    return Err(fail((format!("`{word}` comes twice"), "remove one".to_owned())));
                }
                None => key = Some(word.into_owned()),
                Some(key) if set(entry, &key, &word).map_err(fail)? => {}
                Some(key) => _ = unread.insert(key),
            },
            (
                Event::StreamStart
                | Event::StreamEnd
                | Event::DocumentStart(_)
                | Event::DocumentEnd,
                ..,
            ) => {}
            _ => {
                return Err(fail(("this is not a part of a node list".to_owned(), FIX.to_owned())));
            }
        }
    }
    warnings.extend(ignored(text, "keys", &unread));
    Ok(Survey { entries, ..Survey::default() })
}
