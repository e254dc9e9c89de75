//! A subclass of `hopsim.Router` as a router.

use std::sync::Arc;

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Point, Time};
use hopsim_proto::{
    Context, Failure, Kind, LinkState, Loss, LossReason, MAX_DATAGRAM, Protocol, Setting,
};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use toml::Table;

use super::class::{Class, Configured, Instance};
use super::message::{Message, RouterPacket};
use super::node::{Node, addresses, declared, require_immutable, require_positions, span};
use super::view::{RouterView, acting_as, current, current_router, impl_view};

const KINDS: [(&str, Kind); 5] = [
    ("request", Kind::Request),
    ("reply", Kind::Reply),
    ("error", Kind::Error),
    ("beacon", Kind::Beacon),
    ("other", Kind::OtherControl),
];

#[derive(Clone)]
pub(super) struct Router {
    protocol: Arc<Configured>,
    node: Arc<Py<RouterNode>>,
    instance: Instance,
}

type Cx<'a> = Context<'a, Router>;

pub(super) fn build(
    class: &Arc<Class>,
    keys: &Table,
    setting: &Setting,
) -> Result<Router, Invalid> {
    Python::attach(|py| {
        let protocol = class.configure(py, keys, setting)?;
        let node =
            class.expect(Py::new(py, PyClassInitializer::from(Node).add_subclass(RouterNode)));
        Ok(Router { protocol, node: Arc::new(node), instance: Instance::default() })
    })
}

impl Router {
    fn call(
        &mut self,
        cx: &mut Cx<'_>,
        ask: impl for<'py> FnOnce(&Bound<'py, PyAny>, &Py<RouterNode>) -> PyResult<Bound<'py, PyAny>>,
    ) {
        let Self { protocol, node, instance } = self;
        acting_as(cx, protocol, |py| ask(&instance.get(py, protocol)?, node).map(drop));
    }
}

/// The message of a packet that has crossed a link.
fn arrived(packet: &RouterPacket) -> Option<Message> {
    packet.message.as_ref().map(|message| Message(message.one_hop_on()))
}

impl Protocol for Router {
    type Packet = RouterPacket;
    type Timer = Py<PyAny>;

    fn is_promiscuous(&self) -> bool {
        self.protocol.class.has("overhear")
    }

    fn start(&mut self, cx: &mut Cx<'_>) {
        self.call(cx, |router, node| router.call_method1("start", (node,)));
    }

    fn send(&mut self, cx: &mut Cx<'_>, message: hopsim_proto::Message) {
        self.call(cx, |router, node| {
            router.call_method1(intern!(router.py(), "send"), (node, Message(message)))
        });
    }

    fn receive(&mut self, cx: &mut Cx<'_>, from: NodeId, packet: &RouterPacket) {
        self.call(cx, |router, node| {
            router.call_method1(
                intern!(router.py(), "receive"),
                (node, from.0, arrived(packet), packet.header.as_deref()),
            )
        });
    }

    fn overhear(&mut self, cx: &mut Cx<'_>, from: NodeId, to: NodeId, packet: &RouterPacket) {
        self.call(cx, |router, node| {
            let arguments = (node, from.0, to.0, arrived(packet), packet.header.as_deref());
            router.call_method1(intern!(router.py(), "overhear"), arguments)
        });
    }

    fn timeout(&mut self, cx: &mut Cx<'_>, timer: Py<PyAny>) {
        self.call(cx, |router, node| {
            router.call_method1(intern!(router.py(), "timeout"), (node, timer))
        });
    }

    fn undelivered(&mut self, cx: &mut Cx<'_>, to: NodeId, packet: RouterPacket, _: Failure) {
        self.call(cx, |router, node| {
            let arguments = (node, to.0, packet.message.map(Message), packet.header.as_deref());
            router.call_method1(intern!(router.py(), "undelivered"), arguments)
        });
    }

    fn link_changed(&mut self, cx: &mut Cx<'_>, neighbour: NodeId, state: LinkState) {
        self.call(cx, |router, node| {
            router.call_method1(
                intern!(router.py(), "link_changed"),
                (node, neighbour.0, state == LinkState::Up),
            )
        });
    }

    fn held(&self, visit: &mut dyn FnMut(&hopsim_proto::Message)) {
        let class = &self.protocol.class;
        let Some(router) = self.instance.existing().filter(|_| class.has("held")) else { return };
        class.expect(Python::attach(|py| {
            router.bind(py).call_method0("held")?.try_iter()?.try_for_each(|message| {
                visit(&message?.cast::<Message>()?.get().0);
                Ok(())
            })
        }));
    }
}

impl_view!(Cx<'_>, Router, position);

impl RouterView for Cx<'_> {
    fn snr(&mut self) -> Option<f64> {
        self.snr()
    }

    fn neighbours(&mut self) -> Vec<NodeId> {
        self.oracle_neighbours().unwrap_or_default()
    }

    fn locate(&mut self, node: NodeId) -> Option<Point> {
        self.oracle_position(node)
    }

    fn transmit(&mut self, delay: Time, to: Option<NodeId>, packet: RouterPacket) {
        self.transmit_after(delay, to, packet);
    }

    fn wake_after(&mut self, delay: Time, timer: Py<PyAny>) {
        self.wake_at(self.now() + delay, timer);
    }

    fn deliver(&mut self, message: hopsim_proto::Message) {
        self.deliver(message);
    }

    fn lose(&mut self, message: &hopsim_proto::Message, why: LossReason) {
        match why {
            LossReason::Common(why) => self.lose(message, why),
            LossReason::Own(reason) => self.lose_for(message, reason),
        }
    }
}

/// The node of this `address`, if there is one.
fn existing(address: i64) -> PyResult<NodeId> {
    let count = current(|_, protocol| protocol.setting.count.unwrap_or(0))?;
    let node = u32::try_from(address).ok().filter(|&address| address < count).map(NodeId);
    node.ok_or_else(|| {
        PyValueError::new_err(format!(
            "no node has the address {address}; there are {count}, from 0"
        ))
    })
}

fn transmit(
    to: Option<NodeId>,
    message: Option<&Message>,
    (header, size): (Option<Bound<'_, PyAny>>, u32),
    kind: &str,
    delay: f64,
) -> PyResult<()> {
    header.iter().try_for_each(require_immutable)?;
    if size > MAX_DATAGRAM || header.is_some() && size == 0 {
        return Err(PyValueError::new_err(format!(
            "give the bytes of the `header` as `size`, from 1 to {MAX_DATAGRAM}"
        )));
    }
    let Some(&(_, kind)) = KINDS.iter().find(|known| known.0 == kind) else {
        return Err(PyValueError::new_err(format!(
            "`kind` is one of {}",
            KINDS.map(|kind| kind.0).join(", ")
        )));
    };
    let packet = RouterPacket {
        message: message.map(|message| message.0.clone()),
        header: header.map(|header| Arc::new(header.unbind())),
        header_size: size,
        kind: if message.is_some() { Kind::Data } else { kind },
    };
    let delay = span(delay)?;
    current_router(|node| node.transmit(delay, to, packet))
}

/// What a router can ask of its node.
#[pyclass(frozen, extends = Node, module = "hopsim")]
pub(crate) struct RouterNode;

#[pymethods]
impl RouterNode {
    /// The signal-to-noise ratio in dB of the packet that has just come, if the link knows it.
    #[getter]
    fn snr(&self) -> PyResult<Option<f64>> {
        current_router(|node| node.snr())
    }

    /// The addresses of the nodes in range, in order. They cost nothing, as no real node's would.
    #[getter]
    fn neighbours(&self) -> PyResult<Vec<u32>> {
        current_router(|node| addresses(&node.neighbours()))
    }

    /// Where the node of this address is now: a location service that costs nothing.
    fn locate(&self, address: i64) -> PyResult<Option<(f64, f64)>> {
        let other = require_positions().and_then(|()| existing(address))?;
        current_router(|node| node.locate(other).map(|position| (position.x, position.y)))
    }

    /// Sends a message, a header of `size` bytes, or both, to one neighbour.
    #[pyo3(signature = (to, message = None, *, header = None, size = 0, kind = "other", delay = 0.0))]
    fn unicast(
        &self,
        to: i64,
        message: Option<PyRef<'_, Message>>,
        header: Option<Bound<'_, PyAny>>,
        size: u32,
        kind: &str,
        delay: f64,
    ) -> PyResult<()> {
        let to = existing(to)?;
        if current(|node, _| node.id() == to)? {
            return Err(PyValueError::new_err("a node cannot send to itself"));
        }
        transmit(Some(to), message.as_deref(), (header, size), kind, delay)
    }

    /// The same to all neighbours, with no acknowledgement.
    #[pyo3(signature = (message = None, *, header = None, size = 0, kind = "other", delay = 0.0))]
    fn broadcast(
        &self,
        message: Option<PyRef<'_, Message>>,
        header: Option<Bound<'_, PyAny>>,
        size: u32,
        kind: &str,
        delay: f64,
    ) -> PyResult<()> {
        transmit(None, message.as_deref(), (header, size), kind, delay)
    }

    /// Has the router's `timeout` called with `timer` after `delay` seconds. It cannot be cancelled.
    #[pyo3(signature = (delay, timer = None))]
    fn set_timer(&self, py: Python<'_>, delay: f64, timer: Option<Py<PyAny>>) -> PyResult<()> {
        let (delay, timer) = (span(delay)?, timer.unwrap_or_else(|| py.None()));
        current_router(|node| node.wake_after(delay, timer))
    }

    /// Hands a message that is for this node to its application.
    fn deliver(&self, message: &Message) -> PyResult<()> {
        if current(|node, _| message.0.destination != Some(node.id()))? {
            return Err(PyValueError::new_err("this message is for another node"));
        }
        current_router(|node| node.deliver(message.0.clone()))
    }

    /// Says why this copy goes no further: one of hopsim's reasons, or of the class's `losses`.
    fn lose(&self, message: &Message, reason: &str) -> PyResult<()> {
        let why = match Loss::ALL.iter().find(|why| why.name() == reason) {
            Some(&why) => why.into(),
            None => LossReason::Own(current(|_, protocol| {
                declared(&protocol.class.vocabulary.losses, reason, "losses")
            })??),
        };
        current_router(|node| node.lose(&message.0, why))
    }
}
