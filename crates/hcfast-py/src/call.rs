//! What every call shares: the types of its arrays, the GIL and interrupts.

use std::sync::OnceLock;

use hcfast::Context;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::errors::raised;

pub type Input<'py, T = f64> = PyReadonlyArray1<'py, T>;
pub type Output<'py, T = f64> = Bound<'py, PyArray1<T>>;

/// Runs `work` without the GIL, and stops it if a signal handler raises.
pub fn released<T: Send>(
    py: Python,
    workers: Option<usize>,
    work: impl FnOnce(&Context) -> hcfast::Result<T> + Send,
) -> PyResult<T> {
    let signal = OnceLock::new();
    let poll =
        || Python::attach(|py| py.check_signals()).map_err(|error| signal.set(error)).is_err();
    let outcome = py.detach(|| work(&Context::new(workers, Some(&poll))));
    match signal.into_inner() {
        Some(error) => Err(error),
        None => outcome.map_err(raised),
    }
}
