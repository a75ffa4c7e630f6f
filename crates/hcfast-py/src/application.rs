//! The loops of the applications.

use hcfast::application::pooled::{self, Limits};
use hcfast::application::scan::{Combination, Scan, Sequences};
use hcfast::application::{order_threshold, scan};
use hcfast::{Context, Result};
use numpy::{IntoPyArray, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::call::{Input, Output, released};
use crate::errors::raised;
use crate::recipe::Recipe;

#[pyfunction]
pub fn top_sums<'py>(
    py: Python<'py>,
    values: Input,
    counts: Input<i64>,
    workers: Option<usize>,
) -> PyResult<Output<'py>> {
    let (values, counts) = (values.as_slice()?, counts.as_slice()?);
    Ok(released(py, workers, |context| order_threshold::top_sums(values, counts, context))?
        .into_pyarray(py))
}

#[pyfunction]
pub fn pooled_maximum(
    py: Python,
    deviations: Input,
    residuals: Input,
    window: usize,
    limits: (f64, f64, f64),
) -> PyResult<Option<(f64, f64, u64)>> {
    let (deviations, residuals) = (deviations.as_slice()?, residuals.as_slice()?);
    let limits = Limits { lower: limits.0, upper: limits.1, least_variance: limits.2 };
    let peak = released(py, Some(1), |context| {
        pooled::pooled_maximum(deviations, residuals, window, limits, context)
    })?;
    Ok(peak.map(|peak| (peak.term, peak.level, peak.count)))
}

/// A contiguous matrix of sequences, in single or double precision.
#[derive(FromPyObject)]
pub enum Matrix<'py> {
    Double(PyReadonlyArray2<'py, f64>),
    Single(PyReadonlyArray2<'py, f32>),
}

/// Evaluates `$work` without the GIL, for whichever precision the matrix has.
macro_rules! with_sequences {
    ($matrix:expr, $workers:expr, |$sequences:ident, $context:ident| $work:expr) => {
        match $matrix {
            Matrix::Double(array) => with_sequences!(@ array, $workers, $sequences, $context, $work),
            Matrix::Single(array) => with_sequences!(@ array, $workers, $sequences, $context, $work),
        }
    };
    (@ $array:ident, $workers:expr, $sequences:ident, $context:ident, $work:expr) => {{
        let (count, by_rows) = ($array.shape()[0], $array.is_c_contiguous());
        let $sequences = Sequences { values: $array.as_slice()?, count, by_rows };
        released($array.py(), $workers, |$context: &Context| $work)
    }};
}

#[pyfunction]
pub fn robust_moments(
    matrix: Matrix,
    means: Option<Vec<f64>>,
    workers: Option<usize>,
) -> PyResult<Vec<(f64, f64)>> {
    let moments = with_sequences!(matrix, workers, |sequences, context| sequences
        .robust_moments(means.as_deref(), context))?;
    Ok(moments.means.into_iter().zip(moments.spreads).collect())
}

/// A statistic of p-values, or the `p0` of the mixture statistic.
#[derive(FromPyObject)]
pub enum Combine<'py> {
    Ranked(Bound<'py, Recipe>),
    Mixture(f64),
}

/// The start, length and statistic of each interval that is detected. Without a threshold, one
/// entry that holds the largest statistic.
#[pyfunction]
pub fn scan_intervals(
    matrix: Matrix,
    moments: (Vec<f64>, Vec<f64>),
    combine: Combine,
    two_sided: bool,
    max_length: usize,
    threshold: Option<f64>,
    workers: Option<usize>,
) -> PyResult<Vec<(usize, usize, f64)>> {
    let combination = match &combine {
        Combine::Mixture(p0) => Combination::Mixture(*p0),
        Combine::Ranked(recipe) => {
            let recipe = &recipe.get().inner;
            Combination::Ranked(recipe, recipe.ranks(moments.0.len()).map_err(raised)?)
        }
    };
    let moments = scan::Moments { means: moments.0, spreads: moments.1 };
    let scan = Scan { combination, two_sided, max_length, moments: &moments };
    let listed = |found: Result<Vec<scan::Interval>>| {
        Ok(found?.iter().map(|hit| (hit.start, hit.length, hit.statistic)).collect())
    };
    with_sequences!(matrix, workers, |sequences, context| match threshold {
        Some(threshold) => listed(sequences.detect(scan, threshold, context)),
        None => Ok(vec![(0, 0, sequences.maximum(scan, context)?)]),
    })
}
