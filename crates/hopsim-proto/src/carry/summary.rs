//! What a forwarding rule tells a neighbour when they meet.

use std::sync::Arc;

use hopsim_base::{NodeId, Rng};

use crate::wire::{Field, Reader, Writer};

/// A figure from 0 to 1 for each of some nodes, in order of address.
pub(crate) type Figures = Arc<[(NodeId, f32)]>;

/// What a node tells its neighbours: a figure for each of some nodes. Its meaning is the rule's own.
#[derive(Clone, Default)]
pub struct Summary {
    /// Such as PRoPHET's delivery predictabilities.
    pub(crate) figures: Figures,
    /// Figures that are passed on from node to node, in order of origin.
    pub(crate) reports: Arc<[Report]>,
}

/// One node's figures, as they were at some time.
#[derive(Clone)]
pub(crate) struct Report {
    pub(crate) origin: NodeId,
    /// A later report has a higher one.
    pub(crate) serial: u32,
    pub(crate) figures: Figures,
}

impl Summary {
    /// One with these `figures`, of which a real node takes only those from 0 to 1. Each costs 8 bytes.
    pub fn new(figures: impl IntoIterator<Item = (NodeId, f32)>) -> Self {
        let figures = std::collections::BTreeMap::from_iter(figures);
        Self { figures: figures.into_iter().collect(), ..Self::default() }
    }

    /// All of its figures, in order of address.
    pub fn figures(&self) -> &[(NodeId, f32)] {
        &self.figures
    }

    /// Its figure for `node`, if it has one.
    pub fn figure(&self, node: NodeId) -> Option<f32> {
        Some(self.figures[self.figures.binary_search_by_key(&node, |entry| entry.0).ok()?].1)
    }

    /// All of it, or else a random part that fits in so many `bytes`.
    pub(super) fn within(self, bytes: Option<u32>, rng: &mut Rng) -> Self {
        let Some(mut room) =
            bytes.filter(|&bytes| self.figures.bytes() + self.reports.bytes() > bytes)
        else {
            return self;
        };
        Self {
            figures: part_of(&self.figures, &mut room, rng),
            reports: part_of(&self.reports, &mut room, rng),
        }
    }

    /// Whether one that came over a real link keeps the rules above.
    pub(super) fn is_sound(&self) -> bool {
        let is_sound = |list: &Figures| {
            list.is_sorted_by(|a, b| a.0 < b.0)
                && list.iter().all(|entry| (0.0..=1.0).contains(&entry.1))
        };
        is_sound(&self.figures)
            && self.reports.is_sorted_by(|a, b| a.origin < b.origin)
            && self.reports.iter().all(|report| is_sound(&report.figures))
    }
}

/// Random `entries`, in their order, for as long as there is `room`.
fn part_of<F: Field + Clone>(entries: &[F], room: &mut u32, rng: &mut Rng) -> Arc<[F]> {
    let mut places = Vec::from_iter(0..entries.len());
    rng.shuffle(&mut places);
    places.retain(|&place| {
        room.checked_sub(entries[place].bytes()).map(|left| *room = left).is_some()
    });
    places.sort_unstable();
    places.into_iter().map(|place| entries[place].clone()).collect()
}

impl Field for Report {
    fn bytes(&self) -> u32 {
        8 + self.figures.bytes()
    }

    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.origin).put(&self.serial).put(&self.figures);
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        Some(Self { origin: input.get()?, serial: input.get()?, figures: input.get()? })
    }
}
