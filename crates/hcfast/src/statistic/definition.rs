//! What a statistic must provide: its term, and the inverse of that term.

use super::score::Score;
use crate::Result;
use crate::numeric::bisect::first_where;
use crate::probability::{Point, Prob, Rank};
use crate::ranks::Ranks;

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

    /// Whether [`Self::may_reach`] is nearly as sharp as the term, for positive values.
    fn has_sharp_bound(&self) -> bool {
        false
    }

    /// The last rank searched unless the user says otherwise.
    fn default_k1(&self, n: u64) -> u64 {
        (n / 2).max(1)
    }

    /// The ranks searched among `n` tests. Fails unless `1 ≤ k0 ≤ k1 ≤ n`.
    fn ranks(&self, n: u64, k0: u64, k1: Option<u64>) -> Result<Ranks> {
        Ranks::new(n, k0, k1, self.default_k1(n))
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
