//! What every call shares: the types of its arrays, the GIL and interrupts.

use std::sync::OnceLock;

use hcfast::Context;
use numpy::{Element, IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::errors::raised;

pub type Input<'py, T = f64> = PyReadonlyArray1<'py, T>;
pub type Output<'py, T = f64> = Bound<'py, PyArray1<T>>;

/// An array this short is made in microseconds, which does not repay releasing the GIL.
const SHORT_ARRAY: usize = 256;

/// Fails if a signal handler raises, or if this is a thread of a pool whose work was abandoned.
fn check_interrupts(py: Python) -> PyResult<()> {
    py.check_signals()?;
    py.import("hcfast._base.interrupts")?.call_method0("check").map(drop)
}

/// The array of `item(0), …, item(count − 1)`.
pub fn tabulated<T: Element + Send>(
    py: Python<'_>,
    count: usize,
    item: impl Fn(usize) -> T + Send,
) -> PyResult<Output<'_, T>> {
    if count <= SHORT_ARRAY {
        return Ok(PyArray1::from_iter(py, (0..count).map(item)));
    }
    Ok(released(py, Some(1), |context| context.tabulate(count, item))?.into_pyarray(py))
}

/// Runs `work` without the GIL, and stops it at an interrupt.
pub fn released<T: Send>(
    py: Python,
    workers: Option<usize>,
    work: impl FnOnce(&Context) -> hcfast::Result<T> + Send,
) -> PyResult<T> {
    let signal = OnceLock::new();
    let poll = || Python::attach(check_interrupts).map_err(|error| signal.set(error)).is_err();
    let outcome = py.detach(|| work(&Context::new(workers, Some(&poll))));
    match signal.into_inner() {
        Some(error) => Err(error),
        None => outcome.map_err(raised),
    }
}
