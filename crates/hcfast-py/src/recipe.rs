//! The statistics of sets of values, and their p-values.

use hcfast::search::Sets;
use hcfast::{Error, Statistics, TestResult};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::call::{Input, Output, released, tabulated};
use crate::errors::raised_in_set;
use crate::options::{Method, NanPolicy, Scale};
use crate::statistic::Statistic;

/// Arrays with one entry for each set. Where a NaN has propagated they hold NaN, and the rank 0.
#[derive(IntoPyObject)]
pub struct Maxima<'py> {
    statistic: Output<'py>,
    k: Output<'py, i64>,
    threshold: Output<'py>,
    log_threshold: Output<'py>,
    n: Output<'py, i64>,
    log_statistic: Output<'py>,
}

impl<'py> Maxima<'py> {
    fn new(py: Python<'py>, found: hcfast::search::Maxima) -> Self {
        Self {
            statistic: found.statistic.into_pyarray(py),
            k: found.k.into_pyarray(py),
            threshold: found.threshold.into_pyarray(py),
            log_threshold: found.ln_level.into_pyarray(py),
            n: found.n.into_pyarray(py),
            log_statistic: found.ln_statistic.into_pyarray(py),
        }
    }
}

/// The arrays of [`Maxima`] that a p-value depends on.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct GivenMaxima<'py> {
    statistic: Input<'py>,
    log_statistic: Input<'py>,
    n: Input<'py, i64>,
    k: Input<'py, i64>,
    log_threshold: Input<'py>,
}

#[derive(IntoPyObject)]
pub struct Tails<'py> {
    pvalue: Output<'py>,
    log_pvalue: Output<'py>,
}

type PlainTest = (f64, f64, f64, u64, f64, u64);

/// How to turn values into a statistic.
#[pyclass(frozen, module = "hcfast._core")]
pub struct Recipe {
    pub inner: hcfast::search::Recipe,
    workers: Option<usize>,
}

impl Recipe {
    fn maxima<'py>(&self, py: Python<'py>, sets: Sets) -> PyResult<Maxima<'py>> {
        match released(py, self.workers, |context| Ok(self.inner.observe_all(sets, context)))? {
            Ok(found) => Ok(Maxima::new(py, found)),
            Err((error, set)) => Err(raised_in_set(py, error, set)),
        }
    }
}

#[pymethods]
impl Recipe {
    #[new]
    fn new(
        statistic: &Statistic,
        k0: u64,
        k1: Option<u64>,
        n: Option<u64>,
        scale: Scale,
        nan_policy: NanPolicy,
        workers: Option<usize>,
    ) -> Self {
        let inner = hcfast::search::Recipe {
            statistic: statistic.0.clone(),
            k0,
            k1,
            n,
            scale: scale.into(),
            nan_policy: nan_policy.into(),
        };
        Self { inner, workers }
    }

    /// Of the sets along the middle axis of an array of shape `(outer, length, inner)`.
    fn maxima_along<'py>(
        &self,
        py: Python<'py>,
        values: Input,
        length: usize,
        inner: usize,
    ) -> PyResult<Maxima<'py>> {
        self.maxima(py, Sets::Axis { values: values.as_slice()?, length, inner })
    }

    /// Of the consecutive runs that stop at `ends`.
    fn maxima_of_runs<'py>(
        &self,
        py: Python<'py>,
        values: Input,
        ends: Input<i64>,
    ) -> PyResult<Maxima<'py>> {
        self.maxima(py, Sets::Runs { values: values.as_slice()?, ends: ends.as_slice()? })
    }

    /// The exact test of one set of independent values, without any array: its statistic, p-value,
    /// log p-value, rank, threshold and n. `None` if there is anything to raise or to warn of.
    fn plain_test(&self, py: Python, values: Input) -> PyResult<Option<PlainTest>> {
        let values = values.as_slice()?;
        released(py, self.workers, |context| match hcfast::test(values, &self.inner, context) {
            Ok(TestResult { statistic, .. }) if statistic.value == f64::INFINITY => Ok(None),
            Ok(TestResult { statistic, pvalue, k, threshold, ranks }) => {
                Ok(Some((statistic.value, pvalue.p, pvalue.ln(), k, threshold.p, ranks.n)))
            }
            Err(Error::BadValue | Error::Invalid(_)) => Ok(None),
            Err(error) => Err(error),
        })
    }

    /// The p-values of some statistics, given as in [`Maxima`]. A NaN has the p-value NaN.
    fn tails<'py>(
        &self,
        py: Python<'py>,
        maxima: GivenMaxima,
        method: &Method,
    ) -> PyResult<Tails<'py>> {
        let sets = Statistics {
            statistic: maxima.statistic.as_slice()?,
            ln_statistic: maxima.log_statistic.as_slice()?,
            k: maxima.k.as_slice()?,
            ln_level: maxima.log_threshold.as_slice()?,
            n: maxima.n.as_slice()?,
        };
        let found = released(py, self.workers, |context| {
            hcfast::pvalues(sets, &self.inner, method.0, context)
        })?;
        Ok(Tails {
            pvalue: found.pvalue.into_pyarray(py),
            log_pvalue: found.ln_pvalue.into_pyarray(py),
        })
    }
}

/// For each number of tests, a label: those with different labels are calibrated apart.
#[pyfunction]
pub fn families<'py>(sizes: Input<'py, i64>) -> PyResult<Output<'py, i64>> {
    let py = sizes.py();
    let sizes = sizes.as_slice()?;
    tabulated(py, sizes.len(), |set| hcfast::null::family(sizes[set] as u64).into())
}
