//! Python's values as a scenario's, and a result's as Python's.

use hopsim_sim::MetricValue;
use hopsim_study::output::rows::Cell;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList};
use toml::Value;

/// `value` has only the plain types, as `_values.plain` leaves them.
pub(crate) fn to_toml(value: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(if let Ok(table) = value.cast::<PyDict>() {
        let entries = table.iter().map(|(key, value)| Ok((key.extract()?, to_toml(&value)?)));
        Value::Table(entries.collect::<PyResult<_>>()?)
    } else if let Ok(list) = value.cast::<PyList>() {
        Value::Array(list.iter().map(|item| to_toml(&item)).collect::<PyResult<_>>()?)
    } else if value.is_instance_of::<PyBool>() {
        Value::Boolean(value.extract()?)
    } else if value.is_instance_of::<PyInt>() {
        Value::Integer(value.extract()?)
    } else if value.is_instance_of::<PyFloat>() {
        Value::Float(value.extract()?)
    } else {
        Value::String(value.extract()?)
    })
}

/// `value` as it would follow `--set KEY=`. A word has no quotes, since it may be for another tool's key.
pub(crate) fn as_option(value: &Value) -> String {
    let word = value.as_str().filter(|text| text.trim() == *text && text.parse::<Value>().is_err());
    word.map_or_else(|| value.to_string(), str::to_owned)
}

/// A list or a table becomes text, as in the CSV files, so that a frame can group by it.
pub(crate) fn of_cell(py: Python<'_>, cell: &Cell) -> PyResult<Py<PyAny>> {
    use serde_json::Value::{Bool, Null, Number, String};
    match cell {
        Cell::Figure(MetricValue::Count(count)) => count.into_py_any(py),
        Cell::Figure(MetricValue::Real(value)) => value.unwrap_or(f64::NAN).into_py_any(py),
        Cell::Other(Null) => f64::NAN.into_py_any(py),
        Cell::Other(Bool(truth)) => truth.into_py_any(py),
        Cell::Other(Number(number)) => match number.as_i128() {
            Some(whole) => whole.into_py_any(py),
            None => number.as_f64().into_py_any(py),
        },
        Cell::Other(String(text)) => text.into_py_any(py),
        Cell::Other(other) => other.to_string().into_py_any(py),
    }
}
