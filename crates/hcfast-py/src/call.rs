//! What every call shares: its arguments' types, the GIL, interrupts and errors.

use std::sync::{Arc, OnceLock};

use hcfast::application::proportion::ProportionBound;
use hcfast::null::{CommonFactor, Method};
use hcfast::statistic::{PhiDivergence, Statistic, by_name};
use hcfast::{Context, Error};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyString;

pyo3::create_exception!(
    hcfast._core,
    BadValue,
    PyValueError,
    "The data hold a bad value; the caller finds it."
);

pub type Input<'py, T = f64> = PyReadonlyArray1<'py, T>;
pub type Output<'py, T = f64> = Bound<'py, PyArray1<T>>;

pub fn raised(error: Error) -> PyErr {
    match error {
        Error::Invalid(message) | Error::Inaccurate(message) => PyValueError::new_err(message),
        Error::BadValue => BadValue::new_err(error.to_string()),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
    }
}

/// A statistic from its name, the order of a phi-divergence, or the name and critical value behind
/// a bound on the share of false nulls.
pub fn statistic(stat: &Bound<PyAny>) -> PyResult<Arc<dyn Statistic>> {
    if let Ok(name) = stat.cast::<PyString>() {
        return by_name(name.to_str()?).map_err(raised);
    }
    Ok(match stat.extract::<(String, f64)>() {
        Ok((name, critical)) if name == "mbj" => Arc::new(ProportionBound::BerkJones { critical }),
        Ok((name, critical)) => {
            Arc::new(ProportionBound::HigherCriticism { critical, modified: name == "mhc" })
        }
        Err(_) => Arc::new(PhiDivergence::new(stat.extract()?).map_err(raised)?),
    })
}

/// The name of a method, and any common correlation with whether its tests are two-sided.
pub type Calibration = (String, Option<(f64, bool)>);

pub fn method((name, factor): &Calibration) -> PyResult<Method> {
    let method = Method::by_name(name).map_err(raised)?;
    let Some((correlation, two_sided)) = *factor else { return Ok(method) };
    CommonFactor::new(correlation, two_sided)
        .and_then(|factor| method.with_factor(factor))
        .map_err(raised)
}

/// Runs `work` without the GIL, and stops it if a signal handler raises.
pub fn released<T: Send>(
    py: Python,
    workers: Option<usize>,
    work: impl FnOnce(&Context) -> hcfast::Result<T> + Send,
) -> PyResult<T> {
    let signal = OnceLock::new();
    let poll =
        || Python::attach(|py| py.check_signals()).map_err(|error| signal.set(error)).is_err();
    let outcome = py.detach(|| work(&Context::new(workers, Some(&poll))));
    match signal.into_inner() {
        Some(error) => Err(error),
        None => outcome.map_err(raised),
    }
}
