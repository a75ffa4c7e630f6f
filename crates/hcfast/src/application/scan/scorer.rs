//! The statistic of one interval, where it reaches a threshold.

use super::LANES;
use crate::probability::Prob;
use crate::ranks::Ranks;
use crate::search::{Recipe, Scale};
use crate::simd::{Pack, vectorised};
use crate::{Context, Result, memory};

/// Scores are counted into bins, which shows nearly every interval to be below the threshold
/// without sorting it or computing a p-value.
const BINS: usize = 128;
/// The highest score that has a bin of its own; far above any threshold of a single rank.
const TOP_SCORE: f64 = 8.0;
/// A score goes to the nearest bin, so it is at most half a bin above that bin's centre. The rest
/// allows for rounding.
const BIN_REACH: f64 = 0.501;

/// How the scores of the sequences are combined.
#[derive(Clone, Copy)]
pub enum Combination<'a> {
    /// By a statistic of their p-values, over these ranks. The recipe's scale is that of the scores.
    Ranked(&'a Recipe, Ranks),
    /// By `Σ ln(1 − p0 + p0·exp(z²/2))` (Siegmund, Yakir and Zhang 2011), for this `p0`.
    MixtureStatistic(f64),
}

/// Scores the intervals of one task, and holds its buffers.
pub(super) struct Scorer<'a> {
    combination: Combination<'a>,
    two_sided: bool,
    count: usize,
    threshold: f64,
    /// For each bin, how many scores must be in it or above for the threshold to be within reach.
    needed: [u32; BINS],
    scores: Vec<f64>,
    bins: Vec<u8>,
}

vectorised! {
    /// Adds a row to the sums, and sets the scores, with their sign if it matters.
    fn standardise[_](sums: &'a mut [f64], row: &'a [f64], scale: f64, two_sided: bool, scores: &'a mut [f64]) {
        // Clearing the top bit takes the absolute value.
        let mask = if two_sided { u64::MAX >> 1 } else { u64::MAX };
        for ((sum, value), score) in sums.iter_mut().zip(row).zip(scores) {
            *sum += value;
            *score = f64::from_bits((*sum * scale).to_bits() & mask);
        }
    }
}

vectorised! {
    /// The same, leaving out NaN. A sequence that has no value in the interval scores 0.
    fn standardise_past_gaps[_](sums: &'a mut [f64], counts: &'a mut [f64], row: &'a [f64], two_sided: bool, scores: &'a mut [f64]) {
        for (((sum, count), value), score) in sums.iter_mut().zip(counts).zip(row).zip(scores) {
            *sum += if value.is_nan() { 0.0 } else { *value };
            *count += if value.is_nan() { 0.0 } else { 1.0 };
            let signed = *sum / count.max(1.0).sqrt();
            *score = if two_sided { signed.abs() } else { signed };
        }
    }
}

vectorised! {
    /// Whether the statistic could reach the threshold, were each score at the top of its bin.
    fn within_reach[_](scores: &'a [f64], bins: &'a mut [u8], needed: &'a [u32; BINS]) -> bool {
        /// Adding this leaves a small number's nearest integer in the low bits.
        const ROUNDER: f64 = (1_u64 << 52) as f64;
        for (bin, score) in bins.iter_mut().zip(scores) {
            let place = score * (BINS as f64 / TOP_SCORE);
            let place = if place > 0.0 { place } else { 0.0 };
            let place = if place < (BINS - 1) as f64 { place } else { (BINS - 1) as f64 };
            *bin = (ROUNDER + place).to_bits() as u8;
        }
        let mut counts = [0_u32; BINS];
        for &bin in &bins[..scores.len()] {
            // The remainder changes nothing, but spares a check of the index.
            counts[usize::from(bin) % BINS] += 1;
        }
        let mut above = 0;
        let mut reached = false;
        for (count, needed) in counts.iter().zip(needed).rev() {
            above += count;
            reached |= above >= *needed;
        }
        reached
    }
}

vectorised! {
    /// Each term is taken as `h + ln(p0 + (1 − p0)·e^−h)`, with `h = z₊²/2`, which cannot overflow.
    fn mixture[simd](scores: &'a [f64], p0: f64) -> f64 {
        /// Factors multiplied before one logarithm: `p0` to this power is still a normal double.
        const FACTORS: usize = 8;
        let mut sums = Pack::<S, LANES>::splat(simd, 0.0);
        for group in scores.chunks(FACTORS * LANES) {
            let mut product = sums.all(1.0);
            for scores in group.chunks(LANES) {
                let z = Pack::new(simd, scores);
                let half_square = z.if_above(0.0, z * z * 0.5, z.all(0.0));
                product = product * ((half_square * -1.0).exp() * (1.0 - p0) + p0);
                sums = sums + half_square;
            }
            sums = sums + product.ln();
        }
        sums.sum()
    }
}

impl<'a> Scorer<'a> {
    pub(super) fn new(
        combination: Combination<'a>,
        two_sided: bool,
        count: usize,
        threshold: f64,
        context: &Context,
    ) -> Result<Self> {
        let width = count.next_multiple_of(LANES);
        let mut scorer = Self {
            combination,
            two_sided,
            count,
            threshold,
            needed: [0; BINS],
            scores: memory::zeroed(width)?,
            bins: memory::zeroed(width)?,
        };
        scorer.set_threshold(threshold, context)?;
        Ok(scorer)
    }

    /// Finds, for each bin, the first rank at which the bin's highest score would reach `threshold`.
    /// That rank rises as the scores fall, so one pass serves all the bins.
    pub(super) fn set_threshold(&mut self, threshold: f64, context: &Context) -> Result<()> {
        self.threshold = threshold;
        let Combination::Ranked(recipe, ranks) = self.combination else { return Ok(()) };
        let scale = if self.two_sided { Scale::AbsZ } else { Scale::Z };
        let cutoff = Prob::new(recipe.statistic.cutoff(ranks.n));
        let mut k = ranks.k0;
        for (bin, needed) in self.needed.iter_mut().enumerate().rev() {
            let highest = if bin == BINS - 1 {
                f64::INFINITY
            } else {
                (bin as f64 + BIN_REACH) * TOP_SCORE / BINS as f64
            };
            let level = scale.level(-highest).max(cutoff);
            while k <= ranks.k1 && recipe.statistic.term(ranks.rank(k), level).value < threshold {
                context.check_at(k as usize)?;
                k += 1;
            }
            *needed = if k <= ranks.k1 { k as u32 } else { u32::MAX };
        }
        Ok(())
    }

    /// Lengthens an interval by a row, to this length.
    pub(super) fn extend(&mut self, sums: &mut [f64], row: &[f64], length: usize) {
        standardise(sums, row, (length as f64).sqrt().recip(), self.two_sided, &mut self.scores);
    }

    /// The same for a row that may hold NaN. `counts` are the numbers of values in the sums.
    pub(super) fn extend_past_gaps(&mut self, sums: &mut [f64], counts: &mut [f64], row: &[f64]) {
        standardise_past_gaps(sums, counts, row, self.two_sided, &mut self.scores);
    }

    /// The statistic of the interval as it stands, if that reaches the threshold.
    pub(super) fn statistic(&mut self, context: &Context) -> Result<Option<f64>> {
        let scores = &self.scores[..self.count];
        let statistic = match self.combination {
            Combination::MixtureStatistic(p0) => Some(mixture(&self.scores, p0)),
            Combination::Ranked(recipe, _)
                if within_reach(scores, &mut self.bins, &self.needed) =>
            {
                recipe.observe(scores, context)?.maximum.map(|maximum| maximum.score.value)
            }
            Combination::Ranked(..) => None,
        };
        Ok(statistic.filter(|&statistic| statistic >= self.threshold))
    }
}
