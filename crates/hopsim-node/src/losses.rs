//! Counts each message that is dropped here, and logs it with its id and the reason.

use std::collections::{BTreeMap, BTreeSet};

use hopsim_base::Time;
use hopsim_proto::{Loss, LossReason};

use crate::control::name;
use crate::counters::Counters;
use crate::log::{info, warning};

/// Losses are gathered for so long, so that a burst of them takes one line.
const GATHERING: Time = Time::from_millis(200);
const RANGES_IN_A_LINE: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Reason {
    name: &'static str,
    pub(crate) meaning: &'static str,
    /// If not, a flooded message only missed one of its ways, and may well have others.
    is_drop: bool,
}

impl Reason {
    pub(crate) const STOPPED: Self =
        Self::of_drop("stopped", "it was only in memory when the node last stopped");
    pub(crate) const INBOX_FULL: Self =
        Self::of_drop("inbox_full", "the inbox had no room; empty it with `hopsim recv`");
    pub(crate) const DAMAGED: Self =
        Self::of_drop("damaged", "its content is missing, or fails its checksum");
    pub(crate) const PEER_ABSENT: Self = Self {
        name: "peer_absent",
        meaning: "a peer was not there to get it, and must get it another way",
        is_drop: false,
    };
    pub(crate) const STAYED_SILENT: Self = Self {
        name: "stayed_silent",
        meaning: "the protocol chose not to relay it",
        is_drop: false,
    };

    const fn of_drop(name: &'static str, meaning: &'static str) -> Self {
        Self { name, meaning, is_drop: true }
    }
}

impl From<Loss> for Reason {
    fn from(loss: Loss) -> Self {
        Self::of_drop(loss.name(), loss.meaning())
    }
}

impl From<LossReason> for Reason {
    fn from(reason: LossReason) -> Self {
        match reason {
            LossReason::Common(loss) => loss.into(),
            LossReason::Own(name) => Self::of_drop(name, "a reason of the protocol's own"),
        }
    }
}

#[derive(Default)]
pub(crate) struct LossLog {
    unlogged: BTreeMap<Reason, BTreeSet<u64>>,
    due: Option<Time>,
}

impl LossLog {
    pub(crate) fn add(&mut self, now: Time, id: u64, reason: Reason, counters: &mut Counters) {
        if self.unlogged.entry(reason).or_default().insert(id) {
            let counts =
                if reason.is_drop { &mut counters.lost } else { &mut counters.not_passed_on };
            *counts.entry(reason.name.to_owned()).or_default() += 1;
        }
        self.due.get_or_insert(now + GATHERING);
    }

    /// When what has been gathered should be logged, if there is anything.
    pub(crate) fn due(&self) -> Option<Time> {
        self.due
    }

    pub(crate) fn flush(&mut self) {
        self.due = None;
        for (Reason { name, meaning, is_drop }, ids) in std::mem::take(&mut self.unlogged) {
            for ids in ranges(&ids).chunks(RANGES_IN_A_LINE).map(|ranges| ranges.join(" ")) {
                match is_drop {
                    true => warning!("dropped, {name} ({meaning}): {ids}"),
                    false => info!("not passed on, {name} ({meaning}): {ids}"),
                }
            }
        }
    }
}

/// Each run of consecutive ids as its first and last, as in `7-100..7-163`.
fn ranges(ids: &BTreeSet<u64>) -> Vec<String> {
    let ids = Vec::from_iter(ids.iter().copied());
    let range = |run: &[u64]| match *run {
        [first, .., last] => format!("{}..{}", name(first), name(last)),
        _ => name(run[0]),
    };
    ids.chunk_by(|a, b| a + 1 == *b).map(range).collect()
}
