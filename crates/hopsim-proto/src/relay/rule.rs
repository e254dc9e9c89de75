//! The [`Relay`] trait: a rule on who rebroadcasts, with no bookkeeping.

use hopsim_base::params::{Invalid, Params};
use hopsim_base::{NodeId, Time};

use super::{Needs, Node};
use crate::Setting;
use crate::wire::Field;

/// A rule by which a node decides whether to pass a broadcast on.
///
/// All nodes share one value. For each broadcast, a node calls [`first_copy`](Self::first_copy)
/// once. While its decision is to [wait](Decision::Wait), it calls
/// [`later_copy`](Self::later_copy) for each duplicate, and [`timeout`](Self::timeout) at the end.
pub trait Relay: Clone + Send + Sync + 'static {
    /// Its `name` in a scenario.
    const NAME: &'static str;
    /// Whether a route search should flood its small rings, and use this rule only beyond them.
    const FLOODS_RINGS: bool = false;
    /// The name and the meaning of each metric that it [counts](Node::count).
    const METRICS: &'static [(&'static str, &'static str)] = &[];

    /// Its keys in a scenario.
    type Params: Params;
    /// What a sender tells its neighbours along with each copy, in at most 240 bytes.
    type Header: Field + Clone + Send + Sync;
    /// What a node remembers about a broadcast while it waits.
    type Memory: Clone + Send + Sync;

    /// The rule, or why these parameters cannot work in this setting.
    fn new(params: Self::Params, setting: &Setting) -> Result<Self, Invalid>;

    /// For a rule that spreads its relays in time by itself: the default of `jitter`.
    ///
    /// It finds the final value in the [`Setting`], and no jitter is added to its decisions.
    fn own_jitter(_setting: &Setting) -> Option<Time> {
        None
    }

    /// What its nodes must know beyond the copies that they hear.
    fn needs(&self) -> Needs {
        Needs::default()
    }

    /// For a rule that is just a coin: the chance of relaying a first copy that has come `hops`.
    ///
    /// That allows a faster run. [`first_copy`](Self::first_copy) must then send exactly if the
    /// node's first [`Rng::chance`](hopsim_base::Rng::chance) of this says so, and never wait.
    fn chance(&self, _hops: u32) -> Option<f64> {
        None
    }

    /// The header with which the source sends, or `None` if even the source stays silent.
    fn originate(&self, node: &mut Node) -> Option<Self::Header>;

    /// The node hears a broadcast for the first time.
    fn first_copy(&self, node: &mut Node, copy: Heard<'_, Self>) -> Decision<Self>;

    /// A waiting node hears it again. `None` means that it waits on.
    fn later_copy(
        &self,
        _: &mut Node,
        _: &mut Self::Memory,
        _: Heard<'_, Self>,
    ) -> Option<Decision<Self>> {
        None
    }

    /// The node's wait is over.
    fn timeout(&self, _: &mut Node, _: Self::Memory) -> Decision<Self> {
        Decision::Silent
    }
}

/// What a node does about a broadcast.
#[non_exhaustive]
pub enum Decision<R: Relay> {
    /// Pass it on with this header.
    Send(R::Header),
    /// Never pass it on.
    Silent,
    /// Listen for this long, then decide.
    Wait(Time, R::Memory),
}

/// A copy of a broadcast, as it arrives.
#[non_exhaustive]
pub struct Heard<'a, R: Relay> {
    /// The neighbour that sent it.
    pub from: NodeId,
    /// The links it has crossed: 1 for a copy straight from the source.
    pub hops: u32,
    /// What that neighbour added.
    pub header: &'a R::Header,
}
