//! What a forwarding rule can see of the node that it decides for, and can ask of it.

use hopsim_base::{NodeId, Point, Rng, Time};

use super::buffer::Buffer;
use super::packet::Bundle;
use crate::{Measurement, NodeEnv};

/// The node that is deciding.
pub struct Node<'a> {
    pub(super) id: NodeId,
    pub(super) now: Time,
    pub(super) buffer: &'a Buffer,
    pub(super) contacts: &'a dyn Contacts,
    pub(super) rng: &'a mut Rng,
    pub(super) env: &'a mut dyn NodeEnv,
    pub(super) requests: &'a mut dyn Requests,
}

/// A node's list of its neighbours.
pub(super) trait Contacts {
    fn ids(&self) -> Vec<NodeId>;
}

/// Where a node leaves what it asks of its driver.
pub(super) trait Requests {
    fn measure(&mut self, node: NodeId, measurement: Measurement);
    fn wake_rule(&mut self, node: NodeId, time: Time);
}

impl<'a> Node<'a> {
    /// Its address.
    pub fn id(&self) -> NodeId {
        self.id
    }

    /// The present time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// A generator that descends from the run's seed.
    pub fn rng(&mut self) -> &mut Rng {
        self.rng
    }

    /// Where it is.
    pub fn position(&mut self) -> Point {
        self.env.position(self.now, self.id)
    }

    /// The share of its battery that it has left. It is 1 if batteries have no size.
    pub fn battery(&mut self) -> f64 {
        self.env.battery(self.now, self.id)
    }

    /// The nodes that it is in contact with, in order of address.
    pub fn neighbours(&self) -> Vec<NodeId> {
        let mut ids = self.contacts.ids();
        ids.sort_unstable();
        ids
    }

    /// What it carries, in no particular order.
    pub fn bundles(&self) -> impl Iterator<Item = &'a Bundle> + use<'a> {
        self.buffer.bundles()
    }

    /// The bytes that its buffer can hold.
    pub fn capacity(&self) -> u64 {
        self.buffer.capacity()
    }

    /// Asks for [`Forwarding::timeout`](super::Forwarding::timeout) at `time`, or at once if that has passed.
    pub fn wake_at(&mut self, time: Time) {
        self.requests.wake_rule(self.id, time.max(self.now));
    }

    /// Adds `amount` to one of the rule's own [`METRICS`](super::Named::METRICS).
    pub fn count(&mut self, metric: &'static str, amount: f64) {
        self.requests.measure(self.id, Measurement::Own(metric, amount));
    }

    /// A number that changes whenever its bundles do.
    pub(super) fn version(&self) -> u64 {
        self.buffer.version()
    }
}
