//! The statistics. Each is the maximum over ranks `k0 ≤ k ≤ k1` of a term in `k` and `p_(k)`.
//!
//! A term never falls as `k` grows and never rises as `p` grows. Its inverse in `p` is the
//! boundary: the statistic is at least `b` exactly when some `p_(k)` is at or below it. That is
//! all that the rest of the crate knows of a statistic.

mod berk_jones;
mod equal_levels;
mod higher_criticism;
mod linear;
mod phi_divergence;

use std::sync::Arc;

pub use berk_jones::BerkJones;
pub use equal_levels::EqualLocalLevels;
pub use higher_criticism::HigherCriticism;
pub use linear::{JagerWellner, Simes, Standardised};
pub use phi_divergence::PhiDivergence;

use crate::probability::{Point, Prob, Rank};
use crate::{Error, Ranks, Result};

/// A value of a statistic, which may be beyond the range of doubles.
///
/// Higher criticism grows as `p^(−1/2)`, and so overflows while its log p-value is still −1420.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Score {
    /// The value, rounded to ∞ where it overflows.
    pub value: f64,
    /// Its logarithm where it overflows, else 0.
    ln_overflow: f64,
}

impl Score {
    /// Below every other score.
    pub const LOWEST: Self = Self { value: f64::NEG_INFINITY, ln_overflow: 0.0 };

    /// A score that is a double.
    #[inline]
    pub fn new(value: f64) -> Self {
        Self { value, ln_overflow: if value == f64::INFINITY { value } else { 0.0 } }
    }

    /// The positive score with this logarithm.
    pub fn from_ln(ln: f64) -> Self {
        let value = ln.exp();
        Self { value, ln_overflow: if value == f64::INFINITY { ln } else { 0.0 } }
    }

    /// The logarithm of a positive score.
    pub fn ln(self) -> f64 {
        if self.value == f64::INFINITY { self.ln_overflow } else { self.value.ln() }
    }
}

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
            let (mut low, mut high) = (0, f64::INFINITY.to_bits());
            while low < high {
                let middle = low.midpoint(high);
                (low, high) = if self.term(rank, level(middle)) >= threshold {
                    (low, middle)
                } else {
                    (middle + 1, high)
                };
            }
            Point::new(rank, level(low))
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

/// The names that [`by_name`] knows.
pub const NAMES: [&str; 10] =
    ["hc", "mhc", "bj", "mbj", "jw", "hc2008", "hc_beta", "ell", "ks", "simes"];

/// The statistic of a name in [`NAMES`].
pub fn by_name(name: &str) -> Result<Arc<dyn Statistic>> {
    Ok(match name {
        "hc" => Arc::new(HigherCriticism::Plain),
        "mhc" => Arc::new(HigherCriticism::Modified),
        "bj" => Arc::new(BerkJones::Binomial),
        "mbj" => Arc::new(BerkJones::Poisson),
        "jw" => Arc::new(JagerWellner),
        "hc2008" => Arc::new(Standardised::Binomial),
        "hc_beta" => Arc::new(Standardised::Beta),
        "ell" => Arc::new(EqualLocalLevels),
        "ks" => Arc::new(Standardised::Smirnov),
        "simes" => Arc::new(Simes),
        _ => {
            let known = NAMES.map(|known| format!("'{known}'")).join(", ");
            return Err(Error::Invalid(format!(
                "stat='{name}' is unknown; choose from {known} or a PhiDivergence(s)"
            )));
        }
    })
}

/// The gap `k − n·p`, rounded up by more than any term's error.
#[inline]
fn generous_gap(rank: Rank, p: Prob) -> f64 {
    rank.k * (1.0 + 1e-13) - rank.n * p.p
}

/// Whether twice the binomial deviance may reach `square > 0` with a positive gap. It is at most
/// `gap²` over the least variance between `p` and `k/n`.
#[inline]
fn deviance_may_reach(rank: Rank, p: Prob, square: f64) -> bool {
    let gap = generous_gap(rank, p);
    let scaled = gap * gap.abs() * rank.n;
    let below =
        scaled < square * (rank.n * rank.n * p.p * p.q) && scaled < square * rank.k * rank.above;
    !below && gap > 0.0
}

/// The point at the level 0.
fn floor_point(rank: Rank) -> Point {
    Point { level: Prob::ZERO, gap: rank.k }
}

/// The point at the level 1.
fn ceiling_point(rank: Rank) -> Point {
    Point { level: Prob::ONE, gap: -rank.above }
}

/// The boundary of a statistic that is odd under mirroring, from its branch for thresholds ≥ 0.
#[inline]
fn signed_boundary(rank: Rank, threshold: Score, branch: impl Fn(Rank, Score) -> Point) -> Point {
    if threshold.value >= 0.0 {
        branch(rank, threshold)
    } else if rank.above == 0.0 {
        ceiling_point(rank)
    } else {
        branch(rank.mirrored(), Score::new(-threshold.value)).mirrored()
    }
}
