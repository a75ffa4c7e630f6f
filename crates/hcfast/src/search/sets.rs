//! Many sets of values in one array, searched in parallel.

use std::ops::Range;

use super::lazy_sort::Scratch;
use super::recipe::{Observed, Recipe};
use crate::{Context, Error, Result};

/// Values in one task: a few tenths of a millisecond of work.
const TASK_VALUES: usize = 1 << 16;
/// Strided sets are gathered this many at a time, so that each cache line is read once.
const LINE: usize = 8;
/// From this length a set is a task of its own, so that threads can share a few long sets.
const OWN_TASK_FROM: usize = 1 << 20;
/// A rough time for each value, to decide on threads.
const SECONDS_A_VALUE: f64 = 5e-9;

/// How an array is divided into sets.
#[derive(Debug, Clone, Copy)]
pub enum Sets<'a> {
    /// Along the middle axis of a C-ordered array of shape `(outer, length, inner)`.
    Axis {
        /// The array.
        values: &'a [f64],
        /// The number of values in a set.
        length: usize,
        /// The distance between them.
        inner: usize,
    },
    /// Into consecutive runs.
    Runs {
        /// The array.
        values: &'a [f64],
        /// The end of each run, ascending.
        ends: &'a [i64],
    },
}

impl Sets<'_> {
    fn count_and_total(&self) -> (usize, usize) {
        match *self {
            Self::Axis { values, length, .. } => (values.len() / length.max(1), values.len()),
            Self::Runs { values, ends } => (ends.len(), values.len()),
        }
    }

    /// Calls `visit` with the index and the values of each set in `range`.
    fn each(
        &self,
        range: Range<usize>,
        mut visit: impl FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<()> {
        match *self {
            Self::Runs { values, ends } => range.into_iter().try_for_each(|set| {
                let start = set.checked_sub(1).map_or(0, |before| ends[before]);
                visit(set, &values[start as usize..ends[set] as usize])
            }),
            Self::Axis { values, length, inner: 1 } => {
                range.into_iter().try_for_each(|set| visit(set, &values[set * length..][..length]))
            }
            Self::Axis { values, length, inner } => {
                let mut set = range.start;
                let mut gathered = Vec::new();
                while set < range.end {
                    let outer = set / inner;
                    let column = set % inner;
                    let width = LINE.min(inner - column).min(range.end - set);
                    gathered.resize(width * length, 0.0);
                    for row in 0..length {
                        let line = &values[(outer * length + row) * inner + column..][..width];
                        for (lane, &value) in line.iter().enumerate() {
                            gathered[lane * length + row] = value;
                        }
                    }
                    for values in gathered.chunks_exact(length) {
                        visit(set, values)?;
                        set += 1;
                    }
                }
                Ok(())
            }
        }
    }
}

impl Recipe {
    /// The statistic of every set. A failure comes with the index of a set that caused it.
    pub fn observe_all(
        &self,
        sets: Sets,
        context: &Context,
    ) -> std::result::Result<Vec<Observed>, (Error, Option<usize>)> {
        let (count, total) = sets.count_and_total();
        let length = (total / count.max(1)).max(1);
        let batch = if length < OWN_TASK_FROM { (TASK_VALUES / length).max(LINE) } else { 1 };
        let seconds = SECONDS_A_VALUE * total as f64;
        let batches = context.map(count.div_ceil(batch), seconds, |task| {
            let mut scratch = Scratch::default();
            let mut found = Vec::new();
            let mut culprit = None;
            let outcome = sets.each(task * batch..count.min((task + 1) * batch), |set, values| {
                culprit = Some(set);
                found.push(self.observe_with(values, &mut scratch, context)?);
                Ok(())
            });
            Ok(outcome.map(|()| found).map_err(|error| (error, culprit)))
        });
        let mut all = Vec::with_capacity(count);
        for found in batches.map_err(|error| (error, None))? {
            all.extend(found?);
        }
        Ok(all)
    }
}
