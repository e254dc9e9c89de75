//! The `node` that a protocol's methods are given, as far as all three kinds have it alike.

use hopsim_base::{NodeId, Time};
use pyo3::exceptions::{PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

use super::view::current;

/// A span of time that a protocol has given in seconds.
pub(super) fn span(seconds: f64) -> PyResult<Time> {
    let refusal = || PyValueError::new_err(format!("a delay is 0 or more seconds, not {seconds}"));
    (seconds >= 0.0).then(|| Time::from_secs_f64(seconds)).ok_or_else(refusal)
}

pub(super) fn addresses(nodes: &[NodeId]) -> Vec<u32> {
    nodes.iter().map(|node| node.0).collect()
}

/// Many nodes get the very same object, so one that could be changed would leak between them.
pub(super) fn require_immutable(header: &Bound<'_, PyAny>) -> PyResult<()> {
    let fix = "a header must be immutable: use numbers, tuples, a NamedTuple or a frozen dataclass";
    header
        .hash()
        .map(drop)
        .map_err(|error| PyTypeError::new_err(format!("{fix} ({})", error.value(header.py()))))
}

/// The one of these `terms` that has this `name`.
pub(super) fn declared(
    terms: &[(&'static str, &str)],
    name: &str,
    list: &str,
) -> PyResult<&'static str> {
    let term = terms.iter().find(|term| term.0 == name).map(|term| term.0);
    term.ok_or_else(|| PyValueError::new_err(format!("`{name}` is not among the class's `{list}`")))
}

pub(super) fn require_positions() -> PyResult<()> {
    let refusal = || PyRuntimeError::new_err("the nodes of this world have no positions");
    current(|_, protocol| protocol.setting.has_positions)?.then_some(()).ok_or_else(refusal)
}

/// What a protocol of any kind can ask of its node.
#[pyclass(frozen, subclass, module = "hopsim")]
pub(crate) struct Node;

#[pymethods]
impl Node {
    /// Its address. Nodes count from 0, in the order of their ids.
    #[getter]
    fn id(&self) -> PyResult<u32> {
        current(|node, _| node.id().0)
    }

    /// The simulated time, in seconds.
    #[getter]
    fn now(&self) -> PyResult<f64> {
        current(|node, _| node.now().as_secs_f64())
    }

    /// A `random.Random` that draws from the run's seed.
    #[getter]
    fn rng<'py>(&self, py: Python<'py>) -> PyResult<&Bound<'py, PyAny>> {
        static GENERATOR: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        GENERATOR.import(py, "hopsim._random", "GENERATOR")
    }

    /// Where it is, as x and y in metres.
    #[getter]
    fn position(&self) -> PyResult<(f64, f64)> {
        require_positions()?;
        current(|node, _| node.position()).map(|position| (position.x, position.y))
    }

    /// The share of its battery that is left. It is 1 if batteries have no size.
    #[getter]
    fn battery(&self) -> PyResult<f64> {
        current(|node, _| node.battery())
    }

    /// The farthest that two neighbours can be apart, in metres.
    #[getter]
    fn range(&self) -> PyResult<f64> {
        current(|_, protocol| protocol.setting.range)
    }

    /// The seconds over which to spread neighbours' sends, so that they do not collide.
    #[getter]
    fn jitter(&self) -> PyResult<f64> {
        current(|_, protocol| protocol.setting.jitter.as_secs_f64())
    }

    /// Adds to one of the class's `metrics`.
    #[pyo3(signature = (metric, amount = 1.0))]
    fn count(&self, metric: &str, amount: f64) -> PyResult<()> {
        if !amount.is_finite() {
            return Err(PyValueError::new_err(format!("cannot add {amount} to `{metric}`")));
        }
        current(|node, protocol| {
            declared(&protocol.class.vocabulary.metrics, metric, "metrics")
                .map(|name| node.count(name, amount))
        })?
    }
}

/// The next number from 0 up to 1 of the present node's generator.
#[pyfunction]
pub(crate) fn random_unit() -> PyResult<f64> {
    current(|node, _| node.rng().unit())
}

/// Its next 64 bits.
#[pyfunction]
pub(crate) fn random_bits() -> PyResult<u64> {
    current(|node, _| node.rng().bits())
}
