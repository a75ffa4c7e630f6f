//! Rust's errors as Python's exceptions.

use hcfast::Error;
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    hcfast._core,
    BadValue,
    PyValueError,
    "The data hold a bad value; the caller finds it."
);

pyo3::create_exception!(
    hcfast._core,
    BadSet,
    PyValueError,
    "The set whose position is the attribute `index` cannot be tested."
);

pub fn raised(error: Error) -> PyErr {
    match error {
        Error::Invalid(message) | Error::Inaccurate(message) => PyValueError::new_err(message),
        Error::BadValue => BadValue::new_err(error.to_string()),
        Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
    }
}

/// The same for an error that may come from one set among many.
pub fn raised_in_set(py: Python, error: Error, set: Option<usize>) -> PyErr {
    let (Error::Invalid(message), Some(index)) = (&error, set) else {
        return raised(error);
    };
    let exception = BadSet::new_err(message.clone());
    exception.value(py).setattr("index", index).err().unwrap_or(exception)
}
