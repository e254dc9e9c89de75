//! Who is connected to whom, for all that needs to know besides the link itself: the metrics of
//! stretch and of reach by distance, and the oracle.
//!
//! A link counts if both ends are on, and its mean power is enough to decode. Fading does not count.

use std::cell::RefCell;
use std::rc::Rc;

use hopsim_base::{NodeId, Rng, Stream};
use hopsim_world::{LinkRule, Neighbours, Paths, SpatialIndex, World};
use rustc_hash::FxHashMap;

use crate::faults::Downtime;
use crate::link::LinkSpec;
use crate::phy::Radio;

/// The ranges of so many pairs are kept; past this, they are forgotten and worked out again.
const MAX_PAIRS: usize = 1 << 22;

#[derive(Clone)]
pub(crate) struct Connectivity<'w> {
    /// The run's world, or the same with a table of its links.
    pub(crate) world: &'w World,
    pub(crate) downtime: &'w Downtime,
    /// Whether links can come and go between nodes that do not move.
    pub(crate) may_change_at_rest: bool,
    /// No link is longer.
    range: f64,
    rule: Option<LinkRule<'w>>,
}

impl<'w> Connectivity<'w> {
    pub(crate) fn new(
        world: &'w World,
        link: &'w LinkSpec,
        downtime: &'w Downtime,
        seed: u64,
    ) -> Self {
        let radio = link.radio().filter(|radio| !radio.has_one_range() && world.trace().is_none());
        let ranges = radio.map(|radio| PairRanges {
            radio,
            rng: Rng::new(seed, Stream::Link),
            squares: RefCell::default(),
        });
        let kinds = link.contact_radios().filter(|radios| !radios.are_alike());
        let needs_rule = kinds.is_some() || ranges.is_some() || downtime.is_possible();
        let rule = move |time, ends: [NodeId; 2], distance_squared| {
            ends.iter().all(|&node| downtime.was_on(node, time))
                && kinds.is_none_or(|kinds| kinds.connect(time, ends, distance_squared))
                && ranges.as_ref().is_none_or(|ranges| distance_squared <= ranges.square(ends))
        };
        let range = radio.map_or(link.range(), |radio| radio.farthest(radio.sensitivity));
        Self {
            world,
            downtime,
            may_change_at_rest: kinds.is_some() || downtime.is_possible(),
            range,
            rule: needs_rule.then(|| Rc::new(rule) as LinkRule<'w>),
        }
    }

    /// Whether no link ever changes, and the range alone tells which there are.
    pub(crate) fn is_static(&self) -> bool {
        self.world.is_static() && self.rule.is_none()
    }

    /// The range, if nothing else decides which links there are.
    pub(crate) fn plain_range(&self) -> Option<f64> {
        self.rule.is_none().then_some(self.range)
    }

    pub(crate) fn neighbours(&self) -> Neighbours<'w> {
        Neighbours::new(self.world, self.range).with_rule(self.rule.clone())
    }

    pub(crate) fn paths(&self) -> Paths<'w> {
        Paths::new(self.world, self.range).with_rule(self.rule.clone())
    }
}

/// Each ordered pair's own range, which moving does not change.
struct PairRanges<'w> {
    radio: &'w Radio,
    rng: Rng,
    squares: RefCell<FxHashMap<[NodeId; 2], f64>>,
}

impl PairRanges<'_> {
    fn square(&self, ends: [NodeId; 2]) -> f64 {
        let mut squares = self.squares.borrow_mut();
        if squares.len() >= MAX_PAIRS {
            squares.clear();
        }
        let square = || SpatialIndex::reach_squared(self.radio.range_between(&self.rng, ends));
        *squares.entry(ends).or_insert_with(square)
    }
}
