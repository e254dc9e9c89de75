//! From the contacts as a file lists them to a list with no overlaps.

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Time};
use rustc_hash::{FxHashMap, FxHashSet};

use super::roster::Roster;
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
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub(super) start: Time,
    pub(super) end: Time,
    pub(super) ids: [u64; 2],
    pub(super) is_one_way: bool,
    pub(super) rate: Option<f64>,
}

impl Sighting {
    pub(super) fn mutual(start: Time, end: Time, [a, b]: [u64; 2]) -> Self {
        Self { start, end, ids: [a.min(b), a.max(b)], is_one_way: false, rate: None }
    }
}

/// A link going up or down.
pub(super) struct Switch {
    pub(super) time: Time,
    pub(super) ids: [u64; 2],
    pub(super) is_up: bool,
}

/// Whether `word` says that a link goes up.
pub(super) fn is_up(word: &str) -> Result<bool, words::Fault> {
    match word.to_ascii_lowercase().as_str() {
        "up" => Ok(true),
        "down" => Ok(false),
        _ => Err(words::invalid(word, "state of a link", "write `up` or `down`")),
    }
}

/// What a reader has found so far.
#[derive(Default)]
pub(super) struct Log {
    pub(super) roster: Roster,
    pub(super) sightings: Vec<Sighting>,
    pub(super) switches: Vec<Switch>,
    /// Whether the format logs one contact in several pieces, so that joining them is no news.
    pub(super) is_piecewise: bool,
    /// What the reader has to add to the file's one warning.
    pub(super) oddities: Vec<(usize, &'static str)>,
}

impl Log {
    pub(super) fn finish(
        mut self,
        text: &Text,
        warnings: &mut Vec<String>,
    ) -> Result<Contacts, InputError> {
        self.pair_switches();
        let count = self.sightings.len();
        self.sightings.retain(|sighting| sighting.ids[0] != sighting.ids[1]);
        self.oddities
            .push((count - self.sightings.len(), "contacts of a node with itself, ignored"));
        self.split_mixed();
        self.join();
        let Some(first) = self.sightings.iter().map(|sighting| sighting.start).min() else {
            return Err(text
                .error("the file has no contact between two nodes", "check that it is complete"));
        };
        let instants = self.sightings.iter().filter(|sighting| sighting.start == sighting.end);
        self.oddities.push((instants.count(), "contacts of no length, which can carry nothing"));
        words::tally(text, &self.oddities, warnings);

        let origin = clock::origin(text, first, warnings);
        let (names, nodes) = self.roster.finish();
        let contact = |Sighting { start, end, ids, is_one_way, rate }| Contact {
            start: start - origin,
            end: if end == Time::NEVER { end } else { end - origin },
            ends: ids.map(|id| nodes[&id]),
            is_one_way,
            rate,
        };
        let mut list: Vec<_> = self.sightings.into_iter().map(contact).collect();
        list.sort_by_key(|contact| (contact.start, contact.ends, contact.end));
        Ok(Contacts { names, list, origin })
    }

    /// A link is up from its first `up` to the next `down`.
    fn pair_switches(&mut self) {
        self.switches.sort_by_key(|switch| switch.time);
        let (mut open, mut repeated, mut unmatched) = (FxHashMap::default(), 0, 0);
        for Switch { time, ids, is_up } in self.switches.drain(..) {
            let sighting = Sighting::mutual(time, Time::NEVER, ids);
            match (is_up, open.get(&sighting.ids).copied()) {
                (true, None) => {
                    open.insert(sighting.ids, self.sightings.len());
                    self.sightings.push(sighting);
                }
                (false, Some(index)) => {
                    open.remove(&sighting.ids);
                    self.sightings[index].end = time;
                }
                (true, Some(_)) => repeated += 1,
                (false, None) => unmatched += 1,
            }
        }
        self.oddities.push((repeated, "`up` lines for a link already up, ignored"));
        self.oddities.push((unmatched, "`down` lines for a link not up, ignored"));
    }

    /// Makes every contact one-way in a pair that has both kinds, so that overlaps show.
    fn split_mixed(&mut self) {
        let one_way = self.sightings.iter().filter(|sighting| sighting.is_one_way);
        let pairs: FxHashSet<_> =
            one_way.map(|&Sighting { ids: [a, b], .. }| [a.min(b), a.max(b)]).collect();
        let mut backwards = Vec::new();
        for sighting in
            self.sightings.iter_mut().filter(|s| !s.is_one_way && pairs.contains(&s.ids))
        {
            sighting.is_one_way = true;
            backwards.push(Sighting { ids: [sighting.ids[1], sighting.ids[0]], ..*sighting });
        }
        self.sightings.append(&mut backwards);
    }

    /// Overlapping contacts become one. If their rates differ, the earlier holds until it ends.
    fn join(&mut self) {
        self.sightings.sort_by_key(|sighting| (sighting.ids, sighting.start, sighting.end));
        let (is_piecewise, mut overlaps) = (self.is_piecewise, 0);
        self.sightings.dedup_by(|next, last| {
            let is_apart = next.start > last.end || next.start == last.end && !is_piecewise;
            if next.ids != last.ids || is_apart {
                return false;
            }
            overlaps += usize::from(!is_piecewise);
            if next.rate == last.rate {
                last.end = last.end.max(next.end);
            }
            next.start = last.end;
            next.end <= last.end
        });
        self.oddities.push((overlaps, "contacts that overlap an earlier one, joined to it"));
    }
}
