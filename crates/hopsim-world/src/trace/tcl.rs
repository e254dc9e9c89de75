//! The little of Tcl that generated ns-2 scenario files use. Nothing is ever executed.

use hopsim_base::Time;

use super::words;
use crate::{InputError, Text};

const MAX_SECS: f64 = 1e9;

/// One command, with any `$ns_ at TIME "..."` around it taken off.
pub(super) struct Command<'t, 'w> {
    pub(super) time: Option<Time>,
    /// How long before time 0 it is, in a warm-up. `time` is then 0.
    pub(super) lead: Time,
    pub(super) words: &'w [&'t str],
    /// The command as written, for errors to point at.
    pub(super) source: &'t str,
}

/// Calls `visit` with each command of `text` in turn.
pub(super) fn commands<'t>(
    text: &'t Text,
    mut visit: impl FnMut(Command<'t, '_>) -> Result<(), InputError>,
) -> Result<(), InputError> {
    let mut words = Vec::new();
    for line in text.content().lines() {
        let mut rest = line.trim();
        while !rest.is_empty() && !rest.starts_with('#') {
            let (source, after) = first_command(text, rest)?;
            rest = after.trim_start();
            let (time, lead, script) = match schedule(source) {
                Some((time, script)) => match time.strip_prefix('-') {
                    Some(lead) => (Some(Time::ZERO), self::time(text, lead)?, script),
                    None => (Some(self::time(text, time)?), Time::ZERO, script),
                },
                None => (None, Time::ZERO, source),
            };
            for part in script.split(';').filter(|part| !part.trim().is_empty()) {
                words.clear();
                words.extend(part.split_whitespace());
                visit(Command { time, lead, words: &words, source })?;
            }
        }
    }
    Ok(())
}

/// Splits at the first semicolon that is outside quotes and brackets.
fn first_command<'t>(text: &Text, line: &'t str) -> Result<(&'t str, &'t str), InputError> {
    let mut closer = None;
    for (at, byte) in line.bytes().enumerate() {
        match (closer, byte) {
            (None, b';') => return Ok((line[..at].trim_end(), &line[at + 1..])),
            (None, b'"') => closer = Some(b'"'),
            (None, b'{') => closer = Some(b'}'),
            (None, b'[') => closer = Some(b']'),
            (Some(expected), _) if byte == expected => closer = None,
            _ => {}
        }
    }
    match closer {
        None => Ok((line, "")),
        Some(closer) => {
            let cause = format!("the line is cut off before its closing `{}`", char::from(closer));
            Err(text.error_in(line, cause, "complete or remove it; the file may be truncated"))
        }
    }
}

/// The time and the script of `$ns_ at TIME "SCRIPT"`.
fn schedule(command: &str) -> Option<(&str, &str)> {
    fn word(text: &str) -> Option<(&str, &str)> {
        text.trim_start().split_once(char::is_whitespace)
    }
    let (simulator, rest) = word(command)?;
    let (verb, rest) = word(rest)?;
    let (time, script) = word(rest)?;
    let script = script.trim().strip_prefix(['"', '{'])?.strip_suffix(['"', '}'])?;
    (simulator.starts_with('$') && verb == "at").then_some((time, script))
}

/// The name in `$name`, or in `\$name`.
pub(super) fn variable(word: &str) -> Option<&str> {
    word.strip_prefix('\\').unwrap_or(word).strip_prefix('$')
}

/// The 7 in `$node_(7)`.
pub(super) fn node_id(text: &Text, word: &str) -> Result<u64, InputError> {
    let index = variable(word).and_then(|name| name.split_once('(')?.1.strip_suffix(')'));
    index.and_then(|index| index.parse().ok()).ok_or_else(|| {
        text.error_in(word, format!("`{word}` does not name a node"), "write it as $node_(7)")
    })
}

/// The `n` and the 7 in `$n7`, as scripts that are written by hand name their nodes.
pub(super) fn numbered(word: &str) -> Option<(&str, u64)> {
    let name = variable(word)?;
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_plain = !stem.is_empty() && stem.chars().all(|c| c.is_alphabetic() || c == '_');
    Some((stem, name[stem.len()..].parse().ok().filter(|_| is_plain)?))
}

/// A finite number from `min` to `max`.
pub(super) fn number(
    text: &Text,
    word: &str,
    what: &str,
    min: f64,
    max: f64,
) -> Result<f64, InputError> {
    words::numeric(text, word, |word| words::number(word, what, min, max))
}

pub(super) fn time(text: &Text, word: &str) -> Result<Time, InputError> {
    number(text, word, "time", 0.0, MAX_SECS).map(Time::from_secs_f64)
}
