//! The exact Berk–Jones statistic, or equal local levels: the term is `−ln P(U_(k) ≤ p)`.

use std::f64::consts::TAU;

use super::definition::{Curve, Statistic};
use super::quick_bounds::deviance_may_reach;
use super::score::Score;
use crate::probability::{Point, Prob, Rank, TINY};
use crate::special::beta::{OrderQuantile, order_cdf};

/// Minus the log of the smallest p-value that any one order statistic has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct EqualLocalLevels;

impl Statistic for EqualLocalLevels {
    fn term(&self, rank: Rank, p: Prob) -> Score {
        // Subtracting from 0, unlike negating, never gives −0.
        Score::new(0.0 - order_cdf(rank, Point::new(rank, p)).ln())
    }

    /// A binomial tail is at least the normal tail at `z = √(2·deviance)` (Zubkov and Serov 2013),
    /// and minus the log of that is at most `z²/2 + ln(2 + z·√(2π))`.
    fn may_reach(&self, rank: Rank, p: Prob, value: f64) -> bool {
        let square = 2.0 * (value - (2.0 + (2.0 * TAU * value).sqrt()).ln());
        let excluded = square > 0.0 && p.p >= TINY && !deviance_may_reach(rank, p, square);
        !excluded
    }

    fn boundary(&self, threshold: Score) -> Curve<'_> {
        let quantile = OrderQuantile::new(Prob::from_ln(-threshold.value));
        Box::new(move |rank| quantile.at(rank))
    }

    fn default_k1(&self, n: u64) -> u64 {
        n
    }

    fn normal_scale(&self) -> Option<f64> {
        None
    }
}
