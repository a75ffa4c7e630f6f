//! The exact law of minus the log of the least of several p-values.

use hcfast::{Point, Prob};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::call::{Input, Output, released};
use crate::null::Null;

#[pyclass(frozen, module = "hcfast._core")]
pub struct Omnibus {
    inner: hcfast::null::Omnibus,
    workers: Option<usize>,
}

#[pymethods]
impl Omnibus {
    #[new]
    fn new(members: Vec<PyRef<Null>>, workers: Option<usize>) -> PyResult<Self> {
        let mut members = members.iter().map(|member| member.inner.clone());
        let first = members.next().ok_or_else(|| PyValueError::new_err("there are no members"))?;
        Ok(Self { inner: hcfast::null::Omnibus::new(first, members), workers })
    }

    fn logsf<'py>(&self, b: Input<'py>) -> PyResult<Output<'py>> {
        let thresholds = b.as_slice()?;
        let seconds = self.inner.seconds() * thresholds.len() as f64;
        let logs = released(b.py(), self.workers, |context| {
            let tail = |i: usize| Ok(self.inner.tail(Prob::from_ln(-thresholds[i]), context)?.ln());
            context.map(thresholds.len(), seconds, tail)
        })?;
        Ok(logs.into_pyarray(b.py()))
    }

    fn log_boundary<'py>(&self, py: Python<'py>, b: f64) -> PyResult<Output<'py>> {
        let view = |point: Point| point.level.ln();
        let logs = released(py, self.workers, |context| {
            self.inner.boundary(Prob::from_ln(-b), view, context)
        })?;
        Ok(logs.into_pyarray(py))
    }
}
