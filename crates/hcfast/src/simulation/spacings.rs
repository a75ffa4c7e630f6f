//! The sampler for few ranks: partial sums of exponentials are order statistics, already sorted.
//!
//! The terms are not all evaluated. A ladder of boundaries is tabled once; a vectorised search finds
//! the highest rung that a sample crosses, and only the ranks that cross it can hold the maximum.

use rand::Rng;

use super::{Stream, exponential_sum, stream};
use crate::probability::Prob;
use crate::sample::{Scale, maximum_of_sorted};
use crate::simd::{Pack, vectorised};
use crate::statistic::{Ranks, Score, Statistic};

/// A rung costs about as much to table as this many replicates save.
const DRAWS_A_RUNG: usize = 64;
/// With this many, a sample crosses its highest rung at only a few ranks.
const MAX_RUNGS: usize = 31;
/// Levels are compared as single floats, in runs that fill a mask.
const RUN: usize = u32::BITS as usize;
/// Rungs are raised by this factor, which covers both roundings to single precision.
const MARGIN: f64 = 1.0 + 3e-7;

#[derive(Default)]
pub(super) struct Scratch {
    levels: Vec<f64>,
    singles: Vec<f32>,
}

pub(super) struct Sampler<'a> {
    statistic: &'a dyn Statistic,
    ranks: Ranks,
    /// Ascending thresholds, each with its boundary.
    ladder: Vec<(f64, Vec<f32>)>,
}

vectorised! {
    /// Standard exponentials, as logarithms of uniforms: in vectors that is quicker than a ziggurat.
    fn exponentials[simd](stream: &'a mut Stream, values: &'a mut [f64]) {
        // A copy that the compiler can keep in registers.
        let mut local = stream.clone();
        for value in values.iter_mut() {
            *value = f64::from_bits(1_f64.to_bits() | local.next_u64() >> 12);
        }
        *stream = local;
        for values in values.as_chunks_mut::<16>().0 {
            // From [1, 2) to the midpoints of (0, 1).
            let uniform = Pack::<S, 16>::new(simd, values) - (1.0 - f64::EPSILON / 2.0);
            *values = (uniform.ln() * -1.0).lanes;
        }
    }
}

vectorised! {
    /// Scales the sums to levels, and returns the number of rungs that they cross.
    fn climb[_](ladder: &'a [(f64, Vec<f32>)], scratch: &'a mut Scratch, scale: f64, cutoff: f64) -> usize {
        for (level, single) in scratch.levels.iter_mut().zip(&mut scratch.singles) {
            *level *= scale;
            *single = if *level >= cutoff { *level as f32 } else { f32::INFINITY };
        }
        let (mut low, mut high) = (0, ladder.len());
        while low < high {
            let middle = low.midpoint(high);
            let pairs = scratch.singles.iter().zip(&ladder[middle].1);
            let crossings = pairs.fold(0_u32, |count, (level, bound)| count + u32::from(level <= bound));
            (low, high) = if crossings > 0 { (middle + 1, high) } else { (low, middle) };
        }
        low
    }
}

vectorised! {
    /// The largest term among the ranks that cross a rung.
    fn best_crossing[_](sampler: &'a Sampler<'a>, rung: &'a [f32], scratch: &'a Scratch) -> f64 {
        let mut best = f64::NEG_INFINITY;
        let runs = scratch.singles.as_chunks::<RUN>().0.iter().zip(rung.as_chunks::<RUN>().0);
        for (start, (levels, bounds)) in (0..).step_by(RUN).zip(runs) {
            let mut hits = 0_u32;
            for place in 0..RUN {
                hits |= u32::from(levels[place] <= bounds[place]) << place;
            }
            while hits != 0 {
                let index = start + hits.trailing_zeros() as usize;
                hits &= hits - 1;
                let rank = sampler.ranks.rank(sampler.ranks.k0 + index as u64);
                best = best.max(sampler.statistic.term(rank, Prob::new(scratch.levels[index])).value);
            }
        }
        best
    }
}

impl<'a> Sampler<'a> {
    /// The rungs are pilot draws, so that they lie where the statistic does. They set only the
    /// speed, never a value.
    pub(super) fn new(statistic: &'a dyn Statistic, ranks: Ranks, size: usize) -> Self {
        let (mut sampler, mut scratch) =
            (Self { statistic, ranks, ladder: Vec::new() }, Scratch::default());
        let pilot = |index| sampler.draw(&mut stream([1, 2], index), &mut scratch);
        let mut pilots: Vec<f64> =
            (0..4 * (size / DRAWS_A_RUNG).min(MAX_RUNGS) as u64).map(pilot).collect();
        pilots.sort_by(f64::total_cmp);
        for threshold in pilots.into_iter().step_by(4) {
            let curve = statistic.boundary(Score::new(threshold));
            let bound = |k| (curve(ranks.rank(k)).level.p * MARGIN) as f32;
            let mut rung: Vec<f32> = (ranks.k0..=ranks.k1).map(bound).collect();
            rung.resize(scratch.singles.len(), 0.0);
            sampler.ladder.push((threshold, rung));
        }
        sampler
    }

    pub(super) fn draw(&self, stream: &mut Stream, scratch: &mut Scratch) -> f64 {
        let (Ranks { n, k0, k1 }, count) = (self.ranks, self.ranks.count() as usize);
        scratch.levels.resize(count.next_multiple_of(RUN), 0.0);
        scratch.singles.resize(scratch.levels.len(), f32::INFINITY);
        exponentials(stream, &mut scratch.levels);
        scratch.levels.truncate(count);
        let mut sum = if k0 > 1 { exponential_sum(k0 - 1, stream) } else { 0.0 };
        for level in &mut scratch.levels {
            sum += *level;
            *level = sum;
        }
        let scale = (sum + exponential_sum(n + 1 - k1, stream)).recip();
        let crossed = climb(&self.ladder, scratch, scale, self.statistic.cutoff(n));
        if let Some((threshold, rung)) = self.ladder[..crossed].last() {
            let best = best_crossing(self, rung, scratch);
            // Rounding may have let a sample through a rung that it does not quite cross.
            if best >= *threshold {
                return best;
            }
        }
        maximum_of_sorted(self.statistic, self.ranks, Scale::P, &scratch.levels).score.value
    }
}
