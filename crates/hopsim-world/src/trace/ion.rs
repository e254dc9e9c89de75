//! ION's contact plans: the `a contact` commands of an ionadmin script.

use hopsim_base::Time;

use super::clock::{self, UNIX_FROM};
use super::contacts::{ContactCollector, Contacts, RawContact};
use super::words;
use crate::{InputError, Text};

const CONTACT: &str = "a contact +START +END FROM TO BYTES_PER_SECOND";

pub(super) fn read(text: &Text, warnings: &mut Vec<String>) -> Result<Contacts, InputError> {
    let (mut collector, mut reference, mut is_dated) =
        (ContactCollector::default(), Time::ZERO, None);
    let (mut delays, mut unscheduled, mut doubtful, mut endless) = (0, 0, 0, 0);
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
                    });
                }
            }
            ["a", "range", _, _, _, _, delay] => {
                delays += usize::from(number(delay, "light time", 1e9)? > 0.0)
            }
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
    collector.anomalies.extend([
        (delays, "ranges, whose light times are ignored"),
        (unscheduled, "contacts with no time or no rate, ignored"),
        (endless, "contacts that end at 0, kept up for ever"),
        (doubtful, "contacts with a confidence below 1, taken as certain"),
    ]);
    collector.finish(text, warnings)
}
