//! The ONE's external events. One file may hold both links and messages.

use rustc_hash::FxHashMap;

use super::contacts::{self, ContactCollector, Contacts, LinkEvent};
use super::messages::{Entry, MessageCollector, Messages};
use super::{clock, words};
use crate::input::numeral::{may_be_grouped, unclear};
use crate::{InputError, Text};

const LINK: &str = "TIME CONN A B up|down";
const MESSAGE: &str = "TIME C ID SOURCE DESTINATION BYTES";
/// These script what a router does, which here is for the protocol to decide.
const SCRIPTED: [&str; 5] = ["S", "DE", "A", "DR", "R"];
const SCRIPTED_NOTE: &str = "events that script a transfer or a drop, ignored";

fn is_one_of(word: &str, actions: &[&str]) -> bool {
    actions.iter().any(|action| word.eq_ignore_ascii_case(action))
}

pub(super) fn is_action(word: &str) -> bool {
    is_one_of(word, &["CONN", "C"])
}

/// Whether `words` are a row of a CreatedMessagesReport: time, id, size, source, destination, TTL,
/// and whether it is a response.
pub(super) fn is_created_row(words: &[&str]) -> bool {
    matches!(*words, [_, _, size, _, _, _, "N" | "Y"] if words::whole(size).is_some())
}

/// How many events have this `action`.
pub(super) fn count(text: &Text, action: &str) -> usize {
    let actions = words::lines(text).filter_map(|line| words::split(line).nth(1));
    actions.filter(|word| is_one_of(word, &[action])).count()
}

/// What a file of The ONE's events holds.
pub struct OneEvents {
    /// Whether any link goes up or down.
    pub has_contacts: bool,
    /// Whether any message is made.
    pub has_messages: bool,
}

impl OneEvents {
    /// Looks through `text`. A file with neither is taken for messages, whose reader says what is wrong.
    pub fn of(text: &Text) -> Self {
        let has_contacts = count(text, "CONN") > 0;
        Self { has_contacts, has_messages: !has_contacts || count(text, "C") > 0 }
    }
}

pub(super) fn read_contacts(
    text: &Text,
    warnings: &mut Vec<String>,
) -> Result<Contacts, InputError> {
    let (mut collector, mut scripted) = (ContactCollector::default(), 0);
    let mut radios = FxHashMap::default();
    words::rows(text, |line, words| {
        match *words {
            [time, action, a, b, state, ref radio @ ..]
                if is_one_of(action, &["CONN"]) && radio.len() <= 1 =>
            {
                let count = radios.len();
                collector.link_events.push(LinkEvent {
                    time: clock::time(text, time)?,
                    ids: [collector.seen_ids.id_in(text, a)?, collector.seen_ids.id_in(text, b)?],
                    is_up: words::parse(text, state, contacts::is_up)?,
                    radio: *radios.entry(radio.first().copied()).or_insert(count),
                });
            }
            // An event log gives only a message's source and id.
            [_, action, _, _] | [_, action, _, _, _, _, ..] if is_one_of(action, &["C"]) => {}
            [_, action, _, _, ..] if is_one_of(action, &SCRIPTED) => scripted += 1,
            _ => return Err(words::malformed_line(text, line, LINK)),
        }
        Ok(())
    })?;
    // A pair is in contact while any of its radios is.
    collector.is_piecewise = radios.len() > 1;
    collector.anomalies.push((scripted, SCRIPTED_NOTE));
    collector.finish(text, warnings)
}

pub(super) fn read_messages(
    text: &Text,
    mut collector: MessageCollector<'_>,
    warnings: &mut Vec<String>,
) -> Result<Messages, InputError> {
    let (mut scripted, mut replies, mut lifetimes) = (0, 0, 0);
    let mut add = |line: &str, [time, from, to, size]: [&str; 4]| {
        let entry = Entry {
            time: clock::time(text, time)?,
            source: words::parse(text, from, |name| collector.id(name))?,
            destination: Some(words::parse(text, to, |name| collector.id(name))?),
            size: words::parse(text, size, read_size)?,
            priority: 0,
        };
        words::parse(text, line, |_| collector.add(entry))
    };
    words::rows(text, |line, words| {
        match *words {
            [time, action, _, from, to, size, ref reply @ ..]
                if is_one_of(action, &["C"]) && reply.len() <= 1 =>
            {
                replies += usize::from(reply.first().is_some_and(|size| *size != "0"));
                add(line, [time, from, to, size])?;
            }
            [time, _, size, from, to, ttl, _] if is_created_row(words) => {
                lifetimes += usize::from(ttl != "n/a");
                add(line, [time, from, to, size])?;
            }
            [_, action, _, _] if is_one_of(action, &["C"]) => {
                let cause = "an event log does not say whom a message is for, or how large it is";
                return Err(text.error_in(
                    line,
                    cause,
                    "have The ONE write a CreatedMessagesReport, and give that",
                ));
            }
            [_, action, _, _, _, ..] if is_one_of(action, &["CONN"]) => {}
            [_, action, _, _, ..] if is_one_of(action, &SCRIPTED) => scripted += 1,
            _ => return Err(words::malformed_line(text, line, MESSAGE)),
        }
        Ok(())
    })?;
    let anomalies = [
        (scripted, SCRIPTED_NOTE),
        (replies, "messages that ask for a response, sent without"),
        (lifetimes, "messages with a TTL, which here is the protocol's `ttl`"),
    ];
    words::warn_of_anomalies(text, &anomalies, warnings);
    collector.finish(text, warnings)
}

/// The ONE writes sizes as `500k`, `1M` and `2kiB`.
fn read_size(word: &str) -> Result<u32, words::Fault> {
    match word.strip_suffix("kiB") {
        Some(number) => words::size(number, 1024.0),
        None if word.ends_with(['k', 'M', 'G']) => words::size(&format!("{word}B"), 1.0),
        None if may_be_grouped(word, '.') && words::value(word).is_some() => Err(unclear(word)),
        None => words::size(word, 1.0),
    }
}
