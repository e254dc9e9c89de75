//! Who is off, and when. Outages and flat batteries are the same to all that asks.

use std::cell::Cell;

use hopsim_base::{NodeId, Time};

/// It has nothing in it if every node is always on.
#[derive(Default)]
pub(crate) struct Downtime {
    /// By node: the start and the end of each outage, in order and with gaps between them.
    spans: Vec<Vec<[Time; 2]>>,
    /// By node: when its battery ran out, once the run has got there.
    deaths: Vec<Cell<Time>>,
    /// By node: whether it is off at the present point of the run.
    is_off: Vec<Cell<bool>>,
}

impl Downtime {
    /// Each node's `spans` may be in any order, and may overlap.
    pub(super) fn new(mut spans: Vec<Vec<[Time; 2]>>) -> Self {
        for own in &mut spans {
            own.retain(|[start, end]| start < end);
            own.sort_unstable();
            own.dedup_by(|later, earlier| {
                let joins = later[0] <= earlier[1];
                earlier[1] = if joins { earlier[1].max(later[1]) } else { earlier[1] };
                joins
            });
        }
        let (deaths, is_off) =
            (vec![Cell::new(Time::NEVER); spans.len()], vec![Cell::new(false); spans.len()]);
        Self { spans, deaths, is_off }
    }

    /// Whether any node may be off at some time.
    #[inline]
    pub(crate) fn is_possible(&self) -> bool {
        !self.is_off.is_empty()
    }

    #[inline]
    pub(crate) fn is_on(&self, node: NodeId) -> bool {
        self.is_off.get(node.index()).is_none_or(|is_off| !is_off.get())
    }

    /// Leaves in `nodes` those that are on.
    #[inline]
    pub(crate) fn keep_on(&self, nodes: &mut Vec<NodeId>) {
        if self.is_possible() {
            nodes.retain(|&node| self.is_on(node));
        }
    }

    pub(crate) fn set(&self, node: NodeId, is_on: bool) {
        self.is_off[node.index()].set(!is_on);
    }

    pub(crate) fn note_death(&self, node: NodeId, now: Time) {
        self.deaths[node.index()].set(now);
    }

    pub(crate) fn death(&self, node: NodeId) -> Option<Time> {
        self.deaths.get(node.index()).map(Cell::get).filter(|&time| time != Time::NEVER)
    }

    /// The outages of `node`.
    pub(crate) fn spans(&self, node: NodeId) -> &[[Time; 2]] {
        self.spans.get(node.index()).map_or(&[], Vec::as_slice)
    }

    /// Whether `node` is on at a `time` that the run has reached.
    #[inline]
    pub(crate) fn was_on(&self, node: NodeId, time: Time) -> bool {
        let spans = self.spans(node);
        let next = spans.get(spans.partition_point(|span| span[1] <= time));
        next.is_none_or(|span| time < span[0]) && self.death(node).is_none_or(|death| time < death)
    }

    /// For how long `node` has been on until `now`.
    pub(crate) fn time_on(&self, node: NodeId, now: Time) -> Time {
        let end = self.death(node).map_or(now, |death| death.min(now));
        let past = self.spans(node).iter().take_while(|span| span[0] < end);
        past.fold(end, |on, span| on - (span[1].min(end) - span[0]))
    }
}
