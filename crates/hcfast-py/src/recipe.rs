//! The statistics of sets of values, and their p-values.

use hcfast::crossing::Solver;
use hcfast::null::{Attained, Null, tail_despite_rounding};
use hcfast::search::{Maximum, Observed, Sets};
use hcfast::statistic::Score;
use hcfast::{Ranks, memory};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::call::{Input, Output, released, tabulated};
use crate::errors::{raised, raised_in_set};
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
        let (recipe, values) = (&self.inner, values.as_slice()?);
        released(py, self.workers, |context| {
            let Ok(Observed { ranks, maximum: Some(found) }) = recipe.observe(values, context)
            else {
                return context.check().map(|()| None);
            };
            let Maximum { score, k, level, .. } = found;
            if score.value == f64::INFINITY {
                return Ok(None);
            }
            let method = hcfast::null::Method::Exact(Solver::Auto);
            let tail = Null::new(recipe.statistic.clone(), ranks, method)?.tail(score, context)?;
            let attained = Attained { ranks, value: score.value, k, ln_level: level.ln() };
            let tail = tail_despite_rounding(&recipe.statistic, method, attained, tail, context)?;
            Ok(Some((score.value, tail.p, tail.ln(), k, found.pvalue().p, ranks.n)))
        })
    }

    /// The p-values of some statistics, given as in [`Maxima`]. That of NaN is NaN.
    fn tails<'py>(
        &self,
        py: Python<'py>,
        maxima: GivenMaxima,
        method: &Method,
    ) -> PyResult<Tails<'py>> {
        let values = maxima.statistic.as_slice()?;
        let logs = maxima.log_statistic.as_slice()?;
        let sizes = maxima.n.as_slice()?;
        let places = maxima.k.as_slice()?;
        let ln_levels = maxima.log_threshold.as_slice()?;
        let recipe = &self.inner;
        let defined = || (0..values.len()).filter(|&set| !values[set].is_nan());
        let found = released(py, self.workers, |context| {
            let mut tests: Vec<(Ranks, Score)> = memory::with_capacity(values.len())?;
            for set in defined() {
                let n = sizes[set] as u64;
                let ranks = match tests.last() {
                    Some(&(ranks, _)) if ranks.n == n => ranks,
                    _ => recipe.statistic.ranks(n, recipe.k0, recipe.k1)?,
                };
                let overflows = values[set] == f64::INFINITY;
                let score =
                    if overflows { Score::from_ln(logs[set]) } else { Score::new(values[set]) };
                tests.push((ranks, score));
            }
            let mut tails = hcfast::null::tails(&recipe.statistic, method.0, &tests, context)?;
            for ((set, &(ranks, _)), tail) in defined().zip(&tests).zip(&mut tails) {
                let attained = Attained {
                    ranks,
                    value: values[set],
                    k: places[set] as u64,
                    ln_level: ln_levels[set],
                };
                *tail =
                    tail_despite_rounding(&recipe.statistic, method.0, attained, *tail, context)?;
            }
            Ok(tails)
        })?;
        let mut pvalues = memory::filled(f64::NAN, values.len()).map_err(raised)?;
        let mut log_pvalues = memory::filled(f64::NAN, values.len()).map_err(raised)?;
        for (set, tail) in defined().zip(found) {
            pvalues[set] = tail.p;
            log_pvalues[set] = tail.ln();
        }
        Ok(Tails { pvalue: pvalues.into_pyarray(py), log_pvalue: log_pvalues.into_pyarray(py) })
    }
}

/// For each number of tests, a label: those with different labels are calibrated apart.
#[pyfunction]
pub fn families<'py>(sizes: Input<'py, i64>) -> PyResult<Output<'py, i64>> {
    let py = sizes.py();
    let sizes = sizes.as_slice()?;
    tabulated(py, sizes.len(), |set| hcfast::null::family(sizes[set] as u64).into())
}
