//! The node whose method is running on this thread.
//!
//! A `node` in Python holds nothing, and looks here. So one that is kept for later cannot reach into
//! a run that has moved on.

use hopsim_base::{NodeId, Point, Rng, Time};
use hopsim_proto::{LossReason, Message, carry, relay};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use super::class::Configured;
use super::message::RouterPacket;

/// A node of any kind of protocol.
pub(super) trait View {
    fn id(&self) -> NodeId;
    fn now(&self) -> Time;
    fn rng(&mut self) -> &mut Rng;
    fn position(&mut self) -> Point;
    fn battery(&mut self) -> f64;
    fn count(&mut self, metric: &'static str, amount: f64);
    fn kind(&mut self) -> Kind<'_>;
}

/// What only one kind has.
pub(super) enum Kind<'a> {
    Relay(&'a mut dyn RelayView),
    Carrier(&'a mut dyn CarrierView),
    Router(&'a mut dyn RouterView),
}

pub(super) trait RelayView {
    fn snr(&mut self) -> Option<f64>;
    fn neighbours(&mut self) -> Vec<relay::Neighbour>;
    fn two_hop(&mut self) -> Vec<(NodeId, Vec<NodeId>)>;
}

pub(super) trait CarrierView {
    fn neighbours(&self) -> Vec<NodeId>;
    fn bundles(&self) -> Vec<carry::Bundle>;
    fn wake_after(&mut self, delay: Time);
}

pub(super) trait RouterView {
    fn snr(&mut self) -> Option<f64>;
    fn neighbours(&mut self) -> Vec<NodeId>;
    fn locate(&mut self, node: NodeId) -> Option<Point>;
    fn transmit(&mut self, delay: Time, to: Option<NodeId>, packet: RouterPacket);
    fn wake_after(&mut self, delay: Time, timer: Py<PyAny>);
    fn deliver(&mut self, message: Message);
    fn lose(&mut self, message: &Message, why: LossReason);
}

/// Implements [`View`] for a node of this kind, which has methods of the same names.
macro_rules! impl_view {
    ($node:ty, $kind:ident, $position:ident) => {
        impl $crate::protocol::view::View for $node {
            fn id(&self) -> hopsim_base::NodeId {
                self.id()
            }

            fn now(&self) -> hopsim_base::Time {
                self.now()
            }

            fn rng(&mut self) -> &mut hopsim_base::Rng {
                self.rng()
            }

            fn position(&mut self) -> hopsim_base::Point {
                self.$position()
            }

            fn battery(&mut self) -> f64 {
                self.battery()
            }

            fn count(&mut self, metric: &'static str, amount: f64) {
                self.count(metric, amount);
            }

            fn kind(&mut self) -> $crate::protocol::view::Kind<'_> {
                $crate::protocol::view::Kind::$kind(self)
            }
        }
    };
}
pub(super) use impl_view;

scoped_tls_hkt::scoped_thread_local!(static mut NODE: for<'a> &'a mut (dyn View + 'a));
scoped_tls_hkt::scoped_thread_local!(static PROTOCOL: Configured);

/// Lets `call` run Python code as this `node`. An exception ends the run.
pub(super) fn acting_as<T>(
    node: &mut dyn View,
    protocol: &Configured,
    call: impl FnOnce(Python<'_>) -> PyResult<T>,
) -> T {
    let at = (node.id(), node.now());
    let answer = PROTOCOL.set(protocol, || NODE.set(node, || Python::attach(call)));
    answer.unwrap_or_else(|error| protocol.class.abort(Some(at), error))
}

fn out_of_turn() -> PyErr {
    PyRuntimeError::new_err("a node can be used only within the method that it was given to")
}

/// Asks the node whose method is running.
pub(super) fn current<T>(ask: impl FnOnce(&mut dyn View, &Configured) -> T) -> PyResult<T> {
    let answer = || PROTOCOL.with(|protocol| NODE.with(|node| ask(node, protocol)));
    NODE.is_set().then(answer).ok_or_else(out_of_turn)
}

pub(super) fn current_relay<T>(ask: impl FnOnce(&mut dyn RelayView) -> T) -> PyResult<T> {
    current(
        |node, _| {
            if let Kind::Relay(node) = node.kind() { Ok(ask(node)) } else { Err(out_of_turn()) }
        },
    )?
}

pub(super) fn current_carrier<T>(ask: impl FnOnce(&mut dyn CarrierView) -> T) -> PyResult<T> {
    current(
        |node, _| {
            if let Kind::Carrier(node) = node.kind() { Ok(ask(node)) } else { Err(out_of_turn()) }
        },
    )?
}

pub(super) fn current_router<T>(ask: impl FnOnce(&mut dyn RouterView) -> T) -> PyResult<T> {
    current(
        |node, _| {
            if let Kind::Router(node) = node.kind() { Ok(ask(node)) } else { Err(out_of_turn()) }
        },
    )?
}
