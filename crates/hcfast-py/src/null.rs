//! Null distributions.

use hcfast::crossing::crossing_of_levels;
use hcfast::statistic::Score;
use hcfast::{Context, Point, Prob, Ranks};
use numpy::{IntoPyArray, PyReadwriteArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::call::{Calibration, Input, Output, method, raised, released, statistic};

type Function = fn(&hcfast::null::Null, f64, &Context) -> hcfast::Result<f64>;

fn function(name: &str) -> PyResult<Function> {
    Ok(match name {
        "sf" => |null, b, context| Ok(null.tail(Score::new(b), context)?.p),
        "logsf" => |null, b, context| Ok(null.tail(Score::new(b), context)?.ln()),
        "cdf" => |null, b, context| Ok(null.lower_tail(Score::new(b), context)?.p),
        "isf" => |null, alpha, context| null.upper_quantile(Prob::new(alpha), context),
        "ppf" => |null, q, context| null.lower_quantile(Prob::new(q), context),
        _ => return Err(PyValueError::new_err(format!("no function is called {name}"))),
    })
}

#[pyclass(frozen, module = "hcfast._core")]
pub struct Null {
    inner: hcfast::null::Null,
    workers: Option<usize>,
}

#[pymethods]
impl Null {
    #[new]
    fn new(
        stat: &Bound<PyAny>,
        n: u64,
        k0: u64,
        k1: Option<u64>,
        calibration: Calibration,
        workers: Option<usize>,
    ) -> PyResult<Self> {
        let statistic = statistic(stat)?;
        let ranks = statistic.ranks(n, k0, k1).map_err(raised)?;
        let inner = hcfast::null::Null::new(statistic, ranks, method(&calibration)?);
        Ok(Self { inner: inner.map_err(raised)?, workers })
    }

    #[getter]
    fn k1(&self) -> u64 {
        self.inner.ranks.k1
    }

    #[getter]
    fn cutoff(&self) -> f64 {
        self.inner.statistic.cutoff(self.inner.ranks.n)
    }

    /// The probability that uniform points cross other levels at these ranks.
    fn crossing(&self, py: Python, levels: Input, cutoff: f64) -> PyResult<f64> {
        let (Ranks { n, k0, .. }, levels) = (self.inner.ranks, levels.as_slice()?);
        released(py, self.workers, |context| {
            Ok(crossing_of_levels(n, k0, levels, cutoff, context)?.p)
        })
    }

    /// Fills `draws` with the replicates from index `first`, for independent p-values.
    fn draw(
        &self,
        py: Python,
        seed: [u64; 2],
        first: u64,
        mut draws: PyReadwriteArray1<f64>,
    ) -> PyResult<()> {
        let (null, draws) = (&self.inner, draws.as_slice_mut()?);
        released(py, self.workers, |context| {
            hcfast::null::sampling::draw(&*null.statistic, null.ranks, seed, first, draws, context)
        })
    }

    /// One of the distribution's functions at one argument.
    fn at(&self, py: Python, name: &str, argument: f64) -> PyResult<f64> {
        let function = function(name)?;
        released(py, self.workers, |context| function(&self.inner, argument, context))
    }

    /// The same at many.
    fn over<'py>(&self, py: Python<'py>, name: &str, arguments: Input) -> PyResult<Output<'py>> {
        /// Cheap functions are handed to threads in runs that take about this many seconds.
        const TASK_SECONDS: f64 = 1e-4;
        let (function, arguments, seconds) =
            (function(name)?, arguments.as_slice()?, self.inner.seconds());
        let runs = arguments.chunks((TASK_SECONDS / seconds).ceil() as usize).collect();
        let values = released(py, self.workers, |context| {
            context.map_items(runs, seconds * arguments.len() as f64, |run| {
                run.iter()
                    .map(|&x| function(&self.inner, x, context))
                    .collect::<Result<Vec<_>, _>>()
            })
        })?;
        Ok(values.concat().into_pyarray(py))
    }

    fn boundary<'py>(&self, py: Python<'py>, threshold: f64, log: bool) -> PyResult<Output<'py>> {
        let view = |point: Point| if log { point.level.ln() } else { point.level.p };
        let levels = released(py, self.workers, |context| {
            self.inner.boundary(Score::new(threshold), view, context)
        })?;
        Ok(levels.into_pyarray(py))
    }
}
