//! SocioPatterns' lists of face-to-face contacts.

use hopsim_base::Time;

use super::contacts::{ContactCollector, Contacts, RawContact};
use super::{clock, words};
use crate::input::table::MAX_TITLE_LINES;
use crate::{InputError, Text};

/// A row stands for this long, up to its time.
const STEP: Time = Time::from_secs(20);

fn is_header(words: &[&str]) -> bool {
    words.len() >= 3
        && words.iter().zip(["t", "i", "j"]).all(|(word, name)| word.eq_ignore_ascii_case(name))
}

/// The line `t i j`, which may have a title above it.
pub(super) fn header(text: &Text) -> Option<&str> {
    let lines = words::lines(text).take(MAX_TITLE_LINES);
    let is_row = |line: &str| words::split(line).take(3).all(|word| words::value(word).is_some());
    lines.take_while(|line| !is_row(line)).find(|line| is_header(&words::first(line, 3)))
}

pub(super) fn read(text: &Text, warnings: &mut Vec<String>) -> Result<Contacts, InputError> {
    let mut collector = ContactCollector { is_piecewise: true, ..ContactCollector::default() };
    let mut is_title = header(text).is_some();
    words::rows(text, |line, words| {
        match *words {
            _ if is_header(words) => is_title = false,
            _ if is_title => {}
            // Any more words describe the two people.
            [time, a, b, ..] => {
                let end = clock::time(text, time)?;
                let ids = [collector.seen_ids.id_in(text, a)?, collector.seen_ids.id_in(text, b)?];
                collector.raw_contacts.push(RawContact::mutual(end - STEP, end, ids));
            }
            _ => return Err(words::malformed_line(text, line, "TIME A B")),
        }
        Ok(())
    })?;
    // Three columns of numbers may be something else. A real trace slips only when it restarts.
    let gaps = collector
        .raw_contacts
        .windows(2)
        .map(|two| two[0].end.as_nanos().abs_diff(two[1].end.as_nanos()));
    let off_step = gaps.clone().filter(|gap| !gap.is_multiple_of(STEP.as_nanos())).count();
    if 2 * off_step > gaps.filter(|gap| *gap > 0).count() {
        let what =
            "rows off SocioPatterns' step of 20 s, but still read as `TIME A B` and 20 s long";
        collector.anomalies.push((off_step, what));
    }
    collector.finish(text, warnings)
}
