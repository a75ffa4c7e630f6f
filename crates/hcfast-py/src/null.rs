//! Null distributions.

use hcfast::null::Method;
use hcfast::statistic::{Ranks, Score};
use hcfast::{Context, Point, Prob};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::call::{Input, Output, raised, released, statistic};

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
        method: &str,
        workers: Option<usize>,
    ) -> PyResult<Self> {
        let statistic = statistic(stat)?;
        let ranks = Ranks::new(&*statistic, n, k0, k1).map_err(raised)?;
        let inner = Method::by_name(method)
            .and_then(|method| hcfast::null::Null::new(statistic, ranks, method));
        Ok(Self { inner: inner.map_err(raised)?, workers })
    }

    #[getter]
    fn k1(&self) -> u64 {
        self.inner.ranks.k1
    }

    fn support(&self) -> (f64, f64) {
        self.inner.support()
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
