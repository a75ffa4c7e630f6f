//! Probabilities of given bounds, and bounds of a given probability.

use hcfast::crossing::Band;
use hcfast::special::beta::ln_binomial_tail;
use hcfast::{Context, Prob};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::call::{Input, Output, released};
use crate::options::Solver;
use crate::statistic::Statistic;

#[derive(FromPyObject)]
pub struct Bounds<'py> {
    lower: Option<Input<'py>>,
    upper: Option<Input<'py>>,
}

impl Bounds<'_> {
    /// Runs `work` on the band of these bounds, without the GIL.
    fn solve<T: Send>(
        &self,
        py: Python,
        workers: Option<usize>,
        work: impl FnOnce(&Band, &Context) -> hcfast::Result<T> + Send,
    ) -> PyResult<T> {
        let lower = self.lower.as_ref().map(Input::as_slice).transpose()?;
        let upper = self.upper.as_ref().map(Input::as_slice).transpose()?;
        released(py, workers, |context| work(&Band::new(lower, upper, context)?, context))
    }
}

#[derive(IntoPyObject)]
pub struct Probability {
    value: f64,
    log: f64,
}

impl From<Prob> for Probability {
    fn from(probability: Prob) -> Self {
        Self { value: probability.p, log: probability.ln() }
    }
}

#[pyfunction]
pub fn band_crossing(
    py: Python,
    bounds: Bounds,
    solver: Solver,
    workers: Option<usize>,
) -> PyResult<Probability> {
    let solver = hcfast::crossing::Solver::from(solver);
    Ok(bounds.solve(py, workers, |band, context| solver.band_crossing(band, context))?.into())
}

#[pyfunction]
pub fn band_noncrossing(
    py: Python,
    bounds: Bounds,
    solver: Solver,
    workers: Option<usize>,
) -> PyResult<Probability> {
    let solver = hcfast::crossing::Solver::from(solver);
    Ok(bounds.solve(py, workers, |band, context| solver.band_noncrossing(band, context))?.into())
}

#[pyfunction]
pub fn steck_digits(
    py: Python,
    bounds: Bounds,
    digits: u64,
    workers: Option<usize>,
) -> PyResult<String> {
    bounds.solve(py, workers, |band, context| hcfast::crossing::steck_digits(band, digits, context))
}

#[derive(IntoPyObject)]
pub struct ConfidenceBand<'py> {
    lower: Output<'py>,
    upper: Output<'py>,
    local_level: f64,
    threshold: f64,
}

#[pyfunction]
pub fn confidence_band<'py>(
    py: Python<'py>,
    statistic: &Statistic,
    n: u64,
    alpha: f64,
    two_sided: bool,
    workers: Option<usize>,
) -> PyResult<ConfidenceBand<'py>> {
    let band = released(py, workers, |context| {
        hcfast::null::confidence_band(statistic.0.clone(), n, alpha, two_sided, context)
    })?;
    Ok(ConfidenceBand {
        lower: band.lower.into_pyarray(py),
        upper: band.upper.into_pyarray(py),
        local_level: band.local_level,
        threshold: band.threshold,
    })
}

/// `ln P(Binomial(n, level) ≥ count)`.
#[pyfunction]
pub fn log_binomial_tail(count: u64, n: u64, level: f64) -> f64 {
    ln_binomial_tail(count, n, Prob::new(level))
}
