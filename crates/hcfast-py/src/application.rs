//! The loops of the applications.

use hcfast::application::order_threshold;
use hcfast::application::pooled::{self, Limits};
use hcfast::application::scan::{self, Combination, Moments, Sequences};
use hcfast::{Context, memory, search};
use numpy::{IntoPyArray, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::call::{Input, Output, released, tabulated};
use crate::errors::raised;
use crate::recipe::Recipe;

/// For each row of a flattened matrix, the sum of its `counts[row]` largest values.
#[pyfunction]
pub fn top_sums<'py>(
    py: Python<'py>,
    values: Input,
    counts: Input<i64>,
    workers: Option<usize>,
) -> PyResult<Output<'py>> {
    let values = values.as_slice()?;
    let counts = counts.as_slice()?;
    let sums = released(py, workers, |context| order_threshold::top_sums(values, counts, context))?;
    Ok(sums.into_pyarray(py))
}

/// The log tail of the sum of the `k` largest of `n` squared scores, over a variance estimate.
#[pyfunction]
pub fn log_order_tail(n: f64, k: f64, total: f64, freedom: f64) -> f64 {
    order_threshold::ln_order_tail(n, k, total, freedom)
}

/// The log tail of the sum of those of `n` squared scores that exceed a threshold.
#[pyfunction]
pub fn log_hard_tail(n: f64, threshold: f64, total: f64) -> f64 {
    order_threshold::ln_hard_tail(n, threshold, total)
}

/// [`pooled::Peak`], as a dictionary.
#[derive(IntoPyObject)]
pub struct Peak {
    term: f64,
    level: f64,
    count: u64,
}

/// The largest term of thresholded higher criticism with pooled nulls, if any level takes part.
#[pyfunction]
pub fn pooled_maximum(
    py: Python,
    deviations: Input,
    residuals: Input,
    window: usize,
    lower: f64,
    upper: f64,
    least_variance: f64,
) -> PyResult<Option<Peak>> {
    let deviations = deviations.as_slice()?;
    let residuals = residuals.as_slice()?;
    let limits = Limits { lower, upper, least_variance };
    let peak = released(py, Some(1), |context| {
        pooled::pooled_maximum(deviations, residuals, window, limits, context)
    })?;
    Ok(peak.map(|pooled::Peak { term, level, count }| Peak { term, level, count }))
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
        let $sequences = Sequences {
            values: $array.as_slice()?,
            count: $array.shape()[0],
            by_rows: $array.is_c_contiguous(),
        };
        released($array.py(), $workers, |$context: &Context| $work)
    }};
}

/// The array need not be contiguous.
fn copied(array: &Input) -> PyResult<Vec<f64>> {
    memory::collected(array.as_array().iter().copied()).map_err(raised)
}

/// [`Moments`], as a dictionary of arrays.
#[derive(IntoPyObject)]
pub struct MomentArrays<'py> {
    means: Output<'py>,
    spreads: Output<'py>,
}

/// The median of each sequence, or its known mean, and its scaled median deviation from that.
#[pyfunction]
pub fn robust_moments<'py>(
    py: Python<'py>,
    matrix: Matrix,
    known_means: Option<Input>,
    workers: Option<usize>,
) -> PyResult<MomentArrays<'py>> {
    let known_means = known_means.as_ref().map(copied).transpose()?;
    let known_means = known_means.as_deref();
    let Moments { means, spreads } = with_sequences!(matrix, workers, |sequences, context| {
        sequences.robust_moments(known_means, context)
    })?;
    Ok(MomentArrays { means: means.into_pyarray(py), spreads: spreads.into_pyarray(py) })
}

/// The intervals that a scan detects, as a dictionary of arrays.
#[derive(IntoPyObject)]
pub struct Detections<'py> {
    starts: Output<'py, i64>,
    lengths: Output<'py, i64>,
    statistics: Output<'py>,
}

/// A [`Combination`] that owns its recipe.
enum OwnedCombination {
    Ranked(search::Recipe),
    MixtureStatistic(f64),
}

/// What is scanned for, in sequences of known means and standard deviations.
#[pyclass(frozen, module = "hcfast._core")]
pub struct Scan {
    combination: OwnedCombination,
    two_sided: bool,
    max_length: usize,
    has_gaps: bool,
    moments: Moments,
}

impl Scan {
    fn borrowed(&self) -> PyResult<scan::Scan<'_>> {
        let combination = match &self.combination {
            OwnedCombination::MixtureStatistic(p0) => Combination::MixtureStatistic(*p0),
            OwnedCombination::Ranked(recipe) => {
                Combination::Ranked(recipe, recipe.ranks(self.moments.means.len()).map_err(raised)?)
            }
        };
        Ok(scan::Scan {
            combination,
            two_sided: self.two_sided,
            max_length: self.max_length,
            has_gaps: self.has_gaps,
            moments: &self.moments,
        })
    }
}

#[pymethods]
impl Scan {
    /// A scan by a statistic of the sequences' p-values.
    #[staticmethod]
    fn ranked(
        recipe: &Recipe,
        two_sided: bool,
        max_length: usize,
        has_gaps: bool,
        means: Input,
        spreads: Input,
    ) -> PyResult<Self> {
        let combination = OwnedCombination::Ranked(recipe.inner.clone());
        let moments = Moments { means: copied(&means)?, spreads: copied(&spreads)? };
        Ok(Self { combination, two_sided, max_length, has_gaps, moments })
    }

    /// A scan by the mixture statistic.
    #[staticmethod]
    fn mixture(
        p0: f64,
        two_sided: bool,
        max_length: usize,
        has_gaps: bool,
        means: Input,
        spreads: Input,
    ) -> PyResult<Self> {
        let combination = OwnedCombination::MixtureStatistic(p0);
        let moments = Moments { means: copied(&means)?, spreads: copied(&spreads)? };
        Ok(Self { combination, two_sided, max_length, has_gaps, moments })
    }

    fn detect<'py>(
        &self,
        py: Python<'py>,
        matrix: Matrix,
        threshold: f64,
        workers: Option<usize>,
    ) -> PyResult<Detections<'py>> {
        let scan = self.borrowed()?;
        let found = with_sequences!(matrix, workers, |sequences, context| {
            sequences.detect(scan, threshold, context)
        })?;
        Ok(Detections {
            starts: tabulated(py, found.len(), |i| found[i].start as i64)?,
            lengths: tabulated(py, found.len(), |i| found[i].length as i64)?,
            statistics: tabulated(py, found.len(), |i| found[i].statistic)?,
        })
    }

    fn maximum(&self, matrix: Matrix, workers: Option<usize>) -> PyResult<f64> {
        let scan = self.borrowed()?;
        with_sequences!(matrix, workers, |sequences, context| sequences.maximum(scan, context))
    }
}

/// The null tail of the mixture statistic of one interval.
#[pyclass(frozen, module = "hcfast._core")]
pub struct MixtureTail(scan::MixtureTail);

#[pymethods]
impl MixtureTail {
    #[new]
    fn new(count: u64, p0: f64, two_sided: bool) -> PyResult<Self> {
        scan::MixtureTail::new(count, p0, two_sided).map(Self).map_err(raised)
    }

    fn log_tails<'py>(&self, py: Python<'py>, thresholds: Input) -> PyResult<Output<'py>> {
        let thresholds = thresholds.as_slice()?;
        Ok(released(py, Some(1), |context| self.0.log_tails(thresholds, context))?.into_pyarray(py))
    }

    fn threshold(&self, py: Python, alpha: f64) -> PyResult<f64> {
        released(py, Some(1), |context| self.0.threshold(alpha, context))
    }
}
