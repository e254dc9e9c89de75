//! A protocol's class, and that class with its parameters settled.

use std::collections::BTreeSet;
use std::panic::resume_unwind;
use std::sync::{Arc, Mutex, PoisonError};

use hopsim_base::params::{Invalid, Parameter, read};
use hopsim_base::units::in_base_unit;
use hopsim_base::{NodeId, Time};
use hopsim_proto::{Abort, Definition, Guest, Setting, Vocabulary};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;
use toml::{Table, Value};

use crate::errors::Raised;
use crate::values::to_toml;

/// `text` for as long as the process lasts. Each text is kept once, however often it comes.
fn for_good(text: String) -> &'static str {
    static KEPT: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    kept.get(text.as_str()).copied().unwrap_or_else(|| {
        let text = text.leak();
        kept.insert(text);
        text
    })
}

pub(super) struct Class {
    pub(super) name: &'static str,
    about: String,
    parameters: Vec<Parameter>,
    pub(super) vocabulary: Vocabulary,
    fingerprint: String,
    /// The methods that it has of its own.
    overrides: BTreeSet<String>,
    /// Whether its runs spend most of their time in Python, where two at once only fight for the GIL.
    takes_turns: bool,
    /// Takes the values of the parameters, and makes one instance.
    instantiate: Py<PyAny>,
}

/// A class with the values of its parameters, in one setting.
pub(super) struct Configured {
    pub(super) class: Arc<Class>,
    pub(super) setting: Setting,
    values: Py<PyDict>,
    /// An instance that no node has, for what is the same at all.
    pub(super) sample: Py<PyAny>,
}

impl Class {
    pub(super) fn read(definition: &Bound<'_, PyAny>) -> PyResult<Self> {
        let terms = |key| -> PyResult<_> {
            let terms: Vec<(String, String)> = definition.getattr(key)?.extract()?;
            Ok(terms
                .into_iter()
                .map(|(name, meaning)| (for_good(name), for_good(meaning)))
                .collect())
        };
        let parameter = |(name, default, help): (String, Bound<'_, PyAny>, String)| {
            let default = to_toml(&default)?;
            let kind = match default {
                Value::Boolean(_) => json!("boolean"),
                Value::Integer(_) => json!("integer"),
                Value::Float(_) => json!(["number", "string"]),
                _ => json!("string"),
            };
            let schema = json!({ "type": kind, "description": help });
            Ok(Parameter::new(name, default, help, schema))
        };
        let parameters: Vec<_> = definition.getattr("parameters")?.extract()?;
        Ok(Self {
            name: for_good(definition.getattr("name")?.extract()?),
            about: definition.getattr("about")?.extract()?,
            parameters: parameters.into_iter().map(parameter).collect::<PyResult<_>>()?,
            vocabulary: Vocabulary { metrics: terms("metrics")?, losses: terms("losses")? },
            fingerprint: definition.getattr("fingerprint")?.extract()?,
            overrides: definition.getattr("overrides")?.extract()?,
            takes_turns: definition.getattr("kind")?.ne("relay")?,
            instantiate: definition.getattr("instantiate")?.unbind(),
        })
    }

    pub(super) fn definition(&self) -> Definition {
        let (about, parameters) = (self.about.clone(), self.parameters.clone());
        let turn = self.takes_turns.then(|| Mutex::new(()));
        let enter = Arc::new(move |run: &mut (dyn FnMut() + Send)| {
            let _turn = turn.as_ref().map(Mutex::lock);
            // The thread keeps one state in the interpreter. Making one for each call would cost
            // more than most calls do.
            Python::attach(|py| py.detach(run));
        });
        Definition {
            name: self.name,
            describe: Arc::new(move || (about.clone(), parameters.clone())),
            vocabulary: self.vocabulary.clone(),
            guest: Some(Guest { fingerprint: self.fingerprint.clone(), enter }),
        }
    }

    pub(super) fn has(&self, method: &str) -> bool {
        self.overrides.contains(method)
    }

    /// Ends the run for an exception in this class's code.
    pub(super) fn abort(&self, at: Option<(NodeId, Time)>, error: PyErr) -> ! {
        resume_unwind(Box::new(Abort {
            at,
            place: String::new(),
            cause: Box::new(Raised(self.name, error)),
        }))
    }

    /// The value of a `result` that belongs to no node. An exception ends the run.
    pub(super) fn expect<T>(&self, result: PyResult<T>) -> T {
        result.unwrap_or_else(|error| self.abort(None, error))
    }

    /// Reads `keys`. A `ValueError` from the class's `__init__` refuses them.
    pub(super) fn configure(
        self: &Arc<Self>,
        py: Python<'_>,
        keys: &Table,
        setting: &Setting,
    ) -> Result<Arc<Configured>, Invalid> {
        if setting.resumes_at.is_some() {
            let cause = "a protocol in Python has no wire format, so it cannot run on a real node";
            return Err(Invalid::new(cause, "write it in Rust").at("name"));
        }
        let names = Vec::from_iter(self.parameters.iter().map(|parameter| parameter.name.as_str()));
        if let Some(key) = keys.keys().find(|key| !names.contains(&key.as_str())) {
            return Err(Invalid::unknown("key", key, &names).at(key));
        }
        let values = PyDict::new(py);
        for Parameter { name, default, .. } in &self.parameters {
            let Some(default) = default else { continue };
            let value = typed(py, keys.get(name).unwrap_or(default), default)
                .map_err(|error| error.at(name))?;
            self.expect(value.and_then(|value| values.set_item(name, value)));
        }
        let sample = match self.instantiate.call1(py, (&values,)) {
            Err(error) if error.is_instance_of::<PyValueError>(py) => {
                let fix = format!("change the parameters of `{}`", self.name);
                return Err(Invalid::new(error.value(py).to_string(), fix));
            }
            sample => self.expect(sample),
        };
        Ok(Arc::new(Configured {
            class: Arc::clone(self),
            setting: setting.clone(),
            values: values.unbind(),
            sample,
        }))
    }
}

/// `value` in the type that `default` has. A float may be written with a unit.
fn typed(py: Python<'_>, value: &Value, default: &Value) -> Result<PyResult<Py<PyAny>>, Invalid> {
    Ok(match default {
        Value::Boolean(_) => read::<bool>(value)?.into_py_any(py),
        Value::Integer(_) => read::<i64>(value)?.into_py_any(py),
        Value::Float(_) => match value.as_str().and_then(in_base_unit) {
            Some((number, _)) => number.into_py_any(py),
            None => read::<f64>(value)?.into_py_any(py),
        },
        _ => read::<String>(value)?.into_py_any(py),
    })
}

impl Configured {
    /// An attribute that is the same at all nodes.
    pub(super) fn option<T: for<'a, 'py> FromPyObject<'a, 'py>>(
        &self,
        py: Python<'_>,
        name: &str,
    ) -> T {
        let value = self
            .sample
            .bind(py)
            .getattr(name)
            .and_then(|value| value.extract().map_err(Into::into));
        self.class.expect(value.map_err(|error| {
            PyValueError::new_err(format!("the attribute `{name}`: {}", error.value(py)))
        }))
    }
}

/// One node's instance, once it has had an input. A clone starts afresh, as a new node must.
#[derive(Default)]
pub(super) struct Instance(Option<Py<PyAny>>);

impl Clone for Instance {
    fn clone(&self) -> Self {
        Self(None)
    }
}

impl Instance {
    pub(super) fn get<'py>(
        &mut self,
        py: Python<'py>,
        of: &Configured,
    ) -> PyResult<Bound<'py, PyAny>> {
        let instance =
            self.0.take().map_or_else(|| of.class.instantiate.call1(py, (&of.values,)), Ok)?;
        Ok(self.0.insert(instance).bind(py).clone())
    }

    pub(super) fn existing(&self) -> Option<&Py<PyAny>> {
        self.0.as_ref()
    }
}
