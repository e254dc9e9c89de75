//! What a forwarding rule tells a neighbour when they meet.

use std::sync::Arc;

use hopsim_base::NodeId;

use crate::wire::{Field, Reader, Writer};

/// A figure from 0 to 1 for each of some nodes, in order of address.
pub(crate) type Figures = Arc<[(NodeId, f32)]>;

/// Its meaning is the rule's own.
#[derive(Clone, Default)]
pub(crate) struct Summary {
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
    pub(crate) fn figure(&self, node: NodeId) -> Option<f32> {
        Some(self.figures[self.figures.binary_search_by_key(&node, |entry| entry.0).ok()?].1)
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
