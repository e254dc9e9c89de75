//! A subclass of `hopsim.Relay` as a relay rule.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use hopsim_base::params::Invalid;
use hopsim_base::{NodeId, Time};
use hopsim_proto::Setting;
use hopsim_proto::relay::{self, AnyDecision, AnyHeader, AnyHeard, AnyMemory, AnyRule, Needs};
use hopsim_proto::wire::{Field, Reader, Writer};
use pyo3::exceptions::{PyRuntimeError, PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};
use toml::Table;

use super::class::{Class, Configured, Instance};
use super::node::{Node, addresses, require_immutable, span};
use super::view::{RelayView, acting_as, current_relay, impl_view};

const MAX_HEADER: u8 = 240;
const NEEDS: [&str; 3] = ["neighbours", "neighbour_positions", "two_hop"];

struct Rule {
    protocol: Arc<Configured>,
    needs: Needs,
    header_size: u8,
    has_header: bool,
    has_later_copy: bool,
    node: Py<RelayNode>,
}

pub(super) fn build(
    class: &Arc<Class>,
    keys: &Table,
    setting: &Setting,
) -> Result<Box<dyn AnyRule>, Invalid> {
    Python::attach(|py| {
        let protocol = class.configure(py, keys, setting)?;
        let refuse = |cause: String| -> ! { class.abort(None, PyValueError::new_err(cause)) };
        let (mut needs, mut granted) = (Needs::default().history(), [false; 3]);
        for need in protocol.option::<Vec<String>>(py, "needs") {
            needs = match NEEDS
                .iter()
                .position(|known| *known == need)
                .inspect(|&place| granted[place] = true)
            {
                Some(0) => needs.neighbours(),
                Some(1) => needs.neighbours().positions(0.0),
                Some(_) => needs.two_hop(),
                None => {
                    refuse(format!("`needs` has `{need}`, and may have only {}", NEEDS.join(", ")))
                }
            };
        }
        let (header_size, has_header): (u8, _) =
            (protocol.option(py, "header_size"), class.has("header"));
        if header_size > MAX_HEADER || has_header && header_size == 0 {
            refuse(format!(
                "a rule with a `header` gives its bytes as `header_size`, from 1 to {MAX_HEADER}"
            ));
        }
        granted[0] = granted.contains(&true);
        let node = class.expect(Py::new(
            py,
            PyClassInitializer::from(Node).add_subclass(RelayNode { granted }),
        ));
        Ok(Box::new(Rule {
            protocol,
            needs,
            header_size,
            has_header,
            has_later_copy: class.has("later_copy"),
            node,
        }) as _)
    })
}

/// On the air it is so many bytes of no meaning.
#[derive(Clone)]
struct Header {
    value: Option<Arc<Py<PyAny>>>,
    size: u8,
}

impl Field for Header {
    fn bytes(&self) -> u32 {
        self.size.into()
    }

    fn write(&self, out: &mut Writer<'_>) {
        out.raw(&[0; MAX_HEADER as usize][..self.size.into()]);
    }

    fn read(_: &mut Reader<'_>) -> Option<Self> {
        None
    }
}

/// A copy of a broadcast, as it arrives.
#[pyclass(frozen, module = "hopsim")]
#[derive(Clone)]
pub(crate) struct Heard {
    /// The address of the neighbour that sent it.
    #[pyo3(get)]
    sender: u32,
    /// The links that it has crossed: 1 for a copy straight from the source.
    #[pyo3(get)]
    hops: u32,
    /// The address of the node that started the broadcast.
    #[pyo3(get)]
    source: u32,
    /// The one node that a flooded message or a route request is meant for, or -1 if it is for all.
    #[pyo3(get)]
    destination: i64,
    header: Option<Arc<Py<PyAny>>>,
}

#[pymethods]
impl Heard {
    /// What the sender's `header` method gave.
    #[getter]
    fn header(&self) -> Option<&Py<PyAny>> {
        self.header.as_deref()
    }
}

impl Heard {
    fn new(node: &relay::Node, copy: AnyHeard<'_>) -> Self {
        Self {
            sender: copy.from.0,
            hops: copy.hops,
            source: node.source().0,
            destination: node.destination().map_or(-1, |node| node.0.into()),
            header: copy.header.with(|header: &Header| header.value.clone()).flatten(),
        }
    }
}

/// The answer of a node that listens for so many seconds before it decides.
#[pyclass(frozen, module = "hopsim")]
pub(crate) struct Wait(Time);

#[pymethods]
impl Wait {
    #[new]
    fn new(seconds: f64) -> PyResult<Self> {
        span(seconds).map(Self)
    }
}

impl Rule {
    fn header(&self, instance: &Bound<'_, PyAny>) -> PyResult<AnyHeader> {
        let own = || {
            let value = instance.call_method1(intern!(instance.py(), "header"), (&self.node,))?;
            require_immutable(&value).map(|()| Arc::new(value.unbind()))
        };
        Ok(AnyHeader::new(Header {
            value: self.has_header.then(own).transpose()?,
            size: self.header_size,
        }))
    }

    /// Lets `ask` call the node's instance.
    fn call<T>(
        &self,
        node: &mut relay::Node,
        ask: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>,
    ) -> T {
        let mut instance = std::mem::take(node.state::<Instance>());
        let answer = acting_as(node, &self.protocol, |py| ask(&instance.get(py, &self.protocol)?));
        *node.state() = instance;
        answer
    }

    /// What the `answer` of a `method` means, for a node that has heard these `copies`.
    fn decision(
        &self,
        instance: &Bound<'_, PyAny>,
        (method, answer): (&Bound<'_, PyString>, Bound<'_, PyAny>),
        copies: &[Heard],
    ) -> PyResult<AnyDecision> {
        if let Ok(wait) = answer.cast::<Wait>() {
            return Ok(AnyDecision::Wait(wait.get().0, Box::new(copies.to_vec())));
        }
        match answer.extract() {
            Ok(true) => self.header(instance).map(AnyDecision::Send),
            Ok(false) => Ok(AnyDecision::Silent),
            Err(_) => Err(PyTypeError::new_err(format!(
                "`{method}` gave {answer:?}, not True, False or a Wait"
            ))),
        }
    }
}

/// What a waiting node remembers.
fn copies(memory: &mut dyn AnyMemory) -> &mut Vec<Heard> {
    (memory as &mut dyn Any).downcast_mut().expect("a rule gets back the memory that it gave")
}

impl AnyRule for Rule {
    fn needs(&self) -> Needs {
        self.needs.clone()
    }

    fn floods_rings(&self) -> bool {
        false
    }

    fn can_read(&self, _: &AnyHeader) -> bool {
        false
    }

    fn originate(&self, node: &mut relay::Node) -> Option<AnyHeader> {
        Some(self.call(node, |instance| self.header(instance)))
    }

    fn first_copy(&self, node: &mut relay::Node, copy: AnyHeard<'_>) -> AnyDecision {
        let copy = Heard::new(node, copy);
        self.call(node, |instance| {
            let method = intern!(instance.py(), "first_copy");
            let answer = instance.call_method1(method, (&self.node, copy.clone()))?;
            self.decision(instance, (method, answer), &[copy])
        })
    }

    fn later_copy(
        &self,
        node: &mut relay::Node,
        memory: &mut dyn AnyMemory,
        copy: AnyHeard<'_>,
    ) -> Option<AnyDecision> {
        let copies = copies(memory);
        copies.push(Heard::new(node, copy));
        self.has_later_copy.then_some(())?;
        self.call(node, |instance| {
            let (method, all) = (
                intern!(instance.py(), "later_copy"),
                PyTuple::new(instance.py(), copies.clone())?,
            );
            let answer = instance.call_method1(method, (&self.node, all))?;
            (!answer.is_none())
                .then(|| self.decision(instance, (method, answer), copies))
                .transpose()
        })
    }

    fn timeout(&self, node: &mut relay::Node, mut memory: Box<dyn AnyMemory>) -> AnyDecision {
        let copies = copies(&mut *memory);
        self.call(node, |instance| {
            let (method, all) =
                (intern!(instance.py(), "timeout"), PyTuple::new(instance.py(), copies.clone())?);
            self.decision(
                instance,
                (method, instance.call_method1(method, (&self.node, all))?),
                copies,
            )
        })
    }
}

impl_view!(relay::Node<'_, '_>, Relay, true_position);

impl RelayView for relay::Node<'_, '_> {
    fn snr(&mut self) -> Option<f64> {
        self.snr()
    }

    fn neighbours(&mut self) -> Vec<relay::Neighbour> {
        self.neighbours().unwrap_or_default()
    }

    fn two_hop(&mut self) -> Vec<(NodeId, Vec<NodeId>)> {
        self.two_hop().unwrap_or_default()
    }
}

/// What a relay rule can ask of its node. What it knows of others is empty until their beacons have come.
#[pyclass(frozen, extends = Node, module = "hopsim")]
pub(crate) struct RelayNode {
    /// In the order of [`NEEDS`].
    granted: [bool; 3],
}

impl RelayNode {
    /// Knowledge of others takes beacons, which are sent only for a rule that has asked.
    fn require(&self, need: usize) -> PyResult<()> {
        let refusal =
            || PyRuntimeError::new_err(format!("give the class `needs = [{:?}]`", NEEDS[need]));
        self.granted[need].then_some(()).ok_or_else(refusal)
    }
}

#[pymethods]
impl RelayNode {
    /// The signal-to-noise ratio in dB of the copy that has just come, if the link knows it.
    #[getter]
    fn snr(&self) -> PyResult<Option<f64>> {
        current_relay(|node| node.snr())
    }

    /// The addresses of its neighbours, in order.
    #[getter]
    fn neighbours(&self) -> PyResult<Vec<u32>> {
        self.require(0)?;
        current_relay(|node| node.neighbours().iter().map(|other| other.id.0).collect())
    }

    /// Where each neighbour last said it was.
    #[getter]
    fn neighbour_positions(&self) -> PyResult<BTreeMap<u32, (f64, f64)>> {
        self.require(1)?;
        let entry = |other: &relay::Neighbour| (other.id.0, (other.position.x, other.position.y));
        current_relay(|node| node.neighbours().iter().map(entry).collect())
    }

    /// The neighbours of each neighbour that hears this node too.
    #[getter]
    fn two_hop(&self) -> PyResult<BTreeMap<u32, Vec<u32>>> {
        self.require(2)?;
        current_relay(|node| {
            node.two_hop().iter().map(|(id, beyond)| (id.0, addresses(beyond))).collect()
        })
    }
}
