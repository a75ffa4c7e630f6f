//! What a statistic must provide: its term, and the inverse of that term.

use super::score::Score;
use crate::Result;
use crate::numeric::bisect::first_where;
use crate::probability::{Point, Prob, Rank};
use crate::ranks::{Ranks, Sides};

/// The boundary of one threshold, as a function of the rank.
pub type Curve<'a> = Box<dyn Fn(Rank) -> Point + Send + Sync + 'a>;

/// A term and its inverse.
pub trait Statistic: Send + Sync {
    /// The term of a p-value at a rank.
    fn term(&self, rank: Rank, p: Prob) -> Score;

    /// The largest `p` whose term is at least `threshold`, or 0 if there is none, for any real
    /// rank in `[1, n]`. The threshold is not NaN.
    ///
    /// The default bisects the term, which is slow and fixes the gap only as well as the level.
    fn boundary(&self, threshold: Score) -> Curve<'_> {
        Box::new(move |rank| {
            // Bit patterns of positive doubles are in order, so this takes 63 steps at any depth.
            let level = |bits: u64| Prob::from_ln(-f64::from_bits(bits));
            let reaches = |bits: u64| self.term(rank, level(bits)) >= threshold;
            Point::new(rank, level(first_where(0..f64::INFINITY.to_bits(), reaches)))
        })
    }

    /// False only if the term is surely below `value`. Meant to be much quicker than the term.
    fn may_reach(&self, _rank: Rank, _p: Prob, _value: f64) -> bool {
        true
    }

    /// Whether the term surely rises with the rank and falls with the p-value. If not, the search
    /// computes every term.
    fn is_monotone(&self) -> bool {
        true
    }

    /// The last rank searched unless the user says otherwise.
    fn default_k1(&self, n: u64) -> u64 {
        (n / 2).max(1)
    }

    /// The ranks searched among `n` tests. Fails unless `1 ≤ k0 ≤ k1 ≤ n`.
    fn ranks(&self, n: u64, k0: u64, k1: Option<u64>) -> Result<Ranks> {
        Ranks::new(n, k0, k1, self.default_k1(n))
    }

    /// Whether the complements of the p-values are searched too.
    fn sides(&self) -> Sides {
        Sides::One
    }

    /// Ranks whose p-value is below this take no part.
    fn cutoff(&self, _n: u64) -> f64 {
        0.0
    }

    /// The factor that makes the term of a small `k/n` tend to a standard normal, if one does.
    fn normal_scale(&self) -> Option<f64> {
        Some(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::statistic::examples;

    /// A statistic with the term of another, and the default boundary.
    struct Bisected<'a>(&'a dyn Statistic);

    impl Statistic for Bisected<'_> {
        fn term(&self, rank: Rank, p: Prob) -> Score {
            self.0.term(rank, p)
        }
    }

    /// Ranks with levels from 30 standard deviations below their mean to 30 above.
    fn points() -> Vec<(Rank, Prob)> {
        let mut points = Vec::new();
        for n in [20.0_f64, 1e6] {
            for k in [1.0, 7.0, (n / 3.0).ceil()] {
                let odds = k / (n - k + 1.0);
                let spread = (k.recip() + (n - k + 1.0).recip()).sqrt();
                for z in [30.0, 4.0, 0.3, -1.0, -9.0, -30.0] {
                    let level = (1.0 + (z * spread).exp() / odds).recip();
                    points.push((Rank::new(k, n), Prob::new(level.min(1.0 - f64::EPSILON))));
                }
            }
        }
        points
    }

    #[test]
    fn a_quick_bound_never_rules_out_the_term_itself() {
        for (index, statistic) in examples::all().iter().enumerate() {
            for (rank, p) in points() {
                let term = statistic.term(rank, p);
                assert!(statistic.may_reach(rank, p, term.value), "{index} {rank:?} {p:?}");
            }
        }
    }

    #[test]
    fn boundaries_invert_the_terms() {
        for (index, statistic) in examples::all().iter().enumerate() {
            for (rank, p) in points() {
                let threshold =
                    Score::new(statistic.term(rank, p).value.abs().clamp(0.01, 1e3) * 0.9);
                let found = statistic.boundary(threshold)(rank).level.p;
                let expected = Bisected(&**statistic).boundary(threshold)(rank).level.p;
                assert!(
                    (found - expected).abs() <= 1e-11 * expected + 1e-300,
                    "{index} {rank:?} {threshold:?}: {found} for {expected}"
                );
            }
        }
    }
}
