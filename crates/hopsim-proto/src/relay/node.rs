//! What a rule can see of the node that it decides for.

use std::any::Any;
use std::f64::consts::TAU;

use dyn_clone::DynClone;
use hopsim_base::{NodeId, Point, Rng, Time};

use super::neighbours::{Neighbour, Neighbours};
use crate::{Measurement, NodeEnv};

/// What a rule needs to know beyond the copies that it hears.
#[derive(Clone, Debug, Default)]
pub struct Needs {
    /// The radius in hops within which a node knows the others.
    pub(super) radius: u32,
    /// Whether a packet for a node within that radius goes straight to it.
    pub(super) steers: bool,
    /// Whether each broadcast carries its source's previous one.
    pub(super) piggybacks: bool,
    /// Whether a packet can die out by chance, with nothing to make up for it.
    pub(super) may_die_out: bool,
    /// Whether one lost frame is enough to leave some nodes without a packet.
    pub(super) has_no_spare_relays: bool,
    /// The standard deviation of each coordinate of a node's idea of its position, if it has one.
    pub(super) position_error: Option<f64>,
    /// Whether a decision depends on more than the one broadcast.
    pub(super) has_history: bool,
    pub(super) retry_params: Option<super::flooder::RetryParams>,
}

impl Needs {
    /// Each node must know its neighbours, by beacons or for free.
    #[must_use]
    pub fn neighbours(self) -> Self {
        Self { radius: self.radius.max(1), ..self }
    }

    /// Each node must know its neighbours, and theirs.
    #[must_use]
    pub fn two_hop(self) -> Self {
        Self { radius: self.radius.max(2), ..self }
    }

    /// Each node must know the [time](Node::now), and keep a [state](Node::state) from one
    /// broadcast to the next.
    #[must_use]
    pub fn history(self) -> Self {
        Self { has_history: true, ..self }
    }

    /// Each node must know its position and tell its neighbours, with this error in metres.
    #[must_use]
    pub fn positions(self, error: f64) -> Self {
        Self { position_error: Some(error), ..self }
    }
}

/// A value of whatever type a rule remembers.
pub trait AnyMemory: Any + DynClone + Send + Sync {}

dyn_clone::clone_trait_object!(AnyMemory);

impl<M: Any + Clone + Send + Sync> AnyMemory for M {}

/// What a rule leaves with a node.
#[derive(Clone, Default)]
pub(super) struct Notes {
    state: Option<Box<dyn AnyMemory>>,
    /// What it has counted, and its host has yet to report.
    pub(super) counts: Vec<Measurement>,
}

/// Where a node's knowledge comes from.
pub(super) struct NodeView<'a> {
    pub(super) now: Time,
    pub(super) env: &'a mut dyn NodeEnv,
    /// What beacons have taught it. Without this, it asks the oracle.
    pub(super) learnt: Option<&'a Neighbours>,
    pub(super) position_error: Option<f64>,
    pub(super) broadcast_rng: &'a Rng,
}

impl NodeView<'_> {
    fn true_neighbours(&mut self, node: NodeId) -> &[NodeId] {
        self.env.oracle().map_or(&[], |oracle| oracle.neighbours(self.now, node))
    }

    /// Where `node` believes that it is. Its error stays the same throughout a run.
    pub(super) fn position(&mut self, node: NodeId) -> Point {
        let Some(error) = self.position_error else { return Point::default() };
        let exact = self.env.position(self.now, node);
        if error == 0.0 {
            return exact;
        }
        // No broadcast has the label 0, since numbers start at 1.
        let mut rng = self.broadcast_rng.fork(0).fork(node.0.into());
        let (sin, cos) = libm::sincos(rng.between(0.0, TAU));
        exact + Point::new(cos, sin) * (error * (-2.0 * libm::log(1.0 - rng.unit())).sqrt())
    }
}

/// The node that is deciding.
pub struct Node<'a, 's> {
    pub(super) id: NodeId,
    pub(super) rng: Rng,
    /// The probability of relaying that the source has asked for, if it has.
    pub(super) asked_probability: Option<f64>,
    pub(super) source: NodeId,
    pub(super) destination: Option<NodeId>,
    pub(super) view: &'a mut NodeView<'s>,
    pub(super) notes: &'a mut Option<Box<Notes>>,
}

impl Node<'_, '_> {
    /// Its address.
    pub fn id(&self) -> NodeId {
        self.id
    }

    /// Its generator for this one broadcast.
    ///
    /// Rules compared at one seed therefore toss the same coins, whatever else each has drawn.
    pub fn rng(&mut self) -> &mut Rng {
        &mut self.rng
    }

    /// The node that started the broadcast.
    pub fn source(&self) -> NodeId {
        self.source
    }

    /// The one node that a flooded message or a route request is meant for, if there is one.
    pub fn destination(&self) -> Option<NodeId> {
        self.destination
    }

    /// The present time, for a rule that [needs](Needs::history) it.
    pub fn now(&self) -> Time {
        self.view.now
    }

    /// What it keeps from one broadcast to the next, for a rule that [needs](Needs::history) that.
    /// A rule uses one type, which starts from its default whenever the node is switched on.
    pub fn state<T: Any + Clone + Default + Send + Sync>(&mut self) -> &mut T {
        let state = &mut self.notes.get_or_insert_default().state;
        let state: &mut dyn Any = &mut **state.get_or_insert_with(|| Box::new(T::default()));
        state.downcast_mut().expect("a rule keeps its state in one type")
    }

    /// The share of its battery that it has left. It is 1 if batteries have no size.
    pub fn battery(&mut self) -> f64 {
        self.view.env.battery(self.view.now, self.id)
    }

    /// The signal-to-noise ratio in dB of the copy that has just come, if the link knows it.
    pub fn snr(&mut self) -> Option<f64> {
        self.view.env.snr(self.id)
    }

    /// Adds `amount` to one of the rule's own [`METRICS`](super::Relay::METRICS).
    pub fn count(&mut self, metric: &'static str, amount: f64) {
        self.notes.get_or_insert_default().counts.push(Measurement::Own(metric, amount));
    }

    /// Where it believes that it is, for a rule that [needs](Needs::positions) that.
    pub fn position(&mut self) -> Point {
        self.view.position(self.id)
    }

    /// Where it is, whatever the rule needs.
    #[doc(hidden)]
    pub fn true_position(&mut self) -> Point {
        self.view.env.position(self.view.now, self.id)
    }

    /// How many neighbours it knows of, for a rule that [needs](Needs::neighbours) them.
    pub fn degree(&mut self) -> usize {
        match self.view.learnt {
            Some(learnt) => learnt.neighbours(self.view.now).count(),
            None => self.view.true_neighbours(self.id).len(),
        }
    }

    /// For a rule that [needs](Needs::two_hop) them: the neighbours that hear this node too, in order
    /// of address, each with its own neighbours. `None` before it can have heard from them all.
    pub fn two_hop(&mut self) -> Option<Vec<(NodeId, Vec<NodeId>)>> {
        let view = &mut *self.view;
        let mut known = match view.learnt {
            Some(learnt) => learnt.two_hop(view.now)?,
            None => {
                let mut ids = view.true_neighbours(self.id).to_vec();
                ids.sort_unstable();
                ids.into_iter().map(|id| (id, view.true_neighbours(id).to_vec())).collect()
            }
        };
        known.retain(|(_, beyond)| beyond.contains(&self.id));
        Some(known)
    }

    /// Those neighbours in order of address, or `None` before it can have heard from them all.
    pub fn neighbours(&mut self) -> Option<Vec<Neighbour>> {
        let view = &mut *self.view;
        if let Some(learnt) = view.learnt {
            return learnt.is_warm(view.now).then(|| learnt.neighbours(view.now).collect());
        }
        let mut ids = view.true_neighbours(self.id).to_vec();
        ids.sort_unstable();
        Some(ids.into_iter().map(|id| Neighbour { id, position: view.position(id) }).collect())
    }
}
