//! Runs of multilevel splitting. A threshold `b` is passed as `asinh b`.

use hcfast::null::matrix::{self, Level};
use hcfast::statistic::Score;
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::call::{Output, released};
use crate::matrix::MatrixLaw;

#[derive(FromPyObject)]
pub struct Effort {
    rtol: f64,
    depth: f64,
    least_draws: u64,
}

#[derive(IntoPyObject)]
pub struct Levels<'py> {
    asinh_b: Output<'py>,
    log_product: Output<'py>,
    variance: Output<'py>,
}

/// One thread at a time may use it.
#[pyclass(module = "hcfast._core")]
pub struct Splitting {
    run: matrix::Splitting,
    workers: Option<usize>,
}

#[pymethods]
impl Splitting {
    #[new]
    fn new(law: &MatrixLaw, seed: [u64; 2], effort: Effort, limit: f64) -> Self {
        let Effort { rtol, depth, least_draws } = effort;
        let effort = matrix::Effort { rtol, depth, least_draws };
        let run = matrix::Splitting::new(law.test.clone(), seed, effort, Score::from_asinh(limit));
        Self { run, workers: law.workers }
    }

    #[getter]
    fn plain_draws(&self) -> u64 {
        self.run.plain_draws()
    }

    #[getter]
    fn has_ended(&self) -> bool {
        self.run.has_ended()
    }

    #[getter]
    fn has_reached_limit(&self) -> bool {
        self.run.has_reached_limit()
    }

    fn advance<'py>(&mut self, py: Python<'py>, asinh_b: f64, depth: f64) -> PyResult<Levels<'py>> {
        released(py, self.workers, |context| self.run.advance(asinh_b, depth, context))?;
        let column =
            |field: fn(&Level) -> f64| PyArray1::from_iter(py, self.run.levels().iter().map(field));
        Ok(Levels {
            asinh_b: column(|level| level.threshold.asinh()),
            log_product: column(|level| level.ln_product),
            variance: column(|level| level.variance),
        })
    }

    fn share_outside(
        &self,
        py: Python,
        laws: Vec<PyRef<MatrixLaw>>,
        asinh_b: Vec<f64>,
    ) -> PyResult<(f64, f64)> {
        let tests = laws.iter().map(|law| law.test.clone());
        let others: Vec<_> = tests.zip(asinh_b.into_iter().map(Score::from_asinh)).collect();
        released(py, self.workers, |context| self.run.share_outside(&others, context))
    }
}
