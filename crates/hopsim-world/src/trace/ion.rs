//! ION's contact plans: the `a contact` commands of an ionadmin script, also as PONS
//! extends them.

use hopsim_base::Time;
use rustc_hash::FxHashMap;

use super::clock::{self, Seconds, UNIX_FROM};
use super::contacts::{ContactCollector, Contacts, RawContact};
use super::ids::IdCollector;
use super::words;
use crate::{InputError, Text};

const CONTACT: &str = "a contact +START +END FROM TO BYTES_PER_SECOND";

/// A plan that loops is repeated until it has about so many contacts.
const LOOPED_CONTACTS: usize = 100_000;

/// By pair: spans of time, each with its light time.
type Ranges = FxHashMap<[u64; 2], Vec<([Time; 2], Time)>>;

pub(super) fn read(text: &Text, warnings: &mut Vec<String>) -> Result<Contacts, InputError> {
    let (mut collector, mut reference, mut is_dated) =
        (ContactCollector::default(), Time::ZERO, None);
    let (mut ranges, mut loops) = (Ranges::default(), None);
    let (mut with_jitter, mut unscheduled, mut doubtful, mut endless) = (0, 0, 0, 0);
    words::rows(text, |line, words| {
        let time = |word: &str| match word.strip_prefix('+') {
            Some(offset) => Ok(reference + clock::time(text, offset)?),
            None => words::parse(text, word, clock::date).map_err(|_| {
                let fix = "write +SECONDS, or a date as in 2024/03/01-10:00:00";
                text.error_in(word, format!("`{word}` is not a valid time"), fix)
            }),
        };
        let number = |word, what, max| {
            words::numeric(text, word, |word| words::number(word, what, 0.0, max))
        };
        match *words {
            ["@", "0"] => reference = Time::ZERO,
            ["@", word] => reference = time(word)?,
            // These register a node, or stand for a contact that may be discovered.
            ["a", "contact", "-1" | "0", ..] => unscheduled += 1,
            ["a", "contact", from, to, a, b, rate, ref confidence @ ..]
                if confidence.len() <= 1 =>
            {
                let (start, end) = (time(from)?, if to == "0" { Time::NEVER } else { time(to)? });
                let is_date = start >= UNIX_FROM;
                let ends_alike = end == Time::NEVER || is_date || to.starts_with('+');
                if *is_dated.get_or_insert(is_date) != is_date || !ends_alike {
                    let fix = "put `@ yyyy/mm/dd-hh:mm:ss` at the top, to say when +0 is";
                    return Err(text.error_in(
                        line,
                        "the plan mixes dates with relative times",
                        fix,
                    ));
                }
                if end < start {
                    return Err(text.error_in(
                        to,
                        "this contact ends before it starts",
                        "correct its times",
                    ));
                }
                if let [confidence] = confidence {
                    doubtful += usize::from(number(confidence, "confidence", 1.0)? < 1.0);
                }
                let ids = [collector.seen_ids.id_in(text, a)?, collector.seen_ids.id_in(text, b)?];
                if number(rate, "rate", 1e12)? == 0.0 {
                    unscheduled += 1;
                } else {
                    endless += usize::from(to == "0");
                    let rate = Some(words::numeric(text, rate, |word| words::rate(word, 8.0))?);
                    collector.raw_contacts.push(RawContact {
                        start,
                        end,
                        ids,
                        is_one_way: true,
                        rate,
                        delay: None,
                    });
                }
            }
            ["a", "range", from, to, a, b, delay] => {
                let span = [time(from)?, if to == "0" { Time::NEVER } else { time(to)? }];
                let delay = Time::from_secs_f64(number(delay, "light time", 1e9)?);
                // A range alone does not make a node.
                let ids = [
                    IdCollector::default().id_in(text, a)?,
                    IdCollector::default().id_in(text, b)?,
                ];
                ranges.entry(ids).or_default().push((span, delay));
            }
            // The dialect of PONS and CORE: two-way, in bits a second, with a delay in milliseconds.
            ["a", "contact", from, to, a, b, rate, loss, delay, jitter] => {
                let (start, end) = (time(from)?, time(to)?);
                if end < start {
                    return Err(text.error_in(
                        to,
                        "this contact ends before it starts",
                        "correct its times",
                    ));
                }
                with_jitter += usize::from(
                    number(loss, "loss", 100.0)? + number(jitter, "jitter", 1e9)? > 0.0,
                );
                let ids = [collector.seen_ids.id_in(text, a)?, collector.seen_ids.id_in(text, b)?];
                let rate = Some(words::numeric(text, rate, |word| words::rate(word, 1.0))?);
                let delay = Some(Time::from_secs_f64(number(delay, "delay", 1e12)? / 1e3));
                collector.raw_contacts.push(RawContact {
                    rate,
                    delay,
                    ..RawContact::mutual(start, end, ids)
                });
            }
            ["s", "loop", switch] => loops = (number(switch, "switch", 1.0)? > 0.0).then_some(line),
            ["d" | "c", "contact", ..] => {
                let cause = "a contact cannot be changed or deleted here";
                return Err(text.error_in(
                    line,
                    cause,
                    "edit or remove its `a contact` line instead",
                ));
            }
            ["a", "range", ..] => {
                return Err(words::malformed_line(
                    text,
                    line,
                    "a range +START +END FROM TO SECONDS",
                ));
            }
            ["@", ..] => return Err(words::malformed_line(text, line, "@ +SECONDS")),
            ["a"] | ["a", _] | ["a", "contact", ..] => {
                return Err(words::malformed_line(text, line, CONTACT));
            }
            // Every other command sets up a node, and has a name of one character.
            [command, ..] if command.len() == 1 && !command.contains(char::is_uppercase) => {}
            _ => return Err(words::malformed_line(text, line, CONTACT)),
        }
        Ok(())
    })?;
    for contact in &mut collector.raw_contacts {
        contact.delay = contact.delay.or_else(|| light_time(&ranges, contact));
    }
    if let Some(line) = loops {
        repeat(&mut collector.raw_contacts, text, line, warnings)?;
    }
    collector.anomalies.extend([
        (with_jitter, "contacts with loss or jitter, taken without"),
        (unscheduled, "contacts with no time or no rate, ignored"),
        (endless, "contacts that end at 0, kept up for ever"),
        (doubtful, "contacts with a confidence below 1, taken as certain"),
    ]);
    collector.finish(text, warnings)
}

/// That of the first range that overlaps `contact`. A range from the lower node holds both ways,
/// unless the other way has its own.
fn light_time(
    ranges: &Ranges,
    &RawContact { start, end, ids: [a, b], .. }: &RawContact,
) -> Option<Time> {
    let mut known =
        [[a, b], [a.min(b), a.max(b)]].into_iter().filter_map(|ids| ranges.get(&ids)).flatten();
    let found = known.find(|([from, to], _)| *from < end && start < *to);
    found.map(|range| range.1).filter(|&delay| delay > Time::ZERO)
}

/// Starts the plan again each time that its last contact has ended.
fn repeat(
    contacts: &mut Vec<RawContact>,
    text: &Text,
    line: &str,
    warnings: &mut Vec<String>,
) -> Result<(), InputError> {
    let (count, period) =
        (contacts.len(), contacts.iter().map(|contact| contact.end).max().unwrap_or_default());
    if period == Time::ZERO || period >= UNIX_FROM {
        return Err(text.error_in(
            line,
            "the plan has no length after which to start again",
            "give it relative times, or remove this line",
        ));
    }
    let most =
        (UNIX_FROM.as_nanos() / period.as_nanos()).min(LOOPED_CONTACTS.div_ceil(count) as u64);
    for index in 0..count * (most as usize - 1) {
        let before = contacts[index];
        contacts.push(RawContact {
            start: before.start + period,
            end: before.end + period,
            ..before
        });
    }
    let until = Seconds(period * most as u32);
    warnings.push(format!("{}: the plan loops, and is repeated until {until} s", text.name()));
    Ok(())
}
