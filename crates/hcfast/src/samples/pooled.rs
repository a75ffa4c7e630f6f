//! Merges two sorted samples into their counts at each distinct value.

use std::hint::select_unpredictable;

use crate::crossing::checkpoints::Lattice;
use crate::error::require;
use crate::numeric::bisect::first_near;
use crate::numeric::ordinal::ordinal;
use crate::{Context, Result, memory};

/// Two samples have at most this many values together. A test then takes about 3 GB.
pub const MAX_POOLED: usize = 50_000_000;

/// Two samples in their pooled order. Each distinct value is a checkpoint.
#[derive(Debug, Clone)]
pub struct Pooled {
    pub(super) lattice: Lattice,
    /// The number of pooled values up to each distinct one, and how many are the first sample's.
    pub(super) places: Vec<u32>,
    pub(super) counts: Vec<u32>,
}

/// The ordinal of a sample's value, or beyond its end a greater one. Adding 0 ties −0 with 0.
#[inline(always)]
fn key(sample: &[f64], index: usize) -> u64 {
    sample.get(index).map_or(u64::MAX, |value| ordinal(value + 0.0))
}

/// The first index from `start` at which an ascending sample has a key above this one.
fn end_of_ties(sample: &[f64], start: usize, tied: u64) -> usize {
    let is_above = |index: u64| key(sample, index as usize) > tied;
    first_near(0, start as u64..sample.len() as u64, is_above) as usize
}

impl Pooled {
    /// From two ascending samples without NaN, neither of which is empty.
    pub fn new(x: &[f64], y: &[f64], context: &Context) -> Result<Self> {
        let size = x.len() + y.len();
        require!(!x.is_empty() && !y.is_empty(), "a sample is empty");
        require!(
            size <= MAX_POOLED,
            "the samples' {size} values are past the limit of {MAX_POOLED}"
        );
        let [mut places, mut counts] = [memory::with_capacity(size)?, memory::with_capacity(size)?];
        let (mut a, mut b, mut heads) = (0, 0, [key(x, 0), key(y, 0)]);
        while a + b < size {
            context.check_at(places.len())?;
            // Which sample comes next is random, so a branch on it would be mispredicted.
            let (is_first, value) = (heads[0] <= heads[1], heads[0].min(heads[1]));
            heads = [
                select_unpredictable(is_first, key(x, a + 1), heads[0]),
                select_unpredictable(is_first, heads[1], key(y, b + 1)),
            ];
            (a, b) = (a + usize::from(is_first), b + usize::from(!is_first));
            if heads[0].min(heads[1]) == value {
                (a, b) = (end_of_ties(x, a, value), end_of_ties(y, b, value));
                heads = [key(x, a), key(y, b)];
            }
            places.push((a + b) as u32);
            counts.push(a as u32);
        }
        places.shrink_to_fit();
        counts.shrink_to_fit();
        Ok(Self { lattice: Lattice { m: x.len() as i64, n: y.len() as i64 }, places, counts })
    }

    /// The numbers of each sample's values up to a checkpoint.
    pub fn counts_at(&self, checkpoint: usize) -> [usize; 2] {
        let count = self.counts[checkpoint] as usize;
        [count, self.places[checkpoint] as usize - count]
    }

    /// The place of a checkpoint and the count there, as one side sees them.
    #[inline]
    pub(super) fn seen(&self, side: usize, first: usize, second: usize) -> (i64, i64) {
        let (x, y) = (self.counts_at(first)[0] as i64, self.counts_at(second)[1] as i64);
        if side == 0 { (x + y, x) } else { (self.lattice.pooled() - x - y, self.lattice.m - x) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, serial};

    proptest! {
        #![proptest_config(cases(120))]

        #[test]
        fn pooling_counts_each_sample_up_to_each_value(
            indices in [prop::collection::vec(0_usize..8, 1..40), prop::collection::vec(0_usize..8, 1..6)],
            is_swapped: bool,
        ) {
            let values = [f64::NEG_INFINITY, -1.0, -5e-324, -0.0, 0.0, 5e-324, f64::MAX, f64::INFINITY];
            let mut samples = indices.map(|own| Vec::from_iter(own.into_iter().map(|index| values[index])));
            samples.rotate_left(usize::from(is_swapped));
            samples.iter_mut().for_each(|own| own.sort_by(|a, b| a.partial_cmp(b).unwrap()));
            let up_to = |value: f64| samples.each_ref().map(|own| own.iter().filter(|&&one| one <= value).count());
            let mut expected = values.map(up_to).to_vec();
            expected.retain(|&counts| counts != [0, 0]);
            expected.dedup();
            let pooled = Pooled::new(&samples[0], &samples[1], &serial()).unwrap();
            prop_assert_eq!(Vec::from_iter((0..pooled.places.len()).map(|j| pooled.counts_at(j))), expected);
        }
    }
}
