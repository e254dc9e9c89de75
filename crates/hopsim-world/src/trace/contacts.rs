//! From the contacts as a file lists them to a list with no overlaps.

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Time};
use rustc_hash::{FxHashMap, FxHashSet};

use super::ids::IdCollector;
use super::{clock, words};
use crate::{Contact, IdMap, InputError, Text};

/// What a contact trace holds.
#[derive(Debug)]
pub struct Contacts {
    /// The file's ids for the nodes.
    pub names: IdMap,
    /// In order of start, and then of ends.
    pub list: Vec<Contact>,
    /// What was taken off every time in the file.
    pub origin: Time,
}

impl Contacts {
    /// Adds the nodes that meet nobody, if the ids are some of 0 to `count` - 1, or 1 to `count`.
    pub(crate) fn widen(&mut self, count: u32) -> Result<(), Invalid> {
        let (met, size) = (self.names.count(), u64::from(count));
        let [first, last] = [0, met as u32 - 1].map(|index| self.names.of(NodeId(index)));
        let base = u64::from(last == size && first > 0);
        if last - base >= size {
            let cause = format!(
                "the trace has {met} nodes with ids from {first} to {last}, so it is unclear which to add"
            );
            return Err(Invalid::new(
                cause,
                format!("leave it out, or give {} to have every id from 0", u128::from(last) + 1),
            ));
        }
        for contact in &mut self.list {
            contact.ends = contact.ends.map(|node| NodeId((self.names.of(node) - base) as u32));
        }
        self.names = IdMap::Listed((base..base + size).collect());
        Ok(())
    }
}

/// A contact as a file gives it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct RawContact {
    pub(super) start: Time,
    pub(super) end: Time,
    pub(super) ids: [u64; 2],
    pub(super) is_one_way: bool,
    pub(super) rate: Option<f64>,
    pub(super) delay: Option<Time>,
}

impl RawContact {
    pub(super) fn mutual(start: Time, end: Time, [a, b]: [u64; 2]) -> Self {
        Self { start, end, ids: [a.min(b), a.max(b)], is_one_way: false, rate: None, delay: None }
    }
}

/// A link going up or down.
pub(super) struct LinkEvent {
    pub(super) time: Time,
    pub(super) ids: [u64; 2],
    pub(super) is_up: bool,
    /// Which of the pair's radios it is.
    pub(super) radio: usize,
}

/// Whether `word` says that a link goes up.
pub(super) fn is_up(word: &str) -> Result<bool, words::Fault> {
    match word.to_ascii_lowercase().as_str() {
        "up" => Ok(true),
        "down" => Ok(false),
        _ => Err(words::invalid(word, "state of a link", "write `up` or `down`")),
    }
}

/// The contacts that a reader has found so far.
#[derive(Default)]
pub(super) struct ContactCollector {
    pub(super) seen_ids: IdCollector,
    pub(super) raw_contacts: Vec<RawContact>,
    pub(super) link_events: Vec<LinkEvent>,
    /// Whether the format logs one contact in several pieces, so that joining them needs no
    /// warning.
    pub(super) is_piecewise: bool,
    /// How often each odd thing was seen, and its description, for the file's one warning.
    pub(super) anomalies: Vec<(usize, &'static str)>,
}

impl ContactCollector {
    pub(super) fn finish(
        mut self,
        text: &Text,
        warnings: &mut Vec<String>,
    ) -> Result<Contacts, InputError> {
        self.pair_link_events();
        let count = self.raw_contacts.len();
        self.raw_contacts.retain(|raw| raw.ids[0] != raw.ids[1]);
        self.anomalies
            .push((count - self.raw_contacts.len(), "contacts of a node with itself, ignored"));
        self.split_mixed();
        self.join();
        let Some(first) = self.raw_contacts.iter().map(|raw| raw.start).min() else {
            return Err(text
                .error("the file has no contact between two nodes", "check that it is complete"));
        };
        let instants = self.raw_contacts.iter().filter(|raw| raw.start == raw.end);
        self.anomalies.push((instants.count(), "contacts of no length, which can carry nothing"));
        words::warn_of_anomalies(text, &self.anomalies, warnings);

        let origin = clock::origin(text, first, warnings);
        let (names, nodes) = self.seen_ids.finish();
        let contact = |RawContact { start, end, ids, is_one_way, rate, delay }| Contact {
            start: start - origin,
            end: if end == Time::NEVER { end } else { end - origin },
            ends: ids.map(|id| nodes[&id]),
            is_one_way,
            rate,
            delay,
        };
        let mut list: Vec<_> = self.raw_contacts.into_iter().map(contact).collect();
        list.sort_by_key(|contact| (contact.start, contact.ends, contact.end));
        Ok(Contacts { names, list, origin })
    }

    /// Keeps one of each contact that is listed more than once.
    pub(super) fn drop_repeats(&mut self) {
        self.raw_contacts.sort_by_key(|raw| (raw.ids, raw.start, raw.end));
        self.raw_contacts.dedup();
    }

    /// A radio's link is up from its first `up` to the next `down`.
    fn pair_link_events(&mut self) {
        self.link_events.sort_by_key(|event| event.time);
        let (mut open, mut repeated, mut unmatched) = (FxHashMap::default(), 0, 0);
        for LinkEvent { time, ids, is_up, radio } in self.link_events.drain(..) {
            let raw = RawContact::mutual(time, Time::NEVER, ids);
            match (is_up, open.get(&(raw.ids, radio)).copied()) {
                (true, None) => {
                    open.insert((raw.ids, radio), self.raw_contacts.len());
                    self.raw_contacts.push(raw);
                }
                (false, Some(index)) => {
                    open.remove(&(raw.ids, radio));
                    self.raw_contacts[index].end = time;
                }
                (true, Some(_)) => repeated += 1,
                (false, None) => unmatched += 1,
            }
        }
        self.anomalies.push((repeated, "`up` lines for a link already up, ignored"));
        self.anomalies.push((unmatched, "`down` lines for a link not up, ignored"));
    }

    /// Makes every contact one-way in a pair that has both kinds, so that overlaps show.
    fn split_mixed(&mut self) {
        let one_way = self.raw_contacts.iter().filter(|raw| raw.is_one_way);
        let pairs: FxHashSet<_> =
            one_way.map(|&RawContact { ids: [a, b], .. }| [a.min(b), a.max(b)]).collect();
        let mut backwards = Vec::new();
        for raw in self.raw_contacts.iter_mut().filter(|s| !s.is_one_way && pairs.contains(&s.ids))
        {
            raw.is_one_way = true;
            backwards.push(RawContact { ids: [raw.ids[1], raw.ids[0]], ..*raw });
        }
        self.raw_contacts.append(&mut backwards);
    }

    /// Overlapping contacts become one. If their rates or delays differ, the earlier holds until it ends.
    fn join(&mut self) {
        self.raw_contacts.sort_by_key(|raw| (raw.ids, raw.start, raw.end));
        let (is_piecewise, mut overlaps) = (self.is_piecewise, 0);
        self.raw_contacts.dedup_by(|next, last| {
            let is_apart = next.start > last.end || next.start == last.end && !is_piecewise;
            if next.ids != last.ids || is_apart {
                return false;
            }
            overlaps += usize::from(!is_piecewise);
            if (next.rate, next.delay) == (last.rate, last.delay) {
                last.end = last.end.max(next.end);
            }
            next.start = last.end;
            next.end <= last.end
        });
        self.anomalies.push((overlaps, "contacts that overlap an earlier one, joined to it"));
    }
}
