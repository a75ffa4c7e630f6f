//! Tests of one sample of a discrete law, of two samples, and of discrete p-values.
//!
//! A statistic `b` is passed as `asinh b`, which is a double even where `b` overflows.

use std::collections::HashMap;
use std::sync::Arc;

use hcfast::samples::{self, Cut, Directions, Kind, Peak, Pooled, TableTerm};
use hcfast::statistic::Score;
use hcfast::{Context, Prob, Result, memory};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::call::{Input, Output, released};
use crate::correlated::{Estimates, Precision};
use crate::errors::raised;
use crate::statistic::Statistic;

/// Rough times, to decide on threads: to read one value, and to solve one checkpoint.
const SECONDS_A_VALUE: f64 = 1e-8;
const SECONDS_A_CHECKPOINT: f64 = 2e-6;
/// Pairs of samples are pooled in batches of about this many values, which bounds their memory.
const BATCH_VALUES: usize = 1 << 24;

/// The largest term of each sample, as columns.
#[derive(IntoPyObject)]
pub struct Peaks<'py> {
    statistic: Output<'py>,
    asinh: Output<'py>,
    checkpoint: Output<'py, i64>,
    sign: Output<'py, i64>,
}

#[derive(IntoPyObject)]
pub struct Critical {
    threshold: f64,
    level: f64,
}

impl<'py> Peaks<'py> {
    fn new(py: Python<'py>, peaks: &[Peak]) -> Self {
        Self {
            statistic: PyArray1::from_iter(py, peaks.iter().map(|peak| peak.statistic.value)),
            asinh: PyArray1::from_iter(py, peaks.iter().map(|peak| peak.statistic.asinh())),
            checkpoint: PyArray1::from_iter(py, peaks.iter().map(|peak| peak.checkpoint as i64)),
            sign: PyArray1::from_iter(py, peaks.iter().map(|peak| peak.sign.into())),
        }
    }
}

impl From<samples::Critical> for Critical {
    fn from(found: samples::Critical) -> Self {
        Self { threshold: found.threshold, level: found.level.p }
    }
}

/// `work` of each key. Equal keys share one call.
fn once_each<K: Copy + Eq + std::hash::Hash + Send, T: Copy + Send>(
    keys: impl Iterator<Item = K>,
    seconds_each: f64,
    context: &Context,
    work: impl Fn(K) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (mut index_of, mut distinct) = (HashMap::new(), Vec::new());
    let indices = memory::collected(keys.map(|key| {
        *index_of.entry(key).or_insert_with(|| {
            distinct.push(key);
            distinct.len() - 1
        })
    }))?;
    let seconds = seconds_each * distinct.len() as f64;
    let found = context.map_items(distinct, seconds, work)?;
    memory::collected(indices.into_iter().map(|index| found[index]))
}

/// Tests against one discrete law, which is given by the log probabilities on each side of its cuts.
#[pyclass(frozen, module = "hcfast._core")]
pub struct OneSample {
    statistic: Arc<dyn hcfast::statistic::Statistic>,
    directions: Directions,
    cuts: Vec<Cut>,
    workers: Option<usize>,
}

impl OneSample {
    fn of_size(&self, n: u64) -> samples::OneSample<'_> {
        let Self { statistic, directions, cuts, .. } = self;
        samples::OneSample { statistic: statistic.clone(), directions: *directions, cuts, n }
    }

    /// Each cut that some weighted observations precede, in order, with their total weight.
    fn tally(&self, indices: &[i64], weights: Option<&[i64]>) -> Result<Vec<(usize, u64)>> {
        let weighted = (0..indices.len())
            .map(|i| (indices[i] as usize, weights.map_or(1, |own| own[i] as u64)));
        let observed =
            weighted.filter(|&(index, weight)| (1..self.cuts.len()).contains(&index) && weight > 0);
        if self.cuts.len() <= 4 * indices.len() {
            let mut totals = memory::zeroed::<u64>(self.cuts.len())?;
            observed.for_each(|(index, weight)| totals[index] += weight);
            return memory::collected(
                totals.into_iter().enumerate().filter(|&(_, total)| total > 0),
            );
        }
        let mut tally = memory::collected(observed)?;
        tally.sort_unstable();
        tally.dedup_by(|later, earlier| {
            earlier.1 += if later.0 == earlier.0 { later.1 } else { 0 };
            later.0 == earlier.0
        });
        Ok(tally)
    }
}

#[pymethods]
impl OneSample {
    #[new]
    fn new(
        statistic: &Statistic,
        directions: (bool, bool),
        log_below: Input,
        log_above: Input,
        workers: Option<usize>,
    ) -> PyResult<Self> {
        let (greater, less) = directions;
        let logs = log_below.as_slice()?.iter().zip(log_above.as_slice()?);
        let cuts = memory::collected(logs.map(|(&below, &above)| Cut::from_logs(below, above)))
            .map_err(raised)?;
        Ok(Self {
            statistic: statistic.0.clone(),
            directions: Directions { greater, less },
            cuts,
            workers,
        })
    }

    /// The largest term of each row of `length` observations. Each is the index of the cut after it,
    /// or 0 if it is missing.
    fn peaks<'py>(
        &self,
        indices: Input<'py, i64>,
        weights: Option<Input<i64>>,
        length: usize,
    ) -> PyResult<Peaks<'py>> {
        let (py, indices) = (indices.py(), indices.as_slice()?);
        let weights = weights.as_ref().map(Input::as_slice).transpose()?;
        let peaks = released(py, self.workers, |context| {
            context.map(indices.len() / length, SECONDS_A_VALUE * indices.len() as f64, |row| {
                let own = row * length..(row + 1) * length;
                let tally =
                    self.tally(&indices[own.clone()], weights.map(|weights| &weights[own]))?;
                Ok(self.of_size(tally.iter().map(|(_, count)| count).sum()).peak(&tally))
            })
        })?;
        Ok(Peaks::new(py, &peaks))
    }

    /// The log p-value of each statistic, of a sample of each size.
    fn log_tails<'py>(&self, n: Input<'py, i64>, asinh_b: Input) -> PyResult<Output<'py>> {
        let keys = n
            .as_slice()?
            .iter()
            .zip(asinh_b.as_slice()?)
            .map(|(&n, asinh)| (n as u64, asinh.to_bits()));
        let logs = released(n.py(), self.workers, |context| {
            once_each(keys, SECONDS_A_CHECKPOINT * self.cuts.len() as f64, context, |(n, bits)| {
                self.of_size(n).tail(Score::from_asinh(f64::from_bits(bits)), context).map(Prob::ln)
            })
        })?;
        Ok(logs.into_pyarray(n.py()))
    }

    fn critical(&self, py: Python, n: u64, alpha: f64) -> PyResult<Critical> {
        released(py, self.workers, |context| self.of_size(n).critical(Prob::new(alpha), context))
            .map(Into::into)
    }
}

/// Tests of two samples, each of which is sorted with any NaN at its end.
#[pyclass(frozen, module = "hcfast._core")]
pub struct TwoSample {
    test: samples::TwoSample,
    workers: Option<usize>,
}

fn present(sorted: &[f64]) -> &[f64] {
    &sorted[..sorted.partition_point(|value| !value.is_nan())]
}

#[pymethods]
impl TwoSample {
    #[new]
    fn new(name: &str, directions: (bool, bool), workers: Option<usize>) -> PyResult<Self> {
        let (greater, less) = directions;
        let term = match name {
            "ks" => TableTerm::Smirnov,
            "hc" => TableTerm::HigherCriticism,
            "bj" => TableTerm::BerkJones,
            "ell" => TableTerm::EqualLocalLevels,
            _ => {
                return Err(PyValueError::new_err(format!("{name:?} has no form for two samples")));
            }
        };
        Ok(Self {
            test: samples::TwoSample { term, directions: Directions { greater, less } },
            workers,
        })
    }

    /// Tests the rows of `x` against those of `y`. It gives each pair's largest term, the pooled
    /// value at which that is, and its log p-value.
    fn test<'py>(
        &self,
        x: Input<'py>,
        y: Input,
        pairs: usize,
    ) -> PyResult<(Peaks<'py>, Output<'py>, Output<'py>)> {
        let (py, x, y) = (x.py(), x.as_slice()?, y.as_slice()?);
        let (m, n) = (x.len() / pairs.max(1), y.len() / pairs.max(1));
        let samples = |pair: usize| [present(&x[pair * m..][..m]), present(&y[pair * n..][..n])];
        let found = released(py, self.workers, |context| {
            let (mut found, batch) =
                (memory::with_capacity(pairs)?, (BATCH_VALUES / (m + n).max(1)).max(1));
            for start in (0..pairs).step_by(batch) {
                let count = batch.min(pairs - start);
                let pooled =
                    context.map(count, SECONDS_A_VALUE * (count * (m + n)) as f64, |index| {
                        let [x, y] = samples(start + index);
                        Pooled::new(x, y, context)
                    })?;
                for (index, (peak, tail)) in
                    self.test.test(&pooled, context)?.into_iter().enumerate()
                {
                    let counts = pooled[index].counts_at(peak.checkpoint);
                    let lasts = samples(start + index)
                        .into_iter()
                        .zip(counts)
                        .filter_map(|(own, count)| own[..count].last());
                    found.push((peak, lasts.copied().fold(f64::NEG_INFINITY, f64::max), tail.ln()));
                }
            }
            Ok(found)
        })?;
        let peaks: Vec<Peak> = found.iter().map(|one| one.0).collect();
        let locations = PyArray1::from_iter(py, found.iter().map(|one| one.1));
        Ok((
            Peaks::new(py, &peaks),
            locations,
            PyArray1::from_iter(py, found.iter().map(|one| one.2)),
        ))
    }

    /// The critical value, and the least and the greatest count of `x` that it allows at each
    /// distinct pooled value.
    fn band<'py>(
        &self,
        x: Input<'py>,
        y: Input,
        alpha: f64,
    ) -> PyResult<(Critical, Output<'py, i64>, Output<'py, i64>)> {
        let (py, x, y) = (x.py(), x.as_slice()?, y.as_slice()?);
        let (found, [least, most]) = released(py, self.workers, |context| {
            self.test.band(
                &Pooled::new(present(x), present(y), context)?,
                Prob::new(alpha),
                context,
            )
        })?;
        Ok((found.into(), least.into_pyarray(py), most.into_pyarray(py)))
    }
}

/// The supports of some tests, from an object with these attributes.
#[derive(FromPyObject)]
pub struct SupportTable<'py> {
    log_means: Input<'py>,
    tests: Input<'py, i64>,
    ends: Input<'py, i64>,
    levels: Input<'py, i64>,
    logs: Input<'py>,
}

/// The null distribution of a statistic of discrete p-values.
#[pyclass(frozen, module = "hcfast._core")]
pub struct SupportsLaw {
    law: samples::Supports,
    workers: Option<usize>,
}

#[pymethods]
impl SupportsLaw {
    #[new]
    fn new(
        statistic: &Statistic,
        n: u64,
        k0: u64,
        k1: Option<u64>,
        table: SupportTable,
        precision: Precision,
        workers: Option<usize>,
    ) -> PyResult<Self> {
        let (levels, logs, mut start) = (table.levels.as_slice()?, table.logs.as_slice()?, 0);
        let mut kinds = Vec::new();
        for (&tests, &end) in table.tests.as_slice()?.iter().zip(table.ends.as_slice()?) {
            let atoms =
                memory::collected((start..end as usize).map(|i| (levels[i] as usize, logs[i])));
            kinds.push(Kind { tests: tests as u64, atoms: atoms.map_err(raised)? });
            start = end as usize;
        }
        let law = samples::Supports {
            statistic: statistic.0.clone(),
            ranks: statistic.0.ranks(n, k0, k1).map_err(raised)?,
            means: memory::collected(
                table.log_means.as_slice()?.iter().map(|&ln| Prob::from_ln(ln)),
            )
            .map_err(raised)?,
            kinds,
            precision: precision.into(),
        };
        Ok(Self { law, workers })
    }

    fn tails<'py>(&self, asinh_b: Input<'py>) -> PyResult<Estimates<'py>> {
        let keys = asinh_b.as_slice()?.iter().map(|asinh| asinh.to_bits());
        let tails = released(asinh_b.py(), self.workers, |context| {
            once_each(keys, SECONDS_A_CHECKPOINT * self.law.means.len() as f64, context, |bits| {
                self.law.tail(Score::from_asinh(f64::from_bits(bits)), context)
            })
        })?;
        Ok(Estimates::new(asinh_b.py(), &tails))
    }

    /// The least threshold whose tail is at most `exp(−depth)`.
    fn quantile(&self, py: Python, depth: f64) -> PyResult<f64> {
        released(py, self.workers, |context| {
            Ok(self.law.critical(Prob::from_ln(-depth), context)?.least)
        })
    }
}

/// The log p-value of each outcome of some laws, whose log masses end at `ends`. The second array has
/// each law's in ascending order.
#[pyfunction]
pub fn log_pvalues_of_outcomes<'py>(
    log_masses: Input<'py>,
    ends: Input<i64>,
    directions: (bool, bool),
) -> PyResult<(Output<'py>, Output<'py>)> {
    let (py, masses, ends) = (log_masses.py(), log_masses.as_slice()?, ends.as_slice()?);
    let (logs, ascending) = released(py, Some(1), |context| {
        let (mut logs, mut ascending) =
            (memory::collected(masses.iter().copied())?, memory::with_capacity(masses.len())?);
        for &end in ends {
            context.check()?;
            let own = &mut logs[ascending.len()..end as usize];
            let (greater, less) = directions;
            ascending.extend(samples::log_pvalues_of_outcomes(own, Directions { greater, less })?);
        }
        Ok((logs, ascending))
    })?;
    Ok((logs.into_pyarray(py), ascending.into_pyarray(py)))
}
