//! A subclass of `hopsim.Forwarding` as a forwarding rule.

use std::collections::BTreeMap;
use std::sync::Arc;

use hopsim_base::params::{Invalid, ensure};
use hopsim_base::{NodeId, Time};
use hopsim_proto::carry::{self, Forwarding, Manner, Summary};
use hopsim_proto::{MessageId, Setting};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use toml::Table;

use super::class::{Class, Configured, Instance};
use super::message::Message;
use super::node::{Node, addresses, span};
use super::view::{CarrierView, acting_as, current, current_carrier, impl_view};

/// What all nodes of a rule have alike.
struct Shared {
    protocol: Arc<Configured>,
    manner: Manner,
    copies: u16,
    /// What `split` gives for 1 copy, for 2, and so on up to `copies`.
    splits: Vec<(u16, u16)>,
    node: Py<CarrierNode>,
}

#[derive(Clone)]
struct Rule {
    shared: Arc<Shared>,
    instance: Instance,
}

fn ask_split(protocol: &Configured, held: u16) -> (u16, u16) {
    protocol.class.expect(Python::attach(|py| {
        let (kept, given): (u16, u16) =
            protocol.sample.call_method1(py, "split", (held,))?.extract(py)?;
        let refusal = || {
            format!("`split` made {kept} and {given} of {held}, and neither may be more than that")
        };
        (kept.max(given) <= held)
            .then_some((kept, given))
            .ok_or_else(|| PyValueError::new_err(refusal()))
    }))
}

pub(super) fn build(
    class: &Arc<Class>,
    keys: &Table,
    setting: &Setting,
) -> Result<Box<dyn Forwarding>, Invalid> {
    Python::attach(|py| {
        let protocol = class.configure(py, keys, setting)?;
        let copies = u16::try_from(protocol.option::<i64>(py, "copies")).unwrap_or(0);
        ensure(copies > 0, "copies", "from 1 to 65535")?;
        let splits = Vec::from_iter((1..=copies).map(|held| ask_split(&protocol, held)));
        let mut manner = Manner::default();
        if ["summary", "meet", "decide", "priority"].iter().any(|method| class.has(method)) {
            manner = manner.selective();
        }
        if protocol.option(py, "records_paths") {
            manner = manner.recording_paths();
        }
        if splits.iter().all(|split| split.0 == 0) {
            manner = manner.handing_over();
        }
        if class.has("worth") {
            manner = manner.ordering_drops();
        }
        let node =
            class.expect(Py::new(py, PyClassInitializer::from(Node).add_subclass(CarrierNode)));
        let shared = Arc::new(Shared { protocol, manner, copies, splits, node });
        Ok(Box::new(Rule { shared, instance: Instance::default() }) as _)
    })
}

/// A message in a carrier's buffer.
#[pyclass(frozen, extends = Message, module = "hopsim")]
pub(crate) struct Bundle(carry::Bundle);

impl Bundle {
    fn of(py: Python<'_>, bundle: &carry::Bundle) -> PyResult<Py<Self>> {
        Py::new(
            py,
            PyClassInitializer::from(Message(bundle.message().clone()))
                .add_subclass(Self(bundle.clone())),
        )
    }
}

#[pymethods]
impl Bundle {
    /// When its source made it, in seconds.
    #[getter]
    fn created(&self) -> f64 {
        self.0.created().as_secs_f64()
    }

    /// The number of copies that this one stands for.
    #[getter]
    fn copies(&self) -> u16 {
        self.0.copies()
    }

    /// Whether the node of this address has passed this copy on. The class must set `records_paths`.
    fn has_been_at(&self, py: Python<'_>, address: u32) -> PyResult<bool> {
        let sample = current(|_, protocol| protocol.sample.clone_ref(py))?;
        let records = sample.getattr(py, intern!(py, "records_paths"))?.is_truthy(py)?;
        let refusal = || PyValueError::new_err("give the class `records_paths = True`");
        records.then(|| self.0.has_been_at(NodeId(address))).ok_or_else(refusal)
    }
}

/// A neighbour.
#[pyclass(frozen, module = "hopsim")]
pub(crate) struct Peer {
    /// Its address.
    #[pyo3(get)]
    id: u32,
    summary: Summary,
}

#[pymethods]
impl Peer {
    /// All that its `summary` method gave. It is empty until that has arrived.
    #[getter]
    fn summary(&self) -> BTreeMap<u32, f32> {
        self.summary.figures().iter().map(|&(node, figure)| (node.0, figure)).collect()
    }

    /// One figure of that summary, or `default` if it has none for this address.
    #[pyo3(signature = (address, default = 0.0))]
    fn figure(&self, address: u32, default: f64) -> f64 {
        self.summary.figure(NodeId(address)).map_or(default, f64::from)
    }
}

impl From<carry::Peer<'_>> for Peer {
    fn from(peer: carry::Peer<'_>) -> Self {
        Self { id: peer.id.0, summary: peer.summary.clone() }
    }
}

impl Rule {
    /// Lets `ask` call the node's instance, if the class has any of these `methods`.
    fn call<T>(
        &mut self,
        node: &mut carry::Node<'_>,
        methods: &[&str],
        ask: impl FnOnce(&Bound<'_, PyAny>, &Py<CarrierNode>) -> PyResult<T>,
    ) -> Option<T> {
        let Shared { protocol, node: handle, .. } = &*self.shared;
        let call =
            || acting_as(node, protocol, |py| ask(&self.instance.get(py, protocol)?, handle));
        methods.iter().any(|method| protocol.class.has(method)).then(call)
    }
}

/// The number that `method` gave, which must be one that can be ordered.
fn rank(method: &str, answer: &Bound<'_, PyAny>) -> PyResult<f64> {
    let number = answer.extract::<f64>().ok().filter(|number| !number.is_nan());
    number.ok_or_else(|| PyTypeError::new_err(format!("`{method}` gave {answer:?}, not a number")))
}

impl Forwarding for Rule {
    fn manner(&self) -> Manner {
        self.shared.manner
    }

    fn copies(&self) -> u16 {
        self.shared.copies
    }

    fn split(&self, copies: u16) -> (u16, u16) {
        let Some(place) = usize::from(copies).checked_sub(1) else { return (0, 0) };
        // A group's nodes may make more copies than this one does.
        self.shared
            .splits
            .get(place)
            .copied()
            .unwrap_or_else(|| ask_split(&self.shared.protocol, copies))
    }

    fn start(&mut self, node: &mut carry::Node<'_>) {
        self.call(node, &["start"], |rule, node| rule.call_method1("start", (node,)).map(drop));
    }

    fn timeout(&mut self, node: &mut carry::Node<'_>) {
        self.call(node, &["timeout"], |rule, node| {
            rule.call_method1(intern!(rule.py(), "timeout"), (node,)).map(drop)
        });
    }

    fn summary(&mut self, node: &mut carry::Node<'_>) -> Summary {
        let summary = self.call(node, &["summary"], |rule, node| {
            let figures: BTreeMap<u32, f32> =
                rule.call_method1(intern!(rule.py(), "summary"), (node,))?.extract()?;
            Ok(Summary::new(figures.into_iter().map(|(node, figure)| (NodeId(node), figure))))
        });
        summary.unwrap_or_default()
    }

    fn meet(&mut self, node: &mut carry::Node<'_>, peer: carry::Peer<'_>) {
        self.call(node, &["meet"], |rule, node| {
            rule.call_method1(intern!(rule.py(), "meet"), (node, Peer::from(peer))).map(drop)
        });
    }

    fn sent(&mut self, node: &mut carry::Node<'_>, to: NodeId, message: MessageId) {
        self.call(node, &["sent"], |rule, node| {
            rule.call_method1(intern!(rule.py(), "sent"), (node, to.0, message.0)).map(drop)
        });
    }

    fn decide(
        &mut self,
        node: &mut carry::Node<'_>,
        bundle: &carry::Bundle,
        peer: carry::Peer<'_>,
    ) -> Option<f64> {
        let has_priority = self.shared.protocol.class.has("priority");
        let answer = self.call(node, &["decide", "priority"], |rule, node| {
            let py = rule.py();
            let arguments = (node, &Bundle::of(py, bundle)?, &Py::new(py, Peer::from(peer))?);
            let answer = rule.call_method1(intern!(py, "decide"), arguments)?;
            match answer.extract() {
                Ok(true) if has_priority => {
                    rank("priority", &rule.call_method1(intern!(py, "priority"), arguments)?)
                        .map(Some)
                }
                Ok(is_given) => Ok(bool::then_some(is_given, 0.0)),
                Err(_) => Err(PyTypeError::new_err(format!(
                    "`decide` gave {answer:?}, not True or False"
                ))),
            }
        });
        answer.unwrap_or(Some(0.0))
    }

    fn worth(&mut self, node: &mut carry::Node<'_>, bundle: &carry::Bundle) -> f64 {
        let worth = self.call(node, &["worth"], |rule, node| {
            rank(
                "worth",
                &rule.call_method1(
                    intern!(rule.py(), "worth"),
                    (node, Bundle::of(rule.py(), bundle)?),
                )?,
            )
        });
        worth.unwrap_or_default()
    }
}

impl_view!(carry::Node<'_>, Carrier, position);

impl CarrierView for carry::Node<'_> {
    fn neighbours(&self) -> Vec<NodeId> {
        self.neighbours()
    }

    fn bundles(&self) -> Vec<carry::Bundle> {
        self.bundles().cloned().collect()
    }

    fn wake_after(&mut self, delay: Time) {
        self.wake_at(self.now() + delay);
    }
}

/// What a forwarding rule can ask of its node.
#[pyclass(frozen, extends = Node, module = "hopsim")]
pub(crate) struct CarrierNode;

#[pymethods]
impl CarrierNode {
    /// The addresses of the nodes that it is in contact with, in order.
    #[getter]
    fn neighbours(&self) -> PyResult<Vec<u32>> {
        current_carrier(|node| addresses(&node.neighbours()))
    }

    /// What it carries, the oldest first.
    #[getter]
    fn bundles(&self, py: Python<'_>) -> PyResult<Vec<Py<Bundle>>> {
        let mut bundles = current_carrier(|node| node.bundles())?;
        bundles.sort_by_key(|bundle| (bundle.created(), bundle.message().id));
        bundles.iter().map(|bundle| Bundle::of(py, bundle)).collect()
    }

    /// Has the rule's `timeout` called after `delay` seconds.
    fn set_timer(&self, delay: f64) -> PyResult<()> {
        let delay = span(delay)?;
        current_carrier(|node| node.wake_after(delay))
    }
}
