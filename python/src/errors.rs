//! hopsim's errors as exceptions.

use std::any::Any;
use std::io::ErrorKind;

use hopsim_proto::Abort;
use hopsim_study::Error;
use pyo3::prelude::*;

pyo3::import_exception!(hopsim._errors, InputError);
pyo3::import_exception!(hopsim._errors, InternalError);
pyo3::import_exception!(hopsim._errors, ProtocolError);

/// An exception in the protocol of this name. It is the cause of an [`Abort`].
pub(crate) struct Raised(pub(crate) &'static str, pub(crate) PyErr);

/// What the command would end on with code 2 is an `InputError`, and the rest an `OSError`.
pub(crate) fn exception(error: impl Into<Error>) -> PyErr {
    match error.into() {
        Error::Input(error) => InputError::new_err(error.to_string()),
        Error::Io(error) if error.kind() == ErrorKind::InvalidInput => {
            InputError::new_err(error.to_string())
        }
        Error::Io(error) => error.into(),
    }
}

/// The exception for what a thread has unwound with.
pub(crate) fn of_unwinding(py: Python<'_>, payload: Box<dyn Any + Send>) -> PyErr {
    if let Some(Abort { place, cause, .. }) = payload.downcast_ref()
        && let Some(Raised(name, cause)) = cause.downcast_ref()
    {
        let place = if place.is_empty() { "as it was set up" } else { place };
        let error = ProtocolError::new_err(format!("`{name}` failed {place}: {cause}"));
        error.set_cause(py, Some(cause.clone_ref(py)));
        return error;
    }
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let text = text.or(payload.downcast_ref().copied()).unwrap_or("no reason was given");
    InternalError::new_err(format!("hopsim has a fault, so please report this: {text}"))
}
