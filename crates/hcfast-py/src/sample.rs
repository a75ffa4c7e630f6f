//! Statistics and tests of data.

use hcfast::null::{family, tails};
use hcfast::search::{Maximum, NanPolicy, Observed, Scale, Sets};
use hcfast::statistic::Score;
use hcfast::{Error, Ranks};
use numpy::{IntoPyArray, PyArray2, PyArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::call::{Calibration, Input, Output, method, raised, released, statistic};

/// The statistic, p-value, log p-value, rank, threshold, n, and the logs of the threshold and of a
/// statistic that overflows.
type Outcome = [f64; 8];
type Table<'py> = Bound<'py, PyArray2<f64>>;

fn outcome(observed: &Observed) -> Outcome {
    const NAN: f64 = f64::NAN;
    let n = observed.ranks.n as f64;
    observed.maximum.map_or(
        [NAN, NAN, NAN, 0.0, NAN, n, NAN, NAN],
        |Maximum { score, k, level }| {
            [score.value, NAN, NAN, k as f64, level.p, n, level.ln(), score.ln()]
        },
    )
}

fn table(py: Python, rows: Vec<Outcome>) -> PyResult<Table> {
    let shape = [rows.len(), size_of::<Outcome>() / size_of::<f64>()];
    rows.into_flattened().into_pyarray(py).reshape(shape)
}

/// How to turn values into a statistic.
#[pyclass(frozen, module = "hcfast._core")]
pub struct Recipe {
    pub inner: hcfast::search::Recipe,
    workers: Option<usize>,
}

impl Recipe {
    /// One row for each set. An error carries, as its second argument, the set that caused it.
    fn observe<'py>(&self, py: Python<'py>, sets: Sets) -> PyResult<Table<'py>> {
        let rows =
            released(py, self.workers, |context| match self.inner.observe_all(sets, context) {
                Ok(observed) => Ok(Ok(observed.iter().map(outcome).collect())),
                Err((Error::Invalid(message), Some(set))) => Ok(Err((message, set))),
                Err((error, _)) => Err(error),
            })?;
        table(py, rows.map_err(PyValueError::new_err)?)
    }
}

#[pymethods]
impl Recipe {
    #[new]
    fn new(
        stat: &Bound<PyAny>,
        k0: u64,
        k1: Option<u64>,
        n: Option<u64>,
        scale: &str,
        nan_policy: &str,
        workers: Option<usize>,
    ) -> PyResult<Self> {
        let statistic = statistic(stat)?;
        let (scale, nan_policy) = (
            Scale::by_name(scale).map_err(raised)?,
            NanPolicy::by_name(nan_policy).map_err(raised)?,
        );
        Ok(Self {
            inner: hcfast::search::Recipe { statistic, k0, k1, n, scale, nan_policy },
            workers,
        })
    }

    /// The sets along the middle axis of an array of shape `(outer, length, inner)`.
    fn along<'py>(
        &self,
        py: Python<'py>,
        values: Input,
        length: usize,
        inner: usize,
    ) -> PyResult<Table<'py>> {
        self.observe(py, Sets::Axis { values: values.as_slice()?, length, inner })
    }

    fn runs<'py>(&self, py: Python<'py>, values: Input, ends: Input<i64>) -> PyResult<Table<'py>> {
        self.observe(py, Sets::Runs { values: values.as_slice()?, ends: ends.as_slice()? })
    }

    /// The rows of a flattened table, with their p-values.
    fn calibrate<'py>(
        &self,
        py: Python<'py>,
        rows: Input,
        calibration: Calibration,
    ) -> PyResult<Table<'py>> {
        let (method, mut rows) = (method(&calibration)?, rows.as_slice()?.as_chunks().0.to_vec());
        let hcfast::search::Recipe { statistic, k0, k1, .. } = &self.inner;
        released(py, self.workers, |context| {
            let test = |&[value, .., n, _, ln_value]: &Outcome| {
                let score = if value == f64::INFINITY {
                    Score::from_ln(ln_value)
                } else {
                    Score::new(value)
                };
                Ok((statistic.ranks(n as u64, *k0, *k1)?, score))
            };
            let tests = rows
                .iter()
                .filter(|row| !row[0].is_nan())
                .map(test)
                .collect::<hcfast::Result<Vec<_>>>()?;
            let found = tails(statistic, method, &tests, context)?;
            for (row, tail) in rows.iter_mut().filter(|row| !row[0].is_nan()).zip(found) {
                (row[1], row[2]) = (tail.p, tail.ln());
            }
            Ok(())
        })?;
        table(py, rows)
    }
}

/// For each number of tests, a label: those with different labels are calibrated apart.
#[pyfunction]
pub fn families(sizes: Vec<u64>) -> Vec<u32> {
    sizes.into_iter().map(family).collect()
}

#[pyfunction]
pub fn factorise<'py>(
    py: Python<'py>,
    labels: Input<u8>,
    width: usize,
) -> PyResult<(Output<'py, i64>, Output<'py, i64>)> {
    let labels = labels.as_slice()?;
    let (codes, firsts) =
        released(py, Some(1), |context| hcfast::search::factorise(labels, width, context))?;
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
        released(py, Some(1), |context| hcfast::search::gather(values, codes, count, context))?;
    Ok((values.into_pyarray(py), ends.into_pyarray(py)))
}

/// The largest term and its rank, from the values of the ranks from `k0`, in order of their p-values.
#[pyfunction]
pub fn maximum_of_sorted(
    values: Input,
    stat: &Bound<PyAny>,
    scale: &str,
    n: u64,
    k0: u64,
) -> PyResult<(f64, u64)> {
    let (values, statistic, scale) =
        (values.as_slice()?, statistic(stat)?, Scale::by_name(scale).map_err(raised)?);
    let ranks = Ranks { n, k0, k1: k0 + values.len() as u64 - 1 };
    let best =
        stat.py().detach(|| hcfast::search::maximum_of_sorted(&*statistic, ranks, scale, values));
    Ok((best.score.value, best.k))
}

/// A copy of some p-values, those up to `cut`, and whether none is outside [0, 1].
#[pyfunction]
pub fn copy_with_head<'py>(
    py: Python<'py>,
    values: Input,
    cut: f64,
) -> PyResult<(Bound<'py, PyAny>, Output<'py>, bool)> {
    let values = values.as_slice()?;
    // NumPy asks for huge pages, which are several times quicker to fill than the allocator's.
    let copy = py.import("numpy")?.call_method1("empty", (values.len(),))?;
    let mut target: numpy::PyReadwriteArray1<f64> = copy.extract()?;
    let target = target.as_slice_mut()?;
    let (head, valid) = py.detach(|| hcfast::search::copy_with_head(values, cut, target));
    Ok((copy.clone(), head.into_pyarray(py), valid))
}
