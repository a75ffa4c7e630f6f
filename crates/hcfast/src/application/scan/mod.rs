//! A scan of aligned sequences for short intervals in which a few of them shift
//! (Li and Siegmund 2015, section 4.2).
//!
//! Each interval gives one normal score for each sequence, and a statistic combines them.

mod mixture_tail;
mod scorer;

pub use mixture_tail::MixtureTail;
pub use scorer::Combination;
use scorer::Scorer;

use crate::error::require;
use crate::{Context, Result};

/// Starts in one tile, which with a few hundred sequences stays in the second-level cache.
const TILE: usize = 48;
/// Tiles in one task.
const TASK: usize = 32;
/// Sequences are padded to a multiple of this with scores that count for nothing.
const LANES: usize = 16;
const SECONDS_A_SCORE: f64 = 1.5e-9;
/// The median absolute deviation of a standard normal variable.
const NORMAL_MAD: f64 = 0.674_489_750_196_081_7;

/// A matrix with one sequence a row, in either memory order.
#[derive(Debug, Clone, Copy)]
pub struct Sequences<'a, T> {
    /// Its entries, all finite.
    pub values: &'a [T],
    /// The number of sequences.
    pub count: usize,
    /// Whether each sequence is contiguous, rather than each position.
    pub by_rows: bool,
}

/// An interval with its statistic.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    /// Its first position.
    pub start: usize,
    /// Its length.
    pub length: usize,
    /// Its statistic.
    pub statistic: f64,
}

/// What is scanned for.
#[derive(Clone, Copy)]
pub struct Scan<'a> {
    /// How the scores of an interval are combined.
    pub combination: Combination<'a>,
    /// Whether shifts of either sign count.
    pub two_sided: bool,
    /// The longest interval.
    pub max_length: usize,
    /// The mean of each sequence.
    pub means: &'a [f64],
    /// The standard deviation of each sequence.
    pub spreads: &'a [f64],
}

fn median(values: &mut [f64]) -> f64 {
    let even = values.len().is_multiple_of(2);
    let (below, &mut middle, _) = values.select_nth_unstable_by(values.len() / 2, f64::total_cmp);
    if even { middle.midpoint(below.iter().copied().fold(f64::MIN, f64::max)) } else { middle }
}

impl<T: Copy + Into<f64> + Sync> Sequences<'_, T> {
    fn length(&self) -> usize {
        self.values.len() / self.count
    }

    #[inline]
    fn at(&self, sequence: usize, position: usize, length: usize) -> f64 {
        self.values[if self.by_rows {
            sequence * length + position
        } else {
            position * self.count + sequence
        }]
        .into()
    }

    /// The median of each sequence, and its standard deviation from the median absolute deviation
    /// about that or about a given mean.
    pub fn robust_moments(
        &self,
        means: Option<&[f64]>,
        context: &Context,
    ) -> Result<Vec<(f64, f64)>> {
        let length = self.length();
        context.map(self.count, 1e-8 * self.values.len() as f64, |sequence| {
            let mut values: Vec<f64> =
                (0..length).map(|position| self.at(sequence, position, length)).collect();
            let centre = means.map_or_else(|| median(&mut values), |means| means[sequence]);
            values.iter_mut().for_each(|value| *value = (*value - centre).abs());
            Ok((centre, median(&mut values) / NORMAL_MAD))
        })
    }

    /// The intervals whose statistic is at least `threshold`. If it is `rising`, each one found
    /// becomes the threshold for the rest of its task.
    fn exceedances(
        &self,
        scan: Scan,
        threshold: f64,
        rising: bool,
        context: &Context,
    ) -> Result<Vec<Interval>> {
        let (length, width, longest) =
            (self.length(), self.count.next_multiple_of(LANES), scan.max_length);
        require!(
            (1..=length).contains(&longest),
            "max_length={longest} must be from 1 to the length of a sequence, {length}"
        );
        let seconds = SECONDS_A_SCORE * self.values.len() as f64 * longest as f64;
        let starts = TILE.max(longest);
        let tasks = context.map(length.div_ceil(starts * TASK), seconds, |task| {
            let mut scorer = Scorer::new(scan.combination, scan.two_sided, self.count, threshold);
            let (mut tile, mut sums, mut found) =
                (vec![0.0; (starts + longest) * width], vec![0.0; width], Vec::new());
            for first in (task * starts * TASK..length).step_by(starts).take(TASK) {
                let end = length.min(first + starts + longest - 1);
                for sequence in 0..self.count {
                    let (mean, scale) = (scan.means[sequence], scan.spreads[sequence].recip());
                    for position in first..end {
                        tile[(position - first) * width + sequence] =
                            (self.at(sequence, position, length) - mean) * scale;
                    }
                }
                for start in first..end.min(first + starts) {
                    context.check()?;
                    sums.fill(0.0);
                    let rows = tile[(start - first) * width..(end - first) * width].chunks(width);
                    for (length, row) in (1..=longest).zip(rows) {
                        if let Some(statistic) = scorer.extend(&mut sums, row, length, context)? {
                            found.push(Interval { start, length, statistic });
                            if rising {
                                scorer.set_threshold(statistic);
                            }
                        }
                    }
                }
            }
            Ok(found)
        })?;
        Ok(tasks.concat())
    }

    /// The largest statistic of any interval.
    pub fn maximum(&self, scan: Scan, context: &Context) -> Result<f64> {
        let records = self.exceedances(scan, f64::NEG_INFINITY, true, context)?;
        Ok(records.iter().map(|interval| interval.statistic).fold(f64::NEG_INFINITY, f64::max))
    }

    /// Intervals at or above `threshold`, taken from the highest down unless they overlap one
    /// already taken, in order of position.
    pub fn detect(&self, scan: Scan, threshold: f64, context: &Context) -> Result<Vec<Interval>> {
        let mut found = self.exceedances(scan, threshold, false, context)?;
        found.sort_by(|a, b| b.statistic.total_cmp(&a.statistic));
        let mut taken = vec![false; self.length()];
        found.retain(|interval| {
            let positions = &mut taken[interval.start..][..interval.length];
            let free = !positions.contains(&true);
            if free {
                positions.fill(true);
            }
            free
        });
        found.sort_by_key(|interval| interval.start);
        Ok(found)
    }
}
