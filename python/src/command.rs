//! The `hopsim` command.

use std::ffi::OsString;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::Path;

use hopsim::{InputError, Registry};
use pyo3::prelude::*;

use crate::errors::of_unwinding;
use crate::protocol::register;

/// Runs the command, and gives its exit code. `load` gives the definitions in a plugin's file.
#[pyfunction]
pub(crate) fn main(py: Python<'_>, arguments: Vec<OsString>, load: Py<PyAny>) -> PyResult<u8> {
    let add = |plugin: &Path, registry: &mut Registry| -> Result<(), InputError> {
        let added = Python::attach(|py| register(&load.bind(py).call1((plugin,))?, registry));
        // Python's own exception goes back to Python, which can show its traceback.
        added.map_err(|error| resume_unwind(Box::new(error)))
    };
    let command = || hopsim::cli::main_from(arguments.into_iter(), Registry::default(), &add);
    py.detach(|| catch_unwind(AssertUnwindSafe(command))).map_err(|payload| {
        payload.downcast().map_or_else(|other| of_unwinding(py, other), |error| *error)
    })
}
