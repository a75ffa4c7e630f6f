//! The scores whose statistic is at least some threshold.
//!
//! The statistic reaches `b` exactly when, for some rank `k`, at least `k` scores reach `τ_k`, the
//! normal score of the boundary. That needs no sorting. If only `c < k` scores reach `τ_k`, then no
//! rank from `c + 1` to `k` is crossed, since lower ranks need higher scores; so `c` is tried next.

use crate::probability::Prob;
use crate::ranks::Ranks;
use crate::search::Scale;
use crate::simd::vectorised;
use crate::special::normal;
use crate::statistic::{Score, Statistic};

/// The event that a statistic is at least a threshold.
pub(super) struct Region {
    k0: usize,
    /// `τ_k` for each rank from `k0`. They never rise.
    bounds: Vec<f32>,
    /// Scores from this up take no part.
    hidden_from: f32,
    two_sided: bool,
}

impl Region {
    pub(super) fn new(
        statistic: &dyn Statistic,
        ranks: Ranks,
        two_sided: bool,
        threshold: Score,
    ) -> Self {
        let score = |level: Prob| normal::score_of(level, two_sided) as f32;
        let curve = statistic.boundary(threshold);
        let mut lowest = f32::INFINITY;
        let bound = |k: u64| {
            // Whatever crosses a rank also crosses an earlier one whose bound is lower.
            lowest = lowest.min(score(curve(ranks.rank(k)).level));
            lowest
        };
        Self {
            k0: ranks.k0 as usize,
            bounds: (ranks.k0..=ranks.k1).map(bound).collect(),
            hidden_from: score(Prob::new(statistic.cutoff(ranks.n))),
            two_sided,
        }
    }

    /// Whether the statistic of some scores, which may be padded with NaN, reaches the threshold.
    pub(super) fn contains(&self, scores: &[f32]) -> bool {
        contains(self, scores)
    }

    /// A rank at which the scores cross the boundary, if there is one. `likely` is tried first.
    /// Callers are to be compiled for the instruction set in use.
    #[inline(always)]
    pub(super) fn crossed_rank(&self, scores: &[f32], likely: Option<usize>) -> Option<usize> {
        let has_cutoff = self.hidden_from < f32::INFINITY;
        let hidden = if has_cutoff { self.count_reaching(scores, self.hidden_from) } else { 0 };
        let first = self.k0.max(hidden + 1);
        if let Some(k) = likely
            && k >= first
            && self.count_reaching(scores, self.bounds[k - self.k0]) >= k
        {
            return likely;
        }
        let mut k = self.k0 + self.bounds.len() - 1;
        while k >= first {
            let count = self.count_reaching(scores, self.bounds[k - self.k0]);
            if count >= k {
                return Some(k);
            }
            k = count;
        }
        None
    }

    /// The statistic of scores that are in the region, from the ranks that cross its boundary.
    pub(super) fn statistic_of(
        &self,
        statistic: &dyn Statistic,
        ranks: Ranks,
        scores: &[f32],
    ) -> Score {
        let scale = if self.two_sided { Scale::AbsZ } else { Scale::Z };
        let lowest = self.bounds[self.bounds.len() - 1];
        let sizes = scores.iter().map(|&score| self.size(score));
        let mut sorted: Vec<f32> = sizes.filter(|&size| size >= lowest).collect();
        sorted.sort_unstable_by(|a, b| b.total_cmp(a));
        let mut best = Score::LOWEST;
        for (k, (&size, &bound)) in
            (ranks.k0..).zip(sorted.iter().skip(self.k0 - 1).zip(&self.bounds))
        {
            if bound <= size && size < self.hidden_from {
                let term = statistic.term(ranks.rank(k), scale.level(-f64::from(size)));
                best = if term > best { term } else { best };
            }
        }
        best
    }

    /// A score, without its sign if the tests are two-sided.
    #[inline(always)]
    fn size(&self, score: f32) -> f32 {
        let mask = if self.two_sided { u32::MAX >> 1 } else { u32::MAX };
        f32::from_bits(score.to_bits() & mask)
    }

    #[inline(always)]
    fn count_reaching(&self, scores: &[f32], bound: f32) -> usize {
        scores.iter().map(|&score| u32::from(self.size(score) >= bound)).sum::<u32>() as usize
    }
}

vectorised! {
    fn contains[_](region: &'a Region, scores: &'a [f32]) -> bool {
        region.crossed_rank(scores, None).is_some()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::statistic::examples;
    use crate::testing::cases;

    /// The largest term, from every rank of the sorted scores.
    fn by_sorting(statistic: &dyn Statistic, ranks: Ranks, scale: Scale, scores: &[f32]) -> f64 {
        let mut keys: Vec<f64> = scores.iter().map(|&score| scale.keyer()(score.into())).collect();
        keys.sort_by(f64::total_cmp);
        let levels = (ranks.k0..=ranks.k1).map(|k| (k, scale.level(keys[k as usize - 1])));
        let seen = levels.filter(|(_, level)| level.p >= statistic.cutoff(ranks.n));
        seen.map(|(k, level)| statistic.term(ranks.rank(k), level).value)
            .fold(-f64::INFINITY, f64::max)
    }

    proptest! {
        #![proptest_config(cases(2000))]

        #[test]
        fn membership_agrees_with_the_statistic(
            index in 0..examples::COUNT,
            scores in prop::collection::vec(-3.5_f32..3.5, 4..40),
            k0 in 1_u64..3,
            two_sided: bool,
            threshold in 0.1..4.0,
        ) {
            let statistic = examples::all()[index].clone();
            let ranks = statistic.ranks(scores.len() as u64, k0, None).unwrap();
            let scale = if two_sided { Scale::AbsZ } else { Scale::Z };
            let value = by_sorting(&*statistic, ranks, scale, &scores);
            let region = Region::new(&*statistic, ranks, two_sided, Score::new(threshold));
            prop_assert_eq!(region.contains(&scores), value >= threshold);
            if value >= threshold {
                prop_assert_eq!(region.statistic_of(&*statistic, ranks, &scores).value, value);
            }
        }
    }
}
