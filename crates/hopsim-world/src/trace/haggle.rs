//! The Haggle project's logs of Bluetooth sightings.

use rustc_hash::FxHashSet;

use super::contacts::{ContactCollector, Contacts, RawContact};
use super::{clock, words};
use crate::{InputError, Text};

pub(super) fn read(text: &Text, warnings: &mut Vec<String>) -> Result<Contacts, InputError> {
    let mut collector = ContactCollector { is_piecewise: true, ..ContactCollector::default() };
    let (mut observers, mut seen, mut width) = (FxHashSet::default(), FxHashSet::default(), None);
    words::rows(text, |line, words| {
        // The last two columns follow from the others, so some copies leave them out.
        let is_whole = words.len() == *width.get_or_insert(words.len());
        let (&[a, b, from, to, ..], true) = (words, is_whole) else {
            return Err(words::malformed_line(text, line, "OBSERVER SEEN START END COUNT GAP"));
        };
        let ids = [collector.seen_ids.id_in(text, a)?, collector.seen_ids.id_in(text, b)?];
        let (start, end) = (clock::time(text, from)?, clock::time(text, to)?);
        if end < start {
            let fix = "order the columns as `OBSERVER SEEN START END`";
            return Err(text.error_in(to, "this contact ends before it starts", fix));
        }
        observers.insert(ids[0]);
        seen.insert(ids[1]);
        collector.raw_contacts.push(RawContact::mutual(start, end, ids));
        Ok(())
    })?;
    let outsiders = seen.difference(&observers).count();
    collector.anomalies.push((outsiders, "devices that are seen but log nothing, kept as nodes"));
    collector.finish(text, warnings)
}
