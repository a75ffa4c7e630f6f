//! Probabilities of given bounds, and bounds of a given probability.

use hcfast::crossing::{Band, Solver};
use hcfast::special::beta::order_cdf;
use hcfast::{Context, Point, Prob, Rank};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::call::{Input, Output, released, statistic};

fn with_band<T: Send>(
    py: Python,
    (lower, upper): (Option<Input>, Option<Input>),
    workers: Option<usize>,
    work: impl FnOnce(&Band, &Context) -> hcfast::Result<T> + Send,
) -> PyResult<T> {
    let lower = lower.as_ref().map(Input::as_slice).transpose()?;
    let upper = upper.as_ref().map(Input::as_slice).transpose()?;
    released(py, workers, |context| work(&Band::new(lower, upper)?, context))
}

/// The probability of leaving the bounds, or of staying inside, and its log.
#[pyfunction]
pub fn band_probability(
    py: Python,
    bounds: (Option<Input>, Option<Input>),
    leaving: bool,
    method: &str,
    workers: Option<usize>,
) -> PyResult<(f64, f64)> {
    let solve = if leaving { Solver::band_crossing } else { Solver::band_noncrossing };
    let found = with_band(py, bounds, workers, |band, context| {
        solve(Solver::by_name(method)?, band, context)
    })?;
    Ok((found.p, found.ln()))
}

#[pyfunction]
pub fn steck_digits(
    py: Python,
    bounds: (Option<Input>, Option<Input>),
    digits: u64,
    workers: Option<usize>,
) -> PyResult<String> {
    with_band(py, bounds, workers, |band, context| {
        hcfast::crossing::steck_digits(band, digits, context)
    })
}

/// The two bounds, the local level and the threshold.
#[pyfunction]
pub fn confidence_band<'py>(
    stat: &Bound<'py, PyAny>,
    n: u64,
    alpha: f64,
    two_sided: bool,
    workers: Option<usize>,
) -> PyResult<(Output<'py>, Output<'py>, f64, f64)> {
    let (py, statistic) = (stat.py(), statistic(stat)?);
    let band = released(py, workers, |context| {
        hcfast::null::confidence_band(statistic, n, alpha, two_sided, context)
    })?;
    Ok((band.lower.into_pyarray(py), band.upper.into_pyarray(py), band.local_level, band.threshold))
}

/// `ln P(Binomial(n, level) ≥ count)`.
#[pyfunction]
pub fn binomial_tail(count: u64, n: u64, level: f64) -> f64 {
    let rank = Rank::new(count as f64, n as f64);
    if count == 0 { 0.0 } else { order_cdf(rank, Point::new(rank, Prob::new(level))).ln() }
}
