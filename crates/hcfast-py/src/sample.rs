//! Statistics and tests of data.

use hcfast::null::{Method, Null, tails};
use hcfast::sample::{NanPolicy, Observed, Scale, Sets};
use hcfast::{Context, Error, Prob};
use numpy::{IntoPyArray, PyArray2, PyArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::call::{Input, Output, raised, released, statistic};

/// The statistic, p-value, log p-value, rank, threshold, n, and the log of the threshold.
type Outcome = [f64; 7];

fn outcome(observed: &Observed, tail: Option<Prob>) -> Outcome {
    let (n, (p, ln_p)) =
        (observed.ranks.n as f64, tail.map_or((f64::NAN, f64::NAN), |tail| (tail.p, tail.ln())));
    match observed.maximum {
        Some(best) => [best.score.value, p, ln_p, best.k as f64, best.level.p, n, best.level.ln()],
        None => [f64::NAN, f64::NAN, f64::NAN, 0.0, f64::NAN, n, f64::NAN],
    }
}

/// A statistic and, if its p-values are wanted, their method.
#[pyclass(frozen, module = "hcfast._core")]
pub struct Recipe {
    inner: hcfast::sample::Recipe,
    method: Option<Method>,
    workers: Option<usize>,
}

impl Recipe {
    fn calibrate(&self, observed: &[Observed], context: &Context) -> hcfast::Result<Vec<Outcome>> {
        let tests: Vec<_> =
            observed.iter().filter_map(|set| Some((set.ranks, set.maximum?.score))).collect();
        let found = self
            .method
            .map(|method| tails(&self.inner.statistic, method, &tests, context))
            .transpose()?;
        let mut found = found.into_iter().flatten();
        Ok(observed
            .iter()
            .map(|set| outcome(set, set.maximum.and_then(|_| found.next())))
            .collect())
    }

    /// One row for each set. An error carries, as its second argument, the set that caused it.
    fn table<'py>(&self, py: Python<'py>, sets: Sets) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let rows =
            released(py, self.workers, |context| match self.inner.observe_all(sets, context) {
                Ok(observed) => self.calibrate(&observed, context).map(Ok),
                Err((Error::Invalid(message), Some(set))) => Ok(Err((message, set))),
                Err((error, _)) => Err(error),
            })?;
        let rows = rows.map_err(PyValueError::new_err)?;
        let shape = [rows.len(), size_of::<Outcome>() / size_of::<f64>()];
        rows.into_flattened().into_pyarray(py).reshape(shape)
    }
}

#[pymethods]
impl Recipe {
    #[new]
    fn new(
        stat: &Bound<PyAny>,
        ranks: (u64, Option<u64>, Option<u64>),
        scale: &str,
        nan_policy: &str,
        method: Option<&str>,
        workers: Option<usize>,
    ) -> PyResult<Self> {
        let ((k0, k1, n), statistic) = (ranks, statistic(stat)?);
        let (scale, nan_policy) = (
            Scale::by_name(scale).map_err(raised)?,
            NanPolicy::by_name(nan_policy).map_err(raised)?,
        );
        let method = method.map(Method::by_name).transpose().map_err(raised)?;
        Ok(Self {
            inner: hcfast::sample::Recipe { statistic, k0, k1, n, scale, nan_policy },
            method,
            workers,
        })
    }

    fn one(&self, py: Python, values: Input) -> PyResult<Outcome> {
        let values = values.as_slice()?;
        released(py, self.workers, |context| {
            let observed = self.inner.observe(values, context)?;
            let tail = self.method.zip(observed.maximum).map(|(method, best)| {
                Null::new(self.inner.statistic.clone(), observed.ranks, method)?
                    .tail(best.score, context)
            });
            Ok(outcome(&observed, tail.transpose()?))
        })
    }

    /// The sets along the middle axis of an array of shape `(outer, length, inner)`.
    fn along<'py>(
        &self,
        py: Python<'py>,
        values: Input,
        length: usize,
        inner: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        self.table(py, Sets::Axis { values: values.as_slice()?, length, inner })
    }

    fn runs<'py>(
        &self,
        py: Python<'py>,
        values: Input,
        ends: Input<i64>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        self.table(py, Sets::Runs { values: values.as_slice()?, ends: ends.as_slice()? })
    }
}

#[pyfunction]
pub fn factorise<'py>(
    py: Python<'py>,
    labels: Input<u8>,
    width: usize,
) -> PyResult<(Output<'py, i64>, Output<'py, i64>)> {
    let labels = labels.as_slice()?;
    let (codes, firsts) =
        released(py, Some(1), |context| hcfast::sample::factorise(labels, width, context))?;
    Ok((codes.into_pyarray(py), firsts.into_pyarray(py)))
}

#[pyfunction]
pub fn gather<'py>(
    py: Python<'py>,
    values: Input,
    codes: Input<i64>,
    count: usize,
) -> PyResult<(Output<'py>, Output<'py, i64>)> {
    let (values, codes) = (values.as_slice()?, codes.as_slice()?);
    let (values, ends) =
        released(py, Some(1), |context| hcfast::sample::gather(values, codes, count, context))?;
    Ok((values.into_pyarray(py), ends.into_pyarray(py)))
}
