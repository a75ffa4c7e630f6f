//! The scores whose statistic is at least some threshold.
//!
//! The statistic reaches `b` exactly when, for some rank `k`, at least `k` scores reach `τ_k`, the
//! normal score of the boundary. That needs no sorting. If only `c < k` scores reach `τ_k`, then no
//! rank from `c + 1` to `k` is crossed, since lower ranks need higher scores; so `c` is tried next.

use super::root::PADDING;
use crate::numeric::log_sum::{ln_add, ln_sub};
use crate::probability::{Prob, Rank};
use crate::ranks::Ranks;
use crate::search::Scale;
use crate::simd::vectorised;
use crate::special::normal;
use crate::statistic::{BerkJones, Score, Statistic};

/// The search for a bound ends after a step this short. The error left is a few per cent of it.
const LAST_STEP: f64 = 3e-4;
/// A search that has not ended after this many steps is left to the statistic's own solver.
const MOST_STEPS: usize = 6;

/// The event that a statistic is at least a threshold.
#[derive(Clone)]
pub(super) struct Region {
    n: u64,
    k0: usize,
    /// `τ_k` for each rank from `k0`. They never rise.
    bounds: Vec<f32>,
    /// P-values below this take no part, and so neither do scores from `hidden_from` up.
    cutoff: f64,
    hidden_from: f32,
    pub(super) two_sided: bool,
}

/// The score on the boundary at each rank.
///
/// The boundary of a generalised statistic has no formula, and its solver takes a dozen terms for a
/// rank. Here the last ranks predict the next so well that one or two terms give single precision.
fn scores_on_boundary(
    statistic: &dyn Statistic,
    ranks: Ranks,
    two_sided: bool,
    threshold: Score,
) -> Vec<f64> {
    let curve = statistic.boundary(threshold);
    let tail = if two_sided { normal::two_sided_tail } else { normal::tail };
    let is_slow = !statistic.is_monotone() && threshold.value > 0.0;
    let (mut scores, mut slope) = (Vec::<f64>::new(), f64::NAN);
    for rank in (ranks.k0..=ranks.k1).map(|k| ranks.rank(k)) {
        let excess = |score: f64| statistic.term(rank, tail(score)).asinh() - threshold.asinh();
        let mut found = None;
        if is_slow && let [.., third, second, last] = scores[..] {
            let mut score = third + 3.0 * (last - second);
            let mut value = excess(score);
            if slope.is_nan() {
                slope = (excess(score + LAST_STEP) - value) / LAST_STEP;
            }
            for _ in 0..MOST_STEPS {
                let step = -value / slope;
                if !(slope > 0.0 && score + step > 0.0 && step.abs() < 1.0) {
                    break;
                }
                score += step;
                if step.abs() < LAST_STEP {
                    found = Some(score);
                    break;
                }
                let next = excess(score);
                (slope, value) = ((next - value) / step, next);
            }
        }
        if found.is_none() {
            slope = f64::NAN;
        }
        scores.push(found.unwrap_or_else(|| normal::score_of(curve(rank).level, two_sided)));
    }
    scores
}

impl Region {
    pub(super) fn new(
        statistic: &dyn Statistic,
        ranks: Ranks,
        two_sided: bool,
        threshold: Score,
    ) -> Self {
        let cutoff = statistic.cutoff(ranks.n);
        let hidden_from = normal::score_of(Prob::new(cutoff), two_sided) as f32;
        let (n, k0) = (ranks.n, ranks.k0 as usize);
        let scores = scores_on_boundary(statistic, ranks, two_sided, threshold);
        Self { n, k0, bounds: Vec::new(), cutoff, hidden_from, two_sided }
            .with_bounds(scores.into_iter().map(|score| score as f32))
    }

    fn with_bounds(&self, bounds: impl Iterator<Item = f32>) -> Self {
        // Whatever crosses a rank also crosses an earlier one whose bound is lower.
        let lowest = |lowest: &mut f32, bound: f32| {
            *lowest = lowest.min(bound);
            Some(*lowest)
        };
        Self { bounds: bounds.scan(f32::INFINITY, lowest).collect(), ..*self }
    }

    /// The event that the scores are in either region. Neither may have a cutoff, and both must
    /// have the same first rank.
    pub(super) fn union(&self, other: &Self) -> Self {
        let bound =
            |region: &Self, index| region.bounds.get(index).copied().unwrap_or(f32::INFINITY);
        let count = self.bounds.len().max(other.bounds.len());
        self.with_bounds((0..count).map(|index| bound(self, index).min(bound(other, index))))
    }

    /// The larger region in which every bound is this share of the way from the origin.
    pub(super) fn shrunk(&self, share: f32) -> Self {
        self.with_bounds(self.bounds.iter().map(|&bound| bound.min(share * bound)))
    }

    pub(super) fn first_rank(&self) -> usize {
        self.k0
    }

    pub(super) fn last_rank(&self) -> usize {
        self.k0 + self.bounds.len() - 1
    }

    /// The score that this many tests must all reach to cross. It is infinite if they cannot.
    pub(super) fn bound_of_group(&self, size: usize) -> f32 {
        let index = size.min(self.last_rank()).checked_sub(self.k0);
        let bound = index.map_or(f32::INFINITY, |index| self.bounds[index]);
        if bound < self.hidden_from { bound } else { f32::INFINITY }
    }

    /// Each rank, with the chance that one score reaches its bound; 0 if it cannot be crossed.
    fn levels(&self) -> impl Iterator<Item = (Rank, Prob)> {
        let tail = if self.two_sided { normal::two_sided_tail } else { normal::tail };
        (self.k0..).zip(&self.bounds).map(move |(k, &bound)| {
            let level = if bound < self.hidden_from { tail(bound.into()) } else { Prob::ZERO };
            (Rank::new(k as f64, self.n as f64), level)
        })
    }

    pub(super) fn has_cutoff(&self) -> bool {
        self.cutoff > 0.0
    }

    /// The log of the greatest bound that Markov's inequality puts on the chance of crossing at one
    /// rank. It holds under any correlation.
    pub(super) fn ln_markov_bound(&self) -> f64 {
        let bound = |(rank, level): (Rank, Prob)| level.ln() + (rank.n / rank.k).ln();
        self.levels().map(bound).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The log of a bound on the probability of the region, from that bound at every rank.
    pub(super) fn ln_union_bound(&self) -> f64 {
        self.ln_markov_bound() + (self.bounds.len() as f64).ln()
    }

    /// How far the boundary is at each rank, measured by the Berk–Jones term there. Independent
    /// scores cross at a distance `d` with a probability of about `exp(−d²/2)`.
    pub(super) fn distances(&self) -> Vec<f64> {
        let distance = |(rank, level): (Rank, Prob)| {
            // The k scores must all reach the bound, but not all be hidden.
            let seen =
                || Prob::from_ln(ln_sub(rank.k * level.ln(), rank.k * self.cutoff.ln()) / rank.k);
            BerkJones::Binomial.term(rank, if self.has_cutoff() { seen() } else { level }).value
        };
        self.levels().map(distance).collect()
    }

    /// The level at which the boundary of a rank has this distance.
    pub(super) fn level_at(rank: Rank, distance: f64, cutoff: f64) -> Prob {
        let seen = BerkJones::Binomial.boundary(Score::new(distance))(rank).level;
        let whole = || Prob::from_ln(ln_add(rank.k * seen.ln(), rank.k * cutoff.ln()) / rank.k);
        if cutoff > 0.0 { whole() } else { seen }
    }

    /// The larger region whose distances are this share of the region's own `distances`.
    pub(super) fn part_way(&self, distances: &[f64], share: f64) -> Self {
        let bound = |((k, &bound), &distance): ((usize, &f32), &f64)| {
            if share >= 1.0 || distance == 0.0 || distance == f64::INFINITY {
                return bound;
            }
            let level =
                Self::level_at(Rank::new(k as f64, self.n as f64), share * distance, self.cutoff);
            bound.min(normal::score_of(level, self.two_sided) as f32)
        };
        self.with_bounds((self.k0..).zip(&self.bounds).zip(distances).map(bound))
    }

    /// Whether the statistic of some scores, which are padded with NaN, reaches the threshold.
    pub(super) fn contains(&self, scores: &[f32]) -> bool {
        self.crossed_rank(scores).is_some()
    }

    /// The highest rank at which the scores cross the boundary, if there is one.
    pub(super) fn crossed_rank(&self, scores: &[f32]) -> Option<usize> {
        crossed_rank(self, scores)
    }

    /// Fills `ranks` with every rank at which the scores cross the boundary.
    pub(super) fn find_crossed_ranks(&self, scores: &[f32], ranks: &mut Vec<usize>) {
        find_crossed_ranks(self, scores, ranks);
    }

    /// The highest crossed rank that is from `first` to `k`.
    #[inline(always)]
    fn crossed_among(&self, scores: &[f32], first: usize, mut k: usize) -> Option<usize> {
        while k >= first {
            let count = self.count_at(scores, k);
            if count >= k {
                return Some(k);
            }
            k = count;
        }
        None
    }

    /// The first rank whose score is not hidden.
    #[inline(always)]
    fn first_visible(&self, scores: &[f32]) -> usize {
        let hidden =
            if self.cutoff > 0.0 { self.count_reaching(scores, self.hidden_from) } else { 0 };
        self.k0.max(hidden + 1)
    }

    /// Whether the scores cross at this rank. Callers are to be compiled for the instruction set.
    #[inline(always)]
    pub(super) fn is_crossed_at(&self, scores: &[f32], k: usize) -> bool {
        self.count_at(scores, k) >= k && self.first_visible(scores) <= k
    }

    /// The number of scores that reach the bound of a rank.
    #[inline(always)]
    pub(super) fn count_at(&self, scores: &[f32], k: usize) -> usize {
        self.count_reaching(scores, self.bounds[k - self.k0])
    }

    /// The indices of the scores that reach the bound of a rank.
    pub(super) fn reaching(&self, scores: &[f32], k: usize) -> impl Iterator<Item = usize> {
        let bound = self.bounds[k - self.k0];
        (0..scores.len()).filter(move |&index| self.size(scores[index]) >= bound)
    }

    /// For scores that do not cross at a rank, the index of the one that is nearest to mending that.
    #[inline(always)]
    pub(super) fn wall(&self, scores: &[f32], k: usize) -> usize {
        // If too many are hidden, it is the least of those. Otherwise it is the greatest that falls
        // short of the bound.
        let (sign, limit) = if self.first_visible(scores) > k {
            (-1.0, (-self.hidden_from).next_up())
        } else {
            (1.0, self.bounds[k - self.k0])
        };
        // Whole numbers in the order of the values vectorise, where a search among floats does not.
        let key = |score: f32| {
            let value = sign * self.size(score);
            let bits = value.to_bits() as i32;
            if value < limit { bits ^ ((bits >> 31) & i32::MAX) } else { i32::MIN }
        };
        let mut best = i32::MIN;
        for &score in whole_vectors(scores) {
            best = best.max(key(score));
        }
        let mut first = u32::MAX;
        for (index, &score) in whole_vectors(scores).iter().enumerate() {
            first = first.min(if key(score) == best { index as u32 } else { u32::MAX });
        }
        first as usize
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
        // The compiler vectorises one flat sum well, and a sum for each lane several times worse.
        let mut count = 0_u32;
        for &score in whole_vectors(scores) {
            count += u32::from(self.size(score) >= bound);
        }
        count as usize
    }
}

/// Padded scores, in a form that shows the compiler that a loop over them has no remainder.
#[inline(always)]
fn whole_vectors(scores: &[f32]) -> &[f32] {
    scores.as_chunks::<PADDING>().0.as_flattened()
}

vectorised! {
    fn crossed_rank[_](region: &'a Region, scores: &'a [f32]) -> Option<usize> {
        region.crossed_among(scores, region.first_visible(scores), region.last_rank())
    }
}

vectorised! {
    fn find_crossed_ranks[_](region: &'a Region, scores: &'a [f32], ranks: &'a mut Vec<usize>) {
        let (first, mut last) = (region.first_visible(scores), region.last_rank());
        ranks.clear();
        while let Some(k) = region.crossed_among(scores, first, last) {
            ranks.push(k);
            last = k - 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::statistic::{
        CorrelationMoments, GeneralisedBerkJones, GeneralisedCriticism, examples,
    };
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

    #[test]
    fn the_quick_search_finds_the_generalised_boundary() {
        let moments = CorrelationMoments {
            moments: std::array::from_fn(|i| 0.1 * 0.7_f64.powi(i as i32)),
            two_sided: true,
        };
        for statistic in
            [&GeneralisedBerkJones(moments) as &dyn Statistic, &GeneralisedCriticism(moments)]
        {
            for threshold in [0.05, 3.0, 500.0].map(Score::new) {
                let (ranks, curve) =
                    (statistic.ranks(300, 1, None).unwrap(), statistic.boundary(threshold));
                for (k, found) in (1..).zip(scores_on_boundary(statistic, ranks, true, threshold)) {
                    let exact = normal::score_of(curve(ranks.rank(k)).level, true);
                    assert!((found - exact).abs() < 1e-4, "{threshold:?} {k}: {found} for {exact}");
                }
            }
        }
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
            let mut scores = scores;
            scores.resize(2 * PADDING, f32::NAN);
            prop_assert_eq!(region.contains(&scores), value >= threshold);
            if value >= threshold {
                prop_assert_eq!(region.statistic_of(&*statistic, ranks, &scores).value, value);
            }
        }
    }
}
